"""The part of an elevation file that lies under a mission, brought into the mission's frame."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence

import numpy as np
import pymap3d
import shapely
from scipy import ndimage

from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.files.maps._tiles import read_tiles
from tcu_ros.files.maps.grid import other_projection
from tcu_ros.model._datum import Datum
from tcu_ros.model.arrays import Array
from tcu_ros.model.terrain import Terrain, curvature_m
from tcu_ros.model.zones import rings

MAX_CELLS_READ = 25_000_000
MAX_NODES = 250_000
_POSSIBLE_M = (-500.0, 9000.0)  # Any other height is a mark for no data that the file left unsaid.
_PROJECTED_M = 100_000.0  # A grid in metres that lies this far from the FC is not measured from it.
_CHECKED_ROWS = 100
_FINEST_SPLIT, _FINE_ENOUGH_M = 12, 10.0  # For a grid whose rows do not run east.
_log = logging.getLogger(__name__)


class Relief:
    """An elevation file or several tiles, placed about the FC. Points are east and north [m]."""

    def __init__(
        self,
        path: str | Sequence[str],
        datum: Datum | None,
        crs: str | None = None,
        unit: str | None = None,
    ) -> None:
        """`crs` and `unit` stand for what the files do not say."""
        paths = [path] if isinstance(path, str) else list(path)
        self._where = path = paths[0] + f" and {len(paths) - 1} more" * (len(paths) > 1)
        self._grid = read_tiles(paths, crs, unit)
        self._fc: tuple[float, float, float] | None = None
        low, high = self._grid.extent
        if self._grid.is_on_globe:
            if datum is None:
                raise InputError(
                    f"{path}: it is on the globe, and the FC has no latitude and longitude; set "
                    f"area.datum, or give lat and lon for the sites. It covers {self._coverage()}"
                )
            self._fc = datum.lat_deg, datum.lon_deg, 0.0
        elif max(*low, *-high) > _PROJECTED_M:
            clue = (
                f"its corner is at {low[0]:,.0f}, {low[1]:,.0f}, which are not metres from the FC"
            )
            raise other_projection(path, clue)

    def require(self, places: Mapping[str, Array]) -> None:
        """Refuse a grid that leaves out any of these points."""
        low, high = self._grid.extent
        at = self._on_grid(np.array(list(places.values())))
        beyond = ~((at >= low - 1e-9) & (at <= high + 1e-9)).all(1)
        if beyond.any():
            names = [name for name, out in zip(places, beyond, strict=True) if out]
            raise InputError(
                f"{self._where}: the grid is too small: it leaves out {listed(names)}. It covers "
                f"{self._coverage()}, and the mission needs {self._coverage(at)}; use a larger "
                "grid, or give area.terrain a list of tiles"
            )

    def clipped(self, box: Array) -> Array:
        """The part of a box that the grid covers. Corners run anticlockwise from the south-west."""
        at = self._on_grid(box)
        if (at == (inside := at.clip(*self._grid.extent))).all():
            return box
        if self._grid.projection is not None:  # Its edges are askew on the map.
            covered = shapely.Polygon(at) & shapely.box(*self._grid.extent.ravel())
            return self._from_grid(rings(covered.simplify(1e-9))[0])
        east, north = self._from_grid(inside).T
        west_m, east_m = max(east[0], east[3]), min(east[1], east[2])
        south_m, north_m = north[:2].max(), north[2:].min()
        return np.array(
            [[west_m, south_m], [east_m, south_m], [east_m, north_m], [west_m, north_m]]
        )

    def terrain(self, points: Array, antenna_m: float) -> Terrain:
        """The ground within these points' convex hull, on the file's own nodes where they fit."""
        grid = self._grid
        nearest = grid.first + grid.step * np.rint(self._index(np.zeros(2)))
        node_m, east_m, north_m = self._from_grid(nearest + np.abs(grid.step) * np.eye(3, 2, -1))
        cell_m = np.array([east_m[0], north_m[1]]) - node_m
        if is_askew := grid.projection is not None:
            cell_m = np.full(2, min(math.dist(east_m, node_m), math.dist(north_m, node_m)))
        low, high = np.floor((points.min(0) - node_m) / cell_m), (points.max(0) - node_m) / cell_m
        if (cells := (high - low).prod()) > MAX_CELLS_READ:
            raise InputError(
                f"{self._where}: {cells:,.0f} of its cells lie under the mission; the limit is "
                f"{MAX_CELLS_READ:,}; coarsen it, as with `gdalwarp -ts 4000 0 -r max IN OUT.tif`"
            )
        stride: float = math.ceil(math.sqrt(cells / MAX_NODES)) or 1
        if is_askew and stride == 1:  # Nodes that miss the file's own cut its peaks, unless close.
            fitting = math.sqrt(MAX_NODES / max(cells, 1.0))
            stride = 1 / max(int(min(fitting, _FINEST_SPLIT, cell_m[0] / _FINE_ENOUGH_M)), 1)
        corner_m, cell_m = node_m + low * cell_m, cell_m * stride
        counts = np.ceil((high - low) / stride).astype(int) + 1
        nodes = corner_m + cell_m * np.stack(np.meshgrid(*map(np.arange, counts)), axis=-1)

        index = self._index(nodes)
        start = np.floor(index.min((0, 1))).astype(int).clip(0, grid.size - 1)
        stop = (np.ceil(index.max((0, 1))).astype(int) + 1).clip(start + 1, grid.size)
        if (stop - start).prod() > 4 * MAX_CELLS_READ:  # A long, thin mission across its rows.
            raise InputError(f"{self._where}: too many of its cells lie about the mission; crop it")
        window = grid.read(slice(start[1], stop[1]), slice(start[0], stop[0]))
        window = self._without_holes(window, start, points)

        def height_m(index: Array) -> Array:
            at = (index - start).reshape(-1, 2).T[::-1]
            return ndimage.map_coordinates(window, at, order=1, mode="nearest").reshape(
                index.shape[:-1]
            )

        heights_m = height_m(index) - self._drop_m(nodes)
        base_m = float(Terrain(heights_m, corner_m, cell_m).ground_m(np.zeros(2)))
        heights_m = np.rint((heights_m - base_m) * 100) / 100
        error_m = 0.0
        if stride > 1 or is_askew:
            error_m = self._error_m(Terrain(heights_m + base_m, corner_m, cell_m), window, start)
            _log.log(
                logging.WARNING if stride > 1 else logging.INFO,
                "%s: %s to cells of %.0f m. The file's heights differ from those by up to "
                "%.1f m, so UAVs keep that much further inside the altitude band",
                *(self._where, "thinned" if stride > 1 else "resampled", cell_m.max(), error_m),
            )
        return Terrain(heights_m, corner_m, cell_m, base_m, error_m, antenna_m, grid.is_on_globe)

    def _without_holes(self, window: Array, start: Array, points: Array) -> Array:
        """Refuse holes under the mission. Those beside it take the nearest height."""
        holes = ~((window >= _POSSIBLE_M[0]) & (window <= _POSSIBLE_M[1]))
        if not holes.any():
            return window
        rows, columns = holes.nonzero()
        hull = shapely.MultiPoint(self._index(points) - start).convex_hull.buffer(1.0)
        under = np.flatnonzero(shapely.contains_xy(hull, columns, rows))
        if len(under):
            at = self._grid.first + self._grid.step * (
                start + np.array([columns, rows])[:, under[0]]
            )
            east_m, north_m = self._from_grid(at)
            raise InputError(
                f"{self._where}: the grid has holes: no height in {len(under):,} cells under "
                f"the mission, the first {east_m:,.0f} m east and {north_m:,.0f} m north of the "
                "FC; fill them, as with `gdal_fillnodata IN OUT.tif`, add any missing tile, or "
                "keep the geofence off them"
            )
        nearest = ndimage.distance_transform_edt(holes, return_distances=False, return_indices=True)
        return window[tuple(nearest)]

    def _error_m(self, thinned: Terrain, window: Array, start: Array) -> float:
        """The furthest that a height of the file lies from the thinned surface."""
        rows, columns = window.shape
        ends = np.array(
            [[(0, row), (columns // 2, row), (columns - 1, row)] for row in range(rows)]
        )
        knots = self._from_grid(self._grid.first + self._grid.step * (start + ends))
        # A row of the file is a parabola on the map, to a millimetre.
        powers = np.vander(np.arange(columns), 3) @ np.linalg.pinv(np.vander(ends[0, :, 0], 3))
        far_m, worst_m = np.array([axis[-1] for axis in thinned.axes_m]), 0.0
        for row in range(0, rows, _CHECKED_ROWS):
            at = powers @ knots[row : row + _CHECKED_ROWS]
            gap_m = window[row : row + _CHECKED_ROWS] - self._drop_m(at) - thinned.ground_m(at)
            inside = ((at >= thinned.corner_m) & (at <= far_m)).all(-1)
            worst_m = max(worst_m, float(np.abs(gap_m[inside]).max(initial=0.0)))
        return math.ceil(worst_m * 100) / 100

    def _drop_m(self, points: Array) -> Array | float:
        return curvature_m(points) if self._fc else 0.0

    def _index(self, points: Array) -> Array:
        return (self._on_grid(points) - self._grid.first) / self._grid.step

    def _on_grid(self, points: Array) -> Array:
        if self._fc is None:
            return points
        up_m = -self._drop_m(points)
        lat_deg, lon_deg, _ = pymap3d.enu2geodetic(points[..., 0], points[..., 1], up_m, *self._fc)
        return self._grid.from_globe(np.stack([lon_deg, lat_deg], axis=-1))

    def _from_grid(self, at: Array) -> Array:
        if self._fc is None:
            return at
        lon_deg, lat_deg = np.moveaxis(self._grid.to_globe(at), -1, 0)
        return np.stack(pymap3d.geodetic2enu(lat_deg, lon_deg, 0.0, *self._fc)[:2], axis=-1)

    def _coverage(self, at: Array | None = None) -> str:
        at = self._grid.extent if at is None else at
        at = self._grid.to_globe(at)
        (west, south), (east, north) = at.min(0), at.max(0)
        if self._grid.is_on_globe:
            return f"latitudes {south:.5f} to {north:.5f} and longitudes {west:.5f} to {east:.5f}"
        return (
            f"{west:,.0f} to {east:,.0f} m east and {south:,.0f} to {north:,.0f} m north of the FC"
        )
