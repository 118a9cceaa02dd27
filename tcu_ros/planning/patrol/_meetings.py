"""`patrol` for sensors that sleep: each UAV is near a sensor when that sends."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from tcu_ros.guidance.steering import at_height, on_map, toward
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model._sendings import Sendings
from tcu_ros.model.arrays import Array
from tcu_ros.planning.background import in_time
from tcu_ros.planning.patrol._backoff import RetryBackoff
from tcu_ros.planning.patrol._earshot import Earshot
from tcu_ros.planning.patrol._itinerary import Meeting, Outlook, best_itinerary
from tcu_ros.planning.patrol.homeward import Homeward
from tcu_ros.planning.patrol.traffic import Traffic
from tcu_ros.safety.slot import SiteKnowledge, SlotPlan, SlotState
from tcu_ros.scenario._readings import receiving_uavs
from tcu_ros.scenario.mission import Mission

_REVIEWS = 10  # Of each itinerary, in the time between two visits to a sensor.
_LEAST_ALIVE = 1e-3  # A sensor that is given up keeps this much worth, and so is tried again.
_SPARE_S = 3.0


@dataclass
class _Itinerary:
    """Its times are on the mission's clock."""

    meetings: list[Meeting] = field(default_factory=list)
    made_s: float = -math.inf


