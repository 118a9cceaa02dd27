"""Which clusters lie beyond the FC's range, and routes to them. These are only proposals."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.guidance.route import Errand, apart_m, in_contact, track
from tcu_ros.guidance.steering import allowed, at_height, on_map, way
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array
from tcu_ros.safety.land_limits import band_m
from tcu_ros.scenario.mission import Mission

_COARSE_M = 20.0  # The spacing at which a way is searched for contact.
_LANE_SPACING = 1.25  # As a multiple of what routes keep apart, since the ground may slope.
_AUDIBLE = 0.2  # A lane is too high if a cluster answers from there in fewer slots than this.


def above(mission: Mission, height_m: float) -> Array:
    """The place from which each cluster is collected."""
    return allowed(mission, at_height(mission, on_map(mission.clusters.positions), height_m))


def is_way_in_contact(mission: Mission, start: Array, end: Array) -> bool:
    return bool(in_contact(mission, track(mission, way(mission, start, end), _COARSE_M)).all())


def remote_clusters(mission: Mission) -> Array:
    """A mask of those that no UAV gets above without losing contact; none unless it may."""
    if not mission.ferries:
        return np.zeros(len(mission.clusters), dtype=bool)
    places = above(mission, mission.scenario.swarm.start_altitude_m)
    is_far = [not is_way_in_contact(mission, place, mission.starts[0]) for place in places]
    return np.array(is_far) & ~left_to_gateways(mission)


def is_audible(mission: Mission, height_m: float) -> Array:
    """For each cluster, whether a UAV that waits this high over it hears it within a slot."""
    radio, clusters = mission.radio, mission.clusters
    gain = radio.uplink_gain(above(mission, height_m), clusters.positions)
    snr = gain * radio.max_sensor_power_w / radio.noise_w
    bits = clusters.min_payload_bits
    fits = radio.updates_per_slot(float(bits.max())) >= 1
    return fits & (np.exp(-radio.least_snr(bits) / np.maximum(snr, 1e-30)) >= _AUDIBLE)


def collectable(mission: Mission, remote: Array) -> Array:
    """Those that answer from the lowest lane, and that a full battery gets to and back from."""
    swarm, start = mission.scenario.swarm, mission.starts[0]
    found = remote & is_audible(mission, swarm.min_altitude_m + mission.margin_m)
    for k in np.flatnonzero(found).tolist():
        errand = errand_to(mission, 0, start, [k], swarm.start_altitude_m)
        found[k] = errand.affordable(0, swarm.battery_j)
    return found


def lanes_m(mission: Mission, corners: Array) -> list[float]:
    """The heights over the ground at which routes can cross along these corners, lowest first."""
    low_m, high_m = band_m(mission, track(mission, corners, _COARSE_M))
    step_m = _LANE_SPACING * apart_m(mission)
    first_m = min(float(low_m.max()) + 1.0, float(high_m.min()))
    return np.arange(first_m, high_m.min() + 1e-6, step_m).tolist()


def errand_to(
    mission: Mission, uav: int, start: Array, clusters: list[int], height_m: float
) -> Errand:
    """Straight up or down to a lane, over each cluster, and homeward until contact is sure."""
    first = at_height(mission, on_map(start[None]), height_m)[0]
    places = [first, *above(mission, height_m)[clusters]]
    waypoints, stops = [first], [NO_CLUSTER]
    for (begin, end), cluster in zip(pairwise(places), clusters, strict=True):
        corners = way(mission, begin, end)[1:]
        waypoints += list(corners)
        stops += [NO_CLUSTER] * (len(corners) - 1) + [cluster]
    back = _until_contact(mission, way(mission, places[-1], mission.pads[uav]))
    stops += [NO_CLUSTER] * len(back)
    return Errand(mission, start.copy(), np.vstack([waypoints, back]), np.array(stops))


def _until_contact(mission: Mission, corners: Array) -> Array:
    """The corners after the first, cut off a little inside the last gap in contact."""
    inside = int(2 * apart_m(mission) / _COARSE_M) + 2
    for leg in reversed(range(len(corners) - 1)):
        points = track(mission, corners[leg : leg + 2], _COARSE_M)
        if len(lost := np.flatnonzero(~in_contact(mission, points))):
            if lost[-1] + inside < len(points):
                return np.vstack([corners[1 : leg + 1], points[lost[-1] + inside]])
            return corners[1 : leg + 3]
    return corners[:1]
