"""No-fly zones from GeoJSON, KML, KMZ or a QGroundControl `.plan`, in the mission's frame."""

from __future__ import annotations

import logging
import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pymap3d
import shapely

from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed, quoted
from tcu_ros.files.geodata import MAX_BYTES, MAX_VALUES, parse_features
from tcu_ros.files.problems import MAX_PROBLEMS
from tcu_ros.files.records import json_documents
from tcu_ros.files.text import decode, read_bytes
from tcu_ros.model._datum import Datum
from tcu_ros.model.arrays import Array
from tcu_ros.model.zones import polygon

_NEAR_DEG = 3.0  # No site is this far from the FC, and the map is still true to the globe there.
_STRAIGHT_DEG = 0.01  # A side this short is straight on both.
_CIRCLE_SIDES = 32
_log = logging.getLogger(__name__)

Found = Iterator[tuple[str, Any]]  # What to call each zone, and its rings of longitude, latitude.


def read_zones(path: str, datum: Datum | None) -> list[shapely.Geometry]:
    """Each zone of the file, as far as it lies near the FC."""
    data = read_bytes(path, MAX_BYTES)
    is_plan = b'"geoFence"' in data or path.lower().endswith(".plan")
    found = list(_from_plan(decode(data, path), path) if is_plan else _from_features(data, path))
    if not found:
        kind = "exclusion fence" if is_plan else "polygon"
        raise InputError(f"{path}: there is no {kind} in it; draw each no-fly zone as one")
    if datum is None:
        raise InputError(
            f"{path}: it is in latitude and longitude, and the FC has none; set area.datum, or "
            "give the sites as lat and lon"
        )
    zones, problems = [], []
    for name, rings in found:
        try:
            zones.append(_on_map(polygon(_in_degrees(rings, datum)), datum))
        except ValueError as error:
            problems.append(f"{path}: {name}: {error}")
    if problems:
        raise InputError(*problems[:MAX_PROBLEMS])
    return zones


def _from_features(data: bytes, where: str) -> Found:
    features = parse_features(data, where)
    if features is None:
        raise InputError(f"{where}: not GeoJSON, KML, KMZ or a QGroundControl .plan; convert it")
    others = []
    for number, (properties, shapes) in enumerate(features, 1):
        name = f"feature {number}" + (f" ({quoted(n)})" if (n := properties.get("name")) else "")
        yield from ((name, rings) for shape, rings in shapes if shape == "polygon")
        others += [f"{name}: a {shape}" for shape, _ in shapes if shape != "polygon"]
    if others:
        _log.warning("%s: only polygons are zones, so these are not: %s", where, listed(others))


def _from_plan(text: str, where: str) -> Found:
    documents = list(json_documents(text, where, MAX_VALUES))
    try:
        (document,) = documents
        fence = document["geoFence"]
        shapes = [*fence.get("polygons", ()), *fence.get("circles", ())]
        if fence.get("polygon") or any(shape["inclusion"] for shape in shapes):
            _log.warning("%s: its inclusion fence is not read; give it as safety.geofence_m", where)
        for number, shape in enumerate(shapes, 1):
            if not shape["inclusion"]:
                corners = _circle(**shape["circle"]) if "circle" in shape else shape["polygon"]
                yield f"fence {number}", [[corner[1::-1] for corner in corners]]
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        cause = f"its geoFence is not as QGroundControl writes it ({error!r:.80})"
        raise InputError(f"{where}: {cause}; save the plan again") from None


def _circle(center: list[float], radius: float, **_: Any) -> list[list[float]]:
    """The latitudes and longitudes of a polygon whose sides touch the circle from outside."""
    if not 0 < radius < 1e6:
        raise ValueError(f"a radius of {radius}")
    turn = np.exp(2j * np.pi * np.arange(_CIRCLE_SIDES) / _CIRCLE_SIDES)
    corners = turn * radius / math.cos(math.pi / _CIRCLE_SIDES)
    place = pymap3d.enu2geodetic(corners.real, corners.imag, 0 * corners.real, *center[:2], 0.0)
    return np.column_stack(place[:2]).tolist()


def _in_degrees(rings: Any, datum: Datum) -> list[Array]:
    """The rings as numbers, on the FC's side of the antimeridian."""
    try:
        arrays = [np.array([(c[0], c[1]) for c in ring], float).reshape(-1, 2) for ring in rings]
    except (TypeError, ValueError, IndexError, KeyError):
        raise ValueError("each corner must be a longitude and a latitude") from None
    for ring in arrays:
        if not (np.abs(ring) <= (360, 90)).all():
            raise ValueError(
                "its corners are not degrees of longitude and latitude; check their order, and "
                "export the layer as EPSG:4326"
            )
        ring[:, 0] = np.unwrap(ring[:, 0], period=360)
        ring[:, 0] -= 360 * np.rint((ring[:1, 0] - datum.lon_deg) / 360)
    return arrays


def _on_map(zone: shapely.Polygon, datum: Datum) -> shapely.Geometry:
    def east_north(at: Array) -> Array:
        enu = pymap3d.geodetic2enu(at[:, 1], at[:, 0], 0.0, datum.lat_deg, datum.lon_deg, 0.0)
        return np.column_stack(enu[:2])

    fc = np.array([datum.lon_deg, datum.lat_deg])
    reach = _NEAR_DEG / np.array([max(math.cos(math.radians(datum.lat_deg)), 0.1), 1.0])
    near = zone.intersection(shapely.box(*(fc - reach), *(fc + reach)))
    if not near.area:
        return shapely.Polygon()
    return shapely.make_valid(shapely.transform(near.segmentize(_STRAIGHT_DEG), east_north))
