"""Fit each sensor of a log, and the table of those fits, which joins a site file by name."""

from __future__ import annotations

import csv
import logging
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from tcu_ros.errors import InputError
from tcu_ros.scenario.files.cells import as_text, guarded
from tcu_ros.scenario.files.site_columns import (
    FIT_DETAILS,
    NAME_KEYS,
    PARAMETERS,
    read_columns,
    read_names,
)
from tcu_ros.scenario.files.sites import SITE_FILE
from tcu_ros.scenario.files.table import Kind, read_table

if TYPE_CHECKING:
    from tcu_ros.model.fitting import OuFit
    from tcu_ros.scenario.files.log import Series

FIT_VERSION = 1
_FIT_FILE = Kind(
    is_header=lambda keys: not keys.isdisjoint(NAME_KEYS) and {"theta", "sigma"} <= keys,
    expected="the columns `name`, `theta` and `sigma`, as `tcu fit LOG --out FILE` writes them",
    max_bytes=SITE_FILE.max_bytes,
    max_cells=SITE_FILE.max_cells,
)
_log = logging.getLogger(__name__)


def fit_log(log: Mapping[str, Series], where: str) -> dict[str, OuFit]:
    """Fit every sensor that can be fitted. The others, and poor fits, are named in warnings."""
    from tcu_ros.model.fitting import fit_ou

    fits, failures = {}, []
    for name, series in log.items():
        try:
            fits[name] = fit_ou(series.times_s, series.values)
        except ValueError as error:
            failures.append(f"{where}: {name!r} cannot be fitted: {error}")
    if not fits:
        raise InputError(*failures[:20])
    for failure in failures:
        _log.warning("%s", failure)
    for name, fit in fits.items():
        for warning in fit.warnings:
            _log.warning("%s: warning: %r: %s", where, name, warning)
    return fits


def write_fits(fits: Mapping[str, OuFit], stream: TextIO) -> None:
    writer = csv.writer(stream)
    writer.writerow(["name", "mean", "theta", "sigma", *FIT_DETAILS])
    for name, fit in fits.items():
        intervals = [*fit.mean_interval, *fit.theta_interval, *fit.sigma_interval]
        details = [*intervals, fit.readings, " | ".join(fit.warnings), FIT_VERSION]
        writer.writerow([guarded(name), fit.mean, fit.theta, fit.sigma, *details])


def read_fits(path: str | Path) -> dict[str, dict[str, float]]:
    """Each named sensor's parameters, with NaN for an empty cell."""
    table = read_table(path, _FIT_FILE)
    if (index := table.find(["fitversion"])) is not None:
        for row, cell in zip(table.row_numbers, table.columns[index], strict=True):
            if not re.fullmatch(rf"({FIT_VERSION}([.,]0*)?)?", as_text(cell)):
                cause = f"this tcu_ros reads fit_version {FIT_VERSION}; upgrade it, or fit again"
                raise table.problems.fatal(row, cause)
    names = read_names(table)
    columns = read_columns(table, PARAMETERS)
    table.problems.raise_any()
    return {
        name: {key: column[row] for key, column in columns.items()}
        for row, name in enumerate(names)
    }
