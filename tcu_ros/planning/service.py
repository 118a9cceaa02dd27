"""The best service that the certifier accepts at fixed velocities, with any radio."""

from __future__ import annotations

from tcu_ros.access._kinds import medium_access
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission


def serve(mission: Mission, state: SlotState, velocity: Array, priority: Array) -> SlotPlan:
    """Fly `velocity`, (N, 3), and serve for the greatest sum of `priority`, (K,).

    In a shared band it is a branch and bound with a budget. Where links take turns it is greedy.
    The velocities are taken as they are: pass them through `safe_velocity` first.
    """
    plan = SlotPlan.idle(mission, velocity)
    plan.priority = priority
    medium_access(mission).allocate(state, plan, priority)
    return plan
