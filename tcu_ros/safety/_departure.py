"""What the battery and the hours allow a UAV once it has lost its link."""

from __future__ import annotations

import math
from functools import cached_property, lru_cache

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.energy import propulsion_power, weight_n, worst_power
from tcu_ros.safety._itinerary import Point, ReturnPlan, flown
from tcu_ros.safety._regions import NOWHERE
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

OWN_RESERVE_SHARE = 0.5  # The scheduler acts first, at the whole reserve: it sees the others.
_OVER_STAND_M = 1.0
_POWER_DOUBT = 1.01


class Departure:
    """One UAV as it loses its link: where it will hold, and for how long it can."""

    def __init__(self, mission: Mission, uav: int, slot: int, hold: Array, energy_j: float) -> None:
        self._mission, self._homing = mission, Homing(mission)
        self.uav, self.slot, self.energy_j = uav, slot, energy_j
        self.hold: Point = tuple(hold.tolist())
        self.via = self.hold
        self.route = NOWHERE
        self.is_homeward = self.is_landing = False
        self.left_s = math.inf
        """Of the operating hours, from `slot` on."""

    def keep_to_its_column(self) -> None:
        """For one on its way up from its stand, or perhaps still on it."""
        east, north, ground_m = self.via = tuple(self._mission.pads[self.uav].tolist())
        self.hold = east, north, max(self.hold[2], ground_m, self._mission.starts.item(self.uav, 2))

    def plan(self, leave_slot: int, via: Point | None = None) -> ReturnPlan:
        return ReturnPlan(self.uav, self.slot, leave_slot, self.hold, via or self.via)

    def last_slot(self, needed_j: float = 0.0) -> int:
        """The last in which it can leave with so much energy, before its own failsafe acts, and in
        time to be down when the hours end. The energy of a return, at a hover's power, bounds its
        time."""
        mission, airframe = self._mission, self._mission.scenario.airframe
        wind_mps, gusts_mps = math.hypot(*airframe.wind_mps), 2 * airframe.gust_mps
        airspeeds_mps = np.array([max(wind_mps - gusts_mps, 0.0), wind_mps + gusts_mps])
        hold_w = float(propulsion_power(mission.scenario.propulsion, airspeeds_mps).max())
        spare_j = min(self.energy_j, self.left_s * hold_w) - max(needed_j, self._failsafe_j)
        return self.slot + math.floor(spare_j / (hold_w * _POWER_DOUBT * mission.slot_s)) - 1

    @cached_property
    def _failsafe_j(self) -> float:
        return self._homing.leave_j(self.uav, np.array(self.hold), OWN_RESERVE_SHARE)

    def needed_j(self, via: Point) -> tuple[float, float]:
        """To fly home by this point and land: the bare least, and that with its own reserve."""
        mission, scenario = self._mission, self._mission.scenario
        points = flown(mission, self.uav, self.hold, via)
        ascent_m = float(np.diff(points[:, 2]).clip(0.0).sum())
        flight_j = (len(points) - 1) * mission.slot_s * worst_w(mission)
        least_j = flight_j + ascent_m * weight_n(scenario.propulsion)
        least_j += self._homing.landing_j(points[-1])
        if not self._homing.is_over_pad(self.uav, points[-1]) and via != self.via:
            least_j = math.inf
        return least_j, least_j + OWN_RESERVE_SHARE * self._homing.kept_j

    def unaided(self) -> ReturnPlan:
        """The plan of one that knows of no other UAV."""
        return self.plan(max(self.last_slot(self.needed_j(self.via)[1]), self.slot))


def unaided_plan(
    mission: Mission, uav: int, slot: int, position: Array, energy_j: float
) -> ReturnPlan:
    """For a UAV that has heard no schedule where it is now."""
    departure = Departure(mission, uav, slot, position, energy_j)
    if math.dist(position[:2], mission.pads[uav, :2]) < _OVER_STAND_M:
        departure.keep_to_its_column()
    return departure.unaided()


@lru_cache(maxsize=2)
def worst_w(mission: Mission) -> float:
    speed_mps = mission.scenario.swarm.max_speed_mps
    return worst_power(mission.scenario.propulsion, speed_mps) + mission.radio.max_relay_power_w
