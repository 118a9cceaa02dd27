"""`tcu export`: write one UAV's route for a ground station, to be flown with no ROS."""

from __future__ import annotations

import argparse
import logging
import math
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path

from tcu_ros.cli import options
from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.fusion._clocks import known_clocks
from tcu_ros.messages import Schedule
from tcu_ros.report.export import _wpml
from tcu_ros.report.export._fences import MOST_ITEMS, require_clear
from tcu_ros.report.export._sorties import Sorties, polling_sorties
from tcu_ros.report.export._timed_sorties import HOW_TO_TIME, timed_sorties
from tcu_ros.report.export.kml import as_kml
from tcu_ros.report.export.mavlink import _FENCE_PARAMETERS, as_plan, as_waypoints
from tcu_ros.report.export.places import datum_of
from tcu_ros.report.export.route import Route, route
from tcu_ros.report.recording.playback import Playback
from tcu_ros.report.target import check_target, replacing
from tcu_ros.scenario._operations import given_start_s, with_an_end, zone_of
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission, tracking_margin_m
from tcu_ros.sim.flight import Flight

WRITERS = {".plan": as_plan, ".waypoints": as_waypoints, ".kml": as_kml}
_ENDINGS = (*WRITERS, ".kmz")
_LEAST_MARGIN_M = 5.0  # An autopilot rounds its corners, and its GNSS wanders.
_MANY_WAYPOINTS = 500
_MOST_OF_THE_BATTERY = 0.85
_PX4_TOP_SPEED_MPS = 12.0  # As it ships.
_LEAD_S = 600.0  # From the export to the first take-off, by default.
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
        help=f"its ending gives the format: {', '.join(_ENDINGS)} (DJI)",
    )
    add("--uav", type=int, default=0, metavar="INDEX", help="whose route (default: 0)")
    add("--force", action="store_true", help="replace files that exist")
    add("--as-flown", action="store_true", help="keep the flown track, whatever it leaves out")
    add(
        "--after",
        metavar="TIME",
        help="for sensors that sleep: the earliest take-off, such as 2027-06-01T09:00+02:00 "
        "(default: mission.start, or else in ten minutes)",
    )
    add(
        "--fence-items",
        type=int,
        default=MOST_ITEMS,
        metavar="N",
        help=f"the corners and circles that the autopilot stores (default: {MOST_ITEMS})",
    )
    options.add_overrides(parser)


def run(args: argparse.Namespace) -> int:
    for target in args.out:
        if target.suffix.lower() not in _ENDINGS:
            raise InputError(f"{target}: its name must end in one of {', '.join(_ENDINGS)}")
        check_target(target, args.force, "--force")
    endings, after = {target.suffix.lower() for target in args.out}, _parsed_time(args.after)
    limit_mps = _wpml.TOP_SPEED_MPS if ".kmz" in endings else math.inf
    is_recording = args.source.lower().endswith(".mcap")
    mission, schedules = _recorded(args) if is_recording else _flown(args, limit_mps)
    datum_of(mission)
    if not mission.uavs:
        raise InputError("swarm.uavs: this mission has no UAV, and so no route; add --uavs 1")
    if not 0 <= args.uav < mission.uavs:
        raise InputError(f"--uav {args.uav}: the UAVs count from 0 to {mission.uavs - 1}")
    if ".kmz" in endings:
        _wpml.aircraft_of(mission)
    speed_mps = min(mission.scenario.swarm.max_speed_mps, limit_mps)
    if mission.sensors_sleep and not args.as_flown:
        sorties = _timed(mission, args.uav, speed_mps, after)
    else:
        flown = replace(route(mission, args.uav, schedules), _speed_limit_mps=limit_mps)
        sorties = _as_flown(flown) if is_recording or args.as_flown else _whole_field(flown)
    left_out = [f"{_named(mission, which)}: {cause}" for cause, which in sorties.left_out.items()]
    if not sorties.routes:
        raise InputError(*(f"no route can serve {each}" for each in left_out))
    files = _files(args, sorties.routes)
    for target, content in files.items():
        with replacing(target) as file:
            file.buffer.write(content)
    warnings = [f"the export does not serve {each}" for each in left_out]
    warnings += _format_warnings(sorties.routes[0], endings)
    warnings += [each for found in sorties.routes for each in _warnings(found, len(sorties.routes))]
    stale = (_numbered(target, len(sorties.routes) + 1) for target in args.out)
    warnings += [f"{path} is not part of this export" for path in stale if path.exists()]
    for warning in dict.fromkeys(warnings):
        _log.warning("warning: %s", warning)
    print(*_summary(sorties.routes), *_parameters(speed_mps, endings), *files, sep="\n")
    return 0


