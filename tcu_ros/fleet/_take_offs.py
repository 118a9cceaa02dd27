"""Clear the UAVs on their stands for take-off, one at a time."""

from __future__ import annotations

from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._traffic import Traffic
from tcu_ros.messages import UavState

_START_S = 120.0  # One that has not left the ground by then holds up the others no longer.
_SETTLING = 5  # Time constants, in which a climb eases into its top.


class TakeOffs:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._mission, self._traffic = fleet, fleet.mission, Traffic(fleet)

    def is_one_starting(self) -> bool:
        """A real vehicle is unavailable while it arms. The next must not take its turn."""
        starting = self._fleet.those(UavState.UNAVAILABLE)
        return any(each.starting_s is not None and each.starting_s < _START_S for each in starting)

    def launch(self, ready: list[UavRecord]) -> int | None:
        """The one that takes off, once its column is clear. Until then, the swarm makes way."""
        scenario = self._mission.scenario
        asking = scenario.swarm.autopilots if scenario.dock.relaunch == "operator" else ()
        above = {each.uav: self._traffic.in_column(each, self._column_s(each)) for each in ready}
        record = min(ready, key=lambda each: (each.uav in asking, above[each.uav] is not None))
        for other in ready:
            other.wait_for("its turn to take off")
        self._fleet.make_way_for_take_off(record.uav)
        if above[record.uav] is not None:
            record.wait_for(f"uav{above[record.uav]} to leave its way up")
            return None
        record.clear_for_take_off()
        record.wait_for("the operator to engage it" if record.uav in asking else "its motors")
        return record.uav

    def _column_s(self, record: UavRecord) -> float:
        """For how long it cannot give way: on its climb, and back down if it is lost at the top."""
        mission, swarm = self._mission, self._mission.scenario.swarm
        start_m = float(mission.height_m(mission.starts[record.uav]))
        top_m = max(start_m, swarm.min_altitude_m + mission.margin_m)
        response_s = mission.slot_s + mission.margin_m / swarm.max_speed_mps
        climb_s = top_m / mission.scenario.safety.climb_speed_mps + _SETTLING * response_s
        return climb_s + top_m / mission.scenario.safety.descent_speed_mps
