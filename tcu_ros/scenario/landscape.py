"""A mission's terrain and no-fly zones, with the geofence and the starts fitted to them."""

from __future__ import annotations

import logging
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import shapely

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array, distances
from tcu_ros.model.fence import Fence
from tcu_ros.model.paths import Paths, berth_m, open_air
from tcu_ros.model.terrain import Terrain
from tcu_ros.model.zones import Zones, grown, polygon
from tcu_ros.scenario._airspace import Airspace, Circle
from tcu_ros.scenario.survey import Survey

MAX_ZONES, MAX_CORNERS = 200, 10_000  # In and about the geofence.
_ABOUT_M = 500.0
_GROWTHS = 4  # Of the default geofence, which may meet more zones each time.
_SLIVER_M2, _ROUNDING_M, _CUT_OFF_M = 1e-3, 1e-6, 0.01
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Landscape:
    fence: Fence
    terrain: Terrain | None
    zones: Zones | None
    margin_m: float
    home_m: Array
    """East and north of a place in the open air that the swarm flies in."""
    circles: tuple[Circle, ...] = ()
    """The zones that are circles, and the geofence if it is one. An export keeps them so."""
    outline: str = ""
    """What became of the zones of the scenario's file. Like `doubts`, it is not stored."""
    doubts: tuple[str, ...] = ()
    """What had to be assumed about them."""

    @cached_property
    def barriers(self) -> Zones | None:
        """All that a way must bend round: the zones, and the outside of a concave geofence."""
        if self.fence.outside is None:
            return self.zones
        area = _barred(self.zones.area if self.zones else shapely.Polygon(), self.fence)
        pieces = shapely.get_parts(open_air(area, self.fence, self.margin_m))
        air = min(pieces, key=shapely.Point(self.home_m).distance)
        return _closed(area, air, self.fence, self.margin_m)

    @cached_property
    def paths(self) -> Paths | None:
        if self.barriers is None:
            return None
        return Paths(self.barriers, self.fence, self.margin_m, complex(*self.home_m))

    def settled(self, pads: Array, apart_m: float) -> Array:
        """Pads of a flat, open field, clear of the zones and on the ground."""
        if self.paths is not None:
            pads = moved_into(self.paths.air, pads, apart_m)
        return self.on_ground(pads)

    def on_ground(self, positions: Array) -> Array:
        """Positions whose third column was their height above the ground."""
        if self.terrain is None:
            return positions
        return positions + np.outer(self.terrain.ground_m(positions), (0.0, 0.0, 1.0))

    def with_zone(self, corners_m: Array | list[list[float]], pads: Array) -> Landscape:
        """The same with one more no-fly zone, which must leave every pad in the open air."""
        try:
            corners = np.array(corners_m, float)
            if corners.shape[1:] != (2,) or not np.isfinite(corners).all():
                raise ValueError("each corner must be two finite numbers, east and north")
            zone = polygon([corners])
        except (TypeError, ValueError) as error:
            raise InputError(f"the new no-fly zone: {error}") from None
        old, places = self.zones.area if self.zones else shapely.Polygon(), shapely.points(pads)
        area = _within_limits(old | zone, "the new no-fly zone")
        before, after = (_air(each, self.fence, self.margin_m) for each in (old, area))
        air = min(shapely.get_parts(after), key=places[0].distance, default=after)
        is_kept = shapely.distance(air, places) <= shapely.distance(before, places) + _CUT_OFF_M
        if not is_kept.all():
            raise InputError(f"the new no-fly zone covers or cuts off uav{is_kept.argmin()}'s pad")
        return replace(
            self, zones=_closed(area, air, self.fence, self.margin_m), home_m=pads[0, :2]
        )

    def to_plain(self) -> dict[str, Any]:
        return {
            "fence_m": self.fence.corners,
            "terrain": self.terrain and self.terrain.to_plain(),
            "zones_m": self.zones and self.zones.polygons,
            "margin_m": self.margin_m,
            "home_m": self.home_m,
        } | ({"circles_m": self.circles} if self.circles else {})

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Landscape:
        terrain, zones = plain["terrain"], plain["zones_m"]
        fence = Fence.through(np.array(plain["fence_m"], float))
        terrain, zones = terrain and Terrain.from_plain(terrain), zones and Zones.of(zones)
        home_m, circles = np.array(plain["home_m"], float), plain.get("circles_m", ())
        circles = tuple((float(east), float(north), float(r)) for east, north, r in circles)
        return cls(fence, terrain, zones, float(plain["margin_m"]), home_m, circles)


