"""The rows of an xlsx workbook's visible sheets. A workbook is measured before it is unpacked."""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import date, time, timedelta
from functools import partial
from itertools import repeat
from typing import Any

import openpyxl

from tcu_ros.errors import InputError
from tcu_ros.files.cells import Cell
from tcu_ros.files.problems import too_many_cells
from tcu_ros.files.text import MAX_PARTS, MAX_UNPACKED_BYTES, MEGABYTE, open_zip

MAX_CELLS = 1_000_000
_MAX_ROWS = 1_048_576  # The format's own limit.
_MAX_OTHER_TAGS = 200_000  # In styles and the like, which openpyxl holds whole.
_TAGS_A_CELL = 10  # The cell, its formula and value, its share of a row and of shared text.
_CELL = re.compile(rb"<(?:\w+:)?c[ >/]")
_FORMULA = re.compile(rb"<(?:\w+:)?f[ >/]")
_PICTURES = (".png", ".jpg", ".jpeg", ".gif", ".emf", ".wmf", ".bin")

Rows = Callable[[], Iterator[tuple[int, list[Cell]]]]


@contextmanager
def open_sheets(data: bytes, where: str, max_cells: int) -> Iterator[dict[str, Rows]]:
    """Each visible sheet's name, and a function that reads its rows from the top."""
    max_cells = min(max_cells, MAX_CELLS)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module="openpyxl")  # About styles that it would drop.
        with _refusing_damage(where):
            has_formulas = _measure(data, where, max_cells)
            load = partial(openpyxl.load_workbook, read_only=True, keep_links=False)
            values = load(io.BytesIO(data), data_only=True)
            formulas = load(io.BytesIO(data)) if has_formulas else None
        yield {
            sheet.title: partial(_rows, sheet, formulas and formulas[sheet.title], where, max_cells)
            for sheet in values.worksheets
            if sheet.sheet_state == "visible"
        }


@contextmanager
def _refusing_damage(where: str) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # openpyxl passes on whatever zip, XML or its own checks raise.
        raise InputError(
            f"{where}: not a readable xlsx workbook ({str(error)[:100]}); save it again as xlsx "
            "or CSV"
        ) from None


def _measure(data: bytes, where: str, max_cells: int) -> bool:
    """Refuse a workbook that is too large once unpacked, and tell whether it has formulas."""
    too_large = InputError(
        f"{where}: unpacked, this workbook is over the limit ({MAX_UNPACKED_BYTES // MEGABYTE} MB, "
        f"{MAX_PARTS:,} parts, {max_cells:,} cells); save the one sheet as CSV"
    )
    cells = data_tags = other_tags = 0
    has_formulas = False
    for name, chunk in _chunks(open_zip(data, too_large)):
        if b"<!DOCTYPE" in chunk:
            raise ValueError("it declares XML entities")
        if re.search("sheet[^/]*$|sharedstrings|calcchain", name):
            data_tags += chunk.count(b"<")
            cells += 0 if "calcchain" in name else len(_CELL.findall(chunk))
            has_formulas = has_formulas or bool(_FORMULA.search(chunk))
        else:
            other_tags += chunk.count(b"<")
        if max(cells, data_tags / _TAGS_A_CELL) > max_cells or other_tags > _MAX_OTHER_TAGS:
            raise too_large
    return has_formulas


def _chunks(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    for part in archive.infolist():
        name = part.filename.lower()
        if not name.endswith(_PICTURES):
            with archive.open(part) as stream:
                while chunk := stream.read(MEGABYTE):
                    yield name, chunk


def _rows(
    sheet: Any, formulas: Any, where: str, max_cells: int
) -> Iterator[tuple[int, list[Cell]]]:
    sheet.reset_dimensions()  # Some writers declare too few rows, and the rest would be lost.
    if formulas is not None:
        formulas.reset_dimensions()
    typed = repeat(()) if formulas is None else formulas.iter_rows(values_only=True)
    count = 0
    with _refusing_damage(where):
        for number, (cells, sources) in enumerate(zip(sheet.iter_rows(), typed, strict=False), 1):
            count += len(cells)
            if count > 10 * max_cells or number > _MAX_ROWS:  # Empty cells count here too.
                raise too_many_cells(where, max_cells)
            if cells:
                pairs = zip(cells, sources or repeat(None), strict=False)
                yield number, [_value(cell, source) for cell, source in pairs]


def _value(cell: Any, source: Any) -> Cell:
    value = cell.value
    if value is None:
        never_computed = source is not None and cell.data_type != "str"
        return "(a formula with no saved result)" if never_computed else ""
    if isinstance(value, (date, time, timedelta)):
        return value
    if isinstance(value, (str, bool)):
        return str(value).strip()
    return float(value)
