"""Sleeping sensors, and sites unlike the model: `python benchmarks/sleepers.py MEASURE`.

meetings  the mean age by period and planner, on `orchard` with endless batteries, over 24 periods
log       the same for a real network at its logged times: `--sites FILE --log FILE`
site      a harsher and a kinder site, learned in flight, against a planner that was told
dead      the others' age when a fifth of the sensors are dead, against a field without them
scale     time and memory with 1000 sleeping sensors, against a tenth of them

Ages and errors are those of a mission's second half. No phase is known at the start.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import csv
import logging
import multiprocessing
import resource
import tempfile
import time
from itertools import compress
from pathlib import Path
from typing import Any

import numpy as np
from dateutil.parser import isoparse

from tcu_ros.api import Flight, Mission, load_mission

PLANNERS = "patrol", "waiting-tour", "shared-tour"
ENDLESS = {"swarm.battery_j": 1e9, "planner.fallback": False}
POLLED_S = 2400


def orchard(period_s: float, seed: int, settings: dict[str, Any]) -> Mission:
    """A period of 0 is for sensors that answer when asked."""
    slot_s = 1 if 0 < period_s <= 60 else 2
    own = {"sources.send_period_s": period_s or None, "mission.slot_s": slot_s}
    own |= {"planner.starvation_slots": 600 // slot_s}
    slots = int((24 * period_s or POLLED_S) / slot_s)
    return load_mission("orchard", seed=seed, slots=slots, settings=ENDLESS | own | settings)


def mean_age_s(mission: Mission) -> float:
    return float(Flight(mission).finish()["mean_aoi"] * mission.slot_s)


def age_if_heard_s(mission: Mission, heard: list[tuple[int, float]]) -> float:
    """The mean over the second half that these sensors and times give, as a flight counts it."""
    newest = np.full((mission.slots + 2, len(mission.clusters)), -1)
    for sensor, time_s in heard:
        slot = int(time_s / mission.slot_s)
        newest[slot + 1, sensor] = slot
    ages = np.arange(len(newest))[:, None] - np.maximum.accumulate(newest)
    return float(ages[mission.slots // 2 : mission.slots].mean() * mission.slot_s)


def spread(values: list[float], form: str = ",.0f") -> str:
    return f"{np.mean(values):{form}} ({min(values):{form}} to {max(values):{form}})"


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def meetings(args: argparse.Namespace) -> None:
    row("Period [s]", *args.planners)
    for period_s in args.periods or (10, 60, 300, 600):
        missions = (
            [orchard(period_s, seed, {"planner.name": name}) for seed in args.seeds]
            for name in args.planners
        )
        row(period_s, *(spread(list(map(mean_age_s, each))) for each in missions))


def log(args: argparse.Namespace) -> None:
    """Two UAVs fly the first 12 hours of a day. The sensors' models are fitted to that day."""
    with args.log.open(newline="") as stream:
        heading, *rows = csv.reader(stream)
    times = [isoparse(each[heading.index("timestamp")]) for each in rows]
    days = [(each - min(times[0], times[-1])).days for each in times]
    row("Day", "Every frame heard", *args.planners)
    for day in args.days:
        with tempfile.NamedTemporaryFile("w", newline="", suffix=".csv") as cut:
            csv.writer(cut).writerows([heading, *compress(rows, np.equal(days, day))])
            cut.flush()
            settings = ENDLESS | {"deployment.sites": str(args.sites), "swarm.uavs": 2}
            settings |= {"sources.replay": cut.name, "sources.send_times": "replay"}
            settings |= {"mission.slot_s": 5, "mission.slots": 8640, "mission.seed": day}
            missions = [
                load_mission("orchard", planner=n, settings=settings) for n in args.planners
            ]
        sent = missions[0].true_sendings.between(0, 12 * 3600)
        least_s = age_if_heard_s(missions[0], [(each.cluster, each.time_s) for each in sent])
        row(day, *(f"{each:,.0f}" for each in (least_s, *map(mean_age_s, missions))))


