"""What a slot asks of each cluster, and what it leaves to each UAV's radio."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array
from tcu_ros.model.energy import propulsion_power
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission


def payload_bits(mission: Mission, state: SlotState) -> Array:
    """The least that each cluster's update may carry: max(B^min, B_0)."""
    clusters = mission.clusters
    if clusters.has_fixed_payloads:
        return clusters.min_payload_bits.astype(float)
    error = (state.variance_at_stake(mission) - clusters.error_floor) / clusters.signal_share
    floor = sources.distortion_bits(error, clusters.max_distortion)
    return np.maximum(floor, clusters.min_payload_bits)


def spare_energy_j(mission: Mission, state: SlotState, velocity: Array) -> Array:
    """What each UAV has left for its radio, after a slot at this velocity."""
    rotor, slot_s = mission.scenario.propulsion, mission.slot_s
    flight_j = [propulsion_power(rotor, math.hypot(*own)) * slot_s for own in velocity.tolist()]
    return state.energy_j - np.array(flight_j)
