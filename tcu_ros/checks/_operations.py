"""What the law, the calendar and the weather ask of a mission."""

from __future__ import annotations

import math
from collections.abc import Iterator

from tcu_ros.checks.findings import Finding
from tcu_ros.fleet._grounding import least_sortie_s
from tcu_ros.scenario._operations import Hours, local_time
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.schema import Scenario

_LEGAL_M, _PAPERS_M = 120.0, 150.0


def operations_findings(mission: Mission) -> Iterator[Finding]:
    scenario = mission.scenario
    if scenario.swarm.max_altitude_m > _LEGAL_M and not is_the_papers_sky(scenario):
        yield Finding("warning", "swarm.max_altitude_m", too_high(scenario))
    if scenario.area.datum is not None and scenario.area.terrain is None:
        yield Finding(
            "warning",
            "area.terrain",
            "the site has real coordinates and no terrain, so it is taken to be flat ground at the "
            "fusion centre's level; if it is not, name a file of its elevations",
        )
    wind_mps = math.hypot(*scenario.airframe.wind_mps[:2])
    if wind_mps > (scenario.operations.max_wind_mps or math.inf):
        yield Finding(
            "warning",
            "operations.max_wind_mps",
            f"the emulated wind of {wind_mps:g} m/s is over this limit, but only a wind that is "
            "reported lands the swarm",
        )
    if scenario.operations.hours:
        yield from _hours(mission)


def is_the_papers_sky(scenario: Scenario) -> bool:
    """Whether it keeps the paper's ceiling, and names no real place, aircraft or radio."""
    swarm, area = scenario.swarm, scenario.area
    real = area.datum, area.terrain, swarm.aircraft, swarm.autopilots
    is_papers = swarm.max_altitude_m == _PAPERS_M and scenario.radio.model == "paper"
    return is_papers and not any(real)


def too_high(scenario: Scenario) -> str:
    return (
        f"UAVs may climb to {scenario.swarm.max_altitude_m:g} m, and in most countries a flight "
        f"more than {_LEGAL_M:g} m above the ground needs a permit; for a real one, lower it"
    )


def next_hours(mission: Mission) -> str:
    """The first span, so that a wrong time zone shows."""
    span = Hours(mission.scenario).span(mission.start_s)
    first, last = (f"{local_time(mission.scenario, each):%Y-%m-%d %H:%M %Z}" for each in span)
    return f"{mission.scenario.operations.hours}; it first flies from {first} to {last}"


def _hours(mission: Mission) -> Iterator[Finding]:
    """The first span may have begun before the start, so the second counts too."""
    hours, end_s = Hours(mission.scenario), mission.start_s + mission.slots * mission.slot_s
    first = hours.span(mission.start_s)
    spans = [each for each in (first, hours.span(first[1])) if each[0] < end_s]
    if not spans:
        opens = local_time(mission.scenario, first[0])
        message = f"the mission ends before the hours begin, at {opens:%Y-%m-%d %H:%M}"
        yield Finding("warning", "operations.hours", f"{message}; set mission.start, or more slots")
    elif max(last - first for first, last in spans) < (least_s := least_sortie_s(mission)):
        message = f"they leave no time for a sortie, which needs {least_s / 60:,.0f} minutes"
        yield Finding("warning", "operations.hours", f"{message}; widen them")
