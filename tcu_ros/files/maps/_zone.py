"""One shape of a file of zones, in longitude and latitude, whatever the file's format."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from pyproj import Geod

from tcu_ros.model.arrays import Array

FOOT_M = 0.3048
GLOBE = Geod(ellps="WGS84")
ARC_ERROR_M = 0.5
"""The most that the polygon which stands for a circle or an arc departs from it."""
_LEAST_SIDES, _MOST_SIDES = 32, 4000
_LARGEST_RADIUS_M = 1e6


class Floor(NamedTuple):
    """A zone's lower limit. `above` is `ground`, `sea`, `ellipsoid` or `pressure`."""

    height_m: float = 0.0
    above: str = "ground"


ON_THE_GROUND = Floor()


@dataclass(frozen=True, eq=False)
class Zone:
    """An area, or something in the file that should have been one."""

    label: str
    """For messages."""
    names: tuple[str, ...] = ()
    """Those by which the user may say that it does not apply."""
    floor: Floor = ON_THE_GROUND
    role: str = "closed"
    """Or `inclusion` for a fence, or `notice` for an area that restricts nothing."""
    rings: Sequence[Array] = ()
    """The outline and then the holes. With a fault, what is known of where it lies."""
    circle: tuple[float, float, float] | None = None
    """The longitude, the latitude and the radius [m], if it is one."""
    fault: str = ""
    """Why it cannot be understood."""
    is_mark: bool = False
    """Whether it is a point or a line, and lies just where `rings` says."""

    def with_rings(self, rings: Any) -> Zone:
        try:
            return replace(self, rings=[in_degrees(ring) for ring in rings] or [in_degrees([])])
        except (TypeError, ValueError) as error:
            cause = str(error) if isinstance(error, ValueError) else _NOT_CORNERS
            return self.with_fault(cause, _readable(rings))

    def with_circle(self, centre: Any, radius: Any, unit_m: float = 1.0) -> Zone:
        """A zone's polygon holds its circle, and a fence's lies inside it."""
        try:
            ((lon, lat),) = in_degrees([centre]).tolist()
        except ValueError:
            return self.with_fault("a circle's centre must be a longitude and a latitude")
        radius_m = number(radius) * unit_m
        if not 0 < radius_m < _LARGEST_RADIUS_M:  # It might be of any size.
            return self.with_fault("a circle needs a radius, as a number above 0", [(lon, lat)])
        count = sides(radius_m)
        reach_m = radius_m / (1.0 if self.role == "inclusion" else math.cos(math.pi / count))
        ring = at_bearings((lon, lat), 90 - 360 * np.arange(count) / count, reach_m)
        return replace(self, rings=[ring], circle=(lon, lat, radius_m))

    def as_mark(self, kind: str, places: Any) -> Zone:
        line = self.with_rings([places])
        fault = f"a {kind} has no area, so it is not clear what it closes; draw it as a polygon"
        return line if line.fault else replace(line, fault=fault, is_mark=True)

    def with_fault(self, cause: str, near: Sequence[Sequence[float]] = ()) -> Zone:
        return replace(self, fault=cause, rings=[np.array(near, float)] if len(near) else [])


_NOT_CORNERS = "each corner must be a longitude and a latitude"


def in_degrees(places: Any) -> Array:
    """Raises ValueError unless each place starts with a longitude and a latitude."""
    try:
        if any(isinstance(place, str) for place in places):
            raise TypeError
        ring = np.array([(place[0], place[1]) for place in places], float).reshape(-1, 2)
    except (TypeError, ValueError, LookupError):
        raise ValueError(_NOT_CORNERS) from None
    if not len(ring):
        raise ValueError("it has no corners")
    if not (np.abs(ring) <= (360, 90)).all():
        raise ValueError(
            "its corners are not degrees of longitude and latitude; check their order, and "
            "export the layer as EPSG:4326"
        )
    return ring


def _readable(value: Any, depth: int = 0) -> list[list[float]]:
    """The places that can be made out among damaged coordinates."""
    try:
        return list(in_degrees([value]).tolist())
    except ValueError:
        parts = value if isinstance(value, list) and depth < 4 else []
        return [place for part in parts for place in _readable(part, depth + 1)]


def number(value: Any) -> float:
    """NaN for anything that is not one."""
    try:
        return math.nan if isinstance(value, bool) else float(value)
    except (TypeError, ValueError):
        return math.nan


def sides(radius_m: float) -> int:
    """Of a polygon that stays within `ARC_ERROR_M` of a whole circle."""
    needed = math.ceil(math.pi / math.acos(radius_m / (radius_m + ARC_ERROR_M)))
    return min(max(needed, _LEAST_SIDES), _MOST_SIDES)


def at_bearings(centre: Sequence[float], bearings_deg: Array, distance_m: Array | float) -> Array:
    lon, lat, away_m, _ = np.broadcast_arrays(*centre, distance_m, bearings_deg)
    return np.column_stack(GLOBE.fwd(lon, lat, bearings_deg, away_m)[:2])
