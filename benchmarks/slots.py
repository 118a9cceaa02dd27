"""A slot of `Flight` on `day`, beside another source tree's: `python benchmarks/slots.py DIR`."""

from __future__ import annotations

import os
import statistics
import subprocess
import sys
from pathlib import Path

ROUNDS = 7
PROGRAM = """
import time
from tcu_ros.api import Flight, load_mission
for settings in ({}, {"dock.max_age_s": 80_000}):  # With that age, all have landed by slot 600.
    flight = Flight(load_mission("day", settings=settings))
    for _ in range(600):
        flight.step()
    began = time.process_time()
    for _ in range(500):
        flight.step()
    print((time.process_time() - began) * 2)
"""


def slot_ms(tree: str | Path) -> list[float]:
    env = os.environ | {"PYTHONPATH": ".", "OPENBLAS_NUM_THREADS": "1"}
    output = subprocess.check_output([sys.executable, "-c", PROGRAM], cwd=tree, env=env)
    return list(map(float, output.split()))


if __name__ == "__main__":
    trees = Path(__file__).parents[1], sys.argv[1]
    rounds = [[slot_ms(tree) for tree in trees] for _ in range(ROUNDS)]
    print("| The swarm is | This tree [ms a slot] | The other | Ratio |\n|---|--:|--:|--:|")
    for index, name in enumerate(("flying", "on the ground")):
        ours, other = (statistics.median(each[n][index] for each in rounds) for n in (0, 1))
        print(f"| {name} | {ours:.2f} | {other:.2f} | {ours / other:.2f} |")
