"""What the stand-in's two flight controllers share."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar

import numpy as np
from numpy.typing import ArrayLike

from tcu_ros.bridges.stand_in.body import Body
from tcu_ros.model.arrays import LEVEL, Array, clip_length

IDLE_DISARM_S = 10.0  # armed but never flown: PX4's COM_DISARM_PRFLT, ArduPilot's DISARM_DELAY
LANDED_DISARM_S = 2.0
DESCENT_MPS = 1.5
FLARE_HEIGHT_M, FLARE_MPS = 5.0, 0.7
RETURN_MPS = 5.0
DEAD_RECKONING_S = 5.0  # without GNSS, before the estimator gives up


class Rules(ABC):
    """A flight controller. A method that can refuse returns its reasons, a line each."""

    autopilot: ClassVar[int]
    custom_modes: ClassVar[dict[str, int]]
    boot_mode: ClassVar[str]
    guided_mode: ClassVar[str]
    manual_mode: ClassVar[str]
    climb_mps: ClassVar[float]
    default_rates_hz: ClassVar[dict[int, float]]
    stock: ClassVar[dict[str, float]]
    """The parameters as the firmware ships. An int stays one on the wire."""
    timeout_name: ClassVar[str]

    def __init__(self, body: Body) -> None:
        self.body = body
        self.parameters = dict(self.stock)
        self.mode = self.boot_mode
        self.armed = self.failsafe = False
        self.has_fix = True
        """Whether the GNSS receiver has one."""
        self.has_rc = True
        """Whether the pilot's sticks reach it."""
        self.has_traffic = self.is_damaged = False
        """Whether it hears an aircraft nearby, and whether a propeller and a motor are failing."""
        self.settles_s = 1.0
        """When the estimator first trusts it."""
        self.now_s = 0.0
        self.ground_station_s = -math.inf
        """When a heartbeat last came that the firmware counts as the ground station's."""
        self._fixed_s = 0.0
        self._sticks_mps: Array | None = None
        self._level_off_m = math.inf
        self._return_m = 0.0
        self._setpoint_mps, self._shaped_mps = np.zeros((2, 3))
        self._setpoint_s = -math.inf
        self._disarm_s = math.inf
        self._causes: set[str] = set()

    @property
    def timeout_s(self) -> float:
        """How long the last set-point is flown."""
        return self.parameters[self.timeout_name]

    @property
    def is_placed(self) -> bool:
        """Whether the estimator has a position."""
        return self.now_s >= self.settles_s and self.now_s - self._fixed_s < DEAD_RECKONING_S

    @property
    def has_pilot(self) -> bool:
        """Whether it has ever had an RC link."""
        return self._sticks_mps is not None

    @property
    def charge(self) -> float:
        """The share of its battery that it believes to be left."""
        body = self.body
        return min(max((body.energy_j - body.uncounted_j) / body.capacity_j, 0.0), 1.0)

    @property
    def time_left_s(self) -> float | None:
        """For how long it believes its battery to last, if it has any idea."""
        body = self.body
        return body.energy_j / max(body.power_w, 1.0) if body.is_smart else None

    def set_parameter(self, name: str, value: float) -> None:
        """As somebody at another ground station does."""
        self.parameters[name] = value

    def swap_battery(self) -> None:
        self.body.recharge()

    def restart(self) -> str:
        """Switch it off and on, as a swap of its battery does."""
        if self.body.airborne:
            return "It is in the air."
        self.armed = False
        self.settles_s = self.now_s + 1.0
        self._causes.clear()
        return self.set_mode(self.boot_mode)

    def reset_battery(self, percent: float) -> str | None:
        """None if the firmware has no such command."""
        return None

    def pilot(self, mode: str, sticks_mps: ArrayLike = (0, 0, 0)) -> str:
        """Play the pilot: flip the mode switch, and fly an ENU velocity in a manual mode."""
        self._sticks_mps, self._level_off_m = np.array(sticks_mps, dtype=float), math.inf
        return self.set_mode(mode)

    def move_sticks(self, sticks_mps: ArrayLike) -> None:
        """Play a pilot who leaves the mode switch alone."""
        self._sticks_mps, self._level_off_m = np.array(sticks_mps, dtype=float), math.inf

    def pilot_takeoff(self, height_m: float) -> str:
        """Play the pilot: arm in a manual mode, and climb to a height."""
        self.pilot(self.manual_mode, (0, 0, self.climb_mps))
        self._level_off_m, self.settles_s = height_m, min(self.settles_s, self.now_s)
        return self.arm()

    def set_mode(self, mode: str) -> str:
        self._enter(mode)
        self.failsafe = False
        return ""

    def complaints(self) -> list[str]:
        """What the pre-arm checks find."""
        return [] if self.has_fix and self.is_placed else ["Arming denied: no position estimate"]

    def arm(self) -> str:
        if self.mode in ("LAND", "RTL"):
            return "Arming denied: not in this mode"
        if not (self.armed or self.complaints()):
            self.armed, self._disarm_s = True, self.now_s + IDLE_DISARM_S
        return "" if self.armed else "\n".join(self.complaints())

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
        if self.has_fix:
            self._fixed_s = self.now_s
        if self.armed and self.body.airborne:
            self._run_failsafes()
        demand_mps = np.array(self._demand(), dtype=float)
        demand_mps -= self.body.velocity_error_mps * self._follows()
        demand_mps[2] = np.clip(demand_mps[2], -DESCENT_MPS, self.climb_mps)
        acceleration_mps2, self.body.least_lag_s = self._response()
        change_mps = (demand_mps - self._shaped_mps) * LEVEL
        self._shaped_mps += clip_length(change_mps, acceleration_mps2 * duration_s)
        self._shaped_mps[2] = demand_mps[2]
        drifting = self._follows() or not self.is_placed
        self.body.fly(self._shaped_mps if self.armed else None, duration_s, drifting=drifting)
        if self.body.airborne:
            self._disarm_s = self.now_s + LANDED_DISARM_S
        elif self.now_s >= self._disarm_s:
            self.armed = self.failsafe = False

    @abstractmethod
    def mode_for(self, custom_mode: int, sub_mode: int) -> str | None:
        """The mode that DO_SET_MODE's parameters name."""

    @abstractmethod
    def hear_heartbeat(self, system_id: int, vehicle_type: int) -> None: ...

    @abstractmethod
    def _run_failsafes(self) -> None: ...

    @abstractmethod
    def _response(self) -> tuple[float, float]:
        """The limit on its level acceleration, and the lag that follows that."""

    @abstractmethod
    def _return_altitude_m(self) -> float: ...

    @abstractmethod
    def _guided_demand(self) -> Array: ...

    def _enter(self, mode: str) -> None:
        if mode == "TERMINATE":
            self.armed = False
            return
        if mode == "RTL" != self.mode:
            self._return_m = max(self._return_altitude_m(), self.body.height_m)
        self.mode = mode

    def _misses_rc(self) -> bool:
        """One that has never had a pilot does not."""
        return not self.has_rc and self.has_pilot

    def _begun(self, actions: Mapping[str, str]) -> list[str]:
        """Of the modes that these causes call for, those whose cause is new."""
        known, self._causes = self._causes, set(actions)
        return [mode for cause, mode in actions.items() if mode and cause not in known]

    def _follows(self) -> bool:
        """Whether it flies our velocities. In its own modes it holds a track against the wind."""
        return self.mode == self.guided_mode and self.now_s - self._setpoint_s <= self.timeout_s

    def _demand(self) -> ArrayLike:
        body = self.body
        if self.mode == self.guided_mode:
            return self._guided_demand()
        if self.mode == self.manual_mode and self._sticks_mps is None:
            return 0, 0, -FLARE_MPS  # Nobody holds the throttle up.
        if self.mode == self.manual_mode and self._sticks_mps is not None:
            return self._sticks_mps * (body.height_m < self._level_off_m)
        if self.mode == "AVOID_ADSB":
            return 0, RETURN_MPS * self.has_traffic, 0
        if self.mode not in ("LAND", "RTL"):
            return 0, 0, 0
        offset_m = body.origin_m[:2] - body.position_m[:2]
        is_home = np.linalg.norm(offset_m) < 2 or not body.airborne
        level_mps = clip_length(offset_m / 2, RETURN_MPS) * (self.mode == "RTL")
        if self.mode == "RTL" and not is_home:
            climb_m = self._return_m - body.height_m
            return np.append(level_mps * (climb_m < 1), climb_m)
        return np.append(level_mps, -(DESCENT_MPS if body.height_m > FLARE_HEIGHT_M else FLARE_MPS))

    def _mode_numbered(self, number: int) -> str | None:
        return next((name for name, known in self.custom_modes.items() if known == number), None)
