"""Fly a swarm that is outside a constraint back to feasibility.

One step may not be enough, and then no plan is feasible and hovering would never end. So the
scheduler imposes the motion, and the planner serves whom it can on the way.
"""

from __future__ import annotations

import numpy as np

from tcu_ros.guidance.steering import at_height, on_map, toward
from tcu_ros.model.arrays import LEVEL, Array, clip_length
from tcu_ros.safety.airspace import CAUSES, Limits
from tcu_ros.safety.topology import Topology, check_topology, is_close_knit
from tcu_ros.scenario.mission import Mission


def recovery(mission: Mission, positions: Array, limits: Limits) -> tuple[Array | None, list[str]]:
    """The velocities to impose and the reasons; None and no reasons if hovering is feasible."""
    breached = limits.breached(mission.margin_m)
    if not len(breached) and is_close_knit(mission, positions):
        return None, []
    topology = check_topology(mission, positions, positions)
    if not topology.faults and not len(breached):
        return None, []

    offset = np.zeros_like(positions)
    if topology.graph_faults:
        offset += (positions.mean(0) - positions) * LEVEL
    offset[topology.out_of_range] = -positions[topology.out_of_range] * LEVEL
    wanted = clip_length(offset / mission.slot_s, limits.max_speed_mps)

    if mission.landscape is not None:
        wanted = toward(mission, positions, _regrouped(mission, positions, offset, topology))

    causes = dict.fromkeys(CAUSES[cause] for cause in sorted(limits.cause[breached].tolist()))
    reasons = topology.faults + [f"a UAV is not clear of {cause}" for cause in causes]
    return limits.escape(breached, wanted, mission.slot_s), reasons


def _regrouped(mission: Mission, positions: Array, offset: Array, topology: Topology) -> Array:
    """Where the offsets lead. Those that have lost a link also climb, to see over the ground."""
    height_m = np.array(mission.height_m(positions))
    if mission.terrain is not None:
        cut_off = slice(None) if topology.graph_faults else topology.out_of_range
        height_m[cut_off] = mission.scenario.swarm.max_altitude_m
    return at_height(mission, on_map(positions + offset), height_m)
