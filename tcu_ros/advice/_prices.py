"""What things cost. The defaults are examples."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

from pydantic import Field

from tcu_ros.errors import InputError
from tcu_ros.files.yaml_file import read_yaml
from tcu_ros.model.parameters import Section
from tcu_ros.plugins import checked_settings

VERSION = 1
_Price = Annotated[float, Field(ge=0, le=1e12)]


class Prices(Section):
    """A price a year is the purchase, spread over the thing's life, and its running costs."""

    version: int = Field(VERSION, ge=1)
    currency: str = Field("EUR", min_length=1, max_length=12)
    gateway_per_year: _Price = Field(700.0, title="A gateway, a year")
    aircraft_per_year: _Price = Field(1200.0, title="An aircraft, a year")
    pad_per_year: _Price = Field(5000.0, title="A pad of a dock, a year")
    flight_hour: _Price = Field(3.0, title="Wear, an hour of flight")
    pilot_hour: _Price = Field(30.0, title="A pilot's hour of flight")
    sortie_by_hand: _Price = Field(7.5, title="A pilot's work on the ground, a sortie")

    def table(self) -> list[tuple[str, str, float]]:
        """Each price's key, its title and its value."""
        fields = type(self).model_fields.items()
        return [(key, field.title, getattr(self, key)) for key, field in fields if field.title]

    def examples(self) -> list[str]:
        """The keys of the prices that the user has not given."""
        return [key for key, _, _ in self.table() if key not in self.model_fields_set]


EXAMPLES = Prices.model_validate({})


def read_prices(path: str | Path) -> Prices:
    content = read_yaml(path)
    if isinstance(version := content.get("version"), int) and version > VERSION:
        raise InputError(f"{path}: this release reads version {VERSION}; upgrade tcu_ros")
    prices = checked_settings(Prices, content, f"{path}: prices")
    if prices.currency != EXAMPLES.currency and (left := prices.examples()):
        raise InputError(
            f"{path}: the example prices are not in {prices.currency}; give {', '.join(left)} too"
        )
    return prices
