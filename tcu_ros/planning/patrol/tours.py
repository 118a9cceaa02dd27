"""Short closed paths through discs: the order of the discs, and the point at which each is met."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations
from scipy.spatial import KDTree

from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol.ways import Ways

_LONGEST_EDGE = 1e6  # PyVRP counts in whole numbers.
_TINY = 1e-9


def _iterations(points: int) -> int:
    """A tour takes about the square of its size to settle. The largest are held to some seconds."""
    return max(min(points**2 // 9, 2_500_000 // max(points, 1)), 300)


def shortest_order(ways: Ways, points: Array, seed: int, iterations: int = 0) -> list[int]:
    """The order of a short closed path through the points, by PyVRP's iterated local search."""
    if len(points) < 4:
        return list(range(len(points)))
    lengths_m = ways.lengths_m(points[:, None], points)
    np.fill_diagonal(lengths_m, 0.0)  # From a closed place, the way to itself leads out and back.
    matrix: Any = np.rint(lengths_m * (_LONGEST_EDGE / max(lengths_m.max(), _TINY))).astype(int)
    problem = pyvrp.ProblemData(
        [pyvrp.Location(point.real, point.imag) for point in points.tolist()],
        [pyvrp.Client(place) for place in range(1, len(points))],
        [pyvrp.Depot(0)],
        [pyvrp.VehicleType()],
        [matrix],
        [np.zeros_like(matrix)],
    )
    stop = MaxIterations(iterations or _iterations(len(points)))
    found = pyvrp.solve(problem, stop, seed % 2**32, collect_stats=False)
    return [0, *(visit.idx + 1 for visit in found.best.routes()[0] if visit.is_client())]


def best_points(centres: Array, radii_m: Array) -> Array:
    """The point in each disc of the shortest closed path through them in this order.

    It is a second-order cone program. Should the solver fail, the centres are returned.
    """
    import cvxpy as cp

    if len(centres) < 2:
        return centres
    unit_m = max(float(np.abs(centres - centres.mean()).max()), 1.0)
    legs = (np.roll(centres, -1) - centres) / unit_m
    shift = cp.Variable((len(centres), 2))
    following = shift[np.roll(np.arange(len(centres)), -1)]
    length = cp.sum(cp.norm(np.column_stack([legs.real, legs.imag]) + following - shift, axis=1))
    problem = cp.Problem(cp.Minimize(length), [cp.norm(shift, axis=1) <= radii_m / unit_m])
    try:
        problem.solve(solver=cp.CLARABEL)
    except cp.SolverError:
        return centres
    if shift.value is None:
        return centres
    offsets = shift.value @ np.array([unit_m, unit_m * 1j])
    return centres + offsets * np.minimum(radii_m / np.maximum(np.abs(offsets), _TINY), 1.0)


def touch(start: complex, end: complex, centre: complex, radius_m: float) -> complex:
    """The point of a disc that lengthens the way from `start` to `end` the least, or nearly.

    Where the way crosses the disc, it is the point nearest to the way's middle. That keeps the
    points of a path apart, so that each can still move.
    """
    leg = end - start
    length_m = abs(leg)
    nearest = start
    if length_m > _TINY:
        seen = (centre - start) / leg  # In a frame in which the way runs from 0 to 1.
        nearest += leg * min(max(seen.real, 0.0), 1.0)
        if abs(nearest - centre) <= radius_m:
            half = math.sqrt(max((radius_m / length_m) ** 2 - seen.imag**2, 0.0))
            return start + leg * min(max(0.5, seen.real - half), seen.real + half)
    if (off_m := abs(nearest - centre)) <= radius_m:
        return nearest
    point = centre + (nearest - centre) * (radius_m / off_m)
    # At the best point the radius bisects the turn, and so cuts the way in the ratio of the legs.
    before_m, after_m = abs(point - start), abs(point - end)
    outward = start + leg * (before_m / (before_m + after_m + _TINY)) - centre
    return centre + outward * (radius_m / abs(outward))


class Discs:
    """A loop visits the discs `stops` at `points`, both as lists in the order of flight."""

    def __init__(self, centres: Array, radii_m: Array) -> None:
        self.centres, self.radii_m = centres, radii_m
        self._discs = list(zip(centres.tolist(), radii_m.tolist(), strict=True))

    def __len__(self) -> int:
        return len(self._discs)

    def __getitem__(self, disc: int) -> tuple[complex, float]:
        return self._discs[disc]

    def nearest(self, count: int) -> Array:
        """For each disc, up to so many by the distance of their centres. It is the first."""
        plane = np.column_stack([self.centres.real, self.centres.imag])
        near = KDTree(plane).query(plane, list(range(1, min(count, len(self)) + 1)))[1]
        own = np.arange(len(self))  # It may have tied with others in the same place.
        near[own, (near == own[:, None]).argmax(1)] = near[:, 0]
        near[:, 0] = own
        return near

    def distinct(self) -> float:
        """Their number, in which one that holds n centres counts as 1/√n: a path that meets its
        neighbours has mostly met it too."""
        plane = np.column_stack([self.centres.real, self.centres.imag])
        held = KDTree(plane).query_ball_point(plane, self.radii_m, return_length=True)
        return float((held**-0.5).sum())

    def relax(self, stops: Sequence[int], points: list[complex], places: Iterable[int]) -> None:
        """Move the points at these places, in turn, to suit their neighbours."""
        count, discs = len(stops), self._discs
        for place in places if count > 1 else ():
            i = place % count
            points[i] = touch(points[i - 1], points[i + 1 - count], *discs[stops[i]])

    def cheapest_insertion(
        self, points: Sequence[complex], disc: int, places: Iterable[int]
    ) -> tuple[float, int, complex]:
        """The least detour to a disc before one of these places: its length, place and point."""
        centre, radius_m = self._discs[disc]
        best = math.inf if points else 0.0, 0, centre
        for place in places:
            start, end = points[place - 1], points[place]
            direct_m = abs(end - start)
            if abs(centre - start) + abs(end - centre) - direct_m - 2 * radius_m < best[0]:
                point = touch(start, end, centre, radius_m)
                if (detour_m := abs(point - start) + abs(end - point) - direct_m) < best[0]:
                    best = detour_m, place, point
        return best