class Meetings:
    """Each UAV's itinerary is made anew after each meeting, and now and then between them."""

    def __init__(self, mission: Mission, site: SiteKnowledge | None = None) -> None:
        self._mission, self.field = mission, Earshot(mission, site)
        self._traffic = Traffic(mission, self.field.ways)
        self._homeward = Homeward(self.field, RetryBackoff(self.field))
        self._receivers = receiving_uavs(mission.scenario)
        self._itineraries: dict[int, _Itinerary] = {}
        self._heard_s = np.full(len(self.field), -math.inf)

    def plan(self, state: SlotState) -> SlotPlan:
        mission, field, here = self._mission, self.field, on_map(state.positions).tolist()
        now_s, uavs = state.slot * mission.slot_s, state.uavs.tolist()
        self._itineraries = {
            uav: self._itineraries.get(uav) or _Itinerary()
            for uav in uavs
            if uav in self._receivers
        }
        if state.sendings is not None and len(field):
            for _ in in_time(self._review(state, state.sendings, now_s), state.deadline):
                pass
        aims, errands, idle = list(here), np.full(len(here), NO_CLUSTER), []
        visits_s = np.full(len(mission.clusters), math.nan)
        for row, uav in enumerate(uavs):
            meetings = self._itineraries[uav].meetings if uav in self._itineraries else []
            if meetings and state.sendings is not None:
                aims[row] = self._aim(state.sendings, here[row], meetings, now_s)
                errands[row] = field.clusters[meetings[0].sensor]
            elif state.spare_s is not None:
                idle.append(row)
            for each in meetings:
                k = field.clusters[each.sensor]
                if not each.is_search and not visits_s[k] < each.time_s - now_s:
                    visits_s[k] = max(each.time_s - now_s, 0.0)
        wanted = self._traffic.toward(state, aims, np.ones(len(here), bool))
        if idle:  # They wait low over their stands, from where the dock lands them.
            floor_m = mission.scenario.swarm.min_altitude_m + mission.margin_m
            stands = at_height(mission, on_map(mission.pads[state.uavs[idle]]), floor_m)
            wanted[idle] = toward(mission, state.positions[idle], stands, paths=field.ways.paths)
        plan = SlotPlan.idle(mission, self._traffic.velocity(state, wanted, errands))
        plan.next_visit_s = visits_s
        return plan

    def _review(self, state: SlotState, sendings: Sendings, now_s: float) -> Iterator[None]:
        """First those whose meeting is over, and then some of those made longest ago."""
        field, own = self.field, self._itineraries
        heard_s = np.nan_to_num(sendings.last_s[field.clusters] + now_s, nan=-math.inf)
        is_news, self._heard_s = heard_s > self._heard_s + self._mission.slot_s, heard_s
        for each in own.values():
            first = each.meetings[0] if each.meetings else None
            if first and (is_news[first.sensor] or first.end_s <= now_s):
                each.meetings, each.made_s = each.meetings[1:], -math.inf
        stale_s = now_s - field.revisit_s(len(own) or 1) / _REVIEWS
        due = sorted((each.made_s, uav) for uav, each in own.items() if each.made_s < stale_s)
        urgent = sum(made_s == -math.inf for made_s, _ in due)
        outlook = self._outlook(state, sendings) if due else None
        for _, uav in due[: max(urgent, 1 + len(own) // 8)]:
            assert outlook is not None
            row = state.uavs.tolist().index(uav)
            others = [m.shifted(-now_s) for u in own if u != uav for m in own[u].meetings]
            loyal_to = own[uav].meetings[0].sensor if own[uav].meetings else -1
            here, deadlines_s = (
                complex(on_map(state.positions[row])),
                partial(self._left_s, state, row),
            )
            found = best_itinerary(field, outlook, here, others, deadlines_s, loyal_to)
            own[uav] = _Itinerary([each.shifted(now_s) for each in found], now_s)
            yield

    def _outlook(self, state: SlotState, sendings: Sendings) -> Outlook:
        mission, clusters = self._mission, self.field.clusters
        worth = 1 - sendings.heard_anyway
        if state.site is not None:
            worth = worth * np.maximum(state.site.alive, _LEAST_ALIVE)
        if state.servable is not None:
            worth = worth * state.servable
        ages_s = np.minimum(state.equivalent_ages(mission), state.ages) * mission.slot_s
        # One that was never heard is as urgent as one that has waited for long.
        ages_s = np.where(np.isnan(sendings.last_s), ages_s + sendings.period_s, ages_s)
        return Outlook(sendings, ages_s[clusters], worth[clusters], len(self._itineraries))

    def _left_s(self, state: SlotState, row: int, points: Array) -> Array:
        return (self._homeward.spare(state, row, points) - 1) * self._mission.slot_s

    def _aim(
        self, sendings: Sendings, here: complex, meetings: list[Meeting], now_s: float
    ) -> complex:
        """As near to the sensor as the next meeting allows, on the side of that one."""
        field, first = self.field, meetings[0]
        centre, radius_m = field.discs[first.sensor]
        spare_s = first.start_s - now_s - self._flight_s(here, first.sensor)
        if (staying := self._backlog_near(sendings, here)) is not None and spare_s > 2 * _SPARE_S:
            return staying
        following = next((each for each in meetings if each.sensor != first.sensor), None)
        if following is None or following is not meetings[1]:
            return centre
        leave_s = first.end_s if first.is_search else first.time_s + self._mission.slot_s
        late_s = leave_s + self._flight_s(centre, following.sensor) - following.start_s
        offset = field.discs[following.sensor][0] - centre + 1e-9
        early_m = min(max((late_s + _SPARE_S / 2) * field.speed_mps, 0.0), radius_m, abs(offset))
        aim = centre + offset * (early_m / abs(offset))
        # A shadow stays where it is, so a long wait at the rim could miss frame after frame.
        spare_m = (leave_s - now_s - _SPARE_S) * field.speed_mps - abs(aim - here)
        aim = centre + offset * (max(early_m - max(spare_m, 0.0) / 2, 0.0) / abs(offset))
        if (
            abs(here - centre) > radius_m
            and abs(aim - here) > (first.start_s - now_s) * field.speed_mps
        ):
            return centre  # The shortest way into the disc comes first.
        return complex(field.ways.paths.nearest_allowed(np.array(aim))) if field.ways.paths else aim

    def _flight_s(self, start: complex, sensor: int) -> float:
        centre, radius_m = self.field.discs[sensor]
        return (
            max(float(self.field.ways.lengths_m(start, centre)) - radius_m, 0.0)
            / self.field.speed_mps
        )

    def _backlog_near(self, sendings: Sendings, here: complex) -> complex | None:
        """Above a sensor in range that is handing over its backlog, if there is one."""
        discs = self.field.discs
        for sensor in np.flatnonzero(sendings.handing_over[self.field.clusters]).tolist():
            if abs(discs[sensor][0] - here) <= 1.5 * discs[sensor][1] + self.field.step_m:
                return discs[sensor][0]
        return None
