"""Age against the number of UAVs, the number of clusters, and their ratio."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from matplotlib.figure import Figure

from tcu_ros.studies import figures, metrics
from tcu_ros.studies.claims import Claim
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import Case, Findings, Study

_UAVS, _CLUSTERS = (3, 4, 5), (10, 15, 20)
_PAPER = {(3, 15): "3.68 ± 0.13", (4, 20): "3.67 ± 0.11"}


class Scaling(Study):
    name = "scaling"
    title = "3 to 5 UAVs over 10 to 20 clusters"
    default_seeds = 4

    def cases(self) -> Iterator[Case]:
        rules = self.mission(Case("nominal", self.planner)).scenario.connectivity
        for uavs in _UAVS:
            eta = min(rules.eta, round(rules.delta / math.comb(uavs, 2), 12))  # The union bound.
            for clusters in _CLUSTERS:
                settings = {"swarm.uavs": uavs, "deployment.clusters": clusters}
                labels = {"uavs": uavs, "clusters": clusters, "eta": eta}
                yield Case("nominal", self.planner, settings | {"connectivity.eta": eta}, labels)

    def findings(self, results: Results) -> Findings:
        claims = [
            Claim(f"N = {n}, K = {k}", "mean_aoi", _aoi(results, n, k), paper, paper_seeds=4)
            for (n, k), paper in _PAPER.items()
        ]
        cases = results.missions.groupby(["uavs", "clusters"])[["mean_aoi", "success_rate"]].mean()
        worst = Estimate(cases.success_rate.min(), seeds=len(self.seeds))
        claims.append(Claim("the worst case", "success_rate", worst, "0.997"))
        outages = results.estimate("outages")
        claims.append(Claim("all cases", "outages", outages, "1", paper_seeds=4 * 9))
        load, notes = [k / n for n, k in cases.index], []
        if len(set(load)) > 2:
            slope, offset = np.polyfit(load, cases.mean_aoi, 1)
            off = np.abs(cases.mean_aoi - np.polyval((slope, offset), load)).max()
            line = f"{offset:.2f} + {slope:.2f} K/N"
            notes.append(f"Every case's mean AoI is within {off:.2f} slots of the line {line}.")
        return Findings(claims, {"load": _figure(results)}, notes=notes)


def _aoi(results: Results, uavs: int, clusters: int) -> Estimate:
    return results.where(uavs=uavs, clusters=clusters).estimate("mean_aoi")


def _figure(results: Results) -> Figure:
    figure, (left, right) = figures.panels(2)
    for index, uavs in enumerate(_UAVS):
        points = {clusters: _aoi(results, uavs, clusters) for clusters in _CLUSTERS}
        figures.curve(left, points, f"{uavs} UAVs", index)
        by_load = {clusters / uavs: point for clusters, point in points.items()}
        figures.curve(right, by_load, f"{uavs} UAVs", index, linestyle="none")
    paper = [float(text.split()[0]) for text in _PAPER.values()]
    figures.paper_marks(right, [k / n for n, k in _PAPER], paper)
    left.set(xlabel="clusters, K", ylabel=metrics.label("mean_aoi"), xticks=_CLUSTERS)
    right.set(xlabel="clusters a UAV, K/N", ylabel=metrics.label("mean_aoi"))
    return figures.with_legend(figure)
