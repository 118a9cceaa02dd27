"""Shapefiles and GeoPackages, read by pyogrio, as GeoJSON features in WGS 84.

GDAL picks a driver by a file's content, and some drivers open whatever a file names. So it only
gets a copy, in an empty folder, of bytes that start as one of these two formats does.
"""

from __future__ import annotations

import json
import re
import sqlite3
import tempfile
import warnings
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path, PurePosixPath
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted
from tcu_ros.files.problems import too_many_cells
from tcu_ros.files.text import MAX_UNPACKED_BYTES, ZIP_MARK, decode, open_zip, read_bytes

_SHAPEFILE, _SQLITE = b"\x00\x00\x27\x0a", b"SQLite format 3\x00"
_BESIDE = (".shx", ".dbf", ".prj", ".cpg")
_ZIPPED = re.compile(rb"\.(shp|gpkg)", re.IGNORECASE)
_SPATIAL_INDEX = re.compile(
    r"""CREATE VIRTUAL TABLE (\w+|"[^"]+"|'[^']+') USING rtree ?\([\w, ]+\)""", re.IGNORECASE
)
_MOST_SQL_STEPS = 5_000_000

Parts = dict[str, bytes]  # The files of one data set, by their endings.


def is_layer_file(data: bytes, where: str) -> bool:
    if data.startswith(ZIP_MARK):
        return bool(_ZIPPED.search(data)) and not where.lower().endswith((".kmz", ".xlsx"))
    return data.startswith((_SHAPEFILE, _SQLITE)) or where.lower().endswith((".shp", ".gpkg"))


def layer_features(data: bytes, where: str, max_values: int) -> Iterator[dict[str, Any]]:
    """The features of every layer that has shapes. Each also has the key `layer_name`."""
    import pyogrio

    left = max_values
    for name, parts in _data_sets(data, where).items():
        with tempfile.TemporaryDirectory(prefix="tcu_layers_") as folder:
            try:
                for layer, path, definition in _layers(parts, Path(folder), where):
                    with warnings.catch_warnings():
                        warnings.simplefilter("ignore")  # That measures are dropped.
                        about = pyogrio.read_info(path, layer=layer, force_feature_count=True)
                    left -= about["features"] * (len(about["fields"]) + 1)
                    if left < 0:
                        raise too_many_cells(where, max_values)
                    crs = about["crs"] if definition is None else definition
                    for feature in _features(path, layer, crs or "", where):
                        yield feature | {"layer_name": layer or name}
            except InputError:
                raise
            except Exception as error:  # GDAL, SQLite and GEOS each raise their own.
                cause = str(error).replace(folder, "").partition(";")[0]
                raise InputError(
                    f"{where}: not a whole shapefile or GeoPackage ({cause:.150}); save it again"
                ) from None


def _data_sets(data: bytes, where: str) -> dict[str, Parts]:
    if data.startswith(ZIP_MARK):
        return _unzipped(data, where)
    path = Path(where)
    if data.startswith(_SQLITE):
        if (log := Path(f"{where}-wal")).is_file() and log.stat().st_size:
            raise InputError(f"{where}: its last changes are still in {log.name}; close it first")
        return {path.stem: {".gpkg": data}}
    parts = {".shp": data}
    for ending in _BESIDE:
        for beside in filter(Path.is_file, map(path.with_suffix, (ending, ending.upper()))):
            parts[ending] = read_bytes(beside, MAX_UNPACKED_BYTES)
    return {path.stem: parts}


def _unzipped(data: bytes, where: str) -> dict[str, Parts]:
    too_large = InputError(f"{where}: unpacked, this archive is over the limit; save a part")
    found: dict[str, Parts] = {}
    try:
        with open_zip(data, too_large) as archive:
            for name in archive.namelist():
                path = PurePosixPath(name)
                if path.suffix.lower() in (".shp", ".gpkg", *_BESIDE) and path.name[0] != ".":
                    parts = found.setdefault(str(path.with_suffix("")), {})
                    parts[path.suffix.lower()] = archive.read(name)
    except InputError:
        raise
    except Exception as error:  # zipfile passes on whatever its decompressors raise.
        raise InputError(f"{where}: not a readable archive ({error!r:.100}); unpack it") from None
    return {name: parts for name, parts in found.items() if parts.keys() & {".shp", ".gpkg"}}


