"""The options with which several verbs choose a scenario and change it."""

from __future__ import annotations

import argparse
import logging
import math
from collections.abc import Callable
from typing import Any

from tcu_ros.errors import InputError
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
    add_file_options(parser)


def add_file_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("reading a site file or a log").add_argument
    purpose = "what a column holds, such as name=probe, time=3 or ignore=gateway; may be repeated"
    add("--column", action="append", default=[], type=_text, metavar="ROLE=HEADING", help=purpose)
    add("--quantity", type=_text, metavar="NAME", help="the one to take from a log of several")
    add("--skip-bad", action="store_true", help="leave out what cannot be read, and name it")
    add("--decimal-mark", choices=(".", ","), metavar="MARK", help="how to read 1.234 and 1,234")


def _text(argument: str) -> str:
    """In an ASCII locale, an accent arrives as the escaped bytes of its UTF-8."""
    return argument.encode(errors="surrogateescape").decode(errors="replace")


def file_overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The keys of `files` that the command line sets."""
    given = {"files.quantity": args.quantity, "files.skip_bad": args.skip_bad}
    given["files.decimal_mark"] = args.decimal_mark
    for text in args.column:
        role, _, heading = text.partition("=")
        if not role.strip() or not heading.strip():
            raise InputError(f"--column {text}: write ROLE=HEADING, such as name=probe")
        given.setdefault(f"files.columns.{role.strip().lower()}", []).append(heading.strip())
    return {key: value for key, value in given.items() if value}


def overrides(args: argparse.Namespace) -> dict[str, Any]:
    """The scenario keys that the command line sets."""
    given = {key: getattr(args, flag) for flag, (key, *_) in _SHORTCUTS.items()}
    given = {key: value for key, value in given.items() if value is not None}
    return parse_assignments(args.set) | file_overrides(args) | given


def _add_workers(parser: argparse.ArgumentParser) -> None:
    where = parser.add_mutually_exclusive_group().add_argument
    where("--cluster", metavar="ADDRESS", help="a running Dask scheduler, as tcp://HOST:PORT")
    where("--workers", type=_whole(0), metavar="N", help="default: one a core; 0: this process")


def _warn_once() -> None:
    """A scenario's files are read for every case, and would repeat their warnings each time."""
    said: set[str] = set()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    for handler in logging.getLogger().handlers:
        if type(handler) is logging.StreamHandler:
            handler.addFilter(is_new)


def _whole(least: int) -> Callable[[str], int]:
    def parse(text: str) -> int:
        if not text.isdecimal() or not least <= int(text) < 2**32:
            raise argparse.ArgumentTypeError(f"must be a whole number from {least}, not {text!r}")
        return int(text)

    return parse


def _positive(text: str) -> float:
    try:
        if 0 < float(text) < math.inf:
            return float(text)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be a number above 0, not {text!r}")
