"""Who is sent out of contact, and to which clusters."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from typing import NamedTuple

import numpy as np

from tcu_ros.fleet import ferry_routes
from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._traffic import Traffic, stacked
from tcu_ros.fleet.plain_tours import to_the_fc
from tcu_ros.guidance.route import Errand, apart_m, errand_fault, in_contact, track
from tcu_ros.guidance.steering import length_m, on_map
from tcu_ros.messages import FusionStatus, Recall, UavReport, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.safety._departure import OWN_RESERVE_SHARE
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

MOST_STOPS = 60
_RETRY_SLOTS = 5
_WAY_SPACING_M = 10.0
_PATIENCE_S = 20.0  # A UAV of the swarm has mostly moved on by then.


class _Refusal(NamedTuple):
    uav: int
    reason: str
    route: Errand | None = None
    """If only UAVs of the swarm are in its way."""


class Ferrying:
    """Proposes routes, and starts each that passes the gate."""

    def __init__(self, mission: Mission, roster: FleetState) -> None:
        self._mission, self._fleet, self._homing = mission, roster, Homing(mission)
        self._traffic = Traffic(roster)
        self.remote = ferry_routes.remote_clusters(mission)
        self._places = ferry_routes.above(mission, mission.scenario.swarm.start_altitude_m)
        self.wanted = ferry_routes.collectable(mission, self.remote & mission.clusters.enabled)
        self.most_j = math.inf
        """What a UAV can use before it must be down."""
        self._refusal: _Refusal | None = None
        """The most hopeful of the last attempt, if that sent nobody."""
        self._refused_since_s = math.inf

    def dispatch(
        self, status: FusionStatus, heard: Mapping[int, UavReport], held: Container[int]
    ) -> None:
        fleet, mission = self._fleet, self._mission
        for record in fleet.those(UavState.FERRYING):
            if record.recalled and record.uav in heard:
                ends = record.position, mission.pads[record.uav]
                if ferry_routes.is_way_in_contact(mission, *ends):
                    record.recall(Recall(record.recalled))
        for record in fleet.those(UavState.RETURNING):
            self._through_the_shadow(record)
        if not status.slot % _RETRY_SLOTS or fleet.next_route is not None:
            self._refusal = None
            if self._send_one(status.age, held, status.slot // _RETRY_SLOTS):
                self._refusal = None
        self._wait()

    def _wait(self) -> None:
        """Say why no route opens. If only the swarm is in the way, it makes way for a time."""
        fleet, refusal, reserved = self._fleet, self._refusal, None
        if refusal is None or fleet.records[refusal.uav].state != UavState.ACTIVE:
            self._refused_since_s = math.inf
        else:
            self._refused_since_s = min(self._refused_since_s, fleet.now_s)
            fleet.records[refusal.uav].wait_for(f"a ferry route; {refusal.reason}")
            patience_s = max(_PATIENCE_S, _RETRY_SLOTS * self._mission.slot_s)
            if refusal.route and (fleet.now_s - self._refused_since_s) // patience_s % 2:
                by_m = self._mission.margin_m / 2 + self._traffic.gust_room_m + 1.0
                reserved = refusal.uav, refusal.route.regions.widened(by_m)
        fleet.make_way_for_route(reserved)

    def _through_the_shadow(self, record: UavRecord) -> None:
        """One whose way home is about to lose contact gets that stretch as a route."""
        mission, uav, position = self._mission, record.uav, record.position
        step = self._homing.heading(uav, position) * mission.slot_s
        if in_contact(mission, position + np.outer((1, 2), step)).all():
            return
        for height_m in ferry_routes.lanes_m(mission, self._homing.way(uav, position)):
            route = ferry_routes.errand_to(mission, uav, position, [], height_m)
            # A gap in contact that the route's coarse search misses gives a route to nowhere.
            if length_m(route.corners) < apart_m(mission):
                return
            is_affordable = route.affordable(uav, record.usable_j, OWN_RESERVE_SHARE)
            if is_affordable and not self._gate(record, route):
                record.start_route(route)
                return

    def _send_one(self, ages: Array, held: Container[int], turn: int) -> bool:
        """The fleet is shared as the clusters are. The last UAV goes only for much staler ones."""
        free, routes = self.wanted.copy(), [r.route for r in self._fleet.records if r.route]
        for route in routes:
            free[route.clusters[route.clusters >= 0]] = False
        swarm = self._fleet.those(UavState.ACTIVE)
        size = len(swarm) + len(routes)
        is_on = self._mission.clusters.enabled
        remote = self.remote[is_on]
        most = max(min(round(size * remote.mean()), size - (not remote.all())), 1)
        if not free.any() or not swarm or len(routes) >= most:
            return False
        stalest = int(np.where(free, ages, 0).argmax())
        if len(swarm) == 1 and ages[stalest] < 2 * ages[~self.remote & is_on].max(initial=0):
            return False
        count = min(math.ceil(self.wanted.sum() / most), MOST_STOPS)
        # The stalest may be too far for now, or for good. The others that are due take turns.
        due = np.flatnonzero(free & (2 * ages >= ages[stalest])).tolist()
        for first in dict.fromkeys((stalest, due[turn % len(due)])):
            place = self._places[first]
            away_m = norm(self._places - place)
            stops = sorted(np.flatnonzero(free).tolist(), key=lambda k: (k != first, away_m[k]))
            for record in sorted(swarm, key=lambda each: math.dist(each.position, place)):
                if record.uav not in held and self._send(record, stops[:count]):
                    return True
        return False

    def _send(self, record: UavRecord, stops: list[int]) -> bool:
        """To as many of the stops as its battery allows, in the lowest lane that is free."""
        mission, uav, start = self._mission, record.uav, record.position
        height_m = float(mission.height_m(start))
        while stops:
            turns = to_the_fc(complex(on_map(start)), on_map(self._places[stops]))
            order = [stops[turn] for turn in turns]
            draft = ferry_routes.errand_to(mission, uav, start, order, height_m)
            for lane_m in ferry_routes.lanes_m(mission, draft.corners):
                if not ferry_routes.is_audible(mission, lane_m)[stops[0]]:
                    self._note(_Refusal(uav, "its sensor cannot be heard from a free lane"))
                    return False
                route = ferry_routes.errand_to(mission, uav, start, order, lane_m)
                if not route.affordable(uav, record.usable_j):
                    self._note(_Refusal(uav, "its battery is too low for one"))
                    break
                if not route.affordable(uav, self.most_j + self._homing.kept_j):
                    self._note(_Refusal(uav, "the hours would end before it is back"))
                    break
                if (refusal := self._gate(record, route)) is None:
                    record.start_route(route)
                    return True
                self._note(refusal)
            stops = stops[: len(stops) * 2 // 3]
        return False

    def _note(self, refusal: _Refusal) -> None:
        if self._refusal is None or (refusal.route and not self._refusal.route):
            self._refusal = refusal

    def _cuts_off(self, route: Errand, other: UavRecord, clear_m: float) -> bool:
        """Whether it crosses the way home of a UAV that must leave before the route is over."""
        spare_j = other.usable_j - other.return_j - self._homing.kept_j
        if other.route is not None or spare_j > route.costs[1][-1]:
            return False
        points = track(self._mission, self._homing.way(other.uav, other.position), _WAY_SPACING_M)
        return bool(route.regions.toward(points)[1].min() < clear_m)

    def _gate(self, record: UavRecord, route: Errand) -> _Refusal | None:
        """Every route passes here. None if it may be flown."""
        mission, traffic = self._mission, self._traffic
        others = traffic.heard_aloft(record.uav)
        stands = [mission.pads[each.uav] for each in others if each.state == UavState.RETURNING]
        columns = stacked([*stands, *traffic.columns().values()])
        if fault := errand_fault(route, [], columns):
            return _Refusal(record.uav, fault)
        # What is left of a route begins where its UAV is, which may be a margin off the line.
        clear_m = mission.scenario.safety.separation_m + mission.margin_m
        for uav, regions in traffic.keep_outs(float(route.costs[0][-1])).items():
            if route.regions.least_gaps_m(regions).min() < clear_m:
                return _Refusal(record.uav, f"uav{uav}, or its route, is in the way")
        for other in others if record.state == UavState.ACTIVE else ():
            if self._cuts_off(route, other, clear_m):
                return _Refusal(record.uav, f"it would cut uav{other.uav} off from its stand")
        away_m = route.regions.toward(stacked([each.position for each in others]))[1].min(1)
        away_m -= traffic.gust_room_m
        near = [other for other, m in zip(others, away_m, strict=True) if m < clear_m]
        if not near:
            return None
        can_move = all(each.state == UavState.ACTIVE for each in near)
        return _Refusal(record.uav, f"uav{near[0].uav} is in the way", route if can_move else None)
