"""The shortest ways round no-fly zones, inside a fence. A point is east + j·north [m].

The outside of a concave fence is one of the zones.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from tcu_ros.model.arrays import Array
from tcu_ros.model.fence import Fence
from tcu_ros.model.zones import ONE_AT_A_TIME, Zones, grown, rings

_MOST_CORNERS = 400  # Outlines with more are simplified, outward.
_COARSEST_M = 16.0
_REMEMBERED = 4096  # Points whose view is kept.
_THERE_M = 1e-6


def berth_m(margin_m: float) -> float:
    """How far from a zone a way passes: beyond the margin, so that it need not slow down."""
    return 1.5 * margin_m + 1.0


def open_air(zones: shapely.Geometry, fence: Fence, margin_m: float) -> shapely.Geometry:
    """Where the ways run: inside the fence and its margin, and a berth from each zone."""
    inside = grown(shapely.Polygon(fence.corners), -margin_m)
    return inside.difference(grown(zones, berth_m(margin_m)))


class Paths:
    """A taut string bends only at the zones' corners, so each way is a path among those.

    It covers the open air that can be reached from `home`. A way to any other point ends at the
    nearest point of that, and its length includes the straight rest.
    """

    def __init__(self, zones: Zones, fence: Fence, margin_m: float, home: complex) -> None:
        self._arguments = zones, fence, margin_m, home
        outline, tolerance_m = zones.area, 0.25
        while shapely.get_num_coordinates(outline) > _MOST_CORNERS and tolerance_m <= _COARSEST_M:
            outline = grown(zones.area.simplify(tolerance_m), tolerance_m)
            tolerance_m *= 2
        pieces = shapely.get_parts(open_air(outline, fence, margin_m))
        self.air = pieces[shapely.distance(pieces, shapely.Point(home.real, home.imag)).argmin()]
        self._walls = grown(outline, (3 * margin_m + berth_m(margin_m)) / 4)
        shapely.prepare([self.air, self._walls])
        self._nearly_air = grown(self.air, berth_m(margin_m)).difference(self._walls)
        shapely.prepare(self._nearly_air)

        corners = self._corners = np.concatenate([_bends(ring) for ring in rings(self.air)])
        first, second = np.triu_indices(len(corners), 1)
        sides_m = np.zeros((len(corners), len(corners)))
        sides_m[first, second] = self._straight_m(corners[first], corners[second])
        self._between_m = shortest_path(sides_m, directed=False) if len(corners) else sides_m
        self._view_m = lru_cache(_REMEMBERED)(lambda at: self._straight_m(at, corners))
        self._reach_m = lru_cache(_REMEMBERED)(self._to_each_corner_m)
        self._way = lru_cache(_REMEMBERED)(self._find_way)

    def nearest_allowed(self, points: Array) -> Array:
        """The points, with those outside the open air moved to its edge."""
        allowed = np.array(points, dtype=complex)
        with ONE_AT_A_TIME:
            outside = ~shapely.intersects_xy(self.air, allowed.real, allowed.imag)
            strays = shapely.points(allowed[outside].real, allowed[outside].imag)
            ends = shapely.get_coordinates(shapely.shortest_line(self.air, strays))[::2]
            allowed[outside] = ends @ (1, 1j)
        return allowed

    def lengths_m(self, starts: Array | complex, ends: Array | complex) -> Array:
        """From each start to its end. They broadcast."""
        if np.ndim(starts) == np.ndim(ends) == 0:
            return np.array(self._way(complex(starts), complex(ends))[0])
        starts, ends = np.broadcast_arrays(starts, ends)
        lengths_m = self._straight_m(starts, ends)
        blocked = np.isinf(lengths_m)
        pairs = zip(starts[blocked].tolist(), ends[blocked].tolist(), strict=True)
        lengths_m[blocked] = [self._way(start, end)[0] for start, end in pairs]
        return lengths_m

    def next_corner(self, start: complex, end: complex) -> complex:
        """The point to head for."""
        return self._way(start, end)[1]

    def corners(self, start: complex, end: complex) -> list[complex]:
        """The whole way, with both of its ends."""
        way = [start, self.next_corner(start, end)]
        while abs((corner := self.next_corner(way[-1], end)) - way[-1]) > _THERE_M:
            way.append(corner)
        return way

    def _find_way(self, start: complex, end: complex) -> tuple[float, complex]:
        """The length, and the first corner."""
        first, last = ends = np.array([start, end])
        with ONE_AT_A_TIME:
            is_open = shapely.contains_xy(self._nearly_air, ends.real, ends.imag)
        if not is_open.all():
            first, last = np.where(is_open, ends, self.nearest_allowed(ends))
        length_m, corner = self._between(complex(first), complex(last))
        if length_m == np.inf:  # An end is in a cranny, from which no corner can be seen.
            first, last = self.nearest_allowed(ends)
            length_m, corner = self._between(complex(first), complex(last))
        return float(abs(first - start) + length_m + abs(end - last)), corner

    def _between(self, first: complex, last: complex) -> tuple[float, complex]:
        line = shapely.linestrings([(first.real, first.imag), (last.real, last.imag)])
        with ONE_AT_A_TIME:
            if not self._walls.intersects(line):
                return abs(last - first), last
        view_m = self._view_m(first)
        totals_m = np.where(view_m > _THERE_M, view_m + self._reach_m(last), np.inf)
        if not np.isfinite(totals_m).any():
            return np.inf, first
        return float(totals_m.min()), complex(self._corners[totals_m.argmin()])

    def _to_each_corner_m(self, point: complex) -> Array:
        seen = np.isfinite(view_m := self._view_m(point))
        return (view_m[seen, None] + self._between_m[seen]).min(0, initial=np.inf)

    def _straight_m(self, starts: Array | complex, ends: Array) -> Array:
        """Infinite where a zone is in the way."""
        pairs = np.stack(np.broadcast_arrays(starts, ends), axis=-1).astype(complex)
        lines = shapely.linestrings(pairs.view(float).reshape(-1, 2, 2))
        lengths_m = np.abs(ends - starts)
        with ONE_AT_A_TIME:
            blocked = shapely.intersects(self._walls, lines).reshape(lengths_m.shape)
        return np.where(blocked, np.inf, lengths_m)

    def __reduce__(self) -> tuple[type, tuple[object, ...]]:
        return type(self), self._arguments


def _bends(ring: Array) -> Array:
    """The corners of a ring of open air that jut into it."""
    points = ring @ (1, 1j)
    before, after = points - np.roll(points, 1), np.roll(points, -1) - points
    return points[(after * before.conj()).imag < 0]
