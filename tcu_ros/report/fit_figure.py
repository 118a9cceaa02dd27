"""A picture of each sensor's fit: its log, and its errors against age on the unseen half."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tcu_ros.files.log import Series
from tcu_ros.model.holdout import Fit, Trial, baseline
from tcu_ros.model.sources import DAY_S

MOST_SENSORS = 24
_COLOURS = {"ou": "#d55e00", "cycle": "#0072b2"}
_STYLE: dict[Any, Any] = {"font.size": 8, "text.parse_math": False}  # A name may hold a $.


def save_fit_figure(
    path: Path, log: Mapping[str, Series], fits: Mapping[str, Fit], tried: Mapping[str, Trial]
) -> None:
    """A row for each of the first sensors."""
    names = list(fits)[:MOST_SENSORS]
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(11, 2.2 * len(names) + 0.3), layout="constrained")
        rows = figure.subplots(len(names), 2, squeeze=False, width_ratios=(2, 1))
        for name, (left, right) in zip(names, rows, strict=True):
            left.set_title(name, loc="left")
            _readings(left, log[name], fits[name], tried.get(name))
            if name in tried:
                _errors(right, tried[name])
            if not right.lines:
                right.set_axis_off()
        figure.savefig(path, dpi=110)


def _unit(span_s: float) -> tuple[str, float]:
    return ("days", DAY_S) if span_s > 3 * DAY_S else ("h", 3600) if span_s > 7200 else ("s", 1)


def _readings(axes: Axes, series: Series, fit: Fit, trial: Trial | None) -> None:
    unit, unit_s = _unit(np.ptp(series.times_s))
    times_s = np.linspace(series.times_s[0], series.times_s[-1], 4000)
    axes.plot(series.times_s / unit_s, series.values, color="#555555", lw=0.6, label="readings")
    fitted = baseline(fit, series.origin_s + times_s)
    axes.plot(times_s / unit_s, fitted, color="#009e73", lw=0.8, label="fitted mean and cycle")
    if trial:
        unseen = (trial.clock_s[[0, -1]] - series.origin_s) / unit_s
        axes.axvspan(*unseen, color="#eeeeee", zorder=0, label="unseen in the test")
    axes.set_xlabel(f"time [{unit}]")
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)


def _errors(axes: Axes, trial: Trial) -> None:
    longest_s = max(min(np.ptp(trial.clock_s) / 4, DAY_S), trial.step_s)
    tests = [test for s in np.linspace(trial.step_s, longest_s, 24) if (test := trial.at(s))]
    if not tests:
        return
    unit, unit_s = _unit(longest_s)
    ages = [test.horizon_s / unit_s for test in tests]
    axes.plot(ages, [test.hold_mse for test in tests], color="#999999", label="last value")
    for model, colour in _COLOURS.items():
        scores = [getattr(test, model) for test in tests]
        axes.plot(ages, [score.measured_mse for score in scores], color=colour, label=model)
        axes.plot(ages, [score.predicted_mse for score in scores], color=colour, ls="--")
    axes.set(
        xlabel=f"age [{unit}]; dashed: as predicted", ylabel="MSE, unseen half", ylim=(0, None)
    )
    axes.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=3, frameon=False, borderpad=0)
