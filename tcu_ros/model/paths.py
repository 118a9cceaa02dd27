"""The shortest ways round no-fly zones, inside a fence. A point is east + j·north [m].

The outside of a concave fence is one of the zones.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np
import shapely

from tcu_ros.model.arrays import Array
from tcu_ros.model.fence import Fence
from tcu_ros.model.zones import ONE_AT_A_TIME, Zones, grown, rings

_MOST_CORNERS = 400  # Outlines with more, beyond those that each zone may have, are simplified.
_CORNERS_A_ZONE = 8
_FEW_CORNERS = 24  # The first search for a way has so many: those that are least out of its line.
_UNKNOWN, _CLEAR, _BLOCKED = range(3)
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

    A way of length L has its corners in the ellipse of that length round its ends. So a search
    looks only there, and tests a line of sight only when it needs it. Far zones cost it nothing.
    """

    def __init__(self, zones: Zones, fence: Fence, margin_m: float, home: complex) -> None:
        self._arguments = zones, fence, margin_m, home
        outline, tolerance_m = zones.area, 0.25
        most = _MOST_CORNERS + _CORNERS_A_ZONE * len(zones.polygons)
        while shapely.get_num_coordinates(outline) > most and tolerance_m <= _COARSEST_M:
            outline = grown(zones.area.simplify(tolerance_m), tolerance_m)
            tolerance_m *= 2
        pieces = shapely.get_parts(open_air(outline, fence, margin_m))
        self.air = pieces[shapely.distance(pieces, shapely.Point(home.real, home.imag)).argmin()]
        self._walls = grown(outline, (3 * margin_m + berth_m(margin_m)) / 4)
        shapely.prepare([self.air, self._walls])
        self._nearly_air = grown(self.air, berth_m(margin_m)).difference(self._walls)
        shapely.prepare(self._nearly_air)

        corners = self._corners = np.concatenate([_bends(ring) for ring in rings(self.air)])
        self._sights = np.zeros((len(corners), len(corners)), np.int8)
        """What is known of the line between each two corners."""
        self._view = lru_cache(_REMEMBERED)(lambda _: np.zeros(len(corners), np.int8))
        """The same, from a point to each corner."""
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
        through_m = np.abs(self._corners - first) + np.abs(self._corners - last)
        ranked_m, count = np.append(np.sort(through_m), np.inf), _FEW_CORNERS
        while True:
            bound_m = ranked_m[min(count, len(through_m))]
            length_m, corner = self._among(np.flatnonzero(through_m < bound_m), first, last)
            if length_m <= bound_m:
                return length_m, corner
            count = 4 * count if length_m == np.inf else int(ranked_m.searchsorted(length_m))

    def _among(self, chosen: Array, first: complex, last: complex) -> tuple[float, complex]:
        """The shortest way by the chosen corners alone, by Bellman and Ford's relaxation."""
        corners = self._corners[chosen]
        rest_m, last_leg_m = np.abs(corners - last), self._seen_m(last, chosen)
        flown_m, heads = self._seen_m(first, chosen), corners.copy()
        flown_m[flown_m <= _THERE_M] = np.inf
        changed = np.flatnonzero(np.isfinite(flown_m))
        while len(changed):
            least_m = (flown_m + last_leg_m).min()
            onward_m = flown_m[changed, None] + np.abs(corners[changed, None] - corners)
            rows, ends = (onward_m < np.minimum(flown_m, least_m - rest_m) - _THERE_M).nonzero()
            clear = self._are_in_sight(chosen[changed[rows]], chosen[ends])
            rows, ends = rows[clear], ends[clear]
            order = np.argsort(onward_m[rows, ends], kind="stable")
            ends, best = np.unique(ends[order], return_index=True)
            rows = rows[order[best]]
            flown_m[ends], heads[ends] = onward_m[rows, ends], heads[changed[rows]]
            changed = ends
        if not np.isfinite(totals_m := flown_m + last_leg_m).any():
            return np.inf, first
        return float(totals_m.min()), complex(heads[totals_m.argmin()])

    def _seen_m(self, point: complex, chosen: Array) -> Array:
        """From a point to each of the chosen corners, and infinite to those that it cannot see."""
        view = self._view(point)
        if len(new := chosen[view[chosen] == _UNKNOWN]):
            view[new] = _CLEAR + np.isinf(self._straight_m(point, self._corners[new]))
        return np.where(view[chosen] == _CLEAR, np.abs(self._corners[chosen] - point), np.inf)

    def _are_in_sight(self, starts: Array, ends: Array) -> Array:
        """For pairs of corners, by their indices."""
        if (new := self._sights[starts, ends] == _UNKNOWN).any():
            one, other = starts[new], ends[new]
            blocked = np.isinf(self._straight_m(self._corners[one], self._corners[other]))
            self._sights[one, other] = self._sights[other, one] = _CLEAR + blocked
        return self._sights[starts, ends] == _CLEAR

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
