"""Whether this install can run the ROS graph, found without importing ROS."""

from __future__ import annotations

from importlib.util import find_spec
from pathlib import Path

import tcu_ros
from tcu_ros.errors import MissionError

NOTE = "why_no_messages.txt"  # setup.py leaves it in the package, one reason a line


def missing_ros() -> list[str]:
    """What the ROS graph lacks here, each with its mend. Empty where nothing is missing."""
    if find_spec("tcu_ros.msg") is None:
        notes = (Path(folder, NOTE) for folder in tcu_ros.__path__)
        note = next((note for note in notes if note.exists()), None)
        reasons = note.read_text(encoding="utf-8").splitlines() if note else []
        return [
            *reasons,
            "the messages are not built: run `pip install .` or `make clean run` in the checkout",
        ]
    if find_spec("rclpy") is None:
        return ["rclpy is not found: source the ROS 2 install that tcu_ros was built against"]
    return []


def require_ros() -> None:
    """Raise a MissionError that says what is missing, unless the ROS graph can run."""
    if missing := missing_ros():
        lines = ["the ROS graph cannot run on this install", *(f"  - {item}" for item in missing)]
        raise MissionError("\n".join([*lines, "`tcu run` flies the same mission with no ROS."]))
