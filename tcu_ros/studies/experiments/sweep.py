"""A user's own study: planners against a grid of settings, from a small YAML file."""

from __future__ import annotations

import json
import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from matplotlib.figure import Figure

from tcu_ros.errors import InputError
from tcu_ros.scenario.mission import Mission
from tcu_ros.studies import figures, metrics
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import MAX_MISSIONS, Case, Findings, Request, Study
from tcu_ros.studies.sweep_file import read_sweep

_PANELS_A_ROW = 3


class Sweep(Study):
    compares_planners = True

    def __init__(self, request: Request, path: Path, name: str) -> None:
        self._path, self._file = path, read_sweep(path)
        self.name, self.title = name, f"a sweep of {Path(self._file.scenario).stem}"
        self.default_seeds, self.default_planners = self._file.seeds, self._file.planners
        self.columns = tuple(dict.fromkeys(self._file.metrics))
        super().__init__(replace(request, settings={**self._file.set, **request.settings}))

    def cases(self) -> Iterator[Case]:
        vary = self._file.vary
        if math.prod(map(len, vary.values())) > MAX_MISSIONS:
            raise InputError(f"{self._path}: vary: over {MAX_MISSIONS:,} cases; use fewer values")
        for planner, *values in product(self.planners, *vary.values()):
            settings = dict(zip(vary, values, strict=True))
            labels = {key: _label(value) for key, value in settings.items()}
            yield Case(self._file.scenario, planner, settings, labels)

    def mission(self, case: Case, seed: int | None = None) -> Mission:
        try:
            return super().mission(case, seed)
        except InputError as error:
            raise InputError(*(f"{self._path}: {problem}" for problem in error.problems)) from None

    def findings(self, results: Results) -> Findings:
        drawn = {"sweep": self._figure(results)}
        return Findings(figures=drawn, paired=results.paired("planner", self.planner))

    def _figure(self, results: Results) -> Figure:
        """The first varied key is the x axis. Each planner and value of the others is a line."""
        across, *others = [*self._file.vary, "planner"]
        columns = min(len(self.columns), _PANELS_A_ROW)
        figure, axes = figures.panels(columns, math.ceil(len(self.columns) / columns))
        numeric = results.missions[across].dtype.kind in "if"
        for panel, metric in zip(axes, self.columns, strict=False):
            for index, (labels, line) in enumerate(results.groups(*others)):
                points = {at[across]: case.estimate(metric) for at, case in line.groups(across)}
                name = ", ".join(v if k == "planner" else f"{k} {v}" for k, v in labels.items())
                if numeric:
                    figures.curve(panel, dict(sorted(points.items())), name, index)
                else:
                    named = {str(value): point for value, point in points.items()}
                    figures.curve(panel, named, name, index, linestyle="none")
            if not numeric:
                panel.tick_params(axis="x", labelrotation=30)
            panel.set(xlabel=across, ylabel=metrics.label(metric))
        for unused in axes[len(self.columns) :]:
            unused.remove()
        return figures.with_legend(figure, 5 if len(others) < 2 else 2)


def _label(value: Any) -> Any:
    """A value as one cell of a table."""
    return value if type(value) in (int, float, str) else json.dumps(value)
