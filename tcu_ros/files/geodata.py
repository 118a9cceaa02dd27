"""The features of a GeoJSON, KML, KMZ or GPX file, a shapefile or a GeoPackage, within limits."""

from __future__ import annotations

import logging
import re
from collections.abc import Container, Iterator
from typing import Any, NamedTuple
from xml.etree import ElementTree

from tcu_ros.errors import InputError
from tcu_ros.files._layers import is_layer_file, layer_features
from tcu_ros.files.cells import Cell, Heading, quoted
from tcu_ros.files.problems import too_many_cells
from tcu_ros.files.records import (
    JSON_START,
    Record,
    flattened,
    from_records,
    json_documents,
)
from tcu_ros.files.table import Kind, Table
from tcu_ros.files.text import MEGABYTE, ZIP_MARK, decode, open_zip

MAX_BYTES, MAX_VALUES = 20 * MEGABYTE, 1_000_000
_MARKUP_START = re.compile(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*<")
_KML_NAME = re.compile(r"(^|/)[^./][^/]*\.kml$", re.IGNORECASE)  # macOS adds hidden twins.
_WGS84 = re.compile(r"CRS:?84|EPSG\D.*\b(4326|4979)\b", re.IGNORECASE)
_log = logging.getLogger(__name__)


class Feature(NamedTuple):
    """`shapes` are GeoJSON's types, each with its unchecked coordinates: longitude first."""

    properties: dict[str, Cell]
    shapes: list[tuple[str, Any]]  # Types in lower case. A Multi… or a collection is taken apart.


def parse_features(data: bytes, where: str) -> list[Feature] | None:
    """The features in a file's bytes; None if it is in none of these formats."""
    if is_layer_file(data, where):
        return list(map(_feature, layer_features(data, where, MAX_VALUES)))
    if (documents := _markup_documents(data, where, MAX_BYTES, MAX_VALUES)) is not None:
        return [feature for root in documents.values() for feature in _from_markup(root, where)]
    if JSON_START.match(data) or where.lower().endswith((".json", ".geojson")):
        return list(_from_json(decode(data, where), where, MAX_VALUES))
    return None


def parse_geojson(text: str, where: str, max_cells: int, position_keys: Container[str]) -> Table:
    """The table of a GeoJSON text's points, as `points_table` makes it."""
    features = list(_from_json(text, where, max_cells))
    return points_table(features, where, Kind(bool, "", len(text), max_cells), position_keys)


def points_table(features: list[Feature], where: str, kind: Kind, keys: Container[str]) -> Table:
    """A row for each feature that is a point, with `lon` and `lat` in place of these keys."""
    records: list[Record] = []
    others = []
    for number, (properties, shapes) in enumerate(features, 1):
        points = [place for shape, place in shapes if shape == "point"]
        if shapes and not points:
            others.append(f"feature {number}: a {quoted(shapes[0][0].title())}")
            continue
        place = points[0] if len(points) == 1 and isinstance(points[0], list) else []
        cells = {key: cell for key, cell in properties.items() if Heading.of(key).key not in keys}
        records.append((number, flattened(dict(zip(("lon", "lat"), place, strict=False))) | cells))
    named = ", ".join(others[:5]) + "..." * (len(others) > 5)
    if not records:
        raise InputError(f"{where}: no points or waypoints{', only ' * bool(named)}{named}")
    if others:
        _log.warning("%s: left out %d that are not points: %s", where, len(others), named)
    return from_records(records, where, kind, "feature")


def _from_json(text: str, where: str, max_values: int) -> Iterator[Feature]:
    for document in json_documents(text, where, max_values, lower=True):
        is_object = isinstance(document, dict)
        if is_object and document.keys() & {"coordinates", "geometries"}:
            document["geometry"] = dict(document)  # A bare geometry is one feature.
        features = is_object and (
            [document] if "geometry" in document else document.get("features")
        )
        if not isinstance(features, list) or not all(isinstance(f, dict) for f in features):
            raise InputError(f"{where}: expected a GeoJSON FeatureCollection")
        _require_wgs84(document, where)
        yield from map(_feature, features)


def _require_wgs84(document: dict[str, Any], where: str) -> None:
    if document.get("crs") and not _WGS84.search(str(document["crs"])):
        raise InputError(f"{where}: `crs` is not WGS 84; export the layer as EPSG:4326")


def _feature(feature: dict[str, Any]) -> Feature:
    own_id = {"id": feature["id"]} if "id" in feature else {}
    given = feature["properties"] if isinstance(feature.get("properties"), dict) else {}
    return Feature(flattened(own_id | given), list(_shapes(feature.get("geometry"))))


def _shapes(geometry: Any) -> Iterator[tuple[str, Any]]:
    if isinstance(geometry, dict):
        shape = str(geometry.get("type")).strip().lower()
        inner = geometry.get("geometries", geometry.get("coordinates"))
        for part in (
            inner if re.search("multi|collection", shape) and type(inner) is list else [inner]
        ):
            yield from (
                _shapes(part) if "collection" in shape else [(shape.removeprefix("multi"), part)]
            )


def _markup_documents(
    data: bytes, where: str, max_bytes: int, max_values: int
) -> dict[str, ElementTree.Element] | None:
    """The XML of a file, or of each KML file in a KMZ by its name. None for any other file."""
    if data.startswith(ZIP_MARK) and b".kml" in data.lower():
        parts = _unzipped(data, where, max_bytes)
    elif _MARKUP_START.match(data):
        parts = {"": data}
    else:
        return None
    texts = {name: decode(part, where) for name, part in parts.items()}
    if sum(text.count(mark) for text in texts.values() for mark in "<=,") > max_values:
        raise too_many_cells(where, max_values)
    if any(re.search(r"<!ENTITY|<!DOCTYPE[^>]*\[", text) for text in texts.values()):
        raise InputError(f"{where}: it declares XML entities, which are not read; remove them")
    try:
        return {name: ElementTree.fromstring(text.lstrip()) for name, text in texts.items()}
    except ElementTree.ParseError as error:
        raise InputError(f"{where}: not valid KML or GPX ({error}); save it again") from None


def _unzipped(data: bytes, where: str, max_bytes: int) -> dict[str, bytes]:
    too_large = InputError(f"{where}: unpacked, this KMZ file is over the limit; save a part")
    try:
        archive = open_zip(data, too_large)
        parts = [part for part in archive.infolist() if _KML_NAME.search(part.filename)]
        if sum(part.file_size for part in parts) > max_bytes:
            raise too_large
        return {part.filename: archive.read(part) for part in parts}
    except Exception as error:  # zipfile passes on whatever its decompressors raise.
        damaged = InputError(f"{where}: not a readable KMZ file ({error!r:.100}); save it again")
        raise error if error is too_large else damaged from None


def _placemarks(root: ElementTree.Element, where: str) -> Iterator[ElementTree.Element]:
    for mark in root.iterfind(".//{*}Placemark"):
        if mark.find(".//{*}Placemark") is not None:
            raise InputError(f"{where}: not valid KML (a Placemark is in another); save it again")
        yield mark


def _from_markup(root: ElementTree.Element, where: str) -> Iterator[Feature]:
    for number, point in enumerate(root.iterfind("{*}wpt"), 1):
        place = [point.get("lon", ""), point.get("lat", "")]
        yield Feature(
            flattened({"name": point.findtext("{*}name") or f"waypoint {number}"}),
            [("point", place)],
        )
    for mark in _placemarks(root, where):
        given = {d.get("name", ""): d.findtext("{*}value") for d in mark.iterfind(".//{*}Data")}
        given |= {d.get("name", ""): d.text for d in mark.iterfind(".//{*}SimpleData")}
        given |= {"name": name} if (name := mark.findtext("{*}name")) else {}
        yield Feature(flattened(given), list(_kml_shapes(mark)))


def _kml_shapes(mark: ElementTree.Element) -> Iterator[tuple[str, Any]]:
    for ring in (
        *mark.iterfind("{*}LinearRing"),
        *mark.iterfind(".//{*}MultiGeometry/{*}LinearRing"),
    ):
        yield "polygon", _lines(ring, "{*}coordinates")
    for element in mark.iter():
        shape = element.tag.rpartition("}")[2].lower()
        if shape == "polygon":
            paths = (f"{{*}}{side}BoundaryIs/*/{{*}}coordinates" for side in ("outer", "inner"))
            yield shape, [ring for path in paths for ring in _lines(element, path)]
        elif shape in ("point", "linestring", "track", "model"):
            line = next(iter(_lines(element, "{*}coordinates")), [])
            yield shape, next(iter(line), []) if shape == "point" else line


def _lines(element: ElementTree.Element, path: str) -> list[list[list[str]]]:
    texts = (re.sub(r",\s+", ",", each.text or "") for each in element.iterfind(path))
    return [[corner.split(",") for corner in text.split()] for text in texts]
