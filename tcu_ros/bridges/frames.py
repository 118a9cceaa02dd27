"""Global positions and NED vectors in the mission's ENU frame."""

from __future__ import annotations

import numpy as np
import pymap3d
from numpy.typing import ArrayLike

from tcu_ros.bridges.adapter import Vector
from tcu_ros.scenario.vehicles import Datum

MAX_ALTITUDE_M = 20_000.0


def swap_enu_ned(vector: ArrayLike) -> Vector:
    """(east, north, up) as (north, east, down), and back."""
    first, second, vertical = np.asarray(vector, dtype=float)
    return np.array([second, first, -vertical])


def is_on_earth(lat_deg: float, lon_deg: float, altitude_m: float) -> bool:
    """Whether this can be a position. An autopilot with no fix reports latitude and longitude 0."""
    in_range = abs(lat_deg) <= 90 and abs(lon_deg) <= 180 and abs(altitude_m) <= MAX_ALTITUDE_M
    return in_range and (lat_deg, lon_deg) != (0, 0)


def to_enu(lat_deg: float, lon_deg: float, altitude_m: float, datum: Datum) -> Vector:
    """A WGS 84 position, its altitude above mean sea level, about the datum."""
    origin = (datum.lat_deg, datum.lon_deg, datum.altitude_m)
    return np.array(pymap3d.geodetic2enu(lat_deg, lon_deg, altitude_m, *origin), dtype=float)


def to_global(position_m: Vector, datum: Datum) -> tuple[float, float, float]:
    """Latitude and longitude in degrees and altitude above mean sea level, of a mission position."""
    origin = (datum.lat_deg, datum.lon_deg, datum.altitude_m)
    lat_deg, lon_deg, altitude_m = pymap3d.enu2geodetic(*position_m, *origin)
    return float(lat_deg), float(lon_deg), float(altitude_m)
