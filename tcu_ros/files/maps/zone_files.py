"""The zones of a file, in the mission's frame. Each format has a module of its own."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pymap3d
import shapely

from tcu_ros.errors import InputError
from tcu_ros.files._layers import is_layer_file, layer_features
from tcu_ros.files.geodata import _markup_documents
from tcu_ros.files.maps import _openair
from tcu_ros.files.maps._json_zones import feature_zones, json_zones
from tcu_ros.files.maps._kml_zones import kml_zones
from tcu_ros.files.maps._zone import Zone
from tcu_ros.files.problems import MAX_PROBLEMS
from tcu_ros.files.records import JSON_START, json_documents
from tcu_ros.files.text import MEGABYTE, decode, read_bytes
from tcu_ros.model._datum import Datum
from tcu_ros.model.arrays import Array
from tcu_ros.model.zones import polygon

_MAX_BYTES, _MAX_VALUES = 100 * MEGABYTE, 10_000_000  # Enough for a whole country.
_NEAR_DEG = 3.0  # No site is this far from the FC, and the map is still true to the globe there.
_STRAIGHT_DEG = 0.01  # A side this short is straight on both.
_ASTRAY_DEG = 0.5  # How far a damaged shape is taken to reach beyond what can be read of it.
_SMALL_LOOP = 0.01  # Of an outline's area.

Found = Iterator[tuple[str, Any]]


class _Placed(NamedTuple):
    """`shape` is as much of the zone as lies near the FC. With a fault, it is where it may lie."""

    zone: Zone
    shape: shapely.Geometry
    circle: tuple[float, float, float] | None
    """East, north and the radius [m]."""


def read_zones(path: str, datum: Datum | None) -> list[shapely.Geometry]:
    """Each no-fly zone of the file, as far as it lies near the FC, and whatever its height."""
    found = [each for each in _read_placed(path, datum) if each.zone.role == "closed"]
    if faulty := [each.zone for each in found if each.zone.fault and not each.zone.is_mark]:
        raise InputError(*(f"{path}: {each.label}: {each.fault}" for each in faulty[:MAX_PROBLEMS]))
    return [each.shape for each in found if not each.zone.fault]


def _read_placed(path: str, datum: Datum | None) -> list[_Placed]:
    """Every shape of the file. One that lies far from the FC is empty."""
    zones = list(_parsed(read_bytes(path, _MAX_BYTES), path))
    if all(zone.is_mark for zone in zones):
        raise InputError(f"{path}: there is no polygon or circle in it; draw each zone as one")
    if datum is None:
        raise InputError(
            f"{path}: it is in latitude and longitude, and the FC has none; set area.datum, or "
            "give the sites as lat and lon"
        )
    return [_placed(zone, datum) for zone in zones]


def _parsed(data: bytes, where: str) -> Iterator[Zone]:
    if is_layer_file(data, where):
        for place, feature in enumerate(layer_features(data, where, _MAX_VALUES), 1):
            about = {key.lower(): value for key, value in feature["properties"].items()}
            yield from feature_zones(feature | {"properties": about}, place)
    elif (documents := _markup_documents(data, where, _MAX_BYTES, _MAX_VALUES)) is not None:
        yield from kml_zones(documents, where)
    elif JSON_START.match(data) or where.lower().endswith(("json", ".plan")):
        yield from json_zones(json_documents(decode(data, where), where, _MAX_VALUES, True), where)
    elif _openair.START.search(text := decode(data, where)):
        yield from _openair.openair_zones(text)
    else:
        raise InputError(
            f"{where}: not GeoJSON, KML, KMZ, ED-269, ED-318, OpenAir, a shapefile, a GeoPackage "
            "or a QGroundControl .plan; convert it"
        )


def _placed(zone: Zone, datum: Datum) -> _Placed:
    def east_north(at: Array) -> Array:
        enu = pymap3d.geodetic2enu(at[:, 1], at[:, 0], 0.0, datum.lat_deg, datum.lon_deg, 0.0)
        return np.column_stack(enu[:2])

    fc = np.array([datum.lon_deg, datum.lat_deg])
    degree = 1 / np.array([max(math.cos(math.radians(datum.lat_deg)), 0.1), 1.0])
    low, high = fc - _NEAR_DEG * degree, fc + _NEAR_DEG * degree
    rings = [_unwrapped(ring, datum) for ring in zone.rings] or [np.array([low, high])]
    if (rings[0].min(0) > high).any() or (rings[0].max(0) < low).any():
        return _Placed(zone, shapely.Polygon(), None)
    if zone.is_mark:
        shape = shapely.make_valid(shapely.LineString([*rings[0], rings[0][-1]]))
    elif zone.fault:
        astray = _ASTRAY_DEG * degree
        shape = shapely.box(*(rings[0].min(0) - astray), *(rings[0].max(0) + astray))
    else:
        try:
            shape = _enclosed(rings)
        except ValueError as error:
            zone, shape = replace(zone, fault=str(error)), shapely.MultiPoint(rings[0]).convex_hull
    near = shape.intersection(shapely.box(*low, *high)).segmentize(_STRAIGHT_DEG)
    circle = None
    if zone.circle:
        east_m, north_m = east_north(np.array([zone.circle]))[0].tolist()
        circle = east_m, north_m, zone.circle[2]
    return _Placed(zone, shapely.make_valid(shapely.transform(near, east_north)), circle)


def _unwrapped(ring: Array, datum: Datum) -> Array:
    """On the FC's side of the antimeridian."""
    lon_deg = ring[:, 0] if np.ptp(ring[:, 0]) < 180 else np.unwrap(ring[:, 0], period=360)
    turns = np.rint(((lon_deg.min() + lon_deg.max()) / 2 - datum.lon_deg) / 360)
    return np.column_stack([lon_deg - 360 * turns, ring[:, 1]])


def _enclosed(rings: list[Array]) -> shapely.Geometry:
    """Rounding leaves small loops and spikes in official outlines. All that they enclose is closed.

    Raises ValueError for an outline that crosses itself so much that its meaning is in doubt.
    """
    try:
        return polygon(rings)
    except ValueError:
        if len(np.unique(rings[0], axis=0)) < 3:
            raise
        lines = shapely.get_parts(shapely.node(shapely.LinearRing(rings[0])))
        filled = shapely.union_all(shapely.get_parts(shapely.polygonize(lines)))
        if not abs(filled.area - shapely.Polygon(rings[0]).area) < _SMALL_LOOP * filled.area:
            raise
        holes = [shapely.Polygon(ring) for ring in rings[1:] if len(ring) > 3]
        return filled - shapely.union_all([hole for hole in holes if hole.is_valid])
