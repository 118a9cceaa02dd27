"""`tcu fit`: estimate each sensor's OU parameters from a log."""

from __future__ import annotations

import argparse
import json
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

from tcu_ros.errors import InputError
from tcu_ros.model.fitting import Interval, OuFit
from tcu_ros.scenario.files.fits import fit_log, write_fits
from tcu_ros.scenario.files.log import read_log
from tcu_ros.scenario.files.times import DATE_ORDERS, TimeOptions


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", help="timestamped readings, long or wide, as CSV or xlsx")
    add("--json", action="store_true", help="print one object, keyed by sensor name")
    add("--out", type=Path, metavar="FILE.csv", help="write a table for a scenario's sources.fit")
    add("--force", action="store_true", help="replace the --out file if it exists")
    add("--date-order", choices=DATE_ORDERS, help="how to read a date such as 03/04/2024")
    add("--timezone", metavar="ZONE", help="the zone of times with no offset, as Europe/Oslo")


def run(args: argparse.Namespace) -> int:
    if args.out:
        _check_destination(args.out, Path(args.log), args.force)
    fits = fit_log(read_log(args.log, TimeOptions(args.date_order, args.timezone)), args.log)
    if args.out:
        with args.out.open("w", encoding="utf-8-sig", newline="") as stream:  # The mark is Excel's.
            write_fits(fits, stream)
        print(f"wrote {args.out}", file=sys.stderr)
    if args.json:
        print(json.dumps({name: asdict(fit) for name, fit in fits.items()}, indent=2))
    else:
        print(_as_table(fits))
    return 0


def _check_destination(out: Path, log: Path, force: bool) -> None:
    if out.suffix.lower() in (".xlsx", ".json", ".geojson") or out.is_dir():
        raise InputError(f"{out}: --out writes a CSV file; give a name that ends in .csv")
    if not out.parent.is_dir():
        raise InputError(f"{out}: the directory {out.parent} does not exist; create it")
    if out.exists() and log.exists() and out.samefile(log):
        raise InputError(f"{out}: this is the log itself; give --out another name")
    if out.exists() and not force:
        raise InputError(f"{out}: already exists; give another name, or --force to replace it")


def _as_table(fits: Mapping[str, OuFit]) -> str:
    rows = [["sensor", "readings", "mean [95%]", "theta, 1/s [95%]", "sigma, per √s [95%]", "fit"]]
    rows += [
        [
            name,
            str(fit.readings),
            _estimate(fit.mean, fit.mean_interval, digits=5),
            _estimate(fit.theta, fit.theta_interval),
            _estimate(fit.sigma, fit.sigma_interval),
            "see warning" if fit.warnings else "good",
        ]
        for name, fit in fits.items()
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _estimate(value: float, interval: Interval, digits: int = 3) -> str:
    return f"{value:.{digits}g} [{interval[0]:.{digits}g}, {interval[1]:.{digits}g}]"
