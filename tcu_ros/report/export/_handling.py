"""The time and the energy in which an autopilot flies a mission by itself, in still air."""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.energy import propulsion_power, weight_n
from tcu_ros.scenario.mission import Mission

# PX4 and ArduCopter as they ship, or the slower of the two. Both all but stop at each waypoint.
_ACCELERATION_MPS2, _SETTLING_S = 2.5, 1.0
_CLIMB_MPS, _DESCENT_MPS = 2.5, 1.5
_TAKE_OFF_MPS, _TOUCHDOWN_MPS, _TOUCHDOWN_M = 1.5, 0.5, 10.0
_TINY = 1e-9


class Handling:
    """Each cost is an array whose first axis holds the seconds and the joules."""

    def __init__(self, mission: Mission, speed_mps: float) -> None:
        self._rotor, self._speed_mps = mission.scenario.propulsion, speed_mps
        self.hover_w = float(propulsion_power(self._rotor, 0.0))

    def hover(self, duration_s: float) -> Array:
        return np.array([duration_s, self.hover_w * duration_s])

    def take_off(self, height_m: float) -> Array:
        return self.hover(height_m / _TAKE_OFF_MPS) + np.array(
            [0, weight_n(self._rotor) * height_m]
        )

    def landing(self, height_m: float) -> Array:
        last_m = min(height_m, _TOUCHDOWN_M)
        return self.hover((height_m - last_m) / _DESCENT_MPS + last_m / _TOUCHDOWN_MPS)

    def along(self, waypoints: Array) -> Array:
        steps = np.diff(waypoints, axis=0)
        return self.legs(norm(steps[:, :2]), steps[:, 2]).sum(1)

    def legs(self, run_m: Array, rise_m: Array) -> Array:
        """Of straight legs, each from rest to rest."""
        length_m = np.hypot(run_m, rise_m)
        steep_s = np.maximum(rise_m / _CLIMB_MPS, rise_m / -_DESCENT_MPS)
        steady_s = np.maximum(np.maximum(length_m / self._speed_mps, steep_s), _TINY)
        ramp_s = length_m / steady_s / _ACCELERATION_MPS2
        # A short leg ends before the speed is reached.
        ramp_s = np.where(ramp_s > steady_s, 2 * np.sqrt(ramp_s * steady_s) - steady_s, ramp_s)
        ramp_s = ramp_s + _SETTLING_S * (length_m > 0)
        joules = propulsion_power(self._rotor, run_m / steady_s) * steady_s + self.hover_w * ramp_s
        return np.array([steady_s + ramp_s, joules + weight_n(self._rotor) * rise_m.clip(0.0)])
