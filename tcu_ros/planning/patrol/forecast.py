"""The error that a loop will give, lap after lap, with the best wait on it. Times are in slots."""

from __future__ import annotations

import copy
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.tours import touch

DEPTH = 0.8  # Of a disc's radius. Aiming inside costs little, since the UAV turns when it hears.
_DEPTHS = (DEPTH, 0.5, 0.2)
_WAITS = np.array([0.0, 0.25, 0.5, 1.0, 2.0, 4.0, 16.0, 1e9])[:, None]  # In laps.
_BAND = 16  # So many legs before and after a stop may bring its sensor in range.
_NEIGHBOURS = 12  # The nearest sensors, of which a loiter point may serve any.
_STEADY = 0.2  # Of a sensor's best chance. With less, a loiter point does not count on it.


@dataclass(frozen=True, eq=False)
class Timetable:
    arrivals: Array
    """At each stop, from the lap's start, without the wait."""
    perch: int
    """The place in the loop whose sensor has the loiter point."""
    wait: float
    cost: float
    """The summed mean error of the loop's sensors, and a steep price for gaps over the limit."""
    depth: float = DEPTH
    """How far from each sensor the UAV aims, as a share of its disc's radius."""
    may_skip: bool = True
    """Whether a stop is left out when its sensor has been heard a short while ago."""

    @property
    def lap(self) -> float:
        return float(self.arrivals[-1])

    def revisits(self, stops: list[int], crew: int) -> Array:
        """From the stop before at each stop's sensor, by any of the team, without the wait."""
        times = dict(zip(stops, self.arrivals - self.lap, strict=True))
        since = []
        for stop, arrival in zip(stops, self.arrivals, strict=True):
            since.append(arrival - times[stop])
            times[stop] = arrival
        return np.array(since) / crew


