"""`tcu advise`: say what to buy for a site and a target."""

from __future__ import annotations

import argparse
import json
import signal
import sys
from collections.abc import Iterable
from pathlib import Path

from tqdm import tqdm

from tcu_ros.advice import _report
from tcu_ros.advice._advise import advise
from tcu_ros.advice._folder import Folder
from tcu_ros.advice._option import Brief
from tcu_ros.advice._prices import EXAMPLES, read_prices
from tcu_ros.cli import options
from tcu_ros.errors import InputError
from tcu_ros.scenario.keys import tidy_key
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.studies.pool import Pool

_HIGHEST_MAST_M, _MOST_UAVS = 1000, 100
_CHOSEN = {"swarm.uavs": "--max-uavs limits it", "planner.name": "every option flies patrol"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    positive, whole = options._positive, options._whole(0)
    add("--target-rms", type=positive, metavar="X", help="the most RMS error on any day")
    add("--target-age-s", type=positive, metavar="S", help="the most mean age on any day")
    add = parser.add_argument
    add("--log", metavar="FILE", help="sets sources.replay")
    add("--prices", metavar="FILE.yaml", help="your own, in place of the examples")
    add("--mast-m", type=positive, default=Brief.mast_m, metavar="M", help="(default: 6)")
    add("--max-gateways", type=whole, default=Brief.max_gateways, metavar="N", help="new ones")
    add("--max-uavs", type=whole, default=Brief.max_uavs, metavar="N", help="(default: 6)")
    add("--out", type=Path, default=Path("advice"), metavar="DIR", help="(default: advice)")
    add("--force", action="store_true", help="replace files there that were changed")
    add("--json", action="store_true", help="print one object")
    options._add_workers(parser)


def run(args: argparse.Namespace) -> int:
    options._warn_once()
    brief, keys = _brief(args), options.overrides(args)
    for key in _CHOSEN.keys() & map(tidy_key, keys):
        raise InputError(f"{key}: the advice chooses this; {_CHOSEN[key]}")
    scenario = load_scenario(
        args.scenario, keys | ({"sources.replay": args.log} if args.log else {})
    )
    folder = Folder(args.out, args.force)
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with Pool(args.cluster, args.workers) as pool:
        advice = advise(scenario, brief, pool, _progress)
    print(json.dumps(_report.as_json(advice), indent=2) if args.json else _report.as_text(advice))
    print("wrote", " and ".join(map(str, folder.write(advice))), file=sys.stderr)
    return 0


def _brief(args: argparse.Namespace) -> Brief:
    limits = {"mast_m": _HIGHEST_MAST_M, "max_gateways": Brief.max_gateways, "max_uavs": _MOST_UAVS}
    for name, most in limits.items():
        if getattr(args, name) > most:
            raise InputError(f"--{name.replace('_', '-')}: must be {most} or less")
    return Brief(
        "rms" if args.target_rms else "age_s",
        args.target_rms or args.target_age_s,
        read_prices(args.prices) if args.prices else EXAMPLES,
        **{name: getattr(args, name) for name in limits},
    )


def _progress(steps: Iterable, what: str, total: int) -> Iterable:
    """A bar on a terminal, and otherwise one line."""
    if not sys.stderr.isatty():
        print(f"{what}: {total:,} steps", file=sys.stderr)
    return tqdm(steps, what, total, leave=False, disable=None)
