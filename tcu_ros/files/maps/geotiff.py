"""A GeoTIFF's heights. Only the strips or tiles under the mission are decoded.

tifffile reads the tags. It would need a large package of codecs for LZW and for the
floating-point predictor, which most elevation files use, so Pillow's libtiff unpacks the bytes.
"""

from __future__ import annotations

import io
import logging
import re
import struct
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import tifffile
from PIL import Image

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted
from tcu_ros.files.maps.grid import Grid, other_projection
from tcu_ros.model.arrays import Array

_MAX_BLOCK_BYTES = 80_000_000
_NONE, _LZW, _DEFLATE, _PACKBITS, _OLD_DEFLATE, _LZMA, _ZSTD = 1, 5, 8, 32773, 32946, 34925, 50000
_DIFFERENCES, _FLOATING_POINT = 2, 3
_PROJECTED, _GEOGRAPHIC, _PIXEL_IS_POINT, _USER_DEFINED = 1, 2, 2, 32767
_GDAL_METADATA, _GDAL_NODATA = 42112, 42113
_CITATIONS = ("PCSCitationGeoKey", "GTCitationGeoKey", "GeogCitationGeoKey")
_FOOT_M, _FEET = 0.3048, (9002, 9003)
# WGS 84, and datums within about 2 m of it: NAD83, ETRS89, GDA, NZGD2000, JGD, SIRGAS and others.
_NEAR_WGS84 = {4326, 4979, 4030, 4269, 4152, 4617, 4759, 6318, 4258, 4937, 4171, 4619, 4283, 7844}
_NEAR_WGS84 |= {4167, 4612, 6668, 4674, 4490, 4737, 4148, _USER_DEFINED}
_RESAVE = "save it again, as with `gdal_translate -b 1 -ot Float32 -co COMPRESS=DEFLATE IN OUT.tif`"


def read_geotiff(path: Path) -> Grid:
    with _first_page(path) as page:
        keys = page.geotiff_tags or {}
        if page.samplesperpixel != 1 or page.dtype is None or page.dtype.kind not in "iuf":
            raise InputError(
                f"{path}: it has {page.samplesperpixel} bands of {page.dtype}, so it is a picture "
                "and not one band of heights; name an elevation model"
            )
        in_degrees = _says_degrees(keys, str(path))
        first, step = _placement(page, keys, str(path))
        size = np.array([page.imagewidth, page.imagelength])
    return Grid(size, first, step, partial(_window, path), in_degrees)


@contextmanager
def _first_page(path: Path) -> Iterator[Any]:
    """Whatever a damaged file makes the libraries raise becomes one message."""
    logging.getLogger("tifffile").setLevel(logging.CRITICAL)
    try:
        with tifffile.TiffFile(path) as file:
            yield file.pages.first
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{path}: not a whole GeoTIFF ({quoted(str(error))}); {_RESAVE}") from None


def _says_degrees(keys: dict[str, Any], where: str) -> bool:
    model, code = keys.get("GTModelTypeGeoKey"), keys.get("ProjectedCSTypeGeoKey")
    if model == _GEOGRAPHIC:
        code = keys.get("GeographicTypeGeoKey", _USER_DEFINED)
        if code in _NEAR_WGS84:
            return True
    elif model != _PROJECTED and code is None and "ProjCoordTransGeoKey" not in keys:
        return False
    name = quoted(str(next(filter(None, map(keys.get, _CITATIONS)), "unnamed")))
    raise other_projection(
        where, name if code in (None, _USER_DEFINED) else f"EPSG:{code:d}, {name}"
    )


def _placement(page: Any, keys: dict[str, Any], where: str) -> tuple[Array, Array]:
    scale, tie, matrix = (page.tags.valueof(code) for code in (33550, 33922, 34264))
    if scale and tie:
        step = np.array([scale[0], -scale[1]])
        corner = np.array(tie[3:5]) - step * tie[:2]
    elif matrix:
        if matrix[1] or matrix[4]:
            raise other_projection(where, "its rows do not run east")
        step, corner = np.array([matrix[0], matrix[5]]), np.array([matrix[3], matrix[7]])
    else:
        raise InputError(f"{where}: a TIFF that does not say where it lies; export it as a GeoTIFF")
    if not (np.isfinite([step, corner]).all() and step.all()):
        raise InputError(f"{where}: its cells have no size or place; {_RESAVE}")
    return corner + step / 2 * (keys.get("GTRasterTypeGeoKey") != _PIXEL_IS_POINT), step


