"""What can be known of a dock, or of the want of one, before the flight."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tcu_ros.checks.findings import Finding
from tcu_ros.files.cells import listed
from tcu_ros.fleet.demand import Demand
from tcu_ros.fleet.dock import READY_CHARGE
from tcu_ros.guidance.steering import allowed
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission


def in_words(duration_s: float) -> str:
    if duration_s < 120:
        return f"{duration_s:.0f} s"
    return f"{duration_s / 60:.0f} min" if duration_s < 7200 else f"{duration_s / 3600:.1f} h"


def outline(mission: Mission) -> str:
    rotation, uavs = mission.rotation, mission.uavs
    if rounds := mission.scenario.dock.rounds:
        return (
            f"{rotation.pads} pad{'s' * (rotation.pads > 1)}; sorties of up to "
            f"{in_words(rotation.sortie_s)}, in rounds at {listed(rounds)}"
        )
    return (
        f"{rotation.pads} pad{'s' * (rotation.pads > 1)}; sorties of "
        f"{in_words(rotation.sortie_s)} at {mission.scenario.swarm.max_speed_mps:.3g} m/s, one "
        f"every {in_words(rotation.headway_s(uavs))}; up to {rotation.aloft(uavs):.1f} UAVs in the "
        "air on average"
    )


def dock_findings(mission: Mission) -> Iterator[Finding]:
    rotation, uavs, dock = mission.rotation, mission.uavs, mission.scenario.dock
    if rotation.sortie_s <= rotation.transit_s:
        yield Finding(
            "error",
            "swarm.battery_j",
            f"a sortie lasts {in_words(rotation.sortie_s)}, and the climb, the way home and the "
            f"descent take {in_words(rotation.transit_s)}; name a real swarm.aircraft, or raise it",
        )
        return
    yield from _out_of_reach(mission)
    if dock.rounds:
        return
    if dock.max_age_s is not None:
        if (needed := Demand(mission).steady_uavs) > rotation.serving(uavs):
            message = (
                f"the fleet keeps {rotation.serving(uavs):.1f} UAVs in service, and touring the "
                f"field within {in_words(dock.max_age_s)} takes "
                + (f"about {needed:.1f}" if needed < np.inf else "more than any fleet")
            )
            yield Finding("warning", "dock.max_age_s", f"{message}, so nobody will rest; raise it")
    elif rotation.serving(uavs) < 1 and mission.slots * mission.slot_s > rotation.sortie_s:
        hole_s = rotation.headway_s(uavs) * (1 - rotation.serving(uavs))
        key = "dock.pads" if rotation.pads_needed(uavs) > dock.pads else "swarm.uavs"
        message = f"nobody serves for about {in_words(hole_s)} between sorties"
        yield Finding("warning", key, f"{message}; raise it, or shorten dock.turnaround_s")


def _out_of_reach(mission: Mission) -> Iterator[Finding]:
    """Those that a UAV cannot fly over and come back from, with the charge that it leaves with."""
    scenario, homing = mission.scenario, Homing(mission)
    usable_j = scenario.swarm.battery_j * READY_CHARGE
    up = np.array([0.0, 0.0, scenario.swarm.start_altitude_m])
    above = allowed(mission, mission.clusters.positions + up)
    far = [
        name
        for name, position in zip(mission.clusters.names, above, strict=True)
        if homing.leave_j(0, position)
        + homing.distance_m(0, position) * homing.cost_j_m(*position[:2])
        > usable_j
    ]
    if far:
        yield Finding(
            "warning",
            "swarm.aircraft",
            f"no sortie can fly over {listed(far)} and come back; choose an aircraft that flies "
            "further, or move the FC nearer",
        )
