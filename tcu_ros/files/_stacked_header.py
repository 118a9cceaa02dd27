"""A log's header that takes several rows, as METER's, Davis's and pandas' do."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import accumulate, takewhile
from typing import NamedTuple

from tcu_ros.files.cells import Heading, as_text, name_key
from tcu_ros.files.header import Row, has_number, is_remark

_MOST_ROWS = 3  # Above or below the one that was taken for the header.
_PORT = re.compile(r"port ?\d+", re.IGNORECASE)
_WORD = re.compile(r"\S+")
_TIME = re.compile(r"(date|time)+(stamps?)?(utc)?")


class Stacked(NamedTuple):
    last_row: int
    titles: list[str]
    groups: list[str]
    """The part of each title that comes from the upper row, such as a logger's port."""


def stacked(head: Sequence[Row], header: Row, lines: Sequence[str] = ()) -> Stacked | None:
    """The titles joined with the rows about them, if only that tells the columns apart.

    `lines` are those of a file whose columns are lined up with spaces.
    """
    cells = {number: list(map(as_text, row)) for number, row in head if not is_remark(row)}
    number, own = header[0], list(map(as_text, header[1]))
    if number not in cells:
        return None
    above = list(takewhile(cells.__contains__, range(number - 1, number - 1 - _MOST_ROWS, -1)))
    after = range(number + 1, number + 1 + _MOST_ROWS)
    below = list(takewhile(lambda n: n in cells and not has_number(cells[n]), after))
    near = range(number - 1, number - 2 - _MOST_ROWS, -1)  # Ports count across an empty row too.
    ports = [n for n in near if any(map(_PORT.fullmatch, cells.get(n, ())))]
    above = sorted({*above, *ports}, reverse=True)
    given = list(filter(None, own))  # As they are spelt: a buoy's MM and mm are two titles.
    if len(set(given)) == len(given) and not ports and not any(_is_index(cells[n]) for n in below):
        return None
    if lines:
        data = next((n for n in cells if n > number and has_number(cells[n])), number)
        ruler = lines[data - 1] if len(own) > len(lines[data - 1].split()) else lines[number - 1]
        cells |= {n: _by_column(lines[n - 1], ruler) for n in (*above, number, *below)}
        own = cells[number][: len(ruler.split())]
    rows = {n: (cells[n] + [""] * len(own))[: len(own)] for n in (*above[::-1], number, *below)}
    others = [n for n in rows if n != number and sum(map(bool, rows[n][1:])) > 1]
    for chosen in [*([n] for n in others), others] if others else []:
        for is_merged in (False, True):  # A merged cell of a workbook is in its first column.
            *upper, lower = (rows[n] for n in sorted([number, *chosen]))
            upper = [_filled(row) for row in upper] if is_merged else upper
            groups = [" ".join(filter(None, parts)) for parts in zip(*upper, strict=True)]
            titles = [
                f"{group} {title}".strip() for group, title in zip(groups, lower, strict=True)
            ]
            for column, parts in enumerate(zip(*rows.values(), strict=True)):
                times = [part for part in parts if _TIME.fullmatch(Heading.of(part).key)]
                if times and (column == 0 or own[column] in times):
                    titles[column] = times[-1]
            if _are_distinct(titles):
                return Stacked(max(rows), titles, groups)
    return None


def _is_index(cells: list[str]) -> bool:
    """Under a header of several rows, pandas writes one more with the name of the time alone."""
    return bool(_TIME.fullmatch(Heading.of(cells[0]).key)) and not any(cells[1:])


def _are_distinct(titles: list[str]) -> bool:
    given = [name_key(title) for title in titles if title]
    return len(set(given)) == len(given)


def _filled(cells: list[str]) -> list[str]:
    def either(before: str, cell: str) -> str:
        return cell or before

    return [cells[0], *accumulate(cells[1:], either)]


def _by_column(line: str, ruler: str) -> list[str]:
    """Each word goes to the first of the ruler's words that does not end before it starts."""
    ends = [word.end() for word in _WORD.finditer(ruler.expandtabs())]
    columns: list[list[str]] = [[] for _ in ends]
    for word in _WORD.finditer(line.expandtabs()):
        columns[next((i for i, end in enumerate(ends) if end > word.start()), -1)].append(word[0])
    return list(map(" ".join, columns))
