"""A route that a UAV flies by itself, out of contact: how it is flown, and its certificate."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tcu_ros.guidance.steering import at_height, delays, on_map, toward
from tcu_ros.messages import NO_CLUSTER, Schedule
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.energy import in_wind, weight_n, worst_power
from tcu_ros.safety._regions import Regions
from tcu_ros.safety.airspace import NOTHING
from tcu_ros.safety.homing import Homing, upwind_mps
from tcu_ros.safety.land_limits import _pushed_m, band_m
from tcu_ros.scenario.mission import Mission

SPACING_M = 2.0  # Of the points at which a route is checked.
_ARRIVAL_M = 1.0
_PIECE_M = 10.0  # Over terrain, so long a piece of a route counts as straight.
_WIND_DOUBT = 0.95  # Its own estimate of the wind is not exact.
_TURN_SLOTS = 3  # To brake for a waypoint, and get going again.
_SLOW_CLOCK = 1.03
_PATIENCE_S, _PATIENCE_SLOTS = 20.0, 3  # Over a cluster that does not answer: the longer.


def in_contact(mission: Mission, positions: Array) -> Array:
    return mission.radio.reaches_fc(positions, mission.radio.max_relay_power_w)


def apart_m(mission: Mission) -> float:
    """What a route keeps from everybody else."""
    return mission.scenario.safety.separation_m + 2 * mission.margin_m + SPACING_M


def track(mission: Mission, corners: Array, spacing_m: float = SPACING_M) -> Array:
    """Points along a line of corners. The height over the ground changes evenly between them."""
    level = np.column_stack([corners[:, :2], mission.height_m(corners)])
    along_m = np.append(0.0, norm(np.diff(level, axis=0)).cumsum())
    at_m = np.union1d(np.arange(0.0, along_m[-1], spacing_m), along_m)
    east, north, height_m = (np.interp(at_m, along_m, axis) for axis in level.T)
    return at_height(mission, east + 1j * north, height_m)


def _patience_slots(mission: Mission) -> int:
    """Over a sensor that sleeps, a ferry waits for a whole period more."""
    patience_s = _PATIENCE_S + _SLOW_CLOCK * float(mission.clusters.clocks[:, 0].max())
    return max(math.ceil(patience_s / mission.slot_s), _PATIENCE_SLOTS)


def _ground_speed_mps(mission: Mission, offset: Array) -> float:
    """The least that a UAV makes along a straight leg, in the wind and its gusts."""
    scenario, leg = mission.scenario, complex(*offset[:2])
    wind = complex(*scenario.airframe.wind_mps[:2]) * (abs(leg) / leg if leg else 1)
    best_mps = in_wind(scenario.propulsion, scenario.swarm.max_speed_mps, wind.real, wind.imag)[0]
    return max(_WIND_DOUBT * float(best_mps) - scenario.airframe.gust_mps, upwind_mps(mission))


@dataclass(frozen=True, eq=False)
class Errand:
    """From `start` through each waypoint, waiting at each that has a cluster until it is heard."""

    mission: Mission
    start: Array
    waypoints: Array
    clusters: Array

    @classmethod
    def in_schedule(cls, mission: Mission, schedule: Schedule, uav: int) -> Errand | None:
        """What the schedule has left of this UAV's route, if it has one."""
        if not (own := schedule.route_uav == uav).any():
            return None
        waypoints, start = schedule.route_m.reshape(-1, 3)[own], schedule.position_m[uav].copy()
        return cls(mission, start, waypoints, schedule.route_cluster[own])

    @cached_property
    def corners(self) -> Array:
        return np.vstack([self.start, self.waypoints])

    @cached_property
    def track(self) -> Array:
        return track(self.mission, self.corners)

    @cached_property
    def _sags_m(self) -> Array:
        """At each point of the track, how far the UAV can be above or below it: a slot's step is
        straight, and the band's limits may push it off its height."""
        from scipy.ndimage import maximum_filter1d

        mission = self.mission
        half = math.ceil(mission.scenario.swarm.max_speed_mps * mission.slot_s / SPACING_M / 2)
        ground_m = np.pad(mission.ground_m(self.track), half, "reflect", reflect_type="odd")
        chord_m = (ground_m[: -2 * half] + ground_m[2 * half :]) / 2
        sags_m = np.abs(ground_m[half:-half] - chord_m) + _pushed_m(mission, self.track)
        return maximum_filter1d(sags_m, 2 * half + 1)

    @cached_property
    def sag_m(self) -> float:
        """The most of those."""
        return float(self._sags_m.max()) if self.mission.terrain else 0.0

    @cached_property
    def regions(self) -> Regions:
        """Everywhere that the UAV may be while it flies the route."""
        radius_m = _ARRIVAL_M + self.mission.margin_m
        if self.mission.terrain is None:
            return Regions.between(self.corners[:-1], self.corners[1:], radius_m)
        at_corners = (self.track[:, None] == self.corners)[..., :2].all(2).any(1)
        evenly = np.arange(len(self.track)) % round(_PIECE_M / SPACING_M) == 0
        points, sags_m = self.track[at_corners | evenly], self._sags_m[at_corners | evenly]
        if len(points) == 1:
            points, sags_m = points[[0, 0]], sags_m[[0, 0]]
        level = Regions.between(points[:-1], points[1:], radius_m)
        sags_m = np.maximum(sags_m[:-1], sags_m[1:])
        return level._replace(low_m=level.low_m - sags_m, high_m=level.high_m + sags_m)

    def nearest(self, positions: Array) -> Array:
        """Where the UAV may be nearest to each position, in each of the route's regions."""
        toward, away_m = self.regions.toward(positions)
        away_m = np.maximum(away_m + self.mission.margin_m, 0.0)
        return (positions[:, None] + toward * away_m[..., None]).reshape(-1, 3)

    def rest(self, position: Array, waypoints_left: int) -> Errand:
        first = len(self.clusters) - min(max(waypoints_left, 1), len(self.clusters))
        return Errand(self.mission, position.copy(), self.waypoints[first:], self.clusters[first:])

    @cached_property
    def costs(self) -> tuple[Array, Array]:
        """The most time [s] and energy [J] that it takes to be done with each waypoint."""
        mission, scenario = self.mission, self.mission.scenario
        speed_mps, safety = scenario.swarm.max_speed_mps, scenario.safety
        vertical_mps = min(safety.climb_speed_mps, safety.descent_speed_mps)
        turn_s = _TURN_SLOTS * (mission.slot_s + mission.margin_m / speed_mps)
        times_s, ascents_m = [], []
        for leg, cluster in enumerate(self.clusters.tolist()):
            ends = self.corners[leg : leg + 2]
            slow_mps = _ground_speed_mps(mission, ends[1] - ends[0])
            full_speed_m, slower_s, ascent_m = delays(mission, ends, slow_mps)
            lift_m = float(np.diff(mission.height_m(ends))[0])
            waiting_s = (cluster != NO_CLUSTER) * _patience_slots(mission) * mission.slot_s
            flying_s = full_speed_m / slow_mps + slower_s + abs(lift_m) / vertical_mps
            times_s.append(flying_s + turn_s + waiting_s)
            ascents_m.append(ascent_m + max(lift_m, 0.0))
        power_w = worst_power(scenario.propulsion, speed_mps) + mission.radio.max_relay_power_w
        time_s = np.cumsum(times_s)
        return time_s, time_s * power_w + np.cumsum(ascents_m) * weight_n(scenario.propulsion)

    def affordable(self, uav: int, energy_j: float, reserve_share: float = 1.0) -> bool:
        """Whether at no waypoint the UAV would have to leave for home."""
        homing = Homing(self.mission)
        needs_j = [homing.leave_j(uav, place, reserve_share) for place in self.waypoints]
        return bool((self.costs[1] + needs_j).max() <= energy_j)


