"""From a scenario and a target to the advice: search, confirm, and vary the radio."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

from tcu_ros.advice._confirm import Confirmation, Progress, confirm
from tcu_ros.advice._option import Brief, Mast, Outcome, cheapest
from tcu_ros.advice._remedies import remedies
from tcu_ros.advice._search import Search, fleets
from tcu_ros.advice._site import Site
from tcu_ros.errors import MissionError
from tcu_ros.scenario.schema import Scenario
from tcu_ros.studies.pool import Pool

LOSSES_DB = (-10.0, 10.0)
_MOST_STEPS_UP = 2


class OtherRadio(NamedTuple):
    loss_db: float
    chosen: Outcome | None
    """How the advised option does with it."""
    best: Outcome | None
    """What would be advised, by the fast model alone."""


@dataclass(frozen=True, eq=False)
class Advice:
    site: Site
    brief: Brief
    options: list[Outcome]
    """The cheapest first."""
    best: Outcome | None
    confirmation: Confirmation | None
    other_radios: list[OtherRadio]
    remedies: list[str]


class _Job(NamedTuple):
    loss_db: float
    gateways: tuple[Mast, ...]
    cap: float
    is_shown: bool


def advise(scenario: Scenario, brief: Brief, pool: Pool, progress: Progress) -> Advice:
    site = Site(scenario)
    searches = {db: Search(site.mission, site.edges_s, brief, db) for db in (0.0, *LOSSES_DB)}
    found = _search(site, searches, brief, pool, progress)
    options, search = found[0.0], searches[0.0]
    best, confirmation = _confirmed(site, search, options, progress)
    others = []
    for loss_db in LOSSES_DB:
        chosen = searches[loss_db].outcome(best.option) if best else None
        rivals = [*([chosen] if chosen else []), *found[loss_db]]
        others.append(OtherRadio(loss_db, chosen, cheapest(rivals)))
    options.sort(key=lambda each: each.cost_per_year)
    hints = [] if best else remedies(search, options, brief)
    return Advice(site, brief, options, best, confirmation, others, hints)


def _search(
    site: Site, searches: dict[float, Search], brief: Brief, pool: Pool, progress: Progress
) -> dict[float, list[Outcome]]:
    """By the radio's loss. Gateways alone come first, since their price bounds the rest."""
    found, jobs = {}, list[_Job]()
    for loss_db, search in progress(searches.items(), "placing gateways", len(searches)):
        found[loss_db], layouts = search.without_flying(brief.max_gateways)
        cap = best.cost_per_year if (best := cheapest(found[loss_db])) else math.inf
        if not best and search.is_hopeless(found[loss_db]):
            cap, layouts = 0.0, layouts[:1]
        prices = brief.prices
        jobs += [
            _Job(loss_db, each, cap, not loss_db)
            for each in layouts
            if not loss_db or len(each) * prices.gateway_per_year + prices.aircraft_per_year < cap
        ]
    shared = site.mission.to_json(), site.edges_s, brief
    ended = pool.each(fleets, jobs, lambda job: (*shared, *job))
    results = dict(progress(ended, "trying fleets", len(jobs)))
    for job in jobs:
        if isinstance(results[job], str):
            raise MissionError(f"a search for fleets failed: {results[job]}")
        found[job.loss_db] += results[job]
    return found


def _confirmed(
    site: Site, search: Search, options: list[Outcome], progress: Progress
) -> tuple[Outcome | None, Confirmation | None]:
    """The cheapest that holds in flight. One that fails is marked, and tried with more flying."""
    steps = 0
    while best := cheapest(options):
        flown = confirm(site, search, best, progress)
        if not flown.fault:
            return best, flown
        options[options.index(best)] = replace(best, refuted=flown.fault)
        if steps < _MOST_STEPS_UP and (more := search.stepped_up(best.option)):
            options.append(more)
            steps += 1
    return None, None
