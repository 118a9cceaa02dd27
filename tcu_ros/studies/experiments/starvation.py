"""What the starvation threshold trades: error against peak age."""

from __future__ import annotations

from collections.abc import Iterator

from tcu_ros.studies import figures, metrics
from tcu_ros.studies.claims import Claim, within
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import Case, Findings, Study

_THRESHOLDS = (4, 5, 6, 8, 10, 15, 20, 40, 100)
_DEFAULT = 40


class Starvation(Study):
    name = "starvation"
    title = "error against peak age, over the starvation threshold"
    default_planners = ("whittle",)

    def cases(self) -> Iterator[Case]:
        for slots in _THRESHOLDS:
            settings = {"planner.starvation_slots": slots}
            yield Case("nominal", self.planner, settings, {"threshold": slots})

    def findings(self, results: Results) -> Findings:
        bound = results.estimate("mse_lower_bound").mean
        figure, axes = figures.panels(2)
        for panel, metric in zip(axes, ("peak_aoi", "mean_aoi"), strict=True):
            cases = {labels["threshold"]: case for labels, case in results.groups("threshold")}
            ages = [case.estimate(metric).mean for case in cases.values()]
            errors = [case.estimate("mse") for case in cases.values()]
            means, margins = [e.mean for e in errors], [e.margin for e in errors]
            name = f"{self.planner}, with its threshold in slots"
            panel.errorbar(ages, means, margins, marker="o", label=name, **figures.look(0))
            for slots, point in zip(cases, zip(ages, means, strict=True), strict=True):
                panel.annotate(str(slots), point, (3, 4), textcoords="offset points", fontsize=8)
            figures.level(panel, bound, "lower bound")
            panel.set(xlabel=metrics.label(metric), ylabel=metrics.label("mse"))
        mse = results.where(threshold=_DEFAULT).estimate("mse")
        target = within(0.01, bound) if self.planner == "whittle" else None
        claims = [Claim(f"threshold {_DEFAULT}", "mse", mse, target=target)]
        drawn = {"trade_off": figures.with_legend(figure)}
        return Findings(claims, drawn, results.paired("threshold", _DEFAULT))
