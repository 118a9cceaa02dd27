"""A route in DJI's Waypoint Markup Language (WPML): a KMZ file that DJI Pilot 2 imports.

`template.kml` is what the app edits, and `waylines.wpml` is what the aircraft flies.
"""

from __future__ import annotations

import io
import time
import zipfile
from itertools import count
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import norm
from tcu_ros.report.export.places import on_globe
from tcu_ros.report.export.route import Route
from tcu_ros.scenario.mission import Mission

TOP_SPEED_MPS = 15.0
# DJI's numbers for the aircraft and its built-in camera. Of the Mavic 3s it is the Enterprise.
_AIRCRAFT = {"m30": (67, 52), "m350": (89, None), "mavic3": (77, 66)}
_NAMESPACES = {
    "xmlns": "http://www.opengis.net/kml/2.2",
    "xmlns:wpml": "http://www.dji.com/wpmz/1.0.2",
}
_KML_TAGS = {"Folder", "Placemark", "Point", "coordinates"}
_STRAIGHT = "toPointAndStopWithDiscontinuityCurvature"  # The other modes curve away from the legs.
_HEADING = {
    "waypointHeadingMode": "followWayline",
    "waypointHeadingAngle": 0,
    "waypointPoiPoint": "0.000000,0.000000,0.000000",
    "waypointHeadingPathMode": "followBadArc",  # The shorter way round.
}
_APART_M = 1.0
_SAFE_HEIGHTS_M = (2.0, 1500.0)

Tree = dict[str, Any]  # By tag: a text, a tree, or a list of trees.


def aircraft_of(mission: Mission) -> tuple[int, int | None]:
    if (name := mission.scenario.swarm.aircraft) not in _AIRCRAFT:
        cause = f"{name} is not DJI's" if name else "the scenario names none"
        raise InputError(
            f"swarm.aircraft: a .kmz route is for one of DJI's aircraft, and {cause}; add "
            "`--set swarm.aircraft=m30` (or m350, or mavic3), or write a .plan"
        )
    return _AIRCRAFT[name]


def as_kmz(route: Route) -> bytes:
    """Heights are above the take-off point. It lands where it is after the last waypoint."""
    stops, speed_mps = _stops(route), route.speed_mps
    if speed_mps > TOP_SPEED_MPS:
        raise InputError(f"DJI flies a route at {TOP_SPEED_MPS:g} m/s at the most")
    config = _config(route, [stop[1] for stop in stops])
    leg = {
        "waypointSpeed": speed_mps,
        "waypointHeadingParam": _HEADING,
        "waypointTurnParam": {"waypointTurnMode": _STRAIGHT, "waypointTurnDampingDist": 0},
        "useStraightLine": 1,
    }
    inherited = {f"useGlobal{key}": 1 for key in ("Speed", "HeadingParam", "TurnParam")}
    drawn, flown, groups = [], [], count()
    for index, (place, height_m, wait_s) in enumerate(stops):
        point = {"Point": {"coordinates": place}, "index": index}
        hover = _hover(next(groups), index, wait_s) if wait_s else {}
        heights = {"ellipsoidHeight": height_m, "height": height_m, "useGlobalHeight": 0}
        drawn.append(point | heights | leg | inherited | hover)
        flown.append(point | {"executeHeight": height_m} | leg | hover)
    frame = {"coordinateMode": "WGS84", "heightMode": "relativeToStartPoint"}
    template = {
        "templateType": "waypoint",
        "templateId": 0,
        "waylineCoordinateSysParam": frame | {"positioningType": "GPS"},
        "autoFlightSpeed": speed_mps,
        "globalHeight": stops[0][1],
        "gimbalPitchMode": "manual",
        "globalWaypointHeadingParam": _HEADING,
        "globalWaypointTurnMode": _STRAIGHT,
        "globalUseStraightLine": 1,
        "Placemark": drawn,
    }
    wayline = {
        "templateId": 0,
        "executeHeightMode": "relativeToStartPoint",
        "waylineId": 0,
        "distance": round(route.length_m, 1),
        "duration": round(route.duration_s, 1),
        "autoFlightSpeed": speed_mps,
        "Placemark": flown,
    }
    about = {"author": "tcu_ros"} | dict.fromkeys(
        ("createTime", "updateTime"), int(time.time() * 1e3)
    )
    documents: dict[str, Tree] = {
        "template.kml": about | {"missionConfig": config, "Folder": template},
        "waylines.wpml": {"missionConfig": config, "Folder": wayline},
    }
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, document in documents.items():
            _grow(SubElement(root := Element("kml", _NAMESPACES), "Document"), document)
            indent(root)
            archive.writestr(f"wpmz/{name}", tostring(root, "UTF-8", xml_declaration=True))
    return packed.getvalue()


def _stops(route: Route) -> list[tuple[str, float, float]]:
    """Each waypoint's place, height and wait. A wayline needs two, and no leg of no length."""
    points, waits_s = [route.waypoints[0]], [0.0]
    for point, wait_s in zip(route.waypoints, route.waits_s.tolist(), strict=True):
        if norm(point - points[-1]) >= _APART_M:
            points.append(point)
            waits_s.append(0.0)
        waits_s[-1] += wait_s
    if len(points) == 1:
        points.append(points[0] - (0.0, 0.0, 2 * _APART_M))
        waits_s.append(0.0)
    (*_, home_m), *places = on_globe(route.mission, np.array([route.pad, *points])).tolist()
    return [
        (f"{lon:.8f},{lat:.8f}", round(altitude_m - home_m, 2), round(wait_s))
        for (lat, lon, altitude_m), wait_s in zip(places, waits_s, strict=True)
    ]


def _config(route: Route, heights_m: list[float]) -> Tree:
    """With no link to the controller it flies on, since a return would be straight."""
    drone, camera = aircraft_of(route.mission)
    config = {
        "flyToWaylineMode": "safely",
        "finishAction": "autoLand",
        "exitOnRCLost": "goContinue",
        "executeRCLostAction": "hover",
        "takeOffSecurityHeight": float(np.clip(heights_m[0], *_SAFE_HEIGHTS_M)),
        "globalTransitionalSpeed": route.speed_mps,
        "globalRTHHeight": float(np.clip(max(heights_m), *_SAFE_HEIGHTS_M)),
        "droneInfo": {"droneEnumValue": drone, "droneSubEnumValue": 0},
    }
    payload = {"payloadEnumValue": camera, "payloadPositionIndex": 0}
    return config | ({"payloadInfo": payload} if camera else {})


def _hover(number: int, index: int, wait_s: float) -> Tree:
    group = {
        "actionGroupId": number,
        "actionGroupStartIndex": index,
        "actionGroupEndIndex": index,
        "actionGroupMode": "sequence",
        "actionTrigger": {"actionTriggerType": "reachPoint"},
        "action": {
            "actionId": 0,
            "actionActuatorFunc": "hover",
            "actionActuatorFuncParam": {"hoverTime": wait_s},
        },
    }
    return {"actionGroup": group}


def _grow(parent: Element, tree: Tree) -> None:
    for tag, content in tree.items():
        for each in content if isinstance(content, list) else [content]:
            element = SubElement(parent, tag if tag in _KML_TAGS else f"wpml:{tag}")
            if isinstance(each, dict):
                _grow(element, each)
            else:
                element.text = f"{each:.10g}" if isinstance(each, float) else str(each)
