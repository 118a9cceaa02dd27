"""Which of several recordings did better, at what, and by how much."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from tcu_ros.ground.summary import Summary
from tcu_ros.report.page._words import duration, joined
from tcu_ros.scenario.keys import _leaves
from tcu_ros.scenario.mission import Mission

_TIE = 0.02  # Figures nearer than this share count as level.
_NO_CONDITION = ("planner.", "display.", "mission.name", "readings.store", "readings.outputs")
_FILES = ("deployment.sites", "sources.fit", "sources.replay", "area.terrain", "safety.no_fly")


class _Measure(NamedTuple):
    """Less is better in each."""

    name: str
    of: Callable[[Summary], float | None]
    show: Callable[[float], str]
    is_count: bool = False


def _seconds(key: str) -> Callable[[Summary], float | None]:
    return lambda summary: None if summary[key] is None else summary[key] * summary["slot_s"]


def _lost(summary: Summary) -> float:
    return float(summary["uavs_fallen"] + summary["uavs_silent"] + summary["uavs_stranded"])


def _unsafe_s(summary: Summary) -> float:
    return float((summary["breach_slots"] + summary["separation_lost_slots"]) * summary["slot_s"])


def _error(summary: Summary) -> float | None:
    return None if summary["mse_whole"] is None else math.sqrt(summary["mse_whole"])


def _outages(summary: Summary) -> float | None:
    return summary["outages"] / summary["attempts"] if summary["attempts"] else None


_whole = "{:,.0f}".format
_SAFETY = (
    _Measure("UAVs lost, fallen or stranded", _lost, _whole, True),
    _Measure("time outside a safety limit", _unsafe_s, duration, True),
)
_ERROR = _Measure("estimation error (RMS)", _error, "{:.4g}".format)
_MEASURES = (
    *_SAFETY,
    _ERROR,
    _Measure("mean age of the readings", _seconds("mean_aoi_whole"), duration),
    _Measure("age of the oldest reading", _seconds("peak_aoi_whole"), duration),
    _Measure("sensors never heard", lambda summary: summary["never_heard"], _whole, True),
    _Measure("share of updates lost", _outages, "{:.2%}".format, True),
    _Measure("median planning time", lambda summary: summary["plan_ms_median"], "{:.3g} ms".format),
)


def verdict(
    files: Sequence[str], missions: Sequence[Mission], summaries: Sequence[Summary]
) -> dict[str, Any]:
    """Safety decides first, and then the estimation error."""
    names = _names(files, summaries)
    differences = list(_differences(missions, summaries))
    order = sorted(range(len(names)), key=lambda run: _rank(summaries[run]))
    best, second = (summaries[run] for run in order[:2])
    headline, is_decided = _headline(names[order[0]], names[order[1]], best, second, len(names))
    return {
        "names": names,
        "headline": headline,
        "best": order[0] if is_decided else None,
        "pairs": [_pair(names[order[0]], names[run], best, summaries[run]) for run in order[1:]],
        "differences": differences,
        "rows": [_row(measure, summaries) for measure in _MEASURES],
    }


def _names(files: Sequence[str], summaries: Sequence[Summary]) -> list[str]:
    """By the planner, with whatever else it takes to tell them apart."""
    parts = [
        [str(each["planner"]) for each in summaries],
        [f"on {each['scenario']}" for each in summaries],
        [f"seed {each['seed']}" for each in summaries],
        [f"({file})" for file in files],
    ]
    names = parts[0]
    for part in parts[1:]:
        if len(set(names)) < len(names) and len(set(part)) > 1:
            names = [f"{name} {more}" for name, more in zip(names, part, strict=True)]
    return names


def _rank(summary: Summary) -> tuple[float, ...]:
    values = (measure.of(summary) for measure in (*_SAFETY, _ERROR))
    return tuple(math.inf if value is None else value for value in values)


def _headline(name: str, rival: str, best: Summary, second: Summary, runs: int) -> tuple[str, bool]:
    did = f"{name} did better than {rival}" if runs == 2 else f"{name} did best, ahead of {rival}"
    for measure in (*_SAFETY, _ERROR):
        if (by := _lead(measure, measure.of(best), measure.of(second))) is not None:
            return f"{did}: {measure.name} {by}", True
    return f"{name} and {rival} are level on safety, and within {_TIE:.0%} in error", False


def _lead(measure: _Measure, mine: float | None, theirs: float | None) -> str | None:
    """By how much the first is better, if it is."""
    if mine is None or theirs is None or not mine < theirs * (1 - _TIE):
        return None
    both = f"{measure.show(mine)} against {measure.show(theirs)}"
    if measure.is_count or not mine:
        return both
    share = 1 - mine / theirs
    return f"{share:.{int(share > 0.99)}%} lower ({both})"


def _pair(name: str, rival: str, best: Summary, other: Summary) -> list[dict[str, Any]]:
    """What each of the two is better at."""
    return [
        {
            "name": winner,
            "against": loser,
            "leads": [
                f"{measure.name}: {by}"
                for measure in _MEASURES
                if (by := _lead(measure, measure.of(first), measure.of(second)))
            ],
        }
        for winner, loser, first, second in ((name, rival, best, other), (rival, name, other, best))
    ]


def _row(measure: _Measure, summaries: Sequence[Summary]) -> dict[str, Any]:
    values = [measure.of(each) for each in summaries]
    is_beaten = [any(_lead(measure, other, value) for other in values) for value in values]
    return {
        "name": measure.name,
        "values": ["n/a" if value is None else measure.show(value) for value in values],
        "best": [
            any(is_beaten) and not beaten and value is not None
            for value, beaten in zip(values, is_beaten, strict=True)
        ],
        "is_grave": [measure in _SAFETY and bool(value) for value in values],
    }


def _differences(missions: Sequence[Mission], summaries: Sequence[Summary]) -> Iterator[str]:
    """All that differs between the flights, other than the planner and its settings."""
    settings = [dict(_leaves(each.scenario.model_dump(mode="json"))) for each in missions]
    for key in dict.fromkeys(key for each in settings for key in each):
        values = [each.get(key) for each in settings]
        is_condition = not key.startswith(_NO_CONDITION) and key not in _FILES
        if is_condition and any(value != values[0] for value in values):
            yield f"{key}: {joined([f'{value!s:.40}' for value in values], len(values))}"
    parts: dict[str, Callable[[Mission], Any]] = {
        "the sensors' places": lambda each: each.clusters.positions,
        "the sensors' models": lambda each: [each.clusters.theta, each.clusters.weighted_sigma],
        "the terrain or the zones": lambda each: str(each.landscape and each.landscape.to_plain()),
    }
    for name, part in parts.items():
        if not all(np.array_equal(part(each), part(missions[0])) for each in missions):
            yield name
    flown_s = [each["slots"] * each["slot_s"] for each in summaries]
    if len(set(flown_s)) > 1:
        yield f"the time flown: {joined(list(map(duration, flown_s)), len(flown_s))}"
