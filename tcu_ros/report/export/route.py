"""A UAV's first sortie, cut down to the waypoints that keep its track, its stops and its limits."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np
import shapely

from tcu_ros.errors import InputError
from tcu_ros.guidance.steering import at_height, length_m, on_map, way
from tcu_ros.messages import Schedule, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.report.export._handling import Handling
from tcu_ros.report.export.visits import MISSED, chance_missed, with_visit
from tcu_ros.scenario.mission import Mission

if TYPE_CHECKING:
    from tcu_ros.report.export._timetable import Timetable

_TOLERANCE_M = 2.0  # How far a leg may be from the track.
_STILL = 0.2  # Of the greatest speed. Any slower, and it is waiting.
_SHORTEST_WAIT_S = 3.0
_ROUNDING_M = 0.02


@dataclass(frozen=True, eq=False)
class Route:
    """It climbs from its pad to the first waypoint, and lands from the last. Both are overhead."""

    mission: Mission
    uav: int
    waypoints: Array
    """(M, 3) east, north and up [m]."""
    waits_s: Array
    served: list[int]
    """The clusters that it can be counted on to hear."""
    _speed_limit_mps: float = math.inf
    _timetable: Timetable | None = None

    @property
    def pad(self) -> Array:
        return self.mission.pads[self.uav]

    @property
    def speed_mps(self) -> float:
        return min(self.mission.scenario.swarm.max_speed_mps, self._speed_limit_mps)

    @property
    def length_m(self) -> float:
        return length_m(self.waypoints)

    @property
    def duration_s(self) -> float:
        """For an aircraft that does reach `speed_mps`."""
        return self._cost()[0]

    @property
    def energy_j(self) -> float:
        """In still air."""
        return self._cost()[1]

    def _cost(self) -> tuple[float, float]:
        handling = Handling(self.mission, self.speed_mps)
        up_m, down_m = self.waypoints[[0, -1], 2] - self.pad[2]
        cost = handling.take_off(up_m) + handling.along(self.waypoints) + handling.landing(down_m)
        seconds, joules = cost + handling.hover(self.waits_s.sum())
        return float(seconds), float(joules)

    @property
    def clearance_m(self) -> float:
        """From the nearest no-fly zone."""
        zones = self.mission.zones
        return float(zones.area.distance(_line(self.waypoints))) if zones else np.inf


def route(mission: Mission, uav: int, schedules: Iterable[Schedule]) -> Route:
    """The sortie lasts until the UAV leaves the swarm. The way home is added to it."""
    track, served = [], set[int]()
    for schedule in schedules:
        if schedule.state[uav] == UavState.ACTIVE:
            track.append(schedule.position_m[uav])
            served |= {update.cluster for update in schedule.updates() if update.uav == uav}
        elif track:
            break
    if not track:
        raise InputError(f"uav{uav} never joins the swarm in this mission; choose another UAV")
    points, waits_s = _with_waits(mission, np.array(track))
    clusters = [] if mission.sensors_sleep else sorted(served)  # They will send at other times.
    for cluster in clusters:
        points, waits_s = with_visit(mission, points, waits_s, cluster)
    sure = [k for k in clusters if chance_missed(mission, points, waits_s, k) < 2 * MISSED]
    pad = mission.pads[uav]
    out, back = _flown(mission, points[0], pad)[:0:-1], _flown(mission, points[-1], pad)[1:]
    points, waits_s = np.vstack([out, points, back]), np.pad(waits_s, (len(out), len(back)))
    stops, tolerance_m = np.flatnonzero(waits_s).tolist(), _TOLERANCE_M + mission.margin_m / 2
    kept = _corners(mission, points, stops, tolerance_m)
    return Route(mission, uav, points[kept], waits_s[kept], sure)


def _with_waits(mission: Mission, track: Array) -> tuple[Array, Array]:
    """The track with each stay in one place as one point, and how long it stays at each."""
    still_m = _STILL * mission.scenario.swarm.max_speed_mps * mission.slot_s
    radius_m = _TOLERANCE_M + mission.margin_m
    kept, slots = [0], [0]
    for at in range(1, len(track)):
        slow = norm(track[at] - track[at - 1]) < still_m + mission.margin_m / 2
        if slow and norm(track[at] - track[kept[-1]]) < radius_m:
            slots[-1] += 1
        else:
            kept.append(at)
            slots.append(0)
    waits_s = np.array(slots) * mission.slot_s
    return track[kept], np.where(waits_s < _SHORTEST_WAIT_S, 0.0, waits_s)


def _flown(mission: Mission, start: Array, end: Array) -> Array:
    """The way from a position to above another, with the ground followed closely."""
    corners = way(mission, start, end)
    if length_m(corners) < _ROUNDING_M:
        return corners[:1]
    if mission.terrain is None:
        return corners
    return at_height(mission, on_map(mission.terrain.profile(corners)), mission.height_m(start))


def _corners(mission: Mission, points: Array, stops: list[int], tolerance_m: float) -> list[int]:
    """Douglas and Peucker's splitting, until each leg is near its points and within the limits."""
    kept = sorted({0, *stops, len(points) - 1})
    legs = list(pairwise(kept))
    while legs:
        first, last = legs.pop()
        if last - first < 2:
            continue
        # Against even progress along the leg, so that a turn back on itself shows.
        part = points[first : last + 1]
        along_m = np.append(0.0, norm(np.diff(part, axis=0)).cumsum())
        even = part[0] + np.outer(along_m / (along_m[-1] or 1.0), part[-1] - part[0])
        off_m = norm(part - even)[1:-1]
        if off_m.max() > tolerance_m or not _is_as_safe(mission, part):
            kept.append(split := first + 1 + int(off_m.argmax()))
            legs += [(first, split), (split, last)]
    return sorted(kept)


def _is_as_safe(mission: Mission, part: Array) -> bool:
    """Whether the straight leg keeps half of the margin that the track had, or more."""
    ends, swarm, half_m = part[[0, -1]], mission.scenario.swarm, mission.margin_m / 2
    if mission.landscape and (barriers := mission.landscape.barriers):
        flown_m, straight_m = barriers.area.distance([_line(part), _line(ends)])
        if straight_m < min(flown_m, mission.margin_m + 1.0) - _ROUNDING_M or not straight_m:
            return False
    if mission.terrain is None or not length_m(ends):
        return True
    ground = mission.terrain.profile(ends)
    share = norm(ground[:, :2] - ends[0, :2]) / length_m(ends)
    heights_m = ends[0, 2] + share * (ends[1, 2] - ends[0, 2]) - ground[:, 2]
    flown_m = mission.height_m(part)
    low_m = min(swarm.min_altitude_m + half_m, flown_m.min()) - _ROUNDING_M
    high_m = max(swarm.max_altitude_m - half_m, flown_m.max()) + _ROUNDING_M
    return bool(low_m <= heights_m.min() and heights_m.max() <= high_m)


def _line(points: Array) -> shapely.LineString:
    """A route that only hovers has a single point."""
    return shapely.LineString(points[:, :2] if len(points) > 1 else points[[0, 0], :2])