class Forecast:
    """The cost model of a loop. `limit` is the longest gap that a sensor should have."""

    def __init__(self, field: Field, limit: float) -> None:
        self._field = field
        self._hold_to(limit)
        self.loiter_points: list[complex] = []
        """By sensor: the best place to wait near it."""
        self.in_range: list[dict[int, float]] = []
        """By sensor: the mean error of each that is served from its loiter point."""
        self._fade_gaps = np.maximum(2 / field.passing_chance - 1, field.rest)
        self._worth: list[float] = []
        self._choose_loiter_points()

    def held_to(self, limit: float) -> Forecast:
        """The same, with another limit."""
        other = copy.copy(self)
        other._hold_to(limit)
        return other

    def _hold_to(self, limit: float) -> None:
        self.limit = limit
        self.overdue_price = float(self._field.error(slice(None), limit).sum()) / limit**2
        """For each slot of a gap beyond the limit: more than the slot could gain anywhere."""

    def cost(self, stops: list[int], points: list[complex], crew: int) -> float:
        return self.timetable(stops, points, crew).cost

    def timetable(self, stops: list[int], points: list[complex], crew: int) -> Timetable:
        field, sensors, path = self._field, np.array(stops), np.array([points[-1], *points])
        flights = field.ways.lengths_m(path[:-1], path[1:]) / field.step_m
        legs = np.maximum(flights, field.airtime[sensors]) + field.delay[sensors]
        arrivals = legs.cumsum()
        period = float(arrivals[-1]) / crew
        perch = stops.index(max(stops, key=self._worth.__getitem__))
        owners, gaps, ends = self._gaps(sensors, path, arrivals, legs, period)

        # While in range, a sensor waits only for a good fade and for its turn.
        unheard = np.bincount(owners, gaps, len(field))[members := np.unique(sensors)]
        in_range = np.maximum(1 - unheard / period, 0.0)
        turns = np.maximum(self._fade_gaps[members], field.airtime[members] @ in_range / crew)
        steady = float(field.error(members, turns) @ (in_range / turns)) * period
        overdue = self.overdue_price * float(np.maximum(gaps - self.limit, 0.0).sum())

        near = self.in_range[stops[perch]]
        kept_waiting = (ends - arrivals[perch] + 1e-7) % period <= gaps + 2e-7
        kept_waiting &= [owner not in near for owner in owners.tolist()]
        detour = 2 * abs(self.loiter_points[stops[perch]] - points[perch]) / field.step_m
        spare = self.limit - gaps[kept_waiting].max(initial=0.0) - detour if crew == 1 else 0.0
        waits = np.minimum(_WAITS * max(period, 1.0), spare) if spare > 0 else _WAITS[:1]
        lost = waits + detour * (waits > 0)
        loitering = sum(near[stop] for stop in near.keys() & set(stops))
        errors = field.error(owners, gaps + lost * kept_waiting).sum(1) + loitering * lost[:, 0]
        errors = (errors + steady) / (period + lost[:, 0])
        best = int(errors.argmin())
        return Timetable(arrivals, perch, float(waits[best, 0]), float(errors[best]) + overdue)

    def to_fly(self, stops: list[int], points: list[complex], crew: int) -> Timetable:
        """The timetable, with the best depth. Where a loop bends little, passing nearer to each
        sensor adds little to the lap, and keeps the sensor in range for longer."""
        costs = [self.cost(stops, self._turns(stops, points, each), crew) for each in _DEPTHS]
        return replace(self.timetable(stops, points, crew), depth=_DEPTHS[int(np.argmin(costs))])

    def _turns(self, stops: list[int], points: list[complex], depth: float) -> list[complex]:
        """Where a UAV that aims so deep enters each disc, and so turns for the next."""
        here, turns = points[-1], []
        for stop, onward in 2 * list(zip(stops, [*points[1:], points[0]], strict=True)):
            centre, radius_m = self._field.discs[stop]
            leg = touch(here, onward, centre, depth * radius_m) - here + 1e-9
            seen = (centre - here) / leg  # The leg runs from 0 to 1.
            half = max((radius_m / abs(leg)) ** 2 - seen.imag**2, 0.0) ** 0.5
            turns.append(here := here + leg * max(seen.real - half, 0.0))
        return turns[len(stops) :]

    def _gaps(
        self, sensors: Array, path: Array, arrivals: Array, legs: Array, period: float
    ) -> tuple[Array, Array, Array]:
        """Each spell in which a sensor is out of range: the sensor, its length and its end.

        A leg counts for every disc that it crosses, of the stops not far before or after it.
        """
        discs, count = self._field.discs, len(sensors)
        near = _band(count)
        steps = (path[1:] - path[:-1] + 1e-9)[near]
        seen = (discs.centres[sensors, None] - path[near]) / steps  # Each leg runs from 0 to 1.
        radii = discs.radii_m[sensors, None] / abs(steps)
        half = np.sqrt(np.maximum(radii**2 - seen.imag**2, 0.0))
        enter, leave = np.maximum(seen.real - half, 0.0), np.minimum(seen.real + half, 1.0)
        enter[:, 0], leave[:, 0] = np.minimum(enter[:, 0], 1.0), 1.0  # Its own leg ends in it.
        crossed = enter < leave
        crossed[:, 0] = True
        owners, leg, enter = sensors[crossed.nonzero()[0]], near[crossed], enter[crossed]
        starts = (arrivals[leg] - legs[leg] * (1 - enter)) % period
        # On one axis, with the sensors far enough apart for no spell to reach the next one's.
        starts += owners * (4 * arrivals[-1])
        order = starts.argsort()
        owners, starts = owners[order], starts[order]
        left = np.maximum.accumulate(starts + (legs[leg] * (leave[crossed] - enter))[order])
        lap_before = left[owners.searchsorted(owners, "right") - 1] - period
        gaps = starts - np.maximum(np.append(-np.inf, left[:-1]), lap_before)
        return owners, np.maximum(gaps, 0.0), starts - owners * (4 * arrivals[-1])

    def _choose_loiter_points(self) -> None:
        """Above the sensor, or amid it and its nearest neighbours: whichever saves most error."""
        field, near = self._field, self._field.discs.nearest(_NEIGHBOURS)
        unserved = field.error(near, self.limit) / self.limit
        weights = unserved + 1e-300
        options = (field.discs.centres[near] * weights).cumsum(1) / weights.cumsum(1)
        chance = field.chance(options[:, :, None], near[:, None])
        steady = chance >= _STEADY * field.best_chance[near][:, None]
        busy = (steady * field.airtime[near][:, None]).sum(2, keepdims=True)
        # Tries that fail at random give the mean age of even gaps of 2 / chance − 1.
        gaps = np.maximum(2 / np.maximum(chance, 1e-9) - 1, busy)
        gaps = np.maximum(gaps, field.rest[near][:, None])
        errors = field.error(near[:, None], gaps) / gaps
        saved = (np.maximum(unserved[:, None] - errors, 0.0) * steady).sum(2) * steady[:, :, 0]
        for sensor, best in enumerate(saved.argmax(1).tolist()):
            heard = steady[sensor, best]
            pairs = zip(near[sensor, heard].tolist(), errors[sensor, best, heard], strict=True)
            self.in_range.append({other: float(error) for other, error in pairs})
            self.loiter_points.append(complex(options[sensor, best]))
            self._worth.append(float(saved[sensor, best]))


@lru_cache(maxsize=256)
def _band(count: int) -> Array:
    """For each of so many stops, the legs near it in the order of flight. Its own is the first."""
    offsets = np.arange(count) if count <= 2 * _BAND else np.r_[:_BAND, -_BAND:0]
    return (np.arange(count)[:, None] + offsets) % count
