"""Means over seeds, with their 95% intervals."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.special import stdtrit

_NOISE = 1e-12  # Of floating point.


@dataclass(frozen=True)
class Estimate:
    mean: float
    half_width: float = math.nan
    """Of the 95% interval; NaN for a total, a bound or a single seed."""
    seeds: int = 0

    @classmethod
    def of(cls, values: Iterable[float | None]) -> Estimate:
        """From one value a seed, by Student's t. Undefined values are left out."""
        sample = np.array(list(values), dtype=float)
        sample = sample[~np.isnan(sample)]
        if len(sample) < 2:
            return cls(float(sample[0]) if len(sample) else math.nan, seeds=len(sample))
        spread = half_width(float(sample.std(ddof=1)), len(sample))
        return cls(float(sample.mean()), spread, len(sample))

    @property
    def margin(self) -> float:
        """The half-width, or 0 where there is none."""
        return 0.0 if math.isnan(self.half_width) else self.half_width

    def __str__(self) -> str:
        if math.isnan(self.mean):
            return "n/a"
        if math.isnan(self.half_width) and float(self.mean).is_integer():
            return f"{self.mean:.0f}"
        size = max(abs(self.mean), self.margin)
        decimals = 3 if size < 10 else 2 if size < 100 else 1
        spec = ".2g" if _NOISE < size < 1e-3 else f"z.{decimals}f"
        interval = f" ± {self.half_width:{spec}}" if self.margin > _NOISE else ""
        return f"{self.mean:{spec}}{interval}"


def half_width(deviation: float, seeds: int) -> float:
    """Of the 95% interval of a mean, from the standard deviation over seeds."""
    return float(stdtrit(seeds - 1, 0.975)) * deviation / math.sqrt(seeds)
