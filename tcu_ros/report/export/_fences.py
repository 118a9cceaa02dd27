"""The geofence and the zones in as few items as an autopilot stores. It refuses any more whole.

Whatever is given up is open air that the route does not use. No closed place is ever opened.
"""

from __future__ import annotations

import heapq
import logging
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.model.zones import grown, rings
from tcu_ros.report.export.route import Route, _line

MOST_ITEMS = 63
"""PX4's limit. A corner is one item, and so is a circle."""
# ArduCopter keeps 560 bytes. That holds these items, unless many are circles.
_BYTES, _HEADER_BYTES, _POLYGON_BYTES, _CORNER_BYTES, _CIRCLE_BYTES = 560, 5, 2, 8, 13
_STANDOFF_M = 5.0  # No side is moved nearer to the route.
_ARC_M = 0.6  # The polygon that stands for a circle in the mission is within this of it.
_SPHERE_ERROR = 0.006  # Autopilots measure a radius on a sphere.
_CORRIDORS_M = (200.0, 60.0, 20.0)
_MANY_CORNERS, _ROUGH_M = 300, 0.5
_FINEST_M = 0.05  # MAVLink rounds a corner to about a centimetre, which must not make sides cross.
_log = logging.getLogger(__name__)


class Shape(NamedTuple):
    is_inclusion: bool
    corners: Array
    """(M, 2) anticlockwise, or a circle's centre."""
    radius_m: float = 0.0


def require_clear(route: Route) -> None:
    """A recorded flight may have broken the limits, and a pad may lie outside the geofence."""
    mission, line = route.mission, _line(route.waypoints)
    if mission.zones and mission.zones.area.buffer(-1e-3).intersects(line):
        raise InputError("the route runs through a no-fly zone; export a flight that keeps out")
    if not grown(shapely.Polygon(mission.fence.corners), 1e-3).covers(line):
        raise InputError(
            "the route or its pad is outside the geofence; move the start, or widen it"
        )


def fitted_fence(route: Route, most_items: int) -> list[Shape]:
    """First the mission's own shapes are tried, then ever narrower corridors about the route."""
    require_clear(route)
    line = _line(route.waypoints)
    for width_m, shapes in _candidates(route, line):
        if fitted := _simplified(shapes, line.buffer(_STANDOFF_M), most_items):
            if width_m:
                _log.warning(
                    "warning: the zones need more than %d items, so the fence keeps the drone "
                    "within about %g m of the route, or of what that encloses",
                    *(most_items, width_m),
                )
            return fitted
    raise InputError(
        f"the geofence and the zones about this route cannot be drawn in {most_items} corners and "
        "circles, and an autopilot that is sent more keeps no fence at all; export fewer sensors "
        "at a time, or raise --fence-items if yours stores more"
    )


def _candidates(route: Route, line: shapely.LineString) -> Iterator[tuple[float, list[Shape]]]:
    mission, pad = route.mission, shapely.Point(route.pad[:2])
    inside = shapely.Polygon(mission.fence.corners)
    closed = mission.zones.area if mission.zones else shapely.Polygon()
    circles = mission.landscape.circles if mission.landscape else ()
    yield 0.0, _shapes(inside, closed, circles, line)
    for width_m in _CORRIDORS_M:
        near = line.buffer(width_m, quad_segs=2)
        filled = shapely.Polygon(min(_polygons(near & inside), key=pad.distance).exterior)
        yield width_m, _shapes(filled, closed, circles, line)
        # All that the corridor encloses is one zone.
        yield width_m, _shapes(filled, closed | (filled - near), (), line)


def _shapes(
    inside: shapely.Polygon,
    closed: shapely.Geometry,
    circles: tuple[tuple[float, float, float], ...],
    line: shapely.LineString,
) -> list[Shape]:
    """One inclusion, since PX4 takes the union of several and ArduCopter what they share."""
    fence, kept, rest = None, [], closed
    for east, north, radius_m in dict.fromkeys(circles):
        centre = shapely.Point(east, north)
        inner, outer = (_disc(centre, radius_m + by_m) for by_m in (-_ARC_M, _ARC_M))
        # A vast circle that the route skirts would take it in, by the autopilot's measure.
        if outer.exterior.distance(line) < _SPHERE_ERROR * radius_m:
            continue
        circle = Shape(False, np.array([[east, north]]), round(radius_m, 2))
        if not outer.covers(inside) and inner.intersects(inside) and not inner.intersects(line):
            kept.append(circle)
            rest = rest - outer
        elif outer.covers(inside) and inside.covers(inner):
            fence = circle._replace(is_inclusion=True)
    if kept:  # Where a polygon meets a circle, they must overlap.
        rest = grown(rest, 3 * _ARC_M) & closed
    # A zone that rings the pad narrows the geofence, as an autopilot knows no holes.
    pad, zones = shapely.Point(line.coords[0]), []
    for zone in _polygons(rest):
        if about := [hole for hole in map(shapely.Polygon, zone.interiors) if hole.contains(pad)]:
            inside, fence = min(_polygons(inside & about[0]), key=pad.distance), None
        else:
            zones.append(shapely.Polygon(zone.exterior))
    frame = grown(inside.envelope, _STANDOFF_M)
    parts = [part for zone in zones for part in _polygons(zone & frame) if part.intersects(inside)]
    fence = fence or _polygon_shape(inside, True)
    return [fence, *kept, *(_polygon_shape(part, False) for part in parts)]


