"""The geofence: a polygon in the horizontal plane, which may be concave."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.vectors import Vector

if TYPE_CHECKING:  # A convex fence needs no geometry library.
    from tcu_ros.model.zones import Zones

_FAR_M = 10_000.0  # The outside reaches this far, so that its nearest way out leads into the fence.


@dataclass(frozen=True)
class Fence:
    """A point p is in its convex hull when `normals @ p <= offsets_m`. Normals point outward,
    with z = 0. A concave fence also has an `outside`, which UAVs keep out of like a no-fly zone."""

    corners: Array
    normals: Array
    offsets_m: Array

    @classmethod
    def through(cls, corners: Array) -> Fence:
        """The fence with these corners, in either direction. Raises ValueError if sides cross."""
        if len(corners) < 3 or not norm(np.roll(corners, -1, axis=0) - corners).all():
            raise ValueError("a geofence needs at least three corners, each given once")
        fence = cls(corners, *_half_planes(corners))
        room_m = fence.offsets_m - corners @ fence.normals[:, :2].T
        if room_m.min() >= -1e-6 and room_m.max(0).min() >= 1e-6:
            return fence
        from tcu_ros.model.zones import polygon, rings

        return cls(corners, *_half_planes(rings(polygon([corners]).convex_hull)[0]))

    @classmethod
    def around(cls, points: Array, margin_m: float) -> Fence:
        """The box that holds the points with a margin."""
        west, south = points[:, :2].min(0) - margin_m
        east, north = points[:, :2].max(0) + margin_m
        return cls.through(np.array([[west, south], [east, south], [east, north], [west, north]]))

    def room_m(self, positions: Array) -> Array:
        """The distance from each position to each side of the hull; negative beyond it.

        A concave fence has one more column: the distance to its own outline.
        """
        room_m = self.offsets_m - positions @ self.normals.T
        if self.outside is None:
            return room_m
        return np.concatenate([room_m, self.outside.room_m(positions)[..., None]], axis=-1)

    @cached_property
    def sides(self) -> list[tuple[Vector, float]]:
        """Each normal of the hull, with its offset."""
        return list(zip(self.normals.tolist(), self.offsets_m.tolist(), strict=True))

    @cached_property
    def outside(self) -> Zones | None:
        """All that lies outside a concave fence. None for a convex one, which `sides` bound."""
        room_m = self.offsets_m - self.corners @ self.normals[:, :2].T
        if room_m.min(1).max() < 1e-6:  # Every corner is on the hull.
            return None
        from tcu_ros.model.zones import Zones, polygon

        return Zones(polygon([Fence.around(self.corners, _FAR_M).corners, self.corners]))


def _half_planes(corners: Array) -> tuple[Array, Array]:
    sides = np.roll(corners, -1, axis=0) - corners
    normals = np.column_stack([sides[:, 1], -sides[:, 0]]) / norm(sides)[:, None]
    if (normals * (corners - corners.mean(0))).sum() < 0:
        normals = -normals
    return np.column_stack([normals, np.zeros(len(corners))]), (normals * corners).sum(1)
