"""Run `tcu launch` for a benchmark, and read its processes' memory and CPU time from /proc."""

from __future__ import annotations

import json
import os
import re
import subprocess
import sys
import tempfile
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any


@dataclass(frozen=True)
class Sample:
    slot: int
    resident_mb: float
    peak_mb: float
    cpu_s: float


@dataclass
class Run:
    summary: dict[str, Any] = field(default_factory=dict)
    samples: dict[str, list[Sample]] = field(default_factory=lambda: defaultdict(list))
    """By node: one for each line of progress, of which a mission has nine before its last."""
    events: list[str] = field(default_factory=list)
    """Lines that tell of a silent UAV, a slot with no schedule or a node that died."""


def launch(arguments: Sequence[str]) -> Run:
    run, pids = Run(), {}
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "summary.json")
        own = f"summary:={path}", f"namespace:=benchmark_{os.getpid()}", "page_port:=0"
        command = [sys.executable, "-m", "tcu_ros", "launch", *arguments, *own]
        with subprocess.Popen(command, stdout=sys.stderr, stderr=subprocess.PIPE, text=True) as tcu:
            for line in tcu.stderr or ():
                sys.stderr.write(line)
                if line.startswith("tcu: started"):
                    pids = dict(re.findall(r"(\w+) \[(\d+)\]", line))
                elif re.search("is silent|no schedule|died", line):
                    run.events.append(line.strip())
                elif (done := re.match(r"slot (\d+)/(\d+)", line)) and done[1] != done[2]:
                    _sample(run, pids, int(done[1]))  # At the last, the nodes are already exiting.
        if tcu.returncode:
            sys.exit(f"tcu launch exited with {tcu.returncode}")
        run.summary = json.loads(path.read_text())
    return run


def _sample(run: Run, pids: dict[str, str], slot: int) -> None:
    for name, pid in pids.items():
        with suppress(OSError, KeyError):
            sizes = dict(re.findall(r"(\w+):\s+(\d+) kB", Path("/proc", pid, "status").read_text()))
            ticks = Path("/proc", pid, "stat").read_text().rpartition(")")[2].split()[11:13]
            cpu_s = sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")
            resident_mb, peak_mb = (int(sizes[key]) * 1024 / 1e6 for key in ("VmRSS", "VmHWM"))
            run.samples[name].append(Sample(slot, resident_mb, peak_mb, cpu_s))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |")
