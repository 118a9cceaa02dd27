"""Make a track hear its sensors without the scheduler.

In flight a UAV turns away as soon as a sensor is heard, even by a lucky fade from far off. A fixed
route has no such luck to count on, so it goes nearer, and waits there if it must.
"""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.guidance.steering import at_height, length_m, on_map, way
from tcu_ros.model.arrays import Array, norm
from tcu_ros.scenario.mission import Mission

MISSED = 0.01  # The chance of not hearing a sensor once, that a route may leave.
_LONGEST_WAIT_S = 30.0


def with_visit(mission: Mission, track: Array, waits_s: Array, cluster: int) -> tuple[Array, Array]:
    """The track, which has a point a slot, and its waits, with a spur to the cluster if need be."""
    missed = chance_missed(mission, track, waits_s, cluster)
    if missed <= MISSED:
        return track, waits_s
    site = mission.clusters.positions[cluster]
    fork = int(norm(track - site).argmin())
    spur = _by_slot(mission, way(mission, track[fork], _inside(mission, track[fork], site)))
    speed_mps = mission.scenario.swarm.max_speed_mps
    left = missed * np.cumprod(1 - _chance(mission, spur, cluster, speed_mps))
    spur, wait_s = spur[: np.count_nonzero(left > MISSED) + 1], 0.0
    if left[-1] > MISSED and (resting := float(_chance(mission, spur[-1:], cluster, 0.0)[0])) > 0:
        slots = math.log(MISSED / left[-1]) / math.log1p(-min(resting, 1 - MISSED))
        wait_s = min(math.ceil(slots) * mission.slot_s, _LONGEST_WAIT_S)
    there_and_back = np.vstack([spur, spur[-2::-1], track[fork]])
    waits = wait_s * (np.arange(len(there_and_back)) == len(spur) - 1)
    return np.insert(track, fork + 1, there_and_back, 0), np.insert(waits_s, fork + 1, waits)


def chance_missed(mission: Mission, track: Array, waits_s: Array, cluster: int) -> float:
    """With the slots' fades taken as independent, and nobody else on the air."""
    passing = 1 - _chance(mission, track, cluster, mission.scenario.swarm.max_speed_mps)
    stays = waits_s > 0
    resting = (1 - _chance(mission, track[stays], cluster, 0.0)) if stays.any() else np.ones(0)
    return float(passing.prod() * (resting ** (waits_s[stays] / mission.slot_s)).prod())


def _chance(mission: Mission, positions: Array, cluster: int | Array, speed_mps: float) -> Array:
    """Of an update in a slot. The drone keeps what it hears, so it needs no link to the FC."""
    radio, clusters = mission.radio, mission.clusters
    gain = radio.uplink_gain(positions, clusters.positions[cluster])
    rate = radio.open_forward_rate(1.0, radio.max_relay_power_w)
    return radio._access.chance(gain, rate, clusters.min_payload_bits[cluster], speed_mps)


def _inside(mission: Mission, start: Array, end: Array) -> Array:
    """The end, or the last point on the line to it that keeps the margin to the geofence's hull."""
    sides = len(mission.fence.normals)  # The way itself goes round the bays of a concave one.
    before, after = (mission.fence.room_m(at)[:sides] - mission.margin_m for at in (start, end))
    crossed = after < np.minimum(before, 0.0)
    share = (before[crossed] / (before - after)[crossed]).min(initial=1.0)
    return start + max(share, 0.0) * (end - start)


def _by_slot(mission: Mission, corners: Array) -> Array:
    """The corners after the first, and the points between them that a UAV reaches slot by slot."""
    step_m = mission.scenario.swarm.max_speed_mps * mission.slot_s
    ends = on_map(corners)
    counts = (int(length_m(corners[at : at + 2]) / step_m) + 2 for at in range(len(corners) - 1))
    points = [np.linspace(ends[at], ends[at + 1], count)[1:] for at, count in enumerate(counts)]
    return at_height(mission, np.concatenate(points), mission.height_m(corners[0]))
