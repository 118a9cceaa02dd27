"""A policy as a planner: a slot's state as plain numbers, and plain numbers as a plan.

The Gymnasium environment uses the same two functions, so a policy meets in flight exactly what it
met in training. Nothing here needs Gymnasium.
"""

from __future__ import annotations

from abc import abstractmethod
from typing import TypeAlias

import numpy as np

from tcu_ros.guidance.steering import level_toward
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.service import serve
from tcu_ros.safety.motion import safe_velocity
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

Observation: TypeAlias = dict[str, Array]
LARGEST = 1e6
"""Every number of an observation is clipped to this size."""
_QUIETEST_GAIN = 1e-20
_LEAST_PRIORITY = 1e-6  # A cluster with the lowest score is still served if nothing else can be.


class PolicyPlanner(Planner):
    """Subclass it, load your weights in `__init__`, and fill in `act`."""

    def plan(self, state: SlotState) -> SlotPlan:
        return plan_of(self.mission, state, self.act(observation_of(self.mission, state)))

    @abstractmethod
    def act(self, observation: Observation) -> Array:
        """The action for an observation, both as in the environment."""


def observation_of(mission: Mission, state: SlotState) -> Observation:
    """Rows are all of the mission's UAVs. Those who are away from the swarm have zeros."""
    scenario, clusters = mission.scenario, mission.clusters

    def by_uav(values: Array) -> Array:
        whole = np.zeros((mission.uavs, *values.shape[1:]))
        whole[state.uavs] = values
        return whole

    error, fresh = state.variance_at_stake(mission), clusters.error(1, mission.slot_s)
    kept = np.exp(-2 * mission.slot_s * clusters.theta) * (error - clusters.error_floor)
    gain = np.maximum(np.abs(state.pilots) ** 2, _QUIETEST_GAIN)
    parts = {
        "time": np.array([state.slot / mission.slots]),
        "imposed": np.array([state.imposed_velocity is not None]),
        "active": by_uav(np.ones(len(state.uavs))),
        "position": by_uav(state.positions / scenario.area.side_m),
        "energy": by_uav(state.energy_j / scenario.swarm.battery_j),
        "channel": by_uav(1 - np.log(gain) / np.log(_QUIETEST_GAIN)),
        "site": clusters.positions / scenario.area.side_m,
        "age": state.ages,
        "error": clusters.weight * error,
        "next_error": clusters.weight * (fresh + kept),
        "fresh_error": clusters.weight * fresh,
        "deficit": state.deficits,
        "sensor_energy": state.sensor_energy_j / scenario.sources.energy_j,
    }
    return {k: np.clip(v, -LARGEST, LARGEST).astype(np.float32) for k, v in parts.items()}


def action_size(mission: Mission) -> int:
    return 3 * mission.uavs + len(mission.clusters)


def plan_of(mission: Mission, state: SlotState, action: Array) -> SlotPlan:
    """An action is each UAV's velocity over the speed limit, then a score for each cluster.

    All are clipped to ±1. The plan flies as much of those velocities as is safe, and serves the
    best-scored clusters that can be certified. Or it is one whole number for each UAV: the cluster
    to go to.
    """
    if np.shape(action) == (mission.uavs,) and np.asarray(action).dtype.kind in "iu":
        return _plan_to_go(mission, state, np.asarray(action).astype(int))
    values, split = np.asarray(action, dtype=float), 3 * mission.uavs
    if values.shape != (action_size(mission),):
        raise ValueError(
            f"an action has {action_size(mission)} numbers, 3 for each of {mission.uavs} UAVs and"
            f" one for each of {len(mission.clusters)} clusters; this has the shape {values.shape}"
        )
    if np.isnan(values).any():
        raise ValueError("an action must not hold NaN")
    values = values.clip(-1.0, 1.0)
    wanted = values[:split].reshape(-1, 3)[state.uavs] * state.limits.max_speed_mps
    priority = (values[split:] + 1) / 2 + _LEAST_PRIORITY
    return serve(mission, state, safe_velocity(mission, state, wanted), priority)


def _plan_to_go(mission: Mission, state: SlotState, goals: Array) -> SlotPlan:
    """The number after the last cluster's is a hover. On the way, the largest errors are served."""
    count = len(mission.clusters)
    if not ((goals >= 0) & (goals <= count)).all():
        raise ValueError(f"each UAV needs a cluster from 0 to {count - 1}, or {count} to hover")
    goals = np.where(goals == count, NO_CLUSTER, goals)[state.uavs]
    velocity = safe_velocity(mission, state, level_toward(mission, state.positions, goals))
    error = mission.clusters.weight * state.variance_at_stake(mission)
    return serve(mission, state, velocity, error / (error.max() or 1.0) + _LEAST_PRIORITY)
