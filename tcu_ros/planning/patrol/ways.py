"""Where a patrol may fly, and how it gets from one point to another.

Every length of a route comes from here.
"""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.guidance.steering import at_height, on_map
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_PROJECTIONS = 50
_INSIDE_M = 0.5
_NEARLY = 0.97  # Of the greatest reach. The lowest height that gives this is flown.


class Ways:
    """Straight paths. None may be shorter than those: the search screens its moves by them."""

    def lengths_m(self, starts: Array | complex, ends: Array | complex) -> Array:
        """From each start to its end. They broadcast."""
        return np.abs(ends - starts)


class Airways(Ways):
    """A mission's paths: at the height of best reach, round zones, in the fence and range."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        swarm, radio = mission.scenario.swarm, mission.radio
        clear_m = min(mission.margin_m, (swarm.max_altitude_m - swarm.min_altitude_m) / 2)
        heights_m = np.linspace(swarm.min_altitude_m + clear_m, swarm.max_altitude_m - clear_m, 7)
        bits = float(np.median(mission.clusters.min_payload_bits))
        reach_m = np.array([radio.reach_m(each, 0.5, bits) for each in heights_m.tolist()])
        self._altitude_m = float(heights_m[(reach_m >= _NEARLY * reach_m.max()).argmax()])
        range_m = radio.forward_range_m(radio.max_relay_power_w) - mission.margin_m - _INSIDE_M
        self._range_m = math.sqrt(max(max(range_m, 0.0) ** 2 - self._altitude_m**2, 1.0))
        self.paths, self._shadows = mission.paths, None
        if mission.terrain is not None:
            from tcu_ros.planning.patrol.shadows import Shadows

            self._shadows = Shadows(mission, self._altitude_m, float(heights_m[-1]))
            self.paths = self._shadows.paths()

    def lengths_m(self, starts: Array | complex, ends: Array | complex) -> Array:
        return self.paths.lengths_m(starts, ends) if self.paths else np.abs(ends - starts)

    def positions(self, points: Array) -> Array:
        """East, north and up of a UAV that patrols over these points."""
        height_m = self._shadows.height_m(points) if self._shadows else self._altitude_m
        return at_height(self._mission, points, height_m)

    def corners(self, start: complex, end: complex) -> list[complex]:
        """The way round the zones, with both of its ends."""
        return self.paths.corners(start, end) if self.paths else [start, end]

    def outline(self, points: list[complex]) -> Array:
        """The positions of a closed route's corners, with those of its paths round the zones."""
        if paths := self.paths:
            legs = zip(points, [*points[1:], points[0]], strict=True)
            points = [corner for leg in legs for corner in paths.corners(*leg)[:-1]]
        return self.positions(np.array(points))

    def nearest_allowed(self, points: Array) -> Array:
        """The points, with those where no UAV may be moved to the edge of where one may."""
        fence, clear_m = self._mission.fence, self._mission.margin_m + _INSIDE_M
        for _ in range(_PROJECTIONS):
            points = points * (self._range_m / np.maximum(np.abs(points), self._range_m))
            in_hull_m = fence.offsets_m - self.positions(points) @ fence.normals.T
            beyond_m = np.maximum(clear_m - in_hull_m, 0.0)
            if beyond_m.max() < _INSIDE_M / 10:
                break
            points = points - beyond_m.max(-1) * on_map(fence.normals)[beyond_m.argmax(-1)]
        return self.paths.nearest_allowed(points) if self.paths else points
