"""Where PX4 and ArduPilot Copter differ: how they name themselves and number their modes."""

from __future__ import annotations

from dataclasses import dataclass

from pymavlink import mavutil
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.adapter import Mode


@dataclass(frozen=True)
class Firmware:
    """`modes` gives each mode's DO_SET_MODE parameters: the custom mode and its sub-mode."""

    name: str
    autopilot: int
    modes: dict[str, tuple[int, int]]
    roles: dict[str, Mode]
    takes_off_by_command: bool

    def mode_name(self, custom_mode: int) -> str:
        """The mode in a heartbeat. PX4 packs its two numbers into the upper bytes."""
        packed = self.autopilot == mav.MAV_AUTOPILOT_PX4
        numbers = (custom_mode >> 16 & 0xFF, custom_mode >> 24) if packed else (custom_mode, 0)
        names = (name for name, known in self.modes.items() if known == numbers)
        return next(names, f"mode {custom_mode}")

    def set_mode_parameters(self, mode: Mode) -> tuple[int, int, int]:
        name = next(name for name, role in self.roles.items() if role is mode)
        return (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *self.modes[name])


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
    ),
    "ardupilot": Firmware(
        name="ArduPilot",
        autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
        modes={name: (number, 0) for number, name in mavutil.mode_mapping_acm.items()},
        roles={"GUIDED": Mode.GUIDED, "LAND": Mode.LAND, "RTL": Mode.RETURN},
        takes_off_by_command=True,
    ),
}
