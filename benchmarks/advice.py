"""The fast model and `tcu advise`, each beside a real `Flight`.

fields [--hours H] [--first N] [--count N]   the model's time and errors on varied fields
soil FOLDER                                  `tcu advise` on soil_sites.csv and soil_log.csv there
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import time
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.advice._advise import advise
from tcu_ros.advice._option import Brief, Option, Outcome
from tcu_ros.advice._words import equipment
from tcu_ros.api import Flight, Mission, load_mission, load_scenario
from tcu_ros.fleet._rounds import plain_tour_s
from tcu_ros.sim._fast.model import FastModel
from tcu_ros.studies.pool import Pool
from tcu_ros.studies.trial import with_timing

DAY_S = 86_400
KINDS = ("asked", "asked", "asleep", "rounds", "gateways")


def field(number: int, hours: float) -> tuple[str, Mission]:
    """`day`, with everything that the number draws."""
    rng, kind = np.random.default_rng(number), KINDS[number % len(KINDS)]
    slot_s, side_m = float(rng.choice([4, 5, 8])), float(rng.uniform(800, 2200))
    keys: dict[str, Any] = {
        "mission.seed": number,
        "mission.slot_s": slot_s,
        "mission.start": "2026-06-01T08:00Z",
        "area.side_m": side_m,
        "deployment.layout": str(rng.choice(["uniform", "uniform", "cross", "hamlets"])),
        "deployment.clusters": int(rng.integers(10, 41)),
        "swarm.uavs": int(rng.integers(1, 5)),
        "swarm.aircraft": str(rng.choice(["mavic3", "m30"])),
        "swarm.max_speed_mps": float(rng.uniform(10, 16)),
        "airframe.wind_mps": [float(rng.uniform(0, 3)), 0, 0],
        "sources.theta": float(10 ** rng.uniform(-5, -3.3)),
        "sources.weights": rng.uniform(1, 4, 5).tolist(),
        "dock.pads": int(rng.integers(1, 3)),
        "dock.turnaround_s": float(rng.choice([120, 120, 900])),
    }
    if kind == "asleep" or (kind != "asked" and number // len(KINDS) % 2):
        keys["sources.send_period_s"] = float(rng.choice([120, 300, 600]))
    if kind == "rounds":
        keys |= {"dock.rounds": [f"{hour}:00" for hour in range(0, 24, 2)], "swarm.uavs": 1}
    mission = load_mission("day", slots=round(hours * 3600 / slot_s), settings=keys)
    if kind == "gateways":
        masts = mission.clusters.positions[::3] + np.array([10.0, 0.0, 6.0])
        keys["gateways"] = [{"position_m": each} for each in masts.tolist()]
    keys["planner.starvation_slots"] = round(1.4 * plain_tour_s(mission) / slot_s)
    mission = load_mission("day", slots=mission.slots, settings=keys)
    return kind + ", asleep" * (mission.sensors_sleep and kind != "asleep"), mission


def timed(work: Any, *arguments: Any) -> tuple[Any, float]:
    began = time.process_time()
    return work(*arguments), time.process_time() - began


def fields(args: argparse.Namespace) -> None:
    """Both times are for one day, and leave out the search for routes, which is the same work."""
    print("| Field | Kind | UAVs | Sensors | Age [s] | Model over it | MSE | Sorties | Time |")
    print("|--:|---|--:|--:|--:|--:|--:|--:|--:|")
    rows = []
    for number in range(args.first, args.first + args.count):
        kind, mission = field(number, args.hours)
        model, day = FastModel(), with_timing(mission, slots=round(DAY_S / mission.slot_s))
        found = model.predict(mission)
        model.predict(day)
        model_s = timed(model.predict, day)[1]
        flight = Flight(mission)
        for _ in range(mission.slots // 2):
            flight.step()
        summary, flight_s = timed(flight.finish)
        age_s = summary["mean_aoi_whole"] * mission.slot_s
        ratios = found.scores.age_s[0] / age_s, found.scores.mse[0] / summary["mse_whole"]
        rows.append((*ratios, flight_s * 48 / args.hours / model_s))
        print(
            f"| {number} | {kind} | {mission.uavs} | {len(mission.clusters)} | {age_s:.0f} | "
            f"{ratios[0]:.2f} | {ratios[1]:.2f} | {found.sorties} of {summary['sorties']} | "
            f"1/{rows[-1][2]:.0f} |",
            flush=True,
        )
    off, speeds = np.abs(np.array(rows)[:, :2] - 1), np.array(rows)[:, 2]
    print(f"\nBoth within 15% on {(off.max(1) <= 0.15).sum()} of {len(rows)} fields.")
    for name, each in zip(("age", "MSE"), off.T, strict=True):
        print(
            f"The {name} is off by {np.median(each):.0%} in the median, {each.max():.0%} at most."
        )
    print(
        f"The model takes 1/{np.median(speeds):.0f} of the time, and 1/{speeds.min():.0f} at most."
    )


def soil(args: argparse.Namespace) -> None:
    """A day of `Flight` is one UAV at a dock on the same site, timed over `--hours`."""
    print("| Radio | Target | Advice | Sorties a day | CPU [s] | In days of `Flight` |")
    print("|---|---|---|--:|--:|--:|")
    keys = {"deployment.sites": args.folder / "soil_sites.csv"}
    keys["sources.replay"] = args.folder / "soil_log.csv"
    for radio, brief in (
        ("lora", Brief("rms", 10)),
        ("ieee802154", Brief("age_s", 43_200)),
        ("ieee802154", Brief("age_s", 43_200, max_gateways=0)),
    ):
        scenario = load_scenario("nominal", keys | {"radio.model": radio})
        advice, advice_s = timed(advise, scenario, brief, Pool(workers=0), lambda steps, *_: steps)
        day = advice.site.day_of(Option(uavs=1, pads=1, starvation_slots=200), 0.0)
        flight = Flight(with_timing(day, slots=round(args.hours * 3600 / day.slot_s)))
        day_s = timed(flight.finish)[1] * 24 / args.hours
        best: Outcome | None = advice.best
        what = f"{equipment(best.option)} | {best.sorties_per_day:g}" if best else "none | -"
        limit = ", no gateway" * (not brief.max_gateways)
        print(
            f"| {radio} | {brief.measure} {brief.target:g}{limit} | {what} | {advice_s:.0f} | "
            f"{advice_s / day_s:.1f} |",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("fields", "soil"))
    parser.add_argument("folder", nargs="?", type=Path, default=Path())
    parser.add_argument("--hours", type=float, default=4.0)
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=20)
    arguments = parser.parse_args()
    {"fields": fields, "soil": soil}[arguments.what](arguments)
