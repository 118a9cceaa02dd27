"""Flying toward the service to come, against hovering: on the Y, and with heavy payloads."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import product

from matplotlib.figure import Figure

from tcu_ros.studies import figures, metrics
from tcu_ros.studies.claims import Claim, at_most
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.experiments.ablation import ARMS_M, PAPER_AOI
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import Case, Findings, Study

_MOTIONS = ("service", "hover")


class Motion(Study):
    name = "motion"
    title = "flying against hovering, on the Y and with heavy payloads"
    default_planners = ("tcu-fast", "whittle")
    compares_planners = True
    columns = ("mse", "mean_aoi", "peak_aoi", "success_rate", "mean_lambda2", "bailouts")

    def cases(self) -> Iterator[Case]:
        for planner, motion in product(self.planners, _MOTIONS):
            moving = {"planner.motion": motion}
            for arm_m in ARMS_M:
                labels = {"motion": motion, "field": _y(arm_m)}
                yield Case("y", planner, moving | {"deployment.arm_m": arm_m}, labels)
            yield Case("heavy", planner, moving, {"motion": motion, "field": "heavy"})

    def findings(self, results: Results) -> Findings:
        claims = [claim for planner in self.planners for claim in _claims(results, planner)]
        return Findings(
            claims, {"motion": self._figure(results)}, results.paired("motion", "hover")
        )

    def _figure(self, results: Results) -> Figure:
        figure, (ages, errors, heavy) = figures.panels(3)
        for index, (planner, motion) in enumerate(product(self.planners, _MOTIONS)):
            flown, name = results.where(planner=planner, motion=motion), f"{planner}, {motion}"
            for panel, metric in ((ages, "mean_aoi"), (errors, "mse")):
                points = {arm: flown.where(field=_y(arm)).estimate(metric) for arm in ARMS_M}
                figures.curve(panel, points, name, index)
                panel.set(xlabel="arm length (m)", ylabel=metrics.label(metric), xticks=ARMS_M)
                panel.set_title("Y")
            figures.time_series(heavy, flown.where(field="heavy"), "mse", name, index)
        for panel in (errors, heavy):
            figures.level(panel, results.estimate("mse_lower_bound").mean, "lower bound")
        figures.from_zero(ages)
        heavy.set_title("heavy")
        return figures.with_legend(figure)


def _y(arm_m: int) -> str:
    return f"Y {arm_m} m"


def _claims(results: Results, planner: str) -> Iterator[Claim]:
    flying = results.where(planner=planner, motion="service")
    for arm_m in ARMS_M:
        aoi = flying.where(field=_y(arm_m)).estimate("mean_aoi")
        yield Claim(f"{planner}, {_y(arm_m)}", "mean_aoi", aoi, PAPER_AOI[arm_m], at_most(2.7))
    for metric, limit in (("mse", 2.85), ("outages", 0)):
        ours = flying.where(field="heavy").estimate(metric)
        yield Claim(f"{planner}, heavy", metric, ours, target=at_most(limit))
    for motion in _MOTIONS:  # The summary leaves out the first half, which pays for the flight.
        case = results.where(planner=planner, motion=motion, field="heavy")
        whole = Estimate.of(case.by_seed("mse"))
        yield Claim(f"{planner}, heavy, {motion}", "MSE over the whole mission", whole)
