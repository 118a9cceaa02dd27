"""Each node's memory over a long mission: `python benchmarks/memory.py [--slots T]`."""

from __future__ import annotations

import argparse
import tempfile
from pathlib import Path

from launching import launch, print_table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--slots", type=int, default=10_000)
    parser.add_argument("--planner", default="tcu-fast")
    args = parser.parse_args()
    lasting = "swarm.battery_j:=1e9", "sources.energy_j:=1e9", "real_time_factor:=0"
    with tempfile.TemporaryDirectory() as folder:
        record = f"record:={Path(folder, 'long.mcap')}"
        run = launch([f"planner:={args.planner}", f"slots:={args.slots}", record, *lasting])
    rows = []
    for name, samples in run.samples.items():
        points = samples[0], samples[len(samples) // 2], samples[-1]
        ratio = samples[-1].resident_mb / samples[0].resident_mb
        cpu_ms = 1e3 * (samples[-1].cpu_s - samples[0].cpu_s) / (samples[-1].slot - samples[0].slot)
        sizes = (f"{point.resident_mb:.1f}" for point in points)
        rows.append([name, *sizes, f"{ratio:.3f}", f"{cpu_ms:.2f}"])
    columns = (f"MB at slot {point.slot}" for point in points)
    print_table(["Node", *columns, "Last / first", "CPU ms a slot"], rows)
    print(f"\n{run.summary['slots']} slots flown, with {args.planner}.", *run.events, sep="\n")


if __name__ == "__main__":
    main()
