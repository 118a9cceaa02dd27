"""The timed flight that takes a UAV home when it has lost its link.

The UAV follows these very points, so the ground station's forecast of it is the same object.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np

from tcu_ros.guidance.steering import at_height, on_map, toward
from tcu_ros.messages import Schedule
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.dynamics import stray_m
from tcu_ros.model.energy import in_wind
from tcu_ros.safety._regions import Regions
from tcu_ros.safety.airspace import limits
from tcu_ros.scenario.mission import Mission

Point = tuple[float, float, float]
_CRUISE_SHARE = 0.9  # Of its best speed. The rest makes up for what lag and gusts have cost.
_CRAWL_SHARE = 0.7  # Of what the land allows, which is less a little off the track.
_GUST_SIGMAS = 4.0  # Beyond the three of the tracking margin: trimming a gust doubles its effect.
_TRIM_S = 10.0  # By then a UAV has learnt the steady wind.
_THERE_M = 1e-3
_TOUCHDOWN_SLOTS = 2
_PASSING = np.array([True])


class ReturnPlan(NamedTuple):
    """Hold at a point, and from a set slot fly home by another. See `return_uav` in Schedule."""

    uav: int
    hold_slot: int
    leave_slot: int
    hold: Point
    via: Point
    """On the ground for one that only goes down, and may be anywhere in the column over it."""


def plans_in(schedule: Schedule) -> list[ReturnPlan]:
    numbers = schedule.return_uav, schedule.return_hold_slot, schedule.return_leave_slot
    holds, vias = (
        p.reshape(-1, 3).tolist() for p in (schedule.return_hold_m, schedule.return_via_m)
    )
    rows = zip(*map(np.ndarray.tolist, numbers), map(tuple, holds), map(tuple, vias), strict=True)
    return [ReturnPlan(*row) for row in rows]


def as_fields(plans: list[ReturnPlan]) -> dict[str, Array]:
    """The fields of a Schedule from which `plans_in` reads them."""
    names = "uav", "hold_slot", "leave_slot", "hold_m", "via_m"
    columns = zip(names, zip(*plans, strict=True), strict=False)
    return {f"return_{name}": np.ravel(column) for name, column in columns}


def tracking_error_m(mission: Mission, uav: int, slot: int) -> float:
    """How far from its itinerary a UAV may be, if it began to follow one in this slot."""
    if uav in mission.scenario.swarm.autopilots:
        return mission.margin_m
    if slot <= 1:  # It began at rest, so it has not been turned round.
        again_m = step_error_m(mission) - _stray_m(mission, mission.slot_s)
        return emulated_error_m(mission, knows_the_wind=False) - again_m
    return emulated_error_m(mission, (slot - 1) * mission.slot_s > _TRIM_S)


def emulated_error_m(mission: Mission, knows_the_wind: bool = True) -> float:
    airframe, slot_s = mission.scenario.airframe, mission.slot_s
    more_m = (_GUST_SIGMAS * airframe.gust_mps - math.hypot(*airframe.wind_mps)) * slot_s
    return step_error_m(mission) + (more_m if knows_the_wind else max(more_m, 0.0))


def step_error_m(mission: Mission, turn_mps: float = math.inf) -> float:
    """How far from its command one step can end, if that command differs by `turn_mps` from the
    one before. An airframe that is turned right round lags by twice its braking distance."""
    airframe, speed_mps = mission.scenario.airframe, mission.scenario.swarm.max_speed_mps
    again_m = _stray_m(mission, 0.0)
    if airframe.lag_s and airframe.max_acceleration_mps2 is None:
        to_come = math.exp(-mission.slot_s / airframe.lag_s)
        change_mps = min(turn_mps + 2 * speed_mps * to_come, 2 * speed_mps)
        again_m = max(change_mps * (1 - to_come) - speed_mps, 0.0) * airframe.lag_s
    return _stray_m(mission, mission.slot_s) + again_m


def _stray_m(mission: Mission, duration_s: float) -> float:
    return stray_m(mission.scenario.airframe, mission.scenario.swarm.max_speed_mps, duration_s)


@dataclass(frozen=True, eq=False)
class Itinerary:
    """Where a plan has its UAV in each slot, until it is on the ground."""

    mission: Mission
    plan: ReturnPlan

    @cached_property
    def points(self) -> Array:
        """Its position at the start of each slot from `leave_slot`, up to above its stand."""
        return flown(self.mission, self.plan.uav, self.plan.hold, self.plan.via)

    @cached_property
    def only_descends(self) -> bool:
        return _is_on_the_ground(self.mission, self.plan.via)

    @cached_property
    def radius_m(self) -> float:
        slot = 0 if self.only_descends else self.plan.hold_slot  # It may never have flown before.
        return tracking_error_m(self.mission, self.plan.uav, slot)

    @cached_property
    def late_slots(self) -> int:
        """How far behind it may fall: off its track, the land can slow it down."""
        return int(self.mission.landscape is not None and self.radius_m > 0)

    @cached_property
    def down_slot(self) -> int:
        """The first in which it has surely landed."""
        mission = self.mission
        fall_m = mission.scenario.safety.descent_speed_mps * mission.slot_s
        descent = math.ceil((float(mission.height_m(self.points[-1])) + self.radius_m) / fall_m)
        slack = _TOUCHDOWN_SLOTS + self.late_slots
        return self.plan.leave_slot + len(self.points) - 1 + descent + slack

    def is_down(self, slot: int) -> bool:
        return slot > self.plan.leave_slot and slot >= self.down_slot

    def regions(self, slots: Array) -> Regions:
        """One for each of these slots: its holding point, a step, or the column of its landing."""
        steps = slots - self.plan.leave_slot
        points = self.points if steps.max(initial=-1) >= 0 else np.array([self.plan.hold])
        last = len(points) - 1
        starts, ends = points[steps.clip(0, last)], points[(steps + 1).clip(0, last)]
        in_column = (steps >= last) | self.only_descends
        ends[in_column, 2] = float(self.mission.ground_m(points[-1]))
        return Regions.between(starts, ends, self.radius_m)

    def at(self, steps: float) -> Array:
        """Its position this many slots after it has left."""
        whole = min(max(math.floor(steps), 0), len(self.points) - 1)
        start, end = self.points[whole], self.points[min(whole + 1, len(self.points) - 1)]
        return start + (end - start) * min(steps - whole, 1.0)


def flown(mission: Mission, uav: int, hold: Point, via: Point) -> Array:
    """(M, 3) the positions, a slot apart, of a flight from `hold` by `via` to above the stand.

    It is cut off where no battery would last, as when the land lets no step through.
    """
    return _flown(mission, mission.world.version, uav, hold, via)


@lru_cache(maxsize=256)
def _flown(mission: Mission, _version: int, uav: int, hold: Point, via: Point) -> Array:
    pad, points = mission.pads[uav], [np.array(hold)]
    if _is_on_the_ground(mission, via):
        return np.array(points)
    above = at_height(mission, on_map(pad[None]), float(mission.height_m(np.array(via))))[0]
    most = math.ceil(2 * mission.rotation.sortie_s / mission.slot_s)
    for target, axes in ((np.array(via), 3 if via[:2] == hold[:2] else 2), (above, 2)):
        while math.dist(points[-1][:axes], target[:axes]) > _THERE_M and len(points) < most:
            step = _velocity(mission, points[-1], target) * mission.slot_s
            if norm(step[:axes]) < _THERE_M:
                break
            points.append(points[-1] + step)
    return np.array(points)


def _is_on_the_ground(mission: Mission, point: Point) -> bool:
    return mission.height_at(list(point)) < _THERE_M


def _velocity(mission: Mission, position: Array, target: Array) -> Array:
    scenario, slot_s = mission.scenario, mission.slot_s
    velocity = toward(mission, position[None], target[None], _PASSING)[0]
    level = complex(*velocity[:2])
    if abs(level) * slot_s < _THERE_M:
        velocity[2] *= 1 + mission.margin_m / scenario.swarm.max_speed_mps / slot_s
    velocity[2] = min(velocity[2], scenario.safety.climb_speed_mps)
    velocity[2] = max(velocity[2], -scenario.safety.descent_speed_mps)
    is_ideal = not mission.margin_m
    if level and not is_ideal:
        wind = complex(*scenario.airframe.wind_mps[:2]) * abs(level) / level
        speed_mps = scenario.swarm.max_speed_mps
        best_mps = float(in_wind(scenario.propulsion, speed_mps, wind.real, wind.imag)[0])
        velocity *= min(_CRUISE_SHARE * best_mps / float(norm(velocity)), 1.0)
    if mission.landscape is None:
        return velocity
    allowed = limits(mission, position[None]).confine_on_course(velocity)
    is_slowed = norm(allowed[:2]) < _CRUISE_SHARE * norm(velocity[:2])
    return allowed * (_CRAWL_SHARE if is_slowed and not is_ideal else 1.0)
