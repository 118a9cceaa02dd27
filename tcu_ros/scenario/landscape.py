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
from tcu_ros.scenario.schema import Scenario
from tcu_ros.scenario.survey import Survey

MAX_ZONES, MAX_CORNERS = 200, 10_000  # In and about the geofence.
_ABOUT_M = 500.0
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

    @cached_property
    def paths(self) -> Paths | None:
        if self.zones is None:
            return None
        return Paths(self.zones, self.fence, self.margin_m, complex(*self.home_m))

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
        before, after = (open_air(each, self.fence, self.margin_m) for each in (old, area))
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
        }

    @classmethod
    def from_plain(cls, plain: dict[str, Any]) -> Landscape:
        terrain, zones = plain["terrain"], plain["zones_m"]
        fence = Fence.through(np.array(plain["fence_m"], float))
        terrain, zones = terrain and Terrain.from_plain(terrain), zones and Zones.of(zones)
        return cls(
            fence, terrain, zones, float(plain["margin_m"]), np.array(plain["home_m"], float)
        )


def lay_out(site: Survey, starts: Array, fence: Fence, margin_m: float) -> tuple[Landscape, Array]:
    """Read the scenario's files. `fence` and `starts` are those of a flat, open field.

    The box that stands in for a geofence grows to hold a way round the zones, and shrinks to the
    terrain's grid. The starts that are returned are heights above the ground.
    """
    scenario = site.scenario
    is_box = scenario.safety.geofence_m is None
    places = {"the FC": np.zeros(2)} | dict(zip(site.names, site.positions[:, :2], strict=True))
    places |= {f"uav{uav}'s start": start[:2] for uav, start in enumerate(starts)}
    points = np.array(list(places.values()))
    area = _no_fly_area(scenario)
    if is_box and not area.is_empty:
        fence = _with_a_way_round(fence, area, points, scenario.safety.fence_margin_m, margin_m)
    terrain = None
    if scenario.area.terrain:
        from tcu_ros.files.maps.relief import Relief

        relief = Relief(scenario.area.terrain, scenario.area.datum)
        corners = {f"the geofence's corner {i}": at for i, at in enumerate(fence.corners, 1)}
        relief.require(places if is_box else places | corners)
        fence = Fence.through(relief.clipped(fence.corners)) if is_box else fence
        terrain = relief.terrain(np.vstack([points, fence.corners]), scenario.area.antenna_m)
    area = _about(scenario, area, fence, points, margin_m)
    zones = None
    if not area.is_empty:
        air, starts = _air_and_starts(site, starts, area, fence, margin_m)
        zones = _closed(area, air, fence, margin_m)
    home = starts[0, :2] if len(starts) else np.zeros(2)
    return Landscape(fence, terrain, zones, margin_m, home), starts


def _closed(area: shapely.Geometry, air: shapely.Polygon, fence: Fence, margin_m: float) -> Zones:
    """A gap that is too narrow for a way back, and whatever lies behind it, is closed as well."""
    rest = shapely.Polygon(fence.corners) - area - grown(air, 1.5 * berth_m(margin_m))
    closed = [p for p in shapely.get_parts(rest) if p.area > _SLIVER_M2 and p.dwithin(area, 1.0)]
    return Zones(shapely.union_all([area, *closed]))


def _no_fly_area(scenario: Scenario) -> shapely.Geometry:
    safety = scenario.safety
    shapes = [polygon([np.array(corners)]) for corners in safety.no_fly_m]
    if safety.no_fly:
        from tcu_ros.files.maps.zone_files import read_zones

        shapes += read_zones(safety.no_fly, scenario.area.datum)
    return shapely.union_all(shapes)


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


def _about(
    scenario: Scenario, area: shapely.Geometry, fence: Fence, points: Array, margin_m: float
) -> shapely.Geometry:
    """As much of the zones as lies in and about the geofence."""
    where, inside = scenario.safety.no_fly or "safety.no_fly_m", shapely.Polygon(fence.corners)
    about = Fence.around(np.vstack([points, fence.corners]), _ABOUT_M + 10 * margin_m)
    frame = shapely.Polygon(about.corners)
    if (scenario.safety.no_fly or scenario.safety.no_fly_m) and not area.intersects(inside):
        _log.warning("%s: no zone reaches inside the geofence; check where they lie", where)
    return _within_limits(area.intersection(frame), where)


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
    site: Survey, starts: Array, area: shapely.Geometry, fence: Fence, margin_m: float
) -> tuple[shapely.Polygon, Array]:
    """The piece of open air that the swarm flies in. Listed starts choose it; others move to it."""
    scenario, pieces = site.scenario, shapely.get_parts(open_air(area, fence, margin_m))
    if not shapely.area(pieces).sum():
        raise InputError("safety.no_fly: the zones leave no room inside the geofence; check them")
    if scenario.swarm.start_positions_m is None:
        sensors = [shapely.intersects_xy(p, *site.positions[:, :2].T).sum() for p in pieces]
        air = pieces[np.lexsort((shapely.area(pieces), sensors))[-1]]
        return air, moved_into(air, starts, 1.5 * (scenario.safety.separation_m + 2 * margin_m))
    points, berth = shapely.points(starts[:, :2]), berth_m(margin_m)
    piece = shapely.distance(pieces, points[:, None]).argmin(1)
    problems = [
        f"uav{uav} starts in a no-fly zone, or within {berth:.1f} m of one"
        for uav in np.flatnonzero(shapely.distance(area, points) < berth)
    ] or [f"the zones cut uav{uav} off from uav0" for uav in np.flatnonzero(piece != piece[0])]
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
