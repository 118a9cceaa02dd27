"""Missions in which the safety features meet, drawn from a seed.

The hills are cuts of the elevation sample that matplotlib ships, jacksboro_fault_dem.npz.
"""

from __future__ import annotations

import cmath
import math
import random
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.cbook import get_sample_data

PLANNERS = ["patrol"] * 5 + ["shared-tour", "whittle", "nearest", "random", "aoi-only", "tcu-fast"]
CUP = np.array([(0, 0), (25, 0), (25, 22), (19, 22), (19, 6), (6, 6), (6, 22), (0, 22)]) * 10
FIXED = {
    "planner.fallback": False,
    "planner.settings.patrol.effort": 1,
    "planner.starvation_slots": 200,
    "sources.theta": 0.0005,
    "sources.sigma": 0.03,
    "swarm.min_altitude_m": 30,
    "swarm.max_altitude_m": 120,
}
CELLS, CELL_M = 40, 90
HOVER_W = 170.0  # Of the paper's aircraft, with its radio.


class Drawn(NamedTuple):
    settings: dict[str, Any]
    order_slot: int | None
    """In which the operator sends the swarm home."""


@cache
def elevations_m() -> np.ndarray[Any, Any]:
    with get_sample_data("jacksboro_fault_dem.npz") as sample:
        return np.array(sample["elevation"])


def write_hills(path: Path, rng: random.Random) -> str:
    row, column = (rng.randrange(size - CELLS) for size in elevations_m().shape)
    header = f"ncols {CELLS}\nnrows {CELLS}\ncellsize {CELL_M}\nxllcenter -1200\nyllcenter -1200"
    cut = elevations_m()[row : row + CELLS, column : column + CELLS]
    np.savetxt(path, cut, "%d", header=header, comments="")
    return str(path)


def losses(rng: random.Random, uavs: int, slots: int) -> list[dict[str, int]]:
    """Up to all of the UAVs, for good or for a time, and now and then in one slot or the next."""
    found: list[dict[str, int]] = []
    for uav in rng.sample(range(uavs), min(rng.choice([1, 2, 2, 3]), uavs)):
        slot = rng.randrange(slots * 2 // 3)
        if found and rng.random() < 0.3:
            slot = found[-1]["slot"] + rng.randrange(2)
        until = {"until": slot + rng.randint(2, slots // 2)} if rng.random() < 0.5 else {}
        found.append({"uav": uav, "slot": slot} | until)
    return found


def drawn(seed: int, folder: Path) -> Drawn:
    rng = random.Random(seed)
    uavs, radio = rng.choice([1, 2, 3, 3, 4]), rng.choice(["ieee802154"] * 3 + ["lora", "wifi"])
    slot_s, battery_j = rng.choice([1, 2, 4, 5, 5, 10, 10]), rng.choice([70e3, 90e3, 110e3])
    has_dock = rng.random() < 0.75
    # With no dock, a mission is as long as the check lets a battery be flown.
    duration_s = battery_j / HOVER_W * (1.6 if has_dock else 1) - (0 if has_dock else 140)
    slots = min(int(duration_s / slot_s), 600)
    settings = FIXED | {
        "mission.seed": seed,
        "mission.slot_s": slot_s,
        "mission.slots": slots,
        "planner.name": rng.choice(PLANNERS),
        "radio.model": radio,
        "area.side_m": rng.choice([600, 1000]),
        "deployment.clusters": rng.choice([3, 7, 12]),
        "swarm.uavs": uavs,
        "swarm.max_speed_mps": rng.choice([8, 12, 15]),
        "swarm.start_altitude_m": rng.choice([45, 60, 75]),
        "swarm.battery_j": battery_j,
    }
    if has_dock:
        settings |= {"dock.pads": rng.choice([1, 2]), "dock.turnaround_s": rng.choice([30, 120])}
        if rng.random() < 0.15:
            settings["dock.max_age_s"] = 900
    if rng.random() < 0.5:
        wind = cmath.rect(rng.uniform(0, 5.5), rng.uniform(0, math.tau))
        settings["airframe.wind_mps"] = [round(wind.real, 2), round(wind.imag, 2), 0]
        settings["airframe.gust_mps"] = rng.choice([0, 0.3, 0.5])
    if rng.random() < 0.3:
        settings["airframe.lag_s"] = 0.7
    if rng.random() < 0.6:
        settings["swarm.failures"] = losses(rng, uavs, slots)
    if rng.random() < 0.3:
        settings["connectivity.mode"] = "ferry"
        settings["radio.settings"] = {"swarm_power_dbm": 7 if radio == "wifi" else -3}
    if rng.random() < 0.35:
        corner = np.array([rng.randint(150, 500), rng.randint(150, 500)])
        settings["safety.no_fly_m"] = [(CUP + corner).tolist()]
    if rng.random() < 0.35:
        settings["area.terrain"] = write_hills(folder / f"hills{seed}.asc", rng)
    is_sent_home = rng.random() < (0.25 if has_dock else 0.6)
    return Drawn(settings, rng.randrange(slots // 5, slots * 2 // 3) if is_sent_home else None)


def sleepers(seed: int) -> dict[str, Any]:
    """More settings for a mission: sensors that sleep, on a site that is not as the model says."""
    rng = random.Random(-seed - 1)
    return {
        "planner.name": rng.choice(["patrol"] * 6 + ["waiting-tour", "shared-tour"]),
        "sources.send_period_s": rng.choice([5, 60, 120, 300]),
        "sources.buffer_readings": rng.choice([0, 0, 20]),
        "truth.extra_loss_db": rng.choice([0, 0, -14, 12]),
        "truth.dead_sensors": rng.choice([[], [], [0], [0, 1, 2]]),
        "truth.reboots_per_day": rng.choice([0, 100]),
    }