def _parsed_time(given: str | None) -> datetime | None:
    if given is None:
        return None
    try:
        if 1971 <= (when := datetime.fromisoformat(given)).year <= 2200:
            return when
    except ValueError:
        pass
    raise InputError(f"--after {given}: give a date and time, such as 2027-06-01T09:00+02:00")


def _recorded(args: argparse.Namespace) -> tuple[Mission, Iterator[Schedule]]:
    if options.overrides(args):
        raise InputError(f"{args.source}: a recording cannot be changed; export its scenario")
    playback = Playback(args.source)
    return playback.mission, (slot.schedule for slot in playback)


def _flown(args: argparse.Namespace, limit_mps: float) -> tuple[Mission, Iterator[Schedule]]:
    scenario = with_an_end(load_scenario(args.source, options.overrides(args)), "a route")
    if scenario.swarm.max_speed_mps > limit_mps:
        scenario = load_scenario(scenario, {"swarm.max_speed_mps": limit_mps})
    if scenario.safety.tracking_margin_m is None:
        margin_m = max(tracking_margin_m(scenario), _LEAST_MARGIN_M)
        scenario = load_scenario(scenario, {"safety.tracking_margin_m": margin_m})
    mission = Mission.from_scenario(scenario)

    def schedules() -> Iterator[Schedule]:
        yield from (record.schedule for record in Flight(mission))

    return mission, schedules()


def _as_flown(flown: Route) -> Sorties:
    missed = sorted(set(range(len(flown.mission.clusters))) - set(flown.served))
    mend = (
        "export the scenario with `--uavs 1`, and not --as-flown, for sorties that visit them all"
    )
    return Sorties([flown], {mend: missed} if missed else {})


def _whole_field(flown: Route) -> Sorties:
    """A lone UAV's flight, unless sorties that are planned for the purpose do better."""
    mission, fits = flown.mission, _battery_share(flown) <= _MOST_OF_THE_BATTERY
    if mission.uavs > 1 or (fits and len(flown.served) == len(mission.clusters)):
        return _as_flown(flown)
    planned = polling_sorties(mission, flown.uav, flown.speed_mps)
    served = {k for each in planned.routes for k in each.served}
    if (fits or not served) and served <= set(flown.served):
        unserved = {c: sorted(set(ks) - set(flown.served)) for c, ks in planned.left_out.items()}
        return Sorties([flown], {cause: which for cause, which in unserved.items() if which})
    return planned


def _timed(mission: Mission, uav: int, speed_mps: float, after: datetime | None) -> Sorties:
    scenario, store = mission.scenario, mission.scenario.readings.store
    ready_s = given_start_s(scenario) or time.time() + _LEAD_S
    if after is not None:
        ready_s = after.replace(tzinfo=after.tzinfo or zone_of(scenario)).timestamp()
    clocks = known_clocks(mission, Path(store) if store else None)
    sorties, unknown = timed_sorties(mission, uav, speed_mps, clocks, ready_s)
    if unknown:
        _log.warning(
            "warning: it waits a whole period by %s, as no recent sending says when they next "
            "send; for shorter waits, %s",
            *(_named(mission, unknown), HOW_TO_TIME),
        )
    return sorties


def _numbered(target: Path, number: int) -> Path:
    return target if number == 1 else target.with_stem(f"{target.stem}-{number}")


