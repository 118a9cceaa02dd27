"""What the stand-in says of itself."""

from __future__ import annotations

import math
from collections.abc import Callable

from pymavlink.dialects.v20 import ardupilotmega as mav

from tcu_ros.bridges.stand_in.rules import Rules

BATTERY_V = 16.0  # of a second pack
_GROUND_STATION_TIMEOUT_S = 2.5
_CHUNK = 50


class Telemetry:
    """`senders` has a function for each message that can be streamed."""

    def __init__(self, rules: Rules, send: mav.MAVLink) -> None:
        self._rules, self._body, self._send = rules, rules.body, send
        self._is_px4 = rules.autopilot == mav.MAV_AUTOPILOT_PX4
        self._estimate = 0.0, 0.0, 0.0, 0.0
        self._texts = 0
        estimator = (
            mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS
            if self._is_px4
            else mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT
        )
        self.senders: dict[int, Callable[[], None]] = {
            mav.MAVLINK_MSG_ID_HEARTBEAT: self._heartbeat,
            mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: self._global_position,
            mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: self._local_position,
            mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: self._landed_state,
            mav.MAVLINK_MSG_ID_BATTERY_STATUS: self._battery,
            mav.MAVLINK_MSG_ID_GPS_RAW_INT: self._gnss,
            mav.MAVLINK_MSG_ID_SYS_STATUS: self._sensors,
            estimator: self._estimator,
        }

    def complain(self, text: str) -> None:
        """PX4 speaks only to a ground station."""
        rules = self._rules
        if self._is_px4 and rules.now_s - rules.ground_station_s > _GROUND_STATION_TIMEOUT_S:
            return
        for line in text.splitlines():
            self._texts = (self._texts + 1) % 2**16
            for index, start in enumerate(range(0, len(line), _CHUNK)):
                chunk = line[start : start + _CHUNK].encode()
                self._send.statustext_send(mav.MAV_SEVERITY_CRITICAL, chunk, self._texts, index)

    def _boot_ms(self) -> int:
        return round(self._rules.now_s * 1e3) % 2**32

    def _heartbeat(self) -> None:
        rules = self._rules
        armed = mav.MAV_MODE_FLAG_SAFETY_ARMED if rules.armed else 0
        state = mav.MAV_STATE_ACTIVE if rules.armed else mav.MAV_STATE_STANDBY
        self._send.heartbeat_send(
            mav.MAV_TYPE_QUADROTOR,
            rules.autopilot,
            mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED | armed,
            rules.custom_modes[rules.mode],
            mav.MAV_STATE_CRITICAL if rules.failsafe else state,
        )

    def _global_position(self) -> None:
        """Without an estimate, ArduPilot repeats its last position and PX4 sends none.

        Both send the receiver's own before they have settled, and PX4 has no home to be above.
        """
        rules, body = self._rules, self._body
        is_booting = rules.now_s < rules.settles_s
        if rules.is_placed or (is_booting and rules.has_fix):
            place = body.sensed_place()
            self._estimate = *place, place[2] if is_booting and self._is_px4 else body.height_m
        elif self._is_px4:
            return
        lat_deg, lon_deg, altitude_m, height_m = self._estimate
        sensed_mps = body.velocity_mps + body.velocity_error_mps
        east, north, up = (round(speed * 100) for speed in sensed_mps)
        self._send.global_position_int_send(
            self._boot_ms(), round(lat_deg * 1e7), round(lon_deg * 1e7), round(altitude_m * 1e3),
            round(height_m * 1e3), north, east, -up, 0,
        )  # fmt: skip

    def _local_position(self) -> None:
        east, north, up = self._body.position_m - self._body.origin_m
        v_east, v_north, v_up = self._body.velocity_mps
        self._send.local_position_ned_send(
            self._boot_ms(), north, east, -up, v_north, v_east, -v_up
        )

    def _gnss(self) -> None:
        kind = mav.GPS_FIX_TYPE_3D_FIX if self._rules.has_fix else mav.GPS_FIX_TYPE_NO_FIX
        self._send.gps_raw_int_send(self._boot_ms() * 1000, kind, 0, 0, 0, 100, 100, 0, 0, 10)

    def _estimator(self) -> None:
        flags = 0b11_0011_1111 if self._rules.is_placed else 0b1010_0101
        if self._is_px4:
            self._send.estimator_status_send(self._boot_ms() * 1000, flags, *[0.0] * 8)
        else:
            self._send.ekf_status_report_send(flags, *[0.0] * 5)

    def _sensors(self) -> None:
        present = mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER * self._rules.has_pilot
        healthy = present * self._rules.has_rc
        self._send.sys_status_send(present, present, healthy, 0, 65535, -1, -1, *[0] * 6)

    def _landed_state(self) -> None:
        is_up = self._body.airborne
        state = mav.MAV_LANDED_STATE_IN_AIR if is_up else mav.MAV_LANDED_STATE_ON_GROUND
        self._send.extended_sys_state_send(mav.MAV_VTOL_STATE_UNDEFINED, state)

    def _battery(self) -> None:
        body, charge = self._body, self._rules.charge
        consumed = -1 if self._is_px4 else math.floor(body.capacity_j * (1 - charge) / 100)
        packs = [(0, round(100 * charge), body.voltage_v, body.power_w, consumed)]
        if body.spare_percent is not None:
            packs.insert(0, (1, body.spare_percent, BATTERY_V, 0.0, -1))
        for pack, percent, voltage_v, power_w, hectojoules in packs:
            centiamps = min(32767, round(power_w / voltage_v * 100))
            self._send.battery_status_send(
                id=pack,
                battery_function=mav.MAV_BATTERY_FUNCTION_ALL,
                type=mav.MAV_BATTERY_TYPE_LIPO,
                temperature=32767,
                voltages=[round(voltage_v * 1e3), *[65535] * 9],
                current_battery=centiamps if body.measures_current else -1,
                current_consumed=-1,
                energy_consumed=hectojoules,
                battery_remaining=percent,
                time_remaining=math.ceil(self._rules.time_left_s or 0) * (pack == 0),
            )
