"""What terrain, zones and a concave geofence demand of a step, as half-spaces that hold a hover."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from tcu_ros.model.arrays import Array, norm
from tcu_ros.scenario.mission import Mission

FLOOR, CEILING, FENCE, NEIGHBOUR, ZONE, CLIMB = range(6)
_OUTLINE = 6  # A side of a concave geofence, which is passed like a zone's.
_ON_THE_ZONE_M = 1e-3
_MOST_OF_THE_BAND = 0.4  # The margin on each side, by a cliff. A UAV is slow there.
_THINNEST_M = 0.01


class Rows(NamedTuple):
    """Row i lets `uav[i]` go `room_m[i]` along the unit vector `normal[i]`."""

    uav: Array
    normal: Array
    room_m: Array
    cause: Array


def land_rows(mission: Mission, positions: Array, horizon_s: float) -> Iterator[Rows]:
    """The limits that a step of this duration could meet."""
    step_m, margin_m = mission.scenario.swarm.max_speed_mps * horizon_s, mission.margin_m
    if mission.landscape is not None and (barriers := mission.landscape.barriers) is not None:
        uav, normal, away_m = barriers.walls(positions, step_m + margin_m + 1.0)
        cause = np.full(len(uav), ZONE if mission.zones else _OUTLINE)
        if len(uav) and mission.zones and mission.fence.outside:
            met = positions[uav] + normal * away_m[:, None]
            cause[mission.zones.room_m(met) > _ON_THE_ZONE_M] = _OUTLINE
        for row in np.flatnonzero(away_m < 0).tolist():
            normal[row], away_m[row] = _way_out(
                mission, positions[uav[row]], normal[row], away_m[row]
            )
        yield Rows(uav, normal, away_m - margin_m, cause)
    if mission.terrain is not None:
        slopes = mission.terrain.slopes(positions, step_m + margin_m)
        yield _band(mission, positions, slopes)
        safety, count = mission.scenario.safety, len(positions)
        up_and_down = np.tile([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]], (count, 1))
        room_m = np.tile([safety.climb_speed_mps, safety.descent_speed_mps], count) * horizon_s
        yield Rows(np.arange(count).repeat(2), up_and_down, room_m, np.full(2 * count, CLIMB))


def _way_out(
    mission: Mission, position: Array, normal: Array, away_m: float
) -> tuple[Array, float]:
    """The wall of a UAV inside a zone. Its nearest side will not do if the geofence lies beyond."""
    assert mission.paths is not None
    here = complex(*position[:2])
    edge = here + complex(*normal[:2]) * away_m
    air, beyond = mission.paths.nearest_allowed(np.array([here, edge])).tolist()
    if abs(beyond - edge) <= 2 * (1.5 * mission.margin_m + 1.0):
        return normal, away_m
    inward = (here - air) / abs(here - air)
    return np.array([inward.real, inward.imag, 0.0]), -abs(here - air)


def band_m(mission: Mission, positions: Array) -> tuple[Array, Array]:
    """The least and the greatest height over the ground that a plan may use at each position."""
    slopes = np.zeros((len(positions), 1, 2))
    if mission.terrain is not None:
        reach_m = mission.scenario.swarm.max_speed_mps * mission.slot_s + mission.margin_m
        slopes = mission.terrain.slopes(positions, reach_m)
    return _usable_m(mission, slopes)


def _crawl_s(mission: Mission, positions: Array, steps: Array, horizon_s: float) -> Array:
    """The time in which the limits of the band let a UAV take each step from its position.

    The floor rises ahead at the steepest slope nearby and the ceiling at the gentlest, so a
    velocity can only go as far as the two leave room between them.
    """
    assert mission.terrain is not None
    safety, reach_m = mission.scenario.safety, mission.scenario.swarm.max_speed_mps * horizon_s
    slopes = mission.terrain.slopes(positions, reach_m + mission.margin_m)
    low_m, high_m = _usable_m(mission, slopes)
    room_mps = np.maximum(high_m - low_m, _THINNEST_M) / horizon_s
    rises_m = np.einsum("ijk,ik->ij", slopes, steps[:, :2])
    most_m, least_m = rises_m.max(1), rises_m.min(1)
    climb_s = most_m / (safety.climb_speed_mps + room_mps / 2)
    descent_s = least_m / -(safety.descent_speed_mps + room_mps / 2)
    return np.maximum((most_m - least_m) / room_mps, np.maximum(climb_s, descent_s))


def _pushed_m(mission: Mission, track: Array) -> Array:
    """How far from each point of a track the band's limits may take a UAV that follows it.

    They allow for the steepest slope nearby, so one near the floor climbs more than the ground.
    """
    if mission.terrain is None or len(track) < 2:
        return np.zeros(len(track))
    step_m = mission.scenario.swarm.max_speed_mps * mission.slot_s
    slopes = mission.terrain.slopes(track, step_m + mission.margin_m)
    low_m, high_m = _usable_m(mission, slopes)
    along = np.gradient(np.column_stack([track[:, :2], mission.ground_m(track)]), axis=0)
    steps = step_m * along / np.maximum(norm(along[:, :2]), _THINNEST_M)[:, None]
    beyond_m = np.einsum("ijk,ik->ij", slopes, steps[:, :2]) - steps[:, 2:]
    height_m = mission.height_m(track)
    up_m = np.minimum(low_m + beyond_m.max(1), high_m) - height_m
    down_m = height_m - np.maximum(high_m + beyond_m.min(1), low_m)
    return np.maximum(np.maximum(up_m, down_m), 0.0)


def _usable_m(mission: Mission, slopes: Array) -> tuple[Array, Array]:
    """On a slope, a UAV that strays sideways also gains or loses height."""
    swarm, margin_m = mission.scenario.swarm, mission.margin_m
    width_m = swarm.max_altitude_m - swarm.min_altitude_m
    stray_m = np.minimum(margin_m * np.hypot(1.0, norm(slopes).max(1)), _MOST_OF_THE_BAND * width_m)
    error_m = mission.terrain.error_m if mission.terrain else 0.0
    clear_m = np.minimum(np.maximum(stray_m, margin_m) + error_m, width_m / 2)
    return swarm.min_altitude_m + clear_m, swarm.max_altitude_m - clear_m


def _band(mission: Mission, positions: Array, slopes: Array) -> Rows:
    """Four planes under each UAV and four over it, which bound the band within a step."""
    (low_m, high_m), height_m = _usable_m(mission, slopes), mission.height_m(positions)
    into_ground = np.concatenate([slopes, np.full((*slopes.shape[:2], 1), -1.0)], axis=-1)
    normal = np.concatenate([into_ground, -into_ground], axis=1).reshape(-1, 3)
    room_m = np.column_stack([height_m - low_m, high_m - height_m]).repeat(4)
    # Outside the band, one row of the four says how far. A recovery adds the rows up.
    room_m = np.where(np.arange(len(room_m)) % 4, np.maximum(room_m, 0.0), room_m)
    uav, cause = np.divmod(np.arange(len(room_m)) // 4, 2)
    length = norm(normal)
    return Rows(uav, normal / length[:, None], room_m / length, cause)
