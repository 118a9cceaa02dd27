"""The options with which several verbs choose a scenario and change it."""

from __future__ import annotations

import argparse
from typing import Any

from tcu_ros.scenario.loading import BUILT_IN, parse_assignments

_SHORTCUTS = {  # Flag: the key that it sets, its type and its placeholder.
    "planner": ("planner.name", str, "P"),
    "seed": ("mission.seed", int, "S"),
    "slots": ("mission.slots", int, "T"),
    "uavs": ("swarm.uavs", int, "N"),
    "clusters": ("deployment.clusters", int, "K"),
    "sites": ("deployment.sites", str, "FILE"),
}


def add_scenario(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "scenario",
        nargs="?",
        default="nominal",
        metavar="SCENARIO",
        help=f"a YAML file, or one of {', '.join(BUILT_IN)} (default: nominal)",
    )
    add_overrides(parser)


def add_overrides(parser: argparse.ArgumentParser) -> None:
    for flag, (key, kind, metavar) in _SHORTCUTS.items():
        parser.add_argument(f"--{flag}", type=kind, metavar=metavar, help=f"sets {key}")
    parser.add_argument(
        "--set",
        nargs="+",
        action="extend",
        default=[],
        metavar="KEY=VALUE",
        help="set any scenario key, such as planner.mu=0",
    )


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The scenario keys that the command line sets."""
    given = {key: getattr(args, flag) for flag, (key, *_) in _SHORTCUTS.items()}
    return parse_assignments(args.set) | {k: v for k, v in given.items() if v is not None}
