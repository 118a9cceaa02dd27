"""The one gate. Every planner's proposal passes through it, and only what holds comes out."""

from __future__ import annotations

import math
import operator
from dataclasses import dataclass

import numpy as np

from tcu_ros.access._kinds import medium_access
from tcu_ros.access.budgets import spare_energy_j
from tcu_ros.messages import NO_CLUSTER, Packet
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.safety.topology import Topology, check_topology
from tcu_ros.scenario.mission import Mission

_SOLVER_NOISE_MPS = 1e-4  # A smaller correction is made without a word.
_PER_LINK = ("sensor_power_w", "sensing_window_s", "forwarding_window_s", "bits")


class MalformedPlanError(ValueError):
    """A proposal that cannot even be checked."""


@dataclass(frozen=True, eq=False)
class Certified:
    """A plan that meets the original constraints, and what the proposal lost on the way.

    Under an imposed velocity the topology may still have faults: the swarm is flying out of them.
    """

    plan: SlotPlan
    topology: Topology
    margin_db: Array
    refusals: list[str]
    packets: tuple[Packet, ...] = ()
    expected_outages: float = 0.0
    """The certified chances of the updates that end in this slot, summed."""


def certify(mission: Mission, state: SlotState, proposal: SlotPlan) -> Certified:
    """Slow or stop unsafe motion, then drop the links that fail at the motion that is left."""
    plan = _well_formed_copy(mission, state, proposal)
    refusals: list[str] = []
    topology = _certify_motion(mission, state, plan, refusals)
    margin_db, refused, packets, expected = medium_access(mission).admit(state, plan)
    return Certified(plan, topology, margin_db, refusals + refused, packets, expected)


def _certify_motion(
    mission: Mission, state: SlotState, plan: SlotPlan, refusals: list[str]
) -> Topology:
    radio, imposed = mission.radio, state.imposed_velocity
    safe = state.limits.confine(plan.velocity) if imposed is None else imposed
    if max(map(abs, (safe - plan.velocity).ravel().tolist())) > _SOLVER_NOISE_MPS:
        why = "its speed or airspace limits" if imposed is None else "the imposed motion"
        refusals.append(f"a velocity was changed to keep to {why}")
    plan.velocity = safe
    power_w = min(max(plan.relay_power_w, radio.min_relay_power_w), radio.max_relay_power_w)
    if abs(power_w - plan.relay_power_w) > 1e-6 * power_w:
        refusals.append("the relay power was brought into its range")
    plan.relay_power_w = power_w

    def check() -> Topology:
        end = state.positions + plan.velocity * mission.slot_s
        return check_topology(mission, state.positions, end, plan.relay_power_w)

    topology = check()
    if topology.faults and plan.relay_power_w < radio.max_relay_power_w:
        refusals.append(f"the relay power was raised to its maximum: {topology.faults[0]}")
        plan.relay_power_w = radio.max_relay_power_w
        topology = check()
    faults = topology.faults
    if min(spare_energy_j(mission, state, plan.velocity).tolist()) < 0:
        faults = [*faults, "a UAV lacks the energy for its velocity"]
    if faults and imposed is None:
        refusals.append(f"the motion was refused, so the swarm hovers: {faults[0]}")
        plan.velocity = np.zeros_like(safe)
        topology = check()
    return topology


def _well_formed_copy(mission: Mission, state: SlotState, proposal: SlotPlan) -> SlotPlan:
    """A copy that the planner cannot change afterwards."""
    if not isinstance(proposal, SlotPlan):
        raise MalformedPlanError(f"it is a {type(proposal).__name__}, not a SlotPlan")
    count, clusters = len(state.uavs), len(mission.clusters)
    cluster = _numbers(proposal, "cluster", (count,))
    if not all(k.is_integer() and NO_CLUSTER <= k < clusters for k in cluster.tolist()):
        raise MalformedPlanError(f"cluster must hold whole numbers from -1 to {clusters - 1}")
    power_w, sensing_s, forwarding_s, bits = [_numbers(proposal, n, (count,)) for n in _PER_LINK]
    for row, k in enumerate(cluster.tolist()):
        if k == NO_CLUSTER:
            power_w[row] = sensing_s[row] = forwarding_s[row] = bits[row] = 0.0
    return SlotPlan(
        velocity=_numbers(proposal, "velocity", (count, 3)),
        cluster=cluster.astype(int),
        sensor_power_w=power_w,
        sensing_window_s=sensing_s,
        forwarding_window_s=forwarding_s,
        bits=bits,
        relay_power_w=float(_numbers(proposal, "relay_power_w", ())),
        priority=None if proposal.priority is None else _numbers(proposal, "priority", (clusters,)),
        upper_bound=float(proposal.upper_bound),
        bailout=bool(proposal.bailout),
        notes=[str(note) for note in proposal.notes],
        loops=_loops(proposal, count),
        queue=_queue(proposal, count, clusters),
        next_visit_s=_visits_s(proposal, clusters),
    )


def _visits_s(proposal: SlotPlan, clusters: int) -> Array | None:
    if proposal.next_visit_s is None:
        return None
    try:
        return np.array(proposal.next_visit_s, float).reshape(clusters)
    except (TypeError, ValueError):
        raise MalformedPlanError(f"next_visit_s must hold {clusters} numbers") from None


def _queue(proposal: SlotPlan, rows: int, clusters: int) -> list[tuple[int, int]]:
    try:
        queue = [(operator.index(row), operator.index(k)) for row, k in proposal.queue]
    except (TypeError, ValueError):
        raise MalformedPlanError("queue must hold pairs of whole numbers") from None
    if not all(0 <= row < rows and 0 <= k < clusters for row, k in queue):
        raise MalformedPlanError(
            f"queue must pair rows below {rows} with clusters below {clusters}"
        )
    return queue


def _loops(proposal: SlotPlan, rows: int) -> dict[int, Array]:
    try:
        loops = {operator.index(row): np.array(at, float) for row, at in proposal.loops.items()}
    except (TypeError, ValueError, AttributeError):
        raise MalformedPlanError("loops must map rows to arrays of corners") from None
    fit = all(0 <= row < rows and corners.shape[1:] == (3,) for row, corners in loops.items())
    if not fit or (loops and not abs(np.concatenate([*loops.values()])).max(initial=0.0) < 1e7):
        raise MalformedPlanError(f"loops must map rows below {rows} to finite (M, 3) corners")
    return loops


def _numbers(proposal: SlotPlan, name: str, shape: tuple[int, ...]) -> Array:
    try:
        values = np.array(getattr(proposal, name), dtype=float)
    except (TypeError, ValueError):
        raise MalformedPlanError(f"{name} is not numeric") from None
    if values.shape != shape:
        raise MalformedPlanError(f"{name} has the shape {values.shape}, not {shape}")
    if not math.hypot(*values.ravel().tolist()) < 1e100:
        raise MalformedPlanError(f"{name} is not finite")
    return values
