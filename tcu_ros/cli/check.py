"""`tcu check`: validate a scenario without flying it."""

from __future__ import annotations

import argparse
import sys

import numpy as np

from tcu_ros.access._gateways import IN_RANGE, LOW_MAST_M, left_to_gateways, weakest_at_the_fc
from tcu_ros.checks import _sleepers
from tcu_ros.checks import dock as dock_checks
from tcu_ros.checks._operations import is_the_papers_sky, next_hours, too_high
from tcu_ros.checks.estimates import hover_endurance_s
from tcu_ros.checks.preflight import preflight
from tcu_ros.cli import options
from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    parser.add_argument("--strict", action="store_true", help="treat warnings as errors")
    parser.add_argument(
        "--vehicles", action="store_true", help="fail unless every autopilot is heard and checked"
    )
    purpose = "how long to listen to readings.inputs (default: 3)"
    parser.add_argument("--listen", type=float, default=3.0, metavar="SECONDS", help=purpose)


def run(args: argparse.Namespace) -> int:
    mission = Mission.from_scenario(load_scenario(args.scenario, options.overrides(args)))
    errors, warnings = [], 0
    findings, vehicles = preflight(mission), dict[str, str]()
    if mission.scenario.swarm.autopilots and all(each.level != "error" for each in findings):
        from tcu_ros.cli.check_vehicles import check_vehicles

        heard, vehicles = check_vehicles(mission, required=args.vehicles)
        findings += heard
    if mission.scenario.readings.is_used:
        from tcu_ros.cli._check_readings import check_readings

        if not 0 < args.listen <= 86_400:
            raise InputError(f"--listen {args.listen:g}: give a number of seconds, up to a day")
        heard, inputs = check_readings(mission, args.listen)
        findings, vehicles = findings + heard, vehicles | inputs
    for finding in findings:
        line = f"{args.scenario}: {finding.key}: {finding.message}"
        if finding.level == "error" or args.strict:
            errors.append(line)
        else:
            warnings += 1
            print(f"tcu: warning: {line}", file=sys.stderr)
    doubts = mission.landscape.doubts if mission.landscape else ()  # They were shown as it loaded.
    errors += doubts * args.strict
    warnings += len(doubts)
    if errors:
        raise InputError(*errors)
    if mission.uavs and is_the_papers_sky(mission.scenario):  # No fault of the paper's model.
        note = f"swarm.max_altitude_m: {too_high(mission.scenario)}"
        print(f"tcu: note: {args.scenario}: {note}", file=sys.stderr)
    verdict = f"ready to fly, with {_count(warnings, 'warning')}" if warnings else "ready to fly"
    print(f"{args.scenario}: {verdict}", *_outline(mission, vehicles), sep="\n")
    return 0


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}" + ("" if number == 1 else "s")


def _outline(mission: Mission, vehicles: dict[str, str]) -> list[str]:
    """What was understood, so that a misread file shows."""
    clusters, has_end = mission.clusters, mission.scenario.mission.slots is not None
    duration = f"{mission.slots * mission.slot_s:,g} s" if has_end else "no end"
    east_m, north_m = np.ptp(clusters.positions[:, :2], axis=0)
    hover_s = hover_endurance_s(mission) if mission.uavs else 0.0
    rows = {
        "sensors": f"{len(clusters)} over {east_m:,.0f} m by {north_m:,.0f} m: "
        + listed(clusters.names, most=3),
        "sources": "simulated" if mission.replay is None else "replayed from the log",
        "swarm": f"{_count(mission.uavs, 'UAV')}, planned by {mission.scenario.planner.name}",
        "duration": f"{duration}; the battery gives {hover_s:,.0f} s of hover",
        "MSE": f"no planner's long-run error is below {mission.mse_lower_bound:.4g}",
    }
    if mission.scenario.readings.inputs:
        rows["sources"] = "real"
    if mission.scenario.gateways or mission.scenario.readings.inputs:
        del rows["MSE"]
    rows |= _of_gateways(mission)
    if not mission.uavs:
        rows["swarm"], rows["duration"] = "none", duration
    if terrain := mission.terrain:
        low_m, high_m = (terrain.base_m + f(terrain.heights_m) for f in (np.min, np.max))
        rows["terrain"] = f"{low_m:,.0f} to {high_m:,.0f} m, and {terrain.base_m:,.0f} m at the FC"
    if mission.landscape and mission.scenario.safety.no_fly:
        rows["zones"] = mission.landscape.outline or "none inside the geofence"
    if mission.sensors_sleep:
        rows["clocks"] = _sleepers.outline(mission)
    if mission.scenario.dock.pads:
        rows["dock"] = dock_checks.outline(mission)
    if mission.scenario.operations.hours:
        rows["hours"] = next_hours(mission)
    return [f"  {key:<10}{value}" for key, value in (rows | vehicles).items()]


def _of_gateways(mission: Mission) -> dict[str, str]:
    rows = {}
    if gateways := len(mission.scenario.gateways):
        well = int(left_to_gateways(mission).sum())
        rows["gateways"] = f"{gateways}, with {well} of the sensors well in range"
    if mission.uavs and (weakest := weakest_at_the_fc(mission)) >= IN_RANGE:
        rows["advice"] = (
            f"by the radio's model, a gateway on a {LOW_MAST_M:g} m mast at the FC would hear "
            f"{int(100 * weakest)}% or more of each sensor's frames with no UAV; try `tcu advise`"
        )
    return rows
