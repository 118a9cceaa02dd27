"""How many aircraft and pads keep a site fresh, for as long as its scenario lasts."""

from __future__ import annotations

import math
from collections.abc import Iterator

from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tcu_ros.checks.dock import in_words
from tcu_ros.errors import InputError
from tcu_ros.model.aircraft import AIRCRAFT
from tcu_ros.studies import figures, metrics
from tcu_ros.studies.experiments.fleet import Fleet, Sizing
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import Case, Findings, Request


class DockedFleet(Fleet):
    """A day has no warm-up to leave out, so its targets are for every slot flown."""

    title = "error and age against the numbers of aircraft and pads"
    default_seeds = 4
    default_planners = ("patrol",)
    columns = (
        *("mse_whole", "measured_mse_whole", "mean_aoi_whole", "peak_aoi_whole"),
        *("mean_airborne", "sorties"),
    )

    def __init__(self, request: Request, sizing: Sizing) -> None:
        if "endurance_s" in sizing.targets:
            raise InputError("--target-endurance: with a dock the watch goes on; leave it out")
        fixed = {key: value for key, value in request.settings.items() if key != "dock.pads"}
        super().__init__(request, sizing)
        self.probe = Fleet.probe  # The bound on travel holds only for a swarm that never lands.
        self.request = Request(request.seeds, request.first_seed, request.planners, fixed)
        self._targets = {f"{metric}_whole": limit for metric, limit in sizing.targets.items()}
        if "mse_whole" in self._targets and self._site.replay is not None:
            self._targets["measured_mse_whole"] = self._targets["mse_whole"]

    def cases(self) -> Iterator[Case]:
        """It leaves out pads that would stand empty, and aircraft that would only queue for one."""
        for case in super().cases():
            uavs = case.labels["uavs"]
            for pads in range(1, uavs + 1):
                settings = {**case.settings, "dock.pads": pads}
                docked = Case(case.scenario, case.planner, settings, {"uavs": uavs, "pads": pads})
                rotation = self.mission(docked).rotation
                if uavs == self._sizes[0] or rotation.pads_needed(uavs - 1) <= pads:
                    yield docked
                if rotation.pads_needed(uavs) <= pads:
                    break

    def findings(self, results: Results) -> Findings:
        return Findings(figures={"fleet": self._figure(results)}, notes=list(self._advice(results)))

    def _advice(self, results: Results) -> Iterator[str]:
        if not self._targets:
            yield "To have a fleet named, give --target-mse, --target-aoi or --target-peak-aoi."
            return
        wanted = " and ".join(f"{metrics.label(m)} ≤ {x:g}" for m, x in self._targets.items())
        fleets = {(int(at["uavs"]), int(at["pads"])): c for at, c in results.groups("uavs", "pads")}
        shortfalls = {fleet: self._shortfall(fleets[fleet]) for fleet in sorted(fleets)}
        enough = [fleet for fleet, why in shortfalls.items() if not why]
        short = [fleet for fleet in shortfalls if not enough or fleet < enough[0]]
        if short:
            yield f"With {self._named(*short[-1])}, {shortfalls[short[-1]]}."
        if not enough:
            yield f"No fleet of {self._sizes[0]} to {self._sizes[-1]} aircraft meets {wanted}."
            return
        yield f"The smallest fleet that meets {wanted} has {self._named(*enough[0])}."
        yield from self._prospects(fleets[enough[0]])
        if (leanest := min(enough, key=lambda fleet: fleet[::-1])) != enough[0]:
            yield f"If pads cost more than aircraft, {self._named(*leanest)} meet it too."

    def _named(self, uavs: int, pads: int) -> str:
        aircraft = self._site.scenario.swarm.aircraft
        kind = f"× {AIRCRAFT[aircraft].title}" if aircraft else "aircraft"
        return f"{uavs} {kind} and {pads} pad{'s' * (pads > 1)}"

    def _prospects(self, case: Results) -> Iterator[str]:
        site, mean = self._site, case.missions.mean(numeric_only=True)
        days = site.slots * site.slot_s / 86_400
        yield (
            f"Expect readings {in_words(mean.mean_aoi_whole * site.slot_s)} old on average and "
            f"{in_words(case.missions.peak_aoi_whole.max() * site.slot_s)} at worst, from "
            f"{mean.sorties / days:.0f} sorties and "
            f"{mean.mean_airborne * 24:.1f} flight hours a day."
        )
        error = f"Expect an RMS error of {math.sqrt(mean.mse_whole):.3g} in the sensors' unit"
        error += ", weighted," * bool((site.clusters.weight != 1).any())
        if site.replay is None:
            yield f"{error.rstrip(',')}."
        else:
            measured = math.sqrt(mean.measured_mse_whole)
            yield f"{error} by the fitted model; against the replayed log it was {measured:.3g}."

    def _shortfall(self, case: Results) -> str:
        if len(case) < len(self.seeds):
            return "a mission failed"
        if case.missions[["uavs_fallen", "uavs_stranded"]].to_numpy().any():
            return "a UAV did not get back to the dock"
        if unheard := case.missions.never_heard.max():
            return f"{unheard} of the clusters went unheard"
        for metric, limit in self._targets.items():
            if not limit - (ours := case.estimate(metric)).mean >= ours.margin:
                doubt = ", which more --seeds may show to be enough" * bool(ours.mean < limit)
                return f"{metrics.label(metric)} is {ours}{doubt}"
        return ""

    def _figure(self, results: Results) -> Figure:
        figure, axes = figures.panels(3)
        for panel, metric in zip(axes, ("mse_whole", *self.columns[2:4]), strict=True):
            for index, (labels, docked) in enumerate(results.groups("pads")):
                by_size = {at["uavs"]: c.estimate(metric) for at, c in docked.groups("uavs")}
                name = f"{labels['pads']} pad{'s' * (labels['pads'] > 1)}"
                figures.curve(panel, by_size, name, index)
            if metric in self._targets:
                figures.level(panel, self._targets[metric], "target", "--")
            panel.set(xlabel="aircraft", ylabel=metrics.label(metric))
            panel.xaxis.set_major_locator(MaxNLocator(integer=True))
        figures.from_zero(*axes)
        return figures.with_legend(figure)


def fleet_study(request: Request, sizing: Sizing) -> Fleet:
    """With a dock in the scenario, the pads are sized too."""
    plain = Fleet(request, sizing)
    return DockedFleet(request, sizing) if plain.has_dock else plain
