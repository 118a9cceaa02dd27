"""A vehicle behind MAVROS, with the topics and services of mavros_msgs too.

The node passes messages to the `on_` methods, and makes the calls that `Services` describes.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Protocol

from pymavlink.dialects.v20 import ardupilotmega as mav

from tcu_ros.bridges import frames
from tcu_ros.bridges.adapter import Mode, Request
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.mavlink.commands import result_name
from tcu_ros.bridges.mavlink.firmware import FIRMWARE
from tcu_ros.bridges.mavros import MavrosAdapter
from tcu_ros.bridges.notices import CHUNK_CHARACTERS, Notices
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.vehicles import Autopilot

_PX4_ONLY = ("MANUAL", "ALTCTL", "POSCTL", "OFFBOARD", "STABILIZED", "RATTITUDE")
_ANSWER_S, _STREAMS_S = 6.0, 5.0
_NO_REASON = "; PX4 says why only if MAVROS's sys.heartbeat_mav_type is GCS"


class Services(Protocol):
    def call(self, name: str, fields: Mapping[str, Any], done: Callable[[Any], None]) -> bool:
        """Call one of MAVROS's services. False if nothing offers it."""

    def read_parameters(self, names: Sequence[str], values: dict[str, float]) -> None:
        """Put each answer into `values`."""

    def set_parameter(self, name: str, value: float) -> None: ...


