"""What PX4 and ArduPilot Copter document of their modes, at their default parameters."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.stand_in.body import Body
from tcu_ros.model.arrays import Array

IDLE_DISARM_S = 10.0  # armed but never flown: PX4's COM_DISARM_PRFLT, ArduPilot's DISARM_DELAY
LANDED_DISARM_S = 2.0
DESCENT_MPS = 1.5
FLARE_HEIGHT_M, FLARE_MPS = 5.0, 0.7
RETURN_MPS = 5.0


class Rules(ABC):
    """A flight controller. A method that can refuse returns its reason, or nothing."""

    autopilot: ClassVar[int]
    custom_modes: ClassVar[dict[str, int]]
    boot_mode: ClassVar[str]
    guided_mode: ClassVar[str]
    manual_mode: ClassVar[str]
    timeout_s: ClassVar[float]
    """How long the last set-point is flown."""
    climb_mps: ClassVar[float]
    default_rates_hz: ClassVar[dict[int, float]]

    def __init__(self, body: Body) -> None:
        self.body = body
        self.mode = self.boot_mode
        self.armed = False
        self.has_fix = True
        self.now_s = 0.0
        self._sticks_mps = np.zeros(3)
        self._level_off_m = math.inf
        self._setpoint_mps = np.zeros(3)
        self._setpoint_s = -math.inf
        self._disarm_s = math.inf

    def pilot(self, mode: str, sticks_mps: ArrayLike = (0, 0, 0)) -> str:
        """Play the pilot: flip the mode switch, and fly an ENU velocity in a manual mode."""
        self._sticks_mps, self._level_off_m = np.array(sticks_mps, dtype=float), math.inf
        return self.set_mode(mode)

    def pilot_takeoff(self, height_m: float) -> str:
        """Play the pilot: arm in a manual mode, and climb to a height."""
        self.pilot(self.manual_mode, (0, 0, self.climb_mps))
        self._level_off_m = height_m
        return self.arm()

    def set_mode(self, mode: str) -> str:
        self.mode = mode
        return ""

    def arm(self) -> str:
        if not self.has_fix:
            return "Arming denied: no position estimate"
        if self.mode in ("LAND", "RTL"):
            return "Arming denied: not in this mode"
        if not self.armed:
            self.armed, self._disarm_s = True, self.now_s + IDLE_DISARM_S
        return ""

    def disarm(self) -> str:
        if self.body.airborne:
            return "Disarming denied: not landed"
        self.armed = False
        return ""

    def take_off(self, height_m: float) -> str:
        return "Take-off by command is not emulated"

    def set_point(self, velocity_mps: Array) -> None:
        self._setpoint_mps, self._setpoint_s = velocity_mps, self.now_s

    def step(self, duration_s: float) -> None:
        """Fly on for a short while."""
        self.now_s += duration_s
        demand_mps = np.array(self._demand())
        demand_mps[2] = np.clip(demand_mps[2], -DESCENT_MPS, self.climb_mps)
        self.body.fly(demand_mps if self.armed else None, duration_s, drifting=self._follows())
        if self.body.airborne:
            self._disarm_s = self.now_s + LANDED_DISARM_S
        elif self.now_s >= self._disarm_s:
            self.armed = False

    @abstractmethod
    def mode_for(self, custom_mode: int, sub_mode: int) -> str | None:
        """The mode that DO_SET_MODE's parameters name."""

    @abstractmethod
    def _guided_demand(self) -> Array: ...

    def _follows(self) -> bool:
        """Whether it flies our velocities. In its own modes it holds a track against the wind."""
        return self.mode == self.guided_mode and self.now_s - self._setpoint_s <= self.timeout_s

    def _demand(self) -> Array:
        if self.mode == self.guided_mode:
            return self._guided_demand()
        if self.mode not in ("LAND", "RTL"):
            flown = self.mode == self.manual_mode and self.body.height_m < self._level_off_m
            return self._sticks_mps if flown else np.zeros(3)
        offset_m = self.body.origin_m[:2] - self.body.position_m[:2]
        distance_m = float(np.linalg.norm(offset_m))
        if self.mode == "RTL" and self.body.airborne and distance_m > 2:
            return np.append(offset_m / distance_m * min(RETURN_MPS, distance_m), 0.0)
        return np.array(
            [0, 0, -(DESCENT_MPS if self.body.height_m > FLARE_HEIGHT_M else FLARE_MPS)]
        )

    def _mode_numbered(self, number: int) -> str | None:
        return next((name for name, known in self.custom_modes.items() if known == number), None)


