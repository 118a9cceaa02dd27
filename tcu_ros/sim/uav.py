"""An emulated UAV: an airframe and a radio."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.messages import Delivery, Mode, Pilots, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.airframe import Airframe
from tcu_ros.sim.carrier import Carrier
from tcu_ros.sim.radio import UavRadio
from tcu_ros.sim.sensors import Sensors

Leg = tuple[Array, Array]
"""Where a UAV began a slot, and its mean velocity."""


def has_failed(mission: Mission, uav: int, slot: int) -> bool:
    """Whether the scenario silences this UAV in this slot."""
    for failure in mission.scenario.swarm.failures:
        if failure.uav == uav and failure.slot <= slot < (failure.until or math.inf):
            return True
    return False


class EmulatedUav:
    def __init__(self, mission: Mission, uav: int, sensors: Sensors) -> None:
        self._mission, self.uav = mission, uav
        self.airframe = Airframe(mission, uav)
        self.radio = UavRadio(mission, uav, sensors)
        self._no_channels = tuple(np.zeros((3, len(mission.clusters))))
        self._carrier = Carrier(mission, uav, self.airframe, self.radio)

    def report(self, slot: int) -> UavReport | None:
        """What it tells the scheduler at the start of a slot; None while it is silent."""
        if has_failed(self._mission, self.uav, slot) or not self._carrier.has_contact():
            return None
        position = self.airframe.position
        energy = self.airframe.energy(slot)
        if energy.state == UavState.LANDED:  # Nobody plans with its channels.
            return UavReport(position, energy, Pilots(slot, self.uav, *self._no_channels))
        return UavReport(position, energy, self.radio.sound(slot, position))

    def execute(self, schedule: Schedule) -> Delivery | None:
        """Fly the slot and serve. A silent UAV hears no command and sends nothing."""
        return self.deliver(schedule, self.fly(schedule))

    def fly(self, schedule: Schedule) -> Leg | None:
        """The first half of `execute`. None if it heard no command."""
        if has_failed(self._mission, self.uav, schedule.slot) or not self._carrier.has_contact():
            self._carrier.fly(schedule.slot, None)
            return None
        start = self.airframe.position
        self.airframe.onboard.hear(schedule, schedule.slot * self._mission.slot_s)
        is_landed = self.airframe.onboard.state == UavState.LANDED
        if is_landed and schedule.mode.item(self.uav) == Mode.STAND_BY:  # It has nothing to obey.
            return start, self._carrier.fly(schedule.slot, None)
        command = schedule.command(self.uav, self._mission.clusters.names)
        return start, self._carrier.fly(schedule.slot, command)

    def deliver(self, schedule: Schedule, leg: Leg | None) -> Delivery | None:
        """The second half, given what the first returned."""
        if leg is not None:
            return self._carrier.hand_over(schedule, self.radio.serve(schedule, *leg))
        if has_failed(self._mission, self.uav, schedule.slot):
            return None
        return self._carrier.hand_over(schedule, Delivery(schedule.slot, self.uav))
