"""UAVs that fly the planner's loops, among sensors that answer when asked.

The model steps from one change of the swarm to the next. Between two, each UAV's visits follow from
its lap. Times are seconds from slot 0, and sensors are numbered as in the field.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim._fast.laps import Lap, Laps
from tcu_ros.sim._fast.sorties import Sorties

_HORIZON = 2.0  # In gaps between two visits, as in the planner.
_SHIFTS = 8  # The even spacings of a team that are tried.


class _Course(NamedTuple):
    """What one UAV will do until it turns home, unless the swarm changes first."""

    track: Array
    track_s: Array
    heard: Array
    heard_s: Array

    def place(self, now_s: float) -> complex:
        return complex(np.interp(now_s, self.track_s, self.track))


class Tours:
    def __init__(self, mission: Mission, laps: Laps, sorties: Sorties) -> None:
        self._laps, self._sorties, self._field = laps, sorties, laps.field
        self._homes = on_map(mission.pads).tolist()
        self._limit_s = mission.scenario.planner.starvation_slots * mission.slot_s
        gap = max(self._limit_s / mission.slot_s / 2, 1.0)
        self._slopes = self._field.error(slice(None), gap) / gap**2
        self._last_s = np.full(len(self._field), -mission.slot_s)
        self._back_s = self._home_s(self._field.discs.centres, self._homes[0])
        self._courses: dict[int, _Course] = {}
        self._joins_s = dict.fromkeys(sorties.down_s, 0.0)
        """Of those that are climbing: when each joins the swarm."""
        self._updates = [(np.empty(0, int), np.empty(0))]

    def fly(self) -> tuple[Array, Array]:
        """The cluster and the time of every update."""
        sorties, now_s = self._sorties, 0.0
        while now_s < sorties.end_s:
            begins_s, ends_s, next_s = sorties.round_at(now_s)
            pending = self._last_s < begins_s
            if now_s >= ends_s or not pending.any():
                self._rest(now_s)
                now_s = next_s
                continue
            up_s, uav = math.inf, -1
            if sorties.ready_s and len(sorties.down_s) < np.count_nonzero(pending):
                up_s, uav = min((sorties.earliest_s(u, now_s), u) for u in sorties.ready_s)
            leaves_s = [each.track_s[-1] for each in self._courses.values()]
            changes_s = up_s, ends_s, next_s, *leaves_s, *self._joins_s.values()
            now_s = max(min(sorties.end_s, self._done_s(pending), *changes_s), now_s)
            self._hear_until(now_s)
            if now_s >= up_s:
                sorties.take_off(uav, now_s)
                self._joins_s[uav] = now_s + sorties.climb_s
            self._change_swarm(now_s)
        sorties.finish()
        sensors, times_s = map(np.concatenate, zip(*self._updates, strict=True))
        return self._field.clusters[sensors], times_s

    def _done_s(self, pending: Array) -> float:
        """When the round will have heard them all."""
        if not self._sorties.has_rounds:
            return math.inf
        first_s = np.full(len(pending), math.inf)
        for each in self._courses.values():
            np.minimum.at(first_s, each.heard, each.heard_s)
        return float(first_s[pending].max())

    def _hear(self, sensors: Array, times_s: Array) -> None:
        self._updates.append((sensors, times_s))
        np.maximum.at(self._last_s, sensors, times_s)

    def _hear_until(self, now_s: float) -> None:
        for uav, (track, track_s, heard, heard_s) in self._courses.items():
            if count := heard_s.searchsorted(now_s, "right"):
                self._hear(heard[:count], heard_s[:count])
                self._courses[uav] = _Course(track, track_s, heard[count:], heard_s[count:])

    def _rest(self, now_s: float) -> None:
        for uav in list(self._sorties.down_s):
            home = self._homes[uav]
            here = self._courses[uav].place(now_s) if uav in self._courses else home
            self._sorties.land(uav, now_s + self._flight_s(here, home) + self._sorties.descent_s)
        self._courses, self._joins_s = {}, {}

    def _change_swarm(self, now_s: float) -> None:
        leaving = [uav for uav, each in self._courses.items() if each.track_s[-1] <= now_s]
        joining = [uav for uav, join_s in self._joins_s.items() if join_s <= now_s]
        for uav in leaving:
            here, home = self._courses.pop(uav).track[-1], self._homes[uav]
            flight_s = self._flight_s(here, home)
            self._hear(*self._passed(here, home, now_s, flight_s))
            self._sorties.land(uav, now_s + flight_s + self._sorties.descent_s)
        if leaving or joining:
            places = {uav: each.place(now_s) for uav, each in self._courses.items()}
            places |= {uav: self._homes[uav] for uav in joining}
            self._joins_s = {u: s for u, s in self._joins_s.items() if u not in joining}
            self._courses = self._share_out(places, now_s) if places else {}

    def _share_out(self, places: dict[int, complex], now_s: float) -> dict[int, _Course]:
        """Each takes the nearest loop, and joins it where that saves the most error."""
        uavs, points = list(places), np.array(list(places.values()))
        loops = self._laps.of(min(len(uavs), len(self._field)))
        if loops[0][0].crew > 1:
            chosen = self._spaced(loops[0], uavs, points, now_s)
        else:
            apart_m = [np.abs(points[:, None] - each[0].corners).min(1) ** 2 for each in loops]
            pairs = zip(*linear_sum_assignment(apart_m), strict=True)
            chosen = {uavs[r]: self._entry(loops[n], uavs[r], points[r], now_s) for n, r in pairs}
        spare = loops[0][0], 0
        return {u: self._course(u, places[u], now_s, *chosen.get(u, spare)) for u in uavs}

    def _entry(self, ways: list[Lap], uav: int, here: complex, now_s: float) -> tuple[Lap, int]:
        options = []
        for lap in ways:
            flights_s = self._flights_s(here, lap.corners[lap.entries])
            visits_s = now_s + flights_s[:, None] + lap.first_s
            saved = self._saved(lap, self._in_time(lap, uav, visits_s), now_s + flights_s.min())
            options.append((saved.max(), lap, int(saved.argmax())))
        return max(options, key=lambda each: each[0])[1:]

    def _spaced(
        self, ways: list[Lap], uavs: list[int], points: Array, now_s: float
    ) -> dict[int, tuple[Lap, int]]:
        """A team's even spacing, and its way round, that save the most."""
        options = []
        for lap in ways:
            flights_s = self._flights_s(points[:, None], lap.corners[lap.entries])
            along = (np.arange(_SHIFTS)[:, None] / _SHIFTS + np.arange(lap.crew)) / lap.crew
            spacings = lap.corners_s[lap.entries].searchsorted(along * lap.lap_s) % len(lap.entries)
            pairs = np.array([linear_sum_assignment(flights_s[:, s] ** 2) for s in spacings])
            rows, entries = pairs[:, 0], np.take_along_axis(spacings, pairs[:, 1], 1)
            visits_s = now_s + flights_s[rows, entries][..., None] + lap.first_s[entries]
            saved = self._saved(lap, visits_s.min(1), now_s + flights_s.min(1).max())
            options.append((saved.max(), lap, rows[saved.argmax()], entries[saved.argmax()]))
        _, lap, rows, entries = max(options, key=lambda each: each[0])
        return {uavs[row]: (lap, entry) for row, entry in zip(rows, entries, strict=True)}

    def _in_time(self, lap: Lap, uav: int, visits_s: Array) -> Array:
        is_late = visits_s + self._back_s[lap.members] > self._sorties.down_s[uav]
        return np.where(is_late, 1e12, visits_s)

    def _saved(self, lap: Lap, visits_s: Array, joined_s: float) -> Array:
        """For each row of first visits: the error that they save, if errors grow evenly."""
        waited_s = visits_s - self._last_s[lap.members]
        slopes = self._slopes[lap.members] + self._slopes.mean() * (waited_s > self._limit_s)
        left_s = np.maximum(joined_s + _HORIZON * lap.lap_s / lap.crew - visits_s, 0.0)
        return (slopes * waited_s * left_s).sum(1)

    def _course(self, uav: int, here: complex, now_s: float, lap: Lap, entry: int) -> _Course:
        sorties, corner = self._sorties, lap.entries[entry]
        flight_s = self._flight_s(here, lap.corners[corner])
        joins_s, down_s = now_s + flight_s, sorties.down_s[uav]
        zero_s = joins_s - lap.corners_s[corner]
        count = max(math.ceil((min(down_s, sorties.end_s) - zero_s) / lap.lap_s), 0) + 1
        laps_s = zero_s + lap.lap_s * np.arange(count)[:, None]
        track = np.concatenate([[here], *[lap.corners] * count])[corner:]
        track_s = np.append(now_s, laps_s + lap.corners_s)[corner:]
        track[0], track_s[0] = here, now_s
        due_s = np.maximum.accumulate(track_s + self._home_s(track, self._homes[uav]))
        leave_s = max(float(np.interp(down_s, due_s, track_s)), now_s)
        kept = track_s.searchsorted(leave_s)
        track = np.append(track[:kept], np.interp(leave_s, track_s, track))
        passed, passed_s = self._passed(here, lap.corners[corner], now_s, flight_s)
        heard_s = (laps_s + lap.heard_s).ravel()
        first = heard_s.searchsorted(joins_s - 1e-6)
        heard = np.append(passed, np.concatenate([lap.heard] * count)[first:])
        heard_s = np.append(passed_s, heard_s[first:])
        last = heard_s.searchsorted(leave_s, "right")
        return _Course(track, np.append(track_s[:kept], leave_s), heard[:last], heard_s[:last])

    def _passed(
        self, start: complex, end: complex, now_s: float, flight_s: float
    ) -> tuple[Array, Array]:
        """The sensors whose discs a straight flight crosses, and when, in order."""
        discs, leg = self._field.discs, end - start + 1e-9
        share = ((discs.centres - start) / leg).real.clip(0.0, 1.0)
        near = np.flatnonzero(np.abs(start + leg * share - discs.centres) <= discs.radii_m)
        near = near[share[near].argsort()] if flight_s else near[:0]
        return near, now_s + flight_s * share[near]

    def _flights_s(self, starts: Array | complex, ends: Array | complex) -> Array:
        return self._field.ways.lengths_m(starts, ends) / self._laps.speed_mps

    def _flight_s(self, start: complex, end: complex) -> float:
        return float(self._flights_s(start, end))

    def _home_s(self, points: Array, home: complex) -> Array:
        """What a UAV at each point keeps in hand for the way home."""
        flights_s = np.abs(points - home) / self._laps.speed_mps
        return self._sorties.reserve * (flights_s + self._sorties.descent_s)
