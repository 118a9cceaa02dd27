"""A convoy in flight: the UAV with the next visit leads, and each other waits within its links."""

from __future__ import annotations

import math

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._backoff import RetryBackoff
from tcu_ros.planning.patrol._convoy import Convoy
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.follower import Follower, Stage
from tcu_ros.planning.patrol.forecast import Forecast, Timetable
from tcu_ros.safety.slot import SlotState
from tcu_ros.safety.topology import _linked_within_m

_STALE = 0.6  # Of a lap. A UAV that has passed over a sensor of this age is sent back to it.
_PROJECTIONS = 12
_SLIGHT = 0.02  # Of a step.

_Disc = tuple[complex, float]


def link_m(field: Field, uavs: int) -> float:
    """How far apart the UAVs may plan to be, with room for their errors."""
    mission = field.mission
    sure_m = _linked_within_m(mission, uavs) - 2 * mission.margin_m - field.step_m / 2
    return max(sure_m, 2 * (mission.scenario.safety.separation_m + 2 * mission.margin_m))


def _inside(point: complex, discs: list[_Disc]) -> complex:
    """A near point in all the discs, by projections in turn. The first disc has the last word."""
    for _ in range(_PROJECTIONS):
        before = point
        for centre, radius_m in reversed(discs):
            if (apart_m := abs(point - centre)) > radius_m:
                point = centre + (point - centre) * (radius_m / apart_m)
        if point == before:
            break
    return point


