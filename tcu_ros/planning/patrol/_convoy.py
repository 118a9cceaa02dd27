"""Routes for a swarm whose links are shorter than its field. Times are in slots.

The UAVs go round the field together, fanned out as far as their links allow. All the visits have
one order, and each is one UAV's. A visit waits until its UAV has flown there, and until every other
UAV can have come within a link's length of it.
"""

from __future__ import annotations

from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import Forecast
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.planning.patrol.tours import shortest_order

_SAVED = 0.5  # Of a disc's radius: what each end of a leg saves, by turning at the rim.
_GROUPS = (
    0.25,
    0.4,
    0.55,
)  # Of a link's length: the radii of the groups that the first tours join.
_TOUR_ITERATIONS = 100
_AT_ONCE = 96  # Changes that are compared in one step.
_MOST_REMOVED = 5
_NEIGHBOURS = 10
_HOTTEST, _COLDEST = 0.03, 0.002  # Of the cost.


@dataclass(frozen=True, eq=False)
class Convoy:
    """The visits of one lap, in their order."""

    sensors: Array
    owners: Array
    """Which of the UAVs makes each."""
    times: Array
    lap: float
    longest_gap: float
    cost: float
    """As a loop's: the summed mean error, and a steep price for gaps over the limit."""

    def reversed(self) -> Convoy:
        visits = self.sensors[::-1], self.owners[::-1], self.lap - self.times[::-1]
        return Convoy(*visits, self.lap, self.longest_gap, self.cost)

    def loops(self, field: Field) -> dict[int, Loop]:
        """By owner: its own stops."""
        loops = {}
        for owner in np.unique(self.owners).tolist():
            stops = self.sensors[self.owners == owner].tolist()
            points = field.discs.centres[stops].tolist()
            field.discs.relax(stops, points, range(len(stops)))
            loops[owner] = Loop(stops, points, 1, self.cost * len(stops) / len(self.sensors))
        return loops


