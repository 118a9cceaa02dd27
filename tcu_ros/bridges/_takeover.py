"""The energy at which an autopilot's failsafe would take the vehicle from the bridge."""

from __future__ import annotations

import math

from tcu_ros.bridges.adapter import Fix
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.parameters._flight_time import FlightTimeFailsafe
from tcu_ros.bridges.parameters.review import Handling
from tcu_ros.model.arrays import LEVEL, norm
from tcu_ros.model.energy import propulsion_power, worst_power
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

_ROUNDING = 0.01  # of the capacity: a percentage comes in whole numbers


class Takeover:
    """Predicts the failsafes that act on time or voltage, so that the bridge lands before them."""

    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav, self._homing = mission, uav, Homing(mission)
        rotor, speed_mps = mission.scenario.propulsion, mission.scenario.swarm.max_speed_mps
        self._worst_w = worst_power(rotor, speed_mps)
        self._least_w = min(float(propulsion_power(rotor, each)) for each in (0.0, speed_mps))

    def reserve(self, handling: Handling, battery: Gauge, fix: Fix) -> tuple[float, str]:
        """The energy to land with so that none of them acts on the way, and which sets it."""
        found = [(0.0, "")]
        if handling.low_voltage_v > 0:
            spare_j = battery.voltmeter.share_above(handling.low_voltage_v) * battery.capacity_j
            found.append((battery.energy_j - spare_j, "low voltage"))
        if math.isfinite(handling.longest_flight_s):
            left_s = handling.longest_flight_s - battery.flown_s
            spare_j = left_s * self._least_w * battery.power_ratio
            found.append((battery.energy_j - spare_j, "maximum flight time"))
        if handling.flight_time is not None:
            reserve_j = self._for_its_return_j(handling.flight_time, battery, fix)
            found.append((reserve_j, "remaining flight time"))
        return max(found)

    def _for_its_return_j(self, failsafe: FlightTimeFailsafe, battery: Gauge, fix: Fix) -> float:
        """What PX4 wants for its own return, less what ours spends, at the worst point of ours.

        That is a corner of the way: here, above the pad, or on it.
        """
        flying_a = battery.current_a(self._worst_w * battery.power_ratio)
        drain_w = failsafe.drain_per_s(flying_a, battery.flown_s) * battery.capacity_j
        here, pad = fix.position_m, self._mission.pads[self._uav]
        overhead = pad * LEVEL + here * (1 - LEVEL)
        surplus_j = (
            drain_w * failsafe.wanted_s(float(norm((at - pad) * LEVEL)), float(at[2] - pad[2]))
            - battery.power_ratio * self._homing.return_j(self._uav, at, 0.0) * (at is not pad)
            for at in (here, overhead, pad)
        )
        return max(surplus_j) + _ROUNDING * battery.capacity_j
