"""What each cluster is worth in a slot."""

from __future__ import annotations

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission


def paper_priority(mission: Mission, state: SlotState) -> Array:
    """The paper's reward for serving each cluster: g + λ_Z · Z."""
    clusters = mission.clusters
    curable = clusters.weight * (state.variance_at_stake(mission) - clusters.error_floor)
    gain = np.exp(-2 * mission.slot_s * clusters.theta) * curable
    return gain + mission.scenario.planner.deficit_weight * state.deficits


def whittle_priority(mission: Mission, state: SlotState) -> Array:
    clusters, ages = mission.clusters, state.equivalent_ages(mission)
    return sources.whittle_index(clusters.theta, clusters.weighted_sigma, ages, mission.slot_s)


def with_starvation_bonus(mission: Mission, state: SlotState, priority: Array) -> Array:
    """Priorities in which a starved cluster outweighs a full set of others, the oldest first.

    The bonus is N times the greatest priority, for each slot at or past the threshold.
    """
    if max(state.ages.tolist()) <= (allowed := mission.scenario.planner.starvation_slots - 1.0):
        return priority
    overdue = state.ages - allowed
    return priority + np.maximum(overdue, 0.0) * (len(state.uavs) * priority.max())
