"""How ArduCopter 4.7 behaves."""

from __future__ import annotations

import math
from typing import ClassVar

import numpy as np
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.stand_in import _ardupilot_failsafes
from tcu_ros.bridges.stand_in.rules import Rules
from tcu_ros.model.arrays import Array

_RC_EXCEPTIONS = {"GUIDED": 0b0100, "LAND": 0b1000}


class ArduPilot(Rules):
    """Streams nothing unasked, leaves the ground only by NAV_TAKEOFF, and brakes gently."""

    autopilot = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    custom_modes: ClassVar = {
        "STABILIZE": 0,
        "GUIDED": 4,
        "LOITER": 5,
        "RTL": 6,
        "LAND": 9,
        "BRAKE": 17,
        "AVOID_ADSB": 19,
    }
    boot_mode, guided_mode, manual_mode = "STABILIZE", "GUIDED", "LOITER"
    climb_mps = 2.5
    default_rates_hz: ClassVar = {mav.MAVLINK_MSG_ID_HEARTBEAT: 1}
    stock: ClassVar = {
        "GUID_TIMEOUT": 3.0,
        "FS_GCS_ENABLE": 0,
        "FS_GCS_TIMEOUT": 5.0,
        "MAV_GCS_SYSID": 255,
        "FS_THR_ENABLE": 1,
        "FS_OPTIONS": 16.0,
        "FS_EKF_ACTION": 1,
        "BATT_FS_LOW_ACT": 0,
        "BATT_FS_CRT_ACT": 0,
        "BATT_LOW_MAH": 0.0,
        "BATT_CRT_MAH": 0.0,
        "BATT_CAPACITY": 3300,
        "RTL_ALT": 1500,
        "RTL_ALT_FINAL": 0,
        "WPNAV_ACCEL": 250.0,
        "WPNAV_ACCEL_Z": 100.0,
        "PSC_JERK_XY": 5.0,
        "WPNAV_SPEED_DN": 150.0,
        "LAND_SPEED": 50,
        **_ardupilot_failsafes.STOCK,
    }
    timeout_name = "GUID_TIMEOUT"
    SPOOL_UP_S = 1.0

    _takeoff: tuple[float, float] | None = None  # when the climb starts, and to what height
    _is_cut_off = False
    _battery: _ardupilot_failsafes.BatteryFailsafe | None = None

    @property
    def battery(self) -> _ardupilot_failsafes.BatteryFailsafe:
        self._battery = self._battery or _ardupilot_failsafes.BatteryFailsafe()
        return self._battery

    def restart(self) -> str:
        """It takes whatever pack it finds for a full one."""
        return super().restart() or self.reset_battery(100)

    def reset_battery(self, percent: float) -> str:
        body, self._battery = self.body, None
        body.uncounted_j = body.energy_j - body.capacity_j * percent / 100
        return ""

    def complaints(self) -> list[str]:
        return super().complaints() + ["PreArm: Battery failsafe"] * bool(self.battery.reached)

    def mode_for(self, custom_mode: int, sub_mode: int) -> str | None:
        return self._mode_numbered(custom_mode)

    def hear_heartbeat(self, system_id: int, vehicle_type: int) -> None:
        if system_id == self.parameters["MAV_GCS_SYSID"]:
            self.ground_station_s = self.now_s

    def take_off(self, height_m: float) -> str:
        if self.mode != "GUIDED" or not self.armed or self.body.airborne or not height_m > 0:
            return "Take-off denied: needs GUIDED, armed and landed"
        self._takeoff = self.now_s + self.SPOOL_UP_S, height_m
        return ""

    def set_point(self, velocity_mps: Array) -> None:
        if self.mode == "GUIDED":
            self._takeoff = None  # a set-point ends a take-off
            super().set_point(velocity_mps)

    def _enter(self, mode: str) -> None:
        if mode != self.mode:
            self._takeoff, self._setpoint_s = None, -math.inf
        super()._enter(mode)

    def _run_failsafes(self) -> None:
        """One that has never heard its ground station does not miss it."""
        action, silent_s = self.parameters["FS_GCS_ENABLE"], self.now_s - self.ground_station_s
        is_alone = action != 0 and self.parameters["FS_GCS_TIMEOUT"] < silent_s < math.inf
        goes_on = int(self.parameters["FS_OPTIONS"]) & _RC_EXCEPTIONS.get(self.mode, 0)
        lands_blind = (
            self.parameters["FS_EKF_ACTION"] in (1, 3) and self.parameters["FS_EKF_THRESH"]
        )
        rc_action = self.parameters["FS_THR_ENABLE"] * self._misses_rc()
        actions = self.battery.actions(self) | _ardupilot_failsafes.actions(self)
        for mode in self._begun(actions):
            self._enter(mode)
        if lands_blind and not self.is_placed and "dead reckoning" not in actions:
            self._enter("LAND")
        elif rc_action and not (self._is_cut_off or goes_on):
            self._enter("LAND" if rc_action == 3 else "RTL")
        elif is_alone and not self._is_cut_off and self.mode != self.manual_mode:
            self._enter("LAND" if action == 5 else "RTL")
        self._is_cut_off = is_alone or bool(rc_action) or not self.is_placed
        self.failsafe = self._is_cut_off or bool(actions.keys() - {"fence"})

    def _response(self) -> tuple[float, float]:
        acceleration_mps2 = self.parameters["WPNAV_ACCEL"] / 100
        return acceleration_mps2, acceleration_mps2 / (2 * self.parameters["PSC_JERK_XY"]) + 0.2

    def _return_altitude_m(self) -> float:
        return self.parameters["RTL_ALT"] / 100

    def _guided_demand(self) -> Array:
        if self._takeoff is not None:
            start_s, height_m = self._takeoff
            return np.array([0, 0, height_m - self.body.height_m if self.now_s > start_s else 0])
        if not self.body.airborne:
            return np.zeros(3)
        wanted_mps = self._setpoint_mps * self._follows() + _ardupilot_failsafes.backing_mps(self)
        return _ardupilot_failsafes.fenced(self, wanted_mps)