class Formation:
    """It joins the convoy at the visit, and in the direction, that leave the least error."""

    def __init__(
        self,
        field: Field,
        forecast: Forecast,
        backoff: RetryBackoff,
        convoy: Convoy,
        state: SlotState,
        team: list[int],
    ) -> None:
        self._field, self._backoff, self._team = field, backoff, team
        self._link_m = link_m(field, len(team))
        here = on_map(state.positions[np.isin(state.uavs, team)])
        ways = (convoy, convoy.reversed())
        errors = [self._error_by_entry(forecast, each, state, here) for each in ways]
        way, self._next = divmod(int(np.argmin(errors)), len(convoy.sensors))
        self._convoy, self._is_tried = (convoy := ways[way]), False

        loops = convoy.loops(field)
        self._visits = {owner: np.flatnonzero(convoy.owners == owner) for owner in loops}
        firsts = {o: int(v.searchsorted(self._next)) % len(v) for o, v in self._visits.items()}
        ends = np.array([loop.points[firsts[owner]] for owner, loop in loops.items()])
        rows, columns = linear_sum_assignment(abs(here[:, None] - ends) ** 2)
        self._uavs = {list(loops)[at]: team[row] for row, at in zip(rows, columns, strict=True)}
        """By owner."""
        self.followers: dict[int, Follower] = {}
        """By UAV."""
        for owner, uav in self._uavs.items():
            times = convoy.times[self._visits[owner]]
            table = Timetable(times - times[-1] + convoy.lap, 0, 0.0, loops[owner].cost)
            shared = field, forecast, backoff
            self.followers[uav] = Follower(*shared, loops[owner], firsts[owner], table)

    def ranked(self, state: SlotState, here: list[complex]) -> list[int]:
        """The team's rows, from that of the next visit on. Their followers have been steered."""
        rows = {uav: row for row, uav in enumerate(state.uavs.tolist())}
        self._advance(state, here, rows)
        turns = {rows[uav]: math.inf for uav in self._team if uav in rows}
        for owner, uav in self._uavs.items():
            follower = self.followers.get(uav)
            if follower and uav in rows and follower.stage is not Stage.WAITING:
                visit = self._visits[owner][follower.place]
                turns[rows[uav]] = (visit - self._next) % len(self._convoy.sensors)
        return sorted(turns, key=turns.__getitem__)

    def next_visits(self, state: SlotState, here: list[complex]) -> Array:
        """By cluster: how soon the convoy expects to be there."""
        convoy, uavs = self._convoy, state.uavs.tolist()
        ahead = (convoy.times - convoy.times[self._next]) % convoy.lap
        leader = self._uavs[int(convoy.owners[self._next])]
        if leader in uavs and leader in self.followers:
            ahead += self.followers[leader].to_go(here[uavs.index(leader)])
        return self._field.soonest(convoy.sensors, ahead)

    def tethered(
        self, here: list[complex], aims: list[complex], ranked: list[int]
    ) -> list[complex]:
        """Each aim, brought within a link's length of where the UAVs before it will be next.

        Where the next step toward that would still stretch a link, the aim is a step that does not.
        """
        paths, step_m, aims = self._field.ways.paths, self._field.step_m, list(aims)
        links: list[_Disc] = []
        for turn, row in enumerate(ranked):
            aim, reach = _inside(aims[row], links), (here[row], step_m)
            if paths and aim != aims[row]:
                aim = complex(paths.nearest_allowed(np.array(aim)))
            end = _inside(paths.next_corner(here[row], aim) if paths else aim, [reach])
            # It does not run from those after it, who may have to follow another.
            later = [(here[other], self._link_m + step_m / 2) for other in ranked[turn + 1 :]]
            kept = _inside(end, [reach, *links, *later]) if turn else end
            aims[row] = aim if abs(kept - end) < _SLIGHT * step_m else kept
            if paths and (lost := self._beyond_a_zone(kept, links)) is not None:
                aims[row], kept = lost, _inside(paths.next_corner(here[row], lost), [reach])
            links.append((kept, self._link_m))
        return aims

    def _beyond_a_zone(self, point: complex, links: list[_Disc]) -> complex | None:
        """The first UAV to which the way round a zone is longer than a link. One that let it get
        further would be stranded on the wrong side."""
        for centre, radius_m in links:
            way_m = float(self._field.ways.lengths_m(point, centre))
            if way_m > max(radius_m, abs(centre - point)) + _SLIGHT * self._field.step_m:
                return centre
        return None

    def _advance(self, state: SlotState, here: list[complex], rows: dict[int, int]) -> None:
        """To the first visit that is still to be made."""
        convoy = self._convoy
        for _ in convoy.sensors:
            owner, sensor = int(convoy.owners[self._next]), int(convoy.sensors[self._next])
            uav = self._uavs[owner]
            if uav in rows and (follower := self.followers.get(uav)):
                place = int(self._visits[owner].searchsorted(self._next))
                is_stale = state.ages[self._field.clusters[sensor]] > _STALE * convoy.lap
                is_owed = is_stale and not self._backoff.is_backed_off(sensor, state)
                if is_owed and not self._is_tried and not follower.is_bound_for(place):
                    follower.rejoin(state, here[rows[uav]], place)
                if follower.is_bound_for(place):
                    self._is_tried = True
                    return
            self._next, self._is_tried = (self._next + 1) % len(convoy.sensors), False

    def _error_by_entry(
        self, forecast: Forecast, convoy: Convoy, state: SlotState, here: Array
    ) -> Array:
        """By the visit that is made first: the error until each sensor's turn, over the usual."""
        field = self._field
        sensors, firsts = np.unique(convoy.sensors, return_index=True)
        ages = state.equivalent_ages(field.mission)[field.clusters[sensors]]
        centres = field.discs.centres[convoy.sensors]
        flights = abs(centres - here[:, None]).mean(0) / field.step_m
        is_next_lap = firsts < np.arange(len(centres))[:, None]
        waits = (flights - convoy.times)[:, None] + convoy.times[firsts] + convoy.lap * is_next_lap
        waits = np.maximum(waits, 0.0)
        usual = field.error(sensors, convoy.lap) / convoy.lap
        overdue = np.maximum(ages + waits - forecast.limit, 0.0)
        errors = field.error(sensors, ages + waits) - usual * waits
        return (errors + forecast.overdue_price * overdue**2).sum(1)
