"""Better loops, by ruin and recreate: take out some stops that lie together, and put them back."""

from __future__ import annotations

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from operator import add, sub

import numpy as np

from tcu_ros.planning.patrol.tours import Discs, best_points, shortest_order
from tcu_ros.planning.patrol.ways import Ways

_MOST_REMOVED = 10
_NEIGHBOURS = 24
_HOTTEST, _COLDEST = 0.3, 0.01  # In units of the mean cost of a stop.
_AROUND = (-1, 1, 0, -2, 2, -1, 1, 0)  # The points to move after a change, counted from it.
_AT_A_CUT, _AT_A_STOP = (-1, 0, -1), (-1, 1, 0)
_NOISE, _LENIENCY = 0.3, 0.03
_REORDER_ITERATIONS = 30
_LONGEST_POLISHED = 200  # More stops would be too long a piece of work for one slot.


@dataclass(frozen=True, eq=False)
class Loop:
    """A closed path that a team of `crew` UAVs flies, evenly spaced. A disc may have two stops."""

    stops: list[int]
    points: list[complex]
    crew: int = 1
    cost: float = 0.0


Cost = Callable[[list[int], list[complex], int], float]


def total(loops: list[Loop]) -> float:
    return sum(loop.cost for loop in loops)


@dataclass
class _Draft:
    """A loop while it is changed."""

    stops: list[int]
    points: list[complex]
    weight: float
    length_m: float


def _length_m(points: list[complex]) -> float:
    return sum(map(abs, map(sub, points, points[1:] + points[:1])))


def _is_same_cycle(stops: list[int], others: list[int]) -> bool:
    if len(stops) != len(others) or not stops or others[0] not in stops:
        return stops == others
    first = stops.index(others[0])
    return stops[first:] + stops[:first] == others


