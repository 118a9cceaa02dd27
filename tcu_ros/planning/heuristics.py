"""The paper's three heuristics. They choose an assignment and optimise nothing else."""

from __future__ import annotations

from abc import abstractmethod

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.access.budgets import payload_bits
from tcu_ros.guidance.steering import level_toward
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array, distances
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.planning.planner import Planner
from tcu_ros.safety.motion import safe_velocity
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission


def full_power_plan(mission: Mission, state: SlotState, cluster: Array) -> SlotPlan:
    """Serve these clusters at full power with half a slot each way, in level flight toward them."""
    cluster = np.asarray(cluster)
    wanted = level_toward(mission, state.positions, cluster)
    plan = SlotPlan.idle(mission, safe_velocity(mission, state, wanted))
    plan.cluster[:] = cluster
    plan.sensor_power_w[:] = mission.radio.max_sensor_power_w
    plan.sensing_window_s[:] = plan.forwarding_window_s[:] = mission.slot_s / 2
    plan.bits[:] = payload_bits(mission, state)[cluster]
    plan.drop(cluster < 0)
    return plan


def _above(mission: Mission, clusters: Array | slice) -> Array:
    """Where level flight toward these clusters ends."""
    return mission.clusters.positions[clusters] * (1, 1, 0) + (0, 0, mission.starts[:, 2].min())


class Heuristic(Planner):
    def plan(self, state: SlotState) -> SlotPlan:
        return full_power_plan(self.mission, state, self.assign(state))

    @abstractmethod
    def assign(self, state: SlotState) -> Array:
        """Each UAV's cluster, or −1."""


class AoiOnly(Heuristic):
    """The oldest clusters, paired with the UAVs by least total distance."""

    def vantage_points(self) -> Array:
        return _above(self.mission, slice(None))

    def assign(self, state: SlotState) -> Array:
        distance_m = distances(state.positions, self.mission.clusters.positions)
        tie_break = distance_m / (len(state.uavs) * distance_m.max() + 1)  # Sums to less than 1.
        on = np.flatnonzero(self.mission.clusters.enabled)
        rows, columns = linear_sum_assignment((tie_break - state.ages)[:, on])
        cluster = np.full(len(state.uavs), NO_CLUSTER)
        cluster[rows] = on[columns]
        return cluster


class Nearest(Heuristic):
    """Each UAV in turn takes the closest cluster that is still free."""

    def vantage_points(self) -> Array:
        starts, sites = self.mission.starts, self.mission.clusters.positions
        return np.vstack([starts, _above(self.mission, distances(starts, sites).argmin(1))])

    def assign(self, state: SlotState) -> Array:
        distance_m = distances(state.positions, self.mission.clusters.positions)
        cluster = np.full(len(state.uavs), NO_CLUSTER)
        distance_m[:, ~(is_on := self.mission.clusters.enabled)] = np.inf
        for row in range(min(len(distance_m), is_on.sum())):
            cluster[row] = distance_m[row].argmin()
            distance_m[:, cluster[row]] = np.inf
        return cluster


class Random(Heuristic):
    """Each UAV draws a cluster. Those who draw the same one are left idle, as in the paper."""

    def vantage_points(self) -> Array:
        return self.mission.starts

    def assign(self, state: SlotState) -> Array:
        rng = generator(self.mission.seed, Purpose.PLANNER, state.slot)
        on = np.flatnonzero(self.mission.clusters.enabled)
        drawn = on[rng.integers(len(on), size=self.mission.uavs)[state.uavs]]
        return np.where(np.bincount(drawn)[drawn] == 1, drawn, NO_CLUSTER)
