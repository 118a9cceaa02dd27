"""The settings that put a real vehicle in place of an emulated one."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from tcu_ros.model.parameters import Section


class Datum(Section):
    """Where on Earth the FC stands. It is the origin of the mission's east-north-up frame."""

    lat_deg: float = Field(ge=-90, le=90)
    lon_deg: float = Field(ge=-180, le=180)
    altitude_m: float = Field(0.0, ge=-500, le=9000)
    """Above mean sea level."""


class Autopilot(Section):
    """An autopilot that flies one UAV."""

    kind: Literal["px4", "ardupilot", "mavros"]
    endpoint: str = "udpin:127.0.0.1:14540"
    """A pymavlink connection string: `udpin:`, `udpout:`, `tcp:` or a serial device."""
    system_id: int = Field(1, ge=1, le=255)
    """The vehicle's MAVLink system id."""
    baud: int = Field(57600, gt=0)
    """For a serial device."""
    arm: bool = False
    """Whether the bridge may arm the vehicle and take off."""
    mavros_prefix: str = "mavros"
    """The namespace of this vehicle's MAVROS topics."""
    radio: Literal["emulated", "external"] = "emulated"
    """`external` if a node of yours publishes this UAV's pilots and deliveries."""
