"""UAVs among sensors that sleep. The model steps from one sending that is met to the next.

The planner searches for whole itineraries, which takes too long here. So each UAV chooses by the
planner's own prices of age, but looks only two sendings ahead, and takes in those that fit on the
way. Times are seconds from slot 0, and sensors are numbered as in the field.
"""

from __future__ import annotations

import heapq
import math
from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from tcu_ros.fleet._due_sendings import _IN_HAND_S
from tcu_ros.guidance.steering import on_map
from tcu_ros.model._clock import NOMINAL_ERROR, Clock
from tcu_ros.model._sendings import WINDOW_SDS
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._earshot import AgeCost, Earshot
from tcu_ros.planning.patrol._itinerary import _DISCOVERY, _PERIOD
from tcu_ros.planning.patrol.field import HOPELESS
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim._fast.sorties import Sorties

_VAGUE = 0.3  # Of the period. With more doubt, a UAV waits by the sensor until it sends.
_FIRSTS = 4  # So many of the best first meetings are tried with a second.
_MOST_MISSES = 3  # In a row. After about so many, the planner too searches for the phase again.
_NEIGHBOURS = 8
_HOME = -1


class _Choice(NamedTuple):
    sensor: int
    opens_s: float
    closes_s: float
    """From when to when it will listen."""
    soonest_s: float
    """When it would have to set out for the first of all the sendings."""


