"""GeoJSON points (RFC 7946) as a table: a row a feature, its properties beside `lat` and `lon`."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Container
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.scenario.files.cells import Cell, Heading, quoted
from tcu_ros.scenario.files.problems import Problems, too_many_cells
from tcu_ros.scenario.files.table import Table

_WGS84 = re.compile(r"CRS:?84|EPSG\D.*\b(4326|4979)\b", re.IGNORECASE)


def parse_geojson(text: str, where: str, max_cells: int, position_keys: Container[str]) -> Table:
    """The table of a file's features. Properties under `position_keys` yield to the geometry."""
    problems = Problems(where, row_word="feature")
    if text.count(",") + text.count("[") + text.count("{") > max_cells:
        raise too_many_cells(where, max_cells)
    headings = {(key, ""): Heading.of(key) for key in ("lon", "lat")}
    rows: dict[int, dict[tuple[str, str], Cell]] = {}
    for number, feature in enumerate(_features(_load(text, where), where), 1):
        try:
            rows[number] = _row(feature, headings, position_keys)
        except ValueError as error:
            problems.add(number, str(error))
        if len(rows) * len(headings) > max_cells:
            raise too_many_cells(where, max_cells)
    problems.raise_any()
    columns = [[row.get(key, "") for row in rows.values()] for key in headings]
    return Table(problems, 1, list(headings.values()), list(rows), columns)


def _load(text: str, where: str) -> Any:
    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in pairs:
            if key.lower() in members:
                both = f"{quoted(str(members[key.lower()]))} and {quoted(str(value))}"
                raise InputError(f"{where}: duplicate key {quoted(key)}, with {both}; keep one")
            members[key.lower()] = value
        return members

    try:
        return json.loads(text, object_pairs_hook=without_duplicates, parse_int=float, strict=False)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{where}: line {error.lineno}: not valid JSON ({error.msg}); check the commas, quotes "
            "and brackets there, and remove any comment"
        ) from None
    except RecursionError:
        raise InputError(f"{where}: nested too deeply to be GeoJSON") from None


def _features(document: Any, where: str) -> list[Any]:
    if isinstance(document, dict) and "geometry" in document:
        return [document]
    features = document.get("features") if isinstance(document, dict) else None
    if not isinstance(features, list) or not features:
        raise InputError(f"{where}: expected a GeoJSON FeatureCollection with Point features")
    if document.get("crs") and not _WGS84.search(json.dumps(document["crs"])):
        raise InputError(f"{where}: `crs` is not WGS 84; export the layer as EPSG:4326")
    return features


def _row(
    feature: Any, headings: dict[tuple[str, str], Heading], position_keys: Container[str]
) -> dict[tuple[str, str], Cell]:
    """One feature's cells by key and unit. New headings are added to `headings`."""
    longitude, latitude = _point(feature)
    row = {("lon", ""): _cell(longitude), ("lat", ""): _cell(latitude)}
    properties = feature.get("properties") or {}
    if not isinstance(properties, dict):
        raise ValueError("`properties` must be an object")
    own_id = {"id": feature["id"]} if "id" in feature else {}
    for title, value in (own_id | properties).items():
        heading = Heading.of(title)
        key = (heading.key, heading.unit)
        if heading.key in position_keys:
            continue
        if key in row:
            raise ValueError(f"duplicate property {quoted(title)}; keep one")
        headings.setdefault(key, heading)
        row[key] = _cell(value)
    return row


def _point(feature: Any) -> list[Any]:
    geometry = feature.get("geometry") if isinstance(feature, dict) else None
    if not isinstance(geometry, dict):
        raise ValueError("it has no geometry; give it a Point")
    shape, position = str(geometry.get("type")), geometry.get("coordinates")
    if shape.lower() == "multipoint" and isinstance(position, list) and len(position) == 1:
        position = position[0]
    elif shape.strip().lower() != "point":
        raise ValueError(f"its geometry is a {quoted(shape)}; make it a Point, or remove it")
    if not isinstance(position, list) or len(position) < 2:
        raise ValueError("its coordinates must be [longitude, latitude]")
    return position[:2]


def _cell(value: Any) -> Cell:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    return value if isinstance(value, float) else str(value).strip()
