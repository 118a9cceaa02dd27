"""How a vehicle will behave when it is left alone, and what in that cannot be made safe."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from tcu_ros.bridges.parameters._flight_time import FlightTimeFailsafe
from tcu_ros.scenario.mission import Mission

RESPONSE_S = 0.3  # the link, the set-point period and the attitude loop
_TIMEOUTS_S = 0.4, 5.0  # A shorter one would trip on a few lost packets.
_LONGEST_LAG_S = 5.0


@dataclass(frozen=True)
class Handling:
    """The defaults are the worse of the two firmwares as they ship."""

    lag_s: float
    """Its braking distance from full speed, over that speed."""
    timeout_s: float = 3.0
    """How long it flies its last set-point."""
    holds_s: float = 0.0
    """How long it then stays in place on a dead link."""
    on_silence: str = "what it does alone is not known"
    top_mps: float = math.inf
    descent_mps: float = 1.5
    touchdown_mps: float = 0.5
    reserve_share: float = 0.0
    """The share of the battery at which the autopilot takes it over."""
    returns_well: bool = True
    """Whether its return mode stays under the ceiling, and lands."""
    minds_ground_station: bool = False
    """Whether it leaves its place, or its pilot, when the ground station's heartbeat ends."""
    low_voltage_v: float = 0.0
    """The voltage at which the autopilot takes it over; 0 for none."""
    full_voltage_v: float = 0.0
    """Roughly that of a full pack; 0 if its parameters do not say."""
    longest_flight_s: float = math.inf
    """How long after take-off the autopilot takes it over."""
    flight_time: FlightTimeFailsafe | None = None

    @classmethod
    def unknown(cls, mission: Mission) -> Handling:
        return cls(lag_s=braking_lag_s(mission.scenario.swarm.max_speed_mps, 2.5, 5.0))


def braking_lag_s(speed_mps: float, acceleration_mps2: float, jerk_mps3: float) -> float:
    """The distance that a stop takes under these limits, over the speed."""
    if min(acceleration_mps2, jerk_mps3) <= 0:
        return math.inf
    return speed_mps / (2 * acceleration_mps2) + acceleration_mps2 / (2 * jerk_mps3) + RESPONSE_S


@dataclass(frozen=True)
class Objection:
    parameter: str
    value: float
    wanted: float
    danger: str

    def __str__(self) -> str:
        return f"{self.parameter} is {self.value:g}, so {self.danger}; set it to {self.wanted:g}"


@dataclass(frozen=True)
class Parameter:
    """One quantity. `names` has what each release calls it, with the factor to SI units."""

    names: Mapping[str, float]
    stock: float | None = None
    """What to assume if the vehicle has none of them; None if it must answer."""


