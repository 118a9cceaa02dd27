"""The arrays that go into a planner's state, and those that come out in a schedule."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcu_ros.ground.supervisor import Verdict
from tcu_ros.messages import NO_CLUSTER, Schedule, UavReport
from tcu_ros.model.arrays import Array
from tcu_ros.planning.priority import paper_priority
from tcu_ros.safety.airspace import NOTHING
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission


def pilots_of(mission: Mission, reports: Sequence[UavReport]) -> tuple[Array, Array]:
    """The estimates and their variances. A radio has not heard a sensor that is new to it."""
    estimates = np.zeros((len(reports), len(mission.clusters)), complex)
    variances = np.zeros(estimates.shape)
    for row, pilots in enumerate(each.pilots for each in reports):
        count = len(pilots.real)
        estimates.real[row, :count], estimates.imag[row, :count] = pilots.real, pilots.imag
        variances[row, :count] = pilots.error_variance
        if count < variances.shape[1]:
            variances[row, count:] = pilots.error_variance[-1]
    return estimates, variances


def idle_schedule(mission: Mission, **known: Any) -> Schedule:
    """One in which nobody is served."""
    power_w, sensing_s, forwarding_s, bits, margin_db = map(np.zeros, [mission.uavs] * 5)
    return Schedule(
        cluster=np.array([NO_CLUSTER] * mission.uavs),
        sensor_power_w=power_w,
        sensing_window_s=sensing_s,
        forwarding_window_s=forwarding_s,
        bits=bits,
        margin_db=margin_db,
        priority=np.zeros(len(mission.clusters)),
        relay_power_w=0.0,
        lambda2=0.0,
        certified_probability=1.0,
        min_separation_m=math.inf,
        objective=0.0,
        upper_bound=math.nan,
        plan_ms=0.0,
        recovering=False,
        bailout=False,
        fallback=False,
        deadline_missed=False,
        **known,
    )


def fill_in(
    mission: Mission, schedule: Schedule, state: SlotState, verdict: Verdict
) -> dict[str, Any]:
    """Fill in the swarm's rows, and return the other fields that its plan decides."""
    certified, uavs = verdict.certified, state.uavs
    plan, lambda2 = certified.plan, certified.topology.graph.lambda2
    schedule.velocity_mps[uavs] = plan.velocity
    schedule.margin_db[uavs] = certified.margin_db
    for name in (
        "cluster",
        "sensor_power_w",
        "sensing_window_s",
        "forwarding_window_s",
        "bits",
    ):
        getattr(schedule, name)[uavs] = getattr(plan, name)
    priority = paper_priority(mission, state) if plan.priority is None else plan.priority
    reward = mission.scenario.planner.mu * lambda2
    loop_uav = [uavs.item(row) for row in plan.loops]
    return {
        "planner": verdict.planner,
        "priority": priority,
        "loop_uav": np.array(loop_uav, int).repeat([len(each) for each in plan.loops.values()]),
        "loop_m": np.concatenate([NOTHING, *plan.loops.values()]).ravel(),
        "next_visit_s": np.zeros(0) if plan.next_visit_s is None else plan.next_visit_s,
        "relay_power_w": plan.relay_power_w,
        "lambda2": lambda2,
        "certified_probability": certified.topology.certified_probability,
        "objective": sum(map(priority.item, plan.served())) + reward,
        "upper_bound": plan.upper_bound + reward,
        "expected_outages": certified.expected_outages,
        "packets": certified.packets,
        "bailout": verdict.bailout,
        "fallback": verdict.fallback,
        "notes": (*schedule.notes, *verdict.notes, *plan.notes, *certified.refusals),
    }
