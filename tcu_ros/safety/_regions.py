"""Many keep-outs at once, as arrays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize_scalar

from tcu_ros.model.arrays import Array, Values
from tcu_ros.safety.keep_out import KeepOut

_TINY_M = 1e-9


class Regions(NamedTuple):
    """Row i is all within `radius_m[i]` of an upright sheet, on the line from `start` to `end`.

    Those two are points on the map, east + j·north. The columns broadcast in `gaps_m`.
    """

    start: Array
    end: Array
    low_m: Array
    high_m: Array
    radius_m: Array

    @classmethod
    def between(cls, starts: Array, ends: Array, radius_m: Values = 0.0) -> Regions:
        """One for each straight step, from (N, 3) positions to as many."""
        first, last = starts[:, 0] + 1j * starts[:, 1], ends[:, 0] + 1j * ends[:, 1]
        heights_m = starts[:, 2], ends[:, 2]
        radii_m = np.zeros(len(first)) + radius_m
        return cls(first, last, np.minimum(*heights_m), np.maximum(*heights_m), radii_m)

    @classmethod
    def of(cls, keep_outs: Iterable[KeepOut]) -> Regions:
        rows = [
            (complex(*each.start), complex(*each.end), each.low_m, each.high_m, each.radius_m)
            for each in keep_outs
        ]
        return cls(*map(np.array, zip(*rows, strict=True))) if rows else NOWHERE

    @classmethod
    def joined(cls, parts: Iterable[Regions]) -> Regions:
        return cls(*map(np.concatenate, zip(NOWHERE, *parts, strict=True)))

    @property
    def size(self) -> int:
        return len(self.start)

    def take(self, index: object) -> Regions:
        return Regions(*(column[index] for column in self))  # type: ignore[call-overload]

    def widened(self, by_m: float) -> Regions:
        return self._replace(radius_m=self.radius_m + by_m)

    def at_every_height(self) -> Regions:
        return self._replace(low_m=self.low_m - np.inf, high_m=self.high_m + np.inf)

    def toward(self, positions: Array) -> tuple[Array, Array]:
        """From each of N positions to each region: the unit vectors, and the distances.

        A distance is negative inside a region. The way out is then against the vector.
        """
        here, up_m = (positions[:, 0] + 1j * positions[:, 1])[:, None], positions[:, 2:]
        level = _nearest(self.start, self.end, here) - here
        rise_m = up_m.clip(self.low_m, self.high_m) - up_m
        away_m = np.hypot(abs(level), rise_m)
        along = self.end - self.start + _TINY_M
        level = np.where(away_m < _TINY_M, 1j * along / abs(along) * _TINY_M, level)
        offsets = np.stack([level.real, level.imag, rise_m], -1)
        return offsets / np.hypot(abs(level), rise_m)[..., None], away_m - self.radius_m

    def gaps_m(self, other: Regions) -> Array:
        """Row by row, the least distance between two vehicles that are one in each region."""
        ends = (self, other.start), (self, other.end), (other, self.start), (other, self.end)
        a, b, c, d = (abs(_nearest(line.start, line.end, end) - end) for line, end in ends)
        level_m = np.minimum(np.minimum(a, b), np.minimum(c, d))
        level_m[_straddles(self, other) & _straddles(other, self)] = 0.0
        vertical_m = np.maximum(self.low_m - other.high_m, other.low_m - self.high_m).clip(0.0)
        return np.hypot(level_m, vertical_m) - self.radius_m - other.radius_m

    def least_gaps_m(self, others: Regions) -> Array:
        """From each of these to the nearest of the others."""
        return self.take(np.s_[:, None]).gaps_m(others).min(1, initial=np.inf)

    def from_step_m(self, start: Array, end: Array) -> float:
        """The exact distance of a straight step from the nearest region. `between` makes a step
        that climbs into a sheet, which is nearer."""

        def away_m(share: float, region: Regions) -> float:
            return float(region.toward((start + share * (end - start))[None])[1].item())

        bounds_m, least_m = self.gaps_m(self.between(start[None], end[None])), np.inf
        for row in bounds_m.argsort().tolist():
            if bounds_m[row] < least_m:  # The distance from a convex set is convex.
                one = self.take([row])
                inner_m = minimize_scalar(away_m, bounds=(0, 1), args=(one,)).fun
                least_m = min(least_m, inner_m, away_m(0.0, one), away_m(1.0, one))
        return least_m


NOWHERE = Regions(*np.zeros((2, 0), complex), *np.zeros((3, 0)))


def _nearest(start: Array, end: Array, points: Array) -> Array:
    line = end - start
    share = ((points - start) * line.conj()).real / np.maximum(abs(line) ** 2, _TINY_M)
    return start + share.clip(0.0, 1.0) * line


def _straddles(line: Regions, other: Regions) -> Array:
    """Whether the other's two ends are on opposite sides of the line."""
    across = (line.end - line.start).conj()
    return ((other.start - line.start) * across).imag * ((other.end - line.start) * across).imag < 0
