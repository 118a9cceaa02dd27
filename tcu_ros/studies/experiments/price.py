"""The connectivity price μ at which its reward is 15% of the objective."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pandas as pd

from tcu_ros.studies import figures
from tcu_ros.studies.claims import Claim
from tcu_ros.studies.estimates import Estimate
from tcu_ros.studies.results import Results
from tcu_ros.studies.study import Case, Findings, Study

_SHARE = 0.15
_PILOT_MU = 0.8754
_PRICES = (_PILOT_MU, _PILOT_MU / 2, _PILOT_MU * 2)


class Price(Study):
    """The pilot flies at the paper's price. Half and twice that show whether the choice matters."""

    name = "mu"
    title = "the connectivity price for a 15% share of the objective"
    default_seeds = 4
    columns = ("mse", "mean_aoi", "success_rate", "mean_lambda2")

    def cases(self) -> Iterator[Case]:
        return (Case("nominal", self.planner, {"planner.mu": mu}, {"mu": mu}) for mu in _PRICES)

    def findings(self, results: Results) -> Findings:
        worth = _service_per_lambda2(results.where(mu=_PILOT_MU))
        price = Estimate.of(worth * _SHARE / (1 - _SHARE))
        shares = {
            mu: Estimate.of(100 * mu / (mu + _service_per_lambda2(results.where(mu=mu))))
            for mu in _PRICES
        }
        claims = [
            Claim("pilot", "μ for a 15% share", price, f"{_PILOT_MU}"),
            Claim(f"μ = {_PILOT_MU}", "share of the objective (%)", shares[_PILOT_MU], "15"),
        ]
        figure, (axes,) = figures.panels(1)
        prices = np.linspace(0, 1.1 * max(_PRICES))
        predicted = 100 * prices / (prices + worth.mean())
        axes.plot(prices, predicted, label="from the pilot", **figures.look(0))
        figures.curve(axes, shares, "flown", 1, linestyle="none")
        figures.level(axes, 100 * _SHARE, "15%")
        axes.set(xlabel="connectivity price, μ", ylabel="μ·λ2 in the objective (%)")
        drawn = {"share": figures.with_legend(figure)}
        return Findings(claims, drawn, results.paired("mu", _PILOT_MU))


def _service_per_lambda2(case: Results) -> pd.Series:
    """By seed: the mission's reward for service, Σ (g + λ_Z Z), over its sum of λ2."""
    return case.by_seed("service_reward") / case.by_seed("lambda2")