def lay_out(site: Survey, starts: Array, fence: Fence, margin_m: float) -> tuple[Landscape, Array]:
    """Read the scenario's files. `fence` and `starts` are those of a flat, open field.

    The box that stands in for a geofence grows to hold a way round the zones, and shrinks to the
    terrain's grid. The starts that are returned are heights above the ground.
    """
    scenario = site.scenario
    places = {"the FC": np.zeros(2)} | dict(zip(site.names, site.positions[:, :2], strict=True))
    places |= {f"uav{uav}'s start": start[:2] for uav, start in enumerate(starts)}
    points, airspace = np.array(list(places.values())), Airspace(scenario)
    drawn = airspace.fence(points)
    fence, is_box = drawn or fence, drawn is None and scenario.safety.geofence_m is None
    for _ in range(_GROWTHS * is_box):
        area, smaller = airspace.closed_about(_frame(fence, points, margin_m)), fence
        if not area.is_empty:
            fence = _with_a_way_round(fence, area, points, scenario.safety.fence_margin_m, margin_m)
        if np.array_equal(fence.corners, smaller.corners):
            break
    terrain = None
    if scenario.area.terrain:
        from tcu_ros.files.maps.relief import Relief

        land = scenario.area
        relief = Relief(scenario.area.terrain, land.datum, land.terrain_crs, land.terrain_unit)
        corners = {f"the geofence's corner {i}": at for i, at in enumerate(fence.corners, 1)}
        relief.require(places if is_box else places | corners)
        fence = Fence.through(relief.clipped(fence.corners)) if is_box else fence
        terrain = relief.terrain(np.vstack([points, fence.corners]), land.antenna_m)
    frame, where = _frame(fence, points, margin_m), scenario.safety.no_fly or "safety.no_fly_m"
    area, circles, outline, doubts = airspace.judge(frame, fence, terrain)
    for doubt in doubts:
        _log.warning("%s", doubt)
    is_unmet = not area.intersects(shapely.Polygon(fence.corners))
    if is_unmet and (scenario.safety.no_fly_m or (scenario.safety.no_fly and not outline)):
        _log.warning("%s: no zone reaches inside the geofence; check where they lie", where)
    area, zones = _within_limits(area.intersection(frame), where), None
    if not area.is_empty or drawn or fence.outside:
        air, starts = _air_and_starts(site, starts, area, fence, margin_m, outline)
        zones = None if area.is_empty else _closed(area, air, fence, margin_m)
    home_m = starts[0, :2] if len(starts) else np.zeros(2)
    return Landscape(fence, terrain, zones, margin_m, home_m, circles, outline, doubts), starts


def _barred(area: shapely.Geometry, fence: Fence) -> shapely.Geometry:
    return area if fence.outside is None else area | fence.outside.area


def _air(area: shapely.Geometry, fence: Fence, margin_m: float) -> shapely.Geometry:
    return open_air(_barred(area, fence), fence, margin_m)


def _closed(area: shapely.Geometry, air: shapely.Polygon, fence: Fence, margin_m: float) -> Zones:
    """A gap that is too narrow for a way back, and whatever lies behind it, is closed as well."""
    rest = shapely.Polygon(fence.corners) - area - grown(air, 1.5 * berth_m(margin_m))
    closed = [p for p in shapely.get_parts(rest) if p.area > _SLIVER_M2 and p.dwithin(area, 1.0)]
    return Zones(shapely.union_all([area, *closed]))


