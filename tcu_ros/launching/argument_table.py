"""The launch arguments, the same under `tcu launch` and `ros2 launch`.

The launch files import this, so it needs only the standard library.
"""

from __future__ import annotations

import difflib
import math
import os
import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcu_ros.errors import did_you_mean
from tcu_ros.ros import environment


def _amount(text: str) -> float:
    try:
        if 0 <= float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise ValueError("give a number of 0 or more")


def _factor(text: str) -> float:
    if 0 < _amount(text) < 1e-3:
        raise ValueError("give at least 0.001, or 0 for as fast as possible")
    return float(text)


def _yaml(text: str) -> object:
    from tcu_ros.files.yaml_file import parse_yaml

    return parse_yaml(text, "gateways")


def _whole(text: str) -> int:
    if not re.fullmatch(r"[+-]?[0-9]{1,18}", text):
        raise ValueError("give a whole number")
    return int(text)


def _port(text: str) -> int:
    if not 0 <= _whole(text) <= 65535:
        raise ValueError("give a port up to 65535, or 0 for any that is free")
    return int(text)


def _switch(text: str) -> bool:
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError("give true or false")
    return text.lower() in ("true", "1")


def _namespace(text: str) -> str:
    parts = text.strip("/").split("/") if text.strip("/") else []
    if len(text) > 150 or not all(re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]*", p) for p in parts):
        raise ValueError("use letters, digits and _, with no digit first, such as team_a")
    return "/" + "/".join(parts)


def _output_file(text: str) -> str:
    if text.lower() in ("true", "false"):
        raise ValueError("this is no switch; name a file, or leave it out")
    path = Path(text).expanduser().absolute()
    if path.is_dir():
        raise ValueError("that is a folder; name a file")
    if not path.parent.is_dir():
        raise ValueError(f"there is no folder {path.parent}; create it first")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError("it cannot be written; choose another place")
    return str(path)


def _folder(text: str) -> str:
    path = Path(text).expanduser().absolute()
    if path.exists() and not path.is_dir():
        raise ValueError("that is a file; name a folder")
    return str(path)


def _discovery(text: str) -> str:
    if text.lower() not in environment.DISCOVERY:
        raise ValueError(f"give one of {', '.join(environment.DISCOVERY)}")
    return text.lower()


@dataclass(frozen=True)
class Argument:
    description: str
    read: Callable[[str], Any] = str
    """Raises ValueError with the mend."""
    default: str = ""
    """An empty text is read as None."""
    key: str | None = None
    """The scenario key that it sets."""


ARGUMENTS = {
    "scenario": Argument("a scenario: a YAML file, or a built-in name", default="nominal"),
    "planner": Argument("the planner, in place of the scenario's", key="planner.name"),
    "seed": Argument("the seed, in place of the scenario's", _whole, key="mission.seed"),
    "slots": Argument("how many slots to fly", _whole, key="mission.slots"),
    "uavs": Argument("how many UAVs fly", _whole, key="swarm.uavs"),
    "clusters": Argument(
        "how many clusters, if no file lists them", _whole, key="deployment.clusters"
    ),
    "sites": Argument("a CSV, xlsx or GeoJSON file of sensors", key="deployment.sites"),
    "arm_m": Argument("the length of each arm of the Y [m]", _amount, key="deployment.arm_m"),
    "gateways": Argument("masts, as [{position_m: [0, 0, 6]}]", _yaml, key="gateways"),
    "real_time_factor": Argument("1 for real time, 0 for as fast as possible", _factor, "1"),
    "namespace": Argument("the namespace of every node, topic and service", _namespace),
    "summary": Argument("a JSON file to write the summary to", _output_file),
    "record": Argument("an MCAP file to record the mission in", _output_file),
    "overwrite": Argument("whether the recording may replace a file", _switch, "false"),
    "page": Argument("whether to serve the mission-control page", _switch, "true"),
    "page_host": Argument("the address that the page listens on", default="127.0.0.1"),
    "page_port": Argument("the page's port; 0 for any that is free", _port, "8642"),
    "markers": Argument("whether to publish markers", _switch, "true"),
    "rviz": Argument("whether to open RViz on the markers", _switch, "false"),
    "respawn": Argument("whether a node that dies is started again", _switch, "true"),
    "startup_timeout_s": Argument(
        "how long slot 0 waits for the nodes: 120 s, or 600 s with autopilots", _amount
    ),
    "patience_s": Argument("the least wait for a message that is due, on a busy machine", _amount),
    "use_sim_time": Argument("whether the mission follows /clock", _switch, "false"),
    "params_file": Argument("a ROS parameters file with any of these settings"),
    "discovery": Argument(
        "whom the nodes may find: localhost (the default), subnet or environment", _discovery
    ),
    "checkpoint": Argument("the folder of the mission's state, in place of ROS_HOME's", _folder),
    "resume": Argument("whether to carry on from the checkpoint of an earlier launch", _switch),
}


def descriptions(*names: str) -> dict[str, str]:
    """For a node whose parameters are these arguments."""
    return {name: ARGUMENTS[name].description for name in names}


def sets_key(name: str) -> bool:
    return "." in name or bool(ARGUMENTS[name].key)


def unknown(name: str) -> str:
    guess = did_you_mean(name, ARGUMENTS)
    return (
        f"{name}: no such launch argument; {guess}choose from {', '.join(ARGUMENTS)},"
        " or a scenario key such as planner.mu"
    )


def is_misspelt(name: str) -> bool:
    """Whether a name that may be another package's is very near one of ours."""
    return name not in ARGUMENTS and bool(difflib.get_close_matches(name, ARGUMENTS, cutoff=0.8))
