"""The way home: what it costs, and how to fly it."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.guidance.steering import at_height, delays, on_map, toward, way
from tcu_ros.model.arrays import LEVEL, Array
from tcu_ros.model.energy import in_wind, propulsion_power, weight_n, worst_power
from tcu_ros.safety.airspace import approach, limits
from tcu_ros.scenario.mission import Mission

_REACTION_SLOTS = 3  # One to notice, one to command, and the part of one in which it touches down.
_MEETING_SLOTS = 6  # In a swarm, the reserve pays for at least this long a detour round another.
_PAD_RADIUS_M = 1.0
_BEARINGS = 72


def upwind_mps(mission: Mission) -> float:
    """The least speed over the ground that a way is costed at."""
    speed_mps = mission.scenario.swarm.max_speed_mps
    return max(speed_mps - math.hypot(*mission.scenario.airframe.wind_mps), speed_mps / 10)


class Homing:
    """The same arithmetic for the scheduler and for each UAV's own failsafes."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        scenario = mission.scenario
        speed_mps, descent_mps = scenario.swarm.max_speed_mps, scenario.safety.descent_speed_mps
        slow_mps = upwind_mps(mission)
        worst_w = worst_power(scenario.propulsion, max(speed_mps, descent_mps))
        self._cruise_j_m = float(propulsion_power(scenario.propulsion, speed_mps)) / slow_mps
        self._upwind_mps, self._worst_w = slow_mps, worst_w
        self._descent_j_m = worst_w / descent_mps
        self._slot_j = (worst_w + mission.radio.max_relay_power_w) * mission.slot_s
        # The detour is longer where the tracking margin is more than one slot's flight.
        wider = max(mission.margin_m / speed_mps / mission.slot_s, 1.0)
        self._meeting_j = _MEETING_SLOTS * self._slot_j * wider * (mission.uavs > 1)
        self._reserve = scenario.safety.return_reserve
        self.kept_j = scenario.dock.reserve * scenario.swarm.battery_j * bool(scenario.dock.pads)
        """What a UAV should still have when it lands at a dock. `return_j` leaves it out."""
        self._by_bearing_j_m = [self._cruise_j_m] * _BEARINGS
        if scenario.dock.pads and mission.landscape is None:
            bearings = np.exp(2j * np.pi * np.arange(_BEARINGS) / _BEARINGS)
            wind = complex(*scenario.airframe.wind_mps[:2]) / bearings
            ground_mps, power_w = in_wind(scenario.propulsion, speed_mps, wind.real, wind.imag)
            self._by_bearing_j_m = (power_w / ground_mps).tolist()

    def offset(self, uav: int, position: Array) -> Array:
        """From the UAV to the point above its home, at its own altitude."""
        return (self._mission.pads[uav] - position) * LEVEL

    def way(self, uav: int, position: Array) -> Array:
        """(M, 3) the corners of its way to above its home, both ends included."""
        return way(self._mission, position, self._mission.pads[uav])

    def heading(self, uav: int, position: Array) -> Array:
        """The velocity along that way."""
        mission = self._mission
        if mission.landscape is None:
            return approach(mission, self.offset(uav, position))
        above = at_height(mission, on_map(mission.pads[uav, None]), mission.height_m(position))
        return toward(mission, position[None], above)[0]

    def is_over_pad(self, uav: int, position: Array) -> bool:
        away_m = math.dist(self._mission.pads[uav, :2].tolist(), position[:2].tolist())
        return away_m <= _PAD_RADIUS_M + self._mission.margin_m

    def cost_j_m(self, east: float, north: float) -> float:
        """Of a metre in this direction. With no dock, or over land, all ways count as upwind."""
        if self._mission.landscape is not None:  # A zone may have been added in flight.
            return self._cruise_j_m
        bearing = round(math.atan2(north, east) / math.tau * _BEARINGS)
        return self._by_bearing_j_m[bearing % _BEARINGS]

    def landing_j(self, position: Array) -> float:
        """The least energy with which a UAV can still land where it is."""
        return self._landing_j(self._mission.height_at(position.tolist()))

    def _landing_j(self, height_m: float) -> float:
        return max(height_m, 0.0) * self._descent_j_m + _REACTION_SLOTS * self._slot_j

    def return_j(self, uav: int, position: Array, reserve_share: float = 1.0) -> float:
        """The energy at which a UAV must leave, with this share of the scenario's reserve."""
        mission = self._mission
        pad, here = mission.pads[uav].tolist(), position.tolist()
        east, north = pad[0] - here[0], pad[1] - here[1]
        away_m = self.distance_m(uav, position) if mission.landscape else math.hypot(east, north)
        needed_j = away_m * self.cost_j_m(east, north) + self._landing_j(mission.height_at(here))
        return needed_j + reserve_share * max(needed_j * self._reserve, self._meeting_j)

    def leave_j(self, uav: int, position: Array, reserve_share: float = 1.0) -> float:
        """The same, with this share of the dock's reserve too."""
        return self.return_j(uav, position, reserve_share) + reserve_share * self.kept_j

    def distance_m(self, uav: int, position: Array) -> float:
        """To its home, as the straight and level flight that takes as much energy."""
        mission = self._mission
        if mission.landscape is None:
            return math.dist(mission.pads[uav, :2], position[:2])
        full_speed_m, slow_s, ascent_m = delays(mission, self.way(uav, position), self._upwind_mps)
        extra_j = slow_s * self._worst_w + ascent_m * weight_n(mission.scenario.propulsion)
        return float(full_speed_m + extra_j / self._cruise_j_m)

    def range_m(self, altitude_m: Array, energy_j: Array) -> Array:
        """How far from home UAVs may be, and still have a few slots before they must leave."""
        usable_j = np.minimum(energy_j / (1 + self._reserve), energy_j - self._meeting_j)
        landing_j = altitude_m * self._descent_j_m + 2 * _REACTION_SLOTS * self._slot_j
        return (usable_j - landing_j) / self._cruise_j_m

    def velocity(self, uav: int, position: Array, points: Array, columns: Array) -> Array:
        """A step toward home that keeps clear of others, and turns right where they block it."""
        cell = limits(self._mission, position[None], points, columns)
        return cell.give_way(self.heading(uav, position)[None])[0]
