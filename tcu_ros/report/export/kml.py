"""A route as KML, with the sensors, the geofence and the no-fly zones about it."""

from __future__ import annotations

import re
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.report.export.places import on_globe, sea_level_m
from tcu_ros.report.export.route import Route
from tcu_ros.scenario.mission import Mission

_GREEN, _GREY, _RED, _FAINT_RED = "ff739e00", "ff96887d", "ff005ed5", "55005ed5"  # As aabbggrr.
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")


def as_kml(route: Route) -> str:
    mission, root = route.mission, Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _named(root, "Document", mission.scenario.mission.name)
    if route._timetable:
        SubElement(document, "description").text = route._timetable.in_words()

    line = SubElement(_placemark(document, f"uav{route.uav}", _GREEN), "LineString")
    mode = "relativeToGround" if sea_level_m(mission) is None else "absolute"
    SubElement(line, "altitudeMode").text = mode
    _coordinates(line, mission, np.vstack([route.pad, route.waypoints, route.pad]))

    corners = mission.fence.corners
    line = SubElement(_placemark(document, "geofence", _GREY), "LineString")
    SubElement(line, "tessellate").text = "1"
    _coordinates(line, mission, np.vstack([corners, corners[0]]))

    for number, rings in enumerate(mission.zones.polygons if mission.zones else (), 1):
        polygon = SubElement(_placemark(document, f"no-fly zone {number}", _RED), "Polygon")
        for index, ring in enumerate(rings):
            boundary = SubElement(polygon, "innerBoundaryIs" if index else "outerBoundaryIs")
            _coordinates(SubElement(boundary, "LinearRing"), mission, np.vstack([ring, ring[0]]))

    sites = zip(mission.clusters.names, mission.clusters.positions, strict=True)
    for name, position in (("FC", np.zeros(3)), ("pad", route.pad), *sites):
        point = SubElement(_named(document, "Placemark", name), "Point")
        _coordinates(point, mission, position[None])
    indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'


def _named(parent: Element, tag: str, name: str) -> Element:
    element = SubElement(parent, tag)
    SubElement(element, "name").text = _NOT_XML.sub("\ufffd", name)
    return element


def _placemark(parent: Element, name: str, colour: str) -> Element:
    placemark = _named(parent, "Placemark", name)
    style = SubElement(placemark, "Style")
    line = SubElement(style, "LineStyle")
    SubElement(line, "color").text = colour
    SubElement(line, "width").text = "2"
    SubElement(SubElement(style, "PolyStyle"), "color").text = _FAINT_RED
    return placemark


def _coordinates(parent: Element, mission: Mission, positions: Array) -> None:
    places = on_globe(mission, positions).tolist()
    text = " ".join(f"{lon:.8f},{lat:.8f},{altitude:.2f}" for lat, lon, altitude in places)
    SubElement(parent, "coordinates").text = text
