"""One UAV's radio. It knows the true channels and never sees the certificate, so it can fail."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.access._kinds import medium_access
from tcu_ros.access._medium import Receiver
from tcu_ros.messages import Delivery, Pilots, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.sensors import Sensors


class UavRadio:
    """It keeps no state: the seed, the slot and the position decide the channels."""

    def __init__(self, mission: Mission, uav: int, sensors: Sensors) -> None:
        self._mission, self._uav, self._sensors = mission, uav, sensors
        self._radio, self._access = mission.true_radio, medium_access(mission)
        self._samples: dict[int, tuple[int, float]] = {}
        """By cluster, the slot and the value of its last sample. It saves time on long packets."""

    def sound(self, slot: int, position: Array) -> Pilots:
        """Noisy estimates of every cluster's channel. Sensors that sleep give none."""
        if self._mission.sensors_sleep:
            return Pilots(slot, self._uav, *np.zeros((3, len(self._mission.clusters))))
        seed, sites = self._mission.seed, self._mission.clusters.positions
        estimate, error_variance = self._radio.sound(seed, slot, self._uav, position, sites)
        return Pilots(slot, self._uav, estimate.real, estimate.imag, error_variance)

    def serve(self, schedule: Schedule, start: Array, velocity: Array) -> Delivery:
        """Decode and forward, having sounded at `start` and then really flown at `velocity`."""
        if self._access.is_idle(schedule, self._uav):
            return Delivery(schedule.slot, self._uav)
        receiver = self._receiver(schedule.slot, start, velocity)
        return self._access.decode(receiver, schedule, self._sample)

    def poll(self, slot: int, start: Array, velocity: Array, asked: list[int]) -> dict[int, float]:
        """The samples that it gets by itself, with no schedule."""
        heard = self._access.collect(self._receiver(slot, start, velocity), asked)
        return {k: self._sample(k, slot) for k in heard}

    def _receiver(self, slot: int, start: Array, velocity: Array) -> Receiver:
        rng = generator(self._mission.seed, Purpose.DECODING, slot, self._uav)
        end = start + velocity * self._mission.slot_s
        return Receiver(slot, self._uav, start, end, math.hypot(*velocity.tolist()), rng)

    def _sample(self, cluster: int, slot: int) -> float:
        if cluster not in self._samples or self._samples[cluster][0] != slot:
            self._samples[cluster] = slot, self._sensors.value(cluster, slot)
        return self._samples[cluster][1]
