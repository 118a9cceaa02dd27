"""`tcu run`: fly a mission in one process, with no ROS."""

from __future__ import annotations

import argparse
import json
import logging
import signal
from collections.abc import Callable
from contextlib import ExitStack, closing
from pathlib import Path

from tcu_ros.api import load_mission
from tcu_ros.cli import options
from tcu_ros.ground.ending import Ending
from tcu_ros.report.problems import _was_unsafe
from tcu_ros.report.terminal import Progress, format_summary
from tcu_ros.sim.flight import Flight, SlotRecord

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--record", type=Path, metavar="FILE.mcap", help="record it as a ROS 2 bag")
    parser.add_argument("--force", action="store_true", help="let --record replace a file")
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.scenario, settings=options.overrides(args))
    if mission.scenario.swarm.autopilots:
        _log.warning("`tcu run` emulates every UAV; `tcu launch` flies the autopilots")
    if mission.scenario.readings.is_used:
        _log.warning("`tcu run` emulates every sensor and stores nothing; use `tcu launch`")
    flight = Flight(mission)
    for warning in flight.scheduler.warnings():
        _log.warning("warning: %s", warning)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with ExitStack() as stack:
        save = _recorder(args, flight, stack)
        stack.callback(_print, flight, args.json)
        progress = stack.enter_context(closing(Progress(mission)))
        try:
            for record in flight:
                save(record)
                progress.show(record.status, record.schedule)
        except KeyboardInterrupt:
            flight.cut_short(Ending.INTERRUPTED)
            raise
        except Exception as error:
            flight.cut_short(Ending.FAILED, str(error))
            raise
    return int(_was_unsafe(flight.summary()))


def _recorder(
    args: argparse.Namespace, flight: Flight, stack: ExitStack
) -> Callable[[SlotRecord], None]:
    if args.record is None:
        return lambda _: None
    from tcu_ros.report.recording.flight_recorder import FlightRecorder
    from tcu_ros.report.target import check_target

    check_target(args.record, args.force, "--force")
    return stack.enter_context(closing(FlightRecorder(args.record, flight, args.force))).add


def _print(flight: Flight, as_json: bool) -> None:
    summary = flight.summary()
    print(json.dumps(summary, indent=2) if as_json else format_summary(summary))
