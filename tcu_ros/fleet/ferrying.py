"""Who is sent out of contact, to which clusters, and when it is overdue."""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import replace

import numpy as np

from tcu_ros.fleet import ferry_routes
from tcu_ros.fleet.plain_tours import to_the_fc
from tcu_ros.fleet.roster import Roster
from tcu_ros.guidance.route import Errand, errand_fault, in_contact
from tcu_ros.guidance.steering import on_map
from tcu_ros.messages import FusionStatus, Mode, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.onboard import OWN_RESERVE_SHARE
from tcu_ros.scenario.mission import Mission

MOST_STOPS = 60
_RETRY_SLOTS = 5


class Ferrying:
    """The routes that are being flown are its whole state, and each schedule carries them."""

    def __init__(self, mission: Mission, roster: Roster) -> None:
        self._mission, self._roster, self._homing = mission, roster, Homing(mission)
        self.remote = ferry_routes.remote_clusters(mission)
        self._places = ferry_routes.above(mission, mission.scenario.swarm.start_altitude_m)
        self._wanted = ferry_routes.collectable(mission, self.remote)

    def restore(self, schedule: Schedule) -> None:
        waypoints = schedule.route_m.reshape(-1, 3)
        for uav in np.unique(schedule.route_uav).tolist():
            own, start = schedule.route_uav == uav, schedule.position_m[uav].copy()
            errand = Errand(self._mission, start, waypoints[own], schedule.route_cluster[own])
            self._roster.errands[uav] = errand

    def with_routes(self, schedule: Schedule) -> Schedule:
        if not (flown := sorted(self._roster.errands.items())):
            return schedule
        for uav, _ in flown:
            if not schedule.silent_s[uav]:
                schedule.mode[uav] = Mode.FERRY
        return replace(
            schedule,
            route_uav=np.concatenate([np.full(len(e.clusters), uav) for uav, e in flown]),
            route_m=np.concatenate([e.waypoints.ravel() for _, e in flown]),
            route_cluster=np.concatenate([e.clusters for _, e in flown]),
        )

    def near_ages(self, status: FusionStatus) -> Array:
        """The ages for a planner. It is told that the remote clusters are fresh, or it would press
        its swarm against the edge of the FC's range."""
        return np.where(self.remote, 1, status.age)

    def follow(self, reports: Mapping[int, UavReport]) -> None:
        """Drop what has been flown of each route. Call it before the roster takes the reports."""
        roster = self._roster
        for uav, errand in list(roster.errands.items()):
            report = reports.get(uav)
            if report is not None and report.energy.state == UavState.FERRYING:
                roster.errands[uav] = errand.rest(report.position, report.energy.waypoints_left)
            elif report is not None:
                del roster.errands[uav]
            elif roster.strays.silent_s[uav] > errand.costs[0][-1]:
                roster.positions[uav] = roster.errands.pop(uav).waypoints[-1]

    def dispatch(
        self, status: FusionStatus, heard: Mapping[int, UavReport], held: Container[int]
    ) -> None:
        roster = self._roster
        for uav in [uav for uav in roster.errands if uav in heard and roster.is_sent_home(uav)]:
            if ferry_routes.is_way_in_contact(self._mission, *self._ends(uav)):
                del roster.errands[uav]
                roster.call_home(uav)
        for uav in roster.having(UavState.RETURNING).tolist():
            self._through_the_shadow(uav)
        if not status.slot % _RETRY_SLOTS:
            self._send_one(status.age, held, status.slot // _RETRY_SLOTS)

    def _ends(self, uav: int) -> tuple[Array, Array]:
        return self._roster.positions[uav], self._mission.pads[uav]

    def _through_the_shadow(self, uav: int) -> None:
        """One whose way home is about to lose contact gets that stretch as a route."""
        mission, position = self._mission, self._roster.positions[uav]
        step = self._homing.heading(uav, position) * mission.slot_s
        if in_contact(mission, position + np.outer((1, 2), step)).all():
            return
        for height_m in ferry_routes.lanes_m(mission, self._homing.way(uav, position)):
            errand = ferry_routes.errand_to(mission, uav, position, [], height_m)
            energy_j = self._roster.usable_j[uav]
            if errand.affordable(uav, energy_j, OWN_RESERVE_SHARE) and self._open(uav, errand):
                return

    def _send_one(self, ages: Array, held: Container[int], turn: int) -> None:
        """The fleet is shared as the clusters are. The last UAV goes only for much staler ones."""
        roster, free = self._roster, self._wanted.copy()
        for errand in roster.errands.values():
            free[errand.clusters[errand.clusters >= 0]] = False
        swarm = roster.having(UavState.ACTIVE).tolist()
        fleet = len(swarm) + len(roster.errands)
        most = max(min(round(fleet * self.remote.mean()), fleet - (not self.remote.all())), 1)
        if not free.any() or not swarm or len(roster.errands) >= most:
            return
        stalest = int(np.where(free, ages, 0).argmax())
        if len(swarm) == 1 and ages[stalest] < 2 * ages[~self.remote].max(initial=0):
            return
        count = min(math.ceil(self._wanted.sum() / most), MOST_STOPS)
        # The stalest may be too far for now, or for good. The others that are due take turns.
        due = np.flatnonzero(free & (2 * ages >= ages[stalest])).tolist()
        for first in dict.fromkeys((stalest, due[turn % len(due)])):
            away_m, from_m = (
                norm(at - self._places[first]) for at in (self._places, roster.positions)
            )
            stops = sorted(np.flatnonzero(free).tolist(), key=lambda k: (k != first, away_m[k]))
            for uav in sorted(swarm, key=from_m.__getitem__):
                if uav not in held and self._send(uav, stops[:count]):
                    return

    def _send(self, uav: int, stops: list[int]) -> bool:
        """To as many of the stops as its battery allows, in the lowest lane that is free."""
        mission, start = self._mission, self._roster.positions[uav]
        energy_j, height_m = self._roster.usable_j[uav], mission.height_m(start)
        while stops:
            turns = to_the_fc(complex(on_map(start)), on_map(self._places[stops]))
            order = [stops[turn] for turn in turns]
            draft = ferry_routes.errand_to(mission, uav, start, order, float(height_m))
            for lane_m in ferry_routes.lanes_m(mission, draft.corners):
                if not ferry_routes.is_audible(mission, lane_m)[stops[0]]:
                    return False
                errand = ferry_routes.errand_to(mission, uav, start, order, lane_m)
                if not errand.affordable(uav, energy_j):
                    break
                if self._open(uav, errand):
                    return True
            stops = stops[: len(stops) * 2 // 3]
        return False

    def _open(self, uav: int, errand: Errand) -> bool:
        """Every route passes this gate."""
        if errand_fault(errand, *self._roster.in_the_way(uav, errand.track)):
            return False
        self._roster.errands[uav], self._roster.state[uav] = errand, UavState.FERRYING
        return True
