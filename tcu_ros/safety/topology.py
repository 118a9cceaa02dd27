"""The constraints on the swarm as a whole: connectivity, and reach of the fusion centre."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.certificates import certified_probability
from tcu_ros.model.connectivity import SwarmGraph, swarm_graph
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.schema import Connectivity

_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Topology:
    graph: SwarmGraph
    certified_probability: float
    graph_faults: list[str]
    out_of_range: Array
    """The rows of the UAVs whose A2G SNR is below its threshold."""

    @property
    def faults(self) -> list[str]:
        """Every broken constraint, in words."""
        if not len(self.out_of_range):
            return self.graph_faults
        return [*self.graph_faults, "a UAV is out of the fusion centre's range"]


def check_topology(
    mission: Mission, start: Array, end: Array, relay_power_w: float | None = None
) -> Topology:
    """Check a step against the original constraints. The power defaults to its maximum."""
    radio, rules = mission.radio, mission.scenario.connectivity
    power_w = radio.max_relay_power_w if relay_power_w is None else relay_power_w
    end_bytes = np.asarray(end, float).tobytes()
    is_all = rules.candidate_radius_m is None
    start_bytes = end_bytes if is_all else np.asarray(start, float).tobytes()
    stray_m = mission.margin_m * mission.ferries
    return _checked(radio, rules, stray_m, power_w, start_bytes, end_bytes)


def is_close_knit(mission: Mission, positions: Array) -> bool:
    """True only if `check_topology` finds no fault in a hover here, at the full power.

    It is quick, and says False of many swarms that are sound. If each of the M links between N UAVs
    works with a chance of p or more, λ2 is at least N·p, and every certificate 1 − M·(1 − p).
    """
    radio, rules, uavs = mission.radio, mission.scenario.connectivity, len(positions)
    if radio.obstruction is not None or rules.candidate_radius_m is not None or not uavs:
        return False
    peer_m, forward_m = _ranges_m(radio, _sure_chance(rules, uavs))
    axes, stray_m = positions.T.tolist(), mission.margin_m * mission.ferries
    across_m = math.hypot(*[max(axis) - min(axis) for axis in axes])
    return across_m < peer_m and max(map(math.hypot, *axes)) + stray_m < forward_m


def _linked_within_m(mission: Mission, uavs: int) -> float:
    """Over open ground, so many UAVs are connected whenever no two are further apart than this."""
    rules = mission.scenario.connectivity
    peer_m = _ranges_m(mission.radio, _sure_chance(rules, uavs))[0]
    return min(peer_m, rules.candidate_radius_m or math.inf)


def _sure_chance(rules: Connectivity, uavs: int) -> float:
    chance = max(rules.lambda_min / uavs, (1 - rules.eta) * rules.edge_floor)
    if rules.certificate != "union":
        chance = max(chance, 1 - rules.delta / max(math.comb(uavs, 2), 1))
    return chance


@lru_cache(maxsize=32)
def _ranges_m(radio: RadioModel, chance: float) -> tuple[float, float]:
    """Within which a peer link has this chance, and within which the FC is reached."""
    power_w = radio.max_relay_power_w
    peer_m = radio.peer_range_m(chance + _ROUNDING, power_w)
    return peer_m, radio.forward_range_m(power_w) * (1 - _ROUNDING)


@lru_cache(maxsize=4)
def _checked(
    radio: RadioModel,
    rules: Connectivity,
    stray_m: float,
    power_w: float,
    start_bytes: bytes,
    end_bytes: bytes,
) -> Topology:
    """A planner, the certifier and the next slot's recovery often ask about the same places."""
    start, end = np.frombuffer(start_bytes).reshape(-1, 3), np.frombuffer(end_bytes).reshape(-1, 3)
    graph = swarm_graph(radio, start, end, power_w, rules.candidate_radius_m)
    probability = certified_probability(rules.certificate, graph, rules.lambda_min)
    faults = []
    if graph.uavs > 1 and graph.lambda2 < rules.lambda_min:
        faults.append(f"λ2 is {graph.lambda2:.3f}, below its floor of {rules.lambda_min:g}")
    elif rules.certificate != "union" and probability < 1 - rules.delta:
        faults.append(f"connectivity is certified to {probability:.3f}, below {1 - rules.delta:g}")
    if rules.edge_floor and (weakest := graph.probability.min(initial=1.0)) < 1 - rules.eta:
        faults.append(f"a link's probability is {weakest:.3f}, below {1 - rules.eta:g}")
    if stray_m:  # A ferry that strayed out of range would get no command to come back.
        end = end * (1 + stray_m / np.maximum(norm(end), 1.0))[:, None]
    out_of_range = (~radio.reaches_fc(end, power_w)).nonzero()[0]
    return Topology(graph, probability, faults, out_of_range)
