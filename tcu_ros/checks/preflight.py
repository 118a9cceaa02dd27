"""What can be known of a mission before it is flown.

An error means that the mission cannot do what its scenario asks. A warning means that it can,
with something that the user should know. Each finding names a scenario key and the mend.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import compress

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.checks import estimates
from tcu_ros.checks._operations import operations_findings
from tcu_ros.checks._sleepers import sleeper_findings
from tcu_ros.checks.dock import dock_findings, in_words
from tcu_ros.checks.findings import Finding
from tcu_ros.checks.reach import reach_findings
from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.guidance.route import in_contact
from tcu_ros.model.arrays import distances
from tcu_ros.model.certificates import MAX_EXACT_UAVS
from tcu_ros.model.connectivity import candidate_links
from tcu_ros.model.dynamics import stray_m
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.registry import build_planner, check_settings
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.vehicles import flight_problems

_LONGEST_SORTIE_S = 3600  # Of any multirotor that is sold.


def preflight(mission: Mission) -> list[Finding]:
    """Everything that is wrong with a mission, errors first."""
    planner, about_planner = _planner(mission)
    findings = [*_of_the_reach(mission, planner), *_of_the_flight(mission), *about_planner]
    return sorted(findings, key=lambda finding: finding.level)


def _to_show(mission: Mission, planner: Planner) -> list[str]:
    """What a run or a launch says before it flies: every error, and who cannot be heard."""
    errors = [finding for finding in _of_the_flight(mission) if finding.level == "error"]
    return [
        f"tcu check refuses {each.key}: {each.message}" if each.level == "error" else each.message
        for each in (*errors, *_of_the_reach(mission, planner))
    ]


def _of_the_reach(mission: Mission, planner: Planner | None) -> Iterator[Finding]:
    """The radio's model says nothing of what a real receiver on the ground hears."""
    yield from sleeper_findings(mission, planner)
    is_grounded = any(each.uav is None for each in mission.scenario.readings.inputs)
    if mission.uavs:
        for each in reach_findings(mission, planner):
            yield replace(each, level="warning") if is_grounded else each
    elif not is_grounded and (far := ~left_to_gateways(mission)).any():
        names = listed(list(compress(mission.clusters.names, far)))
        yield Finding("warning", "gateways", f"no gateway hears {names} well; add one, or a UAV")


def _of_the_flight(mission: Mission) -> list[Finding]:
    if not mission.uavs:
        return []
    energy = dock_findings if mission.scenario.dock.pads else _battery
    checks = (_separation, _start, _band, energy, _certificate, _vehicles, operations_findings)
    return [finding for check in checks for finding in check(mission)]


def _separation(mission: Mission) -> Iterator[Finding]:
    least_m = mission.scenario.safety.separation_m
    apart_m = distances(mission.starts, mission.starts)
    np.fill_diagonal(apart_m, np.inf)
    first, second = np.unravel_index(apart_m.argmin(), apart_m.shape)
    if apart_m[first, second] < least_m:
        yield Finding(
            "error",
            _start_key(mission),
            f"uav{first} and uav{second} start {apart_m[first, second]:.1f} m apart, which breaks "
            f"the separation of {least_m:g} m; start them {least_m + 2 * mission.margin_m:g} m "
            "apart or more",
        )


def _start(mission: Mission) -> Iterator[Finding]:
    if mission.ferries and not (heard := in_contact(mission, mission.starts)).all():
        message = f"uav{heard.argmin()} starts out of the FC's range, where it gets no route"
        yield Finding("error", _start_key(mission), f"{message}; start it nearer")
        return
    floor = mission.scenario.connectivity.lambda_min
    if 1 < mission.uavs < floor:
        yield Finding(
            "error",
            "connectivity.lambda_min",
            f"the connectivity λ2 of {mission.uavs} UAVs is at most {mission.uavs}, below the "
            f"floor of {floor:g}; lower the floor",
        )
        return
    reasons, slots = estimates.start_recovery(mission)
    if not reasons:
        return
    broken = f"the start breaks a connectivity or airspace limit ({'; '.join(reasons)})"
    if slots is None:
        mend = "move the starts, or relax that limit"
        message = f"{broken}, and the swarm does not get back inside it in time; {mend}"
        yield Finding("error", _start_key(mission), message)
    else:
        message = f"{broken}; the swarm flies back inside it, in {slots} slots or more"
        yield Finding("warning", _start_key(mission), message)


