"""A PX4 or ArduPilot Copter vehicle over MAVLink."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence
from typing import Self

from pymavlink.dialects.v20 import ardupilotmega
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges import frames
from tcu_ros.bridges.adapter import Adapter, Context, Mode, Request
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.contact import HEARTBEAT_TIMEOUT_S
from tcu_ros.bridges.mavlink.commands import Commands
from tcu_ros.bridges.mavlink.firmware import FIRMWARE
from tcu_ros.bridges.mavlink.link import Link, Message
from tcu_ros.bridges.mavlink.parameters import Parameters
from tcu_ros.bridges.mavlink.telemetry import Telemetry
from tcu_ros.bridges.mavlink.transport import open_transport
from tcu_ros.bridges.parameters.ardupilot import GROUND_STATION_IDS
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.endpoint import Endpoint
from tcu_ros.scenario.vehicles import Autopilot

VELOCITY_ONLY = 0b1101_1100_0111  # 3527: ignore position, acceleration, yaw and yaw rate
HEARTBEAT_PERIOD_S = 1.0
STREAM_RETRY_S = 5.0
GROUND_STATION_ID = 255
_ECHO_PERIOD_S, _ECHOES_AWAITED = 0.5, 60


class MavlinkAdapter(Adapter):
    """Speaks as the vehicle's onboard computer, and listens to its autopilot alone.

    It also sends a ground station's heartbeat: PX4 gives its reasons only to one, and both
    firmwares' link failsafes count only that.
    """

    takes_requests = reads_parameters = True

    def __init__(self, autopilot: Autopilot, frame: frames.Frame, battery: Gauge) -> None:
        super().__init__(frame, battery)
        self.firmware = autopilot.kind
        self._firmware = FIRMWARE[autopilot.kind]
        self.takes_off_by_request = self._firmware.takes_off_by_command
        self.wants_set_points_first = not self.takes_off_by_request
        self._system_id = system_id = autopilot.system_id
        self._endpoint = Endpoint.parse(autopilot.endpoint)
        transport = open_transport(self._endpoint, autopilot.baud)
        self._link = Link(transport, system_id, mav.MAV_COMP_ID_ONBOARD_COMPUTER, self.dropped)
        self._ground_station = mav.MAVLink(transport, 0, mav.MAV_COMP_ID_USER1)
        self._commands = Commands(self._link, system_id)
        self._parameters = Parameters(self._link, system_id, bytewise=autopilot.kind == "px4")
        self.parameters = self._parameters.values
        self._telemetry = Telemetry(self, self._firmware, system_id)
        self._handlers = self._telemetry.handlers | {
            "COMMAND_ACK": self._commands.acknowledge,
            "PARAM_VALUE": self._on_parameter,
            "TIMESYNC": self._on_echo,
        }
        self._echoes_ns: deque[int] = deque(maxlen=_ECHOES_AWAITED)
        self._echo_due_s = -math.inf
        self._heard_s: dict[int, float] = {}
        self._streams: dict[int, tuple[Request, float]] = {}
        self._heartbeat_due_s = -math.inf
        self._reminder = Request("a heartbeat", open=False)
        self._stranger = ""

    @classmethod
    def open(cls, context: Context) -> Self:
        return cls(context.autopilot, context.frame, context.battery)

    def poll(self, now_s: float) -> None:
        for message in self._link.receive(now_s):
            self._dispatch(message, now_s)
        self._telemetry.judge(now_s)
        self.note_poll(now_s)
        if now_s >= self._heartbeat_due_s:
            self._heartbeat_due_s = now_s + HEARTBEAT_PERIOD_S
            self._send_heartbeats()
        if self.status is not None:
            self._request_streams(now_s)
            self._request_echo(now_s)
            self._replace_lost_heartbeat(now_s - self.status.arrived_s)
        self._commands.send_due(now_s)

    def send_velocity(self, velocity_mps: Array, now_s: float) -> None:
        self._link.send.set_position_target_local_ned_send(
            int(now_s * 1e3) % 2**32, self._system_id, mav.MAV_COMP_ID_AUTOPILOT1,
            mav.MAV_FRAME_LOCAL_NED, VELOCITY_ONLY,
            0, 0, 0, *frames.swap_enu_ned(velocity_mps), 0, 0, 0, 0, 0,
        )  # fmt: skip

    def request_mode(self, mode: Mode) -> Request:
        parameters = self._firmware.set_mode_parameters(mode)
        purpose = f"the {mode.name.lower()} mode"
        return self._commands.submit(
            purpose, mav.MAV_CMD_DO_SET_MODE, parameters, self.mode_guard()
        )

    def request_arming(self) -> Request:
        return self._commands.submit("arming", mav.MAV_CMD_COMPONENT_ARM_DISARM, [1])

    def request_takeoff(self, height_m: float) -> Request:
        return self._commands.submit("take-off", mav.MAV_CMD_NAV_TAKEOFF, [*[0] * 6, height_m])

    def request_checks(self) -> None:
        self._commands.submit("the pre-arm checks", mav.MAV_CMD_RUN_PREARM_CHECKS)

    def request_battery_reset(self, share: float) -> Request:
        purpose = "resetting its count of the charge"
        return self._commands.submit(purpose, ardupilotmega.MAV_CMD_BATTERY_RESET, [1, 100 * share])

    def read_parameters(self, names: Sequence[str]) -> None:
        for name in names:
            self._parameters.read(name)

    def set_parameter(self, name: str, value: float) -> None:
        self._parameters.write(name, value)

    def describe_silence(self) -> str:
        wrong = f"it is not a rotorcraft on {self._firmware.name}; check kind"
        stranger = wrong if self._telemetry.is_wrong_vehicle else self._stranger
        cause = self._link.transport.problem or stranger
        silence = f"no heartbeat from system {self._system_id} at {self._endpoint}"
        return f"{silence}: {cause}" if cause else silence

    def close(self) -> None:
        self._link.transport.close()

    def _dispatch(self, message: Message, now_s: float) -> None:
        if message.get_srcComponent() != mav.MAV_COMP_ID_AUTOPILOT1:
            return  # a gimbal, a camera or a ground station
        if message.get_srcSystem() != self._system_id:
            self.dropped["other system"] += 1
            self._stranger = f"system {message.get_srcSystem()} is heard there; check system_id"
            return
        if not self._telemetry.twins.admits(self._link.transport.sender, now_s):
            self.dropped["second vehicle"] += 1
            return
        self._link.transport.trust_sender()
        self._heard_s[message.get_msgId()], self._stranger = now_s, ""
        if handler := self._handlers.get(message.get_type()):
            handler(message, now_s)

    def _request_echo(self, now_s: float) -> None:
        """An autopilot returns TIMESYNC with our stamp, which times the link there and back."""
        if now_s >= self._echo_due_s:
            self._echo_due_s = now_s + _ECHO_PERIOD_S
            self._echoes_ns.append(round(now_s * 1e9))
            self._link.send.timesync_send(0, self._echoes_ns[-1])

    def _on_echo(self, message: Message, now_s: float) -> None:
        if message.tc1 and message.ts1 in self._echoes_ns:
            self.link_quality.note_round_trip(message.ts1 / 1e9, now_s)
            self.link_quality.answered_s = now_s

    def _on_parameter(self, message: Message, now_s: float) -> None:
        """Once echoes come, these fill in for any that are lost."""
        self._parameters.hear(message, now_s)
        if math.isfinite(self.link_quality.answered_s):
            self.link_quality.answered_s = now_s

    def _send_heartbeats(self) -> None:
        rest = mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE
        self._link.send.heartbeat_send(mav.MAV_TYPE_ONBOARD_CONTROLLER, *rest)
        if self.is_ground_station:
            known = (
                self.parameters[name] for name in GROUND_STATION_IDS if name in self.parameters
            )
            self._ground_station.srcSystem = int(next(known, GROUND_STATION_ID)) % 256
            self._ground_station.heartbeat_send(mav.MAV_TYPE_GCS, *rest)

    def _replace_lost_heartbeat(self, age_s: float) -> None:
        """At 1 Hz, two lost in a row would otherwise count as a dead link."""
        if age_s < 1.2 * HEARTBEAT_PERIOD_S:
            self._reminder.withdraw()
        elif not self._reminder.open and age_s < HEARTBEAT_TIMEOUT_S:
            wanted = [mav.MAVLINK_MSG_ID_HEARTBEAT]
            self._reminder = self._commands.submit(
                "a heartbeat", mav.MAV_CMD_REQUEST_MESSAGE, wanted
            )

    def _request_streams(self, now_s: float) -> None:
        """Ask for each stream once, and again while it is missing: a reboot forgets them."""
        for message_id, rate_hz in self._firmware.streams_hz.items():
            if message_id in self._streams:
                request, asked_s = self._streams[message_id]
                latest_s = max(asked_s, self._heard_s.get(message_id, asked_s))
                if request.open or now_s - latest_s < STREAM_RETRY_S:
                    continue
            request = self._commands.submit(
                "a stream", mav.MAV_CMD_SET_MESSAGE_INTERVAL, [message_id, 1e6 / rate_hz]
            )
            self._streams[message_id] = request, now_s
