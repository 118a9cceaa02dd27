"""The emulator against ns-3, on the same tracks: `python benchmarks/lr_wpan.py [--seeds N]`.

It needs g++ and ns-3, which Debian has as `libns3-dev` and `libgsl-dev`. Both are given the same
sendings and the same mean loss, with no shadows. The fades, the decoding, the medium access and
the collisions are each one's own. A planner reacts to the emulator's losses and not to ns-3's.
"""

from __future__ import annotations

import argparse
import subprocess
import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from sleepers import age_if_heard_s, orchard, row

from tcu_ros.api import Flight, Mission

PARTS = "core", "network", "mobility", "propagation", "spectrum", "lr-wpan"


def compared(program: str, mission: Mission) -> list[float]:
    """The mean age and the count of frames heard, by the emulator and then by ns-3."""
    flight = Flight(mission)
    lines = ["sensor {} {} {}".format(*position) for position in mission.clusters.positions]
    for record in flight:
        time_s = record.schedule.slot * mission.slot_s
        lines += [
            "uav {} {} {} {} {}".format(u, time_s, *r.position) for u, r in record.reports.items()
        ]
    sendings = mission.true_sendings.between(0, mission.slots * mission.slot_s)
    lines += [f"send {each.cluster} {each.time_s}" for each in sendings]
    command = [program, f"--RngRun={mission.seed + 1}"]
    output = subprocess.check_output(command, input="\n".join(lines), text=True)
    heard = [(int(k), float(time_s)) for k, time_s in map(str.split, output.splitlines())]
    frames = {(k, round(time_s, 1)) for k, time_s in heard}  # Two receivers may hear one.
    ours = flight.summary()
    age_s = ours["mean_aoi"] * mission.slot_s
    return [age_s, age_if_heard_s(mission, heard), ours["frames_heard"], len(frames)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=4)
    seeds = range(parser.parse_args().seeds)
    with tempfile.TemporaryDirectory() as folder:
        program, libraries = f"{folder}/lr_wpan", [f"-lns3-{part}" for part in PARTS]
        source = Path(__file__).with_suffix(".cc")
        subprocess.run(["g++", "-std=c++17", source, "-o", program, *libraries], check=True)
        row("Planner", "Period [s]", "Mean age [s]", "In ns-3", "Frames heard", "In ns-3")
        for planner, period_s in product(("shared-tour", "patrol"), (10, 60, 300)):
            settings = {"planner.name": planner, "radio.settings": {"shadowing_db": 0}}
            found = [compared(program, orchard(period_s, seed, settings)) for seed in seeds]
            row(planner, period_s, *(f"{value:,.0f}" for value in np.mean(found, 0)))


if __name__ == "__main__":
    main()
