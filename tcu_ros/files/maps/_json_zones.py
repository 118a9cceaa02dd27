"""Zones in JSON: GeoJSON, the EU's ED-269 and ED-318, and the fences of a QGroundControl plan.

Every key is in lower case by the time that it gets here.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import count
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.files.cells import as_text, quoted
from tcu_ros.files.geodata import _require_wgs84
from tcu_ros.files.maps._zone import FOOT_M, ON_THE_GROUND, Floor, Zone, number

_LISTS = ("features", "uaszonelist", "uaszones", "zones", "geozones")
_NAMES = ("name", "identifier", "id")
_UNITS_M = {"m": 1.0, "ft": FOOT_M}
_REFERENCES = {"agl": "ground", "amsl": "sea", "msl": "sea", "wgs84": "ellipsoid"}


def json_zones(documents: Iterator[Any], where: str) -> Iterator[Zone]:
    numbers = count(1)
    for document in documents:
        if isinstance(document, dict) and "geofence" in document:
            yield from _fences(document["geofence"], where)
            continue
        for feature in _features(document, where):
            yield from feature_zones(feature, next(numbers))


def _features(value: Any, where: str) -> Iterator[dict[str, Any]]:
    """ED-269 fixes no wrapper, so its zones come as a bare list or under one of several keys."""
    if isinstance(value, list):
        for each in value:
            yield from _features(each, where)
        return
    if not isinstance(value, dict):
        raise InputError(f"{where}: expected a GeoJSON FeatureCollection, or a list of zones")
    _require_wgs84(value, where)
    if lists := [value[key] for key in _LISTS if key in value]:
        yield from _features(lists, where)
    elif value.keys() & {"coordinates", "geometries"}:
        yield {"geometry": value}
    elif value.keys() & {"geometry", "properties", "identifier"}:
        yield value
    else:
        raise InputError(f"{where}: not GeoJSON, ED-269, ED-318 or a QGroundControl .plan")


def feature_zones(feature: dict[str, Any], place: int) -> Iterator[Zone]:
    """The shapes of a GeoJSON feature or of an ED-269 zone, the `place`th in its file."""
    given = feature.get("properties")
    about = feature | (given if isinstance(given, dict) else {})
    names = [name for key in _NAMES for name in _texts(about.get(key))]
    label = f"feature {place}" + (f" ({quoted(names[0])})" if names else "")
    is_free = "no_restriction" in (_word(about.get("restriction")), _word(about.get("type")))
    zone = Zone(label, (*names, f"feature {place}"), role="notice" if is_free else "closed")
    yield from without_labels(list(_shapes(feature.get("geometry"), zone, about)))


def without_labels(shapes: list[Zone]) -> list[Zone]:
    """A pin that shares its feature with an area only carries that area's name."""
    has_area = any(not shape.fault for shape in shapes)
    return [s for s in shapes if not (has_area and s.is_mark and len(s.rings[0]) == 1)]


def _texts(value: Any) -> list[str]:
    """ED-318 gives a name in several languages."""
    if isinstance(value, list):
        return [text for each in value for text in _texts(each)]
    value = value.get("text") if isinstance(value, dict) else value
    return [text] if isinstance(value, str | float) and (text := as_text(value)) else []


def _word(value: Any) -> str:
    return str(value).strip().lower()


def _shapes(geometry: Any, zone: Zone, about: dict[str, Any]) -> Iterator[Zone]:
    if isinstance(geometry, list) and geometry:
        for volume in geometry:
            yield from _shapes(volume, zone, about)
        return
    if not isinstance(geometry, dict):
        yield zone.with_fault("it has no geometry, so it might lie anywhere")
        return
    if "horizontalprojection" in geometry:  # A volume of ED-269, whose unit is its radius's too.
        yield from _shapes(geometry["horizontalprojection"], zone, geometry)
        return
    about = about | {"layer": geometry["layer"]} if "layer" in geometry else about
    zone = replace(zone, floor=_floor(about))
    kind, inner = _word(geometry.get("type")), geometry.get("coordinates")
    if kind == "geometrycollection":
        yield from _shapes(geometry.get("geometries"), zone, about)
    elif kind.startswith("multi") and isinstance(inner, list) and inner:
        for part in inner:
            yield _shape(kind.removeprefix("multi"), part, geometry, zone, about)
    else:
        yield _shape(kind, inner, geometry, zone, about)


def _shape(
    kind: str, places: Any, geometry: dict[str, Any], zone: Zone, about: dict[str, Any]
) -> Zone:
    extent = geometry.get("extent")
    if kind == "circle":
        unit_m = _UNITS_M.get(_word(about.get("uomdimensions", "m")), float("nan"))
        return zone.with_circle(geometry.get("center", places), geometry.get("radius"), unit_m)
    if kind == "point" and isinstance(extent, dict):  # ED-318's circle, in metres.
        is_circle = _word(extent.get("subtype", "circle")) == "circle"
        return zone.with_circle(places, extent.get("radius") if is_circle else None)
    if kind == "point" and (radius := geometry.get("radius", about.get("radius"))) is not None:
        return zone.with_circle(places, radius)  # As Leaflet writes a circle.
    if kind == "polygon":
        return zone.with_rings(places)
    if kind in ("point", "linestring") and extent is None:
        return zone.as_mark(kind, [places] if kind == "point" else places)
    known = zone.with_rings([places] if isinstance(places, list) else [])
    return replace(known, fault=f"a shape of the type {quoted(kind)} is not understood")


def _floor(about: dict[str, Any]) -> Floor:
    """A lower limit that is not wholly understood is on the ground, which closes the most."""
    if isinstance(layer := about.get("layer"), dict):
        height, above, unit = layer.get("lower"), layer.get("lowerreference"), layer.get("uom", "m")
    else:
        height, above = about.get("lowerlimit"), about.get("lowerverticalreference")
        unit = about.get("uomdimensions")
    height_m = number(height) * _UNITS_M.get(_word(unit), 0.0)
    if height_m > 0 and _word(above) in _REFERENCES:
        return Floor(height_m, _REFERENCES[_word(above)])
    return ON_THE_GROUND


def _fences(fence: Any, where: str) -> list[Zone]:
    """A plan gives latitude first. Its first version had one polygon, to stay inside."""
    try:
        shapes = [*fence.get("polygons", ()), *fence.get("circles", ())]
        shapes += [{"inclusion": True, "polygon": fence["polygon"]}] if fence.get("polygon") else []
        zones = []
        for place, shape in enumerate(shapes, 1):
            role = {True: "inclusion", False: "closed"}[shape["inclusion"]]
            zone = Zone(f"fence {place}", (f"fence {place}",), role=role)
            if circle := shape.get("circle"):
                zones.append(zone.with_circle(circle["center"][1::-1], circle["radius"]))
            else:
                zones.append(zone.with_rings([[corner[1::-1] for corner in shape["polygon"]]]))
    except (AttributeError, KeyError, TypeError) as error:
        cause = f"its geoFence is not as QGroundControl writes it ({error!r:.80})"
        raise InputError(f"{where}: {cause}; save the plan again") from None
    if not zones:
        raise InputError(f"{where}: there is no exclusion fence or inclusion fence in it; draw one")
    return zones
