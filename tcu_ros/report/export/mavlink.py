"""A route as a MAVLink mission: QGroundControl's `.plan`, and the plain `.waypoints` table."""

from __future__ import annotations

import json
from typing import Any, NamedTuple

from tcu_ros.report.export._fences import MOST_ITEMS, fitted_fence
from tcu_ros.report.export.places import on_globe
from tcu_ros.report.export.route import Route

_WAYPOINT, _LAND, _TAKEOFF, _CHANGE_SPEED = 16, 21, 22, 178  # MAV_CMD
_ABOVE_SEA, _NO_PLACE, _ABOVE_HOME = 0, 2, 3  # MAV_FRAME
_FIRMWARE = {"ardupilot": 3, "px4": 12}  # MAV_AUTOPILOT, in which 0 is any.
_FENCE_PARAMETERS = {
    # ArduCopter's stock FENCE_TYPE adds a circle of 300 m and a ceiling of 100 m. Both actions stop
    # the vehicle at the fence, since a return to launch would fly straight through the zones.
    "ArduCopter": {"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "FENCE_ACTION": 4},
    "PX4": {"GF_ACTION": 2, "GF_MAX_HOR_DIST": 0, "GF_MAX_VER_DIST": 0},
}
_QUADROTOR, _RELATIVE, _GROUND_SPEED, _UNCHANGED = 2, 1, 1, -1


class Item(NamedTuple):
    command: int
    frame: int
    params: list[float | None]
    """Four of the command's own, then the latitude, longitude and altitude. None is NaN."""


def items(route: Route) -> list[Item]:
    """Altitudes are above home, so they hold whatever the vehicle takes sea level to be."""
    places = on_globe(route.mission, route.waypoints)
    places[:, 2] = (places[:, 2] - _home(route)[2]).round(2)
    stops = list(zip(route.waits_s.tolist(), places.tolist(), strict=True))
    return [
        Item(_TAKEOFF, _ABOVE_HOME, [0, 0, 0, None, *stops[0][1]]),
        Item(_CHANGE_SPEED, _NO_PLACE, [_GROUND_SPEED, route.speed_mps, _UNCHANGED, 0, 0, 0, 0]),
        *(Item(_WAYPOINT, _ABOVE_HOME, [round(s), 0, 0, None, *place]) for s, place in stops),
        Item(_LAND, _ABOVE_HOME, [0, 0, 0, None, *stops[-1][1][:2], 0]),
    ]


def as_waypoints(route: Route) -> str:
    """`QGC WPL 110`, whose first row is home. It has no place for a fence."""
    rows = [Item(_WAYPOINT, _ABOVE_SEA, [0, 0, 0, 0, *_home(route)]), *items(route)]
    lines = [
        [number, int(number == 0), frame, command, *(f"{p or 0:.8f}" for p in params), 1]
        for number, (command, frame, params) in enumerate(rows)
    ]
    return "QGC WPL 110\n" + "".join("\t".join(map(str, line)) + "\n" for line in lines)


def as_plan(route: Route, fence_items: int = MOST_ITEMS) -> str:
    """Raises InputError if the fence cannot be drawn in so many corners and circles."""
    autopilot = route.mission.scenario.swarm.autopilots.get(route.uav)
    plan: dict[str, Any] = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "tcu_ros",
        "mission": {
            "version": 2,
            "firmwareType": _FIRMWARE.get(autopilot.kind if autopilot else "", 0),
            "vehicleType": _QUADROTOR,
            "globalPlanAltitudeMode": _RELATIVE,
            "cruiseSpeed": route.speed_mps,
            "hoverSpeed": route.speed_mps,
            "plannedHomePosition": _home(route),
            "items": [_simple_item(number, item) for number, item in enumerate(items(route), 1)],
        },
        "geoFence": _geofence(route, fence_items),
        "rallyPoints": {"version": 2, "points": []},
    }
    if route._timetable:  # A ground station passes over a key that it does not know.
        plan["tcu_ros"] = {"version": 1} | route._timetable.to_plain()
    return json.dumps(plan, indent=2) + "\n"


def _home(route: Route) -> list[float]:
    return on_globe(route.mission, route.pad[None])[0].tolist()


def _simple_item(number: int, item: Item) -> dict[str, Any]:
    fields = {"type": "SimpleItem", "doJumpId": number, "autoContinue": True} | item._asdict()
    if item.frame == _NO_PLACE:
        return fields
    return fields | {
        "Altitude": item.params[6],
        "AltitudeMode": _RELATIVE,
        "AMSLAltAboveTerrain": None,
    }


def _geofence(route: Route, most_items: int) -> dict[str, Any]:
    """Corners run clockwise, as QGroundControl draws them."""
    circles, polygons = [], []
    for is_inclusion, corners, radius_m in fitted_fence(route, most_items):
        places = on_globe(route.mission, corners[::-1])[:, :2].tolist()
        shape = {"version": 1, "inclusion": is_inclusion}
        if radius_m:
            circles.append(shape | {"circle": {"center": places[0], "radius": radius_m}})
        else:
            polygons.append(shape | {"polygon": places})
    return {"version": 2, "circles": circles, "polygons": polygons}
