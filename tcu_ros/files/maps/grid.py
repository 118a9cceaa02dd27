"""An elevation file's grid, whatever its format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array

_COARSEST_DEG = 0.05  # A grid that names no coordinate system, with finer cells, is in degrees.


@dataclass(frozen=True, eq=False)
class Grid:
    """x is the longitude and y the latitude, or they are metres east and north of the FC."""

    size: Array
    """Columns, rows."""
    first: Array
    """x and y of the middle of the cell in row 0 and column 0."""
    step: Array
    """From one column to the next, and from one row to the next. Either may be negative."""
    read: Callable[[slice, slice], Array]
    """The heights [m] in these rows and columns, with NaN in the holes."""
    says_degrees: bool = False

    @property
    def in_degrees(self) -> bool:
        on_the_globe = (np.abs(self.extent) <= (361, 91)).all()
        return self.says_degrees or bool(on_the_globe and np.abs(self.step).max() < _COARSEST_DEG)

    @property
    def extent(self) -> Array:
        """The least x and y that its cells cover, and then the greatest."""
        return np.sort(self.first + self.step * np.array([(-0.5, -0.5), self.size - 0.5]), axis=0)


def other_projection(where: str, name: str) -> InputError:
    return InputError(
        f"{where}: it is in another projection ({name}), not in WGS 84 latitude and longitude; "
        "reproject it, as with `gdalwarp -t_srs EPSG:4326 -r bilinear IN OUT.tif`"
    )