class Meetings:
    """`sendings_s` are each cluster's true times."""

    def __init__(
        self,
        mission: Mission,
        field: Earshot,
        sorties: Sorties,
        sendings_s: list[Array],
        rng: np.random.Generator,
    ) -> None:
        self._field, self._sorties, self._rng = field, sorties, rng
        self._sent_s = [[*sendings_s[k].tolist(), math.inf] for k in field.clusters.tolist()]
        self._slot_s, rotation = mission.slot_s, mission.rotation
        self._rest_s = rotation.transit_s + rotation.turnaround_s + sorties.climb_s + _IN_HAND_S
        self._places = np.append(field.discs.centres, on_map(mission.pads[0]))
        radii_m = np.append(field.discs.radii_m, 0.0)
        lengths_m = field.ways.lengths_m(self._places[:, None], self._places[:-1])
        self._flights_s = np.maximum(lengths_m - radii_m[:, None] - radii_m[:-1], 0.0)
        self._flights_s /= field.speed_mps
        self._back_s = sorties.reserve * (self._flights_s[_HOME] + sorties.descent_s)
        revisit_s, everyone = field.revisit_s(mission.uavs), np.arange(len(field))
        limit_s = max(mission.scenario.planner.starvation_slots * mission.slot_s, 2 * revisit_s)
        self._saved = AgeCost(field, limit_s).savings(everyone, np.full(len(field), revisit_s), 1.0)
        self._clocks = [
            Clock(math.nan, period_s, sd_s, jitter_s, gaps=1) if sd_s else Clock.nominal(period_s)
            for period_s, sd_s, jitter_s, _ in mission.clusters.clocks[field.clusters].tolist()
        ]
        self._period_s, self._sd_s, self._jitter_s = np.array([c[1:4] for c in self._clocks]).T
        self._last_s, self._is_found = -self._period_s, np.zeros(len(field), bool)
        near = field.discs.nearest(_NEIGHBOURS + 1)[:, 1:]
        chances = field.chance(field.discs.centres[:, None], near) if near.size else near
        self._neighbours = [
            [pair for pair in zip(*row, strict=True) if pair[1] > HOPELESS]
            for row in zip(near.tolist(), chances.tolist(), strict=True)
        ]
        """By sensor: the others that a UAV may overhear while it waits there, and their chances."""
        self._misses = [0] * len(field)
        self._at = [_HOME] * mission.uavs
        self._tracks = [[(0.0, _HOME)] for _ in self._at]
        """By UAV: the times at which it is at a sensor, or at home."""
        self._spells: list[list[float]] = [[] for _ in self._at]
        """By UAV: when it joins the swarm and when it leaves, in turn."""
        self._met: list[tuple[int, float, bool]] = []
        for uav in sorties.down_s:
            self._spells[uav].append(0.0)

    def fly(self) -> tuple[Array, Array]:
        """The cluster and the time of every frame that a UAV hears."""
        sorties, queue = self._sorties, [(0.0, uav) for uav in range(len(self._at))]
        while queue[0][0] < sorties.end_s:
            now_s, uav = queue[0]
            step = self._in_the_air if uav in sorties.down_s else self._on_the_ground
            heapq.heapreplace(queue, (step(uav, now_s), uav))
        sorties.finish()
        return self._heard()

    def _on_the_ground(self, uav: int, now_s: float) -> float:
        """Each of the two steps returns the time of the UAV's next."""
        sorties = self._sorties
        if (up_s := sorties.earliest_s(uav, now_s)) > now_s:
            return up_s
        joins_s = now_s + sorties.climb_s
        choice = self._choose(_HOME, joins_s, sorties.latest_s(uav, now_s))
        if choice is None:
            return min(sorties.round_at(joins_s).next_s, joins_s + self._rest_s)
        if (spare_s := choice.soonest_s - joins_s - _IN_HAND_S) > self._slot_s:
            return min(now_s + spare_s, sorties.round_at(joins_s).next_s)
        sorties.take_off(uav, now_s)
        self._spells[uav].append(joins_s)
        self._tracks[uav].append((joins_s, _HOME))
        return joins_s

    def _in_the_air(self, uav: int, now_s: float) -> float:
        at, sorties = self._at[uav], self._sorties
        choice = self._choose(at, now_s, sorties.down_s[uav])
        if choice is None or choice.soonest_s - now_s > self._rest_s:
            down_s = now_s + sorties.descent_s + self._flights_s.item(_HOME, at) * (at != _HOME)
            sorties.land(uav, down_s)
            self._at[uav] = _HOME
            self._spells[uav].append(now_s)
            self._tracks[uav].append((now_s, at))
            return down_s
        k, sent_s = choice.sensor, self._sent_s[choice.sensor]
        time_s = sent_s[bisect_left(sent_s, choice.opens_s)]
        if time_s <= choice.closes_s:
            is_late = time_s - now_s - self._flights_s.item(at, k) < 2 * self._slot_s
            chance = (self._field.passing_chance if is_late else self._field.best_chance).item(k)
            self._meet(k, time_s, self._rng.random() < chance)
        if self._last_s[k] < choice.opens_s:
            self._misses[k] += 1
            self._is_found[k] &= self._misses[k] < _MOST_MISSES
        leaves_s = max(min(time_s, choice.closes_s), now_s) + self._slot_s
        self._tracks[uav] += [
            (min(now_s + self._flights_s.item(at, k), leaves_s), k),
            (leaves_s, k),
        ]
        self._at[uav] = k
        for other, chance in self._neighbours[k]:
            sent_s = self._sent_s[other]
            time_s = sent_s[bisect_left(sent_s, self._tracks[uav][-2][0])]
            if self._last_s[other] < time_s <= leaves_s:
                self._meet(other, time_s, self._rng.random() < chance)
        return leaves_s

    def _meet(self, k: int, time_s: float, is_heard: bool) -> None:
        self._met.append((k, time_s, is_heard))
        if is_heard and time_s > self._last_s[k]:
            clock = self._clocks[k] = self._clocks[k].heard(time_s)
            self._last_s[k], self._is_found[k], self._misses[k] = time_s, True, 0
            self._period_s[k], self._sd_s[k], self._jitter_s[k] = clock[1:4]

    def _choose(self, at: int, now_s: float, down_s: float) -> _Choice | None:
        """The meeting that, with the best one after it, saves the most error for its time."""
        begins_s, ends_s, _ = self._sorties.round_at(now_s)
        arrives_s, latest_s = now_s + self._flights_s[at], down_s - self._back_s
        opens_s, time_s, closes_s, prize = self._next(arrives_s, latest_s, begins_s)
        if now_s >= ends_s or not prize.any():
            return None
        rate = prize / (time_s + self._slot_s - now_s)
        firsts = np.argsort(-rate)[:_FIRSTS]
        firsts = firsts[prize[firsts] > 0]
        onward_s = time_s[firsts, None] + self._slot_s + self._flights_s[firsts]
        _, then_s, _, more = self._next(onward_s, latest_s, begins_s)
        more[np.arange(len(firsts)), firsts] = 0.0
        rates = (prize[firsts, None] + more) / (then_s - now_s)
        k = firsts.item(rates.max(1).argmax())
        while True:  # Whatever can be met on the way there comes first.
            on_the_way = prize * (time_s + self._slot_s + self._flights_s[:-1, k] < opens_s[k])
            if not on_the_way.any():
                break
            k = int(on_the_way.argmax())
        soonest_s = now_s + float((opens_s - arrives_s)[prize > 0].min())
        return _Choice(k, opens_s.item(k), closes_s.item(k), soonest_s)

    def _next(
        self, arrives_s: Array, latest_s: Array, begins_s: float
    ) -> tuple[Array, Array, Array, Array]:
        """For a UAV that could be at each sensor then: when the next window opens, when the frame
        is expected, when the window closes, and what the frame would save."""
        last_s, period_s = self._last_s, self._period_s
        periods = np.maximum(np.ceil((arrives_s - last_s) / period_s), 1.0)
        half_s = WINDOW_SDS * np.sqrt((periods * self._sd_s) ** 2 + periods * self._jitter_s**2)
        is_timed = self._is_found & (half_s < WINDOW_SDS * _VAGUE * period_s)
        stay_s = np.minimum(period_s, latest_s - arrives_s)
        time_s = np.where(is_timed, last_s + periods * period_s, arrives_s + np.abs(stay_s) / 2)
        opens_s = np.where(is_timed, np.maximum(time_s - half_s, arrives_s), arrives_s)
        closes_s = np.minimum(np.where(is_timed, time_s + half_s, arrives_s + period_s), latest_s)
        chance = (closes_s - opens_s) / np.where(is_timed, 2 * half_s, period_s)
        # A sending beyond this sortie still says when to take off next.
        is_far = is_timed & (opens_s - arrives_s > self._rest_s)
        chance = np.maximum(chance, 1e-9 * is_far) * (last_s < begins_s)
        is_rough = self._sd_s > NOMINAL_ERROR / 2 * period_s
        worth = chance * np.where(
            last_s < 0, _DISCOVERY, np.where(is_timed & is_rough, _PERIOD, 1.0)
        )
        prize = self._saved(slice(None), np.maximum(time_s - last_s, 0.0)) * worth
        return opens_s, time_s, closes_s, prize

    def _heard(self) -> tuple[Array, Array]:
        """Those that were met, and those that a UAV happened to be near."""
        field, sent_s = self._field, np.concatenate([each[:-1] for each in self._sent_s])
        counts = np.array([len(each) - 1 for each in self._sent_s])
        sensors, firsts = np.repeat(np.arange(len(field)), counts), counts.cumsum() - counts
        missed = np.ones(len(sent_s))
        for track, spells_s in zip(self._tracks, self._spells, strict=True):
            up = np.flatnonzero(np.searchsorted(spells_s, sent_s) % 2)
            times_s, stops = zip(*track, strict=True)
            places = np.interp(sent_s[up], times_s, self._places[list(stops)])
            near = np.abs(places - field.discs.centres[sensors[up]]) <= field.reach_m
            if near.any():
                missed[up[near]] *= 1 - field.chance(places[near], sensors[up[near]])
        is_heard = self._rng.random(len(missed)) >= missed
        for k, time_s, was_heard in self._met:
            is_heard[firsts[k] + bisect_left(self._sent_s[k], time_s)] = was_heard
        return field.clusters[sensors[is_heard]], sent_s[is_heard]
