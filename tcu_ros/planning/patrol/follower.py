"""One UAV on its loop. It turns as soon as a sensor is heard, and closes in until it is."""

from __future__ import annotations

import cmath
import math
from enum import Enum, auto

import numpy as np

from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._backoff import RetryBackoff
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import DEPTH, Forecast, Timetable
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.planning.patrol.tours import touch
from tcu_ros.safety.slot import SlotState

__all__ = ["DEPTH", "Follower", "Stage"]

_FRESH = 0.3  # A stop is left out if the age there would be under this share of its usual gap.
_UNLUCKY = 0.01  # A sensor is given up once bad luck is this unlikely to be the cause.
_LEEWAY = 10  # Slots, on top of the time that a flight should take.
_CIRCLES = (0.2, 0.1, 0.3)  # Of the reach. A sensor that is silent overhead may lie in a shadow.


class Stage(Enum):
    PASSING = auto()
    CLOSING = auto()
    """It has come as near as planned, and has not heard its sensor."""
    CIRCLING = auto()
    WAITING = auto()


class Follower:
    """One UAV's guidance along a loop, which it joins at the stop `place`. Times are in slots."""

    def __init__(
        self,
        field: Field,
        forecast: Forecast,
        silences: RetryBackoff,
        loop: Loop,
        place: int,
        table: Timetable,
    ) -> None:
        self._field, self._limit, self._backoff = field, forecast.limit, silences
        self.loop, self.table = loop, table
        self._gaps = self.table.revisits(loop.stops, loop.crew)
        spare = np.maximum(forecast.limit - self._gaps - self.table.wait, 0.0)
        self._fresh = np.maximum(np.minimum(_FRESH * self._gaps, spare) * table.may_skip, 1.0)
        self._near_m = field.step_m + field.mission.margin_m / 2
        self._loiter_point = forecast.loiter_points[loop.stops[self.table.perch]]
        self._in_range = sorted(forecast.in_range[loop.stops[self.table.perch]].keys() & loop.stops)

        self._place, self._sensor = place - 1, loop.stops[place]
        self.stage, self.aim = Stage.WAITING, 0j
        self._since = 0
        self._until = self._wait_until = -math.inf
        """When the stage ends, and when the wait at the loiter point does."""
        self._has_waited = False
        self._onward: tuple[int, Array] | None = None

    @property
    def cluster(self) -> int:
        """The one that it is flying to, or waiting by."""
        return int(self._field.clusters[self._sensor])

    @property
    def place(self) -> int:
        """In the loop, of the stop that it is flying to."""
        return self._place

    def is_bound_for(self, place: int) -> bool:
        return self._place == place and self.stage is not Stage.WAITING

    def rejoin(self, state: SlotState, here: complex, place: int) -> None:
        """Go on from another stop."""
        self._place = place - 1
        self._move_on(state, here)

    def errand(self, state: SlotState) -> int:
        """Its cluster, unless that has been given up."""
        return NO_CLUSTER if self._backoff.is_backed_off(self._sensor, state) else self.cluster

    def steer(self, state: SlotState, here: complex) -> None:
        """Set `stage`, and the point `aim`, for this slot."""
        if self.stage is not Stage.WAITING:
            self._pursue(state, here)
        elif state.slot >= self._wait_until:
            self._move_on(state, here)
        elif abs(self.aim - here) > self._near_m:
            self._since = state.slot
        else:
            self._check_those_in_range(state, here)

        if self.stage is Stage.PASSING and abs(self.aim - here) < self._near_m:
            self._close_in(state, here, self._sensor)
        elif self.stage is Stage.CIRCLING:
            turn = (self._until - state.slot) * self._field.step_m / self._circle_m()
            self.aim = self._field.discs.centres[self._sensor] + cmath.rect(self._circle_m(), turn)

    def phase(self, here: complex) -> float:
        """How far round the loop it is."""
        to_go = abs(self.loop.points[self._place] - here) / self._field.step_m
        return float(self.table.arrivals[self._place] - to_go) % self.table.lap

    def next_visits(self, state: SlotState, here: complex) -> Array:
        """By cluster: how soon it expects to be there, or NaN if that is not on its loop."""
        if state.slot < self._wait_until:
            back = self._slots(self._loiter_point, self.loop.points[self.table.perch])
            visits = self._from(self.table.perch) + (self._wait_until - state.slot + back)
            visits[self._field.clusters[self._in_range]] = self._slots(here, self.aim)
            return visits
        return self._from(self._place) + self.to_go(here)

    def to_go(self, here: complex) -> float:
        """Until it comes in range of its sensor."""
        centre, radius_m = self._field.discs[self._sensor]
        inside = max(radius_m - abs(self.aim - centre), 0.0) / self._field.step_m
        return max(self._slots(here, self.aim) - inside, 0.0)

    def _from(self, place: int) -> Array:
        """By cluster: the time from the stop at this place, with the wait on the way."""
        if self._onward is None or self._onward[0] != place:
            table, field = self.table, self._field
            ahead = (table.arrivals - table.arrivals[place]) % table.lap
            ahead += table.wait * (ahead > ahead[table.perch]) * (place != table.perch)
            self._onward = place, field.soonest(self.loop.stops, ahead)
        return self._onward[1]

    def allow_for(self, slots: float) -> None:
        """It was held up by others, which says nothing about its sensor."""
        self._until += slots

    def _pursue(self, state: SlotState, here: complex) -> None:
        """Go on toward the sensor, unless it has been heard, or will not be."""
        if state.ages[self.cluster] <= state.slot - self._since:
            if state.slot < self._wait_until:
                self._loiter_point = here
            self._move_on(state, here)
        elif self._rests_for(self._sensor, state) > self._slots(here, self.aim) + _LEEWAY:
            self._move_on(state, here)
        elif state.slot >= self._until and self.stage is Stage.CLOSING:
            self.stage = Stage.CIRCLING
            self._until = state.slot + (1 + 2 * math.pi) * self._circle_m() / self._field.step_m
        elif state.slot >= self._until:
            self._backoff.note(self._sensor, state, self.table.lap + self.table.wait)
            self._move_on(state, here)

    def _slots(self, start: complex, end: complex) -> float:
        return float(self._field.ways.lengths_m(start, end)) / self._field.step_m

    def _rests_for(self, sensor: int, state: SlotState) -> float:
        """How long its duty cycle still keeps a sensor silent."""
        if state.rest_s is None:
            return 0.0
        return float(state.rest_s[self._field.clusters[sensor]]) / self._field.mission.slot_s

    def _circle_m(self) -> float:
        """It differs after each miss, since a shadow stays where it is."""
        share = _CIRCLES[self._backoff.misses(self._sensor) % len(_CIRCLES)]
        return max(share * self._field.reach_m, self._field.step_m)

    def _tries(self, sensor: int, chance: float) -> float:
        tries = math.log(_UNLUCKY) / math.log1p(-min(chance, 0.5))
        return tries * max(float(self._field.airtime[sensor]), 1.0)

    def _close_in(self, state: SlotState, here: complex, sensor: int) -> None:
        field = self._field
        self.stage, self._sensor = Stage.CLOSING, sensor
        self.aim = complex(field.discs.centres[sensor])
        flight = self._slots(here, self.aim) + 2 * self._near_m / field.step_m
        self._until = state.slot + flight + self._tries(sensor, field.best_chance[sensor])

    def _move_on(self, state: SlotState, here: complex) -> None:
        """To the next stop that is due, or to loiter. With none due, it stays for a slot."""
        stops, field = self.loop.stops, self._field
        self._since, self.stage, self.aim = state.slot, Stage.WAITING, self._loiter_point
        if state.slot < self._wait_until:
            return
        for _ in stops:
            place = (self._place + 1) % len(stops)
            if place == self.table.perch and self.table.wait and not self._has_waited:
                self._has_waited, self.aim = True, self._loiter_point
                self._sensor = stops[place]
                self._wait_until = state.slot + self._wait(state, here)
                if self._wait_until > state.slot:
                    return
            self._place, self._sensor, self._has_waited = place, stops[place], False
            onward = self.loop.points[(place + 1) % len(stops)]
            centre, radius_m = field.discs[self._sensor]
            self.aim = touch(here, onward, centre, self.table.depth * radius_m)
            if field.ways.paths is not None:
                self.aim = complex(field.ways.paths.nearest_allowed(np.array(self.aim)))
            flight = self._slots(here, self.aim)
            due = state.ages[self.cluster] + flight > self._fresh[place]
            due &= self._rests_for(self._sensor, state) <= flight + _LEEWAY
            if due and not self._backoff.is_backed_off(self._sensor, state):
                # There is time to go round whatever may stand in the way.
                self.stage, self._until = Stage.PASSING, state.slot + 2 * flight + _LEEWAY
                return
        self.aim = here

    def _wait(self, state: SlotState, here: complex) -> float:
        """As planned, or until a sensor that is out of range there would be heard too late."""
        table, stops, backoff = self.table, self.loop.stops, self._backoff
        if all(backoff.is_backed_off(sensor, state) for sensor in self._in_range):
            return 0.0
        back = self._slots(self._loiter_point, self.loop.points[table.perch])
        ahead = (table.arrivals - table.arrivals[table.perch]) % table.lap + back
        spare = self._limit - state.ages[self._field.clusters[stops]] - ahead
        first = dict(sorted(zip(stops, spare.tolist(), strict=True)))  # Its visit that is soonest.
        others = [
            slots
            for sensor, slots in first.items()
            if sensor not in self._in_range and not backoff.is_backed_off(sensor, state)
        ]
        return min([self._slots(here, self._loiter_point) + table.wait, *others])

    def _check_those_in_range(self, state: SlotState, here: complex) -> None:
        """Close in on a sensor that should be in range and is not heard, and loiter there."""
        field, loitering = self._field, state.slot - self._since
        for sensor in self._in_range:
            unheard = min(state.ages[field.clusters[sensor]], loitering)
            patience = self._tries(sensor, field.passing_chance[sensor]) + len(self._in_range)
            excused = self._backoff.is_backed_off(sensor, state) or self._rests_for(sensor, state)
            if unheard > patience and not excused:
                self._since = state.slot
                self._close_in(state, here, sensor)
                return
