"""How the readers scale: each kind of file at two sizes, the second ten times the first.

python benchmarks/readers.py
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # As `tcu` does.

import json
import logging
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterable, Iterator
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
from scipy.signal import lfilter

from tcu_ros.files.log import read_log
from tcu_ros.files.sites import read_sites
from tcu_ros.files.yaml_file import read_yaml
from tcu_ros.scenario.fitting import fit_log

SENSORS = 5
REPEATS = 3
Row = list[object]


def sites(count: int) -> Iterator[Row]:
    yield ["name", "lat", "lon", "theta", "sigma"]
    for k, (north, east, theta, sigma) in enumerate(np.random.default_rng(0).random((count, 4))):
        yield [
            f"site {k}",
            *np.round([45 + north / 20, east / 20, theta + 1, sigma + 1], 6).tolist(),
        ]


def wide_log(count: int) -> Iterator[Row]:
    yield ["time", *(f"sensor {k}" for k in range(SENSORS))]
    noise = np.random.default_rng(0).standard_normal((count, SENSORS))
    for second, values in enumerate(lfilter([1], [1, -0.9], noise, axis=0).round(4).tolist()):
        yield [datetime(2025, 6, 14) + timedelta(seconds=second), *values]


def long_log(count: int) -> Iterator[Row]:
    yield ["time", "name", "value"]
    header, *rows = wide_log(count // SENSORS)
    for moment, *values in rows:
        yield from ([moment, *pair] for pair in zip(header[1:], values, strict=True))


def as_csv(rows: Iterable[Row], path: Path) -> None:
    path.write_text("".join(",".join(map(str, row)) + "\n" for row in rows))


def as_xlsx(rows: Iterable[Row], path: Path) -> None:
    book = openpyxl.Workbook(write_only=True)
    sheet = book.create_sheet()
    for row in rows:
        sheet.append(row)
    book.save(path)


def as_geojson(rows: Iterable[Row], path: Path) -> None:
    features = [
        {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": [lon, lat]}}
        for name, lat, lon, *_ in list(rows)[1:]
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))


def as_yaml(rows: Iterable[Row], path: Path) -> None:
    path.write_text("points:\n" + "".join(f"- {row[1:3]}\n" for row in list(rows)[1:]))


def fit(path: Path) -> object:
    return fit_log(read_log(path), path.name)


CASES = (  # Its title, its rows, how it is saved, how it is read, and the smaller size.
    ("Sites, CSV", sites, as_csv, read_sites, 2_000),
    ("Sites, xlsx", sites, as_xlsx, read_sites, 1_000),
    ("Sites, GeoJSON", sites, as_geojson, read_sites, 2_000),
    ("Wide log, CSV", wide_log, as_csv, read_log, 5_000),
    ("Long log, CSV", long_log, as_csv, read_log, 10_000),
    ("Wide log, read and fitted", wide_log, as_csv, fit, 3_000),
    ("YAML", sites, as_yaml, read_yaml, 2_000),
)


def cpu_s(read: Callable[[Path], object], path: Path) -> float:
    start_s = time.process_time()
    read(path)
    return time.process_time() - start_s


def peak_mb(read: Callable[[Path], object], path: Path) -> float:
    tracemalloc.start()
    read(path)
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak_bytes / 1e6


def main() -> None:
    logging.disable(logging.WARNING)
    print(
        "| File | Rows | CPU time | With ten times the rows | Ratio | Peak memory of the smaller |"
    )
    print("|---|---:|---:|---:|---:|---:|")
    with tempfile.TemporaryDirectory() as folder:
        small, large = Path(folder, "small"), Path(folder, "large")
        for title, rows, save, read, count in CASES:
            save(rows(count), small)
            save(rows(10 * count), large)
            times_s = [[cpu_s(read, path) for path in (small, large)] for _ in range(REPEATS)]
            small_s, large_s = np.min(times_s, axis=0)
            print(
                f"| {title} | {count:,} | {small_s:.3f} s | {large_s:.2f} s "
                f"| {large_s / small_s:.1f} | {peak_mb(read, small):.1f} MB |",
                flush=True,
            )


if __name__ == "__main__":
    main()
