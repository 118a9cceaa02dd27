"""The advice as sentences and a table, which the terminal and the page share, and as JSON."""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta
from typing import Any

from tcu_ros import __version__
from tcu_ros.advice import _words as words
from tcu_ros.advice._advise import Advice, OtherRadio
from tcu_ros.advice._option import MARGIN, PILOT_HOURS, Outcome
from tcu_ros.checks.dock import in_words
from tcu_ros.model.aircraft import AIRCRAFT

FORMAT_VERSION = 1


def headline(advice: Advice) -> str:
    if (best := advice.best) is None:
        return (
            f"No option has {words.in_units(advice.brief.target, advice.brief.measure)} every day."
        )
    examples = " at example prices" * bool(advice.brief.prices.examples())
    return f"The cheapest is {words.equipment(best.option)}: {words.money(best)} a year{examples}."


def findings(advice: Advice) -> Iterator[str]:
    best, flown, measure = advice.best, advice.confirmation, advice.brief.measure
    if best is None or flown is None:
        yield from advice.remedies
        return
    if best.option.uavs:
        yield words.flying(best)
    site = advice.site
    day = site.start + timedelta(seconds=site.edges_s[best.days[measure].argmax()])
    yield (
        f"The target is {words.in_units(advice.brief.target, measure)}. A typical day has "
        f"{words.figure(best.typical(), measure)}, and the worst of "
        f"{len(site.edges_s) - 1}{f' (from {day:%d %B %Y, %H:%M})' * site.has_log} has "
        f"{words.figure(best.worst(), measure)}."
    )
    yield (
        f"A full simulation of 24 hours around that day gave {words.figure(flown.flown, measure)}, "
        f"where the fast model gives {words.figure(flown.modelled, measure)}."
    )


def radios(advice: Advice) -> list[str]:
    return [_other_radio(advice, each) for each in advice.other_radios]


def _verdict(outcome: Outcome) -> str:
    if outcome.meets_target:
        return "still meets the target"
    if outcome.unheard:
        return f"loses {words.counted(len(outcome.unheard), 'sensor')}"
    worst = f"with {words.figure(outcome.worst(), outcome.brief.measure)} on its worst day"
    if outcome.worst() <= outcome.brief.target:
        return f"has less than {MARGIN:.0%} to spare, {worst}"
    return f"misses the target, {worst}"


def _other_radio(advice: Advice, other: OtherRadio) -> str:
    loss_db, chosen, best = other
    said = f"If the radio is {abs(loss_db):g} dB {'worse' if loss_db > 0 else 'better'}, "
    if chosen is not None:
        if (
            best is not None
            and best.cost_per_year > 0.99 * chosen.cost_per_year
            and chosen.meets_target
        ):
            return said + "the advice is the same."
        said += f"this option {_verdict(chosen)}, and "
    if best is None:
        return said + "no option meets the target."
    sorties = f" on {words.counted(best.sorties_per_day, 'sortie')} a day" * bool(best.option.uavs)
    return (
        said
        + f"the cheapest is {words.equipment(best.option)}{sorties}: {words.money(best)} a year."
    )


def table(advice: Advice) -> list[list[str]]:
    measure, name = advice.brief.measure, words.MEASURES[advice.brief.measure]
    rows = [
        ["Option", "Sorties a day", "A year", f"Typical {name}", "Worst day", "Meets the target"]
    ]
    for each in advice.options:
        figures = (words.figure(value, measure) for value in (each.typical(), each.worst()))
        cells = (
            words.equipment(each.option),
            f"{round(each.sorties_per_day, 1):g}",
            words.money(each),
        )
        rows.append([*cells, *figures, words.verdict(each)])
    return rows


