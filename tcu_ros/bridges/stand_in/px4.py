"""How PX4 1.14 behaves."""

from __future__ import annotations

import math
from typing import ClassVar

from numpy.typing import ArrayLike
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.stand_in import _px4_failsafes
from tcu_ros.bridges.stand_in.rules import Rules
from tcu_ros.model.arrays import Array, clip_length

_WITHOUT_SET_POINTS = {3: "RTL", 4: "LAND", 5: "LOITER"}
_WITHOUT_LINK = {1: "LOITER", 2: "RTL", 3: "LAND"}  # to the ground station, or to the RC
_GRAVITY = [None, "POSCTL", "LOITER", "RTL", "LAND", "TERMINATE"]  # The gravest action wins.
_OVERRUN_S = 0.9  # The hold mode aims 0.6 s beyond its shortest stop, and overshoots that.
_AVERAGING_S = 50.0
_RC_EXCEPTIONS = {"LOITER": 0b010, "OFFBOARD": 0b100}


class Px4(Rules):
    """OFFBOARD needs set-points above 2 Hz for a second first. A failsafe only overlays the mode
    that was chosen, which comes back when its cause ends."""

    autopilot = mav.MAV_AUTOPILOT_PX4
    custom_modes: ClassVar = {
        "POSCTL": 0x0003_0000,
        "OFFBOARD": 0x0006_0000,
        "LOITER": 0x0304_0000,
        "RTL": 0x0504_0000,
        "LAND": 0x0604_0000,
    }
    boot_mode, guided_mode, manual_mode = "LOITER", "OFFBOARD", "POSCTL"
    climb_mps = 3.0
    default_rates_hz: ClassVar = {
        mav.MAVLINK_MSG_ID_HEARTBEAT: 1,
        mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5,
        mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 1,
        mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1,
        mav.MAVLINK_MSG_ID_GPS_RAW_INT: 5,
        mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 1,
        mav.MAVLINK_MSG_ID_BATTERY_STATUS: 0.5,
    }
    stock: ClassVar = {
        "COM_OF_LOSS_T": 1.0,
        "COM_OBL_RC_ACT": 0,
        "NAV_DLL_ACT": 0,
        "COM_DL_LOSS_T": 10,
        "NAV_RCL_ACT": 2,
        "COM_RCL_EXCEPT": 0,
        "COM_LOW_BAT_ACT": 0,
        "BAT_CRIT_THR": 0.07,
        "RTL_RETURN_ALT": 30.0,
        "RTL_LAND_DELAY": 0.0,
        "MPC_ACC_HOR": 3.0,
        "MPC_JERK_AUTO": 4.0,
        "MPC_XY_VEL_P_ACC": 1.8,
        "MPC_XY_VEL_MAX": 12.0,
        "MPC_Z_VEL_MAX_DN": 1.5,
        "MPC_LAND_SPEED": 0.7,
        **_px4_failsafes.STOCK,
    }
    timeout_name = "COM_OF_LOSS_T"
    LONGEST_GAP_S, PROOF_OF_LIFE_S = 0.5, 1.0

    _streaming_since_s = math.inf
    _chosen = boot_mode
    _latched: tuple[str, float] | None = None  # a failsafe's mode, and when its hold ends
    _average_a: float | None = None
    _flown_s = 0.0

    @property
    def charge(self) -> float:
        """It goes by the voltage. Given a capacity, it also counts the current since its start."""
        by_voltage = self.body.energy_j / self.body.capacity_j
        return (
            min(by_voltage, super().charge) if self.parameters["BAT1_CAPACITY"] > 0 else by_voltage
        )

    @property
    def time_left_s(self) -> float | None:
        if (capacity_mah := self.parameters["BAT1_CAPACITY"]) <= 0:
            return super().time_left_s
        average_a = self._average_a or self.parameters["BAT_AVRG_CURRENT"]
        return self.charge * capacity_mah * 3.6 / average_a

    def restart(self) -> str:
        if not (refusal := super().restart()):
            self.body.uncounted_j, self._average_a = 0.0, None
        return refusal

    def step(self, duration_s: float) -> None:
        body = self.body
        self._flown_s = self._flown_s + duration_s if body.airborne else 0.0
        if self.armed:
            average_a = self._average_a or self.parameters["BAT_AVRG_CURRENT"]
            current_a = body.power_w / body.voltage_v * body.measures_current
            self._average_a = average_a + (current_a - average_a) * duration_s / _AVERAGING_S
        else:
            self._latched = None
            self._causes.clear()
        super().step(duration_s)

    def mode_for(self, custom_mode: int, sub_mode: int) -> str | None:
        return self._mode_numbered(custom_mode << 16 | sub_mode << 24)

    def hear_heartbeat(self, system_id: int, vehicle_type: int) -> None:
        if vehicle_type == mav.MAV_TYPE_GCS:
            self.ground_station_s = self.now_s

    def set_mode(self, mode: str) -> str:
        if mode == "OFFBOARD" and not self._streaming():
            return "Offboard denied: no set-point stream"
        self._chosen, self._latched = mode, None
        return super().set_mode(mode)

    def move_sticks(self, sticks_mps: ArrayLike) -> None:
        super().move_sticks(sticks_mps)
        if self.mode in ("LOITER", "RTL", "LAND"):  # COM_RC_OVERRIDE
            self.set_mode("POSCTL")

    def complaints(self) -> list[str]:
        found = super().complaints()
        if self.mode == "OFFBOARD" and not self._streaming():
            found.append("Arming denied: no set-point stream")
        if self._misses_ground_station():
            found.append("Preflight Fail: No connection to the ground control station\t")
        return found

    def set_point(self, velocity_mps: Array) -> None:
        if self.now_s - self._setpoint_s >= self.LONGEST_GAP_S:
            self._streaming_since_s = self.now_s
        super().set_point(velocity_mps)

    def _streaming(self) -> bool:
        alive = self.now_s - self._setpoint_s < self.LONGEST_GAP_S
        return alive and self.now_s - self._streaming_since_s > self.PROOF_OF_LIFE_S

    def _misses_ground_station(self) -> bool:
        is_lost = self.now_s - self.ground_station_s > self.parameters["COM_DL_LOSS_T"]
        return is_lost and self.parameters["NAV_DLL_ACT"] != 0

    def _run_failsafes(self) -> None:
        action = None
        if self._chosen == "OFFBOARD" and self.now_s - self._setpoint_s > self.timeout_s:
            action = _WITHOUT_SET_POINTS.get(int(self.parameters["COM_OBL_RC_ACT"]), "POSCTL")
        if self._misses_ground_station() and self._chosen != "LAND":
            action = _WITHOUT_LINK.get(int(self.parameters["NAV_DLL_ACT"]), "TERMINATE")
        is_excepted = int(self.parameters["COM_RCL_EXCEPT"]) & _RC_EXCEPTIONS.get(self._chosen, 0)
        if self._misses_rc() and not is_excepted and self._chosen != "LAND":
            action = _WITHOUT_LINK.get(int(self.parameters["NAV_RCL_ACT"]), "TERMINATE")
        action = max(action, self._latched_action(), key=_GRAVITY.index)
        if not self.is_placed and self._chosen != "POSCTL":
            action = "LAND"
        self._enter(action or self._chosen)
        self.failsafe = action is not None

    def _latched_action(self) -> str | None:
        """These first hold it for a while, and last until somebody chooses a mode."""
        actions = _px4_failsafes.actions(self, self._flown_s)
        for mode in self._begun(actions):
            if self._latched is None:
                self._latched = mode, self.now_s + self.parameters["COM_FAIL_ACT_T"]
            self._latched = max(mode, self._latched[0], key=_GRAVITY.index), self._latched[1]
        if self._latched is None or self._chosen == "LAND":
            return None
        mode, due_s = self._latched
        return mode if self.now_s >= due_s or mode == "TERMINATE" else "LOITER"

    def _response(self) -> tuple[float, float]:
        if self.mode == "OFFBOARD":
            return 9.8, 1 / self.parameters["MPC_XY_VEL_P_ACC"] + 0.1
        acceleration_mps2 = self.parameters["MPC_ACC_HOR"]
        jerking_s = acceleration_mps2 / (2 * self.parameters["MPC_JERK_AUTO"])
        return acceleration_mps2, max(jerking_s, _OVERRUN_S * (self.mode == "LOITER"))

    def _return_altitude_m(self) -> float:
        return self.parameters["RTL_RETURN_ALT"]

    def _guided_demand(self) -> Array:
        return clip_length(self._setpoint_mps, self.parameters["MPC_XY_VEL_MAX"]) * self._follows()
