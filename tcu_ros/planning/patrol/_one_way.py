"""Routes for a mission that ends before a lap does. Times are in slots.

Such routes need not close, and cannot reach every sensor. So they are judged by the error that is
left until the mission's end, from where the UAVs are now.
"""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import Timetable
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.safety.slot import SlotState

_MOMENTS = 2  # For each stop. The error is taken at so many.
_MOST_WORK = 10_000  # Stops times sensors. With more, a piece of a loop is flown instead.
_NEIGHBOURS = 12
_AT_ONCE = 48  # Changes that are compared in one step.
_STEPS_A_START = 16
_UNHEARD = 1.05  # On the error of a sensor that is never heard, so that a late visit counts too.


def is_affordable(field: Field) -> bool:
    return _stops(field, field.mission.slots) * len(field) <= _MOST_WORK


def _stops(field: Field, slots: int) -> int:
    """About the most that one UAV can make in so long."""
    spacing_m = max(float(np.median(field.discs.radii_m)), field.step_m)
    return math.ceil(slots * field.step_m / spacing_m) + 2


def _next_stops(field: Field, points: Array) -> Array:
    """From each point: the nearest sensors, but for those that are in range there."""
    apart_m = abs(field.discs.centres - points[:, None])
    return np.lexsort((apart_m, apart_m <= field.discs.radii_m))[:, :_NEIGHBOURS]


