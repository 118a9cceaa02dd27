"""A log's time column, in seconds. What one row leaves open, the other rows may settle."""

from __future__ import annotations

import math
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.files.cells import Cell, quoted
from tcu_ros.scenario.files.dates import Stamp, midnight, parse_stamp
from tcu_ros.scenario.files.numbers import Numbers, is_missing, is_number
from tcu_ros.scenario.files.table import Table

DATE_ORDERS = ("dmy", "mdy", "ymd")
SECONDS_IN = {
    unit: seconds
    for seconds, units in (
        (1e-9, "ns nanoseconds"),
        (1e-6, "us μs microseconds"),
        (1e-3, "ms millis milliseconds"),
        (1.0, "s sec secs seconds"),
        (60.0, "min mins minutes"),
        (3600.0, "h hr hrs hours"),
        (86400.0, "d days"),
    )
    for unit in units.split()
}
_EPOCH = datetime(1970, 1, 1)
_SERIAL_DAYS = (32874, 73051)  # 1990 to 2100, as a spreadsheet counts days.
_NO_TIME = "the time is missing; give one, or remove the row"


@dataclass(frozen=True)
class TimeOptions:
    """What a user can say of a log whose dates do not say it themselves."""

    date_order: str | None = None  # One of DATE_ORDERS.
    timezone: str | None = None  # The IANA zone of times written without an offset.


