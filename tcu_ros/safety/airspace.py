"""Where each UAV may fly in one slot: the altitude band, the geofence, the zones, its own cell.

Two UAVs may each use half of the room between them (a buffered Voronoi cell). So separation holds
along the whole step, even when some UAVs miss their command or fly only part of it. Every limit is
a half-space in one UAV's velocity, and hovering satisfies them all.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from itertools import repeat

import numpy as np

from tcu_ros.model.arrays import Array, clip_length, norm
from tcu_ros.model.vectors import Vector, minus, scaled, shortened
from tcu_ros.safety._projection import ROUNDING, HalfSpace, projected
from tcu_ros.safety._regions import Regions
from tcu_ros.safety.land_limits import (
    _OUTLINE,
    CEILING,
    CLIMB,
    FENCE,
    FLOOR,
    NEIGHBOUR,
    ZONE,
    Rows,
    land_rows,
)
from tcu_ros.scenario.mission import Mission

_SLACK_M = 1e-3  # Plans stop this short of a limit, so that rounding never crosses it.
_DOWN, _UP = (0.0, 0.0, -1.0), (0.0, 0.0, 1.0)
_SLOWEST = 0.1  # Of the speed that it wants.
_RIGHT_TURN = np.array([[0.0, -1.0, 0.0], [1.0, 0.0, 0.0], [0.0, 0.0, 0.0]])
CAUSES = (
    "the least altitude",
    "the greatest altitude",
    "the geofence",
    "the separation",
    "a no-fly zone",
    "its rate of climb",
    "the geofence",
)
NOTHING = np.empty((0, 3))


@dataclass(frozen=True, eq=False)
class Limits:
    """Row i demands `normal[i] @ velocity[uav[i]] <= bound_mps[i]`. Only rows in reach are kept."""

    uav: Array
    normal: Array
    bound_mps: Array
    """Never negative."""
    cause: Array
    """An index into CAUSES."""
    intrusion_m: Array
    """How far the UAV is beyond the limit and its tracking margin; negative while it has room."""
    max_speed_mps: float
    band_margin_m: float = field(default=math.inf, kw_only=True)
    """What a band that is too narrow for the tracking margin keeps instead."""

    def excess_mps(self, velocity: Array) -> Array:
        return (self.normal * velocity[self.uav]).sum(1) - self.bound_mps

    def confine(self, wanted: Array) -> Array:
        """The nearest velocities to the wanted ones that keep every limit."""
        velocity = np.asarray(wanted).tolist()
        pairs = zip(velocity, self._rows, strict=False)
        velocity[: len(self._rows)] = [projected(*pair, self.max_speed_mps) for pair in pairs]
        return np.array([shortened(own, self.max_speed_mps) for own in velocity]).reshape(-1, 3)

    def confine_on_course(self, wanted: Array) -> Array:
        """The same for a single UAV that keeps to its track, so that it only slows or climbs.

        One that would all but stop, as at a zone's corner, slides on slowly instead.
        """
        east, north, up = wanted.tolist()
        rows = self._rows[0] if self._rows else []
        if level_mps := math.hypot(east, north):
            left = -north / level_mps, east / level_mps, 0.0
            track = [*rows, (left, 0.0), (scaled(left, -1.0), 0.0)]
            velocity = projected((east, north, up), track, self.max_speed_mps)
            if math.hypot(*velocity[:2]) >= _SLOWEST * level_mps:
                return np.array(velocity)
        slowly = _SLOWEST * east, _SLOWEST * north, up
        return np.array(projected(slowly, rows, self.max_speed_mps))

    def give_way(self, wanted: Array, climb_mps: float = math.inf) -> Array:
        """`confine`, by the rule of the air: a UAV that another holds up turns right.

        No projection can part two that meet head on. Those that are hemmed in on the right too
        pass over each other, the lowest row lowest, and none faster than `climb_mps`.
        """
        velocity = self.confine(wanted)
        if NEIGHBOUR not in self.cause.tolist():
            return velocity
        alone = self._with_no_traffic(wanted)
        if not (blocked := norm(velocity) < norm(alone) / 2).any():
            return velocity
        turned = np.where(blocked[:, None], wanted / 2 + wanted @ _RIGHT_TURN, wanted)
        stuck = np.flatnonzero(blocked & (norm(self.confine(turned)) < norm(alone) / 4))
        shares = (1 + np.arange(len(stuck))) / len(wanted)
        turned[stuck, 2] = min(self.max_speed_mps, climb_mps) * shares
        return self.confine(turned)

    def escape(self, rows: Array, wanted: Array, slot_s: float) -> Array:
        """The wanted velocities, with the UAVs of these rows flying back inside them instead."""
        wanted = wanted.copy()
        wanted[self.uav[rows]] = 0.0
        for row in rows[np.argsort(-self.intrusion_m[rows])].tolist():
            own, normal = wanted[self.uav[row]], self.normal[row]
            own -= max(self.intrusion_m[row] / slot_s + normal @ own, 0.0) * normal
        return self.confine(wanted)

    @cached_property
    def _rows(self) -> list[list[HalfSpace]]:
        """By UAV, up to the last that has any."""
        uavs = self.uav.tolist()
        rows: list[list[HalfSpace]] = [[] for _ in range(max(uavs, default=-1) + 1)]
        for uav, *row in zip(uavs, self.normal.tolist(), self.bound_mps.tolist(), strict=True):
            if row[1] < math.inf:
                rows[uav].append((row[0], row[1]))
        return rows

    def held_up(self, wanted: Array, confined: Array) -> Array:
        """Which UAVs have lost half of their speed to other UAVs."""
        return norm(confined) < norm(self._with_no_traffic(wanted)) / 2

    def _with_no_traffic(self, wanted: Array) -> Array:
        """What the land leaves of these velocities. It is no use to turn aside for the land."""
        if {ZONE, CLIMB, _OUTLINE}.isdisjoint(self.cause.tolist()):
            return wanted
        bound_mps = np.where(self.cause == NEIGHBOUR, np.inf, self.bound_mps)
        return replace(self, bound_mps=bound_mps).confine(wanted)

    def breached(self, margin_m: float) -> Array:
        """The rows that need a recovery: those whose UAV has used up half of its margin."""
        kept_m: Array | float = margin_m
        if self.band_margin_m < margin_m:
            kept_m = np.where(np.isin(self.cause, (FLOOR, CEILING)), self.band_margin_m, margin_m)
        return (self.intrusion_m > kept_m / 2 + _SLACK_M + ROUNDING).nonzero()[0]


def limits(
    mission: Mission,
    positions: Array,
    points: Array = NOTHING,
    columns: Array = NOTHING,
    horizon_s: float | None = None,
    keep_outs: Iterable[tuple[Array, Regions]] = (),
) -> Limits:
    """The limits of UAVs at `positions`, who also keep clear of `points`.

    `columns` are kept clear at every altitude: they are where others land. A velocity may use
    up the room before a limit in `horizon_s`, which is one slot for airframes that stop dead.
    Each of `keep_outs` is some rows of `positions`, and regions that those UAVs stay out of.
    """
    horizon_s, swarm = horizon_s or mission.slot_s, mission.scenario.swarm
    speed_mps = swarm.max_speed_mps
    places = positions.tolist(), points.tolist(), columns.tolist()
    reach_m = speed_mps * horizon_s + _SLACK_M
    rows = list(_rows_in_reach(mission, *places, reach_m))
    more = [_region_rows(mission, positions, *each, reach_m) for each in keep_outs]
    if mission.landscape is not None:
        more += land_rows(mission, positions, horizon_s)
    for each in more:
        rows += zip(*map(np.ndarray.tolist, each), strict=True)
    uav, normal, room_m, cause = zip(*rows, strict=True) if rows else ((), NOTHING, (), ())
    intrusion_m = [_SLACK_M - each for each in room_m]
    return Limits(
        uav=np.array(uav, int),
        normal=np.array(normal),
        bound_mps=np.array([each / -horizon_s if each < 0 else 0.0 for each in intrusion_m]),
        cause=np.array(cause, int),
        intrusion_m=np.array(intrusion_m),
        max_speed_mps=speed_mps,
        band_margin_m=max((swarm.max_altitude_m - swarm.min_altitude_m) / 2, 4 * _SLACK_M),
    )


def _rows_in_reach(
    mission: Mission,
    positions: list[Vector],
    points: list[Vector],
    columns: list[Vector],
    reach_m: float,
) -> Iterator[tuple[int, Vector, float, int]]:
    """The UAV, the normal, the room and the cause of each limit, but for those of the land."""
    walls = _walls(mission, mission.world.version)
    own_m = mission.scenario.safety.separation_m / 2 + mission.margin_m
    near_m, others = 2 * (reach_m + own_m), positions + points
    for uav, here in enumerate(positions):
        east, north, up = here
        for normal, offset_m, cause in walls:
            room_m = offset_m - (normal[0] * east + normal[1] * north + normal[2] * up)
            if room_m < reach_m:
                yield uav, normal, room_m, cause
        places = others + [(column[0], column[1], up) for column in columns]
        for other, apart_m in enumerate(map(math.dist, repeat(here), places)):
            if apart_m < near_m and other != uav:
                normal = math.copysign(1.0, other - uav), 0.0, 0.0  # If they are in one place.
                if apart_m > 0:
                    normal = [part / apart_m for part in minus(places[other], here)]
                yield uav, normal, apart_m / 2 - own_m, NEIGHBOUR


def _region_rows(
    mission: Mission, positions: Array, uavs: Array, regions: Regions, reach_m: float
) -> Rows:
    """A region holds all that its vehicle may do, so a UAV may use the whole room before it."""
    normal, away_m = regions.toward(positions[uavs])
    room_m = away_m - mission.scenario.safety.separation_m - mission.margin_m
    near = room_m < reach_m
    return Rows(uavs[near.nonzero()[0]], normal[near], room_m[near], np.full(near.sum(), NEIGHBOUR))


@lru_cache(maxsize=2)
def _walls(mission: Mission, version: int) -> list[tuple[Vector, float, int]]:
    """The normal, the offset and the cause of each fixed limit, in this version of the map."""
    swarm, margin_m = mission.scenario.swarm, mission.margin_m
    fence = [(normal, offset_m - margin_m, FENCE) for normal, offset_m in mission.fence.sides]
    if mission.terrain is not None:
        return fence
    low_m, high_m = swarm.min_altitude_m, swarm.max_altitude_m
    clear_m = min(margin_m, (high_m - low_m) / 2)
    return [(_DOWN, -(low_m + clear_m), FLOOR), (_UP, high_m - clear_m, CEILING), *fence]


def stopping_horizon_s(mission: Mission, timeout_s: float, lag_s: float) -> float:
    """The horizon within which a real vehicle stops, though its plan is late and its link dies.

    It flies the velocity until the next plan, for its time-out, and while it brakes. It also
    carries in the faster velocity of a slot and a lag before, when it had more room. The tracking
    margin covers one more slot of delay, unless the scenario has set a smaller one.
    """
    uncovered_s = mission.slot_s - mission.margin_m / mission.scenario.swarm.max_speed_mps
    return 2 * (mission.slot_s + lag_s) + timeout_s + 2 * max(uncovered_s, 0.0)


def approach(mission: Mission, offset: Array) -> Array:
    """The velocity that closes an offset: in one slot if the airframe is ideal, gently if not."""
    speed_mps = mission.scenario.swarm.max_speed_mps
    return clip_length(offset / (mission.slot_s + mission.margin_m / speed_mps), speed_mps)
