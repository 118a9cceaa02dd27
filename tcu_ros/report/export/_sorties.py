"""Sorties that together hear every sensor that answers when asked, each on one battery."""

from __future__ import annotations

import math
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import pyvrp
from pyvrp.stop import MaxIterations

from tcu_ros.model.arrays import Array
from tcu_ros.report.export._stops import USABLE, Stops
from tcu_ros.report.export.route import Route
from tcu_ros.report.export.visits import MISSED, _chance
from tcu_ros.scenario.mission import Mission

OUT_OF_RANGE = "the radio's model does not hear them from anywhere that the drone may fly"
TOO_FAR = (
    f"the flight there and back takes over {USABLE:.0%} of the battery; raise swarm.battery_j or "
    "swarm.max_speed_mps, or take off nearer with swarm.start_positions_m"
)
REPLANS = 4  # After legs have turned out to cost more than their estimates.
_ENOUGH = 0.5  # A sensor with this chance a slot is heard within seconds.
_LONGEST_WAIT_S = 120.0
_UNITS = 10_000  # Of the budget, since PyVRP counts in whole numbers.
_ITERATIONS = 600


class Sorties(NamedTuple):
    routes: list[Route]
    left_out: dict[str, list[int]]
    """The clusters that none of them serves, by the cause."""


def polling_sorties(mission: Mission, uav: int, speed_mps: float) -> Sorties:
    stops = Stops(mission, uav, speed_mps, partial(_chance, mission, speed_mps=0.0), _ENOUGH)
    chance = stops.chance.clip(1e-9, 1 - MISSED)
    needs_s = np.ceil(math.log(MISSED) / np.log1p(-chance) - 1e-9) * mission.slot_s
    is_heard = needs_s <= max(_LONGEST_WAIT_S, 3 * mission.slot_s)
    members = [np.flatnonzero(is_heard & (stops.of_sensor == s)) for s in range(len(stops.places))]
    waits_s = np.array([_wait_s(mission, sensors, needs_s) for sensors in members])
    waits_j = waits_s * stops.handling.hover_w

    def fits(tour: list[int]) -> bool:
        legs_j = sum(stops.costs[1][leg] for leg in pairwise([0, *tour, 0]))
        return bool(legs_j + waits_j[tour].sum() <= stops.budget_j)

    wanted = [stop for stop, sensors in enumerate(members) if len(sensors) and fits([stop])]
    for _ in range(REPLANS):
        tours = _tours(stops, wanted, waits_j, mission.seed)
        if not sum(map(stops.measure, tours)) or all(map(fits, tours)):
            break

    def cut(tour: list[int]) -> Iterator[list[int]]:
        """Should a tour still be too long, what does not fit is a sortie of its own."""
        while tour:
            count = next(n for n in range(len(tour), 0, -1) if fits(tour[:n]))
            yield tour[:count]
            tour = tour[count:]

    routes = [
        stops.route(part, waits_s[part].tolist(), [int(k) for s in part for k in members[s]])
        for tour in tours
        for part in cut(tour)
    ]
    is_far = is_heard & ~np.isin(stops.of_sensor, wanted)
    causes = {OUT_OF_RANGE: ~is_heard, TOO_FAR: is_far}
    return Sorties(routes, by_cause(causes))


def by_cause(causes: dict[str, Array]) -> dict[str, list[int]]:
    return {cause: np.flatnonzero(which).tolist() for cause, which in causes.items() if which.any()}


def _wait_s(mission: Mission, sensors: Array, needs_s: Array) -> float:
    """The faintest sensor's wait, and the air time of the others."""
    if not len(sensors):
        return 0.0
    bits = float(mission.clusters.min_payload_bits[sensors].max())
    turns_s = (len(sensors) - 1) / mission.radio.updates_per_slot(bits) * mission.slot_s
    return float(math.ceil(needs_s[sensors].max() + turns_s))


def _tours(stops: Stops, wanted: list[int], waits_j: Array, seed: int) -> list[list[int]]:
    """A vehicle routing problem in which distance is energy, and each sortie costs a battery."""
    if len(wanted) < 2:
        return [wanted] if wanted else []
    rows = [0, *wanted]
    joules = stops.costs[1][np.ix_(rows, rows)] + np.append(0.0, waits_j[wanted])
    np.fill_diagonal(joules, 0.0)
    matrix: Any = np.ceil(joules / stops.budget_j * _UNITS).astype(int)
    battery = pyvrp.VehicleType(len(wanted), max_distance=_UNITS, fixed_cost=_UNITS // 2)
    problem = pyvrp.ProblemData(
        [pyvrp.Location(east, north) for east, north, _ in stops.places[rows].tolist()],
        [pyvrp.Client(place) for place in range(1, len(rows))],
        [pyvrp.Depot(0)],
        [battery],
        [matrix],
        [np.zeros_like(matrix)],
    )
    found = pyvrp.solve(problem, MaxIterations(_ITERATIONS), seed % 2**32, collect_stats=False)
    return [[wanted[v.idx] for v in tour if v.is_client()] for tour in found.best.routes()]