class Search:
    """Lowers the sum of `cost(stops, points, crew)` over loops that together meet every disc.

    Its methods yield after each small piece of work, so that the caller can spread it over time.
    `urgent` are the discs for which a second visit may pay.

    The cost is dear, so a change is drafted by a rule of thumb: a loop costs its length times the
    `weights` of its discs. Only a draft that is new, and not far worse by that rule, is costed.
    """

    def __init__(
        self,
        ways: Ways,
        discs: Discs,
        cost: Cost,
        seed: int,
        urgent: frozenset[int] = frozenset(),
        weights: list[float] | None = None,
    ) -> None:
        self._weights = weights or [1.0] * len(discs)
        self._ways, self._discs, self.cost, self._urgent = ways, discs, cost, urgent
        self._random = random.Random(seed)
        self._near: list[list[int]] = discs.nearest(_NEIGHBOURS).tolist()
        self.best: list[Loop] = []

    def loop(self, stops: list[int], points: list[complex], crew: int = 1) -> Loop:
        return Loop(stops, points, crew, self.cost(stops, points, crew) if stops else 0.0)

    def tightened(self, stops: list[int], crew: int = 1) -> Loop:
        """The shortest loop with these stops in this order."""
        points = best_points(self._discs.centres[stops], self._discs.radii_m[stops])
        return self.loop(stops, points.tolist(), crew)

    def improve(self, loops: list[Loop], iterations: int) -> Iterator[None]:
        """Simulated annealing from these loops. `best` holds the best that it has met."""
        self.best = loops
        for iteration in range(iterations):
            cooling = _HOTTEST * (_COLDEST / _HOTTEST) ** (iteration / iterations)
            allowed = total(self.best) / len(self._discs) * cooling * self._random.expovariate(1)
            trial = self._changed(loops)
            if total(trial) < total(loops) + allowed:
                loops = trial
                self.best = min(self.best, loops, key=total)
            yield

    def polish(self, index: int) -> None:
        """Give one of the best loops its exact points, and PyVRP's order if that is better."""
        loop = self.best[index]
        if not 0 < len(loop.stops) <= _LONGEST_POLISHED:
            return
        seed = self._random.getrandbits(32)
        order = shortest_order(self._ways, np.array(loop.points), seed, _REORDER_ITERATIONS)
        orders = loop.stops, [loop.stops[place] for place in order]
        found = min(loop, *(self.tightened(o, loop.crew) for o in orders), key=lambda a: a.cost)
        self.best = [*self.best[:index], found, *self.best[index + 1 :]]

    def _changed(self, loops: list[Loop]) -> list[Loop]:
        near = self._random.choice(self._near)
        count = self._random.randint(1, min(_MOST_REMOVED, len(near)))
        removed = near[:count]
        if self._random.random() < 0.5:
            removed = self._random.sample(near[: 2 * count], count)
        gone, around = set(removed), set(near)
        local = [
            index
            for index, loop in enumerate(loops)
            if not around.isdisjoint(loop.stops) or not loop.stops or self._random.random() < 0.05
        ]
        drafts = {index: self._without(loops[index], gone) for index in local}
        self._random.shuffle(removed)
        for disc in removed:
            self._insert(list(drafts.values()), disc)
        changed = {i: d for i, d in drafts.items() if not _is_same_cycle(d.stops, loops[i].stops)}
        if not self._is_promising([loops[index] for index in changed], list(changed.values())):
            return loops
        trial = list(loops)
        for index, draft in changed.items():
            trial[index] = self._revisited(self.loop(draft.stops, draft.points, loops[index].crew))
        return trial

    def _is_promising(self, loops: list[Loop], drafts: list[_Draft]) -> bool:
        """The rule of thumb ignores waits and second visits, so it is lenient by chance."""
        before = sum(self._weight(loop.stops) * _length_m(loop.points) for loop in loops)
        after = sum(draft.weight * _length_m(draft.points) for draft in drafts)
        return after <= before * (1 + _LENIENCY * self._random.expovariate(1))

    def _weight(self, stops: list[int]) -> float:
        return sum(map(self._weights.__getitem__, set(stops)))

    def _without(self, loop: Loop, gone: set[int]) -> _Draft:
        stops: list[int] = []
        points, cuts = [], set()
        for stop, point in zip(loop.stops, loop.points, strict=True):
            if stop in gone or (stops and stop == stops[-1]):
                cuts.add(len(stops))
            else:
                stops.append(stop)
                points.append(point)
        self._discs.relax(stops, points, (cut + step for cut in sorted(cuts) for step in _AT_A_CUT))
        return _Draft(stops, points, self._weight(stops), _length_m(points))

    def _with(self, loop: Loop, disc: int, place: int, point: complex) -> Loop:
        stops = [*loop.stops[:place], disc, *loop.stops[place:]]
        points = [*loop.points[:place], point, *loop.points[place:]]
        self._discs.relax(stops, points, (place + step for step in _AROUND))
        return self.loop(stops, points, loop.crew)

    def _insert(self, drafts: list[_Draft], disc: int) -> None:
        """Put a disc where the rule of thumb, with some noise, says that it costs least."""
        weight, least = self._weights[disc], math.inf
        for draft in drafts:
            noise = 1 + _NOISE * self._random.random()
            per_m, base = (weight + draft.weight) * noise, weight * draft.length_m * noise
            if base >= least:
                continue
            places, least_detour_m = self._likely_places(draft.points, disc)
            if base + per_m * least_detour_m >= least:
                continue
            detour_m, place, point = self._discs.cheapest_insertion(draft.points, disc, places)
            if (added := base + per_m * detour_m) < least:
                least, best = added, (draft, place, point)
        draft, place, point = best
        draft.stops.insert(place, disc)
        draft.points.insert(place, point)
        self._discs.relax(draft.stops, draft.points, (place + step for step in _AT_A_STOP))
        draft.weight, draft.length_m = draft.weight + weight, _length_m(draft.points)

    def _likely_places(self, points: list[complex], disc: int) -> tuple[list[int], float]:
        """The two with the least detour to the disc's centre, and a bound on that to its rim."""
        if not points:
            return [], 0.0
        centre, radius_m = self._discs[disc]
        away_m = list(map(abs, map(centre.__sub__, points)))
        legs_m = map(abs, map(sub, points, points[-1:] + points))
        detours_m = list(map(sub, map(add, away_m, away_m[-1:] + away_m), legs_m))
        least_m = sorted(detours_m)[:2]
        return list(map(detours_m.index, least_m)), least_m[0] - 2 * radius_m

    def _revisited(self, loop: Loop) -> Loop:
        """The loop with more visits to an urgent disc, each in the middle of its longest gap."""
        urgent = sorted(self._urgent.intersection(loop.stops))
        while urgent and loop.crew == 1:
            disc, count = self._random.choice(urgent), len(loop.stops)
            visits = [place for place, stop in enumerate(loop.stops) if stop == disc]
            pairs = zip(visits, [*visits[1:], visits[0] + count], strict=True)
            last, following = max(pairs, key=lambda pair: pair[1] - pair[0])
            skipped = max((following - last) // 4, 1)
            places = [p % count for p in range(last + skipped + 1, following - skipped + 1)]
            detour_m, place, point = self._discs.cheapest_insertion(loop.points, disc, places)
            if math.isinf(detour_m):
                break
            if (longer := self._with(loop, disc, place, point)).cost >= loop.cost:
                break
            loop = longer
        return loop