def _files(args: argparse.Namespace, routes: Sequence[Route]) -> dict[Path, bytes]:
    """Every refusal comes before the first of them is written."""
    files, zones = {}, routes[0].mission.scenario.safety.no_fly
    for number, found in enumerate(routes, 1):
        for target in (_numbered(each, number) for each in dict.fromkeys(args.out)):
            check_target(target, args.force, "--force")
            if zones and target.resolve() == Path(zones).resolve():
                raise InputError(
                    f"{target}: the no-fly zones are in that file; choose another name"
                )
            if target in files:
                raise InputError(f"{target}: two sorties would have this name; choose another")
            files[target] = _content(found, target.suffix.lower(), args.fence_items)
    return files


def _content(found: Route, ending: str, fence_items: int) -> bytes:
    if ending != ".kml":  # That one is only to look at.
        require_clear(found)
    if ending == ".kmz":
        return _wpml.as_kmz(found)
    text = as_plan(found, fence_items) if ending == ".plan" else WRITERS[ending](found)
    return text.encode(errors="replace")


def _named(mission: Mission, clusters: Sequence[int]) -> str:
    return listed([mission.clusters.names[k] for k in clusters])


def _battery_share(found: Route) -> float:
    return found.energy_j / found.mission.scenario.swarm.battery_j


def _summary(routes: Sequence[Route]) -> Iterator[str]:
    def figures(found: Route) -> str:
        return (
            f"{len(found.waypoints)} waypoints, {found.length_m / 1e3:.2f} km, about "
            f"{found.duration_s / 60:.1f} min and {_battery_share(found):.0%} of the battery"
        )

    first, served = routes[0], sum(len(each.served) for each in routes)
    yield (
        f"uav{first.uav}: {figures(first) if len(routes) == 1 else f'{len(routes)} sorties'} if it "
        f"reaches {first.speed_mps:.3g} m/s; it serves {served} of {len(first.mission.clusters)} "
        f"sensors. Take off {first.pad[0]:.0f} m east and {first.pad[1]:.0f} m north of the FC."
    )
    for number, found in enumerate(routes, 1):
        if len(routes) > 1:
            yield f"Sortie {number}: {figures(found)}, for {_named(found.mission, found.served)}."
        if found._timetable:
            yield "  " * (len(routes) > 1) + found._timetable.in_words()


def _parameters(speed_mps: float, endings: set[str]) -> Iterator[str]:
    if ".plan" in endings:
        yield "Upload the fence with the route, and set these parameters to turn it on."
        for firmware, parameters in _FENCE_PARAMETERS.items():
            yield f"  {firmware}: " + " ".join(f"{k}={v}" for k, v in parameters.items())
    if endings & {".plan", ".waypoints"} and speed_mps > _PX4_TOP_SPEED_MPS:
        yield f"PX4 flies at this speed only with MPC_XY_VEL_MAX={speed_mps:g}."


def _format_warnings(found: Route, endings: set[str]) -> Iterator[str]:
    if ".kmz" in endings:
        yield "no DJI aircraft has flown a route of ours; look it over in DJI Pilot 2 first"
        if found.mission.scenario.swarm.aircraft == "mavic3":
            yield "the .kmz is for the Mavic 3 Enterprise; DJI lists no WPML for the consumer one"
    if found.mission.zones and (bare := sorted(endings & {".kmz", ".waypoints"})):
        yield f"a {' or '.join(bare)} file holds no fence, so only the route keeps out of the zones"


def _warnings(found: Route, sorties: int) -> Iterator[str]:
    mission = found.mission
    if _battery_share(found) > _MOST_OF_THE_BATTERY:
        yield f"it takes {_battery_share(found):.0%} of the battery in still air; lower --slots"
    if found._timetable and (valid_s := found._timetable.valid_s) and valid_s[1] < time.time():
        yield "a take-off time has already passed; give a later one with --after"
    if mission.uavs > 1 or sorties > 1:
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