def read_times(table: Table, index: int, numbers: Numbers, options: TimeOptions) -> Array:
    """Each row's time in seconds, from any origin. Bad cells join the table's problems."""
    cells = table.columns[index]
    sample = [cell for cell in cells[:: len(cells) // 100 + 1] if not is_missing(cell)]
    if 2 * sum(map(is_number, sample)) > len(sample) and not all(map(_is_stamp, sample)):
        return _counted(table, index, numbers)
    return _Calendar(table, index, options).seconds()


def _is_stamp(cell: Cell) -> bool:
    """Whether a number is a date without separators, such as 20240331140500."""
    try:
        stamp = parse_stamp(cell)
        return bool(stamp.order and midnight(stamp.fields, stamp.order))
    except ValueError:
        return False


def _counted(table: Table, index: int, numbers: Numbers) -> Array:
    """Times that are plain numbers: elapsed, or since the Unix epoch."""
    values = np.array(numbers.column(index))
    for position in np.flatnonzero(np.isnan(values)):
        if is_missing(table.columns[index][position]):
            table.problems.add(table.row_numbers[position], _NO_TIME)
    table.problems.raise_any()
    heading = table.headings[index]
    if unit := SECONDS_IN.get(heading.unit) or SECONDS_IN.get(heading.key):
        return values * unit
    if heading.unit not in ("", "utc", "unix", "epoch"):
        cause = (
            f"{heading.text}: the unit {heading.unit!r} is not one of ns, us, ms, s, min, h, days"
        )
        raise table.problems.fatal(table.header_row, cause)
    if _SERIAL_DAYS[0] <= values.min() and values.max() <= _SERIAL_DAYS[1]:
        raise table.problems.fatal(
            table.row_numbers[0],
            f"the time {quoted(table.columns[index][0])} is ambiguous: seconds, or a spreadsheet's "
            "count of days? Head the column `time (s)` or `time (days)`",
        )
    # Since 1973, Unix time has had 9 or 10 digits in seconds, and 3 more with each finer unit.
    thousands = np.searchsorted([1e11, 1e14, 1e17], values, side="right")
    for position in np.flatnonzero(thousands != thousands[0])[:1]:
        cause = "this time is not in the first row's unit; use one unit throughout"
        table.problems.add(table.row_numbers[position], cause)
    return values / 1000.0 ** thousands[0]


class _Calendar:
    """Times that are written as dates and times of day."""

    def __init__(self, table: Table, index: int, options: TimeOptions) -> None:
        self._table = table
        self._cells = table.columns[index]
        self._options = options
        self._zone = _zone(options.timezone)
        self._stamps: dict[Cell, Stamp] = {}  # In the order of their first rows.

    def seconds(self) -> Array:
        self._parse()
        self._check_alike()
        order = self._options.date_order or self._order_shown()
        instants = {cell: self._instants(cell, order) for cell in self._stamps}
        self._table.problems.raise_any()
        first, second = np.array([instants[cell] for cell in self._cells]).T
        if not next(iter(self._stamps.values())).fields:
            self._check_one_day(first)
        return self._unfolded(first, second)

    def _parse(self) -> None:
        for row, cell in zip(self._table.row_numbers, self._cells, strict=True):
            if cell not in self._stamps:
                try:
                    self._stamps[cell] = parse_stamp(cell)
                except ValueError as error:
                    cause = _NO_TIME if is_missing(cell) else f"{quoted(cell)} {error}"
                    self._table.problems.add(row, cause)
        self._table.problems.raise_any()

    def _check_alike(self) -> None:
        first_cell, first = next(iter(self._stamps.items()))
        for cell, stamp in self._stamps.items():
            if bool(stamp.fields) != bool(first.fields):
                cause = f"and {quoted(first_cell)} are not both dated; date every row"
                raise self._fatal(cell, cause)
            if (stamp.offset_s is None) != (first.offset_s is None) and not self._zone:
                cause = f"and {quoted(first_cell)} do not both have a time zone"
                raise self._fatal(cell, f"{cause}; {_option('timezone', 'UTC')} for those without")

    def _order_shown(self) -> str:
        """The order of day and month in dates such as 03/04/2024, from a day past the 12th."""
        unsure = {cell: s.fields for cell, s in self._stamps.items() if s.fields and not s.order}
        day_first = next((cell for cell, fields in unsure.items() if fields[0] > 12), None)
        month_first = next((cell for cell, fields in unsure.items() if fields[1] > 12), None)
        for cell, fields in unsure.items():
            if fields[2] < 100:
                cause = "is ambiguous, as the day, month and year could be in any order"
                raise self._fatal(cell, f"{cause}; {_option('date_order', 'dmy')} (or mdy, ymd)")
            if fields[0] != fields[1] and not day_first and not month_first:
                cause = "is ambiguous, as either the day or the month could come first"
                raise self._fatal(cell, f"{cause}; {_option('date_order', 'dmy')} (or mdy)")
        if day_first and month_first:
            cause = f"has the month first, but {quoted(day_first)} has the day first; use one order"
            raise self._fatal(month_first, cause)
        return "mdy" if month_first else "dmy"

    def _instants(self, cell: Cell, order: str) -> tuple[float, float]:
        """The earlier and the later meaning: they differ in the hour that clocks repeat."""
        stamp = self._stamps[cell]
        if not stamp.fields:
            return (stamp.clock_s - (stamp.offset_s or 0),) * 2
        try:
            day = midnight(stamp.fields, stamp.order or order)
        except ValueError as error:
            self._table.problems.add(self._row(cell), f"{quoted(cell)} {error}")
            return math.nan, math.nan
        if stamp.offset_s is not None or self._zone is None:
            return ((day - _EPOCH).total_seconds() + stamp.clock_s - (stamp.offset_s or 0),) * 2
        local = (day + timedelta(seconds=stamp.clock_s)).replace(tzinfo=self._zone)
        first, second = local.timestamp(), local.replace(fold=1).timestamp()
        if first > second:
            cause = f"{quoted(cell)} never showed on clocks in {self._zone}; check the time zone"
            self._table.problems.add(self._row(cell), cause)
        return first, second

    def _unfolded(self, first: Array, second: Array) -> Array:
        """In a repeated hour, the rows after the one step back in time are its second pass."""
        repeated = np.flatnonzero(first != second)
        for run in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
            steps_back = np.flatnonzero(np.diff(first[run]) < 0)
            if len(steps_back) == 1:
                later = run[steps_back[0] + 1 :]
                first[later] = second[later]
            elif len(run):
                cause = f"is ambiguous: it came twice in {self._zone}; add its offset from UTC"
                raise self._fatal(self._cells[run[0]], cause)
        return first

    def _check_one_day(self, clock_s: Array) -> None:
        for position in np.flatnonzero(np.diff(clock_s) < -12 * 3600)[:1]:
            cause = "may be on the next day, but has no date; add a `date` column"
            raise self._fatal(self._cells[position + 1], cause)

    def _row(self, cell: Cell) -> int:
        return self._table.row_numbers[self._cells.index(cell)]

    def _fatal(self, cell: Cell, cause: str) -> InputError:
        return self._table.problems.fatal(self._row(cell), f"{quoted(cell)} {cause}")


def _option(name: str, value: str) -> str:
    return f"give `--{name.replace('_', '-')} {value}`, or `sources.{name}` in a scenario"


def _zone(name: str | None) -> ZoneInfo | None:
    try:
        return ZoneInfo(name) if name else None
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(f"the time zone {name!r} is not known; name one as Europe/Oslo") from None
