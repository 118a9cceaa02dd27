"""What would meet a target that no option meets."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from tcu_ros.advice._option import Brief, Outcome, closest
from tcu_ros.advice._search import Search
from tcu_ros.advice._timetable import Timetable
from tcu_ros.advice._words import equipment, figure, in_units
from tcu_ros.checks.dock import in_words
from tcu_ros.files.cells import listed
from tcu_ros.sim._fast.model import FastModel, with_radio_of

_OFTENER = (1, 2, 4, 8, 16, 32)
_MOST_FRAMES = 3e6  # That are worth simulating for one hint.


def remedies(search: Search, outcomes: list[Outcome], brief: Brief) -> list[str]:
    """Each change was tried in the fast model, on the option that came closest."""
    if not outcomes:
        return ["Allow a gateway or a UAV."]
    near = closest(outcomes)
    found = [*_by_night(search, outcomes), *_oftener(search, near), *_gateways(search, brief)]
    if near.unheard:
        return [
            *found,
            (
                f"No option hears {listed(near.unheard)}. Check the positions, or try a higher "
                "mast (--mast-m), or an aircraft or a radio that reaches further."
            ),
        ]
    if near.refuted:
        return [*found, f"A real flight refuted the closest, {equipment(near.option)}."]
    return [
        *found,
        (
            f"A looser target would: {equipment(near.option)} can promise "
            f"{in_units(1.02 * near.needs, brief.measure)}, and a typical day has "
            f"{figure(near.typical(), brief.measure)}."
        ),
    ]


def _by_night(search: Search, outcomes: list[Outcome]) -> Iterator[str]:
    docked = [each for each in outcomes if each.option.pads]
    if not (docked and search.site.scenario.operations.hours):
        return
    for each in sorted(docked, key=lambda each: each.option.cost(each.brief.prices)):
        option = each.option
        if option.rounds:
            table = Timetable(search.mission_of(option, {"operations.hours": None}))
            option = replace(option, rounds=table.of(table.most))
        night = search.outcome(option, search.mission_of(option, {"operations.hours": None}))
        if night.meets_target:
            yield (
                f"Flying at night would: with no operations.hours, {equipment(option)} would have "
                f"{in_units(night.worst(), each.brief.measure)} on the worst day."
            )
            return


def _oftener(search: Search, near: Outcome) -> Iterator[str]:
    site = search.site
    if not site.sensors_sleep:
        return
    is_replayed = site.scenario.sources.send_times == "replay"
    mission = search.mission_of(near.option, {"sources.send_times": "clock"})
    model = search.model
    for times in _OFTENER[not is_replayed :]:
        clocks = site.clusters.clocks / times
        if (site.slots * site.slot_s / clocks[:, 0]).sum() > _MOST_FRAMES:
            break
        search.model = FastModel()  # Its fields hold the periods.
        faster = with_radio_of(mission, clusters=replace(site.clusters, clocks=clocks))
        if (outcome := search.outcome(near.option, faster)).meets_target:
            often = f"sent {times} times as often (every {in_words(clocks[:, 0].max())} or less)"
            often = often if times > 1 else "never skipped a sending"
            yield (
                f"More frequent sending would: if the sensors {often}, "
                f"{equipment(near.option)} would have "
                f"{in_units(outcome.worst(), near.brief.measure)} on the worst day."
            )
            break
    search.model = model


def _gateways(search: Search, brief: Brief) -> Iterator[str]:
    if brief.max_gateways >= Brief.max_gateways:
        return
    for outcome in search.without_flying(Brief.max_gateways)[0]:
        if outcome.meets_target:
            yield f"More gateways would: {equipment(outcome.option)}."
            return
