"""An operator who gives a mission orders at random, and operating hours that end in its middle."""

from __future__ import annotations

import random
from contextlib import suppress
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from tcu_ros.api import Flight, MissionError

_ORDERS_A_MISSION = 14
_CLOSES = datetime.fromisoformat("2026-06-01T20:00Z")


def calendar(seed: int, settings: dict[str, Any]) -> dict[str, Any]:
    """More settings: a limit on the wind, and for half of the seeds a night of a minute."""
    rng, more = random.Random(f"calendar {seed}"), {"operations.max_wind_mps": 8}
    duration_s = settings["mission.slots"] * settings["mission.slot_s"]
    start = _CLOSES - timedelta(seconds=round(duration_s * rng.uniform(0.4, 0.9)))
    night = {"mission.start": start.isoformat(), "operations.hours": "20:01-20:00"}
    return more | {"operations.calm_s": 30} | (night if rng.random() < 0.5 else {})


class RandomOperator:
    """Call it before each slot. Most of its zones lie over a UAV or beside one."""

    def __init__(self, seed: int) -> None:
        self._rng = random.Random(f"orders {seed}")

    def __call__(self, flight: Flight) -> None:
        rng, mission = self._rng, flight.mission
        if rng.random() > _ORDERS_A_MISSION / mission.slots:
            return
        uav, slot = rng.choice([None, *range(mission.uavs)]), flight.fusion.status.slot
        name, side_m = rng.choice(mission.clusters.names), mission.scenario.area.side_m
        place = [rng.uniform(0, side_m), rng.uniform(0, side_m)]
        near = flight.uavs[uav or 0].airframe.position[:2] + [rng.gauss(0, 60) for _ in "xy"]
        zone = near + np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)]) * rng.uniform(10, 90)
        orders = [
            (lambda: flight.land(uav), 2),
            (lambda: flight.hold(uav), 1),
            (flight.resume, 4),
            (lambda: flight.report_wind(rng.choice([2, 2, 2, 9])), 2),
            (lambda: flight.add_sensor(f"new{slot}", place), 1),
            (lambda: flight.set_sensor(name, position_m=place, weight=rng.uniform(0.2, 5)), 1),
            (lambda: flight.set_sensor(name, enabled=rng.random() < 0.3), 1),
            (lambda: flight.add_no_fly(zone), 4),
            (lambda: flight.lift_no_fly("zone1"), 1),
        ]
        with suppress(MissionError):  # It is refused.
            rng.choices(*zip(*orders, strict=True))[0]()
