"""An elevation file's grid, whatever its format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array

if TYPE_CHECKING:
    from tcu_ros.files.maps._projection import Projection

_COARSEST_DEG = 0.05  # A grid that names no coordinate system, with finer cells, is in degrees.


@dataclass(frozen=True, eq=False)
class Grid:
    """x and y are those of its `projection`. With none, they are the longitude and the latitude,
    or metres east and north of the FC."""

    size: Array
    """Columns, rows."""
    first: Array
    """x and y of the middle of the cell in row 0 and column 0."""
    step: Array
    """From one column to the next, and from one row to the next. Either may be negative."""
    read: Callable[[slice, slice], Array]
    """The heights [m] in these rows and columns, with NaN in the holes."""
    says_degrees: bool = False
    projection: Projection | None = None

    @property
    def in_degrees(self) -> bool:
        if self.projection is not None:
            return False
        on_the_globe = (np.abs(self.extent) <= (361, 91)).all()
        return self.says_degrees or bool(on_the_globe and np.abs(self.step).max() < _COARSEST_DEG)

    @property
    def extent(self) -> Array:
        """The least x and y that its cells cover, and then the greatest."""
        return np.sort(self.first + self.step * np.array([(-0.5, -0.5), self.size - 0.5]), axis=0)

    @property
    def is_on_globe(self) -> bool:
        return self.in_degrees or self.projection is not None

    def from_globe(self, lon_lat: Array) -> Array:
        """The x and y of (..., 2) longitudes and latitudes."""
        if self.projection is not None:
            return self.projection.from_globe(lon_lat)
        middle_deg = self.extent[:, 0].mean()
        lon_deg = (lon_lat[..., 0] - middle_deg + 180) % 360 - 180 + middle_deg
        return np.stack([lon_deg, lon_lat[..., 1]], axis=-1)

    def to_globe(self, at: Array) -> Array:
        return at if self.projection is None else self.projection.to_globe(at)


def other_projection(where: str, name: str) -> InputError:
    return InputError(
        f"{where}: it is in another projection, and does not say which ({name}); set "
        "area.terrain_crs to its code, such as EPSG:32632"
    )
