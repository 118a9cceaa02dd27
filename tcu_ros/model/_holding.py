"""Holding the last value: a source that wanders, with no mean to return to.

That is an Ornstein-Uhlenbeck source whose θ is next to 0, so every other part takes it as one.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.fitting import standardised
from tcu_ros.model.sources import DAY_S

HOLD_THETA = 1e-8  # In a day, the estimate moves a thousandth of its way to the mean.
_NO_CHANGE = 1e-9  # A σ of 0 is not allowed.


@dataclass(frozen=True)
class HoldFit:
    """The error of a reading that is Δ old is σ²Δ."""

    mean: float
    theta: float
    sigma: float
    readings: int
    warnings: tuple[str, ...] = ()


def unchanging(values: Array, warnings: tuple[str, ...] = ()) -> HoldFit:
    """For readings that show nothing of how the sensor changes."""
    return HoldFit(float(values[-1]), HOLD_THETA, _NO_CHANGE, len(values), warnings)


def fit_hold(times_s: Array, values: Array) -> HoldFit:
    """σ² is the squared change a second, over readings from neighbours to a day apart.

    A ValueError says why they cannot be fitted.
    """
    if len(values) and not np.ptp(values):
        doubt = f"every reading is {values[0]:g}; is the sensor stuck?"
        return unchanging(values, (doubt,))
    mean, _ = standardised(times_s, values)
    longest = max(min(len(values) / 4, DAY_S / float(np.median(np.diff(times_s)))), 1)
    lags = [2**power for power in range(int(math.log2(longest)) + 1)]
    squares = sum(float(np.mean((values[lag:] - values[:-lag]) ** 2)) for lag in lags)
    gaps_s = sum(float(np.mean(times_s[lag:] - times_s[:-lag])) for lag in lags)
    return HoldFit(mean, HOLD_THETA, math.sqrt(squares / gaps_s), len(values))
