"""Look a connected vehicle over as its bridge would, and command and change nothing."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Literal

from tcu_ros.bridges import preflight, status_text
from tcu_ros.bridges.bridge import Bridge
from tcu_ros.bridges.contact import HEARTBEAT_TIMEOUT_S
from tcu_ros.scenario.mission import Mission

Verdict = tuple[Literal["error", "warning", "note"], str]
_REASONS_S = 2.5  # PX4 must first notice a ground station, and then be asked.


class Checkup:
    """Call `tick` until it returns False. It polls the bridge's parts, and not the bridge."""

    def __init__(self, mission: Mission, uav: int, bridge: Bridge, patience_s: float) -> None:
        self._mission, self._uav, self._bridge = mission, uav, bridge
        self._patience_s = patience_s
        self._began_s = self._known_s = math.inf
        self._asked_s = -math.inf

    @property
    def is_connected(self) -> bool:
        return self._bridge.adapter.status is not None

    def tick(self, now_s: float) -> bool:
        adapter, inspection = self._bridge.adapter, self._bridge.inspection
        self._began_s = min(self._began_s, now_s)
        adapter.poll(now_s)
        if (status := adapter.status) is None:
            return now_s - self._began_s < self._patience_s
        inspection.advance(now_s)
        # ArduPilot would miss a ground station that has come and gone, and so would a flying PX4.
        adapter.is_ground_station = adapter.firmware == "px4" and not status.armed
        if adapter.takes_requests and not status.armed and now_s - self._asked_s > 1.0:
            self._asked_s = now_s
            adapter.request_checks()
        if inspection.is_complete and (adapter.fault or (adapter.fix and not adapter.unchecked)):
            self._known_s = min(self._known_s, now_s)
        last_s = self._began_s + self._patience_s + 4 * HEARTBEAT_TIMEOUT_S
        return now_s < min(self._known_s + _REASONS_S, last_s)

    def verdicts(self) -> Iterator[Verdict]:
        bridge, entry = self._bridge, self._mission.scenario.swarm.autopilots[self._uav]
        adapter, inspection = bridge.adapter, bridge.inspection
        for objection in inspection.refusals:
            will_change = entry.set_parameters and not (adapter.status and adapter.status.armed)
            if will_change:
                yield "warning", f"{objection} (the launch will, since set_parameters allows it)"
            else:
                yield "error", f"{objection}, or allow that with set_parameters: true"
        for warning in status_text.warnings(bridge):
            yield "warning", warning
        if not inspection.is_complete:
            yield "error", inspection.obstacle()
        if obstacle := self._obstacle():
            yield "error", obstacle
        if adapter.notice:
            yield "warning", f"its autopilot says: {adapter.notice}"
        if inspection.is_complete:
            yield "note", status_text.handling(bridge, self._mission)

    def _obstacle(self) -> str:
        adapter, fix = self._bridge.adapter, self._bridge.adapter.fix
        if trouble := adapter.fault or adapter.frame.problem or adapter.unchecked:
            return trouble
        if trouble := adapter.link_quality.obstacle():
            return trouble
        if fix is None or adapter.status is None:
            return "it has no global position"
        if adapter.status.airborne:
            return preflight.in_the_air(self._mission, fix)
        self._bridge.guidance.allow_for(self._bridge.inspection.handling, adapter.battery)
        return preflight.on_the_ground(
            self._mission, self._uav, adapter
        ) or self._bridge.guidance.obstacle_to_takeoff(adapter.battery.energy_j)
