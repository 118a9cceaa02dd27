"""Which of one sensor's readings to believe, and what its history says of its health."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

from tcu_ros.files._store import Stored
from tcu_ros.fusion._prediction import predicted
from tcu_ros.scenario.mission import Clusters, Mission

CODE, WILD, FUTURE = "code", "wild", "future"
HISTORY = 50  # So many readings give a sensor's state back after a restart.
_WILD_SDS = 8.0
_CLOCK_ERROR_US = 60e6
_LARGEST = 1e30
_LEAST_TO_JUDGE = 20
_LEAST_GAPS, _GAPS = 3, 9


class Screen:
    """A wild value is one far beyond both the model's error and the sensor's own recent steps.
    It is believed after all if the next reading agrees with it."""

    def __init__(self, mission: Mission, cluster: int) -> None:
        self._clusters, self._k = mission.clusters, cluster
        self._codes = mission.scenario.readings.codes
        self.believed: Stored | None = None
        """The newest that is."""
        self.newest: Stored | None = None
        self.repeats = 0
        self.usual_gap_s: float | None = None
        self._step = 0.0
        """The root mean square of its recent errors."""
        self._gaps_us: deque[int] = deque(maxlen=_GAPS)
        self._ratios: deque[float] = deque(maxlen=HISTORY)

    def follow(self, clusters: Clusters) -> None:
        self._clusters = clusters

    @property
    def misfit(self) -> float | None:
        """Its recent squared errors over those that were predicted."""
        count = len(self._ratios)
        return sum(self._ratios) / count if count >= _LEAST_TO_JUDGE else None

    def judge(self, row: Stored) -> list[Stored]:
        """The row with its flag and score, after any earlier one that it has confirmed."""
        if row.value in self._codes or abs(row.value) > _LARGEST:
            return [self.remember(row._replace(flag=CODE))]
        if row.time_us > row.arrived_us + _CLOCK_ERROR_US:
            return [row._replace(flag=FUTURE)]
        if (believed := self.believed) is None:
            return [self.remember(row)]
        estimate, sd = self._expected(believed, row)
        if row.time_us > believed.time_us:
            row = row._replace(predicted=estimate, predicted_sd=sd)
        error, limit, confirmed = abs(row.value - estimate), self._limit(sd), []
        if error > limit:
            if (suspect := self.newest) is not None and self._confirms(suspect, row, error):
                confirmed = [suspect._replace(flag="")]
            else:
                row = row._replace(flag=WILD)
        if row.predicted is None:  # A late one also shows how far this sensor moves.
            self._widen(min(error, limit))
        return [*confirmed, self.remember(row)]

    def remember(self, row: Stored) -> Stored:
        """Take a row that has been judged."""
        if row.flag == FUTURE:
            return row
        if row.predicted is not None and row.predicted_sd:
            error = min(abs(row.value - row.predicted), self._limit(row.predicted_sd))
            self._widen(error)
            if not row.flag:
                self._ratios.append(min(error / row.predicted_sd, _WILD_SDS) ** 2)
        if self.newest is None or row.time_us > self.newest.time_us:
            if self.newest is not None:
                self._gaps_us.append(row.time_us - self.newest.time_us)
            if len(self._gaps_us) >= _LEAST_GAPS:
                self.usual_gap_s = median(self._gaps_us) / 1e6
            is_same = self.newest is not None and row.value == self.newest.value
            self.newest, self.repeats = row, self.repeats * is_same + 1
        if not row.flag and (self.believed is None or row.time_us > self.believed.time_us):
            self.believed = row
        return row

    def _confirms(self, suspect: Stored, row: Stored, error: float) -> bool:
        """Whether it follows a wild one, and is nearer to that than to what was believed."""
        if suspect.flag != WILD or row.time_us <= suspect.time_us:
            return False
        step = abs(row.value - suspect.value)
        return step < error and step <= max(self._limit(self._expected(suspect, row)[1]), error / 2)

    def _expected(self, known: Stored, row: Stored) -> tuple[float, float]:
        taken_s, at_s = known.time_us / 1e6, row.time_us / 1e6
        estimate, variance = predicted(self._clusters, self._k, taken_s, known.value, at_s)
        return float(estimate), math.sqrt(variance)

    def _limit(self, sd: float) -> float:
        return _WILD_SDS * max(sd, self._step)

    def _widen(self, error: float) -> None:
        self._step = math.sqrt(self._step**2 + (error**2 - self._step**2) / _LEAST_TO_JUDGE)
