"""The one description of the graph. `tcu launch` and the launch files both read it."""

from __future__ import annotations

import json
import os
import shutil
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.launching.arguments import Launch
from tcu_ros.launching.process import Process, Role, parameter_options
from tcu_ros.report.target import check_target
from tcu_ros.resources import share_dir
from tcu_ros.scenario.mission import Mission

MAX_EMULATOR_PROCESSES = 4  # Each costs a Python, and DDS finds only 32 processes on localhost.


def describe(launch: Launch) -> list[Process]:
    """Every process of a launch."""
    observers = _observers(launch)
    return [monitor(launch, observers), *essential(launch.mission), *observers]


def essential(mission: Mission) -> list[Process]:
    """The nodes of the loop, without which slot 0 does not begin."""
    ground = [Process("fusion", "fusion"), Process("scheduler", "scheduler")]
    if mission.scenario.readings.is_used:  # After the mission it feeds the outputs.
        ground.append(Process("readings", "readings", linger_s=20.0))
    return [*ground, *_emulators(mission), *_bridges(mission)]


def ros_arguments(process: Process, launch: Launch) -> list[str]:
    """What follows `--ros-args`, apart from the node's name and namespace."""
    return parameter_options(_parameters(process, launch, os.getpid()))


def as_json(launch: Launch, launcher_pid: int) -> str:
    """The launch as the launch files read it, on a Python that lacks our dependencies."""
    processes = [
        vars(each) | {"role": each.role.name, "parameters": _parameters(each, launch, launcher_pid)}
        for each in describe(launch)
    ]
    return json.dumps({"values": launch.values, "processes": processes}, indent=2)


def _parameters(process: Process, launch: Launch, launcher_pid: int) -> dict[str, Any]:
    shared = {"use_sim_time": launch.values["use_sim_time"] or None}
    if process.package == "tcu_ros":
        shared |= {"launcher_pid": launcher_pid, "startup_timeout_s": timeout_s(launch)}
    if process.executable == "fusion":
        shared["checkpoint"] = launch.values["checkpoint"]
    return {**process.parameters, **shared}


def timeout_s(launch: Launch) -> float:
    default_s = 600.0 if launch.mission.scenario.swarm.autopilots else 120.0
    return launch.values["startup_timeout_s"] or default_s


def monitor(launch: Launch, observers: list[Process]) -> Process:
    texts = {name: text for name, text in launch.texts.items() if name != "params_file"}
    parameters = {
        # ROS's command line cannot name a key such as swarm.autopilots.1.kind.
        "arguments": json.dumps(texts),
        "launch_id": launch.id,
        "awaited": [each.name for each in observers if each.role is Role.AWAITED],
    }
    return Process("monitor", "monitor", Role.LEADER, parameters)


def _emulators(mission: Mission) -> list[Process]:
    """Of a UAV with an autopilot they run the radio alone, unless that is replaced too."""
    autopilots = mission.scenario.swarm.autopilots
    external = {uav for uav, autopilot in autopilots.items() if autopilot.radio == "external"}
    uavs = [uav for uav in range(mission.uavs) if uav not in external]
    groups = [each.tolist() for each in np.array_split(uavs, MAX_EMULATOR_PROCESSES) if len(each)]
    return [
        Process("emulator", f"emulator{group[0]}", parameters={"uavs": group}) for group in groups
    ]


def _bridges(mission: Mission) -> list[Process]:
    return [
        # After the mission it flies its vehicle down.
        Process("bridge", f"bridge{uav}", parameters={"uav": uav}, linger_s=3600.0)
        for uav in sorted(mission.scenario.swarm.autopilots)
    ]


def _observers(launch: Launch) -> list[Process]:
    values, observers = launch.values, []
    if values["page"]:
        address = {name: values[name] for name in ("page_host", "page_port")}
        observers.append(Process("page", "page", Role.AWAITED, address))
    if values["record"]:
        observers.append(_recorder(values))
    if values["markers"] or values["rviz"]:
        observers.append(Process("markers", "markers", Role.AWAITED))
    if values["rviz"]:
        observers.append(_rviz())
    return observers


def _recorder(values: Mapping[str, Any]) -> Process:
    if values["summary"] and Path(values["summary"]).resolve() == Path(values["record"]).resolve():
        raise InputError("record and summary name the same file; give each its own")
    may_exist = bool(values["overwrite"] or values["resume"])
    check_target(Path(values["record"]), may_exist, "overwrite:=true")
    parameters = {name: values[name] for name in ("record", "overwrite", "resume")}
    return Process("recorder", "recorder", Role.AWAITED, parameters, linger_s=60.0)


def _rviz() -> Process:
    if shutil.which("rviz2") is None:
        raise InputError(
            "rviz:=true: rviz2 is not on PATH, and pip has none; install and source a ROS 2 that"
            " has it (apt install ros-jazzy-rviz2), or leave this out and use the page"
        )
    arguments = ("-d", str(share_dir() / "config" / "mission.rviz"))
    return Process("rviz2", "rviz", Role.OBSERVER, {}, "rviz2", arguments, linger_s=2.0)
