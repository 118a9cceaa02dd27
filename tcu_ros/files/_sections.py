"""Finding the readings in a file of several tables, which empty rows part from each other."""

from __future__ import annotations

import logging
import re
from collections.abc import Iterator, Sequence
from datetime import date, time

from tcu_ros.errors import InputError
from tcu_ros.files.cells import Cell, as_text, name_key
from tcu_ros.files.header import Row, has_number, is_remark

_TIME = re.compile(r"\d:\d\d|\d[-/]\d\d?[-/]\d|^\d\d?\.\d\d?\.\d{2,4}$|^1\d{9}(\d{3}|\.\d+)?$")
_MOST_ROWS_BETWEEN = 20
_log = logging.getLogger(__name__)


def with_times(head: Sequence[Row]) -> Sequence[Row]:
    """Those of a file's first rows that belong to the table with the most times."""
    tables: list[list[Row]] = [[]]
    for row, following in zip(head, [*head[1:], (0, ())], strict=False):
        tables[-1].append(row)
        is_new = not _is_empty(following[1]) and not _is_data(following[1])
        if _is_empty(row[1]) and is_new:
            tables.append([])
    best = max(tables, key=lambda rows: sum(_has_time(cells) for _, cells in rows))
    is_whole = any(_is_header(cells) for _, cells in best) and any(_has_time(c) for _, c in best)
    return best if is_whole and sum(_has_time(cells) for _, cells in best) > 2 else head


def until_next_table(rows: Iterator[Row], titles: Sequence[Cell], where: str) -> Iterator[Row]:
    """The rows up to an empty one that another header follows."""
    held: list[Row] = []  # From an empty row on, until a row of data.
    has_data, own = False, _spelt(titles)
    for row in rows:
        if not held and not _is_empty(row[1]):
            has_data = has_data or _is_data(row[1])
            yield row
        elif not _is_data(row[1]) and len(held) < _MOST_ROWS_BETWEEN:
            held.append(row)
        else:
            headers = [each for each in held if _is_header(each[1])]
            if has_data and headers and all(_spelt(cells) != own for _, cells in headers):
                place = f"{where}: row {headers[0][0]}"
                if _has_time(row[1]):
                    raise InputError(f"{place}: a second table of readings starts; save each apart")
                _log.warning("%s: another table starts, which has no times and is not read", place)
                return
            yield from (*held, row)
            held, has_data = [], has_data or _is_data(row[1])
    yield from held


def _spelt(cells: Sequence[Cell]) -> list[str]:
    return [name_key(as_text(cell)) for cell in cells if cell != ""]


def _is_empty(cells: Sequence[Cell]) -> bool:
    return all(cell == "" for cell in cells)


def _has_time(cells: Sequence[Cell]) -> bool:
    return any(isinstance(cell, date | time) or _TIME.search(as_text(cell)) for cell in cells[:20])


def _is_data(cells: Sequence[Cell]) -> bool:
    return has_number(cells) or _has_time(cells)


def _is_header(cells: Sequence[Cell]) -> bool:
    return len(_spelt(cells)) > 1 and not _is_data(cells) and not is_remark(cells)
