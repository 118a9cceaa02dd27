"""When sleeping sensors really send. Only the emulator knows."""

from __future__ import annotations

import math
from collections import deque
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.model.sources import DAY_S
from tcu_ros.scenario._sleep import true_losses_db
from tcu_ros.scenario.replay import Replay

if TYPE_CHECKING:
    from tcu_ros.scenario.mission import Mission

_STRETCH_S = 60.0  # Sendings are drawn for so long at a time.
_KEPT_SLOTS = 4
_PHASE, _RATE, _JITTER, _REBOOT, _CHANNEL = range(_KINDS := 5)


class Sending(NamedTuple):
    time_s: float
    """From the start of slot 0."""
    cluster: int
    counter: int
    channel: int


class TrueSendings:
    """The same in every process and for every planner. Going back in time is slow."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._truth = mission, mission.scenario.truth
        self._is_dead = np.isinf(true_losses_db(self._truth, mission.clusters.names))
        self._channels = mission.true_radio.channels if mission.true_radio.hops else 1
        period_s, period_sd_s, jitter_s, _ = mission.clusters.clocks.T
        error_s = np.where(period_sd_s > 0, period_sd_s, self._truth.clock_error * period_s)
        self._period_s = period_s + error_s * (2 * self._uniform(_RATE) - 1)
        self._jitter_s = np.where(jitter_s > 0, jitter_s, self._truth.clock_jitter * period_s)
        self._logged_s: list[Array] | None = None
        if mission.scenario.sources.send_times == "replay" and mission.replay is not None:
            self._logged_s = Replay.of(mission.replay).sent_s
        self._start()

    def between(self, start_s: float, end_s: float) -> list[Sending]:
        """Those from the start up to the end, in order."""
        first, last = max(math.floor(start_s / _STRETCH_S), 0), math.floor(end_s / _STRETCH_S)
        if first < self._drawn - len(self._stretches):
            self._start()
        found = []
        for number in range(first, last + 1):
            while self._drawn <= number:
                self._draw()
            times_s, sendings = self._stretches[number - self._drawn]
            low, high = times_s.searchsorted((start_s, end_s)).tolist()
            found += sendings[low:high]
        return found

    def in_slot(self, slot: int) -> list[Sending]:
        return self.between(slot * self._mission.slot_s, (slot + 1) * self._mission.slot_s)

    def taken_s(self, cluster: int, counter: int) -> float | None:
        """When a sensor took a reading that may still be in its backlog."""
        times_s = self._backlogs_s[cluster]
        place = counter - self._counters.item(cluster)
        return times_s[place] if -len(times_s) <= place < 0 else None

    def _start(self) -> None:
        mission, count = self._mission, len(self._period_s)
        self._drawn, self._counters = 0, np.zeros(count, int)
        kept = 3 + math.ceil(_KEPT_SLOTS * mission.slot_s / _STRETCH_S)
        self._stretches: deque[tuple[Array, list[Sending]]] = deque(maxlen=kept)
        self._next_s = self._uniform(_PHASE) * self._period_s
        if self._logged_s is not None:
            self._next_s = self._next_logged_s(np.arange(count))
        self._next_s[self._is_dead] = math.inf
        most = mission.scenario.sources.buffer_readings
        ahead = np.ceil(2 * kept * _STRETCH_S / self._period_s).astype(int).tolist()
        self._backlogs_s = [deque[float](maxlen=most and most + each + 1) for each in ahead]

    def _draw(self) -> None:
        end_s, turn = (self._drawn + 1) * _STRETCH_S, 0
        found: list[Sending] = []
        while len(due := np.flatnonzero(self._next_s < end_s)):
            turn += 1
            channels = (self._uniform(_CHANNEL, turn)[due] * self._channels).astype(int)
            columns = self._next_s[due], due, self._counters[due], channels
            found += map(Sending, *map(np.ndarray.tolist, columns))
            self._counters[due] += 1
            if self._logged_s is None:
                self._next_s[due] += self._gaps_s(turn)[due]
            else:
                self._next_s[due] = self._next_logged_s(due)
        found.sort()
        for each in found:
            self._backlogs_s[each.cluster].append(each.time_s)
        self._stretches.append((np.array([each.time_s for each in found]), found))
        self._drawn += 1

    def _gaps_s(self, turn: int) -> Array:
        """After a reboot the next frame comes at any time within a period."""
        period_s = self._period_s
        noise = self._stream(_JITTER, turn).standard_normal(len(period_s))
        gaps_s = np.maximum(period_s + self._jitter_s * noise, period_s / 10)
        if not self._truth.reboots_per_day:
            return gaps_s
        chance = -np.expm1(-self._truth.reboots_per_day * period_s / DAY_S)
        luck = self._uniform(_REBOOT, turn) / chance
        return np.where(luck < 1, np.maximum(luck, 0.01) * period_s, gaps_s)

    def _next_logged_s(self, clusters: Array) -> Array:
        assert self._logged_s is not None
        pairs = ((self._logged_s[k], self._counters[k]) for k in clusters.tolist())
        return np.array([times_s[n] if n < len(times_s) else math.inf for times_s, n in pairs])

    def _stream(self, kind: int, turn: int) -> np.random.Generator:
        stretch = self._drawn if turn else 0
        return generator(
            self._mission.seed, Purpose.SENDING, 0, (stretch << 20 | turn) * _KINDS + kind
        )

    def _uniform(self, kind: int, turn: int = 0) -> Array:
        """One for each sensor. A sensor's draws do not depend on how many others there are."""
        return self._stream(kind, turn).random(len(self._mission.clusters))
