"""Know a vehicle before flying it: read its parameters again and again, and judge them."""

from __future__ import annotations

import math
from dataclasses import replace

from tcu_ros.bridges.adapter import Adapter
from tcu_ros.bridges.parameters import REVIEWERS
from tcu_ros.bridges.parameters.review import Handling, Objection, Review, Reviewer
from tcu_ros.scenario.mission import Mission

_ROUND_S, _ROUND_NAMES = 0.25, 8  # ArduPilot queues 20 requests, and drops the rest.
_PATIENCE_S = 3.0  # With no new answer for so long, the stock values stand in for the rest.
_GIVE_UP_S = 60.0  # MAVROS warns of every name that it is asked for and does not have.
_SET_PERIOD_S = 1.0


class Inspection:
    """An adapter that names no `firmware` has nothing to read, and keeps the worst handling."""

    def __init__(self, mission: Mission, uav: int, adapter: Adapter) -> None:
        self._mission, self._uav, self._adapter = mission, uav, adapter
        self.handling: Handling = adapter.handling or Handling.unknown(mission)
        """What its parameters say, with the delay of its link."""
        self._own_lag_s, self._fitted = self.handling.lag_s, (False, False)
        self.refusals: list[Objection] = []
        self.warnings: list[Objection] = []
        self.changes: dict[str, Objection] = {}
        """What was asked to change, by parameter."""
        self._unread = ""
        self._judged: dict[str, float] | None = None
        self._asked_s: dict[str, float] = {}
        self._count = 0
        self._grew_s = math.inf
        self._read_at_s = self._set_at_s = -math.inf

    @property
    def is_complete(self) -> bool:
        return self._judged is not None or not self._adapter.reads_parameters

    def obstacle(self) -> str:
        """Why the vehicle may not be flown yet, if it may not."""
        if not self.is_complete:
            return f"no value yet for {self._unread or 'its parameters'}"
        if self.refusals:
            may_set = self._mission.scenario.swarm.autopilots[self._uav].set_parameters
            allow = [] if may_set else ["or allow the change with set_parameters: true"]
            return "; ".join([". ".join(map(str, self.refusals)), *allow])
        return self._adapter.unchecked or self._adapter.link_quality.obstacle()

    def advance(self, now_s: float) -> None:
        """Call this while heartbeats come."""
        adapter = self._adapter
        is_disarmed = adapter.status is not None and not adapter.status.armed
        adapter.battery.is_resting = is_disarmed
        adapter.battery.counts_from_boot = adapter.firmware == "ardupilot"
        if adapter.reads_parameters and adapter.firmware is not None:
            # Nothing can be set once it is armed, so an RC link that comes later is only warned of.
            fitted = (adapter.has_rc, bool(adapter.timed_packs)) if is_disarmed else self._fitted
            self._review(REVIEWERS[adapter.firmware], now_s, fitted)
        if (lag_s := self._own_lag_s + adapter.link_quality.added_lag_s) != self.handling.lag_s:
            self.handling = replace(self.handling, lag_s=lag_s)

    def _review(self, reviewer: Reviewer, now_s: float, fitted: tuple[bool, bool]) -> None:
        """`fitted` is whether it has an RC link, and whether a battery tells its time left."""
        adapter, values = self._adapter, self._adapter.parameters
        if len(values) > self._count:
            self._count, self._grew_s = len(values), now_s
        quiet_s = now_s - self._grew_s
        if now_s >= self._read_at_s:
            self._read_at_s = now_s + _ROUND_S
            has_given_up = self._judged is not None and quiet_s > _GIVE_UP_S
            self._read(list(values) if has_given_up else reviewer.names(values), now_s)
        if self._judged is None:
            self._unread = ", ".join(reviewer.unanswered(values, vital=quiet_s > _PATIENCE_S)[:3])
        if not self._unread and (values, fitted) != (self._judged, self._fitted):
            self._judged, self._fitted = dict(values), fitted
            review = Review(self._mission, self._uav, reviewer.table, self._judged)
            review.has_rc, review.reports_time_left = fitted
            self.handling = _bounded(reviewer.judge(review))
            self._own_lag_s = self.handling.lag_s
            adapter.battery.voltmeter.rated_v = self.handling.full_voltage_v
            self.refusals, self.warnings = review.refusals, review.warnings
            # PX4's simulated battery drains by the clock, whatever the motors do, and then stops.
            adapter.battery.learns_from_level = not values.get("SIM_BAT_MIN_PCT")

    def mend(self, now_s: float) -> None:
        """Set what is refused. Call this only with the user's leave, and while it is disarmed."""
        if now_s >= self._set_at_s and self.refusals:
            self._set_at_s = now_s + _SET_PERIOD_S
            for objection in self.refusals:
                self._adapter.set_parameter(objection.parameter, objection.wanted)
                self.changes.setdefault(objection.parameter, objection)

    def _read(self, names: list[str], now_s: float) -> None:
        """All that are missing at first, and then one a round: a user may change any of them."""
        count = 1
        if self._judged is None:
            names, count = [n for n in names if n not in self._adapter.parameters], _ROUND_NAMES
        if due := sorted(names, key=lambda name: self._asked_s.get(name, -math.inf))[:count]:
            self._asked_s |= dict.fromkeys(due, now_s)
            self._adapter.read_parameters(due)


def _bounded(handling: Handling) -> Handling:
    """A refused or absurd value must still give figures that can be divided by and sent."""
    return replace(
        handling,
        lag_s=min(handling.lag_s, 60.0),
        timeout_s=max(handling.timeout_s, 0.1),
        holds_s=max(handling.holds_s, 0.0),
        top_mps=max(handling.top_mps, 0.1),
        descent_mps=max(handling.descent_mps, 0.1),
        touchdown_mps=max(handling.touchdown_mps, 0.1),
        reserve_share=min(max(handling.reserve_share, 0.0), 1.0),
    )
