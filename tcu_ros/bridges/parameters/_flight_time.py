"""PX4's failsafe for a battery that would not last through its own return."""

from __future__ import annotations

import math
from dataclasses import dataclass

_AVERAGING_S = 50.0  # of its estimate of the current


@dataclass(frozen=True)
class FlightTimeFailsafe:
    """It acts once the charge, over the average current, is less than `wanted_s`."""

    capacity_as: float
    first_current_a: float
    """What the average starts from."""
    factor: float
    margin_s: float
    return_height_m: float
    slow_height_m: float
    """From here down it counts the touchdown's speed."""
    cruise_mps: float
    climb_mps: float
    descent_mps: float
    touchdown_mps: float

    def wanted_s(self, away_m: float, height_m: float) -> float:
        """Near home PX4 may return lower than this counts."""
        top_m = max(height_m, self.return_height_m)
        slow_m = min(top_m, self.slow_height_m)
        legs = (
            (top_m - height_m, self.climb_mps),
            (away_m, self.cruise_mps),
            (top_m - slow_m, self.descent_mps),
            (slow_m, self.touchdown_mps),
        )
        return self.factor * sum(m / max(mps, 0.1) for m, mps in legs) + self.margin_s

    def drain_per_s(self, flying_a: float | None, flown_s: float) -> float:
        """The most of the battery that it may reckon a second to take, from now on.

        With no current sensor, its average keeps falling back to the first.
        """
        if flying_a is None:
            return self.first_current_a / self.capacity_as
        excess_a = max(self.first_current_a - flying_a, 0.0) * math.exp(-flown_s / _AVERAGING_S)
        return (flying_a + excess_a) / self.capacity_as
