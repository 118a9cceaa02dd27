"""The dock: who is called home, who has a pad, and who takes off.

Each UAV lands on a stand of its own, so none ever waits in the air. The pads limit how many are
turned round at once. Sorties are spaced by the batteries' charge, which is as good as a clock. So
the dock has no state beyond the fleet's records.
"""

from __future__ import annotations

import math
from collections.abc import Container

import numpy as np

from tcu_ros.fleet._due_sendings import DueSendings
from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._returns import Returns
from tcu_ros.fleet._rounds import Rounds
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._take_offs import TakeOffs
from tcu_ros.fleet.demand import Demand
from tcu_ros.messages import FusionStatus, Mode, Recall, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

READY_CHARGE = 0.9
# As shares of the headway. The second is the smaller, or ordinary scatter would cut sorties short.
_TAKE_OFF_SPACING, _LANDING_SPACING = 0.95, 0.8
_LAST_SHARE = 0.03  # Of a sortie: too little to go out again for.
_FLYING = (UavState.ACTIVE, UavState.TAKING_OFF, UavState.FERRYING)
_OUT_OF_SERVICE = (UavState.SILENT, UavState.LANDED)
_NOTICE_SLOTS = 3  # The dock calls this long before the failsafe would, even with no reserve.


def starts_on_the_ground(mission: Mission, uav: int) -> bool:
    """Whether the spacing of the landings, or the demand, leaves this UAV no first sortie."""
    dock, rotation = mission.scenario.dock, mission.rotation
    if not dock.pads or not uav:
        return False
    if dock.rounds or (dock.max_age_s is not None and uav >= Demand(mission).steady_uavs):
        return True
    sortie_s = rotation.sortie_s - uav * _LANDING_SPACING * rotation.headway_s(mission.uavs)
    return sortie_s < 2 * rotation.transit_s


def is_on_stand(mission: Mission, uav: int, position: Array) -> bool:
    near_m = mission.scenario.safety.separation_m / 2 + mission.margin_m
    return math.dist(position.tolist()[:2], mission.pads[uav].tolist()[:2]) <= near_m


def stranded(mission: Mission, schedule: Schedule) -> int:
    """How many have landed whole, but away from the dock."""
    landed = np.flatnonzero((schedule.state == UavState.LANDED) & (schedule.energy_j > 0))
    away = [not is_on_stand(mission, uav, schedule.position_m[uav]) for uav in landed.tolist()]
    return sum(away) if mission.scenario.dock.pads else 0


