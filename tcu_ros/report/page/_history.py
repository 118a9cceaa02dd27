"""Each sensor's readings over time, in a fixed amount of memory."""

from __future__ import annotations

import sqlite3
from array import array
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files._store import Store
from tcu_ros.messages import FusionStatus
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_MOST_IN_ALL, _LEAST_EACH, _MOST_EACH = 200_000, 100, 4000
_LEAST_LAG_S = 2.0


def decimal_places(mission: Mission) -> Array:
    """Of an emulated reading: those that show how its sensor changes in one slot."""
    spread = np.sqrt(mission.clusters.error(1, mission.slot_s))
    return (1 - np.floor(np.log10(np.maximum(spread, 1e-300)))).clip(0, 15).astype(int)


def stored_history(path: Path, name: str) -> dict[str, Any] | None:
    """One sensor's latest real readings, in the form of `History.of`. None if there are none."""
    with suppress(InputError, sqlite3.Error), closing(Store(path)) as store:
        if rows := store.newest(name, _MOST_EACH):
            return {
                "time_s": [round(row.time_us / 1e6, 3) for row in rows],
                "value": [row.value for row in rows],
                "flag": [row.flag for row in rows],
                "count": len(rows),
            }
    return None


class History:
    """With `keeps_all_times`, a full history keeps every 2nd reading, or 4th, and so on.
    Otherwise it drops the oldest."""

    def __init__(self, mission: Mission, keeps_all_times: bool) -> None:
        count = len(mission.clusters)
        self._mission, self._slot_s = mission, mission.slot_s
        self._keeps_all_times = keeps_all_times
        self._most = min(max(_MOST_IN_ALL // count, _LEAST_EACH), _MOST_EACH)
        self._places: list[int] = []
        self._series: list[tuple[array[float], array[float]]] = []
        self._counts, self._strides = list[int](), list[int]()
        self._taken, self._taken_s = np.zeros(0), np.zeros(0)
        self._grow(count)

    def add(self, status: FusionStatus, time_s: float) -> list[int]:
        """Returns the sensors that have a new reading."""
        is_real = bool(len(status.reading_time_s))
        if len(status.age) > len(self._series):
            self._grow(len(status.age) - len(self._series))
        taken = status.reading_time_s if is_real else status.slot - status.age.astype(float)
        fresh = np.flatnonzero(taken > self._taken).tolist()
        for k in fresh:
            self._taken[k], value = taken[k], status.reading.item(k)
            if is_real:
                self._keep(k, round(taken.item(k), 3), value)
                continue
            taken_s = self._taken_s[k] = time_s - status.age.item(k) * self._slot_s
            if value == value:  # An old recording may not show what it was.
                self._keep(k, round(taken_s, 3), round(value, self._places[k]))
        return fresh

    def ages_s(self, status: FusionStatus, time_s: float) -> list[float]:
        """Of emulated readings, if a stall or a downtime has made them older than their slots."""
        in_slots_s = status.age * self._slot_s
        ages_s = np.where(np.isnan(self._taken_s), in_slots_s, time_s - self._taken_s)
        return ages_s.round().tolist() if (ages_s - in_slots_s).max() > _LEAST_LAG_S else []

    def of(self, sensor: int) -> dict[str, Any]:
        times_s, values = self._series[sensor]
        return {"time_s": times_s.tolist(), "value": values.tolist(), "count": self._counts[sensor]}

    def _grow(self, more: int) -> None:
        self._places = decimal_places(self._mission).tolist()
        self._series += [(array("d"), array("d")) for _ in range(more)]
        self._counts, self._strides = self._counts + [0] * more, self._strides + [1] * more
        self._taken = np.append(self._taken, np.full(more, -0.5))
        self._taken_s = np.append(self._taken_s, np.full(more, np.nan))

    def _keep(self, k: int, taken_s: float, value: float) -> None:
        if self._counts[k] % self._strides[k] == 0:
            for column, item in zip(self._series[k], (taken_s, value), strict=True):
                column.append(item)
        self._counts[k] += 1
        if len(self._series[k][0]) > self._most:
            self._strides[k] *= 1 + self._keeps_all_times
            for column in self._series[k]:
                del column[slice(1, None, 2) if self._keeps_all_times else slice(1)]
