"""Which of a file's first rows is its header, and which rows are not data."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from statistics import median_low

from tcu_ros.files.cells import Cell, Heading, as_text

Row = tuple[int, Sequence[Cell]]  # The row's number as an editor shows it, and its cells.
Rank = tuple[int, ...]

MAX_COLUMNS = 16_384
_NUMERIC = re.compile(r"""[(\[]?[-+−.,]?\d[\d\s.,:/+TZeNSEW°º'"′″)\]-]*([AP]M|UTC)?|POINT ?\(.*""")
_UNIT = re.compile(r"(?i)[(\[].*[)\]]|k?m|ft|°[cf]?|deg.*|m?s|min|h|\w+/\w+|bits?|%|utc|ts")


def best_header(head: Sequence[Row], is_known: Callable[[set[str]], bool]) -> tuple[Rank, Row]:
    """The likeliest header and its rank, which starts with whether it spans the data and is known.

    Of known equals it is the last, as notes stand above it. With none, the columns are numbered.
    """
    rows = [(number, cells[: min(_extent(cells), MAX_COLUMNS + 1)]) for number, cells in head]
    width = median_low([len(cells) for _, cells in rows if has_number(cells)] or [0])
    known = [row for row in rows if is_known({Heading.of(cell).key for cell in row[1]})]
    numbered = {tuple(cells) for _, cells in known if has_number(cells) and len(cells) >= width}
    found: dict[tuple[Cell, ...], tuple[Rank, Row]] = {}
    for above, (number, cells) in zip([(0, ()), *rows], rows, strict=False):
        # Sensors may be numbered, but a word such as UTC on every row of data makes no header.
        is_text, is_named = not has_number(cells), (number, cells) in known
        is_named &= is_text or len(numbered) < 2
        is_below = len(above[1]) >= len(cells) - 1 > 0 and not has_number(above[1])
        is_units_row = is_below and is_units(cells) and (above in known or not is_named)
        is_text &= is_named or not is_remark(cells)
        if (is_text or is_named) and len(cells) - cells.count("") > 1 and not is_units_row:
            rank = (
                len(cells) >= width > 1,
                is_named,
                len(cells),
                is_text,
                number * (is_named or -1),
            )
            found.setdefault(tuple(cells), (rank, (number, cells)))
    numbers = (width > 1, False, width, False, 0), (0, [str(n + 1) for n in range(width)])
    return max([*found.values(), numbers], key=lambda each: (each[0][1], *each[0]))


def has_number(cells: Sequence[Cell]) -> bool:
    return any(not isinstance(cell, str) or _NUMERIC.fullmatch(cell) for cell in cells)


def is_units(cells: Sequence[Cell]) -> bool:
    return not has_number(cells) and any(_UNIT.fullmatch(as_text(cell)) for cell in cells)


def is_remark(cells: Sequence[Cell]) -> bool:
    """An empty row, a rule of dashes or a comment. `#3` with values beside it is a name."""
    if all(isinstance(cell, str) and not cell.strip("-–—") for cell in cells):
        return True
    first = str(cells[0])
    return first.startswith(("#", "```")) and (first.startswith("# ") or _extent(cells) == 1)


def _extent(cells: Sequence[Cell]) -> int:
    return max((index + 1 for index, cell in enumerate(cells) if cell != ""), default=0)
