"""Estimates of a mission that need no flight: its reach, its recovery and its energy."""

from __future__ import annotations

import numpy as np

from tcu_ros.guidance.steering import at_height, on_map
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.energy import propulsion_power, worst_power
from tcu_ros.model.radio.registry import build_radio
from tcu_ros.safety.airspace import limits
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.recovery import recovery
from tcu_ros.scenario.mission import Mission

_RECOVERY_PAIRS = 10_000_000  # A slot of recovery costs about (N + _OVERHEAD_UAVS)² of these.
_OVERHEAD_UAVS = 30
_STILL_MPS = 1e-3


def closest_visit_m(mission: Mission, in_time: bool = True) -> Array:
    """For each cluster, a distance that no UAV gets inside, given time, the fence and the FC."""
    radio, swarm = mission.radio, mission.scenario.swarm
    points = mission.clusters.positions
    from_start_m = np.full(len(points), np.inf)
    for start in mission.starts:
        from_start_m = np.minimum(from_start_m, norm((points - start)[:, :2]))
    gaps_m = [
        from_start_m - (_travel_m(mission) if in_time else np.inf),
        norm(points) - radio.forward_range_m(radio.max_relay_power_w),
        mission.margin_m - mission.fence.room_m(points).min(1),
    ]
    return np.hypot(np.max(gaps_m, axis=0).clip(0.0), swarm.min_altitude_m)


def service_chance(mission: Mission, distance_m: Array) -> Array:
    """The share of slots in which each cluster's update could be certified from this distance.

    It takes the best case: open ground, a hover, no interference and the shortest forwarding.
    """
    altitude_m = mission.scenario.swarm.min_altitude_m
    along_m = np.sqrt(np.maximum(np.square(distance_m) - altitude_m**2, 0.0))
    uav, sites = np.array([0.0, 0.0, altitude_m]), np.multiply.outer(along_m, (1.0, 0.0, 0.0))
    bits, energy_j = mission.clusters.min_payload_bits, mission.scenario.sources.energy_j
    radio = (
        build_radio(mission.scenario.radio, mission.slot_s) if mission.terrain else mission.radio
    )
    return radio.service_chance(uav, sites, bits, energy_j=energy_j)


def start_recovery(mission: Mission) -> tuple[list[str], int | None]:
    """The limits that the start breaks, and the slots that recovery takes; None if it never ends.

    This follows the scheduler's own recovery. A very long one is cut short, to answer quickly.
    """
    most = max(_RECOVERY_PAIRS // (mission.uavs + _OVERHEAD_UAVS) ** 2, 1)
    positions, slot = mission.starts, 0
    velocity, reasons = recovery(mission, positions, limits(mission, positions))
    while velocity is not None and slot < most:
        if slot >= mission.slots or np.abs(velocity).max() < _STILL_MPS:
            return reasons, None
        positions, slot = positions + velocity * mission.slot_s, slot + 1
        velocity, _ = recovery(mission, positions, limits(mission, positions))
    return reasons, slot


def hover_endurance_s(mission: Mission) -> float:
    """How long the highest UAV can hover at its start and relay, before it must land."""
    spare_j = mission.scenario.swarm.battery_j - _reserve_j(mission, 0.0)
    return max(spare_j, 0.0) / _draw_w(mission, roaming=False)


def energy_needed_j(mission: Mission, roaming: bool) -> float:
    """The battery with which no UAV leaves early: hovering, or flying to the farthest cluster."""
    away_m = 0.0
    if roaming:
        points = mission.clusters.positions
        farthest_m = max(norm((points - start)[:, :2]).max() for start in mission.starts)
        away_m = min(float(farthest_m), _travel_m(mission))
    return _draw_w(mission, roaming) * mission.slots * mission.slot_s + _reserve_j(mission, away_m)


def _travel_m(mission: Mission) -> float:
    return mission.scenario.swarm.max_speed_mps * mission.slots * mission.slot_s


def _draw_w(mission: Mission, roaming: bool) -> float:
    scenario = mission.scenario
    flight_w = float(propulsion_power(scenario.propulsion, 0.0))
    if roaming:
        flight_w = worst_power(scenario.propulsion, scenario.swarm.max_speed_mps)
    return flight_w + mission.radio.max_relay_power_w


def _reserve_j(mission: Mission, away_m: float) -> float:
    highest = int(mission.height_m(mission.starts).argmax())
    point = on_map(mission.pads[highest]) + away_m
    position = at_height(mission, point, mission.height_m(mission.starts[highest]))
    return Homing(mission).return_j(highest, position)
