"""The origin of the map."""

from __future__ import annotations

from pydantic import Field

from tcu_ros.model.parameters import Section


class Datum(Section):
    """Where on Earth the FC stands. It is the origin of the mission's east-north-up frame."""

    lat_deg: float = Field(ge=-90, le=90)
    lon_deg: float = Field(ge=-180, le=180)
    altitude_m: float | None = Field(None, ge=-500, le=9000)
    """Above mean sea level; null if every vehicle takes off at the FC's level."""
    geoid_height_m: float | None = Field(None, ge=-120, le=120)
    """Mean sea level above the WGS 84 ellipsoid. MAVROS needs it beside altitude_m."""
