"""Whether the whole graph keeps real time: `python benchmarks/realtime.py [--slots T]`.

Each mission takes a second a slot. The page and the markers run too, as in any launch.
"""

from __future__ import annotations

import argparse

from launching import Run, launch, print_table

MISSIONS = {
    "nominal, tcu-sca": ["planner:=tcu-sca"],
    "16 UAVs, 60 clusters, tcu-fast": [
        "planner:=tcu-fast",
        "uavs:=16",
        "clusters:=60",
        "connectivity.certificate:=chernoff",
    ],
}
HEADER = (
    "Mission",
    "Deadlines missed",
    "Fallbacks",
    "Silences",
    "Median plan / slot",
    "Longest plan / slot",
    "Success rate",
    "Scheduler's peak MB",
    "Cores busy",
)


def figures(run: Run) -> list[object]:
    summary = run.summary
    cores = sum(
        (samples[-1].cpu_s - samples[0].cpu_s) / (samples[-1].slot - samples[0].slot)
        for samples in run.samples.values()
    )
    return [
        f"{summary['deadline_misses']} of {summary['slots']}",
        summary["fallbacks"],
        len(run.events),
        f"{summary['plan_ms_median'] / 1e3:.3f}",
        f"{summary['plan_ms_max'] / 1e3:.3f}",
        f"{summary['success_rate']:.3f}",
        f"{run.samples['scheduler'][-1].peak_mb:.0f}",
        f"{cores:.2f}",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=100)
    slots = max(parser.parse_args().slots, 10)
    runs = {name: launch([*words, f"slots:={slots}"]) for name, words in MISSIONS.items()}
    print_table(HEADER, [[name, *figures(run)] for name, run in runs.items()])


if __name__ == "__main__":
    main()
