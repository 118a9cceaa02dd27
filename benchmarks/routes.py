"""A patrol's routes: `python benchmarks/routes.py baseline|links|zones|search [--seeds N]`.

baseline  its error over `shared-tour`'s, on the fields that suit that one best
links     four UAVs whose links are shorter than the field, against one
zones     the CPU time of set-up and flight, with 20 and with 200 small zones
search    the CPU time and the result of the search, over those of the source tree `--against DIR`
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.api import Flight, Mission, load_mission
from tcu_ros.studies.experiments.patrol import SHORT_RANGE

ENDLESS = {"swarm.battery_j": 1e7, "mission.slot_s": 2, "deployment.clusters": 30}
LINKS_DB = {"450 m": 43, "630 m": 40, "1000 m": 36}
SEARCHES = {
    "orchard": {},
    "hamlets": {"deployment.layout": "hamlets"},
    "four weigh 30": {"sources.weights": [30] * 4},
    "150 on 800 m by 800 m": {"deployment.clusters": 150, "area.side_m": 800},
}
SEARCH = """
import json, sys, time
import cvxpy
from tcu_ros.api import load_mission
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.planner import PatrolSettings
from tcu_ros.planning.patrol.routes import Router
for named in json.loads(sys.argv[1]):
    field, began = Field(load_mission("orchard", **named)), time.process_time()
    router = Router(field, PatrolSettings().effort)
    list(router.job(4))
    print(time.process_time() - began, sum(loop.cost for loop in router.found[4].loops))
"""


def row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def head(*titles: str) -> None:
    row(*titles)
    print("|---" + "|--:" * (len(titles) - 1) + "|")


def spread(values: Any, digits: int = 2) -> str:
    return "{:.{d}f} ({:.{d}f} to {:.{d}f})".format(
        np.mean(values), min(values), max(values), d=digits
    )


def on_a_ring(mission: Mission) -> Mission:
    points = 1000 * np.exp(2j * np.pi * np.linspace(0, 1, len(mission.clusters), endpoint=False))
    positions = np.column_stack([points.real, points.imag, mission.clusters.positions[:, 2]])
    return replace(mission, clusters=replace(mission.clusters, positions=positions))


def baseline(args: argparse.Namespace) -> None:
    head("Field", "MSE over `shared-tour`'s")
    fields = {
        "ring": (on_a_ring, {}),
        "under a lap": (replace, {"mission.slots": 100, "swarm.uavs": 2}),
        "a lap and a half": (replace, {"mission.slots": 200, "swarm.uavs": 2}),
    }
    for name, (laid_out, settings) in fields.items():
        ratios = []
        for seed in args.seeds:
            missions = (
                load_mission("orchard", seed=seed, planner=planner, settings=ENDLESS | settings)
                for planner in ("patrol", "shared-tour")
            )
            ours, theirs = (Flight(laid_out(each)).finish()["mse_whole"] for each in missions)
            ratios.append(ours / theirs)
        row(name, spread(ratios))


def links(args: argparse.Namespace) -> None:
    head("Links", "MSE over one UAV's", "Peak age [slots]", "Over the threshold that is advised")
    size = {"area.side_m": 2000, "deployment.clusters": 30, "planner.starvation_slots": 600}

    def flight(seed: int, settings: dict[str, float]) -> Flight:
        settings = SHORT_RANGE | size | settings
        return Flight(load_mission(seed=seed, planner="patrol", slots=1200, settings=settings))

    alone = [flight(seed, {"swarm.uavs": 1}).finish()["mse_whole"] for seed in args.seeds]
    for name, threshold_db in LINKS_DB.items():
        figures = []
        for seed, one in zip(args.seeds, alone, strict=True):
            four = flight(seed, {"radio.a2a_threshold_db": threshold_db})
            advised = four.scheduler.supervisor.planner.routes.least_threshold()
            peak = (summary := four.finish())["peak_aoi_whole"]
            figures.append((summary["mse_whole"] / one, peak, peak / advised))
        row(name, *map(spread, np.transpose(figures), (2, 0, 2)))


def zones(args: argparse.Namespace) -> None:
    import cvxpy  # noqa: F401 (so that its import is not timed)

    head("Seed", "20 zones [s]", "200 zones [s]", "Ratio")
    square, grid = np.array([(0, 0), (30, 0), (30, 30), (0, 30)]), np.mgrid[1:20, 1:20].T * 100
    for seed in args.seeds:
        random, spent_s = np.random.default_rng(seed), []
        clear = grid[np.abs(grid - 1000).max(-1) > 200]  # Of the start.
        places = random.permutation(clear) + random.uniform(-20, 20, clear.shape)
        for count in 20, 200:
            settings = {"safety.no_fly_m": (places[:count, None] + square).tolist()}
            began = time.process_time()
            Flight(load_mission("orchard", seed=seed, settings=settings)).finish()
            spent_s.append(time.process_time() - began)
        row(seed, *(f"{each:.1f}" for each in (*spent_s, spent_s[1] / spent_s[0])))


def search(args: argparse.Namespace) -> None:
    head("Field", "Time [s]", "Over the other's", "Predicted error, over the other's")
    for name, settings in SEARCHES.items():
        named = json.dumps([{"seed": seed, "settings": settings} for seed in args.seeds])
        command, env = [sys.executable, "-c", SEARCH, named], os.environ | {"PYTHONPATH": "."}
        trees = Path(__file__).parents[1], args.against
        outputs = (subprocess.check_output(command, cwd=tree, env=env) for tree in trees)
        ours, theirs = (np.array(each.split(), float).reshape(-1, 2) for each in outputs)
        row(name, f"{ours[:, 0].mean():.1f}", *map(spread, (ours / theirs).T, (2, 3)))


def main() -> None:
    measures = {each.__name__: each for each in (baseline, links, zones, search)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("measure", choices=measures)
    parser.add_argument("--seeds", type=int, default=4)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--against", default=".")
    args = parser.parse_args()
    args.seeds = range(args.first_seed, args.first_seed + args.seeds)
    measures[args.measure](args)


if __name__ == "__main__":
    main()
