"""Bring the UAVs down and keep them there: by order, outside the hours, or in a wind."""

from __future__ import annotations

import math
from collections.abc import Container, Sequence

from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._returns import Returns
from tcu_ros.fleet._state import FleetState
from tcu_ros.messages import FusionStatus, Recall, UavState
from tcu_ros.model.energy import propulsion_power
from tcu_ros.orders import Order, OrderKind
from tcu_ros.scenario._operations import DAYLIGHT, Hours, given_start_s
from tcu_ros.scenario.mission import Mission

WAITS = {
    Recall.WAIT: "the operator to resume it",
    Recall.HOURS: "the operating hours",
    Recall.WIND: "the wind to drop",
}
"""The recalls after which a UAV flies again, and what it waits for."""
_SPARE_S = 30.0  # Beyond the way home and its reserve, for a queue over the stands.
_LEAST_SERVICE_S = 60.0


def least_sortie_s(mission: Mission) -> float:
    """No UAV takes off with less of the hours left."""
    return 2 * mission.rotation.transit_s + _LEAST_SERVICE_S + _SPARE_S + 6 * mission.slot_s


def starts_outside_the_hours(mission: Mission) -> bool:
    left_s = Hours(mission.scenario).left_s(mission.start_s) if mission.start_s else math.inf
    return left_s < math.inf and left_s < least_sortie_s(mission)


class Grounding:
    """It keeps no state: the orders in force and the status's time decide."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._mission, self._returns = fleet, fleet.mission, Returns(fleet)
        scenario = fleet.mission.scenario
        self._hours = Hours(scenario)
        # A way home is costed at this power or more, so its energy bounds its time.
        self._power_w = float(propulsion_power(scenario.propulsion, scenario.swarm.max_speed_mps))
        self.reason, self.resumes_s = "", 0.0
        """Why the hours or the wind keep the swarm down, and until when if that is known."""
        self.closes_s = 0.0
        """When the present hours end; 0 outside them, or with none."""
        self.most_j = math.inf
        """What a UAV can use before the hours end."""

    def advance(
        self, status: FusionStatus, orders: Sequence[Order], landed: Container[int]
    ) -> set[int]:
        """Turn home those who must come down. Returns them, and those who must stay down."""
        left_s, is_windy = self.assess(status, orders)
        grounded = set()
        for record in self._fleet.records:
            if record.uav in landed:
                cause = Recall.WAIT
            elif is_windy:
                cause = Recall.WIND
            elif left_s < math.inf and self._is_too_late(record, left_s):
                cause = Recall.HOURS
            else:
                continue
            grounded.add(record.uav)
            if record.state != UavState.LANDED or not status.slot:
                record.ground(cause)
            if record.state == UavState.LANDED and record.recalled in (Recall.NONE, *WAITS):
                record.wait_for(WAITS[cause])
        return grounded

    def assess(self, status: FusionStatus, orders: Sequence[Order]) -> tuple[float, bool]:
        """What is left of the hours, and whether the wind forbids flight."""
        left_s = self._hours.left_s(status.time_s) if status.time_s else math.inf
        self.most_j = (left_s - _SPARE_S) * self._power_w
        self.closes_s = status.time_s + left_s if 0 < left_s < math.inf else 0.0
        self.reason, self.resumes_s = windy = self._wind(status, orders)
        if not left_s:
            scenario = self._mission.scenario
            hours = scenario.operations.hours
            self.reason = "it is dark" if hours == DAYLIGHT else f"it is outside the hours {hours}"
            if status.time_s < (given_start_s(scenario) or 0.0):
                self.reason = "it is before the mission's start"
            self.resumes_s = max(self._hours.span(status.time_s)[0], self.resumes_s)
        return left_s, bool(windy[0])

    def _is_too_late(self, record: UavRecord, left_s: float) -> bool:
        if record.state == UavState.LANDED:
            return left_s < least_sortie_s(self._mission)
        if record.usable_j < self.most_j:
            return False
        return record.return_j + self._returns.delay_j(record) >= self.most_j

    def _wind(self, status: FusionStatus, orders: Sequence[Order]) -> tuple[str, float]:
        settings = self._mission.scenario.operations
        reports = [each for each in orders if each.kind == OrderKind.REPORT_WIND]
        if not reports or reports[0].wind_mps <= (limit_mps := settings.max_wind_mps or math.inf):
            return "", 0.0
        over = f"{reports[0].wind_mps:g} m/s, over the limit of {limit_mps:g} m/s"
        if len(reports) == 1:
            return f"the wind is {over}", 0.0
        calm = reports[1]
        calm_s = status.time_s - calm.time_s or (status.slot - calm.slot) * self._mission.slot_s
        if calm_s >= settings.calm_s:
            return "", 0.0
        return f"the wind was {over}", calm.time_s and calm.time_s + settings.calm_s
