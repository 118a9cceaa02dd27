"""Fit each sensor of a log, and test the models on the part of it that they did not see."""

from __future__ import annotations

import logging
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.model._bursts import without_bursts
from tcu_ros.model.arrays import Array
from tcu_ros.model.holdout import FITTERS, Fit, Holdout, Trial

if TYPE_CHECKING:
    from tcu_ros.files.log import Series

MODELS = (*FITTERS, "best")
_log = logging.getLogger(__name__)


def trials(log: Mapping[str, Series]) -> dict[str, Trial]:
    """A trial for each sensor whose first half can be fitted."""
    found = {}
    for name, series in log.items():
        try:
            kept = without_bursts(series.times_s, series.values)
            found[name] = Trial(series.origin_s + series.times_s[kept], series.values[kept])
        except ValueError:
            continue
    return found


def holdouts(tried: Mapping[str, Trial], horizon_s: float | None = None) -> dict[str, Holdout]:
    return {name: test for name, trial in tried.items() if (test := trial.at(horizon_s))}


def fit_log(
    log: Mapping[str, Series],
    where: str,
    model: str = "ou",
    tests: Mapping[str, Holdout] | None = None,
) -> dict[str, Fit]:
    """Fit every sensor that can be fitted, and warn of the others.

    The model `best` is the one that did better in each sensor's test. With no test it is OU,
    or holding if the sensor never changes.
    """
    if tests is None:
        tests = holdouts(trials(log)) if model == "best" else {}
    fits, failures, thinned = {}, {}, {}
    for name, series in log.items():
        untested = "hold" if len(set(series.values.tolist())) == 1 else "ou"
        chosen = model if model != "best" else tests[name].better if name in tests else untested
        clock_s = series.times_s + (series.origin_s if chosen == "cycle" else 0.0)
        if not (kept := without_bursts(series.times_s, series.values)).all():
            thinned[name] = _burst_words(series, kept)
        try:
            fits[name] = FITTERS[chosen](clock_s[kept], series.values[kept])
        except ValueError as error:
            failures[name] = f"cannot be fitted: {error}"
    if not fits:
        raise InputError(*_together(failures.items(), where)[:20])
    doubts = [(name, f"is in doubt: {text}") for name, fit in fits.items() for text in fit.warnings]
    for line in _together([*failures.items(), *thinned.items(), *doubts], where):
        _log.warning("%s", line)
    return fits


def _burst_words(series: Series, kept: Array) -> str:
    """Names the pair that differs the most for its gap."""
    gaps_s, steps = np.diff(series.times_s), np.diff(series.values)
    at = int((steps**2 / gaps_s * ~(kept[:-1] & kept[1:])).argmax())
    return (
        f"reads {series.values[at]:g} and then {series.values[at + 1]:g} only {gaps_s[at]:g} s "
        f"later, at its reading {at + 1:,}. That is faster than it otherwise moves, so one reading "
        f"of each such burst is fitted, and {np.count_nonzero(~kept):,} left out"
    )


def _together(remarks: Iterable[tuple[str, str]], where: str) -> list[str]:
    """One line for the sensors whose remarks differ only in their numbers."""
    kinds: dict[str, list[tuple[str, str]]] = {}
    for name, remark in remarks:
        kinds.setdefault("".join(filter(str.isalpha, remark)), []).append((name, remark))
    return [
        f"{where}: {name!r} {remark}" + f" (likewise {listed([n for n, _ in rest])})" * bool(rest)
        for (name, remark), *rest in kinds.values()
    ]
