"""The two elevation formats that are only numbers: SRTM `.hgt` and ESRI ASCII `.asc`.

They need no GDAL, whose reader of `.asc` takes a damaged height for 0 without a word.
"""

from __future__ import annotations

import io
import math
import re
import zipfile
import zlib
from pathlib import Path

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted
from tcu_ros.files.maps.grid import Grid
from tcu_ros.files.text import MEGABYTE, read_bytes, read_text
from tcu_ros.model.arrays import Array

MAX_ASC_BYTES = 100 * MEGABYTE
_MAX_HGT_BYTES = 26 * MEGABYTE  # A tile of one arc second.
_TILE = re.compile(r"([NS])(\d\d)_?([EW])(\d\d\d)", re.IGNORECASE)
_VOID = -32768
_HEADER_LINE = re.compile(r"\s*(?!nan\b|inf\b)([a-z_]+)[ \t]+(\S+)[ \t]*\n", re.IGNORECASE)


def read_hgt(path: Path) -> Grid:
    """Big-endian int16, rows from the north. The name gives the south-west node."""
    data, tile = read_bytes(path, _MAX_HGT_BYTES), _TILE.search(path.name)
    if path.suffix.lower() == ".zip":
        data = _unzipped(data, path)
    if tile is None:
        raise InputError(f"{path}: a tile's name says where it lies, as N46E007.hgt; restore it")
    nodes = math.isqrt(len(data) // 2)
    if nodes < 2 or 2 * nodes**2 != len(data):
        raise InputError(
            f"{path}: {len(data):,} bytes are not a square SRTM tile, which has 2,884,802 or "
            "25,934,402; it may be cut short, so fetch it again"
        )
    south = int(tile[2]) * (1 if tile[1] in "Nn" else -1)
    west = int(tile[4]) * (1 if tile[3] in "Ee" else -1)
    heights_m = np.frombuffer(data, ">i2").reshape(nodes, nodes)
    step = np.array([1, -1]) / (nodes - 1)
    return _grid(heights_m, _VOID, np.array([west, south + 1.0]), step, in_degrees=True)


def _unzipped(data: bytes, path: Path) -> bytes:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            (name,) = (name for name in archive.namelist() if name.lower().endswith(".hgt"))
            with archive.open(name) as member:
                return member.read(_MAX_HGT_BYTES)
    except (zipfile.BadZipFile, zlib.error, ValueError, RuntimeError, EOFError):
        raise InputError(f"{path}: not a zip archive of one .hgt tile; unpack it") from None


def read_asc(path: Path, crs: str | None = None, unit: str | None = None) -> Grid:
    """A header of keys and numbers, then rows from the north. A `.prj` beside it is heeded."""
    text, at, header = read_text(path, MAX_ASC_BYTES), 0, {}
    while line := _HEADER_LINE.match(text, at):
        header[line[1].lower()], at = line[2], line.end()

    def number(*keys: str) -> float:
        key = next((key for key in keys if key in header), None)
        if key is None:
            raise InputError(
                f"{path}: its header has no {keys[0]}; export it as an ESRI ASCII grid"
            )
        try:
            return float(header[key].replace(",", "."))
        except ValueError:
            raise InputError(f"{path}: {key} is {quoted(header[key])}; make it a number") from None

    size = np.array([number("ncols"), number("nrows")])
    cell = np.array([number("cellsize", "dx"), number("cellsize", "dy")])
    first = np.array([number(f"{axis}llcorner", f"{axis}llcenter") for axis in "xy"])
    if not np.isfinite([size, cell, first]).all() or min(*size - 1, *cell) <= 0 or any(size % 1):
        raise InputError(f"{path}: it needs two or more whole rows and columns, and a cell size")
    first += cell / 2 * [f"{axis}llcorner" in header for axis in "xy"]
    first[1] += cell[1] * (size[1] - 1)
    heights_m = _numbers(text, at, path)
    if heights_m.size != size.prod():
        raise InputError(
            f"{path}: {heights_m.size:,} heights, but its header promises {size[0]:.0f} × "
            f"{size[1]:.0f}; it may be cut short, so export it again"
        )
    void = number("nodata_value") if "nodata_value" in header else -9999.0
    heights_m = heights_m.reshape(int(size[1]), -1)
    grid = _grid(heights_m, void, first, cell * (1, -1), in_degrees=False)
    if not (definition := crs or _definition_beside(path)) and not unit:
        return grid
    from tcu_ros.files.maps._projection import placed

    return placed(grid, definition, unit, str(path))


def _numbers(text: str, at: int, path: Path) -> Array:
    rows = [np.empty(0)]
    for number, line in enumerate(text[at:].split("\n"), text.count("\n", 0, at) + 1):
        try:
            rows.append(np.array(line.replace(",", ".").split(), dtype=float))
        except ValueError as error:
            cause = quoted(str(error).rpartition(": ")[2].strip("'"))
            raise InputError(f"{path}: line {number}: {cause} is not a height; mend it") from None
    return np.concatenate(rows)


def _definition_beside(path: Path) -> str:
    """The coordinate system in a `.prj` file of the same name, if there is one."""
    beside = [found for suffix in (".prj", ".PRJ") if (found := path.with_suffix(suffix)).is_file()]
    return read_text(beside[0], MEGABYTE) if beside else ""


def _grid(heights_m: Array, void: float, first: Array, step: Array, in_degrees: bool) -> Grid:
    def read(rows: slice, columns: slice) -> Array:
        return np.where(heights_m[rows, columns] == void, np.nan, heights_m[rows, columns])

    return Grid(np.array(heights_m.shape[::-1]), first, step, read, in_degrees)
