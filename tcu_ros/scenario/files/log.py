"""A log of timestamped readings, long or wide, as one series a sensor."""

from __future__ import annotations

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.files.cells import Cell, as_name, as_text, listed, name_key, quoted
from tcu_ros.scenario.files.numbers import Numbers, is_missing, is_number
from tcu_ros.scenario.files.site_columns import NAME_KEYS, name_problem
from tcu_ros.scenario.files.table import Kind, Table, read_table
from tcu_ros.scenario.files.text import MEGABYTE
from tcu_ros.scenario.files.times import TimeOptions, read_times

MAX_SENSORS = 10_000
# In order of preference.
_TIME_KEYS = (
    *("timestamp", "datetime", "dateandtime", "timestamputc", "datetimeutc", "timeutc", "utctime"),
    *("time", "localtime", "unixtime", "epoch", "createdat", "recordedat", "measuredat", "stamp"),
    *("elapsed", "elapsedtime", "seconds", "millis", "minutes", "hours", "date", "utc", "ts", "t"),
)
_VALUE_KEYS = ("value", "reading", "measurement", "val", "result")
_INDEX_KEYS = {"", "index", "row", "record", "unnamed0"}
LOG_FILE = Kind(
    is_header=lambda keys: not keys.isdisjoint(_TIME_KEYS),
    expected="a `time` column, then `name` and `value` or a column for each sensor",
    max_bytes=100 * MEGABYTE,
    max_cells=10_000_000,
)
_log = logging.getLogger(__name__)

_Readings = Iterator[tuple[str, Array, Array]]  # A name, its rows and their values.


@dataclass(frozen=True)
class Series:
    """One sensor's readings, in order, with gaps left out."""

    times_s: Array  # From the log's first row in time.
    values: Array


def read_log(path: str | Path, options: TimeOptions | None = None) -> dict[str, Series]:
    """Each sensor's series by name, in the order of the file."""
    table = read_table(path, LOG_FILE)
    time_column, others = _time_column(table)
    name_column = table.find(NAME_KEYS)
    value_columns = _value_columns(table, [i for i in others if i != name_column], name_column)
    numbers = Numbers(table, [time_column, *value_columns])
    if name_column is None:
        readings = list(_wide(table, value_columns, numbers))
    else:
        readings = list(_long(table, name_column, np.array(numbers.column(value_columns[0]))))
    times_s = read_times(table, time_column, numbers, options or TimeOptions())
    times_s = times_s - times_s.min()
    log = {name: _series(table, name, times_s, rows, values) for name, rows, values in readings}
    table.problems.raise_any()
    return log


def _time_column(table: Table) -> tuple[int, list[int]]:
    """The time column, with a separate date joined to it, and the columns that are left."""
    index = table.find(_TIME_KEYS)
    assert index is not None  # The header was chosen for having one.
    date_column = table.find(["date"])
    sample = as_text(next((cell for cell in table.columns[index] if cell != ""), ""))
    if date_column not in (None, index) and ":" in sample[:3]:
        assert date_column is not None
        pairs = zip(table.columns[date_column], table.columns[index], strict=True)
        table.columns[index] = [_joined(day, clock) for day, clock in pairs]
    elif date_column not in (None, index) and is_number(sample) and len(sample) < 9:
        cause = f"there is a date, but the time {sample!r} is not a time of day; write it as 14:05"
        raise table.problems.fatal(table.row_numbers[0], cause)
    # `T` and `Ts` beside a time are temperatures. Other time columns repeat the time.
    skipped = {*_TIME_KEYS[:-2], *_INDEX_KEYS}
    others = [i for i, heading in enumerate(table.headings) if heading.key not in skipped]
    return index, [i for i in others if i != index]


def _joined(day: Cell, clock: Cell) -> str:
    day = day.date() if isinstance(day, datetime) else day
    return "" if clock == "" else f"{as_text(day)} {clock}".strip()


def _value_columns(table: Table, candidates: list[int], name_column: int | None) -> list[int]:
    named = table.find(_VALUE_KEYS)
    if name_column is not None and named is not None:
        return [named]
    numeric = [index for index in candidates if any(map(is_number, table.columns[index]))]
    texts = sorted(set(candidates) - set(numeric))
    if not numeric:
        raise table.problems.fatal(table.header_row, "no column holds readings that are numbers")
    if name_column is not None and len(numeric) > 1:
        cause = f"any of {_titles(table, numeric)} could be the reading; head one `value`"
        raise table.problems.fatal(table.header_row, cause)
    labels = [i for i in texts if not any(map(is_missing, table.columns[i]))]
    if name_column is None and labels and (len(numeric) == 1 or named is not None):
        cause = f"{_titles(table, labels)} may tell sensors apart; head it `name`, or remove it"
        raise table.problems.fatal(table.header_row, cause)
    if texts:
        _log.warning("%s: no numbers in %s, so not used", table.where, _titles(table, texts))
    return numeric


def _titles(table: Table, columns: list[int]) -> str:
    return listed([table.headings[index].text for index in columns])


def _wide(table: Table, columns: list[int], numbers: Numbers) -> _Readings:
    _check_count(table, len(columns))
    rows = np.arange(len(table.row_numbers))
    seen: dict[str, int] = {}
    for index in columns:
        name = table.headings[index].text
        if seen.setdefault(name_key(name), index) != index:
            raise table.duplicate_columns(seen[name_key(name)], index)
        if cause := name_problem(name):
            table.problems.add(table.header_row, cause)
        yield name, rows, np.array(numbers.column(index))


def _long(table: Table, name_column: int, values: Array) -> _Readings:
    rows_of: dict[Cell, list[int]] = {}
    for position, cell in enumerate(table.columns[name_column]):
        rows_of.setdefault(cell, []).append(position)
        _check_count(table, len(rows_of))
    sensors: dict[str, tuple[str, list[int]]] = {}  # Under its first spelling.
    for cell, rows in rows_of.items():
        name = as_name(cell)
        if cause := name_problem(name):
            table.problems.add(table.row_numbers[rows[0]], cause)
        sensors.setdefault(name_key(name), (name, []))[1].extend(rows)
    for name, rows in sensors.values():
        positions = np.sort(rows)
        yield name, positions, values[positions]


def _check_count(table: Table, sensors: int) -> None:
    if sensors > MAX_SENSORS:
        raise InputError(f"{table.where}: more sensors than the limit of {MAX_SENSORS:,}; split it")


def _series(table: Table, name: str, times_s: Array, rows: Array, values: Array) -> Series:
    """Sorted by time. A row that repeats another is dropped; one that contradicts it is refused."""
    present = np.flatnonzero(~np.isnan(values))
    order = present[np.argsort(times_s[rows[present]], kind="stable")]
    rows, values = rows[order], values[order]
    is_new = np.diff(times_s[rows], prepend=-np.inf) > 0
    for later in np.flatnonzero(~is_new[1:] & (np.diff(values) != 0)) + 1:
        table.problems.add(
            table.row_numbers[rows[later]],
            f"duplicate time: {quoted(name)} reads {values[later]:g} here and {values[later - 1]:g}"
            f" in row {table.row_numbers[rows[later - 1]]}; keep one, write times more finely, or "
            "give the time zone if clocks went back",
        )
    return Series(times_s[rows][is_new], values[is_new])