class FullMavrosAdapter(MavrosAdapter):
    takes_requests = reads_parameters = True

    def __init__(
        self,
        autopilot: Autopilot,
        frame: frames.Frame,
        battery: Gauge,
        publish: Callable[[Array], None],
        services: Services,
    ) -> None:
        super().__init__(autopilot, frame, battery, publish)
        self._services, self._notices = services, Notices()
        self._is_landed = self._text_goes_on = False
        self._calls: list[tuple[Request, Callable[[], bool], str, dict[str, Any]]] = []
        self._awaited: list[tuple[Request, float]] = []
        self._busy_until_s: dict[str, float] = {}
        self._streams_s = self._landed_state_s = -math.inf

    def on_state(self, mode: str, system_status: int, *, armed: bool, now_s: float) -> None:
        """`state`, of a connected vehicle. The mode's name also tells the firmware."""
        if mode.startswith("AUTO.") or mode in _PX4_ONLY:
            self.firmware = "px4"
        elif mode in FIRMWARE["ardupilot"].modes and mode != "ACRO":
            self.firmware = self.firmware or "ardupilot"
        if self.firmware is None or not self._twins.believes(self.fix, now_s, armed=armed):
            return
        firmware = FIRMWARE[self.firmware]
        self.takes_off_by_request = firmware.takes_off_by_command
        self.wants_set_points_first = not self.takes_off_by_request
        name, airborne = mode.removeprefix("AUTO."), armed and not self._is_landed
        self.status = firmware.status(now_s, name, system_status, armed, airborne)

    def on_landed_state(self, landed_state: int, now_s: float) -> None:
        """`extended_state`."""
        if landed_state != mav.MAV_LANDED_STATE_UNDEFINED:
            is_flying = self._twins.is_flying(self.fix, now_s)
            self._is_landed = landed_state == mav.MAV_LANDED_STATE_ON_GROUND and not is_flying
            self._landed_state_s = now_s
            if self.status is not None:
                airborne = self.status.armed and not self._is_landed
                self.status = replace(self.status, airborne=airborne)

    def on_text(self, severity: int, text: str, now_s: float) -> None:
        """`statustext/recv`, which has lost the numbers of the chunks. A full one goes on."""
        if severity <= mav.MAV_SEVERITY_WARNING:
            self._notices.add(text, now_s, continues=self._text_goes_on)
            self._text_goes_on, self.notice = len(text) == CHUNK_CHARACTERS, str(self._notices)

    def poll(self, now_s: float) -> None:
        self.note_poll(now_s)
        self._judge(now_s)
        self._request_streams(now_s)
        waiting, self._calls = self._calls, []
        for call in waiting:
            request, allows, name, fields = call
            # MAVROS throws if it is given a command whose last is still to be acknowledged.
            is_busy = now_s < self._busy_until_s.get(name, -math.inf)
            if request.open and (is_busy or not allows()):
                self._calls.append(call)
            elif request.open:
                if name in ("cmd/arming", "cmd/takeoff"):
                    self._busy_until_s[name] = now_s + _ANSWER_S
                self._call(request, name, fields)
                self._awaited.append((request, now_s + _ANSWER_S))
        for request, due_s in self._awaited:
            if request.open and now_s > due_s:
                request.refuse("no answer from MAVROS")
        self._awaited = [each for each in self._awaited if each[0].open]

    def send_velocity(self, velocity_mps: Array, now_s: float) -> None:
        self._publish(velocity_mps)

    def request_mode(self, mode: Mode) -> Request:
        assert self.firmware is not None
        name = FIRMWARE[self.firmware].name_of(mode)
        if self.firmware == "px4" and name not in _PX4_ONLY:
            name = f"AUTO.{name}"
        request = Request(f"the {mode.name.lower()} mode")
        self._calls.append((request, self.mode_guard(), "set_mode", {"custom_mode": name}))
        return request

    def request_arming(self) -> Request:
        return self._submit("arming", "cmd/arming", value=True)

    def request_takeoff(self, height_m: float) -> Request:
        return self._submit("take-off", "cmd/takeoff", altitude=height_m)

    def request_checks(self) -> None:
        checks = mav.MAV_CMD_RUN_PREARM_CHECKS
        self._submit("the pre-arm checks", "cmd/command", broadcast=True, command=checks)

    def request_battery_reset(self, share: float) -> Request:
        fields = {"command": mav.MAV_CMD_BATTERY_RESET, "param1": 1.0, "param2": 100.0 * share}
        return self._submit("resetting its count of the charge", "cmd/command", **fields)

    def read_parameters(self, names: Sequence[str]) -> None:
        self._services.read_parameters(names, self.parameters)

    def set_parameter(self, name: str, value: float) -> None:
        self._services.set_parameter(name, value)

    def describe_silence(self) -> str:
        check = "check mavros_prefix, and that MAVROS is connected"
        return f"no PX4 or ArduCopter mode on {self._prefix}/state; {check}"

    def _locate(self, place: frames.Place, height_m: float) -> tuple[Array, float] | None:
        return self.frame.locate(place, height_m, self.status.armed) if self.status else None

    def _submit(self, purpose: str, name: str, **fields: Any) -> Request:
        request = Request(purpose)
        self._calls.append((request, lambda: True, name, fields))
        return request

    def _call(self, request: Request, name: str, fields: Mapping[str, Any]) -> None:
        def done(response: Any) -> None:
            self._busy_until_s.pop(name, None)
            if not request.open:
                return
            if response.mode_sent if name == "set_mode" else response.success:
                request.accept()
            elif name == "set_mode":
                request.refuse("MAVROS does not know it")
            else:
                request.refuse(result_name(response.result) + _NO_REASON * (self.firmware == "px4"))

        if not self._services.call(name, fields, done):
            request.refuse(f"nothing offers {self._prefix}/{name}")

    def _request_streams(self, now_s: float) -> None:
        """ArduPilot sends nothing unasked, and MAVROS does not ask."""
        latest_s = min(self.fix.arrived_s if self.fix else -math.inf, self._landed_state_s)
        if self.firmware and now_s - max(latest_s, self._streams_s) > _STREAMS_S:
            self._streams_s = now_s
            for message_id, rate_hz in FIRMWARE[self.firmware].streams_hz.items():
                fields = {"param1": float(message_id), "param2": 1e6 / rate_hz}
                interval = mav.MAV_CMD_SET_MESSAGE_INTERVAL
                # As a broadcast it waits for no acknowledgement, so all can go at once.
                self._submit("a stream", "cmd/command", broadcast=True, command=interval, **fields)