def _layers(parts: Parts, folder: Path, where: str) -> list[tuple[str | None, str, str | None]]:
    """Each layer's name, its copy, and its coordinate system unless GDAL is to find that."""
    from tcu_ros.files._crs import without_grid_hints

    if parts.get(".gpkg", b"").startswith(_SQLITE):
        (path := folder / "copy.gpkg").write_bytes(without_grid_hints(parts[".gpkg"]))
        return [(table, str(path), None) for table in _tables(path, where)]
    if not parts.get(".shp", b"").startswith(_SHAPEFILE):
        raise InputError(f"{where}: not a shapefile or a GeoPackage; save it again")
    if ".shx" not in parts:
        raise InputError(f"{where}: its .shx file is missing; keep a shapefile's parts together")
    for ending in parts.keys() - {".prj", ".gpkg"}:
        (folder / f"copy{ending}").write_bytes(parts[ending])
    return [(None, str(folder / "copy.shp"), decode(parts.get(".prj", b""), where))]


def _tables(path: Path, where: str) -> list[str]:
    """A GeoPackage's tables of features. A virtual table can name another file, and a view can
    hide one or never end."""
    from tcu_ros.files._crs import require_self_contained

    with closing(sqlite3.connect(f"{path.as_uri()}?immutable=1", uri=True)) as base:
        base.set_progress_handler(lambda: 1, _MOST_SQL_STEPS)
        schema = base.execute("SELECT name, type, rootpage, sql FROM sqlite_master").fetchall()
        stored = {name.lower() for name, kind, page, _ in schema if kind == "table" and page}
        for name, kind, page, sql in schema:
            index = _SPATIAL_INDEX.fullmatch(sql or "")
            is_own_view = kind == "view" and name.lower().startswith("gpkg")
            if is_own_view or (kind == "table" and not page and not index):
                raise InputError(f"{where}: {quoted(name)} is a virtual table; export its layers")
        for row in base.execute("SELECT * FROM gpkg_spatial_ref_sys"):
            require_self_contained(" ".join(map(str, row)), where)
        names = [name for (name,) in base.execute("SELECT table_name FROM gpkg_geometry_columns")]
    for name in names:
        if name.lower() not in stored:
            raise InputError(f"{where}: the layer {quoted(name)} is a view; export it as a layer")
    return [name for name in names if name != "ogr_empty_table"]  # GDAL's stand-in for no layer.


def _features(path: str, layer: str | None, definition: str, where: str) -> Iterator[Any]:
    import pyogrio.raw
    import shapely

    from tcu_ros.files._crs import parse_crs, to_wgs84

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # That measures are dropped, and the like.
        about, _, blobs, columns = pyogrio.raw.read(
            path, layer=layer, force_2d=True, datetime_as_string=True
        )
    shapes = shapely.from_wkb(blobs, on_invalid="ignore")
    crs = None if "undefined" in definition[:40].lower() else parse_crs(definition, where)
    if crs is not None:
        transform = to_wgs84(crs, where).transform
        if crs.is_projected:  # A long side that is straight on its map is bent in degrees.
            span = float(np.ptp(shapely.total_bounds(shapes).reshape(2, 2), axis=0).max(initial=0))
            shapes = shapely.segmentize(shapes, max(1000.0, np.nan_to_num(span) / 1000))
        shapes = shapely.transform(shapes, lambda at: np.column_stack(transform(*at.T)))
    elif not (np.abs(shapely.get_coordinates(shapes)) <= (180, 90)).all():
        raise InputError(
            f"{where}: it names no coordinate system, and is not in degrees; keep its .prj file "
            "beside it, or save it again with one"
        )
    rows = zip(shapely.to_geojson(shapes), *(column.tolist() for column in columns), strict=True)
    for text, *cells in rows:
        properties = dict(zip(about["fields"].tolist(), map(_cell, cells), strict=True))
        yield {"properties": properties, "geometry": text and json.loads(text, parse_int=float)}


def _cell(value: Any) -> Any:
    """As JSON is read: with floats for numbers. A long whole number is an id, and stays exact."""
    if isinstance(value, int) and not isinstance(value, bool):
        return float(value) if abs(value) < 2**53 else str(value)
    return value
