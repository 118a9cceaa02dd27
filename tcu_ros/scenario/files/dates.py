"""One written date and time, split into its fields."""

from __future__ import annotations

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import NamedTuple

from tcu_ros.scenario.files.cells import Cell, as_text, name_key

_MONTHS = (
    *("january", "february", "march", "april", "may", "june", "july", "august", "september"),
    *("october", "november", "december"),
)
_MONTH_NUMBERS = {
    name[:length]: number for number, name in enumerate(_MONTHS, 1) for length in (3, 4, 9)
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "cest": 2}
_ZONE_HOURS |= {"eet": 2, "eest": 3, "jst": 9, "aest": 10, "aedt": 11, "est": -5, "edt": -4}
_ZONE_HOURS |= {"cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = re.compile(
    r"(?:(?<=\d)t|(?<![\d:]))(?P<hour>\d{1,3}):(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?"
    r" ?(?:(?P<half>[ap])\.?m\b\.?)? ?(?P<zone>[a-z]{1,4}\b)? ?(?P<offset>[-+]\d\d?(?::?\d\d)?)?"
)
_ISO = re.compile(
    r"(20\d\d)-(\d\d)-(\d\d)[T ]([01]\d|2[0-3]):([0-5]\d):([0-5]\d(?:\.\d+)?)(Z)?", re.ASCII
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[t_ -]?(\d\d)(\d\d)?(\d\d(?:\.\d+)?)?(z)?)?")
_FILLER = re.compile(r"\b(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th)\b|\b(at|of)\b")
NOT_A_TIME = "is not a date and time; write it as 2024-03-31 14:05:00"


class Stamp(NamedTuple):
    """`fields` are the date's numbers as written, in `order`: ymd, dmy, mdy, or '' if unknown."""

    fields: tuple[int, ...]  # Empty for a time of day alone.
    order: str
    clock_s: float
    offset_s: float | None  # From UTC, where a zone is written.


def parse_stamp(cell: Cell) -> Stamp:
    """A ValueError's text goes on from the cell, as in `'x' is not…`."""
    if isinstance(cell, timedelta):
        return Stamp((), "", cell.total_seconds(), None)
    if isinstance(cell, (date, time)):
        cell = cell.isoformat()
    if isinstance(cell, str) and (iso := _ISO.fullmatch(cell)):  # Most logs; the rest is slower.
        clock_s = 3600 * int(iso[4]) + 60 * int(iso[5]) + float(iso[6])
        return Stamp((int(iso[1]), int(iso[2]), int(iso[3])), "ymd", clock_s, 0 if iso[7] else None)
    text = name_key(as_text(cell))
    if len(text) > 60:
        raise ValueError(NOT_A_TIME)
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second = compact.groups("00")[:6]
        text = f"{year}-{month}-{day} {hour}:{minute}:{second}{compact[7] or ''}"
    clock = _CLOCK.search(text)
    if clock is None:
        return Stamp(*_date(text), 0.0, None)
    rest = f"{text[: clock.start()]} {text[clock.end() :]}".strip()
    fields, order = _date(rest) if rest else ((), "")
    return Stamp(fields, order, _clock_s(clock, has_date=bool(rest)), _offset_s(clock))


@lru_cache(maxsize=1024)
def midnight(fields: tuple[int, ...], order: str) -> datetime:
    """The start of a date whose fields are in this order."""
    year, month, day = (fields[order.index(letter)] for letter in "ymd")
    if year < 100:
        year += 2000 if year < 70 else 1900
    try:
        if not 1900 <= year < 3000:
            raise ValueError(year)
        return datetime(year, month, day)
    except ValueError:
        raise ValueError(f"is not in the calendar, read as {order}; correct the date") from None


@lru_cache(maxsize=1024)
def _date(text: str) -> tuple[tuple[int, ...], str]:
    text = _FILLER.sub(" ", text)
    parts = re.findall(r"[0-9]+|[a-z]+", text)
    if len(parts) != 3 or re.search(r"[^a-z0-9 ,./年月日-]|[0-9]{5}", text):
        raise ValueError(NOT_A_TIME)
    words = [index for index, part in enumerate(parts) if not part.isdigit()]
    if words not in ([], [0], [1]) or (words and parts[words[0]] not in _MONTH_NUMBERS):
        raise ValueError(NOT_A_TIME)
    fields = tuple(_MONTH_NUMBERS.get(part) or int(part) for part in parts)
    if words == [0]:
        return fields, "mdy"
    if fields[0] > 31:
        return fields, "ymd"
    return fields, "dmy" if words or ("." in text and fields[2] > 31) else ""


def _clock_s(clock: re.Match[str], has_date: bool) -> float:
    hour, minute = int(clock["hour"]), int(clock["minute"])
    second = float((clock["second"] or "0").replace(",", "."))
    if minute > 59 or second >= 61 or (clock["half"] and hour > 12):
        raise ValueError("is not a time of day; correct it")
    if clock["half"]:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    clock_s = 3600 * hour + 60 * minute + second
    if has_date and hour > 23 and clock_s > 86400:
        raise ValueError("is not a time of day; correct it")
    return clock_s


def _offset_s(clock: re.Match[str]) -> float | None:
    if offset := clock["offset"]:
        digits = offset[1:].replace(":", "")
        hours, minutes = divmod(int(digits), 100) if len(digits) > 2 else (int(digits), 0)
        if hours > 14 or minutes > 59:
            raise ValueError("has an impossible offset from UTC; correct it")
        return (3600 * hours + 60 * minutes) * (-1 if offset[0] == "-" else 1)
    if clock["zone"] and clock["zone"] not in _ZONE_HOURS:
        raise ValueError("has a time zone that is not known; write an offset, such as +05:30")
    return 3600 * _ZONE_HOURS[clock["zone"]] if clock["zone"] else None
