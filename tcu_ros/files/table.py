"""The table in a text file or a workbook, with the roles that a user gave."""

from __future__ import annotations

import logging
import re
from collections.abc import Callable, Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import compress, islice
from pathlib import Path

from tcu_ros.errors import InputError
from tcu_ros.files import delimited
from tcu_ros.files._sections import until_next_table, with_times
from tcu_ros.files._stacked_header import stacked
from tcu_ros.files.cells import Cell, Heading, as_text, listed, name_key, quoted, unit_key
from tcu_ros.files.header import MAX_COLUMNS, Rank, Row, best_header, is_remark, is_units
from tcu_ros.files.options import NO_OPTIONS, FileOptions
from tcu_ros.files.problems import Problems, too_many_cells
from tcu_ros.files.text import ZIP_MARK, decode, read_bytes

MAX_ROWS_ABOVE_HEADER = 100
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?|average:?", re.IGNORECASE)
_TOO_WIDE = "more cells than the header has; put quotes round a value with the separator in it"
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Kind:
    """A kind of table: how its header is known, and how large it may be."""

    is_header: Callable[[set[str]], bool]  # Given the keys of a row's cells.
    expected: str  # That header, in words.
    max_bytes: int
    max_cells: int
    roles: tuple[str, ...] = ()  # Those that a user can give. With any, other headers will do.
    options: FileOptions = NO_OPTIONS


@dataclass
class Table:
    """Data by column. An empty cell is ''."""

    problems: Problems
    header_row: int
    headings: list[Heading]
    row_numbers: list[int]
    columns: list[list[Cell]]
    separator: str = ""  # Of a CSV file.
    decimal_mark: str | None = None  # If the user gave it.
    chosen: dict[str, list[int]] = field(default_factory=dict)  # By the user, for each role.
    groups: list[str] = field(default_factory=list)  # By column: its upper heading, if it has two.

    @property
    def where(self) -> str:
        return self.problems.where

    def find(self, keys: Iterable[str]) -> int | None:
        """The column under the first of these keys that heads one."""
        for key in keys:
            found = self.chosen.get(key) or [i for i, h in enumerate(self.headings) if h.key == key]
            if len(found) > 1:
                raise self.duplicate_columns(*found[:2])
            if found:
                return found[0]
        return None

    def duplicate_columns(self, first: int, second: int) -> InputError:
        names = " and ".join(f"{i + 1} ({quoted(self.headings[i].text)})" for i in (first, second))
        return self.refusal(f"duplicate columns: {names}; give `--column ignore={second + 1}`")

    def refusal(self, cause: str) -> InputError:
        return self.problems.fatal(self.header_row, cause)

    def titles(self, columns: Iterable[int] | None = None, most: int = 30) -> str:
        """Some headings, or all, for a message."""
        columns = range(len(self.headings)) if columns is None else columns
        return listed([self.headings[index].text for index in columns], most)

    def drop(self, rows: Container[int]) -> None:
        kept = [row not in rows for row in self.row_numbers]
        self.row_numbers = list(compress(self.row_numbers, kept))
        self.columns = [list(compress(column, kept)) for column in self.columns]
        if not self.row_numbers:
            raise self.refusal("there are no rows of data to use")

    def give_roles(self, kind: Kind) -> Table:
        """Head each column that the user named, by its heading or its number, with its role."""
        headings, self.decimal_mark = list(self.headings), kind.options.decimal_mark
        for role, title in kind.options.named(kind.roles):
            wanted = Heading.of(title)
            found = [i for i, h in enumerate(headings) if name_key(h.text) == name_key(wanted.text)]
            found = found or [i for i, h in enumerate(headings) if title == str(i + 1)]
            found = found or [i for i, h in enumerate(headings) if h.key == wanted.key]
            if len(found) != 1 and (found or role.key not in kind.options.optional_roles):
                cause = f"{len(found) or 'no'} columns are headed {title!r}, among {self.titles()}"
                raise self.refusal(f"{cause}; give --column one heading, or a column's number")
            for i in found:
                self.headings[i] = Heading(
                    headings[i].text, role.key, role.unit or headings[i].unit
                )
                self.chosen.setdefault(role.key, []).append(i)
        return self


def read_table(path: str | Path, kind: Kind) -> Table:
    """The table in a file. Its content, not its extension, tells a workbook from text."""
    return parse_table(read_bytes(path, kind.max_bytes), str(path), kind)


def parse_table(data: bytes, where: str, kind: Kind) -> Table:
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{where}: an old or password-protected workbook; save it as xlsx or CSV")
    if data.startswith(ZIP_MARK):
        return _from_workbook(data, where, kind)
    text, found = decode(data, where), {}
    for separator in delimited.SEPARATORS:
        head = delimited.first_rows(text, separator, MAX_ROWS_ABOVE_HEADER)
        rank, header = _best_header(head, kind)
        spans, is_known = rank[:2]
        is_likely = (spans and header[0] > 0) or is_known
        is_clean = not any('"' in str(title) for title in header[1])
        is_marked = (is_likely or spans) and separator != " "  # Spaces are the last resort.
        found[is_likely, is_marked, is_clean, *rank] = separator, header
    separator, header = found[max(found)]
    _check_header(header, where, kind, text.lstrip()[:200].split("\n")[0])
    if (text.count(separator) if separator != " " else 0) + text.count("\n") > kind.max_cells:
        raise too_many_cells(where, kind.max_cells)
    head = delimited.first_rows(text, separator, MAX_ROWS_ABOVE_HEADER)
    lines = text.split("\n", MAX_ROWS_ABOVE_HEADER)[:MAX_ROWS_ABOVE_HEADER] * (separator == " ")
    header, groups = _whole_header(head, header, kind, lines)
    rows = delimited.rows(text, separator, where, after_line=header[0])
    return replace(_build(header, rows, where, kind, separator), groups=groups)


