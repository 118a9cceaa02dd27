"""The loops for a swarm of any size: from one tour of the field, cut in pieces and improved."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator
from dataclasses import dataclass

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._convoy import Convoy, ConvoySearch
from tcu_ros.planning.patrol._formation import link_m
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import Forecast
from tcu_ros.planning.patrol.search import Loop, Search, total
from tcu_ros.planning.patrol.tours import best_points, shortest_order
from tcu_ros.safety.topology import check_topology

_PUNCTUAL = 0.85  # Of the threshold. The rest is for misses and for giving way.
_CONVOY_PUNCTUAL = 0.5  # In a convoy one UAV's delay holds up all, and its timetable ignores that.
_FEWEST_CUTS = 24
_URGENT = 1.5  # A sensor with this many times the median's error may be worth two visits a lap.
_TRIAL_SHARE = 0.3  # Of the iterations. Then the better goes on: one loop for all, or one each.
_HOPEFUL = 1.1  # Gaps that are this far over after the trial will not come within the threshold.
_FORMATIONS = 50  # Moments on the loops at which the swarm's links are checked.
_SELDOM, _MOSTLY = (
    0.03,
    0.6,
)  # Of those. Between the two, a convoy and free loops are both searched.
_CONVOY_WORK = 1000  # A convoy's step costs in proportion to the sensors, so a large one gets few.


@dataclass(frozen=True, eq=False)
class Routes:
    loops: list[Loop]
    forecast: Forecast
    convoy: Convoy | None = None
    """Where the links are too short for the loops to be flown freely: the order of their stops."""
    share_of_one: float = 0.0
    """A convoy's lap, as a share of one UAV's."""

    def longest_gap(self) -> float:
        """Between two stops at one sensor, with no wait."""
        if self.convoy:
            return self.convoy.longest_gap
        tables = ((a, self.forecast.timetable(a.stops, a.points, a.crew)) for a in self.loops)
        return max(float(table.revisits(a.stops, a.crew).max()) for a, table in tables)

    def least_threshold(self) -> int:
        """The least starvation threshold that leaves these loops some room for misses."""
        return math.ceil(self.longest_gap() / (_CONVOY_PUNCTUAL if self.convoy else _PUNCTUAL))


class Router:
    """It keeps its work for each size of swarm. `effort` is the iterations for each sensor.

    Gaps are held to the starvation threshold, and to the mission's length. Where the search cannot
    keep that, they are held to twice what it can, so that the weights still count.
    """

    def __init__(self, field: Field, effort: int, order: list[int] | None = None) -> None:
        self._field, discs, mission = field, field.discs, field.mission
        self._iterations = round(effort * discs.distinct())
        self.order = order or shortest_order(field.ways, discs.centres, mission.seed)
        """Of the sensors, on one short tour."""
        self._points = best_points(discs.centres[self.order], discs.radii_m[self.order])
        self._allowed = min(mission.scenario.planner.starvation_slots, mission.slots)
        self._forecast = Forecast(field, max(self._allowed * _PUNCTUAL, 1.0))
        self._convoy_steps = math.ceil(effort * min(len(field) / 4, _CONVOY_WORK / len(field)))
        self._jobs: dict[int, Iterator[None]] = {}
        self.found: dict[int, Routes] = {}
        """By the swarm's size: rough routes early in its job, and the finished ones at its end."""

    def job(self, uavs: int) -> Iterator[None]:
        """What is left of the search for so many UAVs."""
        if uavs not in self._jobs:
            self._jobs[uavs] = self._search(uavs)
        return self._jobs[uavs]

    def _search(self, uavs: int) -> Iterator[None]:
        field, forecast, team = self._field, self._forecast, min(uavs, len(self._field))
        lap = forecast.timetable(self.order, self._points.tolist(), 1).lap
        errors = field.error(slice(None), lap / team)
        urgent = frozenset(np.flatnonzero(errors > _URGENT * np.median(errors)).tolist())
        seed = field.mission.seed
        search = Search(field.ways, field.discs, forecast.cost, seed, urgent, errors.tolist())
        starts = [[search.loop(self.order, self._points.tolist(), team)]]
        if team > 1:
            pieces: dict[tuple[int, int], Loop] = {}
            yield from self._price_pieces(search, team, np.sqrt(errors[self.order]), pieces)
            starts.append(_best_split(pieces, team))
        rough, convoy = Routes(min(starts, key=total), forecast), None
        if (split := self._split_share(rough, uavs)) > _SELDOM:
            held = forecast.held_to(max(self._allowed * _CONVOY_PUNCTUAL, 1.0))
            convoy = ConvoySearch(field, held, uavs, link_m(field, uavs))
            yield from convoy.start(self.order)
            yield from convoy.improve(self._convoy_steps // 4, urgent)
        self.found[uavs] = self._better(rough, convoy, uavs)
        yield

        if convoy:
            yield from convoy.improve(self._convoy_steps, urgent)
            self.found[uavs] = self._better(rough, convoy, uavs)
        if split < _MOSTLY:
            loops = yield from self._improved(search, starts)
            self.found[uavs] = self._better(loops, convoy, uavs)

    def _improved(self, search: Search, starts: list[list[Loop]]) -> Generator[None, None, Routes]:
        forecast = self._forecast
        trial, rivals = int(self._iterations * _TRIAL_SHARE), []
        for start in starts:  # A step on a shared loop costs `crew` times as much.
            yield from search.improve(start, trial // start[0].crew)
            rivals.append(search.best)
        best = Routes(_flown(min(rivals, key=total)), forecast)
        if (shortest := best.longest_gap()) > self._allowed * _HOPEFUL:
            forecast = forecast.held_to(2 * shortest)
            search.cost = forecast.cost
            rivals = [[search.loop(a.stops, a.points, a.crew) for a in each] for each in rivals]
        start = min(rivals, key=total)
        yield from search.improve(start, (self._iterations - trial) // start[0].crew)
        for index in range(len(search.best)):
            search.polish(index)
            yield
        return Routes(_flown(search.best), forecast)

    def _better(self, free: Routes, search: ConvoySearch | None, uavs: int) -> Routes:
        """Free loops are slowed while they would split the swarm, and again while it regroups."""
        if search is None:
            return free
        convoy, pace = search.best, (1 - self._split_share(free, uavs)) ** 2
        is_in_time = free.longest_gap() <= pace * max(self._forecast.limit, convoy.longest_gap)
        if total(free.loops) <= pace * convoy.cost and is_in_time:
            return free
        loops, alone = list(convoy.loops(self._field).values()), search.alone(self.order)
        return Routes(loops, self._forecast, convoy, convoy.lap / alone.lap)

    def _split_share(self, routes: Routes, uavs: int) -> float:
        """The share of the time for which these loops would take the UAVs beyond their links."""
        field, centres = self._field, self._field.discs.centres
        sure_m = link_m(field, uavs)
        if uavs == 1 or math.hypot(np.ptp(centres.real), np.ptp(centres.imag)) <= sure_m:
            return 0.0
        random, tracks = np.random.default_rng(0), []
        for loop in routes.loops:
            table = routes.forecast.timetable(loop.stops, loop.points, loop.crew)
            phases = random.random(_FORMATIONS) + np.arange(loop.crew)[:, None] / loop.crew
            tracks += [
                *np.interp(phases * table.lap, table.arrivals, loop.points, period=table.lap)
            ]
        wide = [at for at in np.transpose(tracks) if abs(at[:, None] - at).max() > sure_m]
        formations = (field.ways.positions(at) for at in wide)
        split = sum(bool(check_topology(field.mission, at, at).graph_faults) for at in formations)
        return split / _FORMATIONS

    def _price_pieces(
        self, search: Search, count: int, shares: Array, pieces: dict[tuple[int, int], Loop]
    ) -> Iterator[None]:
        """Close each stretch of the tour into a loop. The keys are its first cut and its span."""
        sensors, cuts = len(shares), min(max(_FEWEST_CUTS, 4 * count), len(shares))
        # Cuts lie closer where the error is greater, and never in the same place.
        ranks = np.arange(cuts)
        places = np.searchsorted(shares.cumsum() / (shares.sum() or 1.0), ranks / cuts, "right")
        places = np.minimum(np.maximum.accumulate(places - ranks), sensors - cuts) + ranks
        order, points = self.order * 2, self._points.tolist() * 2
        ends = np.concatenate([places, places + sensors]).tolist()
        for cut in range(cuts):
            for span in range(1, min(math.ceil(3 * cuts / count), cuts - count + 1) + 1):
                stretch = slice(ends[cut], ends[cut + span])
                stops, path = order[stretch], points[stretch]
                self._field.discs.relax(stops, path, (0, -1, 1, -2, 0, -1))
                pieces[cut, span] = search.loop(stops, path)
                yield


def _flown(loops: list[Loop]) -> list[Loop]:
    return [loop for loop in loops if loop.stops]


def _best_split(pieces: dict[tuple[int, int], Loop], count: int) -> list[Loop]:
    """The `count` pieces that make up the whole tour at the least cost: a shortest path."""
    cuts, longest = (1 + max(cut for cut, _ in pieces)), max(span for _, span in pieces)
    spans = np.arange(1, longest + 1)
    price = np.array([[pieces[cut, span].cost for span in spans.tolist()] for cut in range(cuts)])
    # By the first cut (rows) and the span covered so far (columns).
    firsts, covered = np.arange(longest)[:, None, None], np.arange(cuts + 1)[:, None]
    before = covered - spans
    last_price = np.where(before >= 0, price[(firsts + before) % cuts, spans - 1], np.inf)
    least = np.full((longest, cuts + 1), np.inf)
    least[:, 0] = 0.0
    choices = []
    for _ in range(count):
        sums = least[:, before.clip(0)] + last_price
        least = sums.min(2)
        choices.append(sums.argmin(2) + 1)
    first, end, loops = int(least[:, cuts].argmin()), cuts, []
    for choice in reversed(choices):
        span = int(choice[first, end])
        end -= span
        loops.append(pieces[(first + end) % cuts, span])
    return loops
