"""Each sensor's readings over time, in a fixed amount of memory."""

from __future__ import annotations

from array import array
from typing import Any

import numpy as np

from tcu_ros.messages import FusionStatus
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_MOST_IN_ALL, _LEAST_EACH, _MOST_EACH = 200_000, 100, 4000


def decimal_places(mission: Mission) -> Array:
    """Of an emulated reading: those that show how its sensor changes in one slot."""
    spread = np.sqrt(mission.clusters.error(1, mission.slot_s))
    return (1 - np.floor(np.log10(np.maximum(spread, 1e-300)))).clip(0, 15).astype(int)


class History:
    """With `keeps_all_times`, a full history keeps every 2nd reading, or 4th, and so on.
    Otherwise it drops the oldest."""

    def __init__(self, mission: Mission, keeps_all_times: bool) -> None:
        count = len(mission.clusters)
        self._slot_s, self._keeps_all_times = mission.slot_s, keeps_all_times
        self._most = min(max(_MOST_IN_ALL // count, _LEAST_EACH), _MOST_EACH)
        self._places = decimal_places(mission).tolist()
        self._series = [(array("d"), array("d")) for _ in range(count)]
        self._counts, self._strides = [0] * count, [1] * count
        self._taken = np.full(count, -0.5)

    def add(self, status: FusionStatus, time_s: float) -> list[int]:
        """Returns the sensors that have a new reading."""
        is_real = bool(len(status.reading_time_s))
        taken = status.reading_time_s if is_real else status.slot - status.age.astype(float)
        fresh = np.flatnonzero(taken > self._taken).tolist()
        for k in fresh:
            self._taken[k], value = taken[k], status.reading.item(k)
            if is_real:
                self._keep(k, round(taken.item(k), 3), value)
            elif value == value:  # An old recording may not show what it was.
                taken_s = time_s - status.age.item(k) * self._slot_s
                self._keep(k, round(taken_s, 3), round(value, self._places[k]))
        return fresh

    def of(self, sensor: int) -> dict[str, Any]:
        times_s, values = self._series[sensor]
        return {"time_s": times_s.tolist(), "value": values.tolist(), "count": self._counts[sensor]}

    def _keep(self, k: int, taken_s: float, value: float) -> None:
        if self._counts[k] % self._strides[k] == 0:
            for column, item in zip(self._series[k], (taken_s, value), strict=True):
                column.append(item)
        self._counts[k] += 1
        if len(self._series[k][0]) > self._most:
            self._strides[k] *= 1 + self._keeps_all_times
            for column in self._series[k]:
                del column[slice(1, None, 2) if self._keeps_all_times else slice(1)]
