"""Whether the no-fly zones may change now, with each UAV where it is."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import shapely

from tcu_ros.errors import InputError
from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.guidance.steering import on_map
from tcu_ros.messages import UavState
from tcu_ros.model.arrays import Array
from tcu_ros.model.paths import berth_m
from tcu_ros.safety._departure import OWN_RESERVE_SHARE
from tcu_ros.safety._itinerary import Itinerary
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

_SAME_M = 0.5


def review_zones(fleet: FleetState, zones_m: list[list[list[float]]]) -> None:
    """Raise InputError with the reason, unless these may be all the zones that orders close."""
    mission = fleet.mission
    after = replace(mission, landscape=mission.landscape_with(zones_m))
    vars(after).update(radio=mission.radio, pads=mission.pads)
    vars(after.world).update(fence=mission.fence)
    new = [shapely.Polygon(each) for each in zones_m if each not in mission.world.followed.zones]
    if new and not new[0].intersects(shapely.Polygon(mission.fence.corners)):
        raise InputError("it lies wholly outside the geofence; give metres from the fusion centre")
    for record in fleet.aloft():
        if new and record.route is not None:
            _review_route(after, record, new[0])
        if record.forecast is not None:
            _review_unheard(mission, after, record, new)
        elif new:
            _review_heard(mission, after, record, new[0])


def _review_route(after: Mission, record: UavRecord, zone: shapely.Polygon) -> None:
    """A ferry keeps its route, since it may lose contact before it has heard of a change."""
    route, uav = record.route, record.uav
    assert route is not None
    assert after.zones is not None
    spare_m = 2 * after.margin_m + 1.0
    if _line(route.corners).dwithin(zone, spare_m) or after.zones.contains(route.track).any():
        state = "out of contact" if record.silent_s else "about to leave contact"
        raise InputError(
            f"it crosses the route of uav{uav}, a ferry that is {state}; try again when it is"
            f" back, in {route.costs[0][-1] - record.silent_s:,.0f} s at most"
        )
    if _is_cut_off(after, route.waypoints[-1], zone):
        raise InputError(f"it would cut uav{uav} off from its stand, at the end of its ferry route")
    if not replace(route, mission=after).affordable(uav, record.usable_j, OWN_RESERVE_SHARE):
        raise InputError(f"uav{uav} would lack the energy to get home round it, after its route")


def _review_unheard(
    mission: Mission, after: Mission, record: UavRecord, new: list[shapely.Polygon]
) -> None:
    """It flies home by the map that it last heard, so that way must be the same on the new one."""
    assert record.forecast is not None
    for plan in record.forecast.plans:
        known, changed = Itinerary(mission, plan), Itinerary(after, plan)
        clear_m = known.radius_m + mission.margin_m
        is_crossed = any(_line(known.points).dwithin(zone, clear_m) for zone in new)
        if is_crossed or _line(known.points).hausdorff_distance(_line(changed.points)) > _SAME_M:
            who = "a ferry that is out of contact" if record.route else "which is not heard"
            raise InputError(
                f"it {'crosses' if is_crossed else 'changes'} the way home of uav{record.uav},"
                f" {who}; try again once it is heard, or has landed"
            )


def _review_heard(
    mission: Mission, after: Mission, record: UavRecord, zone: shapely.Polygon
) -> None:
    uav, position = record.uav, record.position
    if _is_cut_off(after, position, zone):
        raise InputError(f"it would cut uav{uav} off from its stand")
    older = mission.zones if zone.contains(shapely.Point(position[:2])) else None
    if older and older.area.dwithin(_way_out(after, position), mission.margin_m / 2):
        raise InputError(f"the shortest way out for uav{uav} would lead through another zone")
    is_steered = record.state in (UavState.ACTIVE, UavState.RETURNING)
    is_steered = is_steered and not record.is_cleared_to_land
    if not is_steered and zone.dwithin(shapely.Point(position[:2]), mission.margin_m):
        state = UavState(record.state).name.lower().replace("_", " ")
        raise InputError(f"uav{uav} is inside it, and cannot be steered out while it is {state}")
    before_j, needed_j = (Homing(each).return_j(uav, position, 0.0) for each in (mission, after))
    least_j = Homing(after).leave_j(uav, position, OWN_RESERVE_SHARE)
    if is_steered and needed_j > before_j and record.usable_j < least_j:
        raise InputError(f"uav{uav} would lack the energy to get home round it")


def _is_cut_off(after: Mission, position: Array, zone: shapely.Polygon) -> bool:
    """Whether it is neither in the open air about the stands, nor in the zone and free to leave."""
    line, slack_m = _way_out(after, position), 2 * berth_m(after.margin_m)
    if line.length <= slack_m:
        return False
    return not zone.buffer(slack_m).contains(line) or not zone.dwithin(
        shapely.Point(position[:2]), berth_m(after.margin_m)
    )


def _way_out(after: Mission, position: Array) -> shapely.LineString:
    """To the nearest place in the open air about the stands."""
    assert after.paths is not None
    here = on_map(position[None])
    ends = np.append(here, after.paths.nearest_allowed(here))
    return shapely.LineString(np.column_stack([ends.real, ends.imag]))


def _line(points: Array) -> shapely.Geometry:
    return shapely.LineString(points[:, :2]) if len(points) > 1 else shapely.Point(points[0, :2])
