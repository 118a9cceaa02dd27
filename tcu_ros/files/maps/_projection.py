"""Where a grid's x and y lie on the globe, and how many metres its heights are."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
from pyproj import CRS, Transformer

from tcu_ros.errors import InputError
from tcu_ros.files._crs import parse_crs, to_wgs84
from tcu_ros.files.cells import quoted
from tcu_ros.files.maps.grid import Grid
from tcu_ros.model.arrays import Array

UNITS_M = {"m": 1.0, "ft": 0.3048, "us-ft": 1200 / 3937, "dm": 0.1, "cm": 0.01, "mm": 0.001}
_SAME_DEG = 3e-5  # NAD83, ETRS89 and their like are this near to WGS 84, and are taken for it.


@dataclass(frozen=True, eq=False)
class Projection:
    crs: CRS
    transformer: Transformer
    turn: Array | None = None
    """For a grid whose rows are askew in its CRS: the 2 × 3 matrix from its x and y to those."""

    def to_globe(self, at: Array) -> Array:
        at = at if self.turn is None else at @ self.turn[:, :2].T + self.turn[:, 2]
        return np.stack(self.transformer.transform(at[..., 0], at[..., 1]), axis=-1)

    def from_globe(self, lon_lat: Array) -> Array:
        found = self.transformer.transform(lon_lat[..., 0], lon_lat[..., 1], direction="INVERSE")
        at = np.stack(found, axis=-1)
        return (
            at if self.turn is None else (at - self.turn[:, 2]) @ np.linalg.inv(self.turn[:, :2]).T
        )


def placed(
    grid: Grid, definition: str, unit: str | None, where: str, turn: Array | None = None
) -> Grid:
    """The grid in this coordinate system, with its heights in metres.

    `unit` is one of `UNITS_M`. It goes before the unit of the system's vertical part.
    """
    crs = parse_crs(definition, where)
    scale, read = UNITS_M[unit] if unit else _vertical_unit_m(crs, where), grid.read
    if crs is not None and any(axis.direction == "down" for axis in crs.axis_info):
        scale = -scale
    grid = replace(grid, read=lambda rows, columns: read(rows, columns) * scale)
    if crs is None:
        if turn is not None:
            raise InputError(
                f"{where}: its rows are askew, in no named system; set area.terrain_crs"
            )
        return grid
    projection = Projection(crs, to_wgs84(crs, where), turn)
    if turn is None and crs.is_geographic:
        shift_deg = projection.to_globe(grid.extent) - grid.extent
        if np.abs((shift_deg + 180) % 360 - 180).max() < _SAME_DEG:
            return replace(grid, says_degrees=True)
    return replace(grid, projection=projection)


def _vertical_unit_m(crs: CRS | None, where: str) -> float:
    axes = crs.axis_info if crs is not None else []
    if upright := [axis for axis in axes if axis.direction in ("up", "down")]:
        return float(upright[0].unit_conversion_factor)
    if crs is not None and crs.is_projected and axes[0].unit_conversion_factor != 1:
        raise InputError(
            f"{where}: its map is in {quoted(axes[0].unit_name)}, and it does not say what its "
            "heights are in; set area.terrain_unit to m, ft or us-ft"
        )
    return 1.0
