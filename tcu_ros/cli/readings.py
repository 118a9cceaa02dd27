"""`tcu readings`: show or export what a store of readings holds."""

from __future__ import annotations

import argparse
import csv
import sys
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TextIO

from tcu_ros.errors import InputError
from tcu_ros.files._store import Store, Stored, is_store, iso_time
from tcu_ros.files.cells import as_text, guarded
from tcu_ros.report.target import check_target, replacing

_COLUMNS = "name", "time", "value", "flag", "simulated", "rssi_dbm", "receiver", "arrived"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("store", metavar="STORE", help="the SQLite file of readings.store")
    parser.add_argument("--csv", metavar="OUT", help="write a row a reading; - for standard output")
    parser.add_argument("--force", action="store_true", help="replace OUT if it exists")


def run(args: argparse.Namespace) -> int:
    with closing(Store(args.store)) as store:
        if args.csv is None:
            _show(store.history())
        elif args.csv == "-":
            _write(store.history(), sys.stdout)
        elif is_store(args.csv):
            raise InputError(f"{args.csv}: this is a database; give the CSV file another name")
        else:
            check_target(Path(args.csv), args.force, "--force")
            with replacing(Path(args.csv)) as file:
                count = _write(store.history(), file)
            print(f"wrote {count:,} readings to {args.csv}", file=sys.stderr)
    return 0


def _write(rows: Iterable[Stored], file: TextIO) -> int:
    writer, count = csv.writer(file), 0
    writer.writerow(_COLUMNS)
    for count, row in enumerate(rows, 1):  # noqa: B007
        what = guarded(row.name), iso_time(row.time_us), row.value, row.flag, int(row.simulated)
        writer.writerow((*what, row.rssi_dbm, guarded(row.receiver), iso_time(row.arrived_us)))
    return count


def _show(rows: Iterable[Stored]) -> None:
    counts: Counter[tuple[str, str]] = Counter()
    last: dict[str, Stored] = {}
    for row in rows:
        name = as_text(row.name) + " (simulated)" * row.simulated
        counts[name, "flagged" if row.flag else "believed"] += 1
        if not row.flag or name not in last:
            last[name] = row
    width = max(map(len, ["sensor", *last]))
    print(f"{'sensor':<{width}}  believed  flagged  newest")
    for name, row in sorted(last.items()):
        newest = "none" if row.flag else f"{row.value:g} at {iso_time(row.time_us)[:19]}Z"
        print(
            f"{name:<{width}}  {counts[name, 'believed']:8}  {counts[name, 'flagged']:7}  {newest}"
        )
