"""What a vehicle's MAVLink messages say of its mode, position, health and battery."""

from __future__ import annotations

import math
from dataclasses import replace

from pymavlink.dialects.v20 import ardupilotmega as mav

from tcu_ros.bridges import frames
from tcu_ros.bridges.adapter import Adapter, Fix
from tcu_ros.bridges.health import Health
from tcu_ros.bridges.mavlink.firmware import Firmware
from tcu_ros.bridges.mavlink.link import Message
from tcu_ros.bridges.notices import Notices
from tcu_ros.bridges.twins import Twins

UNKNOWN_16 = 65535
MULTIROTORS = {
    mav.MAV_TYPE_QUADROTOR,
    mav.MAV_TYPE_COAXIAL,
    mav.MAV_TYPE_HELICOPTER,
    mav.MAV_TYPE_HEXAROTOR,
    mav.MAV_TYPE_OCTOROTOR,
    mav.MAV_TYPE_TRICOPTER,
    mav.MAV_TYPE_DODECAROTOR,
    mav.MAV_TYPE_DECAROTOR,
}
_PLACED = mav.ESTIMATOR_VELOCITY_HORIZ | mav.ESTIMATOR_POS_HORIZ_ABS  # ArduPilot's bits too
_GLITCH = {"ESTIMATOR_STATUS": mav.ESTIMATOR_GPS_GLITCH, "EKF_STATUS_REPORT": 1 << 15}


class Telemetry:
    """Keeps an adapter's `status`, `fix`, `battery`, `notice` and `fault` up to date."""

    def __init__(self, adapter: Adapter, firmware: Firmware, system_id: int) -> None:
        self._adapter, self._firmware = adapter, firmware
        self.twins = Twins()
        self.is_wrong_vehicle = False
        self._twin_trouble = f"two vehicles answer as system {system_id}; give each its own id"
        self._health, self._notices = Health(), Notices()
        self._airborne: bool | None = None
        self._text_id = 0
        self.handlers = {
            "HEARTBEAT": self._on_heartbeat,
            "GLOBAL_POSITION_INT": self._on_position,
            "EXTENDED_SYS_STATE": self._on_landed_state,
            "BATTERY_STATUS": self._on_battery,
            "GPS_RAW_INT": self._on_gnss,
            "SYS_STATUS": self._on_sensors,
            "STATUSTEXT": self._on_text,
            **dict.fromkeys(_GLITCH, self._on_estimator),
        }

    def judge(self, now_s: float) -> None:
        merged, rivals = self.twins.are_merged(now_s), self.twins.are_rivals(now_s)
        self._adapter.fault = self._twin_trouble if merged else self._health.fault(now_s)
        self._adapter.unchecked = self._twin_trouble if rivals else self._health.unchecked()

    def _on_heartbeat(self, heartbeat: Message, now_s: float) -> None:
        adapter, is_ours = self._adapter, heartbeat.autopilot == self._firmware.autopilot
        self.is_wrong_vehicle = not (is_ours and heartbeat.type in MULTIROTORS)
        if self.is_wrong_vehicle:
            adapter.dropped["wrong vehicle"] += 1  # its mode numbers mean other things
            return
        armed = bool(heartbeat.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if not self.twins.believes(adapter.fix, now_s, armed=armed):
            return
        airborne = armed and self._airborne is not False  # in doubt, it flies
        name = self._firmware.mode_name(heartbeat.custom_mode)
        adapter.status = self._firmware.status(
            now_s, name, heartbeat.system_status, armed, airborne
        )

    def _on_landed_state(self, message: Message, now_s: float) -> None:
        if message.landed_state == mav.MAV_LANDED_STATE_UNDEFINED:
            return
        airborne, status = (
            message.landed_state != mav.MAV_LANDED_STATE_ON_GROUND,
            self._adapter.status,
        )
        if airborne or not self.twins.is_flying(self._adapter.fix, now_s):
            self._airborne = airborne
            if status is not None:
                self._adapter.status = replace(status, airborne=status.armed and airborne)

    def _on_position(self, message: Message, now_s: float) -> None:
        adapter = self._adapter
        place = (message.lat * 1e-7, message.lon * 1e-7, message.alt * 1e-3)
        if not frames.is_on_earth(*place):
            adapter.dropped["no fix"] += 1
            return
        if not self.twins.is_steady(place, now_s):
            adapter.dropped["position jump"] += 1
            return
        self.judge(now_s)
        if adapter.status is None or adapter.fault:
            adapter.dropped["not believed"] += 1
            return
        located = adapter.frame.locate(place, message.relative_alt * 1e-3, adapter.status.armed)
        if located is None:
            return
        velocity_mps = frames.swap_enu_ned([message.vx, message.vy, message.vz]) * 1e-2
        fix = Fix(now_s, located[0], velocity_mps, located[1])
        if adapter.accept_fix(fix, message.time_boot_ms * 1e-3) and message.hdg != UNKNOWN_16:
            adapter.yaw_rad = math.radians(90 - message.hdg * 1e-2)

    def _on_gnss(self, message: Message, now_s: float) -> None:
        has_fix = message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
        self._health.report_gnss(now_s, has_fix=has_fix, accuracy_m=message.h_acc * 1e-3)

    def _on_estimator(self, message: Message, now_s: float) -> None:
        is_placed, glitch = message.flags & _PLACED == _PLACED, _GLITCH[message.get_type()]
        self._health.report_estimator(
            now_s, is_placed=is_placed, sees_glitch=message.flags & glitch
        )

    def _on_battery(self, message: Message, now_s: float) -> None:
        if message.battery_remaining > 100:
            self._adapter.dropped["battery out of range"] += 1
            return
        timed = self._adapter.timed_packs
        (timed.add if message.time_remaining else timed.discard)(message.id)
        cells_mv = [*message.voltages, *message.voltages_ext]
        voltage_v = sum(cell for cell in cells_mv if cell != UNKNOWN_16) * 1e-3
        measured = voltage_v > 0 and message.current_battery >= 0
        self._adapter.battery.report(
            fraction=message.battery_remaining / 100 if message.battery_remaining >= 0 else None,
            consumed_j=message.energy_consumed * 100.0 if message.energy_consumed >= 0 else None,
            power_w=voltage_v * message.current_battery * 1e-2 if measured else None,
            pack=message.id,
            voltage_v=voltage_v,
        )

    def _on_sensors(self, message: Message, now_s: float) -> None:
        present = message.onboard_control_sensors_present
        self._adapter.has_rc = bool(present & mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER)

    def _on_text(self, message: Message, now_s: float) -> None:
        if message.severity <= mav.MAV_SEVERITY_WARNING:
            continues = message.chunk_seq > 0 and message.id == self._text_id
            self._text_id = message.id
            self._notices.add(message.text, now_s, continues=continues)
            self._adapter.notice = str(self._notices)
