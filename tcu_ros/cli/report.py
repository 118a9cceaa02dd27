"""`tcu report`: turn recordings into one HTML page, and into CSV."""

from __future__ import annotations

import argparse
from pathlib import Path

from tcu_ros.errors import InputError
from tcu_ros.report.page.document import OPENING
from tcu_ros.report.page.replay import report
from tcu_ros.report.table import ROWS, write_csv
from tcu_ros.report.target import check_target, replacing
from tcu_ros.scenario.keys import tidy_key
from tcu_ros.scenario.loading import parse_assignments


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("recordings", nargs="+", type=Path, metavar="FILE.mcap", help="several give a comparison")
    add(
        "--out",
        type=Path,
        metavar="FILE.html",
        help="the page (default: beside the first recording, as FILE.html or comparison.html)",
    )
    add("--csv", type=Path, metavar="FILE.csv", help="export the data; a page too only with --out")
    add("--per", choices=ROWS, help="what a row of the CSV stands for in each slot (default: slot)")
    add(
        "--set",
        action="extend",
        nargs="+",
        default=[],
        metavar="KEY=VALUE",
        help="change how the page shows it, such as display.unit=hPa display.picture=farm.tif",
    )
    add("--force", action="store_true", help="replace files that exist")


def run(args: argparse.Namespace) -> int:
    if args.per and not args.csv:
        raise InputError("--per chooses the rows of a CSV; add --csv FILE.csv")
    settings = parse_assignments(getattr(args, "set", []))
    if wrong := [key for key in settings if not tidy_key(key).startswith("display.")]:
        raise InputError(f"--set {wrong[0]}: a recording is flown; only display.* can be changed")
    page = args.out or (None if args.csv else _default_page(args.recordings))
    _check_targets(args, page)
    if page:
        with replacing(page) as file:
            file.write(report(args.recordings, settings=settings))
        print(page)
    if args.csv:
        with replacing(args.csv) as file:
            write_csv(args.recordings, args.per or "slot", file)
        print(args.csv)
    return 0


def _default_page(recordings: list[Path]) -> Path:
    first = recordings[0]
    return first.parent / f"{first.stem if len(recordings) == 1 else 'comparison'}.html"


def _check_targets(args: argparse.Namespace, page: Path | None) -> None:
    """Only an earlier report is replaced unasked, and a recording never is."""
    for path in args.recordings:
        if not path.is_file():
            raise InputError(f"{path}: {'not a file' if path.exists() else 'no such file'}")
    taken = {path.resolve() for path in args.recordings}
    for target in filter(None, (page, args.csv)):
        if target.resolve() in taken:
            raise InputError(f"{target}: this command already uses that file; choose another name")
        if target.exists() and not target.is_file():
            raise InputError(f"{target}: not a regular file; name a file to write")
        check_target(target, args.force or (target == page and _is_report(target)), "--force")
        taken.add(target.resolve())


def _is_report(path: Path) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(OPENING)) == OPENING.encode()