def assumptions(advice: Advice) -> Iterator[str]:
    site, mission = advice.site, advice.site.mission
    scenario, swarm = mission.scenario, mission.scenario.swarm
    yield "Every figure is simulated. Measure a few links on the site before you buy."
    yield from site.notes
    if not scenario.sources.replay:
        yield "There is no log, so the errors are what the sensors' models predict, untested."
    elif site.has_log:
        yield "Errors are against the log, which does not show what happened between its readings."
    ground = "the terrain" if mission.terrain else "flat ground, since there is no area.terrain"
    radio = "the paper's, which no real sensor has" if scenario.radio.model == "paper" else ""
    yield (
        f"The radio is {radio or scenario.radio.model}, over {ground}. A new gateway is on a "
        f"{advice.brief.mast_m:g} m mast, may stand anywhere, and has power and a link to the FC."
    )
    if mission.sensors_sleep:
        periods = mission.clusters.clocks[:, 0]
        every = " to ".join(dict.fromkeys(map(in_words, (periods.min(), periods.max()))))
        yield f"The sensors sleep, and send every {every}."
    else:
        yield (
            "The sensors answer whenever they are asked. Most battery sensors do not: if yours "
            "sleep, set sources.send_period_s or sources.send_times."
        )
    aircraft = f"a {AIRCRAFT[swarm.aircraft].title}" if swarm.aircraft else "the scenario's own"
    allowed = f"It flies by day and night, or by hand within {PILOT_HOURS}"
    if hours := scenario.operations.hours:
        allowed = f"It flies only within {hours}"
    zone = scenario.operations.timezone or f"{site.start.tzname()}; operations.timezone sets that"
    yield (
        f"The aircraft is {aircraft}, at up to {swarm.max_speed_mps:g} m/s. {allowed}, and no day "
        f"is lost to weather or repairs. Times are in {zone}."
    )
    if left := advice.brief.prices.examples():
        which = "The prices" if len(left) == len(advice.brief.prices.table()) else "Some prices"
        yield f"{which} are examples, and no quotes. Give your own with --prices."


def as_text(advice: Advice) -> str:
    rows = table(advice)
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join(map(str.ljust, row, widths)).rstrip() for row in rows]
    assumed = ["Assumed:", *(f"- {each}" for each in assumptions(advice))]
    parts = [headline(advice), *findings(advice)], lines, radios(advice), assumed
    return "\n\n".join("\n".join(part) for part in parts)


def as_json(advice: Advice) -> dict[str, Any]:
    brief, flown = advice.brief, advice.confirmation
    return {
        "format_version": FORMAT_VERSION,
        "tcu_ros_version": __version__,
        "target": {brief.measure: brief.target},
        "best": _option(advice.best),
        "options": [_option(each) for each in advice.options],
        "confirmation": flown
        and {
            "start": flown.start and flown.start.isoformat(),
            "flown": flown.flown,
            "modelled": flown.modelled,
            "summary": flown.summary,
        },
        "radio": [
            {
                "extra_loss_db": each.loss_db,
                "chosen": _option(each.chosen),
                "best": _option(each.best),
            }
            for each in advice.other_radios
        ],
        "remedies": advice.remedies,
        "days_tested": len(advice.site.edges_s) - 1,
        "tested_on_log": advice.site.has_log,
        "prices": brief.prices.model_dump(exclude={"version"}),
        "example_prices": brief.prices.examples(),
        "assumptions": list(assumptions(advice)),
    }


def _option(outcome: Outcome | None) -> dict[str, Any] | None:
    if outcome is None:
        return None
    option = outcome.option
    return {
        "kind": option.kind,
        "uavs": option.uavs,
        "gateways": len(option.gateways),
        "pads": option.pads,
        "sorties_per_day": round(outcome.sorties_per_day, 2),
        "flight_hours_per_day": round(outcome.hours_per_day, 2),
        "cost_per_year": round(outcome.cost_per_year, 2),
        "meets_target": outcome.meets_target,
        "typical_day": {measure: outcome.typical(measure) for measure in words.MEASURES},
        "worst_day": {measure: outcome.worst(measure) for measure in words.MEASURES},
        "never_heard": list(outcome.unheard),
        "refuted": outcome.refuted or None,
        "rounds": list(option.rounds),
        "gateway_positions_m": [list(each) for each in option.gateways],
    }