def _polygon_shape(polygon: shapely.Polygon, is_inclusion: bool) -> Shape:
    if polygon.minimum_clearance < _FINEST_M:
        safer = grown(polygon, 4 * _FINEST_M * (-1 if is_inclusion else 1))
        polygon = max(_polygons(safer.simplify(2 * _FINEST_M)), key=shapely.area, default=polygon)
    return Shape(is_inclusion, rings(polygon)[0])


def _disc(centre: shapely.Point, radius_m: float) -> shapely.Polygon:
    """To within 5 cm."""
    return centre.buffer(radius_m, quad_segs=math.ceil(2.5 * math.sqrt(max(radius_m, 1.0))))


def _polygons(area: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shapely.get_parts(area)) if part.area > 0]


def _fits(counts: list[int], circles: int, most_items: int) -> bool:
    """A limit above the usual one is that of an autopilot with more storage."""
    size = _HEADER_BYTES + _CIRCLE_BYTES * circles
    size += _POLYGON_BYTES * len(counts) + _CORNER_BYTES * sum(counts)
    most_bytes = max(_BYTES, _CORNER_BYTES * most_items)
    return sum(counts) + circles <= most_items and size <= most_bytes


def _simplified(shapes: list[Shape], corridor: shapely.Geometry, most_items: int) -> list[Shape]:
    """Takes corners away, each time the one that closes the least air. Empty if that is stuck."""
    circles = [shape for shape in shapes if shape.radius_m]
    polygons = [shape for shape in shapes if not shape.radius_m]
    if not _fits([3] * len(polygons), len(circles), most_items):
        return []
    shapely.prepare(corridor)
    outlines = [_Outline(_roughened(shape, corridor), corridor) for shape in polygons]
    queue = [(area_m2, n) for n, each in enumerate(outlines) if (area_m2 := each.find()) < np.inf]
    heapq.heapify(queue)
    while not _fits([len(each.points) for each in outlines], len(circles), most_items):
        if not queue:
            return []
        outline = outlines[number := heapq.heappop(queue)[1]]
        outline.points = outline.fewer
        if (area_m2 := outline.find()) < np.inf:
            heapq.heappush(queue, (area_m2, number))
    return [each.shape() for each in outlines] + circles


def _roughened(shape: Shape, corridor: shapely.Geometry) -> Shape:
    """Thousands of corners along a curve go at once, for a metre of air."""
    if len(shape.corners) < _MANY_CORNERS:
        return shape
    exact = shapely.Polygon(shape.corners)
    rough = grown(exact, -_ROUGH_M if shape.is_inclusion else _ROUGH_M).simplify(0.9 * _ROUGH_M)
    small, large = (rough, exact) if shape.is_inclusion else (exact, rough)
    if rough.geom_type != "Polygon" or rough.interiors or not large.covers(small):
        return shape
    is_clear = rough.exterior.distance(corridor) > 0 or exact.exterior.distance(corridor) == 0
    return shape._replace(corners=rings(rough)[0]) if is_clear else shape


class _Outline:
    """A polygon's corners as east + j·north, with the closed side on the left of each side."""

    def __init__(self, shape: Shape, corridor: shapely.Geometry) -> None:
        self._is_inclusion, self._corridor = shape.is_inclusion, corridor
        self.points = self.fewer = (shape.corners @ (1, 1j))[:: -1 if shape.is_inclusion else 1]

    def shape(self) -> Shape:
        points = self.points[:: -1 if self._is_inclusion else 1]
        return Shape(self._is_inclusion, np.column_stack([points.real, points.imag]))

    def find(self) -> float:
        """Set `fewer` to the best outline with one corner less. Returns the area that it closes.

        There are two ways, and each closes a triangle. A corner that points into the closed side
        is cut across. Or a side between two that point out of it gives way to its neighbours,
        which are drawn on until they meet.
        """
        if (count := len(self.points)) <= 3:
            return math.inf
        before, at, after, beyond = (np.roll(self.points, 1 - n) for n in range(4))
        into, side, onward = at - before, after - at, beyond - after
        turn, next_turn, both = _cross(into, side), _cross(side, onward), _cross(into, onward)
        meets = (turn > 0) & (next_turn > 0) & (both > 0)
        apex = at + into * next_turn / np.where(meets, both, 1.0)
        cut_m2 = np.where(turn <= 0, -turn / 2, np.inf)
        areas_m2 = np.append(cut_m2, np.where(meets, _cross(apex - at, side) / 2, np.inf))
        for move in areas_m2.argsort()[: np.isfinite(areas_m2).sum()].tolist():
            k, fewer = move % count, self.points.copy()
            triangle = [before[k] if move < count else apex[k], at[k], after[k]]
            if move >= count:
                fewer[(k + 1) % count] = apex[k]
            fewer = np.delete(fewer, k)
            if areas_m2[move] > 1e-6 and self._corridor.intersects(_polygon(np.array(triangle))):
                continue
            ring = _polygon(fewer).exterior
            if ring.is_simple and ring.is_ccw != self._is_inclusion:
                self.fewer = fewer
                return float(areas_m2[move])
        return math.inf


def _cross(first: Array, second: Array) -> Array:
    return (first.conj() * second).imag


def _polygon(points: Array) -> shapely.Polygon:
    return shapely.polygons(np.column_stack([points.real, points.imag]))
