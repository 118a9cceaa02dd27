"""Columns of numbers, with either decimal mark and with digits grouped or not."""

from __future__ import annotations

import math
import random
import re
import unicodedata
from collections.abc import Iterable
from functools import cached_property

from tcu_ros.files.cells import Cell, as_text, quoted
from tcu_ros.files.table import Table

_MISSING = {"", "-", "--", "na", "n/a", "#n/a", "nan", "-nan", "null", "none", "missing"}
_MISSING |= {"unavailable", "unknown", "mm"}  # Home Assistant's, and NOAA's.
_MISSING |= {"-" * dashes for dashes in range(3, 9)}  # Davis's.
_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?", re.ASCII)
_USUAL = re.compile(r"-?\d{1,20}\.(\d\d?|\d{4,})", re.ASCII)  # Most cells; these need no thought.
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)  # 1,234: a thousand, or about one?
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '’])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?", re.ASCII)
_TENTHS = re.compile(r"([-+](?:0\d{3}|9999)),\w")  # NOAA's hourly files: +0215,5 is 21.5, flag 5.
_WITH_UNIT = re.compile(r"([-+]?[\d.,]+)( ?[°%]\D{0,9}| [^\d\s]{1,9})")


class Numbers:
    """Reads the numeric columns of one table.

    Most spellings have one meaning. `1,234` and `1.234` have two, and take the decimal mark that
    the table's other numbers show, or else the one that goes with the file's separator.
    """

    def __init__(self, table: Table, columns: Iterable[int]) -> None:
        self._table = table
        self._columns = list(columns)

    def column(self, index: int, checked: Iterable[int] | None = None) -> list[float]:
        """A column's values, or NaN. Bad cells, at any `checked` positions, join the problems."""
        table, cells = self._table, self._table.columns[index]
        values, causes = dict.fromkeys(cells, math.nan), {}
        for cell in values:
            try:
                values[cell] = self.value(cell)
            except ValueError as error:
                causes[cell] = f"{table.headings[index].text}: {quoted(cell)} {error}"
        for position in range(len(cells)) if checked is None else checked:
            if cells[position] in causes:
                table.problems.add(table.row_numbers[position], causes[cells[position]])
        return [values[cell] for cell in cells]

    def value(self, cell: Cell) -> float:
        """One cell's value. A ValueError's text goes on from the cell, as in `'x' is not…`."""
        if isinstance(cell, float):
            return _finite(cell)
        if isinstance(cell, str) and _USUAL.fullmatch(cell):
            return float(cell)
        text = _plain(cell)
        if _EITHER.fullmatch(text):
            return self._either(text)
        if _PLAIN.fullmatch(text):
            return _finite(float(text.replace(",", ".")))
        if text in _MISSING:
            return math.nan
        if grouped := _GROUPED.fullmatch(text):
            return _finite(float(text.replace(grouped[1], "").replace(",", ".")))
        raise ValueError("is not a number; write the number alone, or leave the cell empty")

    def _either(self, text: str) -> float:
        mark, marks = text[-4], set(self._table.decimal_mark or self._decimal_marks)
        if marks == {mark} or (not marks and (mark == ",") == (self._table.separator == ";")):
            return float(text.replace(",", "."))
        if len(marks) == 1:
            return float(text.replace(mark, ""))
        raise ValueError(
            f"is ambiguous, as {mark!r} may mark thousands; if not, give `--decimal-mark {mark}`"
        )

    @cached_property
    def _decimal_marks(self) -> set[str]:
        cells = (cell for index in self._columns for cell in set(self._table.columns[index]))
        return {_decimal_mark(cell) for cell in cells if isinstance(cell, str)} - {""}


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and _plain(cell) in _MISSING


def is_number(cell: Cell) -> bool:
    if isinstance(cell, float):
        return True
    text = _plain(cell)
    return bool(_PLAIN.fullmatch(text) or _GROUPED.fullmatch(text))


def sample(cells: list[Cell]) -> list[Cell]:
    """Up to 100 of a column's cells that are not missing, the same on every call."""
    missing = {cell for cell in set(cells) if not str(cell)[:1].isdigit() and is_missing(cell)}
    present = [cell for cell in cells if cell not in missing]
    return present if len(present) <= 100 else random.Random(0).sample(present, 100)


def without_unit(cells: list[Cell]) -> list[Cell]:
    """A column without the unit that its numbers share, as in `21.5 °C`, or their quality flags."""
    if (some := sample(cells)) and all(_TENTHS.fullmatch(str(cell)) for cell in some):
        tenths = map(_TENTHS.fullmatch, map(str, cells))
        return [int(match[1]) / 10 if match else c for match, c in zip(tenths, cells, strict=True)]
    units = {match and match[2] for match in map(_WITH_UNIT.fullmatch, map(str, some))}
    unit = units.pop() if len(units) == 1 else None
    return [str(cell).removesuffix(unit) for cell in cells] if unit else cells


def _plain(cell: Cell) -> str:
    text = str(cell)
    if not text.isascii():
        # Full-width digits become plain ones. Superscripts must not: 10² is not 102.
        narrow = (c if c in "⁰¹²³⁴⁵⁶⁷⁸⁹" else unicodedata.normalize("NFKC", c) for c in text)
        text = re.sub("[−–—]", "-", as_text("".join(narrow)))
    return text.lower()


def _decimal_mark(cell: str) -> str:
    """The decimal mark that this spelling proves, if any."""
    if _USUAL.fullmatch(cell):
        return "."
    text = _plain(cell)
    if _EITHER.fullmatch(text):
        return ""
    if _PLAIN.fullmatch(text):
        return "," if "," in text else "." if "." in text else ""
    if grouped := _GROUPED.fullmatch(text):
        return grouped[2] or {".": ",", ",": "."}.get(grouped[1], "")
    return ""


def _finite(value: float) -> float:
    if not abs(value) < 1e100:
        raise ValueError("is too large to be a real value; correct it, or leave the cell empty")
    return value
