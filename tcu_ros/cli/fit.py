"""`tcu fit`: fit each sensor of a log, and test the models on readings that they did not see."""

from __future__ import annotations

import argparse
import json
import math
import sys
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path

import numpy as np

from tcu_ros.cli import options
from tcu_ros.errors import InputError
from tcu_ros.files.fits import write_fits
from tcu_ros.files.log import read_log
from tcu_ros.files.times import DATE_ORDERS, TimeOptions
from tcu_ros.model import sources
from tcu_ros.model._clock import Clock, fit_clock
from tcu_ros.model.cycle_fitting import CycleFit
from tcu_ros.model.fitting import Interval
from tcu_ros.model.holdout import Fit, Holdout, baseline
from tcu_ros.scenario.fitting import MODELS, fit_log, holdouts, trials
from tcu_ros.scenario.loading import validate

_OF_A_CLOCK = ("period_s", "period_sd_s", "jitter_s", "last_s")
_PICTURES = (".png", ".svg", ".pdf")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", metavar="LOG", help="timestamped readings, long or wide, as text, xlsx or JSON")
    purpose = "cycle adds a daily cycle and noise to ou, the default; best picks for each sensor"
    add("--model", choices=MODELS, default="ou", help=purpose)
    add("--horizon", type=float, metavar="HOURS", help="how far ahead to test (default: up to 6)")
    add("--json", action="store_true", help="print one object, keyed by sensor name")
    add("--out", type=Path, metavar="FILE.csv", help="write a table for a scenario's sources.fit")
    add("--plot", type=Path, metavar="FILE.png", help="draw the fits and their errors against age")
    add("--force", action="store_true", help="replace the --out or --plot file if it exists")
    add("--date-order", choices=DATE_ORDERS, help="how to read a date such as 03/04/2024")
    add("--timezone", metavar="ZONE", help="the zone of times with no offset, as Europe/Oslo")
    options.add_file_options(parser)


def run(args: argparse.Namespace) -> int:
    _check_arguments(args)
    files = validate({}, "tcu fit", options.file_overrides(args)).files
    log = read_log(args.log, TimeOptions(args.date_order, args.timezone), files)
    tried = trials(log)
    tests = holdouts(tried, args.horizon and 3600 * args.horizon)
    fits = fit_log(log, args.log, args.model, tests)
    found = {name: fit_clock(log[name].first_row_s + log[name].times_s) for name in fits}
    clocks = {name: clock for name, clock in found.items() if clock}
    if args.out:
        with args.out.open("w", encoding="utf-8-sig", newline="") as stream:  # The mark is Excel's.
            write_fits(fits, stream, clocks)
        print(f"wrote {args.out}", file=sys.stderr)
    if args.plot:
        from tcu_ros.report.fit_figure import MOST_SENSORS, save_fit_figure

        save_fit_figure(args.plot, log, fits, tried)
        part = f", with the first {MOST_SENSORS} sensors" if len(fits) > MOST_SENSORS else ""
        print(f"wrote {args.plot}{part}", file=sys.stderr)
    if args.json:
        objects = {n: _as_json(fit, tests.get(n), clocks.get(n)) for n, fit in fits.items()}
        print(json.dumps(objects, indent=2))
    else:
        print(_fit_table(fits, clocks), _test_table(fits, tests), sep="\n\n")
    return 0


def _check_arguments(args: argparse.Namespace) -> None:
    if args.horizon is not None and not 0 < args.horizon < math.inf:
        raise InputError(f"--horizon {args.horizon:g}: give a number of hours above 0")
    if args.out and (
        args.out.suffix.lower() in (".xlsx", ".json", ".geojson") or args.out.is_dir()
    ):
        raise InputError(f"{args.out}: --out writes a CSV file; give a name that ends in .csv")
    if args.plot and (args.plot.suffix.lower() not in _PICTURES or args.plot == args.out):
        raise InputError(f"{args.plot}: give --plot its own name, ending in {', '.join(_PICTURES)}")
    for out in filter(None, (args.out, args.plot)):
        if not out.parent.is_dir():
            raise InputError(f"{out}: the directory {out.parent} does not exist; create it")
        if out.exists() and Path(args.log).exists() and out.samefile(args.log):
            raise InputError(f"{out}: this is the log itself; give another name")
        if out.exists() and not args.force:
            raise InputError(f"{out}: already exists; give another name, or --force to replace it")


def _model(fit: Fit) -> str:
    return "cycle" if isinstance(fit, CycleFit) else "ou"


def _as_json(fit: Fit, test: Holdout | None, clock: Clock | None) -> dict[str, object]:
    sending = clock and {key: getattr(clock, key) for key in _OF_A_CLOCK}
    return asdict(fit) | {"model": _model(fit), "holdout": test and asdict(test), "clock": sending}


def _fit_table(fits: Mapping[str, Fit], clocks: Mapping[str, Clock]) -> str:
    models = set(map(_model, fits.values()))
    titles = [
        title + " [95%]" * ("ou" in models) for title in ("mean", "theta, 1/s", "sigma, per √s")
    ]
    rows = [
        [
            "sensor",
            "readings",
            "sends every, s",
            *titles,
            *["noise sd", "daily swing"] * ("cycle" in models),
        ]
    ]
    for name, fit in fits.items():
        if isinstance(fit, CycleFit):
            swing = np.ptp(baseline(fit, np.linspace(0, sources.DAY_S, 289)))
            rest = fit.theta, fit.sigma, fit.noise_sd, swing
            cells = [f"{fit.mean:.5g}", *(f"{value:.3g}" for value in rest)]
        else:
            cells = [
                _estimate(fit.mean, fit.mean_interval, digits=5),
                _estimate(fit.theta, fit.theta_interval),
                _estimate(fit.sigma, fit.sigma_interval),
            ]
        clock = clocks.get(name)
        period = f"{clock.period_s:.5g} ± {clock.jitter_s:.2g}" if clock else "no steady clock"
        rows.append([name, str(fit.readings), period, *cells])
    return _aligned(rows)


def _test_table(fits: Mapping[str, Fit], tests: Mapping[str, Holdout]) -> str:
    rows = [["sensor", "ahead", "last value", "ou", "cycle", "better"]]
    for name in fits:
        if (test := tests.get(name)) is None:
            rows.append([name, "-", "-", "-", "-", "too few readings to test"])
            continue
        scores = [f"{s.measured_mse:.3g} ({s.ratio:.2f})" for s in (test.ou, test.cycle)]
        rows.append([name, _duration(test.horizon_s), f"{test.hold_mse:.3g}", *scores, test.better])
    title = "Squared error on the second half, fitted to the first (and measured over predicted):"
    return f"{title}\n{_aligned(rows)}"


def _aligned(rows: list[list[str]]) -> str:
    widths = [max(len(row[i]) for row in rows if i < len(row)) for i in range(len(rows[0]))]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def _duration(seconds: float) -> str:
    unit, unit_s = ("h", 3600) if seconds >= 3600 else ("min", 60) if seconds >= 60 else ("s", 1)
    return f"{seconds / unit_s:.3g} {unit}"


def _estimate(value: float, interval: Interval, digits: int = 3) -> str:
    return f"{value:.{digits}g} [{interval[0]:.{digits}g}, {interval[1]:.{digits}g}]"
