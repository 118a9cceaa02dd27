"""Turn the motion that a planner would like into one that the certifier accepts."""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotState
from tcu_ros.safety.topology import check_topology
from tcu_ros.scenario.mission import Mission

_CLIMBING_MPS = 0.1


def safe_velocity(mission: Mission, state: SlotState, wanted: Array) -> Array:
    """The wanted velocities, within the airspace limits, and slowed to keep the swarm connected."""
    if state.imposed_velocity is not None:
        return state.imposed_velocity.copy()
    velocity = state.limits.confine(wanted)
    if (higher := over_the_ridge(mission, state, velocity)) is not None:
        return higher
    for share in (1.0, 0.5, 0.25) if velocity.any() else ():
        if stays_connected(mission, state, velocity * share):
            return velocity * share
    return np.zeros_like(velocity)


def over_the_ridge(mission: Mission, state: SlotState, velocity: Array) -> Array | None:
    """Where the ground would break a link: the step with a climb that keeps it, if there is one."""
    if mission.terrain is None or stays_connected(mission, state, velocity):
        return None
    end = state.positions + velocity * mission.slot_s
    others = np.vstack([np.zeros(3), end])
    loss_db = mission.terrain.loss_db(end[:, None], others, mission.radio.swarm_carrier_hz)
    shaded = loss_db.max(1) > 0
    for pace in (1.0, 0.3, 0.0) if shaded.any() else ():
        wanted = np.where(shaded[:, None], velocity * pace, velocity)
        wanted[shaded, 2] = mission.scenario.safety.climb_speed_mps
        higher = state.limits.confine(wanted)
        if higher[shaded, 2].max() > _CLIMBING_MPS and stays_connected(mission, state, higher):
            return higher
    return None


def stays_connected(mission: Mission, state: SlotState, velocity: Array) -> bool:
    """Whether the step holds in this slot, and its end with the next slot's candidate links too."""
    end = state.positions + velocity * mission.slot_s
    if check_topology(mission, state.positions, end).faults:
        return False
    same_links = mission.scenario.connectivity.candidate_radius_m is None
    return same_links or not check_topology(mission, end, end).faults
