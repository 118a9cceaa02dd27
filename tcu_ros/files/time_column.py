"""Find a log's time: in one column, in a date and a clock, or in a year, a month and so on."""

from __future__ import annotations

import re
from datetime import datetime

from tcu_ros.files.cells import Cell, as_text
from tcu_ros.files.numbers import is_number, sample
from tcu_ros.files.options import column_option
from tcu_ros.files.table import Table
from tcu_ros.files.times import stamps

# In order of preference. Beside another time, the last two are temperatures.
TIME_KEYS = (
    *("timestamp", "datetime", "dateandtime", "timestamputc", "datetimeutc", "timeutc", "utctime"),
    *("time", "localtime", "unixtime", "epoch", "createdat", "recordedat", "measuredat", "stamp"),
    *("elapsed", "elapsedtime", "seconds", "millis", "minutes", "hours", "date", "utc", "ts", "t"),
)
_PARTS = re.compile(
    r" (yy|yyyy|yr|year) (mm|mo|month) (dd|dy|day)"
    r"( (hh|hr|hour)( (mm|mn|min|minute)( (ss|second))?)?)? "
)


def time_column(table: Table) -> tuple[list[int], list[int]]:
    """The columns that make the time, joined into the last of them, and all that hold times."""
    forms = {i: form for i in range(len(table.columns)) if (form := _form(table, i))}
    index = table.find(["time"] if "time" in table.chosen else TIME_KEYS)
    keys = f" {' '.join(heading.key for heading in table.headings)} "
    if index not in forms and "time" not in table.chosen and (match := _PARTS.search(keys)):
        first = keys.count(" ", 0, match.start())
        parts = list(range(first, first + len(match[0].split())))
        rows = zip(*(map(as_text, table.columns[i]) for i in parts), strict=True)
        table.columns[parts[-1]] = ["{}-{}-{} {}:{:0>2}:{:0>2}".format(*r, 0, 0, 0) for r in rows]
        return parts, list(forms)
    if index is None or (index not in forms and table.headings[index].key in TIME_KEYS[-2:]):
        index = next(iter(forms), index)
    if index is None:
        cause = f"no header row with a `time` column; the headings found are {table.titles()}"
        raise table.refusal(f"{cause}; give {column_option('time')}")
    firsts = {forms.get(i): i for i in reversed([*table.chosen.get("date", ()), index, *forms])}
    day, clock = firsts.get("date"), firsts.get("clock")
    is_beside_date = index not in forms and day is not None and "date" in table.headings[day].key
    is_short = all(len(as_text(cell)) < 9 for cell in sample(table.columns[index]))
    if is_beside_date and is_short and ("date" in table.chosen or "time" not in table.chosen):
        table.columns[index], clock = _clocks(table, index), index
    if day is not None and clock is not None and index in (day, clock):
        table.columns[clock] = list(map(_joined, table.columns[day], table.columns[clock]))
        return [day, clock], list(forms)
    return [index], list(forms)


def _clocks(table: Table, index: int) -> list[Cell]:
    """Times of day that are written as 1405 or 140500."""
    cells = table.columns[index]
    if not all(re.fullmatch(r"[0-2]\d([0-5]\d){1,2}", str(cell)) for cell in sample(cells)):
        cause = "there is a date, but the time is not a time of day; write it as 14:05"
        raise table.problems.fatal(table.row_numbers[0], cause)
    return [":".join(re.findall("..", str(cell))) for cell in cells]


def _form(table: Table, index: int) -> str:
    """Whether most of a column is a `date`, a `clock` or `both`; else ''."""
    cells = sample(table.columns[index])
    is_headed = table.headings[index].key in TIME_KEYS or "date" in table.headings[index].key
    found = stamps([cell for cell in cells if is_headed or not is_number(cell)])
    if 2 * len(found) <= len(cells):
        return ""
    return "clock" if not found[0].fields else "both" if any(s.clock_s for s in found) else "date"


def _joined(day: Cell, clock: Cell) -> str:
    day = day.date() if isinstance(day, datetime) else day
    return "" if clock == "" else f"{as_text(day)} {clock}".strip()
