"""The error over the next few visits, from the variances of now. Times are in slots.

A visit is one number, which sorts by its sensor and then by its time. One that does not come
within the horizon stands at the horizon, where it saves nothing.
"""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array, Values
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import Forecast
from tcu_ros.planning.patrol.homeward import Homeward
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.safety.slot import SlotState

_MOST_LAPS = 8  # A shorter loop is reckoned as flown more slowly.
_UNEVEN = 1.3  # A stretch of a loop may have this many times its share of the stops.


class Prospect:
    def __init__(
        self, field: Field, forecast: Forecast, homeward: Homeward, state: SlotState, horizon: float
    ) -> None:
        self._field, self._forecast, self._homeward = field, forecast, homeward
        self._state, self._horizon = state, horizon
        self._points = on_map(state.positions)
        self._ages = state.equivalent_ages(field.mission)[field.clusters]
        self._span = 2 * (float(self._ages.max()) + horizon + 1)

    def straight(self, row: int, ends: Array) -> Array:
        """For each end, a row of the visits on the way to it."""
        discs, here = self._field.discs, self._points[row]
        legs = (ends - here + 1e-9)[:, None]
        seen = (discs.centres - here) / legs  # Each leg runs from 0 to 1.
        shares = seen.real.clip(0.0, 1.0)
        passed = abs((seen - shares) * legs) < discs.radii_m
        sensors = np.flatnonzero(passed.any(0))
        times = np.where(passed, shares * abs(legs) / self._field.step_m, np.inf)
        return self._visits(sensors, times[:, sensors])

    def joining(self, row: int, loop: Loop, arrivals: Array, entries: Array) -> Array:
        """For each entry, a row of the visits on the way to it, and on from it until called."""
        points, count, lap = np.array(loop.points), len(loop.stops), max(arrivals[-1], 1e-9)
        laps = min(self._horizon / lap, _MOST_LAPS)
        ahead = np.arange(math.ceil(count * min(_UNEVEN * laps, laps + 1)))
        rounds, places = np.divmod(entries[:, None] + ahead, count)
        times = rounds * lap + arrivals[places] - arrivals[entries, None]
        times *= self._horizon / (laps * lap)
        ways_m = self._field.ways.lengths_m(self._points[row], points[entries])
        times += ways_m[:, None] / self._field.step_m
        is_late = times > self._homeward.spare(self._state, row, points)[places]
        times[np.logical_or.accumulate(is_late, 1)] = np.inf
        on_the_loop = self._visits(np.array(loop.stops)[places], times)
        return np.hstack([self.straight(row, points[entries]), on_the_loop])

    def saved(self, options: Array, others: Array) -> Array:
        """The error that each row of visits saves, beyond what the other visits do."""
        is_met = np.zeros(len(self._field), bool)
        is_met[self._sensors(options)] = True
        met = np.flatnonzero(is_met)
        ends = self._visits(met, -self._ages[met]), self._visits(met, np.inf)
        known = np.concatenate([*ends, others[is_met[self._sensors(others)]]])
        visits = np.hstack([np.broadcast_to(known, (len(options), len(known))), options])
        return self._error(known[None]) - self._error(visits)

    def _error(self, visits: Array) -> Array:
        visits = np.sort(visits)
        sensors = self._sensors(visits)
        gaps = np.diff(visits) * (sensors[:, 1:] == sensors[:, :-1])
        errors = self._field.error(sensors[:, 1:], gaps).sum(1)
        overdue = np.maximum(gaps - self._forecast.limit, 0.0)
        return errors + self._forecast.overdue_price * (overdue * overdue).sum(1)

    def _visits(self, sensors: Array, times: Values) -> Array:
        return (sensors + 0.5) * self._span + np.minimum(times, self._horizon)

    def _sensors(self, visits: Array) -> Array:
        return (visits / self._span).astype(int)
