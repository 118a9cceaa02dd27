"""From the ground to the air: the guided mode, arming and take-off, each confirmed in turn."""

from __future__ import annotations

import math
from collections.abc import Callable

from tcu_ros.bridges.adapter import Adapter, Fix, Mode, Request, Status
from tcu_ros.bridges.frames import GROUND_HEIGHT_M

PRIMING_S = 1.5  # PX4 wants more than a second of set-points before OFFBOARD.
RETRY_S = 2.0  # after a refusal
CONFIRMATION_S = 8.0  # from an acceptance until the vehicle shows it
PATIENCE_S = 120.0  # Long enough for pre-arm checks. Much later, nobody expects it to arm.
TAKEOFF_HEIGHT_M = 5.0
CARRIED_MPS, SETTLING_S = 0.5, 10.0
_NOISE_S = 1.0  # A standing vehicle's estimate has shorter bursts of speed.
_STEPS = ("the guided mode", "arming", "take-off")


class Clearance:
    """The user's leave to arm. It waits for every check to pass, but not for ever."""

    def __init__(self) -> None:
        self.failure = ""
        self._is_asked = False
        self._lapses_s: float | None = None
        self._moved_s = self._still_s = -math.inf

    @property
    def is_asked(self) -> bool:
        return self._is_asked

    def ask(self) -> None:
        self._is_asked, self._lapses_s, self.failure = True, None, ""

    def cancel(self, failure: str = "") -> None:
        self._is_asked, self.failure = False, failure

    def is_given(self, obstacle: str, status: Status, fix: Fix, now_s: float) -> bool:
        """Whether to arm now. A vehicle that has just moved may be in somebody's hands."""
        if math.hypot(*fix.velocity_mps[:2]) < CARRIED_MPS:
            self._still_s = now_s
        elif now_s - self._still_s > _NOISE_S:
            self._moved_s = now_s
        if self._is_asked and self._lapses_s is None:
            self._lapses_s = now_s + PATIENCE_S
        if self._is_asked and status.armed and status.mode is not Mode.GUIDED:
            self.cancel(f"somebody armed it in {status.mode_name}")
        elif self._is_asked and self._lapses_s is not None and now_s > self._lapses_s:
            self.cancel(f"gave up arming after {PATIENCE_S:.0f} s, so call engage")
        is_still = self._still_s == now_s and now_s - self._moved_s > SETTLING_S
        return self._is_asked and is_still and not obstacle


class Takeoff:
    """One attempt. A refused step is asked for again; one that somebody undoes is not."""

    def __init__(self, adapter: Adapter, now_s: float) -> None:
        self._adapter = adapter
        self._began_s = now_s
        self._step = 0
        self._request: Request | None = None
        self._open_s = -math.inf  # when the request was last seen open
        self.done = False
        self.failure = ""
        self.refusal = ""

    @property
    def has_armed(self) -> bool:
        return self._step > _STEPS.index("arming")

    def advance(self, status: Status, fix: Fix, now_s: float) -> None:
        step = self._steps_done(status, fix)
        if step < self._step:
            self._fail(f"{_STEPS[step]} was undone at the vehicle")
        elif step == 0 and status.armed:
            self._fail(f"somebody armed it in {status.mode_name}")
        elif step == len(_STEPS):
            self.withdraw()
            self.done = True
        elif now_s - self._began_s > PATIENCE_S:
            self._fail(f"gave up after {PATIENCE_S:.0f} s: {self.refusal}")
        elif now_s - self._began_s >= PRIMING_S:
            if step > self._step:
                self.withdraw()
                self._step, self._request, self.refusal = step, None, ""
            self._ask(now_s)

    def withdraw(self) -> None:
        if self._request is not None:
            self._request.withdraw()

    def _steps_done(self, status: Status, fix: Fix) -> int:
        lifted = fix.height_m > GROUND_HEIGHT_M or not self._adapter.takes_off_by_request
        return [status.mode is Mode.GUIDED, status.armed, lifted, False].index(False)

    def _ask(self, now_s: float) -> None:
        request = self._request
        if request is None or (not request.accepted and now_s - self._open_s > RETRY_S):
            self._request, self._open_s = self._requests()[self._step](), now_s
        elif request.open:
            self._open_s = now_s
        elif request.refusal:
            cause = self._adapter.notice or request.refusal
            self.refusal = f"{_STEPS[self._step]} is refused: {cause}"
        elif now_s - self._open_s > CONFIRMATION_S:
            self._fail(f"{_STEPS[self._step]} was accepted but did not follow")

    def _requests(self) -> list[Callable[[], Request]]:
        return [
            lambda: self._adapter.request_mode(Mode.GUIDED),
            self._adapter.request_arming,
            lambda: self._adapter.request_takeoff(TAKEOFF_HEIGHT_M),
        ]

    def _fail(self, cause: str) -> None:
        self.withdraw()
        self.failure = cause
