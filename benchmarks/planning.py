"""Time each planner, certification included, on the same slots: python benchmarks/planning.py"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import time
from statistics import median

from tcu_ros.api import Flight, Mission, Planner, SlotState, certify, load_mission
from tcu_ros.planning.registry import load_planner
from tcu_ros.planning.sca.plain import PlainSca

SCENARIOS = ("nominal", "cross")
PLANNERS = ("tcu-sca", "bcd", "tcu-fast", "whittle")
SLOTS = (10, 25, 40, 65, 90)  # tcu-fast flies in the first three, and is at rest in the others.
LEAST_S = 0.2  # A quick plan is repeated for this long.


def states(mission: Mission) -> list[SlotState]:
    flight = Flight(mission)
    return [
        flight.scheduler.observe(record.status, record.reports)[0]
        for record in flight
        if record.status.slot in SLOTS
    ]


def plan_ms(mission: Mission, planner: Planner, state: SlotState) -> float:
    spent: list[float] = []
    while sum(spent) < LEAST_S:
        started = time.perf_counter()
        certify(mission, state, planner.plan(state))
        spent.append(time.perf_counter() - started)
    return median(spent) * 1e3


def main() -> None:
    print("| Scenario | Planner | Median plan [ms] | Times the plain speed |\n|---|---|--:|--:|")
    for scenario in SCENARIOS:
        mission = load_mission(scenario, planner="tcu-fast")
        planners = {"plain TCU-SCA": PlainSca(mission)}
        planners |= {f"`{name}`": load_planner(name)(mission) for name in PLANNERS}
        rows = [
            [plan_ms(mission, each, state) for each in planners.values()]
            for state in states(mission)
        ]
        medians = [median(column) for column in zip(*rows, strict=True)]
        for name, ms in zip(planners, medians, strict=True):
            print(f"| {scenario} | {name} | {ms:,.2f} | {medians[0] / ms:,.0f} |", flush=True)


if __name__ == "__main__":
    main()
