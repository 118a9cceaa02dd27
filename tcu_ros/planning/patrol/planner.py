"""`patrol`: loops that are planned minutes ahead, and the best service along them."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
from pydantic import Field as Setting

from tcu_ros.guidance.steering import on_map, toward
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import Section
from tcu_ros.planning.background import in_time
from tcu_ros.planning.fast.planner import Whittle
from tcu_ros.planning.patrol import _teams
from tcu_ros.planning.patrol._assignments import Assigner
from tcu_ros.planning.patrol._backoff import RetryBackoff
from tcu_ros.planning.patrol._formation import Formation, link_m
from tcu_ros.planning.patrol._meetings import Meetings
from tcu_ros.planning.patrol._one_way import OneWay, is_affordable
from tcu_ros.planning.patrol._probes import Probes
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.follower import Follower, Stage
from tcu_ros.planning.patrol.homeward import Homeward
from tcu_ros.planning.patrol.routes import Router, Routes
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.planning.patrol.traffic import Traffic
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.priority import whittle_priority, with_starvation_bonus
from tcu_ros.planning.service import serve
from tcu_ros.safety.slot import SiteKnowledge, SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_GRACE_SLOTS = 5  # A UAV that is missing for no longer finds its loop as it left it.
_UNPACED = 2  # Horizons for which a new team is not spaced out, as a dock may soon change it.
_LITTLE_BETTER = 0.6  # Of one UAV's lap. A convoy is flown about a third slower than it is planned.
_SEARCHING, _STOPPING = (Stage.CLOSING, Stage.CIRCLING), (Stage.CLOSING, Stage.WAITING)


class PatrolSettings(Section):
    effort: int = Setting(50, ge=0, le=10_000)
    """Iterations of the search for routes, for each sensor."""
    steps_per_slot: int = Setting(200, ge=1)
    """The most of them that one slot does."""


class Patrol(Planner):
    """The planner of closed routes. Where every UAV hears every sensor, it flies as `whittle`."""

    Settings = PatrolSettings
    meets_sendings = True

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._probes = Probes(mission)
        self._lay_out(None)

    def _lay_out(self, site: SiteKnowledge | None) -> None:
        """Start afresh at once, on the map as it is now."""
        self._world_version = self.mission.world.version
        self._tour: list[int] = []
        """Clusters, in the order of a short tour."""
        self._learn(site)
        for _ in self._relearning:
            pass

    def _learn(self, site: SiteKnowledge | None) -> None:
        self._site_version, self._relearning = site.version if site else 0, self._routed(site)

    def _routed(self, site: SiteKnowledge | None) -> Iterator[None]:
        """Steps toward routes for what has been learned. Until the last, the old ones stand."""
        mission = self.mission
        self._meetings = Meetings(mission, site) if mission.sensors_sleep else None
        field = self._meetings.field if self._meetings else Field(mission, site)
        if self._meetings or not field.needs_flying():
            self._field, self._stationed = field, None if self._meetings else Whittle(mission)
            return
        yield
        places = {k: place for place, k in enumerate(field.clusters.tolist())}
        order = [places[k] for k in self._tour if k in places]
        router = Router(field, self.settings.effort, order if len(order) == len(field) else None)
        if router.order is not order:
            self._tour = field.clusters[router.order].tolist()
        while mission.uavs not in router.found:
            yield
            next(router.job(mission.uavs))
        self._field, self._stationed, self._router = field, None, router
        self.routes = self._router.found[mission.uavs]
        is_brief = not self.routes.convoy and self.routes.least_threshold() > mission.slots
        self._is_one_way = is_brief and is_affordable(field)
        self._backoff, self._traffic = RetryBackoff(field), Traffic(mission, field.ways)
        self._homeward = Homeward(field, self._backoff)
        self._assigners: dict[int, Assigner] = {}
        self._followers: dict[int, Follower] = {}
        self._formation: Formation | None = None
        self._outlines: dict[Loop, Array] = {}
        self._team: list[int] = []
        """The UAVs among which the routes were shared."""
        self._whole_at = 0
        self._paced_from = 0.0

    def plan(self, state: SlotState) -> SlotPlan:
        if self._world_version != self.mission.world.version:
            self._lay_out(state.site)
        elif state.site and state.site.version != self._site_version:
            self._learn(state.site)
        for _ in in_time(self._relearning, state.deadline):
            pass
        if self._meetings:
            return self._meetings.plan(state)
        if self._stationed:
            return self._stationed.plan(state)
        mission = self.mission
        priority = with_starvation_bonus(mission, state, whittle_priority(mission, state))
        self._keep_routes(state)
        uavs, followers = state.uavs.tolist(), self._followers
        flying = {row: followers[uav] for row, uav in enumerate(uavs) if uav in followers}
        velocity = self._velocity(state, flying)
        rows: dict[Loop, int] = {}
        for row, follower in flying.items():
            rows.setdefault(follower.loop, row)
            if follower.stage in _SEARCHING:  # Or a busier neighbour could keep it waiting.
                priority[follower.cluster] += priority.max()
        plan = serve(mission, state, velocity, priority)
        plan.loops = {row: self._outlines[loop] for loop, row in rows.items()}
        plan.next_visit_s = self._next_visits(state, flying) * mission.slot_s
        return plan

    def _next_visits(self, state: SlotState, flying: dict[int, Follower]) -> Array:
        """By cluster, in slots. A sensor that is not being tried for now has none."""
        here, visits = on_map(state.positions).tolist(), np.full(len(state.ages), np.nan)
        if self._formation:
            visits = self._formation.next_visits(state, here)
        else:
            for row, follower in flying.items():
                np.fmin(visits, follower.next_visits(state, here[row]), out=visits)
        visits[self._backoff.clusters(state)] = np.nan
        return visits

    def vantage_points(self) -> Array:
        if self._stationed:
            return self._stationed.vantage_points()
        return self._field.ways.positions(self._field.discs.centres)

    def advice(self, budget_s: float) -> str | None:
        threshold = self.mission.scenario.planner.starvation_slots
        if self._stationed or self._meetings:
            return None
        routes, uavs, said = self.routes, self.mission.uavs, []
        if routes.share_of_one > _LITTLE_BETTER:
            said.append(
                f"the UAVs' links hold them within {link_m(self._field, uavs):,.0f} m of each "
                f"other, so {uavs} of them may do little better than one; give them a longer link"
            )
        if (needed := routes.least_threshold()) > threshold:
            mend = "lengthen the UAVs' links" if routes.convoy else "add UAVs"
            said.append(
                f"patrol cannot promise to hear every sensor within {threshold:,} slots, the "
                f"starvation threshold; set planner.starvation_slots to {needed:,} or more, "
                f"or {mend}"
            )
        return "; and ".join(said) or None

    def _keep_routes(self, state: SlotState) -> None:
        """Until the loops for a changed swarm are found, those who are left fly their old ones."""
        self._homeward.update(state)
        leaving, router = self._homeward.uavs, self._router
        swarm = [uav for uav in state.uavs.tolist() if uav not in leaving]
        for uav in leaving.intersection(self._followers):
            del self._followers[uav]
        is_short = set(swarm) < set(self._team) and leaving.isdisjoint(self._team)
        if is_short and state.slot <= self._whole_at + _GRACE_SLOTS:
            return
        if not swarm:
            self._team = []
            return
        routes: Routes | None = self.routes
        if not self._is_one_way:
            for _ in in_time(router.job(len(swarm)), state.deadline, self.settings.steps_per_slot):
                pass
            routes = router.found.get(len(swarm), None if self._team else self.routes)
        if routes and (routes is not self.routes or swarm != self._team):
            self.routes, self._team = routes, swarm
            self._share_out(routes, state)
        if swarm == self._team:
            self._whole_at = state.slot

    def _share_out(self, routes: Routes, state: SlotState) -> None:
        shared, self._formation = (self._field, routes.forecast, self._backoff), None
        if routes.convoy and len(routes.loops) <= len(self._team):
            self._formation = Formation(*shared, routes.convoy, state, self._team)
            self._followers = self._formation.followers
        elif self._is_one_way:
            self._send_one_way(state)
        else:
            self._assign_loops(routes, state)
        loops = {follower.loop for follower in self._followers.values()}
        self._outlines = {loop: self._field.ways.outline(loop.points) for loop in loops}

    def _send_one_way(self, state: SlotState) -> None:
        uavs, shared = state.uavs.tolist(), (self._field, self.routes.forecast, self._backoff)
        search = OneWay(self._field, self._router.order, state, [*map(uavs.index, self._team)])
        for _ in in_time(search.improve(self.settings.effort), state.deadline):
            pass
        self._followers = {
            uavs[row]: Follower(*shared, loop, 0, table)
            for row, (loop, table) in search.routes().items()
        }

    def _assign_loops(self, routes: Routes, state: SlotState) -> None:
        uavs, assigner = state.uavs.tolist(), self._assigners.get(len(self._team))
        if assigner is None or assigner.routes is not routes:
            assigner = Assigner(self._field, routes, self._homeward)
            self._assigners[len(self._team)] = assigner
        assignments = assigner.assign(state, [uavs.index(uav) for uav in self._team])
        shared = self._field, routes.forecast, self._backoff
        self._followers = {
            uavs[row]: Follower(*shared, loop, place, assigner.tables[loop])
            for row, (loop, place) in assignments.items()
        }
        has_dock = state.spare_s is not None
        self._paced_from = state.slot + has_dock * _UNPACED * assigner.horizon

    def _velocity(self, state: SlotState, flying: dict[int, Follower]) -> Array:
        here = on_map(state.positions).tolist()
        aims, errands = list(here), np.full(len(here), NO_CLUSTER)
        stopping = np.ones(len(here), dtype=bool)
        for row, follower in flying.items():
            follower.steer(state, here[row])
        ranked = self._formation.ranked(state, here) if self._formation else []
        for row, follower in flying.items():
            aims[row], stopping[row] = follower.aim, follower.stage in _STOPPING
            errands[row] = follower.errand(state)
        for row, aim in self._probes.aims(state, self._field, list(flying)).items():
            aims[row] = aim
            flying[row].allow_for(1.0)
        held = np.zeros(len(here), dtype=bool)
        if self._formation:
            free, aims = aims, self._formation.tethered(here, aims, ranked)
            held, errands[ranked[1:]] = np.not_equal(aims, free), NO_CLUSTER
        wanted = self._traffic.toward(state, aims, stopping & ~held)
        for row in map(state.uavs.tolist().index, self._homeward.uavs):
            target = self._homeward.target(state, row)[None]
            wanted[row] = toward(
                self.mission, state.positions[[row]], target, paths=self._field.ways.paths
            )[0]
        paces = np.ones(len(here))
        team = [row for row, follower in flying.items() if follower.loop.crew > 1]
        if team and state.slot >= self._paced_from:
            phases = np.array([flying[row].phase(here[row]) for row in team])
            paces[team] = _teams.paces(phases, flying[team[0]].table.lap)
            wanted *= paces[:, None]
        velocity = self._traffic.velocity(state, wanted, errands)
        paces[held] = 0.0
        paces[slice(None) if state.imposed_velocity is not None else self._traffic.escorts] = 0.0
        for row, follower in flying.items():
            follower.allow_for(1 - paces[row])
        return velocity
