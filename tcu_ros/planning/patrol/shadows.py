"""Where the ground hides the FC from a UAV: how high it must fly there, and where none will do."""

from __future__ import annotations

import numpy as np
import shapely
from scipy import ndimage

from tcu_ros.guidance.steering import at_height, on_map
from tcu_ros.model.arrays import Array
from tcu_ros.model.paths import Paths
from tcu_ros.model.zones import Zones
from tcu_ros.scenario.mission import Mission

_CELLS = 64  # Along the longer side of the geofence.
_LEVELS = 6


class Shadows:
    """A coarse map of the least height, from `low_m` to `high_m`, that has a link to the FC."""

    def __init__(self, mission: Mission, low_m: float, high_m: float) -> None:
        self._mission, corners, radio = mission, mission.fence.corners, mission.radio
        self._corner = complex(*corners.min(0))
        self._cell_m = float(np.ptp(corners, axis=0).max()) / _CELLS
        east, north = (np.arange(m / self._cell_m + 1) for m in np.ptp(corners, axis=0))
        self._nodes = self._corner + self._cell_m * (east[:, None] + 1j * north)
        needed_m = np.full(self._nodes.shape, high_m)
        hidden = np.abs(self._nodes) < radio.forward_range_m(radio.max_relay_power_w)
        needed_m[~hidden] = low_m  # Those are out of range, which no climb mends.
        for height_m in np.linspace(low_m, high_m, _LEVELS):
            needed_m[hidden] = height_m
            above = at_height(mission, self._nodes[hidden], height_m)
            hidden[hidden] = ~radio.reaches_fc(above, radio.max_relay_power_w)
        self._needed_m, self._hidden = ndimage.maximum_filter(needed_m, 3), hidden

    def height_m(self, points: Array) -> Array:
        at = (points.ravel() - self._corner) / self._cell_m
        found_m = ndimage.map_coordinates(
            self._needed_m, [at.real, at.imag], order=1, mode="nearest"
        )
        return found_m.reshape(points.shape)

    def paths(self) -> Paths | None:
        """The paths round the zones, and round the places that are hidden at every height."""
        mission, nodes, side_m = self._mission, self._nodes[self._hidden], self._cell_m
        if not len(nodes):
            return mission.paths
        low, high = nodes - side_m * (1 + 1j), nodes + side_m * (1 + 1j)
        closed = shapely.union_all(shapely.box(low.real, low.imag, high.real, high.imag))
        closed = closed.simplify(side_m / 2)
        if mission.landscape and (barriers := mission.landscape.barriers):
            closed = closed | barriers.area
        if shapely.Polygon(mission.fence.corners).buffer(-side_m).difference(closed).is_empty:
            return mission.paths
        home = complex(on_map(mission.pads[0]))
        return Paths(Zones(closed), mission.fence, mission.margin_m, home)
