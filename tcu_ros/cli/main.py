"""Dispatch to a verb, and turn errors and Ctrl-C into exit codes."""

from __future__ import annotations

import argparse
import codecs
import importlib
import io
import logging
import os
import sys
from collections.abc import Sequence

from tcu_ros import __version__
from tcu_ros.errors import InputError, MissionError

VERBS = {
    "launch": "fly a mission on the ROS 2 graph, one process a node",
    "run": "fly a mission in one process, with no ROS",
    "advise": "say what to buy for a site and a target: gateways, a drone or a docked fleet",
    "study": "fly many missions, and write tables and figures",
    "report": "turn recordings into one HTML page",
    "export": "write a UAV's route as a .plan, .waypoints or KML file",
    "check": "validate a scenario without flying it",
    "fit": "fit a model to each sensor of a log, and test it",
    "readings": "show or export the readings in a store",
    "stand-in": "run a stand-in MAVLink vehicle to rehearse with",
}
FAILED, BAD_INPUT, INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    """Run one verb and return its exit code."""
    # The matrices are small: more BLAS threads only take time from the other nodes.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    logging.basicConfig(format="tcu: %(message)s", level=logging.WARNING)
    logging.getLogger("tcu_ros.files").setLevel(logging.INFO)  # How a file was read.
    arguments = list(sys.argv[1:] if argv is None else argv)
    _write_any_text()
    try:
        args = _parser(arguments[:1]).parse_args(arguments)
        return int(args.run(args))
    except InputError as error:
        _complain(*error.problems)
        return BAD_INPUT
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return FAILED
    except (MissionError, OSError) as error:
        _complain(str(error))
        return FAILED
    except ImportError as error:
        if not error.name or error.name.partition(".")[0] == "tcu_ros":
            raise
        _complain(
            f"{sys.executable} lacks {error.name}, or has too old a one ({error}); activate the"
            " environment into which requirements.txt is installed"
        )
        return FAILED
    except KeyboardInterrupt:
        return INTERRUPTED


def _write_any_text() -> None:
    """Names and symbols must print in any locale. An ASCII one is an unset one, so use UTF-8."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_ascii = codecs.lookup(stream.encoding).name == "ascii"
            stream.reconfigure(encoding="utf-8" if is_ascii else None, errors="backslashreplace")


def _parser(chosen: list[str]) -> argparse.ArgumentParser:
    """The parser, with only the chosen verb imported: some verbs are slow to load."""
    parser = argparse.ArgumentParser(prog="tcu", description="Mission control for a UAV swarm.")
    parser.add_argument("--version", action="version", version=f"tcu_ros {__version__}")
    verbs = parser.add_subparsers(metavar="VERB", required=True)
    for name, purpose in VERBS.items():
        verb = verbs.add_parser(name, help=purpose, description=purpose)
        if name in chosen:
            module = importlib.import_module(f"tcu_ros.cli.{name.replace('-', '_')}")
            module.add_arguments(verb)
            verb.set_defaults(run=module.run)
    return parser


def _complain(*problems: str) -> None:
    for problem in problems:
        print(f"tcu: error: {problem}", file=sys.stderr)