def _best_header(head: Sequence[Row], kind: Kind) -> tuple[Rank, Row]:
    return best_header(with_times(head) if "time" in kind.roles else head, kind.is_header)


def _whole_header(
    head: Sequence[Row], header: Row, kind: Kind, lines: Sequence[str] = ()
) -> tuple[Row, list[str]]:
    """A log's header with its other rows, and the upper part of each title."""
    found = stacked(head, header, lines) if "time" in kind.roles else None
    return ((found.last_row, found.titles), found.groups) if found else (header, [])


def _from_workbook(data: bytes, where: str, kind: Kind) -> Table:
    from tcu_ros.files.workbook import open_sheets

    with open_sheets(data, where, kind.max_cells) as sheets:
        heads = {name: list(islice(rows(), MAX_ROWS_ABOVE_HEADER)) for name, rows in sheets.items()}
        found = {name: _best_header(head, kind) for name, head in heads.items()}
        known = [name for name, (rank, _) in found.items() if rank[1]]
        # ZENTRA keeps a sheet of raw counts beside each sheet of readings.
        known = [name for name in known if not name.startswith("Raw ")] or known
        if len(known) > 1 and "Data" not in known:
            names = " and ".join(map(quoted, known))
            raise InputError(f"{where}: sheets {names} each hold such a table; hide all but one")
        name = max(found, key=lambda n: (n in known, n == "Data", found[n][0]), default="")
        first = next((cells for _, cells in heads.get(name, ()) if any(cells)), [])
        header = found[name][1] if found else (0, [])
        _check_header(header, where, kind, ", ".join(map(as_text, first)))
        header, groups = _whole_header(heads[name], header, kind)
        rows = (row for row in sheets[name]() if row[0] > header[0])
        where = f"{where}: sheet {name!r}" if len(sheets) > 1 else where
        return replace(_build(header, rows, where, kind), groups=groups)


def _check_header(header: Row, where: str, kind: Kind, first_row: str) -> None:
    number, titles = header
    if len(titles) > MAX_COLUMNS:
        raise InputError(f"{where}: more columns than the limit of {MAX_COLUMNS:,}; remove some")
    is_usable = number or any(kind.options.named(kind.roles))
    if not (
        titles and is_usable and (kind.roles or kind.is_header({Heading.of(t).key for t in titles}))
    ):
        seen = f"the file starts with {quoted(first_row)}" if first_row else "the file is empty"
        mend = "; or give each role a column's number, as `--column name=1`" if kind.roles else ""
        raise InputError(
            f"{where}: no header row with {kind.expected}; {seen}{mend * bool(titles)}"
        )


def _build(header: Row, rows: Iterator[Row], where: str, kind: Kind, separator: str = "") -> Table:
    (header_row, titles), width = header, len(header[1])
    problems = Problems(where, skip_bad=kind.options.skip_bad if kind.roles else None)
    table = Table(
        problems, header_row, list(map(Heading.of, titles)), [], [[] for _ in titles], separator
    )
    shared: dict[Cell, Cell] = {}  # Logs repeat names, times and readings: keep one of each.
    for number, cells in until_next_table(rows, titles, where) if "time" in kind.roles else rows:
        if separator == " " and any(cells[width:]) and re.match(r"\d+:\d\d", str(cells[1])):
            cells = [f"{cells[0]} {cells[1]}", *cells[2:]]  # noqa: PLW2901  A date and its time.
        if cells[:width] == titles or is_remark(cells):
            continue
        if any(cell != "" for cell in cells[width:]):
            problems.add(number, _TOO_WIDE)
        elif separator == " " and (len(cells) < width or cells[width - 1] == ""):
            problems.add(number, "fewer cells than the header has, and spaces do not show which")
        elif (len(table.row_numbers) + 1) * width > kind.max_cells:
            raise too_many_cells(where, kind.max_cells)
        else:
            table.row_numbers.append(number)
            for column, cell in zip(table.columns, [*cells, *[""] * width], strict=False):
                column.append(shared.setdefault(cell, cell))
    table.drop(_units_rows(table) + _totals_row(table))
    return table.give_roles(kind)


def _units_rows(table: Table) -> list[int]:
    """A first row of units joins the headings. Campbell's loggers name each statistic below it."""
    units = [cell for column in table.columns for cell in column[:1]]
    if not is_units(units):
        return []
    table.headings = [
        replace(heading, unit=heading.unit or unit_key(as_text(unit).strip("-")))
        for heading, unit in zip(table.headings, units, strict=True)
    ]
    return table.row_numbers[: 2 if units[0] == "TS" and table.columns[0][1:2] == [""] else 1]


def _totals_row(table: Table) -> list[int]:
    if not any(_TOTAL.fullmatch(as_text(cell)) for column in table.columns for cell in column[-1:]):
        return []
    _log.warning("%s: read as totals, and left out", table.problems.place(table.row_numbers[-1]))
    return table.row_numbers[-1:]