def _band(mission: Mission) -> Iterator[Finding]:
    """A climb from a dock overshoots by the airframe's lag, and a vertical wind lifts it."""
    scenario, swarm = mission.scenario, mission.scenario.swarm
    airframe = scenario.airframe
    off_m = abs(airframe.wind_mps[2]) * mission.slot_s
    if scenario.dock.pads:
        off_m += stray_m(airframe, scenario.safety.climb_speed_mps, 0.0)
    if (width_m := swarm.max_altitude_m - swarm.min_altitude_m) < 2 * off_m:
        message = f"the altitude band is {width_m:g} m wide, and a UAV may be {off_m:.1f} m off"
        yield Finding("error", "swarm.max_altitude_m", f"{message} its height either way; widen it")


def _start_key(mission: Mission) -> str:
    listed_starts = mission.scenario.swarm.start_positions_m is not None
    return "swarm.start_positions_m" if listed_starts else "swarm.start"


def _battery(mission: Mission) -> Iterator[Finding]:
    if mission.scenario.mission.slots is None:
        message = "with no dock, a mission that has no end still ends with its batteries"
        yield Finding("warning", "dock.pads", f"{message}; set it to 1 or more")
        return
    battery_j, duration_s = mission.scenario.swarm.battery_j, mission.slots * mission.slot_s
    hovering_j = estimates.energy_needed_j(mission, roaming=False)
    roaming_j = estimates.energy_needed_j(mission, roaming=True)
    enough = f"raise it to {math.ceil(roaming_j):,} J"
    if duration_s > _LONGEST_SORTIE_S:
        enough = f"no battery lasts {in_words(duration_s)}, so set dock.pads to 1 or more"
    elif mission.scenario.swarm.aircraft:
        enough = "set dock.pads to 1 or more"
    if battery_j < hovering_j:
        lasts_s = estimates.hover_endurance_s(mission)
        slots = int(lasts_s / mission.slot_s)
        yield Finding(
            "error",
            "swarm.battery_j",
            f"the battery is shorter than the mission: {battery_j:,.0f} J gives {lasts_s:,.0f} s "
            f"of hover before the landing, and the mission lasts {duration_s:,.0f} s; {enough}"
            + (f", or set mission.slots to {slots} or fewer" if slots else ""),
        )
    elif battery_j < roaming_j:
        yield Finding(
            "warning",
            "swarm.battery_j",
            f"the battery lasts the mission in hover, but a UAV that flies far from its start may "
            f"have to leave early; to be sure, {enough}",
        )


def _certificate(mission: Mission) -> Iterator[Finding]:
    rules = mission.scenario.connectivity
    links = len(candidate_links(mission.starts, rules.candidate_radius_m)[0])
    if rules.certificate != "union" or not links:
        return
    tighter = "exact" if mission.uavs <= MAX_EXACT_UAVS else "chernoff"
    if not rules.edge_floor:
        yield Finding(
            "warning",
            "connectivity.edge_floor",
            "with no floor under each link, the union certificate need not hold; the summary says "
            f"whether it did, and connectivity.certificate: {tighter} enforces one",
        )
    elif links * rules.eta > rules.delta * (1 + 1e-9):
        unit = 10 ** (math.floor(math.log10(rules.delta / links)) - 2)
        largest = math.floor(rules.delta / links / unit + 1e-6) * unit
        yield Finding(
            "error",
            "connectivity.eta",
            f"η = {rules.eta:g} is outside the union certificate, which needs links × η ≤ δ, and "
            f"has {links:,} links and δ = {rules.delta:g}; set it to {largest:.3g} or less, or set "
            f"connectivity.certificate to {tighter}",
        )


def _vehicles(mission: Mission) -> Iterator[Finding]:
    scenario, swarm = mission.scenario, mission.scenario.swarm
    for problem in flight_problems(swarm.autopilots, scenario.area.datum):
        yield Finding("error", *problem)
    if (wind_mps := math.hypot(*scenario.airframe.wind_mps)) >= swarm.max_speed_mps:
        message = f"no UAV can hold its place in {wind_mps:g} m/s; raise swarm.max_speed_mps"
        yield Finding("error", "airframe.wind_mps", message)
    for failure in swarm.failures:
        if failure.slot >= mission.slots:
            message = f"uav{failure.uav} fails in slot {failure.slot}, after the mission's end"
            yield Finding("warning", "swarm.failures", f"{message}; choose an earlier slot")


def _planner(mission: Mission) -> tuple[Planner | None, list[Finding]]:
    """The mission's planner, if it can be built, and what is wrong with it."""
    settings = mission.scenario.planner
    try:
        check_settings(mission, settings.name)
        planner = build_planner(mission, settings.name)
    except InputError as error:
        return None, [_keyed(problem) for problem in error.problems]
    advice = planner.advice(settings.deadline_fraction * mission.slot_s)
    return planner, [Finding("warning", "planner.name", advice)] if advice else []


def _keyed(problem: str) -> Finding:
    key, _, message = problem.partition(": ")
    if key.startswith("planner."):
        return Finding("error", key, message)
    return Finding("error", "planner.name", problem)
