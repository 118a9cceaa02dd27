"""`tcu export`: write one UAV's route for a ground station, to be flown with no ROS."""

from __future__ import annotations

import argparse
import logging
from collections.abc import Iterator
from pathlib import Path

from tcu_ros.cli import options
from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.messages import Schedule
from tcu_ros.report.export.kml import as_kml
from tcu_ros.report.export.mavlink import as_plan, as_waypoints
from tcu_ros.report.export.places import datum_of
from tcu_ros.report.export.route import Route, route
from tcu_ros.report.recording.playback import Playback
from tcu_ros.report.target import check_target, replacing
from tcu_ros.scenario._operations import with_an_end
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission, tracking_margin_m
from tcu_ros.sim.flight import Flight

WRITERS = {".plan": as_plan, ".waypoints": as_waypoints, ".kml": as_kml}
_LEAST_MARGIN_M = 5.0  # An autopilot rounds its corners, and its GNSS wanders.
_MANY_WAYPOINTS = 500
_MOST_OF_THE_BATTERY = 0.85
_log = logging.getLogger(__name__)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("source", metavar="SCENARIO", help="a scenario to fly, or a recording (FILE.mcap)")
    add(
        "--out",
        type=Path,
        nargs="+",
        action="extend",
        required=True,
        metavar="FILE",
        help=f"its ending gives the format: {', '.join(WRITERS)}",
    )
    add("--uav", type=int, default=0, metavar="INDEX", help="whose route (default: 0)")
    add("--force", action="store_true", help="replace files that exist")
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    for target in args.out:
        if target.suffix.lower() not in WRITERS:
            raise InputError(f"{target}: its name must end in one of {', '.join(WRITERS)}")
        check_target(target, args.force, "--force")
    is_recording = args.source.lower().endswith(".mcap")
    mission, schedules = _recorded(args) if is_recording else _flown(args)
    datum_of(mission)
    if not mission.uavs:
        raise InputError("swarm.uavs: this mission has no UAV, and so no route; add --uavs 1")
    if not 0 <= args.uav < mission.uavs:
        raise InputError(f"--uav {args.uav}: the UAVs count from 0 to {mission.uavs - 1}")
    for target in args.out:
        if (zones := mission.scenario.safety.no_fly) and target.resolve() == Path(zones).resolve():
            raise InputError(f"{target}: the no-fly zones are in that file; choose another name")
    found = route(mission, args.uav, schedules)
    for target in args.out:
        with replacing(target) as file:
            file.write(WRITERS[target.suffix.lower()](found))
    for warning in _warnings(found):
        _log.warning("warning: %s", warning)
    print(
        f"uav{found.uav}: {len(found.waypoints)} waypoints, {found.length_m / 1e3:.2f} km, about "
        f"{found.duration_s / 60:.1f} min and {_battery_share(found):.0%} of the battery if it "
        f"reaches {found.speed_mps:.3g} m/s; it serves {len(found.served)} of "
        f"{len(mission.clusters)} clusters. Take off {found.pad[0]:.0f} m east and "
        f"{found.pad[1]:.0f} m north of the FC."
    )
    print(*args.out, sep="\n")
    return 0


def _recorded(args: argparse.Namespace) -> tuple[Mission, Iterator[Schedule]]:
    if options.overrides(args):
        raise InputError(f"{args.source}: a recording cannot be changed; export its scenario")
    playback = Playback(args.source)
    return playback.mission, (slot.schedule for slot in playback)


def _flown(args: argparse.Namespace) -> tuple[Mission, Iterator[Schedule]]:
    scenario = with_an_end(load_scenario(args.source, options.overrides(args)), "a route")
    if scenario.safety.tracking_margin_m is None:
        margin_m = max(tracking_margin_m(scenario), _LEAST_MARGIN_M)
        scenario = load_scenario(scenario, {"safety.tracking_margin_m": margin_m})
    mission = Mission.from_scenario(scenario)

    def schedules() -> Iterator[Schedule]:
        yield from (record.schedule for record in Flight(mission))

    return mission, schedules()


def _battery_share(found: Route) -> float:
    return found.energy_j / found.mission.scenario.swarm.battery_j


def _warnings(found: Route) -> Iterator[str]:
    mission, served = found.mission, set(found.served)
    if missed := [name for k, name in enumerate(mission.clusters.names) if k not in served]:
        mend = "--uavs 1 --planner patrol, and enough --slots, plan one UAV's visit to them all"
        yield f"this route does not serve {listed(missed)}; {mend}"
    if _battery_share(found) > _MOST_OF_THE_BATTERY:
        yield f"it takes {_battery_share(found):.0%} of the battery in still air; lower --slots"
    if mission.uavs > 1:
        yield "only the scheduler keeps UAVs apart, so fly one exported route at a time"
    if found.clearance_m < _LEAST_MARGIN_M - 1:
        yield (
            f"it passes {found.clearance_m:.1f} m from a no-fly zone; plan it with "
            f"safety.tracking_margin_m of {_LEAST_MARGIN_M:g} or more"
        )
    if mission.landscape is not None:
        yield "an autopilot's own return to launch is straight, whatever zone or hill is in the way"
    if len(found.waypoints) > _MANY_WAYPOINTS:
        yield f"some autopilots hold no more than {_MANY_WAYPOINTS} waypoints; lower --slots"
