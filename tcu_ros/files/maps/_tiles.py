"""One elevation file of any format, or several tiles as one grid."""

from __future__ import annotations

import glob
import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
from scipy import ndimage

from tcu_ros.errors import InputError
from tcu_ros.files.maps.grid import Grid
from tcu_ros.files.maps.plain_grids import MAX_ASC_BYTES, read_asc, read_hgt
from tcu_ros.files.text import read_bytes
from tcu_ros.model.arrays import Array

_MAX_TILES = 400
_MAX_HELD_CELLS = 100_000_000  # Of `.asc` and `.hgt` tiles, which are read whole.
_MAX_WINDOW_CELLS = 50_000_000
_TIFF_STARTS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_DRIVERS = {".dem": "USGSDEM", ".xyz": "XYZ", ".dt0": "DTED", ".dt1": "DTED", ".dt2": "DTED"}
_HELD = (".asc", ".hgt", ".hgt.zip")
_ENDINGS = (".tif", ".tiff", *_HELD, *_DRIVERS)
_ALIGNED = 1e-3  # Of a cell.


def read_tiles(names: Sequence[str], crs: str | None, unit: str | None) -> Grid:
    """Each name is a file, a folder or a pattern. Where tiles overlap, the finer one counts."""
    paths = list(dict.fromkeys(path for name in names for path in _files(name)))
    if len(paths) > _MAX_TILES:
        raise InputError(f"{names[0]}: {len(paths):,} tiles; the limit is {_MAX_TILES}")
    tiles, held = [], 0
    for path in paths:
        tiles.append(tile := _read_grid(path, crs, unit))
        held += tile.size.prod() * path.name.lower().endswith(_HELD)
        if held > _MAX_HELD_CELLS:
            raise InputError(f"{names[0]}: too many .asc or .hgt tiles; name those that it needs")
        if tile.is_on_globe != tiles[0].is_on_globe:
            cause = f"of this and {paths[0].name}, only one says where on the globe it lies"
            raise InputError(f"{path}: {cause}; set area.terrain_crs")
    if len(tiles) == 1:
        return tiles[0]
    tiles.sort(key=_fineness)
    finest = tiles[0]
    spans = np.array([_span(tile, finest) for tile in tiles])
    if not np.isfinite(spans).all():
        raise InputError(f"{names[0]}: its tiles lie too far apart; name those that it needs")
    low, high = spans[:, 0].min(0), spans[:, 1].max(0)
    whole = replace(finest, size=(high - low).astype(int), first=finest.first + finest.step * low)
    return replace(whole, read=partial(_mosaic, whole, tiles, (spans - low).astype(int)))


def _files(name: str) -> list[Path]:
    path = Path(name)
    if path.is_dir():
        found = [each for each in path.iterdir() if each.name.lower().endswith(_ENDINGS)]
    elif not path.exists() and ("*" in name or "?" in name):
        found = list(map(Path, glob.glob(name)))  # noqa: PTH207 (the pattern is absolute)
    else:
        return [path]
    if not (found := [each for each in found if each.name[0] != "."]):
        raise InputError(f"{name}: there is no tile there that ends in {', '.join(_ENDINGS)}")
    return sorted(found)


def _read_grid(path: Path, crs: str | None, unit: str | None) -> Grid:
    if not path.is_file():
        read_bytes(path, 0)  # It says what is wrong with the path.
    if (ending := path.suffix.lower()) in (".hgt", ".zip"):
        return read_hgt(path)
    try:
        with path.open("rb") as stream:
            head = stream.read(200)
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror})") from None
    if b"ncols" in head.lower().replace(b"\0", b"") and not head.startswith(_TIFF_STARTS):
        return read_asc(path, crs, unit)
    if not (driver := "GTiff" if head.startswith(_TIFF_STARTS) else _DRIVERS.get(ending)):
        raise InputError(
            f"{path}: not a GeoTIFF, an SRTM .hgt tile, an ESRI ASCII grid, DTED, a USGS .dem or "
            "an .xyz grid; convert it, as with `gdal_translate IN OUT.tif`"
        )
    if driver != "GTiff":
        read_bytes(path, MAX_ASC_BYTES)  # GDAL goes through the whole of these.
    from tcu_ros.files.maps.geotiff import read_geotiff

    return read_geotiff(path, crs, unit, driver)


def _fineness(tile: Grid) -> int:
    """The area of a cell, on a scale so coarse that the tiles of one series rank alike."""
    corners = tile.to_globe(tile.first + tile.step * np.eye(3, 2, -1))
    return round(4 * math.log(abs(np.linalg.det(corners[1:] - corners[0])) or 1e-300))


def _index_in(tile: Grid, other: Grid, index: Array) -> Array:
    """The columns and rows in a tile of these in another grid."""
    at = other.first + other.step * index
    mine, theirs = tile.projection, other.projection
    is_alike = mine and theirs and mine.crs == theirs.crs and mine.turn is theirs.turn
    if tile.is_on_globe and not is_alike:
        at = tile.from_globe(other.to_globe(at))
    return (at - tile.first) / tile.step


def _span(tile: Grid, grid: Grid) -> Array:
    """The first column and row of a grid that a tile covers, and those after the last."""
    shares = np.stack(np.meshgrid(*[np.linspace(0, 1, 5)] * 2), axis=-1).reshape(-1, 2)
    index = _index_in(grid, tile, shares * tile.size - 0.5)
    return np.array([np.ceil(index.min(0) - _ALIGNED), np.floor(index.max(0) + _ALIGNED) + 1])


def _mosaic(whole: Grid, tiles: list[Grid], spans: Array, rows: slice, columns: slice) -> Array:
    start, stop = np.array([[columns.start, rows.start], [columns.stop, rows.stop]])
    heights_m = np.full((stop - start)[::-1], np.nan)
    for tile, (first, after) in zip(tiles, spans, strict=True):
        low, high = np.maximum(first, start), np.minimum(after, stop)
        if (low < high).all():
            (left, top), (right, bottom) = low - start, high - start
            part = heights_m[top:bottom, left:right]
            if (gaps := np.isnan(part)).any():
                part[gaps] = _sampled(tile, whole, low, high)[gaps]
    return heights_m


def _sampled(tile: Grid, whole: Grid, low: Array, high: Array) -> Array:
    """A tile's heights on some nodes of the whole grid; NaN where it does not reach."""
    ends = np.array([low, (high[0] - 1, low[1]), high - 1])
    own = _index_in(tile, whole, ends)
    first = np.rint(own[0]).astype(int)
    last = first + high - low
    if np.abs(own - first - (ends - low)).max() < _ALIGNED and min(*first, *tile.size - last) >= 0:
        return tile.read(slice(first[1], last[1]), slice(first[0], last[0]))
    index = _index_in(tile, whole, np.stack(np.meshgrid(*map(np.arange, low, high)), axis=-1))
    first = np.floor(index.min((0, 1))).clip(0, tile.size - 1).astype(int)
    last = (np.ceil(index.max((0, 1))) + 1).clip(first + 1, tile.size).astype(int)
    if (last - first).prod() > _MAX_WINDOW_CELLS:
        raise InputError("area.terrain: too many cells of one tile lie under the mission")
    window = tile.read(slice(first[1], last[1]), slice(first[0], last[0]))
    at = np.moveaxis(index - first, -1, 0)[::-1]
    heights_m = ndimage.map_coordinates(window, at, order=1, mode="nearest")
    is_inside = ((index >= -0.5 - _ALIGNED) & (index <= tile.size - 0.5 + _ALIGNED)).all(-1)
    return np.where(is_inside, heights_m, np.nan)
