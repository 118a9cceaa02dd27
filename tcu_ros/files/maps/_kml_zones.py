"""Zones in KML. An airspace is often drawn as a solid: a lid, a floor and upright walls."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted
from tcu_ros.files.geodata import _kml_shapes, _placemarks
from tcu_ros.files.maps._json_zones import without_labels
from tcu_ros.files.maps._zone import ON_THE_GROUND, Floor, Zone, number

_REFERENCES = {"absolute": "sea", "relativeToGround": "ground"}
_THINNEST_DEG = 1e-7  # About a centimetre.


def kml_zones(documents: dict[str, Element], where: str) -> Iterator[Zone]:
    """`documents` are the file itself, or each KML file in a KMZ by its name."""
    inside = {name.rpartition("/")[2] for name in documents if name}
    for root in documents.values():
        for link in root.iterfind(".//{*}NetworkLink"):
            address = (link.findtext(".//{*}href") or "").strip()
            if ":" in address or address.rpartition("/")[2] not in inside:
                raise InputError(
                    f"{where}: it links to {quoted(address)}, which may hold zones and is never "
                    "opened; save the linked zones into the file itself"
                )
    marks = (mark for root in documents.values() for mark in _placemarks(root, where))
    for place, mark in enumerate(marks, 1):
        name = (mark.findtext("{*}name") or "").strip()
        label = f"feature {place}" + (f" ({quoted(name)})" if name else "")
        yield from without_labels(list(_shapes(mark, Zone(label, (name, f"feature {place}")))))


def _shapes(mark: Element, zone: Zone) -> Iterator[Zone]:
    shapes = list(_kml_shapes(mark))
    polygons = [zone.with_rings(rings) for kind, rings in shapes if kind == "polygon"]
    is_wall = [not each.fault and _is_upright(each.rings[0]) for each in polygons]
    walls = [each for each, upright in zip(polygons, is_wall, strict=True) if upright]
    areas = [each for each, upright in zip(polygons, is_wall, strict=True) if not upright]
    if walls and not areas:  # With no lid, the zone is what the walls enclose.
        feet = shapely.union_all([shapely.LineString([*w.rings[0], w.rings[0][0]]) for w in walls])
        enclosed = shapely.get_parts(shapely.polygonize(shapely.get_parts(feet)))
        areas = [zone.with_rings([part.exterior.coords]) for part in enclosed]
    floor = _floor(mark, [rings for kind, rings in shapes if kind == "polygon"])
    yield from (replace(area, floor=floor if walls else ON_THE_GROUND) for area in areas)
    yield from (zone.as_mark("wall", wall.rings[0]) for wall in walls)
    for kind, places in shapes:
        if kind != "polygon":
            yield zone.as_mark(kind, [places] if kind == "point" else places)


def _is_upright(ring: Any) -> bool:
    """Seen from above, a wall is a line."""
    if len(ring) < 4:
        return False
    outline = shapely.Polygon(ring - ring[0])
    filled = outline if outline.is_valid else shapely.make_valid(outline)
    return bool(filled.area <= _THINNEST_DEG * outline.length / 2)


def _floor(mark: Element, polygons: list[Any]) -> Floor:
    """A solid's lowest corner. A shape that is extruded, or clamped, reaches the ground."""
    faces = list(mark.iterfind(".//{*}Polygon"))
    modes = {(face.findtext("{*}altitudeMode") or "").strip() for face in faces}
    extruded = {(face.findtext("{*}extrude") or "0").strip() for face in faces}
    if len(modes) != 1 or not modes <= _REFERENCES.keys() or not extruded <= {"0", "false"}:
        return ON_THE_GROUND
    corners = (corner for rings in polygons for ring in rings for corner in ring)
    heights_m = [number(corner[2]) if len(corner) > 2 else 0.0 for corner in corners]
    lowest_m = float(np.min(heights_m or [0.0]))
    return Floor(lowest_m, _REFERENCES[modes.pop()]) if lowest_m > 0 else ON_THE_GROUND