class ConvoySearch:
    """Simulated annealing, in which each step takes the best of many changes, costed together."""

    def __init__(self, field: Field, forecast: Forecast, uavs: int, link_m: float) -> None:
        self._field, self._forecast, self._uavs, self._link_m = field, forecast, uavs, link_m
        centres, radii_m = field.discs.centres, field.discs.radii_m
        between_m = field.ways.lengths_m(centres[:, None], centres)
        between_m = np.maximum(between_m - _SAVED * (radii_m[:, None] + radii_m), between_m / 2)
        self._own = np.maximum(between_m / field.step_m, field.airtime) + field.delay
        """From a UAV's visit at one sensor to its visit at another."""
        self._other = np.maximum(between_m - link_m, 0.0) / field.step_m
        """The same, to another UAV's visit."""
        self._near = field.discs.nearest(_NEIGHBOURS)
        self._random = np.random.default_rng(field.mission.seed)
        self.best: Convoy

    def start(self, tour: list[int]) -> Iterator[None]:
        """From the best of the tour of the sensors, and of tours of groups of them."""
        self.best = self._shared_out(np.array(tour))
        for share in _GROUPS:
            yield
            found = self._shared_out(self._along_groups(share * self._link_m))
            self.best = min(self.best, found, key=lambda each: each.cost)

    def alone(self, tour: list[int]) -> Convoy:
        """One UAV on that tour, for comparison."""
        return self._cheapest(np.array([tour]), np.zeros((1, len(tour)), int))

    def improve(self, steps: int, urgent: frozenset[int]) -> Iterator[None]:
        current, random = self.best, self._random
        for step in range(steps):
            if (draw := random.random()) < 0.25:
                trial = self._rearranged(current)
            elif draw < 0.4 and urgent:
                trial = self._with(current.sensors, current.owners, random.choice(sorted(urgent)))
            else:
                trial = yield from self._rebuilt(current)
            heat = _HOTTEST * (_COLDEST / _HOTTEST) ** (step / steps)
            if trial.cost < current.cost * (1 + heat * random.exponential()):
                current = trial
                self.best = min(self.best, current, key=lambda each: each.cost)
            yield

    def _along_groups(self, radius_m: float) -> Array:
        """The sensors in the order in which a tour of their groups passes them."""
        field, centres, middles = self._field, self._field.discs.centres, []
        left = centres[np.argsort(-abs(centres - centres.mean()))]
        while len(left):
            middle = left[abs(left - left[0]) <= 1.5 * radius_m].mean()
            members = abs(left - middle) <= radius_m
            members[0] = True
            middles.append(left[members].mean())
            left = left[~members]
        path = field.ways.nearest_allowed(np.array(middles))
        path = path[shortest_order(field.ways, path, field.mission.seed, _TOUR_ITERATIONS)]
        legs = np.roll(path, -1) - path + 1e-9
        seen = (centres[:, None] - path) / legs  # Each leg runs from 0 to 1.
        leg = abs((seen - seen.real.clip(0.0, 1.0)) * legs).argmin(1)
        return np.lexsort((seen.real[np.arange(len(centres)), leg], leg))

    def _shared_out(self, sensors: Array) -> Convoy:
        """Each visit in turn goes to the UAV that can be there first. The first lap places them."""
        places, times = np.full(self._uavs, sensors[0]), np.zeros(self._uavs)
        owners = []
        for sensor in np.tile(sensors, 2).tolist():
            flights = self._own[places, sensor]
            arrivals = np.maximum(times + flights, (times + self._other[places, sensor]).max())
            owners.append(owner := int(np.lexsort((flights, arrivals))[0]))
            places[owner], times[owner] = sensor, arrivals[owner]
        return self._cheapest(sensors[None], np.array([owners[len(sensors) :]]))

    def _rebuilt(self, convoy: Convoy) -> Generator[None, None, Convoy]:
        """Take out some visits that lie together, and put one back for each sensor left without."""
        random, count = self._random, len(convoy.sensors)
        taken = int(random.integers(1, _MOST_REMOVED + 1))
        if random.random() < 0.5:
            gone = np.isin(convoy.sensors, random.choice(self._near)[:taken])
        else:
            gone = (np.arange(count) - random.integers(count)) % count < taken
        if gone.all():
            return convoy
        sensors, owners = convoy.sensors[~gone], convoy.owners[~gone]
        found = None
        for sensor in random.permutation(convoy.sensors[gone]).tolist():
            if sensor not in sensors or random.random() < 0.7:
                found = self._with(sensors, owners, sensor)
                sensors, owners = found.sensors, found.owners
                yield
        return found or self._cheapest(sensors[None], owners[None])

    def _with(self, sensors: Array, owners: Array, sensor: int) -> Convoy:
        """The best place and UAV for one more visit, of those beside the visits nearest to it."""
        count, flights = len(sensors), self._own[sensors, sensor]
        nearness = flights + np.roll(flights, 1)
        likely = np.argsort(nearness * self._random.uniform(1.0, 2.0, count))
        places = likely[: max(_AT_ONCE // self._uavs, 2)].repeat(self._uavs)[:, None]
        chosen = np.arange(len(places))[:, None] % self._uavs
        new = np.arange(count + 1)
        old = (new - (new > places)).clip(max=count - 1)
        is_new = new == places
        return self._cheapest(
            np.where(is_new, sensor, sensors[old]), np.where(is_new, chosen, owners[old])
        )

    def _rearranged(self, convoy: Convoy) -> Convoy:
        """The best of many stretches, each flown backward or with two UAVs' parts exchanged."""
        random, places = self._random, np.arange(len(convoy.sensors))
        first, last = np.sort(random.integers(len(places), size=(2, _AT_ONCE, 1)), axis=0)
        inside, backward = (first <= places) & (places <= last), random.random((_AT_ONCE, 1)) < 0.5
        old = np.where(inside & backward, first + last - places, places)
        owners, (one, other) = (
            convoy.owners[old],
            random.integers(self._uavs, size=(2, _AT_ONCE, 1)),
        )
        swapped = inside & ((owners == one) | (owners == other))
        return self._cheapest(convoy.sensors[old], np.where(swapped, one + other - owners, owners))

    def _cheapest(self, sensors: Array, owners: Array) -> Convoy:
        """Each row is a convoy, and all have the same visits in some order."""
        times, laps = self._timed(sensors, owners)
        by_sensor = sensors.argsort(1, kind="stable")
        visited, at = sensors[0, by_sensor[0]], np.take_along_axis(times, by_sensor, 1)
        is_first = np.diff(visited, prepend=-1) > 0
        last = visited.searchsorted(visited, "right") - 1
        before = np.where(is_first, last, np.arange(len(visited)) - 1)
        gaps = np.maximum(at - at[:, before] + is_first * laps[:, None], 0.0)
        overdue = np.maximum(gaps - self._forecast.limit, 0.0).sum(1)
        costs = self._field.error(visited, gaps).sum(1) / laps
        costs += self._forecast.overdue_price * overdue
        row = int(costs.argmin())
        figures = float(laps[row]), float(gaps[row].max()), float(costs[row])
        return Convoy(sensors[row], owners[row], times[row] - times[row, 0], *figures)

    def _timed(self, sensors: Array, owners: Array) -> tuple[Array, Array]:
        """By row: the time of each visit in a second lap, and that of the lap."""
        (rows, count), uavs = sensors.shape, np.arange(self._uavs)[:, None]
        every, visits = np.arange(rows), np.arange(count)[:, None, None]
        sensors, owners = sensors.T, owners.T
        # By visit, UAV and row: where that UAV was last, and how long ago that must have been.
        is_own = owners[:, None] == uavs
        latest = np.maximum.accumulate(np.where(is_own, visits, -1))
        latest = np.roll(np.where(latest < 0, latest[-1], latest), 1, axis=0)
        pairs = sensors[latest, every] * len(self._own) + sensors[:, None]
        waits = np.where(is_own, self._own.take(pairs), self._other.take(pairs))
        left, times = np.where(is_own.any(0), 0.0, -np.inf), np.empty((count, rows))
        for _ in range(2):
            before = times.copy()
            for wait, own, time in zip(waits, is_own, times, strict=True):
                np.maximum.reduce(left + wait, out=time)
                np.copyto(left, time, where=own)
        return times.T, np.maximum((times - before)[count // 2 :].max(0), 1.0)
