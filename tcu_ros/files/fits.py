"""Fit each sensor of a log, and the table of those fits, which joins a site file by name."""

from __future__ import annotations

import csv
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TextIO

from tcu_ros.files.cells import as_text, guarded
from tcu_ros.files.site_columns import (
    FIT_DETAILS,
    NAME_KEYS,
    PARAMETERS,
    read_columns,
    read_names,
)
from tcu_ros.files.sites import SITE_FILE
from tcu_ros.files.table import Kind, read_table
from tcu_ros.model.sources import CYCLE_COLUMNS

if TYPE_CHECKING:
    from tcu_ros.model._clock import Clock
    from tcu_ros.model.holdout import Fit

FIT_VERSION = 2
_CLOCK_HEADINGS = ("send_period", "send_period_sd", "send_jitter", "last_sent_1970")
_FIT_FILE = Kind(
    is_header=lambda keys: not keys.isdisjoint(NAME_KEYS) and {"theta", "sigma"} <= keys,
    expected="the columns `name`, `theta` and `sigma`, as `tcu fit LOG --out FILE` writes them",
    max_bytes=SITE_FILE.max_bytes,
    max_cells=SITE_FILE.max_cells,
)


def fit_columns(fit: Fit) -> dict[str, Any]:
    return vars(fit) | dict(zip(CYCLE_COLUMNS, getattr(fit, "cycle", ()), strict=False))


def write_fits(
    fits: Mapping[str, Fit], stream: TextIO, clocks: Mapping[str, Clock] | None = None
) -> None:
    """Version 1 if every fit is OU, so that the first release can read it; else version 2."""
    has_cycle = any(hasattr(fit, "cycle") for fit in fits.values())
    added = ["noise_sd", *CYCLE_COLUMNS] if has_cycle else []
    added += _CLOCK_HEADINGS if clocks else ()
    writer = csv.DictWriter(
        stream, ["name", "mean", "theta", "sigma", *added, *FIT_DETAILS], extrasaction="ignore"
    )
    writer.writeheader()
    for name, fit in fits.items():
        row = fit_columns(fit)
        for key in ("mean", "theta", "sigma"):
            row[f"{key}_low"], row[f"{key}_high"] = row.get(f"{key}_interval", ("", ""))
        row |= {"name": guarded(name), "warnings": " | ".join(fit.warnings)}
        if clocks and (clock := clocks.get(name)):
            values = clock.period_s, clock.period_sd_s, clock.jitter_s, clock.last_s
            row |= zip(_CLOCK_HEADINGS, values, strict=True)
        writer.writerow(row | {"fit_version": FIT_VERSION if has_cycle else 1})


def read_fits(path: str | Path) -> dict[str, dict[str, float]]:
    """Each named sensor's parameters, with NaN for an empty cell."""
    table = read_table(path, _FIT_FILE)
    if (index := table.find(["fitversion"])) is not None:
        for row, cell in zip(table.row_numbers, table.columns[index], strict=True):
            if not re.fullmatch(rf"([1-{FIT_VERSION}]([.,]0*)?)?", as_text(cell)):
                cause = (
                    f"this tcu_ros reads up to fit_version {FIT_VERSION}; upgrade it, or fit again"
                )
                raise table.problems.fatal(row, cause)
    names = read_names(table)
    columns = read_columns(table, PARAMETERS)
    table.problems.raise_any()
    return {
        name: {key: column[row] for key, column in columns.items()}
        for row, name in enumerate(names)
    }
