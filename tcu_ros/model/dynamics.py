"""An airframe that follows its command late, with bounded acceleration, in wind."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.model.arrays import Array, clip_length
from tcu_ros.model.parameters import Dynamics

_SUBSTEP_S = 0.05


def advance(
    dynamics: Dynamics, velocity: Array, command: Array, drift: Array, duration_s: float
) -> tuple[Array, Array]:
    """The displacement over a time, and the velocity at its end.

    The velocity relaxes toward the command plus the wind's drift.
    """
    target = command + drift
    if dynamics.lag_s == 0 and dynamics.max_acceleration_mps2 is None:
        return target * duration_s, target
    steps = max(math.ceil(duration_s / _SUBSTEP_S), 1)
    step_s = duration_s / steps
    response = -math.expm1(-step_s / dynamics.lag_s) if dynamics.lag_s else 1.0
    displacement = np.zeros(3)
    for _ in range(steps):
        change = (target - velocity) * response
        if dynamics.max_acceleration_mps2 is not None and step_s > 0:
            change = clip_length(change, dynamics.max_acceleration_mps2 * step_s)
        displacement += (velocity + change / 2) * step_s
        velocity = velocity + change
    return displacement, velocity


def stray_m(dynamics: Dynamics, max_speed_mps: float, slot_s: float) -> float:
    """How far an airframe can end up from where its commands lead.

    That is its braking distance from full speed, and a slot of wind with three-sigma gusts.
    """
    braking_m = max_speed_mps * dynamics.lag_s
    if dynamics.max_acceleration_mps2 is not None:
        braking_m += max_speed_mps**2 / (2 * dynamics.max_acceleration_mps2)
    return braking_m + (math.hypot(*dynamics.wind_mps) + 3 * dynamics.gust_mps) * slot_s
