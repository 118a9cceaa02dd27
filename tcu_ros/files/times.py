"""A log's time column, in seconds. What one row leaves open, the other rows may settle."""

from __future__ import annotations

import math
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import Cell, quoted
from tcu_ros.files.dates import Stamp, midnight, parse_stamp
from tcu_ros.files.numbers import Numbers, is_missing, is_number, sample
from tcu_ros.files.options import column_option
from tcu_ros.files.table import Table
from tcu_ros.model.arrays import Array

DATE_ORDERS = ("dmy", "mdy", "ymd")
_UNITS = {1e-9: "ns nanoseconds", 1e-6: "us μs microseconds", 1e-3: "ms millis milliseconds"}
_UNITS |= {1: "s sec secs seconds", 60: "min mins minutes", 3600: "h hr hrs hours", 86400: "d days"}
SECONDS_IN = {unit: float(seconds) for seconds, units in _UNITS.items() for unit in units.split()}
_EPOCH = datetime(1970, 1, 1)
_SERIAL_DAYS = (32874, 73051)  # 1990 to 2100, as a spreadsheet counts days.
_NO_TIME = "the time is missing; give one, or remove the row"


@dataclass(frozen=True)
class TimeOptions:
    """What a user can say of a log whose dates do not say it themselves."""

    date_order: str | None = None  # One of DATE_ORDERS.
    timezone: str | None = None  # The IANA zone of times written without an offset.


def read_times(table: Table, index: int, numbers: Numbers, options: TimeOptions) -> Array:
    """Each row's time in seconds from a midnight. A bad cell is NaN, and joins the problems."""
    cells = sample(table.columns[index])
    if 2 * sum(map(is_number, cells)) > len(cells) and len(stamps(cells)) < len(cells):
        return _counted(table, index, numbers)
    return _Calendar(table, index, options).seconds()


def stamps(cells: list[Cell]) -> list[Stamp]:
    """Those of the cells that are dates or times of day."""
    found = []
    for cell in cells:
        with suppress(ValueError):
            if (stamp := parse_stamp(cell)).order:
                midnight(stamp.fields, stamp.order)
            found.append(stamp)
    return found


def _counted(table: Table, index: int, numbers: Numbers) -> Array:
    """Times that are plain numbers: elapsed, or since the Unix epoch."""
    values, heading = np.array(numbers.column(index)), table.headings[index]
    for position in np.flatnonzero(np.isnan(values)):
        if is_missing(table.columns[index][position]):
            table.problems.add(table.row_numbers[position], _NO_TIME)
    if unit := SECONDS_IN.get(heading.unit) or SECONDS_IN.get(heading.key):
        return values * unit
    mend = f"give {column_option('time_s', heading.text)} (or time_ms, time_min, time_h, time_days)"
    if heading.unit not in ("", "utc", "unix", "epoch", "ts"):
        raise table.problems.fatal(table.header_row, f"{heading.unit!r} is no unit of time; {mend}")
    known = values[~np.isnan(values)]
    if len(known) and _SERIAL_DAYS[0] <= known.min() and known.max() <= _SERIAL_DAYS[1]:
        cause = f"{known[0]:g} is ambiguous: seconds, or a spreadsheet's count of days; {mend}"
        raise table.problems.fatal(table.row_numbers[0], cause)
    # Since 1973, Unix time has had 9 or 10 digits in seconds, and 3 more with each finer unit.
    thousands = np.searchsorted([1e11, 1e14, 1e17], values, side="right")
    usual = np.bincount(thousands, ~np.isnan(values)).argmax()
    for position in np.flatnonzero((thousands != usual) & ~np.isnan(values)):
        table.problems.add(table.row_numbers[position], "this time is not in the others' unit")
    return np.where(thousands == usual, values / 1000.0**usual, np.nan)


