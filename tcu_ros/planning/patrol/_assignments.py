"""Which UAV flies which loop, which way round, and where it joins. Times are in slots."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array
from tcu_ros.planning.background import in_time
from tcu_ros.planning.patrol._teams import even_spacing
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.homeward import Homeward
from tcu_ros.planning.patrol.prospect import Prospect
from tcu_ros.planning.patrol.routes import Routes
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.safety.slot import SlotState

_HORIZON = 2.0  # In gaps between two visits, from when the last UAV has joined.
_ENTRIES = 12  # So many of a loop's nearest stops are tried, and so many from all round it.


class Assignment(NamedTuple):
    """A UAV's loop, and where it joins it."""

    loop: Loop
    place: int
    """Of the stop at which to join it."""


_ByRow = dict[int, Assignment]


class Assigner:
    """Assigns UAVs to loops: the nearest first, and then each takes the entry that saves most."""

    def __init__(self, field: Field, routes: Routes, homeward: Homeward) -> None:
        self._field, self.routes, self._homeward = field, routes, homeward
        self._reversed = {
            loop: replace(loop, stops=loop.stops[::-1], points=loop.points[::-1])
            for loop in routes.loops
        }
        self.tables = {
            loop: routes.forecast.to_fly(loop.stops, loop.points, loop.crew)
            for loop in (*routes.loops, *self._reversed.values())
        }
        self.horizon = _HORIZON * max(routes.longest_gap(), 1.0)

    def assign(self, state: SlotState, rows: list[int]) -> _ByRow:
        """For these rows of the state, while the rest fly home. A spare one gets none."""
        field, points = self._field, on_map(state.positions)
        nearest = {rows[at]: assigned for at, assigned in self._nearest(points[rows]).items()}
        ends = np.array([loop.points[place] for loop, place in nearest.values()])
        flight = float(field.ways.lengths_m(points[list(nearest)], ends).max()) / field.step_m
        horizon = min(flight + self.horizon, max(field.mission.slots - state.slot, 1))
        prospect = Prospect(field, self.routes.forecast, self._homeward, state, horizon)
        leaving = {
            row: prospect.straight(row, np.array([self._homeward.home(state, row)]))[0]
            for row in range(len(points))
            if row not in rows
        }
        starts = [nearest]
        if self.routes.loops[0].crew > 1:  # All go round it the same way.
            starts.append({row: self._turned(assigned) for row, assigned in nearest.items()})
        searches = (self._improved(prospect, points, start, dict(leaving)) for start in starts)
        found = filter(None, in_time(chain.from_iterable(searches), state.deadline))
        return max(found, key=lambda each: each[0], default=(0.0, nearest))[1]

    def _turned(self, assigned: Assignment) -> Assignment:
        loop, place = assigned
        return Assignment(self._reversed[loop], len(loop.stops) - 1 - place)

    def _nearest(self, points: Array) -> _ByRow:
        ways, loops = self._field.ways, self.routes.loops
        if (loop := loops[0]).crew > 1:
            arrivals, stops = self.tables[loop].arrivals, np.array(loop.points)
            rows, times = even_spacing(
                ways, points, lambda at: stops[arrivals.searchsorted(at)], arrivals[-1], loop.crew
            )
            places = zip(rows.tolist(), arrivals.searchsorted(times).tolist(), strict=True)
            return {row: Assignment(loop, at) for row, at in places}
        apart_m = [ways.lengths_m(points[:, None], np.array(each.points)) for each in loops]
        chosen, rows = linear_sum_assignment([each.min(1) ** 2 for each in apart_m])
        return {
            row: Assignment(loops[index], int(apart_m[index][row].argmin()))
            for index, row in zip(chosen.tolist(), rows.tolist(), strict=True)
        }

    def _improved(
        self, prospect: Prospect, points: Array, start: _ByRow, visits: dict[int, Array]
    ) -> Iterator[tuple[float, _ByRow] | None]:
        """It yields after each piece of work, and at last the error saved and the assignments."""
        options: dict[int, list[tuple[Loop, Array, Array]]] = {row: [] for row in start}
        for row, first in start.items():
            for loop, place in (first,) if first.loop.crew > 1 else (first, self._turned(first)):
                entries = self._entries(points[row], loop, place)
                each = prospect.joining(row, loop, self.tables[loop].arrivals, entries)
                options[row].append((loop, entries, each))
            visits[row] = options[row][0][2][0]
            yield None
        assignments = dict(start)
        for row in start:
            others = np.concatenate([[], *(each for at, each in visits.items() if at != row)])
            most = -np.inf
            for loop, entries, each in options[row]:
                saved = prospect.saved(each, others)
                if saved[best := saved.argmax()] > most:
                    most, visits[row] = saved[best], each[best]
                    assignments[row] = Assignment(loop, int(entries[best]))
            yield None
        every = np.concatenate(list(visits.values()))
        yield float(prospect.saved(every[None], every[:0])[0]), assignments

    def _entries(self, here: complex, loop: Loop, first: int) -> Array:
        nearest = self._field.ways.lengths_m(here, np.array(loop.points)).argsort()[:_ENTRIES]
        spread = range(0, len(loop.stops), 1 + len(loop.stops) // _ENTRIES)
        return np.array(list(dict.fromkeys([first, *nearest.tolist(), *spread])))