def errand_fault(errand: Errand, others: Iterable[Array], columns: Array) -> str:
    """Why a route may not be flown, apart from its energy; empty if it may.

    `others` are all the places where other UAVs may be until it is over, or until they are next
    commanded. `columns` are kept clear at every altitude.
    """
    mission, points = errand.mission, errand.track
    if not in_contact(mission, errand.waypoints[-1]):
        return "it ends out of contact"
    # A UAV may start as far into its margin as it can be without a recovery.
    least_m = np.where(norm(points - errand.start) < apart_m(mission), 0.5, 1.0) * mission.margin_m
    if (mission.fence.room_m(points).min(1) < least_m - 1e-6).any():
        return "it leaves the geofence"
    if mission.zones is not None and (mission.zones.room_m(points) < least_m - 1e-6).any():
        return "it enters a no-fly zone"
    level = points[(points[:, :2] != errand.start[:2]).any(1)]
    (low_m, high_m), height_m = band_m(mission, level), mission.height_m(level)
    if (height_m < low_m - _ARRIVAL_M).any() or (height_m > high_m + _ARRIVAL_M).any():
        return "it leaves the altitude band"
    places = np.concatenate([NOTHING, *others])
    clear_m = mission.scenario.safety.separation_m + mission.margin_m
    if errand.regions.toward(places)[1].min(initial=np.inf) < clear_m:
        return "it comes too near another UAV, or its route"
    if errand.regions.at_every_height().toward(columns)[1].min(initial=np.inf) < clear_m:
        return "it crosses a landing or a take-off"
    return ""


class Runner:
    """Flies an errand on board. It steers for a point just ahead on the line, so it keeps to it."""

    def __init__(self, errand: Errand) -> None:
        self._mission, self.errand = errand.mission, errand
        self._leg = self._waited = 0
        self.heard: set[int] = set()
        """The radio adds each cluster whose sample it has taken."""

    @property
    def waypoints_left(self) -> int:
        return len(self.errand.clusters) - self._leg

    @property
    def unheard(self) -> list[int]:
        clusters = self.errand.clusters[self._leg :].tolist()
        return [k for k in clusters if k != NO_CLUSTER and k not in self.heard]

    def velocity(self, position: Array) -> Array | None:
        """None once the last waypoint is reached."""
        mission, corners = self._mission, self.errand.corners
        while self.waypoints_left and self._is_done_with(position):
            self._leg, self._waited = self._leg + 1, 0
        if not self.waypoints_left:
            return None
        ends = corners[self._leg : self._leg + 2]
        first, last, here = (np.append(p[:2], mission.height_m(p)) for p in (*ends, position))
        leg_m = max(math.dist(first, last), 1e-9)
        ahead_m = mission.scenario.swarm.max_speed_mps * mission.slot_s + mission.margin_m
        share = min(max((here - first) @ (last - first) / leg_m, 0.0) + ahead_m, leg_m) / leg_m
        aim = (first + share * (last - first))[None]
        return toward(mission, position[None], at_height(mission, on_map(aim), aim[:, 2]))[0]

    def _is_done_with(self, position: Array) -> bool:
        """Whether it has arrived, and has its sample or has waited long enough."""
        mission, cluster = self._mission, int(self.errand.clusters[self._leg])
        away_m = math.dist(position, self.errand.waypoints[self._leg])
        if not self._waited and away_m > _ARRIVAL_M + mission.margin_m / 2:
            return False
        self._waited += 1
        is_heard = cluster == NO_CLUSTER or cluster in self.heard
        return is_heard or self._waited > _patience_slots(mission)