def _with_a_way_round(
    box: Fence, area: shapely.Geometry, points: Array, room_m: float, margin_m: float
) -> Fence:
    """Where zones part the points from each other, the box takes in the whole of those zones."""
    pieces = shapely.get_parts(open_air(area, box, margin_m))
    if sum(shapely.intersects_xy(piece, *points.T).any() for piece in pieces) < 2:
        return box
    walls = shapely.get_parts(grown(area, berth_m(margin_m)))
    met = shapely.get_coordinates(walls[shapely.intersects(walls, shapely.Polygon(box.corners))])
    return Fence.around(np.vstack([points, met]), room_m + margin_m)


def _frame(fence: Fence, points: Array, margin_m: float) -> shapely.Polygon:
    """Zones are kept as far as they lie in this box, in and about the geofence."""
    about = Fence.around(np.vstack([points, fence.corners]), _ABOUT_M + 10 * margin_m)
    return shapely.Polygon(about.corners)


def _within_limits(area: shapely.Geometry, where: str) -> shapely.Geometry:
    parts = [part for part in shapely.get_parts(area) if part.area > 0]
    area = shapely.MultiPolygon(parts)
    if len(parts) > MAX_ZONES or shapely.get_num_coordinates(area) > MAX_CORNERS + len(parts):
        raise InputError(
            f"{where}: {len(parts):,} zones with {shapely.get_num_coordinates(area):,} corners lie "
            f"about the mission, and the limits are {MAX_ZONES} and {MAX_CORNERS:,}; simplify them"
        )
    return area


def _air_and_starts(
    site: Survey, starts: Array, area: shapely.Geometry, fence: Fence, margin_m: float, told: str
) -> tuple[shapely.Polygon, Array]:
    """The piece of open air that the swarm flies in. Listed starts choose it; others move to it."""
    scenario, pieces = site.scenario, shapely.get_parts(_air(area, fence, margin_m))
    if not shapely.area(pieces).sum():
        if area.is_empty:
            raise InputError("the geofence is too narrow for the tracking margin; widen it")
        mend = f": {told}. Name any in which you may fly in safety.no_fly_except"
        mend = mend if scenario.safety.no_fly else "; check them"
        raise InputError(f"safety.no_fly: the zones leave no room inside the geofence{mend}")
    if scenario.swarm.start_positions_m is None:
        sensors = [shapely.intersects_xy(p, *site.positions[:, :2].T).sum() for p in pieces]
        air = pieces[np.lexsort((shapely.area(pieces), sensors))[-1]]
        return air, moved_into(air, starts, 1.5 * (scenario.safety.separation_m + 2 * margin_m))
    points, berth = shapely.points(starts[:, :2]), berth_m(margin_m)
    piece = shapely.distance(pieces, points[:, None]).argmin(1)
    problems = [
        f"uav{uav} starts in a no-fly zone, or within {berth:.1f} m of one"
        for uav in np.flatnonzero(shapely.distance(area, points) < berth)
    ]
    if fence.outside is not None:
        problems += [
            f"uav{uav} starts outside the concave geofence, or within {berth:.1f} m of its edge"
            for uav in np.flatnonzero(fence.outside.room_m(starts) < berth)
        ]
    cut = "the zones cut" if not area.is_empty else "a neck of the geofence cuts"
    problems = problems or [
        f"{cut} uav{n} off from uav0" for n in np.flatnonzero(piece != piece[0])
    ]
    if problems:
        raise InputError(*(f"swarm.start_positions_m: {cause}; move it" for cause in problems))
    return pieces[piece[0]], starts


def moved_into(air: shapely.Geometry, positions: Array, apart_m: float) -> Array:
    """The positions, with each that is outside `air` at the nearest place in it that is apart."""
    positions = positions.copy()
    places = shapely.get_coordinates(air.boundary.segmentize(apart_m / 4))
    for row in np.flatnonzero(
        shapely.distance(air, shapely.points(positions[:, :2])) > _ROUNDING_M
    ):
        away_m = distances(places, positions[:, :2])
        free = np.delete(away_m, row, 1).min(1, initial=np.inf) >= apart_m
        if not free.any():
            raise InputError("safety.no_fly: the zones leave too little room for so many UAVs")
        positions[row, :2] = places[free][away_m[free, row].argmin()]
    return positions
