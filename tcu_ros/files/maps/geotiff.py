"""A GeoTIFF's heights, or those of another raster, by rasterio. Only what is needed is decoded.

GDAL is held to one driver, of a format that cannot name another file, and sees no file beside this
one. Overviews, which a TIFF can keep elsewhere, are never asked for.
"""

from __future__ import annotations

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from rasterio.enums import ColorInterp
from rasterio.errors import NotGeoreferencedWarning

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted
from tcu_ros.files.maps._projection import placed
from tcu_ros.files.maps.grid import Grid
from tcu_ros.files.maps.plain_grids import _definition_beside
from tcu_ros.model.arrays import Array

_MAX_BLOCK_BYTES = 80_000_000
_ALONE = {
    "GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR",
    "GDAL_PAM_ENABLED": "NO",
    "GDAL_GEOREF_SOURCES": "INTERNAL",
    "GTIFF_REPORT_COMPD_CS": "YES",  # The vertical part has the heights' unit.
    "GDAL_CACHEMAX": 100_000_000,
}
_UNITS = {
    "m": r"m|met(er|re)s?",
    "us-ft": r"(us|u\.s\.).*f(oo|ee)?t|f(oo|ee)?t.*us\W*",
    "ft": r"(international )?f(oo|ee)?t",
    **{
        prefix[0] + "m": rf"{prefix[0]}m|{prefix}met(er|re)s?"
        for prefix in ("deci", "centi", "milli")
    },
}
_NOWHERE = "a TIFF that does not say where it lies; export a GeoTIFF"
_RESAVE = "save it again, as with `gdal_translate -b 1 -ot Float32 -co COMPRESS=DEFLATE IN OUT.tif`"


class _UnplacedError(InputError):
    """The raster has no georeference."""


def read_geotiff(
    path: Path, crs: str | None = None, unit: str | None = None, driver: str = "GTiff"
) -> Grid:
    """`crs` and `unit` go before what the file says."""
    with _opened(path, driver) as source:
        colours = [each for each in source.colorinterp if each != ColorInterp.alpha]
        kind = np.dtype(source.dtypes[0])
        if len(colours) != 1 or colours == [ColorInterp.palette] or kind.kind not in "iuf":
            raise InputError(
                f"{path}: it has {source.count} bands of {kind}, so it is a picture and not one "
                "band of heights; name an elevation model"
            )
        matrix = _matrix(source, path)
        if np.prod(source.block_shapes[0]) * kind.itemsize * source.count > _MAX_BLOCK_BYTES:
            raise InputError(f"{path}: one of its strips is over the limit of 80 MB; {_RESAVE}")
        size = np.array([source.width, source.height])
        definition = crs or (source.crs.to_wkt() if source.crs else _definition_beside(path))
        unit = unit or _unit(source, path)
    if not (np.isfinite(matrix).all() and np.linalg.det(matrix[:, :2])):
        raise InputError(f"{path}: its cells have no size or place; {_RESAVE}")
    read = partial(_window, path, driver)
    if matrix[0, 1] or matrix[1, 0]:
        return placed(
            Grid(size, np.full(2, 0.5), np.ones(2), read), definition, unit, str(path), matrix
        )
    step = matrix.diagonal()
    return placed(Grid(size, matrix[:, 2] + step / 2, step, read), definition, unit, str(path))


def _georeference(path: Path) -> tuple[Array, str | None] | None:
    """Any GeoTIFF's `_matrix` and coordinate system; None if it does not say where it lies."""
    with suppress(_UnplacedError), _opened(path, "GTiff") as source:
        return _matrix(source, path), source.crs.to_wkt() if source.crs else None
    return None


def _matrix(source: Any, path: Path) -> Array:
    """The affine transform from a pixel's column and row to x and y, as 2 rows of 3."""
    if source.transform.is_identity or source.gcps[0] or source.rpcs:  # Not yet rectified.
        raise _UnplacedError(f"{path}: {_NOWHERE}")
    return np.reshape(source.transform[:6], (2, 3))


@contextmanager
def _opened(path: Path, driver: str) -> Iterator[Any]:
    """Whatever a damaged file makes the library raise becomes one message."""
    logging.getLogger("rasterio").setLevel(logging.CRITICAL)
    try:
        with warnings.catch_warnings(), rasterio.Env(**_ALONE):
            warnings.simplefilter("ignore")
            warnings.simplefilter("error", NotGeoreferencedWarning)
            with rasterio.open(path.resolve(), driver=driver, OVERVIEW_LEVEL="NONE") as source:
                yield source
    except InputError:
        raise
    except NotGeoreferencedWarning:
        raise _UnplacedError(f"{path}: {_NOWHERE}") from None
    except Exception as error:
        kind, cause = "GeoTIFF" if driver == "GTiff" else f"{driver} grid", error.__cause__ or error
        detail = quoted(str(cause).replace(str(path.resolve()), "").replace(path.name, ""))
        raise InputError(f"{path}: not a whole {kind} ({detail}); {_RESAVE}") from None


def _unit(source: Any, path: Path) -> str | None:
    tags = {key.lower(): value for key, value in (source.tags() | source.tags(1)).items()}
    word = (source.units[0] or tags.get("units") or "").strip()
    if word.lower() in ("", "unknown", "unspecified", "none"):
        return None
    for unit, spellings in _UNITS.items():
        if re.fullmatch(spellings, word, re.IGNORECASE):
            return unit
    cause = f"its heights are in {quoted(word)}, which is not known"
    raise InputError(f"{path}: {cause}; set area.terrain_unit to m, ft or us-ft")


def _window(path: Path, driver: str, rows: slice, columns: slice) -> Array:
    window = (int(rows.start), int(rows.stop)), (int(columns.start), int(columns.stop))
    with _opened(path, driver) as source:
        values = source.read(1, window=window, masked=True).astype(float).filled(np.nan)
        return values * source.scales[0] + source.offsets[0]
