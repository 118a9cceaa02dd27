"""One written date and time, split into its fields. dateutil reads all but the ambiguous."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from functools import lru_cache
from typing import NamedTuple

from dateutil import parser

from tcu_ros.files.cells import Cell, as_text, name_key

_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4}
_ZONE_HOURS |= {"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])(?:\.?m)?\b\.?)? ?(?P<zone>[a-z]{1,4}\b)? ?"
    r"(?:(?P<sign>[-+])(?P<hours>1[0-4]|0?\d)(?::?(?P<minutes>[0-5]\d))?\b(?: [(\[].*[)\]]| utc)?)?"
)
_COMPACT = re.compile(
    r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t_ -]?(\d\d):?(\d\d)?(\d\d(?:\.\d+)?)?(z)?)?"
)
_DIGITS = re.compile(r"(\d{1,4})[ ,./年-]+(\d\d?)[ ,./月-]+(\d{1,4})[ ,.日-]*", re.ASCII)
NOT_A_TIME = "is not a date and time; write it as 2024-03-31 14:05:00"


class Stamp(NamedTuple):
    """`fields` are the date's numbers, in `order`: ymd, dmy, mdy, or '' if that is unknown."""

    fields: tuple[int, ...]  # Empty for a time of day alone.
    order: str
    clock_s: float
    offset_s: float | None  # From UTC, where a zone is written.


def parse_stamp(cell: Cell) -> Stamp:
    """A ValueError's text goes on from the cell, as in `'x' is not…`."""
    if isinstance(cell, timedelta):
        return Stamp((), "", cell.total_seconds(), None)
    text = str(cell)[:100]
    text = text.lower() if text.isascii() and "  " not in text else name_key(as_text(text))
    if compact := _COMPACT.fullmatch(as_text(cell) if isinstance(cell, float) else text):
        text = "{}-{}-{} {}:{}:{}".format(*compact.groups("00")) + (compact[7] or "")
    if not (clock := _CLOCK.search(text)):
        return Stamp(*_date(text), 0.0, None)
    rest = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    latest_hour = 12 if clock["half"] else 23 + (minute == second == 0) if rest else hour
    if minute > 59 or second >= 61 or hour > latest_hour:
        raise ValueError("is not a time of day; correct it")
    hour = hour % 12 + 12 * (clock["half"] == "p") if clock["half"] else hour
    fields, order = _date(rest) if rest else ((), "")
    return Stamp(fields, order, 3600 * hour + 60 * minute + second, _offset_s(clock))


@lru_cache(maxsize=4096)
def midnight(fields: tuple[int, ...], order: str) -> datetime:
    """The start of a date whose fields are in this order."""
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    year += 2000 if year < 70 else 1900 if year < 100 else 0
    try:
        return datetime(year if 1700 <= year < 3000 else 0, month, day)
    except ValueError:
        raise ValueError(f"is not in the calendar, read as {order}; correct the date") from None


@lru_cache(maxsize=4096)
def _date(text: str) -> tuple[tuple[int, ...], str]:
    if digits := _DIGITS.fullmatch(text):
        first, _, last = fields = tuple(map(int, digits.groups()))
        return fields, "ymd" if first > 31 else "dmy" if "." in text and last > 31 else ""
    if not re.search("[a-z]{3}", text) or len(re.findall(r"\d+", text)) != 2:
        raise ValueError(NOT_A_TIME)
    try:  # A date that lacks a field would take it from the default, and so differ.
        [day] = {
            parser.parse(text, default=datetime(2000 + n, n, n), ignoretz=True) for n in (1, 3)
        }
    except (ValueError, ArithmeticError):
        raise ValueError(NOT_A_TIME) from None
    return (day.year, day.month, day.day), "ymd"


def _offset_s(clock: re.Match[str]) -> float | None:
    if clock["sign"]:
        return int(clock["sign"] + "60") * (60 * int(clock["hours"]) + int(clock["minutes"] or 0))
    if clock["zone"] and clock["zone"] not in _ZONE_HOURS:
        raise ValueError("has a time zone that is not known; write an offset, such as +05:30")
    return 3600 * _ZONE_HOURS[clock["zone"]] if clock["zone"] else None
