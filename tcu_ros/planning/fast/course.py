"""The velocities that take the swarm to its stations, as far as its batteries allow."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tcu_ros.guidance.steering import allowed, at_height, on_map, toward
from tcu_ros.model.arrays import LEVEL, Array, norm
from tcu_ros.planning.background import in_time
from tcu_ros.planning.fast.rehearsal import best_stops
from tcu_ros.planning.fast.stations import stations
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission

_ARRIVED_M = 0.01


class Course:
    """The stations are chosen before slot 0, and again when the swarm or the map changes.

    While a deadline keeps a choice from being finished, the swarm waits where it is.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self._homing = mission, Homing(mission)
        self._chosen_for = list(range(mission.uavs)), mission.world.version
        energy_j = np.full(mission.uavs, mission.scenario.swarm.battery_j)
        self._choosing = _choice(mission, mission.starts, energy_j, 0)
        *_, self._stations = self._choosing

    def velocity(self, state: SlotState) -> Array:
        if (now := (state.uavs.tolist(), self._mission.world.version)) != self._chosen_for:
            self._choosing = _choice(self._mission, state.positions, state.energy_j, state.slot)
            self._chosen_for = now
        for so_far in in_time(self._choosing, state.deadline):
            self._stations = so_far
        targets = self._tethered(state)
        arrived = norm(targets - state.positions) < _ARRIVED_M
        targets[arrived] = state.positions[arrived]
        return toward(self._mission, state.positions, targets)

    def vantage_points(self) -> Array:
        """The stations. What is heard only on the way there is heard once, and then never."""
        return self._stations

    def _tethered(self, state: SlotState) -> Array:
        """A UAV whose battery runs low is drawn toward home, so that it serves on the way."""
        outward = (self._stations - self._mission.pads[state.uavs]) * LEVEL
        range_m = self._homing.range_m(self._mission.height_m(state.positions), state.energy_j)
        if self._mission.landscape is not None:
            return self._along_the_way_home(state, range_m)
        beyond = 1 - range_m / np.maximum(norm(outward), _ARRIVED_M)
        return self._stations - outward * beyond.clip(0.0, 1.0)[:, None]

    def _along_the_way_home(self, state: SlotState, range_m: Array) -> Array:
        """The same, where that way bends or climbs."""
        mission, targets = self._mission, self._stations.copy()
        for row, (uav, station) in enumerate(zip(state.uavs.tolist(), self._stations, strict=True)):
            beyond = 1 - range_m[row] / max(self._homing.distance_m(uav, station), _ARRIVED_M)
            if beyond > 0:
                corners = on_map(self._homing.way(uav, station))
                along_m = np.append(0.0, np.abs(np.diff(corners)).cumsum())
                point = np.interp([beyond * along_m[-1]], along_m, corners)
                targets[row] = at_height(mission, point, mission.height_m(station))[0]
        return targets


def _choice(mission: Mission, positions: Array, energy_j: Array, slot: int) -> Iterator[Array]:
    """The time that is left ends with the mission, or with the batteries."""
    range_m = float(Homing(mission).range_m(mission.height_m(positions), energy_j).mean())
    flying_s = range_m / mission.scenario.swarm.max_speed_mps
    left_s = min((mission.slots - slot) * mission.slot_s, flying_s)
    for stops in best_stops(mission, positions, stations(mission, positions, slot), left_s):
        yield allowed(mission, stops)
