"""What there is to draw of a patrol: its routes, and who is in range."""

from __future__ import annotations

import numpy as np

from tcu_ros.messages import Schedule, UavState
from tcu_ros.model.arrays import Array, distances
from tcu_ros.scenario.mission import Mission

_IN_RANGE = 0.5  # The chance of an update in a slot.


def drawn_routes(schedule: Schedule) -> list[Array]:
    """The (M, 3) corners of each route. Its first corner is also its last."""
    corners, owners = schedule.loop_m.reshape(-1, 3), schedule.loop_uav
    routes = [corners[owners == uav] for uav in dict.fromkeys(owners.tolist())]
    return [np.vstack([route, route[0]]) for route in routes]


def in_range(mission: Mission, schedule: Schedule) -> Array:
    """The clusters that their nearest UAV is likely to hear. Where that is all of them, none."""
    near = _nearest_and_in_range(mission, schedule)[1]
    return np.flatnonzero(near & ~near.all())


def _nearest_and_in_range(mission: Mission, schedule: Schedule) -> tuple[Array, Array]:
    """For each cluster: its nearest UAV at work, or -1; and whether that is likely to hear it."""
    is_ferry = (schedule.state == UavState.FERRYING) & (schedule.silent_s == 0)
    uavs = np.flatnonzero((schedule.state == UavState.ACTIVE) | is_ferry)
    clusters = mission.clusters
    if not len(uavs):
        return np.full(len(clusters), -1), np.zeros(len(clusters), bool)
    nearest = uavs[distances(schedule.position_m[uavs], clusters.positions).argmin(0)]
    at = schedule.position_m[nearest]
    chance = mission.radio.service_chance(at, clusters.positions, clusters.min_payload_bits)
    return nearest, chance >= _IN_RANGE
