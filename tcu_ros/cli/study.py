"""`tcu study`: fly many missions, and write tables and figures."""

from __future__ import annotations

import argparse
import signal
import sys
from pathlib import Path

from tcu_ros.cli import options
from tcu_ros.cli.options import _positive, _warn_once, _whole
from tcu_ros.errors import InputError, MissionError
from tcu_ros.scenario.keys import tidy_key
from tcu_ros.studies.catalogue import STUDIES, studies_named
from tcu_ros.studies.experiments.docked_fleet import fleet_study
from tcu_ros.studies.experiments.fleet import MOST_UAVS, Fleet, Sizing
from tcu_ros.studies.pool import Pool
from tcu_ros.studies.runner import run_studies
from tcu_ros.studies.study import Request, Study

_TARGETS = {  # Flag: its metric, and its help.
    "target_mse": ("mse", "the most MSE that will do"),
    "target_aoi": ("mean_aoi", "the most mean age, in slots"),
    "target_peak_aoi": ("peak_aoi", "the most peak age, in slots"),
    "target_endurance": ("endurance_s", "the least time before a UAV must go home, in seconds"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("name", metavar="NAME", help=f"{', '.join(STUDIES)}, all, or a sweep's YAML file")
    add("--seeds", type=_whole(1), metavar="N", help="seeds a case (default: the study's own)")
    add("--out", type=Path, default=Path("results"), metavar="DIR", help="(default: results)")
    add("--planners", nargs="+", default=[], metavar="P", help="in place of the study's own")
    options._add_workers(parser)
    options.add_overrides(parser)
    add = parser.add_argument_group("for fleet").add_argument
    add("scenario", nargs="?", metavar="SCENARIO", help="a YAML file or a name (default: nominal)")
    add("--min-uavs", type=_whole(1), metavar="N", help="the smallest fleet to try (default: 1)")
    add("--max-uavs", type=_whole(1), metavar="N", help=f"the largest (default: {MOST_UAVS} sizes)")
    for flag, (_, purpose) in _TARGETS.items():
        add(f"--{flag.replace('_', '-')}", type=_positive, metavar="X", help=purpose)


def run(args: argparse.Namespace) -> int:
    _warn_once()
    studies, failures = _studies(args), 0
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        with Pool(args.cluster, args.workers) as pool:
            for report in run_studies(studies, args.out, pool):
                print(report.text, flush=True)
                print(f"The tables and figures are in {report.folder}", file=sys.stderr)
                failures += report.failures
    except KeyboardInterrupt:
        print("tcu: stopped; the same command resumes from here", file=sys.stderr)
        raise
    if failures:
        raise MissionError(f"{failures} of the missions failed; the same command tries them again")
    return 0


def _studies(args: argparse.Namespace) -> list[Study]:
    settings = {tidy_key(key): value for key, value in options.overrides(args).items()}
    first_seed, planner = settings.pop("mission.seed", 0), settings.pop("planner.name", None)
    if type(first_seed) is not int:
        raise InputError(f"mission.seed: must be a whole number, not {first_seed!r}")
    planners = (*([str(planner)] if planner else []), *args.planners)
    request = Request(args.seeds, first_seed, planners, settings)
    if args.name == Fleet.name:
        return [fleet_study(request, _sizing(args))]
    if args.scenario:
        raise InputError(f"{args.scenario}: only fleet takes a scenario; a sweep's file names one")
    for flag in ("min_uavs", "max_uavs", *_TARGETS):
        if getattr(args, flag):
            raise InputError(f"--{flag.replace('_', '-')}: only `tcu study fleet` takes this")
    return studies_named(args.name, request)


def _sizing(args: argparse.Namespace) -> Sizing:
    least = args.min_uavs or 1
    if args.max_uavs and args.max_uavs < least:
        raise InputError(f"--max-uavs {args.max_uavs}: must not be below --min-uavs {least}")
    targets = {metric: x for flag, (metric, _) in _TARGETS.items() if (x := getattr(args, flag))}
    return Sizing(args.scenario or "nominal", least, args.max_uavs, targets)
