"""With no dock: the UAVs that wait on their stands, and fly again on what their batteries have."""

from __future__ import annotations

from collections.abc import Container

from tcu_ros.fleet._grounding import WAITS
from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._take_offs import TakeOffs
from tcu_ros.fleet.dock import is_on_stand
from tcu_ros.messages import FusionStatus, Mode, Schedule, UavState
from tcu_ros.model.energy import worst_power
from tcu_ros.safety.homing import Homing

_LEAST_SERVICE_S = 30.0  # No sortie is flown for less.
_ON_THE_STAND = (Mode.STAND_BY, Mode.TAKE_OFF)


class Stands:
    """It takes the place of a `Dock`."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._mission, self._take_offs = fleet, fleet.mission, TakeOffs(fleet)
        self.modes: dict[int, Mode] = {}
        """Of those that will fly again."""

    def restore(self, schedule: Schedule) -> None:
        self.modes = {u: Mode(m) for u, m in enumerate(schedule.mode) if m in _ON_THE_STAND}

    def advance(self, status: FusionStatus, heard: Container[int], held: Container[int]) -> None:
        """Call it once a slot, after the fleet has the reports. None of `held` takes off."""
        parked = [each for each in self._fleet.those(UavState.LANDED) if self._will_fly(each)]
        self.modes = {each.uav: Mode.STAND_BY for each in parked}
        self._fleet.make_way_for_take_off(None)
        for record in parked:
            record.mark_ready()
        ready = [each for each in parked if each.uav in heard and each.uav not in held]
        may_start = ready and not self._take_offs.is_one_starting()
        if may_start and (uav := self._take_offs.launch(ready)) is not None:
            self.modes[uav] = Mode.TAKE_OFF

    def _will_fly(self, record: UavRecord) -> bool:
        mission, uav, scenario = self._mission, record.uav, self._mission.scenario
        has_waited = uav in self.modes or scenario.operations.hours or scenario.mission.start
        if not (record.recalled in WAITS or (has_waited and not record.recalled)):
            return False
        climb_s = float(mission.height_m(mission.starts[uav])) / scenario.safety.climb_speed_mps
        power_w = worst_power(scenario.propulsion, scenario.swarm.max_speed_mps)
        needed_j = Homing(mission).return_j(uav, mission.starts[uav])
        needed_j += (climb_s + _LEAST_SERVICE_S) * power_w
        return record.usable_j > needed_j and is_on_stand(mission, uav, record.position)