def site(args: argparse.Namespace) -> None:
    row("Period [s]", "Loss [dB]", "Learned [dB]", "MSE over that of the told", "Never learning")
    for period_s in args.periods or (0, 300):
        for loss_db in (12, -14):
            true, fixed = {"truth.extra_loss_db": loss_db}, {"planner.learn_site": False}
            clutter_db = max(10 + loss_db, 0)
            told = {"clutter_loss_db": clutter_db, "antenna_gain_db": clutter_db - 10 - loss_db}
            learning, blind, knowing = (
                [Flight(orchard(period_s, seed, settings)).finish() for seed in args.seeds]
                for settings in (true, true | fixed, {"radio.settings": told} | fixed)
            )
            ratios = (
                spread([a["mse"] / b["mse"] for a, b in zip(each, knowing, strict=True)], ".2f")
                for each in (learning, blind)
            )
            row(period_s, loss_db, spread([s["site_loss_db"] for s in learning], ".1f"), *ratios)


def dead(args: argparse.Namespace) -> None:
    row("Period [s]", "Age over that without them", "Given up, of 8")
    for period_s in args.periods or (0, 300):
        ratios, given_up = [], []
        for seed in args.seeds:
            flight = Flight(orchard(period_s, seed, {"truth.dead_sensors": list(range(32, 40))}))
            ages = np.array([record.status.age[:32] for record in flight])
            without = orchard(period_s, seed, {"deployment.clusters": 32})
            assert (without.clusters.positions == flight.mission.clusters.positions[:32]).all()
            ratios.append(ages[len(ages) // 2 :].mean() * without.slot_s / mean_age_s(without))
            given_up.append(flight.summary()["given_up"])
        row(period_s, spread(ratios, ".2f"), spread(given_up, ".1f"))


def _timed(uavs: int) -> list[float]:
    """50 sensors a UAV, for three periods, in slots of 2 s. The emulation is part of the time."""
    import cvxpy  # noqa: F401 (so that its import is not timed)

    settings = {"swarm.uavs": uavs, "deployment.clusters": 50 * uavs, "swarm.start": "grid"}
    settings |= {"area.side_m": 1250 * uavs**0.5, "radio.settings": {"swarm_power_dbm": 30}}
    settings |= {"connectivity.certificate": "chernoff", "connectivity.edge_floor": False}
    before_mb, began = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss, time.process_time()
    flight = Flight(orchard(300, 0, settings))
    times_s = [time.process_time()]
    for _ in range(450):
        flight.step()
        times_s.append(time.process_time())
    grown_mb = (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before_mb) / 1024
    slots_ms = 1e3 * np.diff(times_s)
    return [times_s[0] - began, slots_ms.mean(), slots_ms.max(), grown_mb]


def scale(args: argparse.Namespace) -> None:
    row("UAVs", "Sensors", "Set-up [s]", "Mean slot [ms]", "Longest [ms]", "Memory added [MB]")
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        small, large = (np.array(pool.apply(_timed, (uavs,))) for uavs in (2, 20))
    for first, values in (((2, 100), small), ((20, 1000), large), (("Ratio", 10), large / small)):
        row(*first, *(f"{value:.2f}" for value in values))


if __name__ == "__main__":
    measures = {each.__name__: each for each in (meetings, log, site, dead, scale)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--seeds", type=int, default=8)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--periods", type=float, nargs="+", help="0 is for polled sensors")
    parser.add_argument("--planners", nargs="+", default=PLANNERS)
    parser.add_argument("--sites", type=Path)
    parser.add_argument("--log", type=Path, help="with the ISO times in a column `timestamp`")
    parser.add_argument("--days", type=int, nargs="+", default=(3, 6, 9, 12, 15))
    args = parser.parse_args()
    if args.measure == "log" and not (args.sites and args.log):
        parser.error("log needs --sites and --log")
    args.seeds = range(args.first_seed, args.first_seed + args.seeds)
    logging.disable(logging.WARNING)
    measures[args.measure](args)
