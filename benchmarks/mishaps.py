"""Look for mishaps in random missions: python benchmarks/mishaps.py [--first-seed S] [--seeds N]

Each seed draws a mission from random_missions.py. One that `tcu check` passes is flown, and judged
by the true positions. It prints the settings of each that went wrong, and then exits with 1.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import logging
import sys
import tempfile
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

from random_missions import drawn, sleepers
from random_orders import RandomOperator, calendar
from truth import Truth

from tcu_ros.api import Flight, InputError, load_mission
from tcu_ros.checks.preflight import preflight

ROUNDING_M = 1e-6


class Result(NamedTuple):
    refused_key: str = ""
    mishaps: tuple[str, ...] = ()
    settings: str = ""
    landings: int = 0


def mishaps(flight: Flight, truth: Truth) -> list[str]:
    mission, summary = flight.mission, flight.summary()
    scenario, claimed_m = mission.scenario, summary["min_separation_m"] or 0.0
    swarm, separation_m = scenario.swarm, scenario.safety.separation_m
    found = {
        f"two came within {truth.apart_m:.1f} m": truth.apart_m < separation_m - ROUNDING_M,
        f"one sank to {truth.low_m:.1f} m": truth.low_m < swarm.min_altitude_m - ROUNDING_M,
        f"one rose to {truth.high_m:.1f} m": truth.high_m > swarm.max_altitude_m + ROUNDING_M,
        "one entered a zone": truth.steps_in_zones > 0,
        "one left the geofence": truth.outside_fence_m > ROUNDING_M,
        "one flew outside the hours": truth.steps_after_hours > 0,
        "one fell": truth.least_j <= 0,
        f"the summary claims {claimed_m:.1f} m of {truth.apart_until_last_report_m:.1f} m": (
            claimed_m > truth.apart_until_last_report_m + ROUNDING_M
        ),
        f"the summary can show only {claimed_m:.1f} m": summary["separation_lost_slots"] > 0,
        "the summary has a breach": summary["breach_slots"] > 0,
    }
    reserve_j = scenario.dock.reserve * swarm.battery_j * bool(scenario.dock.pads)
    for uav, slot, off_m, energy_j, kept_its_link in truth.landings:
        who = f"uav{uav}, {'linked' if kept_its_link else 'lost'}, landed in slot {slot}"
        found[f"{who} {off_m:.0f} m off"] = off_m > separation_m / 2 + mission.margin_m
        found[f"{who} with {energy_j:.0f} J"] = kept_its_link and energy_j < reserve_j
    return [words for words, happened in found.items() if happened]


def trial(seed: int, sleeping: bool = False, orders: bool = False) -> Result:
    logging.disable(logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            settings, order_slot = drawn(seed, Path(folder))
            settings |= sleepers(seed) if sleeping else {}
            settings |= calendar(seed, settings) if orders else {}
            mission = load_mission(settings=settings)
        if errors := [each for each in preflight(mission) if each.level == "error"]:
            return Result(errors[0].key)
    except InputError as error:
        return Result(str(error).partition(":")[0])
    finally:
        logging.disable(logging.NOTSET)
    shown = f"{json.dumps(settings)}, sent home in slot {order_slot}"
    try:
        operator = [RandomOperator(seed)] * orders
        truth = Truth.of(flight := Flight(mission), order_slot, *operator)
    except Exception as error:
        return Result("", (f"it raised {error!r}",), shown)
    return Result("", tuple(mishaps(flight, truth)), shown, len(truth.landings))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--seeds", type=int, default=50)
    parser.add_argument("--workers", type=int, default=os.cpu_count())
    parser.add_argument("--sleeping", action="store_true", help="give them sensors that sleep")
    parser.add_argument("--orders", action="store_true", help="give random orders, and hours")
    args = parser.parse_args()
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    refused: Counter[str] = Counter()
    failed = landings = 0
    with ProcessPoolExecutor(args.workers) as pool:
        results = pool.map(partial(trial, sleeping=args.sleeping, orders=args.orders), seeds)
        for seed, result in zip(seeds, results, strict=True):
            refused.update([result.refused_key] if result.refused_key else [])
            failed, landings = failed + bool(result.mishaps), landings + result.landings
            if result.mishaps:
                print(f"seed {seed}: {'; '.join(result.mishaps)}\n  {result.settings}", flush=True)
    flown = args.seeds - refused.total()
    print(f"{flown} missions flown, with {landings} landings; {failed} with a mishap")
    print(
        f"{refused.total()} refused", *(f"{n} for {k}" for k, n in refused.most_common()), sep="; "
    )
    return int(failed > 0)


if __name__ == "__main__":
    sys.exit(main())