class _Calendar:
    """Times that are written as dates and times of day."""

    def __init__(self, table: Table, index: int, options: TimeOptions) -> None:
        self._table, self._cells, self._order = table, table.columns[index], options.date_order
        try:
            self._zone = ZoneInfo(options.timezone) if options.timezone else None
        except (ZoneInfoNotFoundError, ValueError, OSError):
            cause = f"the time zone {options.timezone!r} is not known; name one as Europe/Oslo"
            raise InputError(cause) from None
        self._stamps: dict[Cell, Stamp] = {}  # In the order of their first rows.
        self._causes: dict[Cell, str] = {}

    def seconds(self) -> Array:
        for cell in dict.fromkeys(self._cells):
            try:
                self._stamps[cell] = parse_stamp(cell)
            except ValueError as error:
                self._causes[cell] = _NO_TIME if is_missing(cell) else f"{quoted(cell)} {error}"
        self._check_alike()
        order = self._order or self._order_shown()
        instants = {cell: self._instants(cell, order) for cell in self._stamps}
        for row, cell in zip(self._table.row_numbers, self._cells, strict=True):
            if cell in self._causes:
                self._table.problems.add(row, self._causes[cell])
                instants[cell] = math.nan, math.nan
        first, second = np.array([instants[cell] for cell in self._cells]).T
        if not any(stamp.fields for stamp in self._stamps.values()):
            for position in np.flatnonzero(np.diff(first) < -12 * 3600)[:1]:
                cause = "may be on the next day, but has no date; add a `date` column"
                raise self._fatal(self._cells[position + 1], cause)
        return self._unfolded(first, second)

    def _check_alike(self) -> None:
        first_cell = next(iter(self._stamps), "")
        for cell, stamp in self._stamps.items():
            first = self._stamps[first_cell]
            if bool(stamp.fields) != bool(first.fields):
                raise self._fatal(cell, f"and {quoted(first_cell)} are not both dated; date both")
            if (stamp.offset_s is None) != (first.offset_s is None) and not self._zone:
                cause = f"and {quoted(first_cell)} do not both have a time zone"
                raise self._fatal(cell, f"{cause}; {_option('timezone', 'UTC')} for those without")

    def _order_shown(self) -> str:
        """The order of 03/04/24: the one that the calendar allows, or that runs past midnight."""
        unsure = {cell: s for cell, s in self._stamps.items() if s.fields and not s.order}
        days = {order: [_day_s(s.fields, order) for s in unsure.values()] for order in DATE_ORDERS}
        misfits = {order: np.isnan(days_s).sum() for order, days_s in days.items()}
        orders = [order for order in days if misfits[order] == min(misfits.values())]
        day_first, month_first = (
            next((cell for cell, s in unsure.items() if s.fields[1 - i] <= 12 < s.fields[i]), None)
            for i in (0, 1)
        )
        if day_first and month_first:
            cause = f"has the month first, but {quoted(day_first)} has the day first; use one order"
            raise self._fatal(month_first, cause)
        if len({tuple(days[order]) for order in orders}) > 1:
            clock_s = np.array([stamp.clock_s for stamp in unsure.values()])
            orders = [o for o in orders if _runs_overnight(np.array(days[o]), clock_s)] or orders
            if len(orders) > 1:
                cause = f"is ambiguous, as its day, month and year could be {' or '.join(orders)}"
                raise self._fatal(
                    next(iter(unsure)), f"{cause}; {_option('date_order', orders[0])}"
                )
        return orders[0]

    def _instants(self, cell: Cell, order: str) -> tuple[float, float]:
        """The earlier and the later meaning: they differ in the hour that clocks repeat."""
        fields, own_order, clock_s, offset_s = self._stamps[cell]
        try:
            day = midnight(fields, own_order or order) if fields else _EPOCH
        except ValueError as error:
            self._causes[cell] = f"{quoted(cell)} {error}"
            return math.nan, math.nan
        if offset_s is not None or self._zone is None or not fields:
            return ((day - _EPOCH).total_seconds() + clock_s - (offset_s or 0),) * 2
        local = (day + timedelta(seconds=clock_s)).replace(tzinfo=self._zone)
        first, second = local.timestamp(), local.replace(fold=1).timestamp()
        if first > second:
            self._causes[cell] = f"{quoted(cell)} never showed in {self._zone}; check the time zone"
        return first, second

    def _unfolded(self, first: Array, second: Array) -> Array:
        """In a repeated hour, the rows after the one step back in time are its second pass."""
        repeated = np.flatnonzero(first < second)
        for run in np.split(repeated, np.flatnonzero(np.diff(repeated) > 1) + 1):
            steps_back = np.flatnonzero(np.diff(first[run]) < 0)
            if len(steps_back) == 1:
                later = run[steps_back[0] + 1 :]
                first[later] = second[later]
            elif len(run):
                cause = f"is ambiguous: it came twice in {self._zone}; add its offset from UTC"
                raise self._fatal(self._cells[run[0]], cause)
        return first

    def _fatal(self, cell: Cell, cause: str) -> InputError:
        row = self._table.row_numbers[self._cells.index(cell)]
        return self._table.problems.fatal(row, f"{quoted(cell)} {cause}")


def _day_s(fields: tuple[int, ...], order: str) -> float:
    with suppress(ValueError):
        return (midnight(fields, order) - _EPOCH).total_seconds()
    return math.nan


def _runs_overnight(days_s: Array, clock_s: Array) -> bool:
    return bool(np.any((np.diff(days_s) != 0) & (np.abs(np.diff(days_s + clock_s)) <= 12 * 3600)))


def _option(name: str, value: str) -> str:
    return f"give `--{name.replace('_', '-')} {value}`, or `sources.{name}` in a scenario"
