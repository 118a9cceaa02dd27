"""How many UAVs it takes to keep every cluster younger than `dock.max_age_s`."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.fleet.plain_tours import nearest_first
from tcu_ros.guidance.steering import on_map
from tcu_ros.messages import FusionStatus
from tcu_ros.scenario.mission import Mission

_FIRST_LOAD = 0.7  # The first UAV leaves with time in hand: its planner may choose another order.
_NEXT_LOAD = 0.2  # Beyond the number in the air.
_SERVICE_SLOTS = 3


class Demand:
    """It assumes only that a planner gets round the field about as fast as a plain tour would."""

    def __init__(self, mission: Mission) -> None:
        self._mission, rotation = mission, mission.rotation
        sites = on_map(mission.clusters.positions[mission.clusters.enabled])
        tour_m = float(np.abs(np.diff(sites[nearest_first(0j, sites)], prepend=0)).sum())
        lap_s = tour_m / rotation.ground_mps + len(sites) * _SERVICE_SLOTS * mission.slot_s
        self._visits_s = np.linspace(0.0, lap_s, len(sites) + 1)[1:]
        climb_s = mission.scenario.swarm.start_altitude_m / mission.scenario.safety.climb_speed_mps
        lead_s = climb_s + float(np.abs(sites).mean()) / rotation.ground_mps
        self._limit_s = (mission.scenario.dock.max_age_s or 0.0) - lead_s
        self._rest_s = rotation.transit_s + lead_s
        self._due_s = max(self._limit_s - lap_s / _FIRST_LOAD, 0.0)
        self.steady_uavs = lap_s / self._limit_s if self._limit_s > 0 else math.inf
        """The mean number in the swarm that the limit takes."""

    def wants_more(self, status: FusionStatus, aloft: int) -> bool:
        return self._load(status, 0.0) > _enough(aloft)

    def wants_fewer(self, status: FusionStatus, aloft: int) -> bool:
        """Whether one fewer would do, for longer than it takes to fly home and out again."""
        return self._load(status, self._rest_s) <= _enough(aloft - 1)

    def _load(self, status: FusionStatus, after_s: float) -> float:
        """The UAVs that reach every cluster in time, the oldest first, if they wait this long.

        A cluster that has not been heard yet is due now.
        """
        ages_s = status.age * self._mission.slot_s + (status.age > status.slot) * self._due_s
        left_s = np.sort(self._limit_s - after_s - ages_s[self._mission.clusters.enabled])
        return float((self._visits_s / left_s).max()) if left_s[0] > 0 else math.inf


def _enough(aloft: int) -> float:
    return aloft + _NEXT_LOAD if aloft else _FIRST_LOAD
