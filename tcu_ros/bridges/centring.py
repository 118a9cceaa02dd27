"""Hold a landing vehicle over its pad, though its autopilot is wrong about its own speed."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.bridges.adapter import FIX_TIMEOUT_S, Fix
from tcu_ros.model.arrays import LEVEL, Array, clip_length, norm

CENTRED_M = 0.3
_PULL_HZ, _DAMPING, _STOP_S = 1.0, 0.6, 1.0
_MEMORY_S = 0.5
_MOST_CREEP_MPS = 1.0  # A position that jumps is not a speed.


class Centring:
    """The creep is how fast its position moves beyond its reported velocity. The autopilot flies a
    set-point by that velocity, so uncorrected creep parks it beside the pad."""

    def __init__(self) -> None:
        self._fix: Fix | None = None
        self._creep_mps, self._level_mps = np.zeros((2, 3))

    def observe(self, fix: Fix) -> None:
        last, self._fix = self._fix, fix
        if last is not None and 0 < (elapsed_s := fix.arrived_s - last.arrived_s) < FIX_TIMEOUT_S:
            told_mps = (fix.velocity_mps + last.velocity_mps) / 2
            beyond_mps = ((fix.position_m - last.position_m) / elapsed_s - told_mps) * LEVEL
            weight = -math.expm1(-elapsed_s / _MEMORY_S)
            creep_mps = self._creep_mps + weight * (beyond_mps - self._creep_mps)
            self._creep_mps = clip_length(creep_mps, _MOST_CREEP_MPS)
        self._level_mps = fix.velocity_mps * LEVEL + self._creep_mps

    def is_centred(self, offset_m: Array) -> bool:
        """Whether it is over the pad, `offset_m` from it, and will stay so."""
        return bool(max(norm(offset_m), norm(offset_m - self._level_mps * _STOP_S)) < CENTRED_M)

    def pull_mps(self, offset_m: Array) -> Array:
        return _PULL_HZ * offset_m - _DAMPING * self._level_mps - self._creep_mps
