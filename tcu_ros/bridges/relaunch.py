"""When a vehicle that has landed at a dock may take off again."""

from __future__ import annotations

import math

from tcu_ros.bridges.adapter import Adapter, Request
from tcu_ros.bridges.takeoff import RETRY_S, Clearance
from tcu_ros.messages import Command, Mode
from tcu_ros.scenario.dock import Dock


class Relaunch:
    """It takes the dock's call, which keeps the way up clear, and also the leave to arm."""

    def __init__(self, dock: Dock, clearance: Clearance) -> None:
        self._is_automatic, self._clearance = dock.relaunch == "auto", clearance
        self._is_called = False
        self._reset: Request | None = None
        self._reset_s, self._refusal = -math.inf, ""

    def check_charge(self, adapter: Adapter, now_s: float) -> str:
        """Why its charge is not known well enough to take off on, if it is not.

        ArduCopter's count only falls, and its failsafes go by that. So it is told what was measured
        once the pack is charged.
        """
        if not adapter.battery.is_measured:
            return (
                "a relaunch needs a measured charge, and it reports none; set up its power monitor"
            )
        if (share := adapter.battery.uncounted_charge) is None:
            self._reset, self._refusal = None, ""
            return ""
        if self._reset is not None and self._reset.refusal:
            self._refusal = f"{self._reset.purpose} is refused: {self._reset.refusal}; restart it"
        if not (self._reset and self._reset.open) and now_s - self._reset_s > RETRY_S:
            self._reset, self._reset_s = adapter.request_battery_reset(share), now_s
        return self._refusal or "its pack is charged, and its autopilot is being told so"

    def obstacle(self, command: Command | None) -> str:
        """An automatic relaunch that has failed, or been undone, waits for the operator."""
        was_called = self._is_called
        self._is_called = command is not None and command.mode == Mode.TAKE_OFF
        if self._is_automatic and self._is_called and not (was_called or self._clearance.failure):
            self._clearance.ask()
        return "" if self._is_called else "the dock has not called it yet"

    @property
    def hint(self) -> str:
        if not self._is_called:
            return ""
        if self._clearance.is_asked:
            return "the dock calls it, and it takes off as soon as it has stood still"
        return "the dock calls it: call engage to take off"
