"""The scenario's section on how the page shows the mission. Nothing in it changes a flight."""

from __future__ import annotations

import re
from typing import Annotated, Self

from pydantic import Field, field_validator, model_validator

from tcu_ros.model.parameters import Section

TILE_SERVER = re.compile(r"(https?://(?:[A-Za-z0-9.-]+|\[[0-9A-Fa-f:]+\])(?::[0-9]{1,5})?)/\S*")
_Unit = Annotated[str, Field(max_length=24)]


class UnitOfSensors(Section):
    """The unit of some sensors' readings."""

    unit: _Unit
    sensors: tuple[str, ...]
    """Their names."""


class Display(Section):
    """How the page shows the mission. Nothing here changes a flight."""

    unit: _Unit | None = None
    """Of the readings, such as °C."""
    units: tuple[UnitOfSensors, ...] = ()
    """Of the sensors that differ, such as {unit: hPa, sensors: [Mast]}."""
    picture: str | None = None
    """An aerial picture to lay under the map: a GeoTIFF, or a JPEG or PNG with a world file."""
    picture_bounds_m: tuple[float, float, float, float] | None = None
    """[west, south, east, north] of a picture that does not say where it lies."""
    tiles: str | None = None
    """A tile server to lay under the map, such as 'http://localhost:8080/{z}/{x}/{y}.png'."""
    credit: str | None = Field(None, max_length=200)
    """Shown on the map with the picture or the tiles."""

    @field_validator("tiles")
    @classmethod
    def _is_a_template(cls, url: str | None) -> str | None:
        if url is None:
            return None
        has_row = "{y}" in url or "{-y}" in url
        if not (TILE_SERVER.fullmatch(url) and "{z}" in url and "{x}" in url and has_row):
            raise ValueError(
                "give http:// or https://, one host with no password, and a path with {z}, {x}"
                " and {y}, such as 'http://localhost:8080/{z}/{x}/{y}.png'"
            )
        return url

    @model_validator(mode="after")
    def _has_an_area(self) -> Self:
        if self.picture_bounds_m is not None:
            west, south, east, north = self.picture_bounds_m
            if west >= east or south >= north:
                raise ValueError("picture_bounds_m is [west, south, east, north], in that order")
        return self
