"""A vehicle behind MAVROS, through the topics that have standard types.

Those topics carry neither the mode nor the arming state, so an operator arms, takes off and selects
OFFBOARD or GUIDED. Set-points start once the vehicle is in the air, and the autopilot ignores them
in any other mode. The node passes each message's fields to the `on_` methods.
"""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from tcu_ros.bridges import frames
from tcu_ros.bridges.adapter import FIX_TIMEOUT_S, Adapter, Fix, Mode, Status
from tcu_ros.bridges.battery import Gauge
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.vehicles import Autopilot

STILL_MPS = 0.2
TOUCHDOWN_S = 5.0  # low, still and told to descend for this long: the autopilot has disarmed
VELOCITY_SMOOTHING_S = 0.2


class MavrosAdapter(Adapter):
    """`publish` sends an ENU velocity on `setpoint_velocity/cmd_vel`."""

    def __init__(
        self,
        autopilot: Autopilot,
        frame: frames.Frame,
        battery: Gauge,
        publish: Callable[[Array], None],
    ) -> None:
        super().__init__(frame, battery)
        self._prefix = autopilot.mavros_prefix
        self._geoid_m = (frame.datum and frame.datum.geoid_height_m) or 0.0
        self._publish = publish
        self._local_height_m: float | None = None
        self._airborne = False
        self._descending = False
        self._moved_s = -math.inf

    def on_global_position(
        self, place: tuple[float, float, float], *, has_fix: bool, stamp_s: float, now_s: float
    ) -> None:
        """`global_position/global`: latitude, longitude and height above the ellipsoid."""
        if not has_fix or not frames.is_on_earth(*place):
            self.dropped["no fix"] += 1
            return
        if (height_m := self._local_height_m) is None:
            return
        lat_deg, lon_deg, ellipsoidal_m = place
        position_m = self.frame.to_enu((lat_deg, lon_deg, ellipsoidal_m - self._geoid_m), height_m)
        if position_m is not None:
            velocity_mps = self._velocity(position_m, stamp_s)
            self.accept_fix(Fix(now_s, position_m, velocity_mps, height_m), stamp_s)

    def on_local_pose(self, height_m: float, yaw_rad: float) -> None:
        """`local_position/pose`. Its origin is the vehicle's own, so only the height is of use."""
        if not (abs(height_m) < frames.MAX_ALTITUDE_M and math.isfinite(yaw_rad)):
            self.dropped["not finite"] += 1
            return
        self._local_height_m, self.yaw_rad = height_m, yaw_rad

    def on_battery(self, fraction: float, voltage_v: float, current_a: float) -> None:
        """`battery`. An unknown fraction is negative or NaN, and a discharge current negative."""
        if fraction > 1:
            self.dropped["battery out of range"] += 1
            return
        power_w = -voltage_v * current_a
        measured = voltage_v > 0 and 0 < power_w < math.inf
        self.battery.report(
            fraction if fraction >= 0 else None, None, power_w if measured else None
        )

    def poll(self, now_s: float) -> None:
        fix = self.fix
        if fix is None:
            return
        high = fix.height_m > frames.GROUND_HEIGHT_M
        if high or not self._descending or abs(fix.velocity_mps[2]) > STILL_MPS:
            self._moved_s = now_s
        self._airborne = bool(high or (self._airborne and now_s - self._moved_s < TOUCHDOWN_S))
        mode = Mode.GUIDED if self._airborne else Mode.OTHER
        self.status = Status(fix.arrived_s, self._airborne, self._airborne, mode, "not reported")

    def send_velocity(self, velocity_mps: Array, now_s: float) -> None:
        self._descending = velocity_mps[2] < 0
        if self._airborne:  # on the ground a set-point would cancel ArduPilot's take-off
            self._publish(velocity_mps)

    def describe_silence(self) -> str:
        topic = "local_position/pose" if self._local_height_m is None else "global_position/global"
        return f"no position on {self._prefix}/{topic}; check mavros_prefix"

    def _velocity(self, position_m: Array, stamp_s: float) -> Array:
        """The smoothed difference of the fixes."""
        elapsed_s = stamp_s - self.fix_stamp_s
        if self.fix is None or not 0 < elapsed_s < FIX_TIMEOUT_S:
            return np.zeros(3)
        step_mps = (position_m - self.fix.position_m) / elapsed_s
        weight = -math.expm1(-elapsed_s / VELOCITY_SMOOTHING_S)
        return self.fix.velocity_mps + weight * (step_mps - self.fix.velocity_mps)
