"""The stand-in's MAVLink side: telemetry out, commands and set-points in."""

from __future__ import annotations

import math
from collections import Counter

import numpy as np
from pymavlink.dialects.v20 import ardupilotmega as mav

from tcu_ros.bridges.mavlink import parameters
from tcu_ros.bridges.mavlink.link import Link, Message
from tcu_ros.bridges.mavlink.transport import Transport
from tcu_ros.bridges.stand_in._radio import Radio
from tcu_ros.bridges.stand_in.rules import Rules
from tcu_ros.bridges.stand_in.telemetry import Telemetry
from tcu_ros.model.arrays import Array

MAX_STEP_S = 0.05
VELOCITY_BITS, POSITION_BITS = 0b111_000, 0b000_111  # a set bit means "ignore"


class StandIn:
    """One vehicle on one link. `commands` counts what it was asked, by MAV_CMD number."""

    def __init__(self, rules: Rules, transport: Transport, system_id: int) -> None:
        self.rules, self.body = rules, rules.body
        self.commands: Counter[int] = Counter()
        self.dropped: Counter[str] = Counter()
        self.radio = Radio(transport)
        self.link = Link(self.radio, system_id, mav.MAV_COMP_ID_AUTOPILOT1, self.dropped)
        self.linked = True
        """While this is false, nothing passes in either direction."""
        self.rates_hz = dict(rules.default_rates_hz)
        self._system_id = system_id
        self._due_s: dict[int, float] = {}
        self._telemetry = Telemetry(rules, self.link.send)
        self._senders = self._telemetry.senders
        self._is_px4 = rules.autopilot == mav.MAV_AUTOPILOT_PX4

    def tick(self, now_s: float) -> None:
        """Obey what has arrived, fly on to `now_s` (seconds since boot), and report."""
        set_point = self._listen(now_s)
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

    def _listen(self, now_s: float) -> Array | None:
        """Returns the newest set-point."""
        set_point = None
        for message in self.link.receive(now_s):
            self.link.transport.trust_sender()
            kind = message.get_type()
            if self.linked and kind == "HEARTBEAT":
                self.rules.hear_heartbeat(message.get_srcSystem(), message.type)
            if self.linked and kind == "TIMESYNC" and not message.tc1:
                self.link.send.timesync_send(round(now_s * 1e9) + 1, message.ts1)
            if not (
                self.linked and getattr(message, "target_system", None) in (0, self._system_id)
            ):
                continue
            if kind == "COMMAND_LONG":
                self._on_command(message)
            elif kind in ("PARAM_REQUEST_READ", "PARAM_SET"):
                self._on_parameter(message)
            elif kind == "SET_POSITION_TARGET_LOCAL_NED":
                set_point = self._read_set_point(message)
        return set_point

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

    def _on_parameter(self, message: Message) -> None:
        """A name that it does not have gets no answer."""
        name, values = message.param_id, self.rules.parameters
        if name not in values:
            return
        is_whole = isinstance(self.rules.stock.get(name), int)
        kind = mav.MAV_PARAM_TYPE_INT32 if is_whole else mav.MAV_PARAM_TYPE_REAL32
        if message.get_type() == "PARAM_SET" and (message.param_type == kind or not self._is_px4):
            values[name] = parameters.decode(message, bytewise=self._is_px4)
        sent = parameters.encode(values[name], kind, bytewise=self._is_px4)
        self.link.send.param_value_send(name.encode(), sent, kind, len(values), 65535)

    def _on_command(self, message: Message) -> None:
        self.commands[message.command] += 1
        refusal = self._obey(message)
        if refusal is None:
            result = mav.MAV_RESULT_UNSUPPORTED
        elif refusal:
            result = mav.MAV_RESULT_TEMPORARILY_REJECTED if self._is_px4 else mav.MAV_RESULT_FAILED
            self._telemetry.complain(refusal)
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
        if command == mav.MAV_CMD_BATTERY_RESET:
            return self.rules.reset_battery(message.param2)
        if command == mav.MAV_CMD_RUN_PREARM_CHECKS:
            self._telemetry.complain("\n".join(self.rules.complaints()))
            return ""
        return self._stream(message)

    def _stream(self, message: Message) -> str | None:
        command = message.command
        if command == mav.MAV_CMD_REQUEST_MESSAGE and message.param1 in self._senders:
            self._senders[int(message.param1)]()
            return ""
        if command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            is_fixed = self._is_px4 and message.param1 == mav.MAVLINK_MSG_ID_HEARTBEAT
            if message.param1 not in self._senders or message.param2 <= 0 or is_fixed:
                return None
            self.rates_hz[int(message.param1)] = 1e6 / message.param2
            self._due_s.pop(int(message.param1), None)
            return ""
        return None
