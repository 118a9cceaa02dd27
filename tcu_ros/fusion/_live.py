"""The fusion centre of real sensors, which keeps calendar time and knows no truth."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.fusion._clocks import clock_fields, known_clocks
from tcu_ros.fusion._prediction import predicted
from tcu_ros.fusion._readings import Fate, Reading
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.messages import Delivery, FusionStatus, Outcome, Reception, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_OLDEST_SLOTS = 2**31


class LiveCentre(FusionCentre):
    """A reading's time is in seconds since 1970, so ages count downtime, at any pace of slots.

    A sensor that has not been heard has no estimate, and its whole variance.
    """

    def __init__(
        self, mission: Mission, clock: Callable[[], float] = time.time, store: Path | None = None
    ) -> None:
        """The clocks of sleeping sensors start from what the `store` has of them."""
        self._clock = clock
        self._times_s, self._values = np.full((2, len(mission.clusters)), math.nan)
        super().__init__(mission)
        if mission.sensors_sleep:
            self.status = replace(self.status, **clock_fields(known_clocks(mission, store)))

    def _lay_out(self) -> None:
        super()._lay_out()
        unheard = np.full(len(self._clusters) - len(self._times_s), math.nan)
        self._times_s, self._values = (np.append(a, unheard) for a in (self._times_s, self._values))

    def recall(self, times_s: Array, values: Array) -> None:
        """Start from the readings of a store. They count as no deliveries."""
        self._follow_the_sensors()
        known = ~np.isnan(times_s) & ~(times_s <= self._times_s)
        self._times_s[known], self._values[known] = times_s[known], values[known]
        if self._ledger:
            for k in np.flatnonzero(known).tolist():
                self._ledger.recall(k, times_s.item(k))

    def take(self, reading: Reading) -> Fate:
        k, time_s, value, _ = reading
        self._follow_the_sensors()
        if not 0 <= k < len(self._times_s):
            fate = Fate.UNKNOWN_SENSOR
        elif not (math.isfinite(value) and math.isfinite(time_s)):
            fate = Fate.NOT_FINITE
        elif time_s <= self._times_s[k]:
            fate = Fate.REPEATED if time_s == self._times_s[k] else Fate.SUPERSEDED
        else:
            fate, self._times_s[k], self._values[k] = Fate.TAKEN, time_s, value
            self._fresh[k] = self.status.slot, value
            if self._ledger:
                self._ledger.hear(reading.as_frame())
        self.fates[fate] += 1
        return fate

    def readings_in(self, delivery: Delivery) -> list[Reading]:
        if delivery.uav not in self._real_radios:
            return []
        zero_s = self._clock() - self.status.slot * self._mission.slot_s
        return [r._replace(time_s=zero_s + r.time_s) for r in super().readings_in(delivery)]

    def close_slot(self, schedule: Schedule, deliveries: Iterable[Delivery]) -> FusionStatus:
        """A receiver that only listens makes no attempt, so its scheduled links stay idle."""
        idle: dict[int, list[Reception]] = {}
        for packet in schedule.updates():
            idle.setdefault(packet.uav, []).append(Reception(packet.cluster, Outcome.IDLE))
        said = {each.uav: each for each in deliveries}
        for uav in (said.keys() | idle.keys()) - self._real_radios:
            said[uav] = Delivery(schedule.slot, uav, receptions=tuple(idle.get(uav, ())))
        return super().close_slot(schedule, said.values())

    def _status(
        self, slot: int, age: Array, known: Array, is_read: Array | bool, **rest: Any
    ) -> FusionStatus:
        clusters, slot_s, now_s = self._mission.clusters, self._mission.slot_s, self._clock()
        taken_s, is_heard = np.minimum(self._times_s, now_s), ~np.isnan(self._times_s)
        estimate, mse = predicted(clusters, slice(None), taken_s, self._values, now_s)
        mse = np.where(is_heard, mse, clusters.error(math.inf, slot_s))
        slots = np.where(is_heard, np.ceil((now_s - taken_s) / slot_s), slot + 1)
        return replace(
            super()._status(slot, age, clusters.mean, is_read, **rest),
            clock_s=now_s,
            age=slots.clip(1, _OLDEST_SLOTS).astype(int),
            estimate=estimate,
            mse=mse,
            reading=self._values.copy(),
            reading_time_s=self._times_s.copy(),
            mean_mse=float(self._shares.dot(mse)),
        )