class OneWay:
    """A local search, for one UAV at a time. Each flies at its next sensor, and turns at the rim.

    `rows` are those of the state that get a route, and `tour` is a short order of all the sensors.
    """

    def __init__(self, field: Field, tour: list[int], state: SlotState, rows: list[int]) -> None:
        self._field, self._rows, self._tour = field, rows, np.array(tour)
        self._here, self._places = on_map(state.positions[rows]), self._tour.argsort()
        self._horizon = max(field.mission.slots - state.slot, 1)
        count = _stops(field, self._horizon)
        self._moment = self._horizon / (_MOMENTS * count)
        self._moments = (np.arange(_MOMENTS * count) + 0.5) * self._moment
        self._random = np.random.default_rng(field.mission.seed)
        self._near, self._firsts = (
            _next_stops(field, at) for at in (field.discs.centres, self._here)
        )
        self._detours_m = np.full((len(field) + len(rows), len(field)), np.nan)
        """Round the zones to each sensor, from each sensor and then from each UAV, once needed."""
        discs = field.discs
        rims = discs.centres + discs.radii_m * np.exp(2j * np.pi * np.arange(8) / 8)[:, None]
        is_cut = (field.ways.lengths_m(discs.centres, rims) > discs.radii_m + 1.0).any(0)
        if paths := field.ways.paths:
            is_cut |= (paths.nearest_allowed(rims) != rims).any(0)
        self._turn_m = discs.radii_m * ~is_cut
        """How far from each sensor a UAV turns: at the rim, unless a zone cuts the disc."""

        ages = state.equivalent_ages(field.mission)[field.clusters]
        sensors, times = np.arange(len(field)), self._moments[:, None]
        since = np.vstack([ages + times, np.zeros_like(ages) + times - times[0]])
        self._variances = field.error(sensors, since + 1) - field.error(sensors, since)
        """By sensor, at each moment if it is not heard, and then at each moment after it is."""
        self._start = self._tour[(self._places[self._firsts[:, :1]] + np.arange(count)) % len(tour)]
        self._best = self._start

    def improve(self, steps: int) -> Iterator[None]:
        """With so many steps for each UAV."""
        least, uavs = math.inf, range(len(self._rows))
        for _ in range(starts := max(steps // _STEPS_A_START, 1)):
            stops = self._start.copy()
            heard = np.zeros((len(uavs), len(self._moments), len(self._field)), bool)
            for _ in range(steps // starts):
                for uav in self._random.permutation(uavs).tolist():
                    heard[uav] = False
                    stops[uav], heard[uav], error = self._step(uav, stops[uav], heard.max(0))
                    if error < least:
                        least, self._best = error, stops.copy()
                    yield

    def routes(self) -> dict[int, tuple[Loop, Timetable]]:
        """By row. One that is flown to its end begins again."""
        found = {}
        for uav, row in enumerate(self._rows):
            stops = self._best[uav]
            times, points = (each[1:, 0] for each in self._flown(uav, stops[None]))
            kept = np.diff(stops[: len(times)], prepend=-1) != 0
            loop = Loop(stops[: len(times)][kept].tolist(), points[kept].tolist())
            found[row] = loop, Timetable(times[kept], 0, 0.0, 0.0, depth=0.0, may_skip=False)
        return found

    def _step(self, uav: int, stops: Array, others: Array) -> tuple[Array, Array, float]:
        """The best change to its stops, whom it then hears at each moment, and the error."""
        options = self._changed(uav, stops, len(self._flown(uav, stops[None])[0]) - 1)
        times, points = self._flown(uav, options)
        paths = zip(times.T, points.T, strict=True)
        at = np.array([np.interp(self._moments, *path) for path in paths])
        discs, reach_m = self._field.discs, self._horizon * self._field.step_m
        met = np.flatnonzero(abs(discs.centres - self._here[uav]) < reach_m + discs.radii_m)
        heard = abs(at[:, :, None] - discs.centres[met]) < discs.radii_m[met]
        # A corner only touches its disc, which the moments would miss.
        corners, option = (times[1:] < self._moments[-1]).nonzero()
        moments = (times[1:][corners, option] / self._moment).astype(int)
        heard[option, moments, met.searchsorted(options[option, corners])] = True
        best = int(self._error(heard | others[:, met], met).argmin())
        own = np.zeros_like(others)
        own[:, met] = heard[best]
        error = self._error((own | others)[None], np.arange(len(self._field)))
        return options[best], own, float(error[0])

    def _error(self, heard: Array, sensors: Array) -> Array:
        """For each option, from whether each of these sensors is heard at each moment."""
        moments = np.arange(len(self._moments))[:, None]
        last = np.maximum.accumulate(np.where(heard, moments, -1), 1)
        errors = self._variances[
            np.where(last < 0, moments, len(moments) + moments - last), sensors
        ]
        return (errors.sum(1) * np.where(last[:, -1] < 0, _UNHEARD, 1.0)).sum(1)

    def _changed(self, uav: int, stops: Array, flown: int) -> Array:
        """A stop put in, replaced or left out, or the tour joined there. The first is unchanged."""
        random, places = self._random, np.arange(len(stops))
        at, kind = (
            random.integers(flown, size=(_AT_ONCE, 1)),
            random.integers(5, size=(_AT_ONCE, 1)),
        )
        choice = random.integers(self._near.shape[1], size=(_AT_ONCE, 1))
        new = np.where(at > 0, self._near[stops[at - 1], choice], self._firsts[uav, choice])
        shift = np.select([kind == 0, kind == 2], [-1, 1])
        options = stops[(places + shift * (places >= at)).clip(0, len(stops) - 1)]
        options = np.where((places == at) & (kind < 2), new, options)
        along = self._places[new] + (places - at) * np.where(kind == 3, 1, -1)
        options = np.where(
            (places >= at) & (kind > 2), self._tour[along % len(self._tour)], options
        )
        options[0] = stops
        return options

    def _flown(self, uav: int, options: Array) -> tuple[Array, Array]:
        """The time and the point of the start and of each turn (rows), until the mission's end."""
        field, last = self._field, np.full(len(options), len(self._field) + uav)
        times, points = [np.zeros(len(options))], [np.full(len(options), self._here[uav])]
        for sensors in options.T:
            leg = field.discs.centres[sensors] - points[-1] + 1e-9
            flown_m = np.maximum(abs(leg) - self._turn_m[sensors], 0.0)
            points.append(points[-1] + leg * (flown_m / abs(leg)))
            flights = (flown_m + self._detour_m(last, sensors)) / field.step_m
            times.append(times[-1] + np.maximum(flights, 1.0) + field.delay[sensors])
            if times[-1].min() > self._horizon:
                break
            last = sensors
        return np.array(times), np.array(points)

    def _detour_m(self, starts: Array, ends: Array) -> Array | float:
        if (ways := self._field.ways).paths is None:
            return 0.0
        if (new := np.isnan(self._detours_m[starts, ends])).any():
            points = np.append(self._field.discs.centres, self._here)
            one, other = points[starts[new]], points[ends[new]]
            self._detours_m[starts[new], ends[new]] = ways.lengths_m(one, other) - abs(other - one)
        return self._detours_m[starts, ends]
