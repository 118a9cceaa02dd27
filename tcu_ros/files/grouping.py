"""A log's rows in groups, one a series, and the signs that a column should split them."""

from __future__ import annotations

import numpy as np

from tcu_ros.files.cells import Cell
from tcu_ros.model.arrays import Array

FEW_ROWS = 10  # Fewer show no pattern.
_MANY_LEVELS = 4


class Grouping:
    """Each row's group, counted from 0. A step goes from a row to the next in time in its group."""

    def __init__(self, times_s: Array, groups: Array) -> None:
        self.times_s, self.groups, self.count = times_s, groups, int(groups.max()) + 1
        order = np.lexsort((times_s, groups))
        self._early, self._late = np.array([order[:-1], order[1:]])[:, np.diff(groups[order]) == 0]
        self.gaps_s = self.steps(times_s)

    def steps(self, values: Array) -> Array:
        return values[self._late] - values[self._early]

    def split(self, cells: list[Cell]) -> Grouping:
        codes: dict[tuple[int, Cell], int] = {}
        pairs = zip(self.groups.tolist(), cells, strict=True)
        return Grouping(self.times_s, np.array([codes.setdefault(p, len(codes)) for p in pairs]))

    def switches(self, finer: Grouping) -> float:
        """The share of steps that go from one of the finer groups to another."""
        return float(np.mean(self.steps(finer.groups) != 0))

    def interleaves(self, finer: Grouping) -> bool:
        """Whether the finer groups share their times, or take turns at a steady pace."""
        moments, finer_moments = (np.count_nonzero(g.gaps_s) + g.count for g in (self, finer))
        usual_s = np.median(finer.gaps_s)
        is_steady = np.mean(np.abs(finer.gaps_s - usual_s) <= usual_s / 4) > 0.7
        return bool(finer_moments > 1.2 * moments or (self.switches(finer) > 0.8 and is_steady))

    def jumbles(self, finer: Grouping, values: Array) -> bool:
        """Whether some readings are far smoother in the finer groups, and yet not fixed by them."""
        mixed, own = (np.abs(s[~np.isnan(s)]) for s in (self.steps(values), finer.steps(values)))
        return bool(np.count_nonzero(own) > len(values) / 5 and own.mean() < mixed.mean() / 4)

    def chains(self, finer: Grouping) -> bool:
        """Whether the finer groups follow each other, as when one logger replaces another."""
        return bool(np.count_nonzero(self.steps(finer.groups)) == finer.count - self.count)

    def drifts(self, values: Array) -> bool:
        """Whether values wander up and down by small steps, as readings do and names do not."""
        steps, known = self.steps(values), values[~np.isnan(values)]
        steps = steps[~np.isnan(steps)]
        if len(steps) < FEW_ROWS or len(set(known)) < 3 or np.mean(self.gaps_s == 0) > 0.1:
            return False
        up, down = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
        return bool(np.mean(steps**2) < known.var() and min(up, down) > max(up, down) / 3)

    def rises(self, values: Array) -> bool:
        """Whether values rise at nearly every step, as a counter does between its resets."""
        steps = self.steps(values)[~np.isnan(self.steps(values)) & (self.gaps_s > 0)]
        return len(steps) >= FEW_ROWS and bool(np.mean(steps > 0) > 0.9)
