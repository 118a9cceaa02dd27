"""`tcu run`: fly a mission in one process, with no ROS."""

from __future__ import annotations

import argparse
import json
import logging
import signal
from contextlib import closing

from tcu_ros.api import load_mission
from tcu_ros.cli import options
from tcu_ros.sim.flight import Flight
from tcu_ros.sim.terminal import Progress, format_summary

_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--json", action="store_true", help="print the summary as JSON")


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.scenario, settings=options.overrides(args))
    if mission.scenario.swarm.autopilots:
        _log.warning("`tcu run` emulates every UAV; `tcu launch` flies the autopilots")
    flight = Flight(mission)
    if advice := flight.scheduler.advice():
        _log.warning("%s", advice)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with closing(Progress(mission)) as progress:
            for record in flight:
                progress.show(record.status, record.schedule)
    except KeyboardInterrupt:
        _print(flight, args.json)
        raise
    _print(flight, args.json)
    return 0


def _print(flight: Flight, as_json: bool) -> None:
    summary = flight.summary()
    print(json.dumps(summary, indent=2) if as_json else format_summary(summary))
