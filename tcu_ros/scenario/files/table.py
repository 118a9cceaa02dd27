"""The table in a CSV file or a workbook: find its header, and drop what is not data."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path

from tcu_ros.errors import InputError
from tcu_ros.scenario.files import delimited
from tcu_ros.scenario.files.cells import Cell, Heading, as_text, quoted, unit_key
from tcu_ros.scenario.files.problems import Problems, too_many_cells
from tcu_ros.scenario.files.text import decode, read_bytes

Row = tuple[int, Sequence[Cell]]  # The row's number as an editor shows it, and its cells.

MAX_COLUMNS = 16_384
MAX_ROWS_ABOVE_HEADER = 100
_ZIP, _OLD_OFFICE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_UNIT = re.compile(
    r"[(\[].*[)\]]|k?m|ft|°[cf]?|deg(rees)?|m?s|min|h|1/\w+|bits?|%|utc", re.IGNORECASE
)
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|average:?", re.IGNORECASE)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Kind:
    """A kind of table: how its header is known, and how large it may be."""

    is_header: Callable[[set[str]], bool]  # Given the keys of a row's cells.
    expected: str  # That header, in words.
    max_bytes: int
    max_cells: int


@dataclass
class Table:
    """Data by column. An empty cell is ''."""

    problems: Problems
    header_row: int
    headings: list[Heading]
    row_numbers: list[int]
    columns: list[list[Cell]]
    separator: str = ""  # Of a CSV file.

    @property
    def where(self) -> str:
        return self.problems.where

    def find(self, keys: Iterable[str]) -> int | None:
        """The column under the first of these keys that heads one."""
        for key in keys:
            found = [index for index, heading in enumerate(self.headings) if heading.key == key]
            if len(found) > 1:
                raise self.duplicate_columns(*found[:2])
            if found:
                return found[0]
        return None

    def duplicate_columns(self, first: int, second: int) -> InputError:
        names = " and ".join(f"{i + 1} ({quoted(self.headings[i].text)})" for i in (first, second))
        cause = f"duplicate columns: {names} mean the same; remove or rename one"
        return self.problems.fatal(self.header_row, cause)


def read_table(path: str | Path, kind: Kind) -> Table:
    """The table in a file. Its content, not its extension, tells a workbook from CSV."""
    return parse_table(read_bytes(path, kind.max_bytes), str(path), kind)


def parse_table(data: bytes, where: str, kind: Kind) -> Table:
    if data.startswith(_OLD_OFFICE):
        raise InputError(f"{where}: an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(_ZIP):
        return _from_workbook(data, where, kind)
    return _from_text(decode(data, where), where, kind)


def _from_text(text: str, where: str, kind: Kind) -> Table:
    found = {}
    for separator in delimited.SEPARATORS:
        head = delimited.first_rows(text, separator, MAX_ROWS_ABOVE_HEADER)
        if header := _header(head, kind):
            found[separator] = header
    if not found:
        raise _no_header(where, kind, text.lstrip()[:200].split("\n")[0])
    separator = max(found, key=lambda each: _width(found[each][1]))
    if text.count(separator) + text.count("\n") > kind.max_cells:
        raise too_many_cells(where, kind.max_cells)
    rows = delimited.rows(text, separator, where, after_line=found[separator][0])
    return replace(_build(found[separator], rows, where, kind), separator=separator)


def _from_workbook(data: bytes, where: str, kind: Kind) -> Table:
    from tcu_ros.scenario.files.workbook import open_sheets

    with open_sheets(data, where, kind.max_cells) as sheets:
        heads = {name: list(islice(rows(), MAX_ROWS_ABOVE_HEADER)) for name, rows in sheets.items()}
        found = {name: header for name, head in heads.items() if (header := _header(head, kind))}
        if not found:
            first = next((cells for head in heads.values() for _, cells in head if any(cells)), [])
            raise _no_header(where, kind, ", ".join(map(as_text, first)))
        if len(found) > 1:
            names = " and ".join(map(quoted, found))
            raise InputError(f"{where}: sheets {names} each hold such a table; hide all but one")
        [(name, header)] = found.items()
        rows = (row for row in sheets[name]() if row[0] > header[0])
        return _build(header, rows, f"{where}: sheet {name!r}" if len(sheets) > 1 else where, kind)


def _header(head: Sequence[Row], kind: Kind) -> Row | None:
    """The widest row that reads as a header. Of equals the last, as notes stand above it."""
    best: Row | None = None
    for row in head:
        cells = row[1][: MAX_COLUMNS + 1]
        if not kind.is_header({Heading.of(cell).key for cell in cells if isinstance(cell, str)}):
            continue
        if _width(cells) > 1 and (
            best is None or (_width(cells) >= _width(best[1]) and cells != best[1])
        ):
            best = row
    return best


def _width(cells: Sequence[Cell]) -> int:
    return len(cells) - cells.count("")


def _build(header: Row, rows: Iterator[Row], where: str, kind: Kind) -> Table:
    header_row, titles = header
    if len(titles) > MAX_COLUMNS:
        raise InputError(f"{where}: more columns than the limit of {MAX_COLUMNS:,}; remove some")
    width = max(index for index, title in enumerate(titles) if title != "") + 1
    headings = [Heading.of(title) for title in titles[:width]]
    table = Table(Problems(where), header_row, headings, [], [[] for _ in headings])
    shared: dict[Cell, Cell] = {}  # Logs repeat names, times and readings: keep one of each.
    for number, cells in rows:
        if cells == titles or _is_remark(cells):
            continue
        if len(cells) > width and _width(cells[width:]):
            table.problems.add(number, _TOO_WIDE)
            continue
        if (len(table.row_numbers) + 1) * width > kind.max_cells:
            raise too_many_cells(where, kind.max_cells)
        table.row_numbers.append(number)
        for column, cell in zip(
            table.columns, [*cells, *[""] * (width - len(cells))], strict=False
        ):
            column.append(shared.setdefault(cell, cell))
    _take_units_row(table)
    _drop_totals_row(table)
    if not table.row_numbers:
        raise table.problems.fatal(header_row, "the header has no rows of data below it")
    return table


_TOO_WIDE = (
    "more cells than the header has; head every column, and put quotes round a value with the "
    "separator in it, such as a decimal comma"
)


def _is_remark(cells: Sequence[Cell]) -> bool:
    """An empty row, a rule of dashes or a comment. `#3` with values beside it is a name."""
    width = _width(cells)
    if width == 0:
        return True
    first = cells[0]
    if _is_rule(first) and all(map(_is_rule, cells)):
        return True
    if not isinstance(first, str) or not first.startswith(("#", "```")):
        return False
    return width == 1 or first.startswith("# ")


def _is_rule(cell: Cell) -> bool:
    return isinstance(cell, str) and not cell.strip("-–—")


def _take_units_row(table: Table) -> None:
    if not table.row_numbers:
        return
    texts = [as_text(column[0]) for column in table.columns]
    has_number = any(re.match(r"[-+−.,]?\d(?!/[a-z])", text) for text in texts)
    if has_number or not any(_UNIT.fullmatch(text) for text in texts):
        return
    table.headings = [
        replace(heading, unit=heading.unit or unit_key(text.strip("-")))
        for heading, text in zip(table.headings, texts, strict=True)
    ]
    _drop_row(table, 0)


def _drop_totals_row(table: Table) -> None:
    if table.row_numbers and any(_TOTAL.fullmatch(as_text(column[-1])) for column in table.columns):
        _log.warning(
            "%s: read as totals, and left out", table.problems.place(table.row_numbers[-1])
        )
        _drop_row(table, -1)


def _drop_row(table: Table, index: int) -> None:
    del table.row_numbers[index]
    for column in table.columns:
        del column[index]


def _no_header(where: str, kind: Kind, first_row: str) -> InputError:
    seen = f"the file starts with {quoted(first_row)}" if first_row else "the file is empty"
    return InputError(f"{where}: no header row with {kind.expected}; {seen}")
