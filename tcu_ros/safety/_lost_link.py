"""The lost-link procedure on board: hold, and then follow the planned itinerary home."""

from __future__ import annotations

import math

from tcu_ros.guidance.steering import toward
from tcu_ros.messages import Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.safety._departure import unaided_plan
from tcu_ros.safety._itinerary import Itinerary, ReturnPlan, plans_in
from tcu_ros.safety._return_planner import return_planner
from tcu_ros.safety.airspace import approach
from tcu_ros.scenario.mission import Mission

_STALE_STEPS = 8  # Further than this from where a schedule left it, it has been flown since.
_ROUNDING = 1e-6


class LostLink:
    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav = mission, uav
        self._schedule: Schedule | None = None
        self._itinerary: Itinerary | None = None
        self._known: ReturnPlan | None = None
        self._zero_s = 0.0
        """When slot 0 began, by the clock on board."""
        self._leave_slot = math.inf
        self.has_arrived = False

    def hear(self, schedule: Schedule, now_s: float) -> None:
        """Take the schedule of the slot that begins now, unless it was made without this UAV.

        One that starts again while the ground station has it as lost takes up that forecast.
        """
        if not schedule.silent_s[self._uav] or self._schedule is None:
            self._schedule, self._itinerary, self._known = schedule, None, None
            self._zero_s = now_s - schedule.slot * self._mission.slot_s

    def cancel(self) -> None:
        """It has a command again."""
        self._itinerary, self.has_arrived = None, False

    def prepare(self) -> None:
        """Plan from the last schedule now, as the ground station does, before the map changes."""
        if self._known is None and (schedule := self._schedule) is not None:
            known = (each for each in plans_in(schedule) if each.uav == self._uav)
            self._known = next(known, None) or return_planner(self._mission, schedule).plan(
                self._uav
            )

    def velocity(
        self, position: Array, energy_j: float, now_s: float, is_spent: bool
    ) -> Array | None:
        """None while it should hold. One whose energy `is_spent` sooner than planned leaves now."""
        mission = self._mission
        slot = (now_s - self._zero_s) / mission.slot_s + _ROUNDING
        if (itinerary := self._itinerary) is None:
            itinerary = self._itinerary = self._planned(position, energy_j, math.floor(slot))
            self._leave_slot = max(itinerary.plan.leave_slot, slot - _ROUNDING)
        if is_spent:
            self._leave_slot = min(self._leave_slot, slot - _ROUNDING)
        if slot < self._leave_slot:
            return None
        steps = slot - self._leave_slot
        self.has_arrived = steps >= len(itinerary.points) - 1
        due, ahead = itinerary.at(steps - _ROUNDING), itinerary.at(steps - _ROUNDING + 1)
        if itinerary.only_descends:
            due = ahead = position
        if math.dist(due, position) > itinerary.radius_m + mission.margin_m + 1.0:
            return toward(mission, position[None], ahead[None])[0]
        return (ahead - due) / mission.slot_s + approach(mission, due - position)

    def _planned(self, position: Array, energy_j: float, slot: int) -> Itinerary:
        self.prepare()
        mission, uav, plan = self._mission, self._uav, self._known
        step_m = mission.scenario.swarm.max_speed_mps * mission.slot_s + mission.margin_m
        if plan is None or math.dist(plan.hold[:2], position[:2]) > _STALE_STEPS * step_m:
            plan = unaided_plan(mission, uav, slot, position, energy_j)
        return Itinerary(mission, plan)
