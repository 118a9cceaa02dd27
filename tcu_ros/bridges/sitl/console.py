"""A second link to a SITL vehicle. It brings the simulator's truth, and carries a pilot."""

from __future__ import annotations

import math
import socket
import struct
from collections import Counter

import numpy as np
from numpy.typing import ArrayLike
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.mavlink.firmware import FIRMWARE
from tcu_ros.bridges.mavlink.link import Link, Message
from tcu_ros.bridges.mavlink.parameters import encode
from tcu_ros.bridges.mavlink.transport import Udp
from tcu_ros.bridges.sitl.pace import Pace
from tcu_ros.bridges.stand_in.body import Body

_PILOT_ID = 254  # not the ground station's, whose heartbeat the failsafes count
_TRUTH_HZ = 20
_STICKS_PERIOD_S = 0.05
_FULL_STICK_MPS = np.array([10.0, 10.0, 3.0])
_RESTING_M = 0.3
_FULL_V = 12.6


class Console:
    """It has the members of the stand-in's `Rules` that a rehearsal uses, and moves the `body`."""

    def __init__(self, kind: str, body: Body, system_id: int, ports: tuple[int, int]) -> None:
        self.body, self._is_px4 = body, kind == "px4"
        self._firmware, self._target = FIRMWARE[kind], (system_id, mav.MAV_COMP_ID_AUTOPILOT1)
        self.guided_mode = "OFFBOARD" if self._is_px4 else "GUIDED"
        self.manual_mode = "POSCTL" if self._is_px4 else "LOITER"
        self.mode, self.armed, self.failsafe = "booting", False, False
        self.has_truth = False
        self.pace = Pace()
        self.unconfirmed: set[str] = set()
        """Parameters to ask for, each until the firmware shows that it has it."""
        self._link = Link(Udp(("127.0.0.1", ports[0]), listen=True), _PILOT_ID, 1, Counter())
        self._radio = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sticks_address = "127.0.0.1", ports[1]
        self._sticks_mps: np.ndarray | None = None
        self._climb_to_m = self._heading_rad = 0.0
        self._wanted_mode: str | None = None
        self._charges = 0
        self._has_fix = self._has_rc = True
        self._sticks_due_s = self._ask_s = self._mode_due_s = self._truth_s = -math.inf

    @property
    def has_fix(self) -> bool:
        return self._has_fix

    @has_fix.setter
    def has_fix(self, has_fix: bool) -> None:
        self._has_fix = has_fix
        if self._is_px4:
            self.set_parameter("SIM_GPS_USED", 10 * has_fix)
        else:
            for name in ("SIM_GPS1_ENABLE", "SIM_GPS_DISABLE"):  # as of 4.7, and before
                self.set_parameter(name, int(has_fix == name.endswith("ENABLE")))

    @property
    def has_rc(self) -> bool:
        return self._has_rc

    @has_rc.setter
    def has_rc(self, has_rc: bool) -> None:
        self._has_rc = has_rc
        if not self._is_px4:  # Its simulated receiver repeats the last sticks.
            self.set_parameter("SIM_RC_FAIL", int(not has_rc))

    def set_parameter(self, name: str, value: float) -> None:
        kind = mav.MAV_PARAM_TYPE_INT32 if isinstance(value, int) else mav.MAV_PARAM_TYPE_REAL32
        sent = encode(value, kind, bytewise=self._is_px4)
        self._link.send.param_set_send(*self._target, name.encode(), sent, kind)

    def swap_battery(self) -> None:
        """Charge the simulated pack, and tell the autopilot nothing."""
        if not self._is_px4:  # Its simulated one is full whenever it is disarmed.
            self._charges += 1  # ArduCopter's is refilled only by a change of the parameter.
            self.set_parameter("SIM_BATT_VOLTAGE", _FULL_V - 0.001 * (self._charges % 2))

    def restart(self) -> str:
        if self._is_px4 or self.armed:
            return "Of real firmware, only a disarmed ArduCopter can be restarted."
        self._command(mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, 1)
        self.pace = Pace()
        return ""

    def pilot(self, mode: str, sticks_mps: ArrayLike = (0, 0, 0)) -> str:
        self.move_sticks(sticks_mps)
        self._wanted_mode, self._mode_due_s = mode, -math.inf
        return ""

    def move_sticks(self, sticks_mps: ArrayLike) -> None:
        """The velocity is a rough one: the firmware shapes the sticks."""
        self._sticks_mps, self._climb_to_m = np.array(sticks_mps, dtype=float), 0.0

    def pilot_takeoff(self, height_m: float) -> str:
        self.pilot(self.manual_mode)
        self._climb_to_m = height_m
        return ""

    def tick(self, now_s: float) -> None:
        for message in self._link.receive(now_s):
            self._link.transport.trust_sender()
            self._hear(message, now_s)
        if now_s >= self._ask_s:
            self._ask_s = now_s + 1.0
            self._ask(now_s)
        if self._sticks_mps is not None and self._has_rc and now_s >= self._sticks_due_s:
            self._sticks_due_s = now_s + _STICKS_PERIOD_S
            self._send_sticks(self._sticks_mps)
        if self._wanted_mode is not None and now_s >= self._mode_due_s:
            self._mode_due_s = now_s + 0.2  # until it is accepted
            self._command(mav.MAV_CMD_DO_SET_MODE, 1, *self._firmware.modes[self._wanted_mode])

    def close(self) -> None:
        self._link.transport.close()
        self._radio.close()

    def _ask(self, now_s: float) -> None:
        if now_s - self._truth_s > 1.0:
            truth = mav.MAVLINK_MSG_ID_SIM_STATE
            truth = mav.MAVLINK_MSG_ID_HIL_STATE_QUATERNION if self._is_px4 else truth
            self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, truth, 1e6 / _TRUTH_HZ)
        for name in self.unconfirmed:
            self._link.send.param_request_read_send(*self._target, name.encode(), -1)
        if not self.pace.is_timed:
            self._command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, mav.MAVLINK_MSG_ID_ATTITUDE, 1e6)
        if self._climb_to_m and not self.armed and self.mode == self.manual_mode:
            self._command(mav.MAV_CMD_COMPONENT_ARM_DISARM, 1)

    def _command(self, command: int, *parameters: float) -> None:
        self._link.send.command_long_send(*self._target, command, 0, *[*parameters, *[0] * 7][:7])

    def _send_sticks(self, velocity_mps: np.ndarray) -> None:
        east, north, up = (velocity_mps / _FULL_STICK_MPS).clip(-1, 1)
        if self._climb_to_m:
            up = float(self.body.height_m < self._climb_to_m) if self.armed else -1.0
        cos, sin = math.cos(self._heading_rad), math.sin(self._heading_rad)
        forward, right = np.clip([north * cos + east * sin, east * cos - north * sin], -1, 1)
        if self._is_px4:
            axes = round(1000 * forward), round(1000 * right), round(500 + 500 * up)
            self._link.send.manual_control_send(self._target[0], *axes, 0, 0)
        else:
            pulses = (round(1500 + 400 * share) for share in (right, -forward, up * 1.25, 0))
            self._radio.sendto(struct.pack("<8H", *pulses, 0, 0, 0, 0), self._sticks_address)

    def _hear(self, message: Message, now_s: float) -> None:
        kind = message.get_type()
        if kind == "HEARTBEAT" and message.autopilot == self._firmware.autopilot:
            self.mode = self._firmware.mode_name(message.custom_mode)
            self.armed = bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
            self.failsafe = message.system_status == mav.MAV_STATE_CRITICAL
        elif kind == "COMMAND_ACK" and message.command == mav.MAV_CMD_DO_SET_MODE:
            if message.result == mav.MAV_RESULT_ACCEPTED and message.target_system == _PILOT_ID:
                self._wanted_mode = None
        elif kind == "PARAM_VALUE":
            self.unconfirmed.discard(message.param_id)
        elif kind == "ATTITUDE":  # for its stamp
            self.pace.note(message.time_boot_ms / 1e3, now_s)
        elif kind == "HIL_STATE_QUATERNION" and message.lat:
            w, x, y, z = message.attitude_quaternion
            self._heading_rad = math.atan2(2 * (w * z + x * y), 1 - 2 * (y * y + z * z))
            velocity = message.vy / 100, message.vx / 100, -message.vz / 100
            self._place((message.lat / 1e7, message.lon / 1e7, message.alt / 1e3), velocity, now_s)
        elif kind == "SIM_STATE" and message.lat_int:
            self._heading_rad = message.yaw
            place = message.lat_int / 1e7, message.lon_int / 1e7, message.alt
            self._place(place, (message.ve, message.vn, -message.vd), now_s)

    def _place(self, place: tuple[float, float, float], velocity: ArrayLike, now_s: float) -> None:
        body, self._truth_s, self.has_truth = self.body, now_s, True
        body.position_m, body.velocity_mps = body.to_enu(place), np.array(velocity)
        if body.height_m < _RESTING_M:
            body.position_m[2] = body.origin_m[2]
