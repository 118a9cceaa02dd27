"""Test each source model on the half of a log that it was not fitted to."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model._holding import HoldFit, fit_hold
from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.cycle_fitting import CycleFit, fit_cycle
from tcu_ros.model.fitting import OuFit, fit_ou

Fit = OuFit | CycleFit | HoldFit

FITTERS: dict[str, Callable[[Array, Array], Fit]] = {
    "ou": fit_ou,
    "cycle": fit_cycle,
    "hold": fit_hold,
}
LONGEST_HORIZON_S = 6 * 3600.0
_HORIZONS_UNSEEN = 10  # By default the unseen half spans at least this many horizons.
_MIN_PREDICTIONS = 5
_CLEARLY_LESS, _CLEARLY_TRUER = 0.95, math.log(1.25)


@dataclass(frozen=True)
class Score:
    """Mean squared errors on the unseen half, in the reading's unit squared."""

    measured_mse: float
    predicted_mse: float
    ratio: float  # Measured over predicted: above 1, the model is too hopeful.


@dataclass(frozen=True)
class Holdout:
    """How each model, and holding the last value, predicted readings `horizon_s` ahead."""

    horizon_s: float
    predictions: int
    hold_mse: float
    ou: Score
    cycle: Score
    better: str


class Trial:
    """Each model fitted to the first half of a series. A ValueError says why that fails."""

    def __init__(self, clock_s: Array, values: Array) -> None:
        half = len(values) // 2
        self.fits: dict[str, Fit] = {
            model: fit(clock_s[:half], values[:half]) for model, fit in FITTERS.items()
        }
        self.clock_s, self.values = clock_s[half:], values[half:]
        self.step_s = float(np.median(np.diff(self.clock_s)))

    def at(self, horizon_s: float | None = None) -> Holdout | None:
        """The test at one horizon; None if too few unseen readings are that far apart."""
        clock_s, values = self.clock_s, self.values
        horizon_s = horizon_s or min(LONGEST_HORIZON_S, np.ptp(clock_s) / _HORIZONS_UNSEEN)
        horizon_s = max(horizon_s, self.step_s)
        late = np.searchsorted(clock_s, clock_s + horizon_s - self.step_s / 2)
        early = np.flatnonzero(late < len(clock_s))
        early = early[clock_s[late[early]] - clock_s[early] < 2 * horizon_s]  # Not over an outage.
        if len(early) < _MIN_PREDICTIONS:
            return None
        late = late[early]
        gaps_s = clock_s[late] - clock_s[early]

        def score(fit: Fit) -> Score:
            deviations = values - baseline(fit, clock_s)
            share = sources.signal_share(fit.theta, fit.sigma, noise_sd(fit))
            misses = deviations[late] - share * np.exp(-fit.theta * gaps_s) * deviations[early]
            measured = float(np.mean(misses**2))
            predicted = float(sources.error(fit.theta, fit.sigma, noise_sd(fit), gaps_s, 1).mean())
            return Score(measured, predicted, measured / predicted)

        ou, cycle = score(self.fits["ou"]), score(self.fits["cycle"])
        hold_mse = float(np.mean((values[late] - values[early]) ** 2))
        holds = hold_mse < min(ou.measured_mse, cycle.measured_mse)
        better = "hold" if holds else _better(ou, cycle)
        return Holdout(float(np.median(gaps_s)), len(early), hold_mse, ou, cycle, better)


def noise_sd(fit: Fit) -> float:
    return fit.noise_sd if isinstance(fit, CycleFit) else 0.0


def baseline(fit: Fit, clock_s: Values) -> Array:
    """The mean and the daily cycle, at times counted from a midnight."""
    cycle = fit.cycle if isinstance(fit, CycleFit) else np.zeros(2 * sources.HARMONICS)
    return fit.mean + sources.daily_terms(clock_s) @ cycle


def _better(ou: Score, cycle: Score) -> str:
    """The lower error; of equal errors, the truer prediction of it; else the simpler model."""
    errors = ou.measured_mse, cycle.measured_mse
    if min(errors) <= _CLEARLY_LESS * max(errors):
        return "cycle" if cycle.measured_mse < ou.measured_mse else "ou"
    is_truer = abs(math.log(cycle.ratio)) < abs(math.log(ou.ratio)) - _CLEARLY_TRUER
    return "cycle" if is_truer else "ou"
