"""How a mission ends, and the take-offs and departures that lead there."""

from __future__ import annotations

import math
from enum import StrEnum

from tcu_ros.fleet.dock import is_on_stand
from tcu_ros.messages import Mode, Recall, Schedule, UavState
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

_DOWN = (UavState.LANDING, UavState.LANDED)
_NOT_OURS = (UavState.SILENT, UavState.UNAVAILABLE)


class Ending(StrEnum):
    COMPLETED = "completed"
    BATTERY = "battery"
    RETURNED = "returned"
    STRANDED = "stranded"
    INTERRUPTED = "interrupted"
    FAILED = "failed"


def is_last(mission: Mission, schedule: Schedule) -> bool:
    """Whether the mission ends with this slot: time is up, or all that still report have landed,
    and none of them at a dock that will fly it again."""
    states = set(schedule.state.tolist()) - {UavState.SILENT}
    is_down = states == {UavState.LANDED} and max(schedule.mode.tolist()) < Mode.STAND_BY
    return schedule.slot + 1 >= mission.slots or is_down


class Sorties:
    """Follows each UAV from take-off to landing. One that starts in the air has taken off once."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._known = [UavState.LANDED] * mission.uavs
        """Each UAV's last state that said where it was going."""
        self._states = [UavState.SILENT] * mission.uavs
        self._last_was_low = False
        self._guided = [False] * mission.uavs
        """Whether each was heard and took commands, when it was last seen to fly."""
        self.take_offs = 0
        self.low_battery_returns = 0

    def add(self, schedule: Schedule) -> None:
        states = schedule.state.tolist()
        for uav in [uav for uav, state in enumerate(states) if state != self._states[uav]]:
            before, now = self._known[uav], UavState(states[uav])
            if now not in _DOWN:
                self._guided[uav] = now not in _NOT_OURS
            elif not schedule.slot:
                self._guided[uav] = now == UavState.LANDING
            if now in _NOT_OURS:
                continue
            self._known[uav] = now
            takes_off = before == UavState.LANDED and now != UavState.LANDED
            self.take_offs += takes_off
            if now != UavState.ACTIVE and (takes_off or before == UavState.ACTIVE):
                needed_j = Homing(self._mission).return_j(uav, schedule.position_m[uav])
                usable_j = schedule.energy_j[uav] - schedule.overhead_j[uav]
                self._last_was_low = bool(
                    usable_j <= needed_j or schedule.recall[uav] == Recall.LOW_BATTERY
                )
                self.low_battery_returns += self._last_was_low
        self._states = states

    def unreturned(self, schedule: Schedule) -> list[int]:
        """The UAVs that were guided to the last, and have fallen or come down off their stands."""
        landed = [uav for uav, state in enumerate(schedule.state.tolist()) if state in _DOWN]
        return [
            uav
            for uav in landed
            if self._guided[uav]
            and not (
                schedule.energy_j[uav] > 0
                and is_on_stand(self._mission, uav, schedule.position_m[uav])
            )
        ]

    def ending(self, schedule: Schedule) -> tuple[Ending, str] | None:
        """How the mission ends with this schedule, and why if that is early; None if it goes on."""
        if not is_last(self._mission, schedule):
            return None
        if schedule.slot + 1 >= self._mission.slots:
            return Ending.COMPLETED, ""
        if uavs := self.unreturned(schedule):
            return Ending.STRANDED, "; ".join(self._fate(uav, schedule) for uav in uavs)
        if self._last_was_low:
            return Ending.BATTERY, "the batteries ran low"
        if Recall.ORDER in schedule.recall:
            return Ending.RETURNED, "the swarm was sent home"
        return Ending.RETURNED, "no UAV that is heard can fly again"

    def _fate(self, uav: int, schedule: Schedule) -> str:
        away_m = math.dist(schedule.position_m[uav, :2], self._mission.pads[uav, :2])
        verb = "landed" if schedule.energy_j[uav] > 0 else "fell"
        return f"uav{uav} {verb} {away_m:,.0f} m from its stand"
