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
    guided_mode: str
    takes_off_by_command: bool

    def mode_named(self, name: str) -> Mode:
        return self._roles().get(name, Mode.OTHER)

    def set_mode_parameters(self, mode: Mode) -> tuple[int, int, int]:
        name = next(name for name, role in self._roles().items() if role is mode)
        return (mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, *self.modes[name])

    def _roles(self) -> dict[str, Mode]:
        return {self.guided_mode: Mode.GUIDED, "LAND": Mode.LAND, "RTL": Mode.RETURN}


FIRMWARE = {
    "px4": Firmware(
        name="PX4",
        autopilot=mav.MAV_AUTOPILOT_PX4,
        modes={name: (main, sub) for name, (_, main, sub) in mavutil.px4_map.items()},
        guided_mode="OFFBOARD",
        takes_off_by_command=False,
    ),
    "ardupilot": Firmware(
        name="ArduPilot",
        autopilot=mav.MAV_AUTOPILOT_ARDUPILOTMEGA,
        modes={name: (number, 0) for number, name in mavutil.mode_mapping_acm.items()},
        guided_mode="GUIDED",
        takes_off_by_command=True,
    ),
}
