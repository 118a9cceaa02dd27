"""Fly an option's worst day in a real `Flight`, with its planner, certifier and emulated radio."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from datetime import datetime

from tcu_ros.advice._option import Outcome
from tcu_ros.advice._search import Search
from tcu_ros.advice._site import Site
from tcu_ros.advice._words import in_units
from tcu_ros.fleet._rounds import Rounds
from tcu_ros.ground.ending import Ending
from tcu_ros.ground.summary import Summary
from tcu_ros.sim._fast.model import with_radio_of
from tcu_ros.sim.flight import Flight

Progress = Callable[[Iterable, str, int], Iterable]
"""Passes on some steps, given what they are and how many."""


@dataclass(frozen=True)
class Confirmation:
    start: datetime | None
    flown: float
    modelled: float
    """The fast model's figure for the very same mission."""
    summary: Summary
    fault: str
    """Why the option is refuted, if it is."""


def confirm(site: Site, search: Search, outcome: Outcome, progress: Progress) -> Confirmation:
    """A flight begins with fresh data, so it starts with the round that is nearest to that day."""
    brief, from_s = outcome.brief, site.edges_s[outcome.days[outcome.brief.measure].argmax()]
    if outcome.option.rounds:
        zero_s = site.mission.start_s
        near = Rounds(search.mission_of(outcome.option)).at(zero_s + from_s, zero_s)
        times_s = [each - zero_s for each in (near.begins_s, near.next_s)]
        times_s = [each for each in times_s if each <= site.edges_s[-2]] or times_s
        from_s = min(times_s, key=lambda each: abs(each - from_s))
    mission = site.day_of(outcome.option, float(from_s))
    flight = Flight(mission)
    for _ in progress(flight, "confirming in flight", mission.slots):
        pass
    summary = flight.summary()
    same = with_radio_of(search.site, **{key: getattr(mission, key) for key in _OF_A_MISSION})
    age_s, mse, measured_mse = search.model.predict(same).scores
    if brief.measure == "age_s":
        flown, modelled = summary["mean_aoi_whole"] * mission.slot_s, float(age_s[0])
    elif measured_mse is None:
        flown, modelled = math.sqrt(summary["mse_whole"]), math.sqrt(mse[0])
    else:
        flown, modelled = math.sqrt(summary["measured_mse_whole"]), math.sqrt(measured_mse[0])
    is_due = bool((mission.clusters.clocks[:, 0] < mission.slots * mission.slot_s / 2).all())
    fault = _mishap(summary, is_due)
    if not fault and flown > brief.target:
        fault = f"it gave {in_units(flown, brief.measure)}"
    return Confirmation(mission.scenario.mission.start, flown, modelled, summary, fault)


_OF_A_MISSION = ("scenario", "clusters", "starts", "replay")


def _mishap(summary: Summary, is_due: bool) -> str:
    """`is_due` says whether every sensor has sent often enough to have been heard."""
    if summary["ended"] != Ending.COMPLETED:
        return f"it ended early: {summary['ended_cause']}"
    if summary["uavs_fallen"] or summary["uavs_stranded"]:
        return "a UAV did not get back"
    if summary["breach_slots"] or summary["separation_lost_slots"]:
        return f"a UAV broke {summary['breached_limits'] or 'the separation'}"
    if summary["never_heard"] and is_due:
        return f"it never heard {summary['never_heard_names']}"
    return ""
