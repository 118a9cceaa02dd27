"""All that the ground station knows of one UAV, and the transitions that change it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from tcu_ros.fleet._autopilot import AutopilotTrack
from tcu_ros.fleet._forecast import Forecast
from tcu_ros.guidance.route import Errand
from tcu_ros.messages import Recall, UavReport, UavState
from tcu_ros.model.arrays import Array

_STEERABLE = (UavState.ACTIVE, UavState.TAKING_OFF, UavState.RETURNING, UavState.LANDING)
_LONG_WAIT_S = 30.0
SAVED = {
    "state": "state",
    "position": "position_m",
    "energy_j": "energy_j",
    "overhead_j": "overhead_j",
    "recalled": "recall",
    "turnaround_s": "turnaround_s",
    "silent_s": "silent_s",
}
"""Fields of the record, and the column of a Schedule that holds each as it is."""


@dataclass(eq=False)
class UavRecord:
    """Anybody may read the fields. Only the methods write them."""

    uav: int
    position: Array
    """The last that was believed."""
    energy_j: float
    autopilot: AutopilotTrack | None = None
    """None for an emulated UAV, which stops dead and has no failsafes but ours."""
    state: int = UavState.ACTIVE
    overhead_j: float = 0.0
    return_j: float = 0.0
    """What its way home needed at its last report, with `safety.return_reserve`."""
    recalled: int = Recall.NONE
    turnaround_s: float = 0.0
    """What is left of it; 0 off the pads."""
    silent_s: float = 0.0
    route: Errand | None = None
    """What is left of it, while it is ferrying."""
    forecast: Forecast | None = None
    """While it is in the air, and not heard."""
    is_cleared_to_land: bool = False
    starting_s: float | None = None
    """Since it was cleared for take-off, until it is heard to fly or to be still on its stand."""
    _waiting_for: str = ""
    _waited_for: str = ""
    """In the slot before."""
    _waited_s: float = 0.0

    @property
    def usable_j(self) -> float:
        """What its battery is worth to the propulsion model, by which all plans are costed."""
        return max(self.energy_j - self.overhead_j, 0.0)

    @property
    def waited_s(self) -> float:
        """Without a break, if it waits in this slot too."""
        return self._waited_s if self._waiting_for else 0.0

    @property
    def long_wait(self) -> str:
        """What it waits for, once that is worth saying."""
        is_long = self._waited_s >= _LONG_WAIT_S and self._waiting_for == self._waited_for
        return self._waiting_for if is_long else ""

    def pass_time(self, passed_s: float) -> None:
        self.silent_s += passed_s
        if self.starting_s is not None:
            self.starting_s += passed_s
        left_s = self.turnaround_s - passed_s
        self.turnaround_s = left_s if left_s > 1e-9 else 0.0
        self._waited_s = self._waited_s + passed_s if self._waiting_for else 0.0
        self._waited_for, self._waiting_for = self._waiting_for, ""

    def hear(self, report: UavReport, return_j: float) -> None:
        """Take a report, with the cost of the way home from there."""
        energy, state = report.energy, report.energy.state
        self.position, self.energy_j = report.position, energy.remaining_j
        self.overhead_j, self.silent_s, self.forecast = energy.overhead_j, 0.0, None
        self.return_j, is_low = return_j, energy.remaining_j - energy.overhead_j <= return_j
        if state != UavState.UNAVAILABLE:
            self.starting_s = None
        if state != UavState.LANDED:
            self.turnaround_s = 0.0
        if state != UavState.FERRYING:
            self.route = None
        elif self.route is None:  # Its route is no longer known, or kept clear.
            state = UavState.RETURNING
        else:
            self.route = self.route.rest(report.position, energy.waypoints_left)
        if state not in _STEERABLE:
            self.state = state
        elif state == UavState.LANDING or self.is_cleared_to_land:
            self.state, self.is_cleared_to_land = UavState.LANDING, True
        elif self.recalled or is_low or state == UavState.RETURNING:
            self.recall(Recall.LOW_BATTERY if is_low else Recall.ITSELF)
        else:
            self.state = state

    def lose(self, forecast: Forecast) -> None:
        """It is in the air and not heard. On a route that is as it should be, for a time."""
        self.forecast = forecast
        if self.route is None:
            self.state = UavState.SILENT

    def give_up_route(self) -> None:
        """It is overdue, and so lost at the route's end."""
        if self.route is not None:
            self.position, self.state, self.route = self.route.waypoints[-1], UavState.SILENT, None

    def start_route(self, route: Errand) -> None:
        self.state, self.route = UavState.FERRYING, route

    def recall(self, cause: Recall) -> None:
        """Turn it home in this very slot. The first cause stands."""
        self.state, self.route, self.recalled = UavState.RETURNING, None, self.recalled or cause

    def retire(self) -> None:
        """It turns home when it is next heard, and no dock flies it again."""
        self.recalled = Recall.ORDER

    def ground(self, cause: Recall) -> None:
        """It turns home now, or else when it can be steered, and waits on its stand."""
        self.recalled = self.recalled or cause
        if self.state in (UavState.ACTIVE, UavState.TAKING_OFF):
            self.recall(cause)

    def clear_to_land(self) -> None:
        self.is_cleared_to_land = True

    def mark_ready(self) -> None:
        """It is on its stand, and may fly again."""
        self.recalled, self.is_cleared_to_land = Recall.NONE, False

    def start_turnaround(self, duration_s: float) -> None:
        self.turnaround_s = duration_s

    def clear_for_take_off(self) -> None:
        self.starting_s = 0.0

    def remove(self) -> None:
        """It is out of the air for good, as an emulated UAV is when its mission ends."""
        self.state, self.route, self.forecast = UavState.LANDED, None, None
        self.starting_s = None

    def wait_for(self, what: str) -> None:
        """Call it in each slot of a wait."""
        self._waiting_for = what

    def restore(self, **saved: Any) -> None:
        vars(self).update(saved)
