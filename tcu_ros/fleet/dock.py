"""The dock: who is called home, who has a pad, and who takes off.

Each UAV lands on a stand of its own, so none ever waits in the air. The pads limit how many are
turned round at once. Sorties are spaced by the batteries' charge, which is as good as a clock. So
the pads' countdowns are the dock's whole state, and each schedule carries them.
"""

from __future__ import annotations

import math
from collections.abc import Container

import numpy as np

from tcu_ros.fleet.demand import Demand
from tcu_ros.fleet.roster import Roster
from tcu_ros.messages import FusionStatus, Mode, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

READY_CHARGE = 0.9
# As shares of the headway. The second is the smaller, or ordinary scatter would cut sorties short.
_TAKE_OFF_SPACING, _LANDING_SPACING = 0.95, 0.8
_LAST_SHARE = 0.03  # Of a sortie: too little to go out again for.
_FLYING = (UavState.ACTIVE, UavState.TAKING_OFF, UavState.FERRYING)
_NOTICE_SLOTS = 3  # The dock calls this long before the failsafe would, even with no reserve.


def starts_on_the_ground(mission: Mission, uav: int) -> bool:
    """Whether the spacing of the landings, or the demand, leaves this UAV no first sortie."""
    dock, rotation = mission.scenario.dock, mission.rotation
    if not dock.pads or not uav:
        return False
    if dock.max_age_s is not None and uav >= Demand(mission).steady_uavs:
        return True
    sortie_s = rotation.sortie_s - uav * _LANDING_SPACING * rotation.headway_s(mission.uavs)
    return sortie_s < 2 * rotation.transit_s


def is_on_stand(mission: Mission, uav: int, position: Array) -> bool:
    near_m = mission.scenario.safety.separation_m / 2 + mission.margin_m
    return math.dist(position[:2], mission.pads[uav, :2]) <= near_m


def stranded(mission: Mission, schedule: Schedule) -> int:
    """How many have landed whole, but away from the dock."""
    landed = np.flatnonzero((schedule.state == UavState.LANDED) & (schedule.energy_j > 0))
    away = [not is_on_stand(mission, uav, schedule.position_m[uav]) for uav in landed.tolist()]
    return sum(away) if mission.scenario.dock.pads else 0