@dataclass
class Review:
    """One vehicle's parameters, judged for one mission. Index it by quantity for an SI value."""

    mission: Mission
    uav: int
    table: Mapping[str, Parameter]
    values: Mapping[str, float]
    refusals: list[Objection] = field(default_factory=list)
    warnings: list[Objection] = field(default_factory=list)
    has_rc: bool = False
    """Whether the vehicle has an RC link to lose."""
    reports_time_left: bool = False
    """Whether the autopilot says for how long one of its batteries will last."""
    may_return: bool = False
    """Whether any failsafe judged so far selects the return mode."""

    def __getitem__(self, quantity: str) -> float:
        name, parameter = self._name(quantity), self.table[quantity]
        if name in self.values:
            return self.values[name] * parameter.names[name]
        assert parameter.stock is not None
        return parameter.stock

    def __contains__(self, quantity: str) -> bool:
        """Whether this release has the parameter."""
        return self._name(quantity) in self.values

    @property
    def has_company(self) -> bool:
        """Whether there is another real vehicle to collide with."""
        return len(self.mission.scenario.swarm.autopilots) > 1

    @property
    def must_stay(self) -> str:
        """Why the vehicle must hold its place when it is left alone, if it must."""
        if self.has_company:
            return "blind to the other vehicles"
        holds = self.mission.scenario.swarm.autopilots[self.uav].at_end == "hold"
        return "against at_end: hold" if holds else ""

    @property
    def _blindness(self) -> str:
        """Why the autopilot may not choose a way of its own, if it may not."""
        hazards = {
            "the other vehicles": self.has_company,
            "the terrain": self.mission.terrain is not None,
            "the no-fly zones": self.mission.zones is not None,
            "the concave geofence": self.mission.fence.outside is not None,
        }
        return next((f"blind to {name}" for name, is_there in hazards.items() if is_there), "")

    def object(self, quantity: str, wanted: float, danger: str, *, refuse: bool = True) -> None:
        name = self._name(quantity)
        factor = self.table[quantity].names[name]
        objection = Objection(name, self[quantity] / factor, wanted / factor, danger)
        found = self.refusals if refuse else self.warnings
        if all(each.parameter != name for each in found):
            found.append(objection)

    def require_no_manoeuvre(
        self, quantity: str, wanted: float, manoeuvre: str, *, refuse: bool = True
    ) -> None:
        """Object to a flight of the autopilot's own, unless there is nothing for it to hit."""
        if self._blindness:
            self.object(quantity, wanted, f"{manoeuvre}, {self._blindness}", refuse=refuse)

    def require_no_return(self, quantity: str, wanted: float, when: str) -> None:
        """The same, for a failsafe that selects the return mode."""
        self.may_return = True
        self.require_no_manoeuvre(quantity, wanted, f"it returns by itself {when}")

    def require_no_fall(self, quantity: str, wanted: float, when: str) -> None:
        """Object to stopping the motors where another vehicle may be below."""
        if self.has_company:
            self.object(
                quantity, wanted, f"it stops its motors {when}, maybe above another vehicle"
            )

    def require_timeout(self, quantity: str) -> None:
        if not _TIMEOUTS_S[0] <= self[quantity] <= _TIMEOUTS_S[1]:
            self.object(quantity, 1.0, f"it flies on for {self[quantity]:g} s when set-points end")

    def require_braking(self, quantity: str, lag_s: float, wanted: float) -> None:
        if lag_s > _LONGEST_LAG_S and self[quantity] < wanted:
            self.object(quantity, wanted, "it brakes too slowly to be kept from a limit")

    def advise_flying_on_without_rc(
        self, quantity: str, bits: int, *, returns: bool = True
    ) -> None:
        """A refusal if it has an RC link and would return blind. Otherwise at most a warning."""
        if (value := int(self[quantity])) & bits == bits:
            return
        if self.has_rc and returns:
            self.require_no_return(quantity, value | bits, "if its RC link fails")
        is_refused = self.has_rc and returns and self._blindness
        if not is_refused and (why := self.must_stay or self._blindness * returns):
            danger = f"it leaves its place if an RC link fails, {why}"
            self.object(quantity, value | bits, danger, refuse=False)

    def require_low_return(self, quantity: str, *, returns: bool = False) -> bool:
        """Whether the return altitude is under the ceiling. It must be if a failsafe returns."""
        ceiling_m = self.mission.scenario.swarm.max_altitude_m
        if (returns or self.may_return) and self[quantity] > ceiling_m:
            self.object(quantity, ceiling_m, "a failsafe takes it above swarm.max_altitude_m")
        return self[quantity] <= ceiling_m

    def _name(self, quantity: str) -> str:
        names = self.table[quantity].names
        return next((name for name in names if name in self.values), next(iter(names)))


@dataclass(frozen=True)
class Reviewer:
    """One firmware's parameters, and its judgement of them."""

    table: Mapping[str, Parameter]
    judge: Callable[[Review], Handling]

    def names(self, values: Mapping[str, float]) -> list[str]:
        """What to read: each quantity by the name that has answered, or else by all its names."""
        spellings = (each.names for each in self.table.values())
        return [n for names in spellings for n in [k for k in names if k in values] or names]

    def unanswered(self, values: Mapping[str, float], *, vital: bool) -> Sequence[str]:
        """The quantities with no value yet. With `vital`, only those that cannot be assumed."""
        return [
            " or ".join(each.names)
            for each in self.table.values()
            if values.keys().isdisjoint(each.names) and (each.stock is None or not vital)
        ]