def _window(path: Path, rows: slice, columns: slice) -> Array:
    with _first_page(path) as page:
        tall = page.tilelength or min(page.rowsperstrip, page.imagelength)
        wide = page.tilewidth or page.imagewidth
        heights = np.full((rows.stop - rows.start, columns.stop - columns.start), np.nan)
        tops = range(rows.start // tall * tall, rows.stop, tall)
        for top, left in product(tops, range(columns.start // wide * wide, columns.stop, wide)):
            index = top // tall * -(-page.imagewidth // wide) + left // wide
            if page.databytecounts[index]:  # A sparse file leaves out the blocks with no data.
                lines = tall if page.is_tiled else min(tall, page.imagelength - top)
                down, right = top - rows.start, left - columns.start
                block = _block(page, index, lines, wide, path)[max(-down, 0) :, max(-right, 0) :]
                part = heights[max(down, 0) :, max(right, 0) :][: len(block), : block.shape[1]]
                part[:] = block[: len(part), : part.shape[1]]
        if (void := page.tags.valueof(_GDAL_NODATA)) is not None:
            heights[np.isclose(heights, float(void.replace(",", ".")), 1e-7, 0.0)] = np.nan
        return _in_metres(heights, page)


def _block(page: Any, index: int, lines: int, wide: int, path: Path) -> Array:
    stored, size = page.dtype.newbyteorder(page.parent.byteorder), page.dtype.itemsize
    if max(lines * wide * size, page.databytecounts[index]) > _MAX_BLOCK_BYTES:
        raise InputError(f"{path}: one of its strips is over the limit of 80 MB; {_RESAVE}")
    page.parent.filehandle.seek(page.dataoffsets[index])
    data = page.parent.filehandle.read(page.databytecounts[index])
    if page.compression in (_LZW, _DEFLATE, _PACKBITS, _OLD_DEFLATE, _LZMA, _ZSTD):
        data = _unpacked(data, page.compression, lines, wide * size)
    elif page.compression != _NONE:
        name = getattr(page.compression, "name", page.compression)
        raise InputError(f"{path}: its compression, {name}, is not read; {_RESAVE}")
    raw = np.frombuffer(data, np.uint8, lines * wide * size).reshape(lines, -1)
    if page.predictor == _FLOATING_POINT:  # Differences of bytes, the most significant ones first.
        planes = raw.cumsum(1, dtype=np.uint8).reshape(lines, size, wide)
        return planes.transpose(0, 2, 1).copy().view(stored.newbyteorder(">"))[..., 0]
    if page.predictor == _DIFFERENCES:
        words = raw.view(f"{page.parent.byteorder}u{size}")
        return words.cumsum(1, dtype=f"u{size}").view(page.dtype.newbyteorder("="))
    return raw.view(stored)


def _unpacked(data: bytes, compression: int, lines: int, line_bytes: int) -> bytes:
    """A compressed block's bytes, by way of a TIFF that holds it as one strip of grey pixels."""
    tags = {256: line_bytes, 257: lines, 258: 8, 259: compression, 262: 1, 273: 8, 278: lines}
    tags[279] = len(data)
    entries = [struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items()]
    head = struct.pack("<2sHI", b"II", 42, 8 + len(data))
    whole = b"".join([head, data, struct.pack("<H", len(tags)), *entries, bytes(4)])
    with Image.open(io.BytesIO(whole), formats=["TIFF"]) as image:
        return image.tobytes()


def _in_metres(values: Array, page: Any) -> Array:
    about = dict(re.findall(r'role="(\w+)"[^>]*>([^<]*)<', page.tags.valueof(_GDAL_METADATA, "")))
    code, word = (page.geotiff_tags or {}).get("VerticalUnitsGeoKey"), about.get("unittype", "")
    in_feet = code in _FEET or re.search(r"f(oo|ee)?t", word, re.IGNORECASE)
    scaled = values * float(about.get("scale", 1)) + float(about.get("offset", 0))
    return scaled * _FOOT_M if in_feet else scaled
