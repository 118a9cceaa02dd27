"""What terrain and no-fly zones do to a mission, as far as that is known before the flight."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from tcu_ros.checks.findings import Finding
from tcu_ros.files.cells import listed
from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array
from tcu_ros.safety.land_limits import band_m
from tcu_ros.scenario.mission import Mission

_MOST_NAMED = 20
_NARROWEST_M = 2.0  # Of usable band. With less, a UAV only creeps over a slope that changes.


def cut_off_clusters(mission: Mission) -> Array:
    """Which clusters are not heard from the nearest place that the zones and the ground leave."""
    clusters = mission.clusters
    if mission.landscape is None:
        return np.zeros(len(clusters), dtype=bool)
    from tcu_ros.planning.patrol.field import HOPELESS
    from tcu_ros.planning.patrol.ways import Airways

    ways = Airways(mission)
    above = ways.positions(ways.nearest_allowed(on_map(clusters.positions)))
    bits = clusters.min_payload_bits
    return mission.radio.service_chance(above, clusters.positions, bits) < HOPELESS


def land_findings(mission: Mission, cut_off: Array) -> Iterator[Finding]:
    if mission.landscape is None:
        return
    yield from _unreachable(mission, cut_off)
    low_m, high_m = band_m(mission, mission.clusters.positions)
    if mission.terrain is not None and (high_m - low_m).min() < _NARROWEST_M:
        clear_m = float(low_m.max()) - mission.scenario.swarm.min_altitude_m
        yield Finding(
            "error",
            "swarm.max_altitude_m",
            f"the altitude band is too narrow to follow the ground in, with {clear_m:.1f} m kept "
            "clear of its floor and of its ceiling; widen it",
        )
    if mission.scenario.swarm.autopilots:
        yield Finding(
            "warning",
            "swarm.autopilots",
            "an autopilot's own failsafe flies straight home, whatever zone or hill is in the way; "
            "the bridge refuses one that is set to, and `tcu check --vehicles` names it",
        )


def _unreachable(mission: Mission, cut_off: Array) -> Iterator[Finding]:
    sites = on_map(mission.clusters.positions)
    away_m = np.abs((mission.paths.nearest_allowed(sites) if mission.paths else sites) - sites)

    def named(which: Array) -> str:
        return listed([mission.clusters.names[k] for k in np.flatnonzero(which)], _MOST_NAMED)

    fenced = np.full(len(sites), mission.zones is None)
    if mission.fence.outside is not None:
        fenced |= mission.fence.outside.contains(mission.clusters.positions)
    if (beyond := cut_off & (away_m > 0) & fenced).any():
        yield Finding(
            "error",
            "safety.geofence_m",
            f"cannot be reached: {named(beyond)}. The geofence keeps every UAV "
            f"{away_m[beyond].min():,.0f} m away or more, too far for the uplink; move the sensor, "
            "or widen the geofence",
        )
    if (closed := cut_off & (away_m > 0) & ~fenced).any():
        yield Finding(
            "error",
            "safety.no_fly" if mission.scenario.safety.no_fly else "safety.no_fly_m",
            f"cannot be reached: {named(closed)}. No-fly zones keep every UAV "
            f"{away_m[closed].min():,.0f} m away or more, too far for the uplink; move the sensor, "
            "redraw the zone, or widen the geofence to hold a way round",
        )
    if (hidden := cut_off & ~closed & ~beyond).any():
        yield Finding(
            "error",
            "area.terrain",
            f"cannot be reached: {named(hidden)}. The ground blocks the link to the FC there, or "
            "on every way there; raise swarm.max_altitude_m or area.antenna_m, or move the FC",
        )
