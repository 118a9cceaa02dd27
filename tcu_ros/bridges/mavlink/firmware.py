"""Where PX4 and ArduPilot Copter differ: how they name themselves and number their modes."""

from __future__ import annotations

from dataclasses import dataclass, field

from pymavlink import mavutil
from pymavlink.dialects.v20 import ardupilotmega as mav

from tcu_ros.bridges.adapter import Mode, Status

_STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_GLOBAL_POSITION_INT: 10,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mav.MAVLINK_MSG_ID_BATTERY_STATUS: 2,
    mav.MAVLINK_MSG_ID_GPS_RAW_INT: 5,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 1,
}


@dataclass(frozen=True)
class Firmware:
    """`modes` gives each mode's DO_SET_MODE parameters: the custom mode and its sub-mode."""

    name: str
    autopilot: int
    modes: dict[str, tuple[int, int]]
    roles: dict[str, Mode]
    takes_off_by_command: bool
    streams_hz: dict[int, int] = field(default_factory=dict)
    automatic: tuple[str, ...] = ()
    """The modes that ignore the sticks."""

    def status(
        self, now_s: float, name: str, system_status: int, armed: bool, airborne: bool
    ) -> Status:
        """What a heartbeat says. Only PX4's failsafes choose a mode that follows the sticks."""
        on_sticks = name not in self.automatic
        may_be_failsafe = self.autopilot == mav.MAV_AUTOPILOT_PX4 or not on_sticks
        failsafe = may_be_failsafe and system_status == mav.MAV_STATE_CRITICAL
        mode = self.roles.get(name, Mode.OTHER)
        return Status(now_s, armed, airborne, mode, name, failsafe, on_sticks)

    def mode_name(self, custom_mode: int) -> str:
        """The mode in a heartbeat. PX4 packs its two numbers into the upper bytes."""
        packed = self.autopilot == mav.MAV_AUTOPILOT_PX4
        numbers = (custom_mode >> 16 & 0xFF, custom_mode >> 24) if packed else (custom_mode, 0)
        names = (name for name, known in self.modes.items() if known == numbers)
        return next(names, f"mode {custom_mode}")

    def name_of(self, mode: Mode) -> str:
        return next(name for name, role in self.roles.items() if role is mode)

    def set_mode_parameters(self, mode: Mode) -> tuple[int, int, int]:
        return (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *self.modes[self.name_of(mode)])


FIRMWARE = {
    "px4": Firmware(
        name="PX4",
        autopilot=mav.MAV_AUTOPILOT_PX4,
        modes={name: (main, sub) for name, (_, main, sub) in mavutil.px4_map.items()},
        roles={
            "OFFBOARD": Mode.GUIDED,
            "LAND": Mode.LAND,
            "RTL": Mode.RETURN,
            "LOITER": Mode.HOLD,
            "POSCTL": Mode.HOLD,
        },
        takes_off_by_command=False,
        streams_hz=_STREAMS_HZ | {mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS: 2},
        automatic=("OFFBOARD", "LAND", "RTL", "LOITER", "MISSION", "TAKEOFF"),
    ),
    "ardupilot": Firmware(
        name="ArduPilot",
        autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
        modes={name: (number, 0) for number, name in mavutil.mode_mapping_acm.items()},
        roles={"GUIDED": Mode.GUIDED, "LAND": Mode.LAND}
        | dict.fromkeys(("RTL", "SMART_RTL", "AUTO_RTL"), Mode.RETURN),
        takes_off_by_command=True,
        # Unlike PX4, it grants a faster heartbeat, which shows a pilot's change of mode sooner.
        streams_hz=_STREAMS_HZ
        | {mav.MAVLINK_MSG_ID_EKF_STATUS_REPORT: 2, mav.MAVLINK_MSG_ID_HEARTBEAT: 5},
        automatic=("GUIDED", "LAND", "RTL", "SMART_RTL", "AUTO_RTL", "BRAKE", "AUTO", "AVOID_ADSB"),
    ),
}