class Dock:
    def __init__(self, mission: Mission, roster: Roster) -> None:
        self._mission, self._roster, self._homing = mission, roster, Homing(mission)
        self._settings, self._rotation = mission.scenario.dock, mission.rotation
        self._demand = None if self._settings.max_age_s is None else Demand(mission)
        self._battery_j = mission.scenario.swarm.battery_j
        notice_j = _NOTICE_SLOTS * mission.slot_s * self._rotation.power_w
        self._floor_j = max(self._homing.kept_j, notice_j)
        self._slot = 0
        self.turnaround_s = np.zeros(mission.uavs)
        """What is left of each UAV's turnaround; 0 off the pads."""
        self.spare_s = np.zeros(mission.uavs)
        """How long each UAV of the swarm may stay where it is, before it is called home."""
        self.modes: dict[int, Mode] = {}
        """Of those on their stands."""

    def restore(self, schedule: Schedule) -> None:
        if len(schedule.turnaround_s):
            self._slot, self.turnaround_s = schedule.slot, schedule.turnaround_s

    def advance(self, status: FusionStatus, heard: Container[int], held: Container[int]) -> None:
        """Call it once a slot, after the roster has the reports. None of `held` takes off."""
        roster, states = self._roster, self._roster.state.tolist()
        passed_s, self._slot = (status.slot - self._slot) * self._mission.slot_s, status.slot
        parked = [u for u, state in enumerate(states) if state == UavState.LANDED and self._has(u)]
        left_s, self.turnaround_s = self.turnaround_s - passed_s, np.zeros(len(states))
        for uav in parked:
            self.turnaround_s[uav] = left_s[uav] if left_s[uav] > 1e-9 else 0.0
            roster.welcome(uav)
        self.modes, roster.next_up = dict.fromkeys(parked, Mode.STAND_BY), None
        present = [uav for uav in parked if uav in heard]
        ready = [uav for uav in self._fill_pads(present) if uav not in held]

        fleet = len(present) + sum(s not in (UavState.SILENT, UavState.LANDED) for s in states)
        fleet = max(fleet, 1)
        headway_j = self._rotation.headway_s(fleet) * self._rotation.power_w
        aloft = self._call_home(status, states, _LANDING_SPACING * headway_j)
        # Where all of the fleet is up at times, a wait on the ground costs more than it evens out.
        is_spaced = not aloft or self._rotation.serving(fleet) > fleet - 1
        is_spaced = is_spaced or self._is_spent(aloft[0], _TAKE_OFF_SPACING * headway_j)
        may_launch = ready and is_spaced
        if may_launch and (self._demand is None or self._demand.wants_more(status, len(aloft))):
            self._launch(ready)

    def _has(self, uav: int) -> bool:
        """Whether a landed UAV can fly again: it is whole, at the dock, and not sent home."""
        roster = self._roster
        is_whole = roster.energy_j[uav] > 0 and uav not in roster.retired
        return bool(is_whole) and is_on_stand(self._mission, uav, roster.positions[uav])

    def _is_spent(self, uav: int, energy_j: float) -> bool:
        return self._usable_j()[uav] + self._roster.overhead_j[uav] <= self._battery_j - energy_j

    def _usable_j(self) -> list[float]:
        """By now, for a ferry that is out of contact."""
        roster = self._roster
        return (roster.usable_j - roster.strays.silent_s * self._rotation.power_w).tolist()

    def _fill_pads(self, present: list[int]) -> list[int]:
        """Give each free pad to a UAV that needs one, and return those that are ready to fly."""
        free, ready = self._settings.pads - np.count_nonzero(self.turnaround_s), []
        for uav in present:
            if not self.turnaround_s[uav]:
                if self._roster.energy_j[uav] >= READY_CHARGE * self._battery_j:
                    ready.append(uav)
                elif free > 0:
                    self.turnaround_s[uav], free = self._rotation.turnaround_s, free - 1
            if self.turnaround_s[uav]:
                self.modes[uav] = Mode.TURN_ROUND
        return ready

    def _call_home(self, status: FusionStatus, states: list[int], spacing_j: float) -> list[int]:
        """Each lands with its reserve, and a spacing before the next. Returns who stays up, the
        fullest first."""
        roster, usable_j = self._roster, self._usable_j()
        flying = [uav for uav, state in enumerate(states) if state in _FLYING]
        aloft, allowed_j = [], math.inf
        for uav in sorted(flying, key=lambda uav: -usable_j[uav]):
            allowed_j = min(usable_j[uav] - self._floor_j, allowed_j - spacing_j)
            spare_j = allowed_j - self._homing.return_j(uav, roster.positions[uav])
            self.spare_s[uav] = spare_j / self._rotation.power_w
            if (spare_j > 0 and not self._is_back(uav)) or states[uav] == UavState.FERRYING:
                aloft.append(uav)
            else:
                roster.call_home(uav)
        may_rest = aloft and aloft[-1] not in roster.errands
        if may_rest and self._demand and self._demand.wants_fewer(status, len(aloft)):
            roster.call_home(aloft.pop())
        return aloft

    def _is_back(self, uav: int) -> bool:
        """Whether it has come down over its stand by itself, at the end of its sortie."""
        mission, position = self._mission, self._roster.positions[uav]
        is_late = self.spare_s[uav] < _LAST_SHARE * self._rotation.sortie_s
        if not (is_late and is_on_stand(mission, uav, position)):
            return False
        above_m = float(mission.height_m(position)) - mission.scenario.swarm.min_altitude_m
        return above_m < 2 * mission.margin_m + mission.scenario.safety.separation_m / 2

    def _launch(self, ready: list[int]) -> None:
        """One takes off once its column is clear. Until then, the swarm makes way for it."""
        roster, real = self._roster, self._mission.scenario.swarm.autopilots
        asking = real if self._settings.relaunch == "operator" else ()
        uav = min(ready, key=lambda u: (u in asking, not roster.is_clear_below(u)))
        roster.next_up = uav
        if roster.is_clear_below(uav):
            self.modes[uav] = Mode.TAKE_OFF
