"""The rows of CSV text."""

from __future__ import annotations

import csv
import re
from collections.abc import Iterator
from itertools import islice

from tcu_ros.errors import InputError

SEPARATORS = ("\t", ";", ",", "|", " ")
_LINE = re.compile(r"[^\n]*\n|[^\n]+")
_HEAD_CHARACTERS = 1_000_000


def first_rows(text: str, separator: str, count: int) -> list[tuple[int, list[str]]]:
    """Rows among which to seek a header, each with its last line. Stray quotes are let pass."""
    lines = islice(_lines(text[:_HEAD_CHARACTERS], separator), count)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    found = []
    try:
        for cells in reader:
            start = separator == " " and cells[:1] == ["#"]  # A header may be a comment.
            found.append((reader.line_num, [cell.strip() for cell in cells[start:]]))
    except csv.Error:
        pass  # A cell too long for a header: the search ends here.
    return found


def rows(text: str, separator: str, where: str, after_line: int) -> Iterator[tuple[int, list[str]]]:
    """Each row below a line, with the number of the line it starts on."""
    padding = re.compile(f'(?<=") +(?=[{separator}\n]|$)')
    lines = (
        padding.sub("", line) if '" ' in line else line
        for line in islice(_lines(text, separator), after_line, None)
    )
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True)
    number = after_line + 1
    try:
        for cells in reader:
            yield number, [cell.strip() for cell in cells]
            number = after_line + reader.line_num + 1
    except csv.Error as error:
        raise InputError(
            f"{where}: row {number}: not valid CSV ({error}); close each quote, and double a "
            "quote that is inside a value"
        ) from None


def _lines(text: str, separator: str) -> Iterator[str]:
    text = text.replace("\t", " ") if separator == " " else text
    return (match.group() for match in _LINE.finditer(text))