class Px4(Rules):
    """OFFBOARD needs set-points above 2 Hz for a second first, and ends a second after they do."""

    autopilot = mav.MAV_AUTOPILOT_PX4
    custom_modes: ClassVar = {
        "POSCTL": 0x0003_0000,
        "OFFBOARD": 0x0006_0000,
        "LOITER": 0x0304_0000,
        "RTL": 0x0504_0000,
        "LAND": 0x0604_0000,
    }
    boot_mode, guided_mode, manual_mode = "LOITER", "OFFBOARD", "POSCTL"
    timeout_s = 1.0  # COM_OF_LOSS_T
    climb_mps = 3.0
    default_rates_hz: ClassVar = {
        mav.MAVLINK_MSG_ID_HEARTBEAT: 1,
        mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 5,
        mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 1,
        mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 1,
        mav.MAVLINK_MSG_ID_BATTERY_STATUS: 0.5,
    }
    LONGEST_GAP_S, PROOF_OF_LIFE_S = 0.5, 1.0

    _streaming_since_s = math.inf

    def mode_for(self, custom_mode: int, sub_mode: int) -> str | None:
        return self._mode_numbered(custom_mode << 16 | sub_mode << 24)

    def set_mode(self, mode: str) -> str:
        if mode == "OFFBOARD" and not self._streaming():
            return "Offboard denied: no set-point stream"
        return super().set_mode(mode)

    def arm(self) -> str:
        if self.mode == "OFFBOARD" and not self._streaming():
            return "Arming denied: no set-point stream"
        return super().arm()

    def set_point(self, velocity_mps: Array) -> None:
        if self.now_s - self._setpoint_s >= self.LONGEST_GAP_S:
            self._streaming_since_s = self.now_s
        super().set_point(velocity_mps)

    def _streaming(self) -> bool:
        alive = self.now_s - self._setpoint_s < self.LONGEST_GAP_S
        return alive and self.now_s - self._streaming_since_s > self.PROOF_OF_LIFE_S

    def _guided_demand(self) -> Array:
        if not self._follows():
            self.pilot("POSCTL")  # COM_OBL_RC_ACT
            return np.zeros(3)
        return self._setpoint_mps


class ArduPilot(Rules):
    """Streams nothing unasked, leaves the ground only by NAV_TAKEOFF, and stops after 3 s."""

    autopilot = mav.MAV_AUTOPILOT_ARDUPILOTMEGA
    custom_modes: ClassVar = {"STABILIZE": 0, "GUIDED": 4, "LOITER": 5, "RTL": 6, "LAND": 9}
    boot_mode, guided_mode, manual_mode = "STABILIZE", "GUIDED", "LOITER"
    timeout_s = 3.0  # GUID_TIMEOUT
    climb_mps = 2.5
    default_rates_hz: ClassVar = {mav.MAVLINK_MSG_ID_HEARTBEAT: 1}
    SPOOL_UP_S = 1.0

    _takeoff: tuple[float, float] | None = None  # when the climb starts, and to what height

    def mode_for(self, custom_mode: int, sub_mode: int) -> str | None:
        return self._mode_numbered(custom_mode)

    def set_mode(self, mode: str) -> str:
        if mode != self.mode:
            self._takeoff, self._setpoint_s = None, -math.inf
        return super().set_mode(mode)

    def take_off(self, height_m: float) -> str:
        if self.mode != "GUIDED" or not self.armed or self.body.airborne or not height_m > 0:
            return "Take-off denied: needs GUIDED, armed and landed"
        self._takeoff = self.now_s + self.SPOOL_UP_S, height_m
        return ""

    def set_point(self, velocity_mps: Array) -> None:
        if self.mode == "GUIDED":
            self._takeoff = None  # a set-point ends a take-off
            super().set_point(velocity_mps)

    def _guided_demand(self) -> Array:
        if self._takeoff is not None:
            start_s, height_m = self._takeoff
            return np.array([0, 0, height_m - self.body.height_m if self.now_s > start_s else 0])
        return self._setpoint_mps if self._follows() and self.body.airborne else np.zeros(3)


RULES: dict[str, type[Rules]] = {"px4": Px4, "ardupilot": ArduPilot}
