"""How to start each firmware at a place, with a system id, and with two links to loopback."""

from __future__ import annotations

import json
import os
import socket
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from tcu_ros.bridges.frames import Place
from tcu_ros.errors import InputError

_PACK_V = 11.3  # the mean of ArduCopter's simulated battery, under load
_USABLE = 0.8  # of that pack. Any emptier, and it could hardly hover.


@dataclass(frozen=True)
class Order:
    """One vehicle to simulate. It sends to the two ports, and keeps its files in the folder."""

    binary: Path
    folder: Path
    place: Place
    system_id: int
    speedup: float
    battery_j: float
    hover_w: float
    link_port: int
    console_port: int
    sticks_port: int
    parameters: Mapping[str, float]


Command = tuple[list[str], dict[str, str]]
"""The arguments, and what to add to the environment."""


def free_port() -> int:
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def px4(order: Order) -> Command:
    """PX4 with its own simulator, SIH. Its start-up script takes our two files from PATH."""
    data = order.binary.parent.parent / "etc"
    if not (data / "init.d-posix" / "rcS").is_file():
        raise InputError(f"--px4 {order.binary}: no {data}; name build/px4_sitl_default/bin/px4")
    lat_deg, lon_deg, altitude_m = order.place
    parameters = {
        "MAV_SYS_ID": order.system_id,
        "SIH_LOC_H0": altitude_m,
        "SIM_BAT_DRAIN": order.battery_j / order.hover_w,
        "SIM_BAT_MIN_PCT": 0,
        "BAT1_V_LOAD_DROP": 0,  # The simulated voltage does not sag, so none may be allowed for.
        "SDLOG_MODE": -1,
        "EKF2_MULTI_IMU": 0,  # One estimator in place of three, to spare the CPU.
        "SENS_IMU_MODE": 1,
        # The start-up script stretches these with the speed, but the bridges run faster too.
        "COM_OF_LOSS_T": 1.0,
        "COM_DL_LOSS_T": 10,
        **order.parameters,
    }
    script = [
        "if param greater SIH_LOC_LAT0 1000; then",  # whole numbers of 1e-7 degrees, or degrees
        f"param set SIH_LOC_LAT0 {round(lat_deg * 1e7)}",
        f"param set SIH_LOC_LON0 {round(lon_deg * 1e7)}",
        "else",
        f"param set SIH_LOC_LAT0 {lat_deg:.7f}",
        f"param set SIH_LOC_LON0 {lon_deg:.7f}",
        "fi",
        *(f"param set {name} {value:.9g}" for name, value in parameters.items()),
    ]
    links = [
        f"mavlink start -u {free_port()} -t 127.0.0.1 -o {port} -r 4000000 -m {streams}"
        for port, streams in ((order.link_port, "onboard"), (order.console_port, "custom"))
    ]
    (order.folder / "px4-rc.params").write_text("\n".join(script) + "\n")
    (order.folder / "px4-rc.mavlink").write_text("\n".join(links) + "\n")
    environment = {
        "PATH": f"{order.folder}{os.pathsep}{os.environ.get('PATH', os.defpath)}",
        "PX4_SIM_MODEL": "sihsim_quadx",
        "PX4_SIMULATOR": "sihsim",
        "PX4_UXRCE_DDS_PORT": str(order.sticks_port),  # unused, so that it finds nobody's agent
    }
    if order.speedup != 1:
        environment["PX4_SIM_SPEED_FACTOR"] = f"{order.speedup:g}"
    instance = str(order.link_port)  # It names a lock in /tmp, so it must be ours alone.
    return [
        str(order.binary),
        "-d",
        "-i",
        instance,
        "-w",
        str(order.folder),
        str(data),
    ], environment


def arducopter(order: Order) -> Command:
    """ArduCopter with its own quadrotor, calibrated so that it may arm."""
    sensors = (
        f"INS_ACC{n}{what}_{axis}" for n in ("", "2") for what in ("OFFS", "SCAL") for axis in "XYZ"
    )
    parameters = {
        "FRAME_CLASS": 1,
        "FRAME_TYPE": 0,
        "MOT_THST_HOVER": 0.39,
        "MOT_BAT_VOLT_MIN": 9.6,
        "MOT_BAT_VOLT_MAX": 12.8,
        "BATT_MONITOR": 4,
        "BATT_CAPACITY": round(order.battery_j / _PACK_V / 3.6),
        "LOG_BACKEND_TYPE": 0,
        **{name: 1.001 if "SCAL" in name else 0.001 for name in sensors},
        **{
            f"COMPASS_OFS{n}_{axis}": offset
            for n in ("", "2", "3")
            for axis, offset in zip("XYZ", (5, 13, -18), strict=True)
        },
        **order.parameters,
    }
    defaults = order.folder / "defaults.parm"
    defaults.write_text("".join(f"{name} {value:.9g}\n" for name, value in parameters.items()))
    pack = {"battCapacityAh": order.battery_j / _PACK_V / 3600 / _USABLE}
    (order.folder / "frame.json").write_text(json.dumps(pack) + "\n")
    lat_deg, lon_deg, altitude_m = order.place
    options = {
        "model": "+:frame.json",
        "speedup": f"{order.speedup:g}",
        "home": f"{lat_deg:.8f},{lon_deg:.8f},{altitude_m:.2f},0",
        "sysid": order.system_id,
        "defaults": defaults,
        "rc-in-port": order.sticks_port,
        "serial0": f"udpclient:127.0.0.1:{order.link_port}",
        "serial1": f"udpclient:127.0.0.1:{order.console_port}",
        **{f"serial{port}": "none" for port in (2, 5, 6, 7, 8)},
    }
    return [str(order.binary), *(f"--{key}={value}" for key, value in options.items())], {}


PROGRAMS = {"px4": px4, "ardupilot": arducopter}
