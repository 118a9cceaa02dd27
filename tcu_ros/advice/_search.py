"""Try options in the fast model, and find the least flying with which each meets the target."""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from tcu_ros.access._gateways import IN_RANGE, WELL, left_to_gateways
from tcu_ros.advice._masts import Masts
from tcu_ros.advice._option import Brief, Mast, Option, Outcome, cheapest, closest
from tcu_ros.advice._timetable import Timetable
from tcu_ros.fleet._rounds import plain_tour_s
from tcu_ros.model.arrays import Array
from tcu_ros.model.sources import DAY_S
from tcu_ros.planning.patrol._earshot import Earshot
from tcu_ros.planning.patrol.field import Field
from tcu_ros.scenario import layouts
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.rotation import at_best_speed
from tcu_ros.sim._fast.gateways import frame_chances
from tcu_ros.sim._fast.model import FastModel, with_radio_of

MOST_SORTIES_BY_HAND = 6  # A day, unless one round takes more.
_CHANCES = (IN_RANGE, WELL, 0.99)  # Of a frame. Each has a layout of gateways.
_MIXTURES = (1 / 3, 2 / 3)  # Of the gateways that would do alone.
_LONGEST_GAP, _LEAST_GAP_SLOTS = 1.4, 40  # In plain tours. It keeps `patrol` from parking.
_NEAR = 1.1  # The search for the fewest rounds ends when it is within this ratio.
_WORTH_A_UAV = 0.97  # With less gain from one more, the fleet grows no further.
_UNREACHED = 1e6  # The worth of a mast by a sensor that no UAV can hear.


