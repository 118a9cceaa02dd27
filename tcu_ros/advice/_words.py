"""Options and their figures in an owner's words."""

from __future__ import annotations

from tcu_ros.advice._option import MARGIN, Option, Outcome
from tcu_ros.checks.dock import in_words
from tcu_ros.files.cells import listed

MEASURES = {"rms": "RMS error", "age_s": "mean age"}
_MOST_TIMES = 4


def counted(number: float, noun: str) -> str:
    return f"{round(number, 1):g} {noun}" + "s" * (round(number, 1) != 1)


def in_units(value: float, measure: str) -> str:
    """Such as `a mean age of 6.0 h`."""
    return f"{'an' if measure == 'rms' else 'a'} {MEASURES[measure]} of {figure(value, measure)}"


def figure(value: float, measure: str) -> str:
    if measure == "age_s":
        return in_words(value) if value >= 10 else f"{value:.2g} s"
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def money(outcome: Outcome) -> str:
    return f"{outcome.cost_per_year:,.0f} {outcome.brief.prices.currency}"


def equipment(option: Option) -> str:
    gateways = counted(len(option.gateways), "gateway")
    if not option.uavs:
        return f"{gateways} and no UAV"
    flown = f"{counted(option.uavs, 'UAV')} at a dock with {counted(option.pads, 'pad')}"
    flown = "1 UAV flown by hand" if option.is_by_hand else flown
    return f"{gateways} and {flown}" if option.gateways else flown


def flying(outcome: Outcome) -> str:
    """When and how much it flies; nothing for gateways alone."""
    rounds = outcome.option.rounds
    if not outcome.option.uavs:
        return ""
    when = counted(len(rounds), "round") + " a day" if rounds else "as much as it can"
    when += f", at {', '.join(rounds)}" * (0 < len(rounds) <= _MOST_TIMES)
    return (
        f"It flies {when}: {counted(outcome.sorties_per_day, 'sortie')} and "
        f"{in_words(3600 * outcome.hours_per_day)} in the air a day."
    )


def verdict(outcome: Outcome) -> str:
    if outcome.refuted:
        return f"no: in flight {outcome.refuted}"
    if outcome.unheard:
        return f"no: never hears {listed(outcome.unheard, 2)}"
    if outcome.meets_target:
        return "yes"
    return "no" if outcome.worst() > outcome.brief.target else f"no: under {MARGIN:.0%} to spare"
