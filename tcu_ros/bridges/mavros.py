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
from tcu_ros.bridges.health import Health
from tcu_ros.bridges.twins import Twins
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.vehicles import Autopilot

STILL_MPS = 0.2
TOUCHDOWN_S = 5.0  # low, still and told to descend for this long: the autopilot has disarmed
VELOCITY_SMOOTHING_S = 0.2
WATCH_S, STICKS_MPS = 2.0, 1.5  # After a silence, one that is flown this fast has a pilot.
HOMELESS_S = 3.0  # PX4 gives its height above the sea until it has set its home.
NEW_HOME_M = 10.0  # A height that falls this far at once has got a new zero.
_NO_MODE = "a mode that is not reported"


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
        self.health, self._twins = Health(), Twins()
        self._retakes = autopilot.retake
        self._height_m: float | None = None
        self._has_relative_altitude = self._has_flown = self._has_pilot = False
        self._watch_until_s, self._first_fix_s = -math.inf, math.inf
        self._airborne = False
        self._descending = False
        self._moved_s = -math.inf

    def on_global_position(
        self,
        place: tuple[float, float, float],
        *,
        has_fix: bool,
        stamp_s: float,
        now_s: float,
        accuracy_m: float = 0.0,
    ) -> None:
        """`global_position/global`: latitude, longitude and height above the ellipsoid."""
        if is_place := frames.is_on_earth(*place):
            self.health.report_gnss(now_s, has_fix=has_fix, accuracy_m=accuracy_m)
        is_steady = is_place and self._twins.is_steady(place, now_s)
        self._judge(now_s)
        if self.fault or not is_steady:
            self.dropped["position jump" if is_place and not self.fault else "no fix"] += 1
            return
        if self._height_m is None:
            return
        lat_deg, lon_deg, ellipsoidal_m = place
        located = self._locate((lat_deg, lon_deg, ellipsoidal_m - self._geoid_m), self._height_m)
        if located is not None:
            position_m, height_m = located
            if self._airborne and self.fix and now_s - self.fix.arrived_s > FIX_TIMEOUT_S:
                self._watch_until_s = now_s + WATCH_S * (not self._retakes)
            velocity_mps = self._velocity(position_m, stamp_s)
            self.accept_fix(Fix(now_s, position_m, velocity_mps, height_m), stamp_s)

    def on_relative_altitude(self, height_m: float) -> None:
        """`global_position/rel_alt`: the height above the take-off."""
        self._has_relative_altitude = True
        self._take_height(height_m)

    def on_local_pose(self, height_m: float | None, yaw_rad: float) -> None:
        """`local_position/pose`. Its height is above the estimator's origin, so a last resort."""
        if not math.isfinite(yaw_rad):
            self.dropped["not finite"] += 1
            return
        self.yaw_rad = yaw_rad
        if height_m is not None and not self._has_relative_altitude:
            self._take_height(height_m)

    def on_battery(
        self, fraction: float, voltage_v: float, current_a: float, pack: int = 0
    ) -> None:
        """`battery`, which all packs share. An unknown fraction is negative or NaN, and a
        discharge current negative."""
        if fraction > 1:
            self.dropped["battery out of range"] += 1
            return
        power_w = -voltage_v * current_a
        measured = voltage_v > 0 and 0 < power_w < math.inf
        self.battery.report(
            fraction if fraction >= 0 else None,
            None,
            power_w if measured else None,
            pack,
            voltage_v,
        )

    def resume(self) -> str:
        if not self._has_pilot:
            return super().resume()
        self._has_pilot = False
        return ""

    def poll(self, now_s: float) -> None:
        fix = self.fix
        if fix is None:
            return
        high = fix.height_m > frames.GROUND_HEIGHT_M
        if high or not self._descending or abs(fix.velocity_mps[2]) > STILL_MPS:
            self._moved_s = now_s
        self._airborne = bool(high or (self._airborne and now_s - self._moved_s < TOUCHDOWN_S))
        # The set-points would take PX4 from a pilot who is flying its failsafe mode.
        is_watched = now_s < self._watch_until_s
        self._has_pilot |= is_watched and math.hypot(*fix.velocity_mps[:2]) > STICKS_MPS
        self._first_fix_s = min(self._first_fix_s, now_s if high else -math.inf)
        is_unsure = now_s - self._first_fix_s < HOMELESS_S
        is_ours = self._airborne and not (is_watched or is_unsure or self._has_pilot)
        mode = Mode.GUIDED if is_ours else Mode.OTHER
        self.status = Status(fix.arrived_s, self._airborne, self._airborne, mode, _NO_MODE)

    def send_velocity(self, velocity_mps: Array, now_s: float) -> None:
        self._descending = velocity_mps[2] < 0
        # On the ground a set-point would cancel ArduPilot's take-off.
        if self.status is not None and self.status.mode is Mode.GUIDED:
            self._publish(velocity_mps)

    def describe_silence(self) -> str:
        topic = "global_position/" + ("rel_alt" if self._height_m is None else "global")
        return self.fault or f"no position on {self._prefix}/{topic}; check mavros_prefix"

    def _judge(self, now_s: float) -> None:
        twins = f"two vehicles answer on {self._prefix}; give each its own system id"
        self.fault = twins if self._twins.are_merged(now_s) else self.health.fault(now_s)

    def _take_height(self, height_m: float) -> None:
        if not abs(height_m) < frames.MAX_ALTITUDE_M:
            self.dropped["not finite"] += 1
            return
        if height_m < frames.GROUND_HEIGHT_M and (self._height_m or 0.0) - height_m > NEW_HOME_M:
            self._airborne = self._has_flown = False  # PX4 had no home, and stood there all along.
            self.fix = None
        self._height_m = height_m

    def _locate(self, place: frames.Place, height_m: float) -> tuple[Array, float] | None:
        """Nothing tells when it arms, so the frame is anchored where it leaves the ground."""
        if not self._has_flown and height_m < frames.GROUND_HEIGHT_M / 2:
            self.frame.unanchor()
        position_m = self.frame.to_enu(place, height_m)
        self._has_flown |= position_m is not None and height_m > frames.GROUND_HEIGHT_M
        return (
            None
            if position_m is None
            else (position_m, self.frame.over_ground_m(position_m, height_m))
        )

    def _velocity(self, position_m: Array, stamp_s: float) -> Array:
        """The smoothed difference of the fixes."""
        elapsed_s = stamp_s - self.fix_stamp_s
        if self.fix is None or not 0 < elapsed_s < FIX_TIMEOUT_S:
            return np.zeros(3)
        step_mps = (position_m - self.fix.position_m) / elapsed_s
        weight = -math.expm1(-elapsed_s / VELOCITY_SMOOTHING_S)
        return self.fix.velocity_mps + weight * (step_mps - self.fix.velocity_mps)
