"""What the owner asks for, an option that may give it, and how well that option does."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from tcu_ros.advice._prices import EXAMPLES, Prices
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.schema import Scenario

Mast = tuple[float, float, float]
"""East, north, and the height above the ground."""
PILOT_HOURS = "06:00-20:00"  # Where the scenario gives none.
MARGIN = 0.05  # Kept in hand by an option that flies: about the fast model's usual error.
_SWAP_BY_HAND_S = 300.0
_AS_GOOD = 1.02
_DAYS_A_YEAR = 365.25


@dataclass(frozen=True)
class Brief:
    measure: Literal["rms", "age_s"]
    target: float
    """The most that the worst day may have."""
    prices: Prices = EXAMPLES
    mast_m: float = 6.0
    max_gateways: int = 1000
    """Beyond the scenario's own."""
    max_uavs: int = 6


@dataclass(frozen=True)
class Option:
    gateways: tuple[Mast, ...] = ()
    uavs: int = 0
    pads: int = 0
    """0 for a drone that is flown by hand."""
    rounds: tuple[str, ...] = ()
    """With none, the UAVs fly all that they can."""
    starvation_slots: int = 0

    @property
    def is_by_hand(self) -> bool:
        return self.uavs > 0 and not self.pads

    @property
    def kind(self) -> str:
        flown = "by hand" if self.is_by_hand else "docked"
        return "gateways" if not self.uavs else f"gateways and {flown}" if self.gateways else flown

    def settings(self, site: Scenario) -> dict[str, Any]:
        """The keys that turn the site's scenario into this option's."""
        keys: dict[str, Any] = {"swarm.uavs": self.uavs, "dock.rounds": list(self.rounds)}
        keys["gateways"] = [{"position_m": list(each)} for each in self.gateways]
        keys["dock.pads"] = max(self.pads, int(self.is_by_hand))  # A pilot does what a pad does.
        if self.uavs:
            keys["planner.starvation_slots"] = self.starvation_slots
        if self.is_by_hand:
            keys["dock.turnaround_s"] = _SWAP_BY_HAND_S
            keys["operations.hours"] = site.operations.hours or PILOT_HOURS
        if (links := math.comb(self.uavs, 2)) and site.connectivity.certificate == "union":
            keys["connectivity.eta"] = min(site.connectivity.eta, site.connectivity.delta / links)
        return keys

    def cost(
        self, prices: Prices, sorties_per_day: float = 0.0, hours_per_day: float = 0.0
    ) -> float:
        """A year's. With no flying given, it is what the equipment alone costs."""
        daily = hours_per_day * prices.flight_hour
        if self.is_by_hand:
            daily += hours_per_day * prices.pilot_hour + sorties_per_day * prices.sortie_by_hand
        owned = len(self.gateways) * prices.gateway_per_year + self.pads * prices.pad_per_year
        return owned + self.uavs * prices.aircraft_per_year + _DAYS_A_YEAR * daily


@dataclass(frozen=True, eq=False)
class Outcome:
    """An option's figures in the fast model, over the days of the test."""

    option: Option
    brief: Brief
    days: dict[str, Array]
    """By measure, each day's figure."""
    unheard: tuple[str, ...]
    sorties_per_day: float
    hours_per_day: float
    route: Array
    refuted: str = ""
    """What a real flight held against it."""

    def typical(self, measure: str | None = None) -> float:
        return float(np.median(self.days[measure or self.brief.measure]))

    def worst(self, measure: str | None = None) -> float:
        return float(self.days[measure or self.brief.measure].max())

    @property
    def meets_target(self) -> bool:
        return self.needs <= self.brief.target and not (self.unheard or self.refuted)

    @property
    def needs(self) -> float:
        """The tightest target that it would meet."""
        return self.worst() * (1 + MARGIN * bool(self.option.uavs))

    @property
    def cost_per_year(self) -> float:
        return self.option.cost(self.brief.prices, self.sorties_per_day, self.hours_per_day)


def cheapest(outcomes: list[Outcome]) -> Outcome | None:
    """Of those that meet the target."""
    meeting = (each for each in outcomes if each.meets_target)
    return min(meeting, key=lambda each: (each.cost_per_year, each.worst()), default=None)


def closest(outcomes: list[Outcome]) -> Outcome:
    """The cheapest of those that come about as near to the target as any."""
    unheard, worst = min((len(each.unheard), each.worst()) for each in outcomes)
    near = (o for o in outcomes if len(o.unheard) == unheard and o.worst() <= _AS_GOOD * worst)
    return min(near, key=lambda each: each.cost_per_year)
