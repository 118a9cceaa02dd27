"""What the sensors really read."""

from __future__ import annotations

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.scenario.mission import Mission

_FORGOTTEN = 45.0  # Time constants, after which a source's past is below the rounding of a float.


class Sensors:
    """Exact samples of each source's model, or a replayed log. Every copy reads the same values."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._lay_out()

    def _lay_out(self) -> None:
        mission = self._mission
        self._seed, self._clusters = mission.seed, mission.clusters
        self._replay, self._slot_s = mission.replay, mission.slot_s
        theta, sigma = self._clusters.theta, self._clusters.sigma
        self._decay = np.exp(-theta * mission.slot_s)
        self._step_spread = np.sqrt(sources.variance(theta, sigma, 1, mission.slot_s))
        noise = generator(self._seed, Purpose.SOURCE_START).standard_normal(len(theta))
        self._first = noise * sigma / np.sqrt(2 * theta)
        self._slot, self._deviation = -1, self._first
        self._memory_slots = int(_FORGOTTEN / (theta.min() * mission.slot_s)) + 1
        self._is_noisy = bool(self._clusters.noise_sd.any())
        self._latest: tuple[int, Array] | None = None
        self._kept_to = 0
        self._kept: dict[int, dict[int, float]] = {}
        """By sensor and slot: the readings that its backlog may hold."""

    def read(self, slot: int) -> Array:
        """Each cluster's value. Slot −1 is the sample that the FC starts with, at age 1."""
        if self._clusters is not self._mission.clusters:
            self._lay_out()
        if self._mission.scenario.sources.buffer_readings and self._replay is None:
            self._keep_until(slot)
        if self._latest is None or self._latest[0] != slot:
            self._latest = slot, self._values(slot)
        return self._latest[1].copy()

    def value(self, cluster: int, slot: int) -> float:
        """One of those. It is quick for the past too, if the sensor sent then and has a backlog."""
        if (kept := self._kept.get(cluster, {}).get(slot)) is not None:
            return kept
        return float(self.read(slot)[cluster])

    def _keep_until(self, slot: int) -> None:
        most = self._mission.scenario.sources.buffer_readings + 2
        for each in range(self._kept_to, slot + 1):
            sendings = self._mission.true_sendings.in_slot(each)
            values = self._values(each).tolist() if sendings else []
            for sending in sendings:
                kept = self._kept.setdefault(sending.cluster, {})
                kept[each] = values[sending.cluster]
                if len(kept) > most:
                    del kept[next(iter(kept))]
        self._kept_to = max(self._kept_to, slot + 1)

    def _values(self, slot: int) -> Array:
        if self._replay is not None:
            return self._replay[min(max(slot, 0), len(self._replay) - 1)]
        if slot < self._slot:
            self._slot, self._deviation = -1, self._first
        self._slot = max(self._slot, slot - self._memory_slots)
        while self._slot < slot:
            self._slot += 1
            rng = generator(self._seed, Purpose.SOURCE_STEP, self._slot)
            noise = rng.standard_normal(len(self._decay))
            self._deviation = self._deviation * self._decay + noise * self._step_spread
        value = self._clusters.baseline(slot * self._slot_s) + self._deviation
        if self._is_noisy:
            rng = generator(self._seed, Purpose.SOURCE_STEP, slot + 1, index=1)
            value += self._clusters.noise_sd * rng.standard_normal(len(value))
        return value
