"""One emulated airframe: its motion and its battery."""

from __future__ import annotations

import logging
import math

import numpy as np

from tcu_ros.fleet._grounding import starts_outside_the_hours
from tcu_ros.fleet.dock import starts_on_the_ground
from tcu_ros.messages import Command, Energy, Mode, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.model.dynamics import follow
from tcu_ros.model.energy import propulsion_power, weight_n
from tcu_ros.model.vectors import ZERO, Vector, plus
from tcu_ros.safety.onboard import Onboard
from tcu_ros.scenario.mission import Mission

_log = logging.getLogger(__name__)


class Airframe:
    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav = mission, uav
        self.onboard = Onboard(mission, uav)
        self.position = mission.starts[uav].copy()
        self.velocity = np.zeros(3)
        self.energy_j = mission.scenario.swarm.battery_j
        if starts_on_the_ground(mission, uav) or starts_outside_the_hours(mission):
            self.position, self.onboard.state = mission.pads[uav].copy(), UavState.LANDED

    def energy(self, slot: int) -> Energy:
        left = self.onboard.runner.waypoints_left if self.onboard.runner else 0
        return Energy(slot, self._uav, self.energy_j, self.onboard.state, waypoints_left=left)

    def fly(self, slot: int, command: Command | None) -> Array:
        """Fly one slot, on a command or with none, and return the mean velocity."""
        if self.onboard.state == UavState.LANDED and not self._lifts_off(command):
            return np.zeros(3)
        scenario, slot_s = self._mission.scenario, self._mission.slot_s
        wanted = self.onboard.steer(self.position, self.energy_j, command, slot * slot_s)
        drift = self._drift(slot)
        target = plus(wanted.tolist(), drift)
        step, velocity = follow(scenario.airframe, self.velocity.tolist(), target, slot_s)
        east, north, up = plus(self.position.tolist(), step)
        mean = step[0] / slot_s, step[1] / slot_s, step[2] / slot_s

        airspeed_mps = math.dist(mean, drift)
        self.energy_j -= float(propulsion_power(scenario.propulsion, airspeed_mps)) * slot_s
        if command is not None:
            self.energy_j -= command.relay_power_w * command.forwarding_window_s
        ground_m = 0.0
        if self._mission.terrain is not None:
            ground_m = float(self._mission.ground_m(np.array((east, north, up))))
            self.energy_j -= weight_n(scenario.propulsion) * max(step[2], 0.0)
        if self.energy_j < 0:
            _log.warning("uav%d fell: its battery ran out %.0f m up", self._uav, up - ground_m)
            self.energy_j, up = 0.0, ground_m
        if up <= ground_m:
            up, velocity, self.onboard.state = ground_m, ZERO, UavState.LANDED
        self.position, self.velocity = np.array((east, north, up)), np.array(velocity)
        return np.array(mean)

    def _lifts_off(self, command: Command | None) -> bool:
        """On a pad, the battery fills evenly over what is left of the turnaround."""
        if command is None or self.energy_j <= 0:
            return False
        if command.mode == Mode.TURN_ROUND and self._mission.scenario.dock.pads:
            share = self._mission.slot_s / max(command.turnaround_s, self._mission.slot_s)
            self.energy_j += share * (self._mission.scenario.swarm.battery_j - self.energy_j)
        return command.mode == Mode.TAKE_OFF

    def _drift(self, slot: int) -> Vector:
        dynamics = self._mission.scenario.airframe
        if not dynamics.gust_mps:
            return dynamics.wind_mps
        rng = generator(self._mission.seed, Purpose.WIND, slot, self._uav)
        gust = rng.standard_normal(), rng.standard_normal(), 0.0
        return plus(dynamics.wind_mps, gust, dynamics.gust_mps)
