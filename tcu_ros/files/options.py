"""The scenario's `files` section: what a user can say of a file that does not say it itself."""

from __future__ import annotations

import shlex
from collections.abc import Iterator
from typing import ClassVar, Literal

from pydantic import Field, field_validator

from tcu_ros.errors import did_you_mean
from tcu_ros.files.cells import Heading
from tcu_ros.model.parameters import Section

LOG_ROLES = ("name", "sensor", "time", "date", "value", "quantity", "ignore")
SITE_ROLES = (
    *("name", "x", "y", "lat", "lon", "latlon", "lonlat", "xy", "zone", "mean", "theta", "sigma"),
    *("noise_sd", "max_distortion", "payload", "weight", "device", "ignore"),
)


class FileOptions(Section):
    """How to read the site file and the log."""

    columns: dict[str, str | int | tuple[str | int, ...]] = Field(default_factory=dict)
    """By role, a column's heading or number: {name: probe, value: [air, soil]}."""
    quantity: str | None = None
    """The one to take from a log of several, such as temperature."""
    skip_bad: bool = False
    """Whether rows and cells that cannot be read are left out, and named."""
    decimal_mark: Literal[".", ","] | None = None
    """Which of the two marks decimals in 1.234 and 1,234; null if it shows."""
    crs: str | None = None
    """The map grid of the sites' x and y, such as EPSG:32632; null for local metres."""

    optional_roles: ClassVar[tuple[str, ...]] = ()

    @field_validator("columns")
    @classmethod
    def _known_roles(cls, columns: dict[str, object]) -> dict[str, object]:
        roles = dict.fromkeys((*LOG_ROLES, *SITE_ROLES))
        for role in columns:
            if Heading.of(role).key not in {Heading.of(known).key for known in roles}:
                hint = did_you_mean(role, roles)
                raise ValueError(f"{role!r} is no role; {hint}choose from {', '.join(roles)}")
        return columns

    def named(self, roles: tuple[str, ...]) -> Iterator[tuple[Heading, str]]:
        """Each of these roles that is given, with any unit as in `x_km`, and a column of it."""
        keys = {Heading.of(role).key for role in roles}
        for role, given in self.columns.items():
            if Heading.of(role).key in keys:
                for column in given if isinstance(given, tuple) else (given,):
                    yield Heading.of(role), str(column)


class SharedOptions(FileOptions):
    """For a site file and a log read together: a column that both could have may be in one."""

    optional_roles: ClassVar[tuple[str, ...]] = ("name", "ignore")


NO_OPTIONS = FileOptions()


def column_option(role: str, heading: str = "HEADING") -> str:
    """The option that gives a column a role, for a message."""
    return flag("column", f"{role}={heading}")


def flag(name: str, value: str) -> str:
    """An option as it can be pasted into a shell."""
    return f"`--{name} {shlex.quote(value)}`"
