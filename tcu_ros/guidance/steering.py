"""Fly to a point over real land: round the no-fly zones, and up and down with the ground."""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tcu_ros.model.arrays import LEVEL, Array, clip_length, norm
from tcu_ros.safety.airspace import approach, stopping_horizon_s
from tcu_ros.safety.land_limits import _crawl_s, band_m
from tcu_ros.scenario.mission import Mission

if TYPE_CHECKING:
    from tcu_ros.model.paths import Paths

_USUAL_HANDLING_S = 3.0, 2.0  # An autopilot's time-out, and its lag.


def toward(
    mission: Mission,
    positions: Array,
    targets: Array,
    passing: Array | None = None,
    paths: Paths | None = None,
) -> Array:
    """(N, 3) velocities to the targets. On a flat, open field they are those of `approach`.

    Over terrain each UAV takes up its target's height above the ground, as the band allows.
    Those that are `passing` do not brake for their targets. `paths` replaces the mission's.
    """
    offset = targets - positions
    if (paths := paths or mission.paths) is not None:
        for row, (start, end) in enumerate(zip(on_map(positions), on_map(targets), strict=True)):
            ahead = _ahead(mission, paths, complex(start), complex(end))
            offset[row, :2] = ahead.real, ahead.imag
    if passing is not None:
        step_m = mission.scenario.swarm.max_speed_mps * mission.slot_s
        offset[passing, :2] *= 1 + mission.margin_m / step_m
    if mission.terrain is None:
        return approach(mission, offset)

    safety, slot_s = mission.scenario.safety, mission.slot_s
    velocity = approach(mission, offset * LEVEL)
    rise_m = mission.ground_m(positions + velocity * slot_s) - mission.ground_m(positions)
    velocity[:, 2] = rise_m / slot_s
    haste = np.maximum(rise_m / safety.climb_speed_mps, rise_m / -safety.descent_speed_mps) / slot_s
    velocity /= np.maximum(haste, 1.0)[:, None]
    wanted_m = mission.height_m(targets).clip(*band_m(mission, positions))
    velocity += approach(mission, np.outer(wanted_m - mission.height_m(positions), (0, 0, 1.0)))
    velocity[:, 2] = velocity[:, 2].clip(-safety.descent_speed_mps, safety.climb_speed_mps)
    return clip_length(velocity, mission.scenario.swarm.max_speed_mps)


def way(mission: Mission, start: Array, end: Array) -> Array:
    """(M, 3) the corners of the way, with both ends, all at the start's height over the ground."""
    points = on_map(np.array([start, end])).tolist()
    corners = points if mission.paths is None else mission.paths.corners(*points)
    return at_height(mission, np.array(corners), float(mission.height_m(start)))


def level_toward(mission: Mission, positions: Array, clusters: Array) -> Array:
    """The velocities to above these clusters, each at its own height. With −1 a UAV stays."""
    ends = np.where(clusters[:, None] >= 0, mission.clusters.positions[clusters], positions)
    return toward(mission, positions, at_height(mission, on_map(ends), mission.height_m(positions)))


def allowed(mission: Mission, positions: Array) -> Array:
    """The nearest positions that are clear of the zones, and in the band over the terrain."""
    if mission.landscape is None:
        return positions
    swarm, points = mission.scenario.swarm, on_map(positions)
    height_m = mission.height_m(positions).clip(swarm.min_altitude_m, swarm.max_altitude_m)
    points = mission.paths.nearest_allowed(points) if mission.paths else points
    return at_height(mission, points, height_m)


class Delays(NamedTuple):
    """What corners and slopes do to a flight."""

    full_speed_m: float
    """The length that is flown at full speed."""
    slow_s: float
    """The time that the rest takes."""
    ascent_m: float


def delays(
    mission: Mission, corners: Array, speed_mps: float, descent_mps: float = np.inf
) -> Delays:
    """A UAV is slow over steep or broken ground, and loses a slot and its braking at a corner."""
    legs = np.diff(on_map(corners))
    turns = np.minimum(np.abs(np.angle(legs[1:] * legs[:-1].conj())) / (np.pi / 2), 1.0)
    turning_s = float(turns.sum()) * (mission.slot_s + mission.margin_m / speed_mps)
    if mission.terrain is None:
        return Delays(length_m(corners), turning_s, 0.0)
    safety, profile = mission.scenario.safety, mission.terrain.profile(corners)
    steps = np.diff(profile, axis=0)
    rise_m, flown_m = steps[:, 2], norm(steps)
    descent_mps = min(descent_mps, safety.descent_speed_mps)
    steep_s = np.maximum(rise_m / safety.climb_speed_mps, rise_m / -descent_mps)
    steep_s = np.maximum(steep_s, _crawl_s(mission, profile[:-1], steps, _horizon_s(mission)))
    slow = steep_s > flown_m / speed_mps
    return Delays(flown_m[~slow].sum(), turning_s + steep_s[slow].sum(), rise_m.clip(0.0).sum())


def _horizon_s(mission: Mission) -> float:
    """That of the limits, as far as it is known before any autopilot has been heard."""
    if not mission.scenario.swarm.autopilots:
        return mission.slot_s
    return stopping_horizon_s(mission, *_USUAL_HANDLING_S)


def length_m(corners: Array) -> float:
    """On the map."""
    return float(norm(np.diff(corners[:, :2], axis=0)).sum())


def on_map(positions: Array) -> Array:
    """East, north and up, as points east + j·north."""
    return positions[..., 0] + 1j * positions[..., 1]


def at_height(mission: Mission, points: Array, height_m: Array | float) -> Array:
    """East, north and up of points on the map, this high over the ground."""
    positions = np.empty((*points.shape, 3))
    positions[..., 0], positions[..., 1] = points.real, points.imag
    positions[..., 2] = mission.ground_m(positions) + height_m if mission.terrain else height_m
    return positions


def _ahead(mission: Mission, paths: Paths, start: complex, end: complex) -> complex:
    """The offset to close: to the next corner, or on past it where that shortens the way."""
    corner = paths.next_corner(start, end)
    offset, step_m = corner - start, mission.scenario.swarm.max_speed_mps * mission.slot_s
    if corner == end or not 0 < abs(offset) < step_m + mission.margin_m:
        return offset
    heading = offset / abs(offset)
    beyond = start + heading * (step_m + mission.margin_m)
    if paths.next_corner(start, beyond) != beyond:
        return offset
    if paths.lengths_m(beyond, end) < paths.lengths_m(corner, end):
        return beyond - start
    return offset
