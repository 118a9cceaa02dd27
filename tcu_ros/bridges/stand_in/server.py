"""The stand-in's MAVLink side: telemetry out, commands and set-points in."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable

import numpy as np
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.mavlink.link import Link, Message
from tcu_ros.bridges.mavlink.transport import Transport
from tcu_ros.bridges.stand_in.rules import Rules
from tcu_ros.model.arrays import Array

MAX_STEP_S = 0.05
VELOCITY_BITS, POSITION_BITS = 0b111_000, 0b000_111  # a set bit means "ignore"
BATTERY_V = 16.0


class StandIn:
    """One vehicle on one link. `commands` counts what it was asked, by MAV_CMD number."""

    def __init__(self, rules: Rules, transport: Transport, system_id: int) -> None:
        self.rules, self.body = rules, rules.body
        self.commands: Counter[int] = Counter()
        self.dropped: Counter[str] = Counter()
        self.link = Link(transport, system_id, mav.MAV_COMP_ID_AUTOPILOT1, self.dropped)
        self.linked = True
        """While this is false, nothing passes in either direction."""
        self.rates_hz = dict(rules.default_rates_hz)
        self._system_id = system_id
        self._due_s: dict[int, float] = {}
        self._senders: dict[int, Callable[[], None]] = {
            mav.MAVLINK_MSG_ID_HEARTBEAT: self._send_heartbeat,
            mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._send_global_position,
            mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._send_local_position,
            mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._send_landed_state,
            mav.MAVLINK_MSG_ID_BATTERY_STATUS: self._send_battery,
        }

    def tick(self, now_s: float) -> None:
        """Obey what has arrived, fly on to `now_s` (seconds since boot), and report."""
        set_point = None
        for message in self.link.receive(now_s):
            self.link.transport.trust_sender()
            addressed = getattr(message, "target_system", None) in (0, self._system_id)
            if not (addressed and self.linked):
                continue
            if message.get_type() == "COMMAND_LONG":
                self._on_command(message)
            elif message.get_type() == "SET_POSITION_TARGET_LOCAL_NED":
                set_point = self._read_set_point(message)
        while (behind_s := now_s - self.rules.now_s) > 1e-9:
            if set_point is not None:  # If this process was held up, the stream is not to blame.
                self.rules.set_point(set_point)
            self.rules.step(min(behind_s, MAX_STEP_S))
        for message_id, rate_hz in self.rates_hz.items():
            if self.linked and now_s >= self._due_s.get(message_id, 0.0):
                self._due_s[message_id] = (math.floor(now_s * rate_hz + 1e-6) + 1 - 1e-6) / rate_hz
                self._senders[message_id]()

    def close(self) -> None:
        self.link.transport.close()

    def _read_set_point(self, message: Message) -> Array | None:
        velocity_mps = np.array([message.vy, message.vx, -message.vz])
        if (
            message.coordinate_frame == mav.MAV_FRAME_LOCAL_NED
            and message.type_mask & (VELOCITY_BITS | POSITION_BITS) == POSITION_BITS
            and np.all(np.abs(velocity_mps) < 1000)
        ):
            return velocity_mps
        self.dropped["set-point"] += 1
        return None

    def _on_command(self, message: Message) -> None:
        self.commands[message.command] += 1
        refusal = self._obey(message)
        if refusal is None:
            result = mav.MAV_RESULT_UNSUPPORTED
        elif refusal:
            result = mav.MAV_RESULT_FAILED
            self.link.send.statustext_send(mav.MAV_SEVERITY_CRITICAL, refusal.encode())
        else:
            result = mav.MAV_RESULT_ACCEPTED
        sender = (message.get_srcSystem(), message.get_srcComponent())
        self.link.send.command_ack_send(message.command, result, 0, 0, *sender)

    def _obey(self, message: Message) -> str | None:
        """The reason for a refusal, "" when done, or None for what is not supported."""
        command = message.command
        if not math.isfinite(message.param1 + message.param2 + message.param3):
            return None
        if command == mav.MAV_CMD_DO_SET_MODE:
            mode = self.rules.mode_for(int(message.param2), int(message.param3))
            custom = int(message.param1) & mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
            return self.rules.set_mode(mode) if mode and custom else None
        if command == mav.MAV_CMD_COMPONENT_ARM_DISARM:
            return self.rules.arm() if message.param1 == 1 else self.rules.disarm()
        if command == mav.MAV_CMD_NAV_TAKEOFF:
            return self.rules.take_off(message.param7)
        if command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            if message.param1 not in self._senders or message.param2 <= 0:
                return None
            self.rates_hz[int(message.param1)] = 1e6 / message.param2
            self._due_s.pop(int(message.param1), None)
            return ""
        return None

    def _boot_ms(self) -> int:
        return round(self.rules.now_s * 1e3) % 2**32

    def _send_heartbeat(self) -> None:
        rules = self.rules
        armed = mav.MAV_MODE_FLAG_SAFETY_ARMED if rules.armed else 0
        self.link.send.heartbeat_send(
            mav.MAV_TYPE_QUADROTOR,
            rules.autopilot,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed,
            rules.custom_modes[rules.mode],
            mav.MAV_STATE_ACTIVE if rules.armed else mav.MAV_STATE_STANDBY,
        )

    def _send_global_position(self) -> None:
        lat_deg, lon_deg, altitude_m = self.body.place() if self.rules.has_fix else (0, 0, 0)
        east, north, up = (round(speed * 100) for speed in self.body.velocity_mps)
        self.link.send.global_position_int_send(
            self._boot_ms(), round(lat_deg * 1e7), round(lon_deg * 1e7), round(altitude_m * 1e3),
            round(self.body.height_m * 1e3), north, east, -up, 0,
        )  # fmt: skip

    def _send_local_position(self) -> None:
        east, north, up = self.body.position_m - self.body.origin_m
        v_east, v_north, v_up = self.body.velocity_mps
        self.link.send.local_position_ned_send(
            self._boot_ms(), north, east, -up, v_north, v_east, -v_up
        )

    def _send_landed_state(self) -> None:
        state = (
            mav.MAV_LANDED_STATE_IN_AIR if self.body.airborne else mav.MAV_LANDED_STATE_ON_GROUND
        )
        self.link.send.extended_sys_state_send(mav.MAV_VTOL_STATE_UNDEFINED, state)

    def _send_battery(self) -> None:
        body = self.body
        counts_energy = self.rules.autopilot != mav.MAV_AUTOPILOT_PX4
        self.link.send.battery_status_send(
            id=0,
            battery_function=mav.MAV_BATTERY_FUNCTION_ALL,
            type=mav.MAV_BATTERY_TYPE_LIPO,
            temperature=32767,
            voltages=[round(BATTERY_V * 1e3), *[65535] * 9],
            current_battery=min(32767, round(body.power_w / BATTERY_V * 100)),
            current_consumed=-1,
            energy_consumed=int((body.capacity_j - body.energy_j) / 100) if counts_energy else -1,
            battery_remaining=round(100 * body.energy_j / body.capacity_j),
        )