class Search:
    """For one site, with `loss_db` more loss on every uplink than its scenario has."""

    def __init__(self, site: Mission, edges_s: Array, brief: Brief, loss_db: float = 0.0) -> None:
        self.site, self._edges_s, self._brief = replace(site), edges_s, brief
        self.site.radio.extra_loss_db = site.scenario.truth.extra_loss_db + loss_db
        self.model = FastModel()

    def mission_of(self, option: Option, settings: dict[str, Any] | None = None) -> Mission:
        site = self.site
        scenario = load_scenario(site.scenario, option.settings(site.scenario) | (settings or {}))
        apart_m = scenario.safety.separation_m + 2 * site.margin_m
        starts = layouts.start_positions(scenario, 0j, scenario.area.side_m, apart_m)
        starts = site.landscape.on_ground(starts) if site.landscape else starts
        scenario = at_best_speed(scenario, site.clusters.positions)
        return with_radio_of(site, scenario=scenario, starts=starts)

    def outcome(self, option: Option, mission: Mission | None = None) -> Outcome:
        found = self.model.predict(mission or self.mission_of(option), self._edges_s)
        age_s, mse, measured_mse = found.scores
        days = {"age_s": age_s, "rms": np.sqrt(mse if measured_mse is None else measured_mse)}
        unheard, count = tuple(compress(self.site.clusters.names, found.unheard)), len(age_s)
        flying = found.sorties / count, found.flight_s / count / 3600
        return Outcome(option, self._brief, days, unheard, *flying, found.route)

    def without_flying(self, most: int) -> tuple[list[Outcome], list[tuple[Mast, ...]]]:
        """The options of up to `most` new gateways alone, and the layouts to try with UAVs."""
        masts = Masts(self.site, self._brief.mast_m)
        worth, by_count = self._worth(), dict[int, Outcome]()
        covers = [masts.fewest(chance) for chance in _CHANCES]
        allowed = [each for each in covers if len(each) - len(masts.own) <= most]
        for layout in filter(None, dict.fromkeys(allowed or [masts.best(most, worth)])):
            rival = by_count.get(len(layout))  # The surer wins, but not over a mast at the FC.
            if not (rival and rival.meets_target and not any(rival.option.gateways[-1][:2])):
                by_count[len(layout)] = self.outcome(Option(layout))
        needed, found = len(covers[1]) - len(masts.own), list(by_count.values())
        counts = [min(round(needed * share), most) for share in _MIXTURES]
        counts.append(len(masts.best(most, worth * (worth >= _UNREACHED))) - len(masts.own))
        if enough := cheapest(found):  # With that many gateways, a UAV would only add cost.
            needed = min(needed, len(enough.option.gateways) - len(masts.own))
        mixed = [masts.best(count, worth) for count in sorted(set(counts)) if 0 < count < needed]
        return found, [masts.own, *mixed]

    def is_hopeless(self, grounded: list[Outcome]) -> bool:
        """Whether gateways that hear nearly every frame miss the target by far."""
        if not (self.site.sensors_sleep and grounded):
            return False
        last = grounded[-1]
        hears_all = frame_chances(self.mission_of(last.option)).min() >= WELL
        return bool(hears_all) and last.worst() > self._brief.target / WELL**2

    def with_flying(self, gateways: tuple[Mast, ...], cap: float, is_shown: bool) -> list[Outcome]:
        """A drone by hand, and ever larger docked fleets until one meets the target.

        Equipment that alone costs `cap` is not tried, except for the smallest if it `is_shown`.
        """
        first = Option(gateways, uavs=1, starvation_slots=1)
        slots = _LONGEST_GAP * plain_tour_s(self.mission_of(first)) / self.site.slot_s
        first = replace(first, starvation_slots=max(math.ceil(slots), _LEAST_GAP_SLOTS))
        if gateways and left_to_gateways(self.mission_of(first)).all():
            return []
        prices, found = self._brief.prices, []
        for uavs in range(self._brief.max_uavs + 1) if self._brief.max_uavs else ():
            pads = max(self.site.rotation.pads_needed(uavs), 1) if uavs else 0
            option = replace(first, uavs=max(uavs, 1), pads=pads)
            if option.cost(prices) >= cap and not (is_shown and uavs <= 1):
                break
            found.append(last := self._least_flying(option))
            if last.meets_target:
                cap = min(cap, last.cost_per_year)
            elif uavs > 1 and last.worst() > _WORTH_A_UAV * found[-2].worst():
                break
        return found

    def stepped_up(self, option: Option) -> Outcome | None:
        """The same equipment with more flying; None if it flies all that it can."""
        if not option.rounds:
            return None
        table = Timetable(self.mission_of(option))
        count = max(len(option.rounds) + 1, round(len(option.rounds) * _NEAR**2))
        if count <= self._most_rounds(option, table):
            return self.outcome(replace(option, rounds=table.of(count)))
        return None if option.is_by_hand else self.outcome(replace(option, rounds=()))

    def _most_rounds(self, option: Option, table: Timetable) -> int:
        return min(table.most, MOST_SORTIES_BY_HAND) if option.is_by_hand else table.most

    def _least_flying(self, option: Option) -> Outcome:
        """If no amount of flying meets the target, the one that comes closest."""
        table, tried = Timetable(self.mission_of(option)), list[Outcome]()
        most = self._most_rounds(option, table)
        if option.uavs > 1:  # One fewer has failed, so most likely this will too.
            tried.append(self.outcome(option))
            if not tried[0].meets_target:
                return tried[0]
        failed, enough, count = 0, math.inf, 1 if option.uavs == 1 else max(most // 2, 1)
        while failed < most and enough > max(failed + 1, failed * _NEAR):
            tried.append(last := self.outcome(replace(option, rounds=table.of(count))))
            if option.is_by_hand and last.sorties_per_day > MOST_SORTIES_BY_HAND:
                most = count - 1
                tried = tried[:-1] or tried
                count = max((failed + count) // 2, failed + 1)
                continue
            failed, enough = (failed, count) if last.meets_target else (count, enough)
            guess = count * self._shortfall(last) if enough == math.inf else (failed + enough) / 2
            count = min(max(int(guess), failed + 1), most)
        if enough == math.inf and option.uavs == 1 and not option.is_by_hand:
            tried.append(self.outcome(option))
        meeting = [each for each in tried if each.meets_target]
        return min(meeting, key=lambda each: each.hours_per_day) if meeting else closest(tried)

    def _shortfall(self, outcome: Outcome) -> float:
        """How many times as many rounds to try next. An age falls about as their number rises."""
        return max(outcome.needs / self._brief.target, 2.0)

    def _worth(self) -> Array:
        """Of having each sensor by a gateway: more for one that is far out, or changes fast."""
        site, clusters = self.site, self.site.clusters
        worth = np.hypot(*clusters.positions[:, :2].T) + 1.0
        if self._brief.measure == "rms":
            worth = worth * clusters.weight * clusters.error(DAY_S / 24, 1.0)
        worth = worth / worth.sum() + 1e-9
        is_reached = left_to_gateways(site)
        is_reached[(Earshot if site.sensors_sleep else Field)(site).clusters] = True
        return np.where(is_reached, worth, _UNREACHED)


def fleets(
    site_json: str, edges_s: Array, brief: Brief, loss_db: float, *rest: Any
) -> list[Outcome]:
    """`Search.with_flying`, for a worker that has none of the user's files."""
    return Search(Mission.from_json(site_json), edges_s, brief, loss_db).with_flying(*rest)
