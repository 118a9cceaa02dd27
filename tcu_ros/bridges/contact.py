"""Whether a vehicle is heard, and what may be sent to it when it is not."""

from __future__ import annotations

import math

from tcu_ros.bridges.adapter import FIX_TIMEOUT_S, Adapter, Mode

HEARTBEAT_TIMEOUT_S = 3.0
BRAKING_S = 2.0  # Blind, it streams a stop for this long. Then the autopilot's failsafe must act.
STALL_S = 0.8  # A longer gap between our own ticks is a lost link to PX4.
_DOUBT_S = 0.5  # With no newer position than this, it is told to stop while it may still hear.
_ANSWER_GAP_S = 0.75  # A vehicle that hears us answers twice a second.


class Contact:
    """After a silence, nothing is believed of the mode until a new heartbeat tells it."""

    def __init__(self, adapter: Adapter) -> None:
        self._adapter = adapter
        self.heard = False
        """Whether its position and its mode are both current."""
        self.is_beating = self.is_in_doubt = False
        self.is_deaf = False
        """Whether it has stopped answering, as when only the uplink has failed."""
        self.hears_again = False
        """Whether this update brought its first answer after a gap that began while it was ours.

        A lost answer is no reason to take it from a failsafe that had it before.
        """
        self._answered_s, self._guided_s = math.inf, -math.inf
        self.found_s = self._lost_s = self._brake_until_s = -math.inf

    def update(self, now_s: float, elapsed_s: float, timeout_s: float) -> None:
        """`timeout_s` is the vehicle's own, for set-points.

        PX4 goes back to OFFBOARD by itself when they resume, even under a pilot's hands. So none
        may be sent blind once that time-out can have passed.
        """
        status, fix = self._adapter.status, self._adapter.fix
        lapse_s = timeout_s if self._adapter.wants_set_points_first else math.inf
        age_s = math.inf if fix is None else now_s - fix.arrived_s
        self.is_beating = status is not None and now_s - status.arrived_s < HEARTBEAT_TIMEOUT_S
        self.is_in_doubt = age_s > _DOUBT_S
        before_s, self._answered_s = self._answered_s, self._adapter.link_quality.answered_s
        if status is not None and status.mode is Mode.GUIDED:
            self._guided_s = now_s
        self.hears_again = (
            before_s <= self._guided_s and self._answered_s - before_s > _ANSWER_GAP_S
        )
        self.is_deaf = now_s - self._answered_s > HEARTBEAT_TIMEOUT_S
        is_current = self.is_beating and age_s < min(FIX_TIMEOUT_S, lapse_s)
        has_stalled = elapsed_s > min(STALL_S, lapse_s)
        if self.heard and (has_stalled or not is_current):
            self.heard, self._lost_s = False, now_s
            gap_s = max(age_s, elapsed_s)
            self._brake_until_s = now_s + min(BRAKING_S, lapse_s - gap_s)
        elif not self.heard and status and is_current and status.arrived_s > self._lost_s:
            self.heard, self.found_s = True, now_s

    def may_brake(self, now_s: float) -> bool:
        return now_s < self._brake_until_s

    def describe_loss(self) -> str:
        adapter = self._adapter
        if not self.is_beating:
            return adapter.frame.problem or adapter.describe_silence()
        return adapter.fault or adapter.frame.problem or "it has no global position"
