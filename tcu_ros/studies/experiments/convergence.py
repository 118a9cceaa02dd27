"""How each of TCU-SCA's starts settles, and where a plan's time goes."""

from __future__ import annotations

from collections.abc import Iterator

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from tcu_ros.errors import InputError
from tcu_ros.planning.registry import BUILT_IN
from tcu_ros.studies import figures
from tcu_ros.studies.claims import Claim
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import Case, Findings, Study

_STAGES = {  # Its name in the figure, and the paper's share, which for the last two is a bound.
    "sca": ("SCA loop", "97"),
    "repair": ("re-solve, repair", "2"),
    "state": ("state", "1"),
    "matching": ("matching", "0.1"),
}
_LEAST_SHOWN = 1e-7


class Convergence(Study):
    name = "convergence"
    title = "each start's objective, and each stage's share of the time"
    default_seeds = 4
    probe = "tcu_ros.studies.sca_probes:ConvergenceProbe"
    columns = ("iterations", "quick_share", "solves")

    def cases(self) -> Iterator[Case]:
        if self.planner != "tcu-sca" and self.planner in BUILT_IN:
            raise InputError(f"--planners: {self.planner} has no starts to trace; use tcu-sca")
        yield Case("nominal", self.planner)

    def findings(self, results: Results) -> Findings:
        spread = Estimate.of(results.by_seed("start_spread", "max"))
        claims = [
            Claim("all slots", "quick_share", results.estimate("quick_share"), "100"),
            Claim("all slots", "solves", results.estimate("solves"), "48"),
            Claim("widest slot", "best start over worst", spread, "5"),
        ]
        shares = {name: results.estimate(f"{stage}_share") for stage, (name, _) in _STAGES.items()}
        claims += [Claim(name, "time (%)", shares[name], paper) for name, paper in _STAGES.values()]
        figure, (left, right) = figures.panels(2)
        self._draw_starts(left, results)
        means, margins = [s.mean for s in shares.values()], [s.margin for s in shares.values()]
        right.barh(list(shares), means, xerr=margins, color="grey")
        right.set(xlabel="share of a plan's time (%)")
        right.invert_yaxis()
        return Findings(claims, {"starts": figures.with_legend(figure, 3)})

    def _draw_starts(self, axes: Axes, results: Results) -> None:
        """The middle slot of the first seed."""
        seed, slots = results.missions.seed.iloc[0], results.details.slot.unique()
        slot = slots[len(slots) // 2]
        shown = results.details[(results.details.seed == seed) & (results.details.slot == slot)]
        for index, (start, run) in enumerate(shown.groupby("start", sort=False)):
            change = run.objective.diff().abs().clip(lower=_LEAST_SHOWN)
            name = f"{start}: {run.objective.iloc[-1]:.3f}"
            axes.plot(
                run.iteration, change, marker="osd^"[index], label=name, **figures.look(index)
            )
        tolerance = self.mission(Case("nominal", self.planner)).scenario.planner.tolerance
        figures.level(axes, max(tolerance, _LEAST_SHOWN), "tolerance")
        figures.log_scale(axes)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
        axes.set(
            xlabel="solve", ylabel="change of the objective", title=f"seed {seed}, slot {slot}"
        )
