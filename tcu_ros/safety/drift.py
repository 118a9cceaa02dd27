"""Learn the steady drift that a UAV's velocity loop lets through, and steer against it."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.dynamics import follow
from tcu_ros.model.vectors import ZERO, Vector, dot, minus, plus, scaled, shortened
from tcu_ros.scenario.mission import Mission

_MEMORY_S = 3.0


class DriftTrim:
    """The drift is what the UAV flies beyond its commands, once its lag is allowed for.

    The estimate never exceeds the scenario's wind, which the tracking margin covers. So an
    airframe that saturates cannot wind it up, and with no wind stated there is no trim.
    """

    def __init__(self, mission: Mission) -> None:
        self._dynamics = mission.scenario.airframe
        self._speed_mps = mission.scenario.swarm.max_speed_mps
        east, north, up = self._dynamics.wind_mps
        self._most_level_mps, self._most_up_mps = math.hypot(east, north), abs(up)
        self._drift = self._velocity = self._sent = ZERO
        self._seen: tuple[float, Vector] | None = None

    def trimmed(self, wanted: Array, position: Array, now_s: float) -> Array:
        """The command that gives the wanted velocity over the ground, or a share of it upwind."""
        return np.array(self.command(wanted.tolist(), position.tolist(), now_s))

    def command(self, wanted: Vector, position: Vector, now_s: float) -> Vector:
        """`trimmed`, in plain floats."""
        if not (self._most_level_mps or self._most_up_mps):
            return wanted
        if self._seen is not None and now_s > self._seen[0]:
            self._learn(minus(position, self._seen[1]), now_s - self._seen[0])
        self._seen = now_s, position
        self._sent = minus(
            scaled(wanted, _share(wanted, self._drift, self._speed_mps)), self._drift
        )
        return self._sent

    def restart(self) -> None:
        """After a time on the ground, which says nothing of the drift."""
        self._seen, self._velocity = None, ZERO

    def _learn(self, flown: Vector, elapsed_s: float) -> None:
        due, self._velocity = follow(self._dynamics, self._velocity, self._sent, elapsed_s)
        weight = -math.expm1(-elapsed_s / _MEMORY_S)
        kept = scaled(self._drift, 1 - weight)
        east, north, up = plus(kept, minus(flown, due), weight / elapsed_s)
        if (level_mps := math.hypot(east, north)) > self._most_level_mps:
            share = self._most_level_mps / level_mps
            east, north = east * share, north * share
        if abs(up) > self._most_up_mps:
            up = math.copysign(self._most_up_mps, up)
        self._drift = shortened((east, north, up), self._speed_mps)


def _made_good(mission: Mission, wanted: Array) -> Array:
    """The velocity over the ground of a UAV that has learnt the wind: less than wanted, upwind."""
    scenario = mission.scenario
    if not any(wind_mps := scenario.airframe.wind_mps):
        return wanted
    return wanted * _share(wanted.tolist(), wind_mps, scenario.swarm.max_speed_mps)


def _share(wanted: Vector, drift: Vector, speed_mps: float) -> float:
    """How much of the wanted velocity fits the speed limit, once the drift is cancelled."""
    squared, along = dot(wanted, wanted), dot(wanted, drift)
    spare = max(speed_mps**2, squared) - dot(drift, drift)
    root = math.sqrt(along * along + squared * max(spare, 0.0))
    return min((along + root) / squared, 1.0) if squared else 0.0
