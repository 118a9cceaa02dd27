"""What an autopilot may do with its vehicle when the bridge does not fly it."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import replace

import numpy as np

from tcu_ros.messages import Energy, UavState
from tcu_ros.model.arrays import Array, clip_length, norm
from tcu_ros.safety.airspace import stopping_horizon_s
from tcu_ros.safety.keep_out import KeepOut
from tcu_ros.scenario.mission import Mission

_DRIFT_MPS = 0.25  # beyond the wind, of a vehicle that has lost its GNSS
_BLIND_DESCENT_MPS = 0.5  # It then lands at this speed, and drifts no further.
_VERTICAL_MPS = 3.0
FAILSAFE_MPS = 15.0  # more than either firmware returns at, as it ships
_UNTOLD = Energy(0, 0, 0.0, UavState.SILENT, timeout_s=3.0, lag_s=2.0)


class AutopilotTrack:
    """What a real vehicle last said of itself, and how it was moving."""

    def __init__(self, mission: Mission, uav: int, position: Array) -> None:
        self._mission, self._pad = mission, mission.pads[uav]
        self.position, self.said, self.heard_s = position.copy(), _UNTOLD, -math.inf
        self._seen_mps, self._is_course_known = np.zeros(3), True
        self._told_mps: deque[Array] = deque(maxlen=3)

    @property
    def horizon_s(self) -> float:
        return stopping_horizon_s(self._mission, self.said.timeout_s, self.said.lag_s)

    def hear(self, position: Array, now_s: float, said: Energy | None = None) -> None:
        if 0 < (elapsed_s := now_s - self.heard_s) < math.inf:
            self._seen_mps = (position - self.position) / elapsed_s
        self.position, self.heard_s, self.said = position.copy(), now_s, said or self.said
        self._is_course_known = True

    def recover(self, position: Array, heard_s: float) -> None:
        """Somebody else last heard it there and then, so its course is not known."""
        self.position, self.heard_s, self._is_course_known = position.copy(), heard_s, False

    def tell(self, velocity_mps: Array) -> None:
        self._told_mps.append(velocity_mps.copy())

    def flown_by_another(self, horizon_s: float, notice_s: float) -> list[KeepOut]:
        """Of one that is heard and takes no commands: its course, and its autopilot's return."""
        found = [KeepOut.along(self.position, self._seen_mps * horizon_s)]
        if self.said.autopilot_returning:
            start = self.position[:2]
            end = start + clip_length(self._pad[:2] - start, FAILSAFE_MPS * notice_s)
            found.append(KeepOut(start, end, -math.inf, math.inf))
        return found

    def unheard(self, until_s: float) -> KeepOut:
        """It coasts to a stop, may sink and drift from then on, and in the end may fly home."""
        mission, said, position = self._mission, self.said, self.position
        silent_s = until_s - max(self.heard_s, 0.0)
        coast_s = max(said.timeout_s, mission.slot_s) + mission.slot_s + said.lag_s
        steps = np.array([self._seen_mps, *self._told_mps]) * coast_s
        coast = KeepOut.along(position, steps[norm(steps).argmax()])
        radius_m = float(coast.distance_m(position + steps).max())
        if not self._is_course_known or (self.heard_s == -math.inf and until_s > self.horizon_s):
            radius_m = mission.scenario.swarm.max_speed_mps * coast_s

        ground_m = mission.terrain.heights_m if mission.terrain else self._pad[2:]
        lowest_m, highest_m = ground_m.min(), ground_m.max()
        drifting_s = min(silent_s, max(position[2] - lowest_m, 0.0) / _BLIND_DESCENT_MPS)
        radius_m += (math.hypot(*mission.scenario.airframe.wind_mps) + _DRIFT_MPS) * drifting_s
        low_m = max(coast.low_m - _VERTICAL_MPS * silent_s, min(coast.low_m, lowest_m))
        coast = replace(coast, low_m=low_m, radius_m=radius_m)
        if (leaving_s := silent_s - self.holds_s) <= 0:
            return coast
        ceiling_m = max(highest_m + mission.scenario.swarm.max_altitude_m, coast.high_m)
        coast = replace(coast, high_m=min(coast.high_m + _VERTICAL_MPS * leaving_s, ceiling_m))
        middle, spread_m = (coast.start + coast.end) / 2, math.dist(coast.start, coast.end) / 2
        end = middle + clip_length(self._pad[:2] - middle, FAILSAFE_MPS * leaving_s)
        return replace(coast, start=middle, end=end, radius_m=radius_m + spread_m)

    @property
    def holds_s(self) -> float:
        """How long it stays in place once it is no longer heard."""
        return 0.0 if self.said.autopilot_returning else self.said.holds_s