class Dock:
    """Asks the fleet's records for the transitions that keep the rotation going."""

    def __init__(self, mission: Mission, roster: FleetState) -> None:
        self._mission, self._fleet, self._homing = mission, roster, Homing(mission)
        self._take_offs, self._returns = TakeOffs(roster), Returns(roster)
        self._settings, self._rotation = mission.scenario.dock, mission.rotation
        self.rounds = Rounds(mission) if self._settings.rounds else None
        self.demand: Demand | DueSendings | Rounds | None = self.rounds
        """What lets UAVs rest. With none, all fly as much as they can."""
        if self._settings.max_age_s is not None:
            self.demand = Demand(mission)
        self._battery_j = mission.scenario.swarm.battery_j
        notice_j = _NOTICE_SLOTS * mission.slot_s * self._rotation.power_w
        self._floor_j = max(self._homing.kept_j, notice_j)
        self.spare_s = np.zeros(mission.uavs)
        """How long each UAV of the swarm may stay where it is, before it is recalled."""
        self.modes: dict[int, Mode] = {}
        """Of those on their stands."""

    def advance(self, status: FusionStatus, heard: Container[int], held: Container[int]) -> None:
        """Call it once a slot, after the fleet has the reports. None of `held` takes off."""
        fleet = self._fleet
        parked = [each for each in fleet.those(UavState.LANDED) if self._can_fly_again(each)]
        for record in parked:
            record.mark_ready()
        self.modes = {each.uav: Mode.STAND_BY for each in parked}
        fleet.make_way_for_take_off(None)
        present = [each for each in parked if each.uav in heard]
        ready = [each for each in self._fill_pads(present, parked) if each.uav not in held]

        size = len(present) + sum(each.state not in _OUT_OF_SERVICE for each in fleet.records)
        size = max(size, 1)
        headway_j = self._rotation.headway_s(size) * self._rotation.power_w
        aloft = self._recall(status, _LANDING_SPACING * headway_j)
        # Where all of the fleet is up at times, a wait on the ground costs more than it evens out.
        is_spaced = not aloft or self._rotation.serving(size) > size - 1
        is_spaced = is_spaced or self._has_spent(aloft[0], _TAKE_OFF_SPACING * headway_j)
        is_spaced = is_spaced and not self._take_offs.is_one_starting()
        if not is_spaced:
            for record in ready:
                record.wait_for("its turn to take off")
        elif ready and (self.demand is None or self.demand.wants_more(status, len(aloft))):
            if (uav := self._take_offs.launch(ready)) is not None:
                self.modes[uav] = Mode.TAKE_OFF
        else:
            due = "sending" if isinstance(self.demand, DueSendings) else "tour"
            for record in ready:
                record.wait_for(f"a {due} to fall due")

    def _can_fly_again(self, record: UavRecord) -> bool:
        is_whole = record.energy_j > 0 and record.recalled != Recall.ORDER
        return is_whole and is_on_stand(self._mission, record.uav, record.position)

    def _has_spent(self, record: UavRecord, energy_j: float) -> bool:
        return self._usable_j(record) + record.overhead_j <= self._battery_j - energy_j

    def _usable_j(self, record: UavRecord) -> float:
        """By now, for a ferry that is out of contact."""
        return record.usable_j - record.silent_s * self._rotation.power_w

    def _fill_pads(self, present: list[UavRecord], parked: list[UavRecord]) -> list[UavRecord]:
        """Give each free pad to a UAV that needs one, and return those that are ready to fly."""
        free, ready = self._settings.pads - sum(each.turnaround_s > 0 for each in parked), []
        for record in present:
            if not record.turnaround_s:
                if record.energy_j >= READY_CHARGE * self._battery_j:
                    ready.append(record)
                elif free > 0:
                    record.start_turnaround(self._rotation.turnaround_s)
                    free -= 1
                else:
                    record.wait_for("a free pad")
            if record.turnaround_s:
                self.modes[record.uav] = Mode.TURN_ROUND
        return ready

    def _recall(self, status: FusionStatus, spacing_j: float) -> list[UavRecord]:
        """Each lands with its reserve, and a spacing before the next. Returns who stays up, the
        fullest first."""
        aloft, allowed_j = [], math.inf
        for record in sorted(self._fleet.those(*_FLYING), key=lambda each: -self._usable_j(each)):
            own_j = self._usable_j(record) - self._floor_j
            allowed_j = min(own_j, allowed_j - spacing_j)
            spare_j = min(allowed_j, own_j - self._returns.delay_j(record))
            spare_j -= record.return_j
            self.spare_s[record.uav] = spare_j / self._rotation.power_w
            if (spare_j > 0 and not self._is_back(record)) or record.route:
                aloft.append(record)
            else:
                record.recall(Recall.DOCK)
        may_rest = aloft and not aloft[-1].route
        if may_rest and self.demand and self.demand.wants_fewer(status, len(aloft)):
            aloft.pop().recall(Recall.DOCK)
        return aloft

    def _is_back(self, record: UavRecord) -> bool:
        """Whether it has come down over its stand by itself, at the end of its sortie."""
        mission, position = self._mission, record.position
        is_late = self.spare_s[record.uav] < _LAST_SHARE * self._rotation.sortie_s
        if not (is_late and is_on_stand(mission, record.uav, position)):
            return False
        above_m = float(mission.height_m(position)) - mission.scenario.swarm.min_altitude_m
        return above_m < 2 * mission.margin_m + mission.scenario.safety.separation_m / 2
