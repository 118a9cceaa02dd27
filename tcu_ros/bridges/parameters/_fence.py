"""Whether an autopilot's own fence leaves room for all that the mission may fly."""

from __future__ import annotations

import math

from tcu_ros.bridges.parameters.review import Review
from tcu_ros.bridges.preflight import PAD_TOLERANCE_M


def require_radius(review: Review, quantity: str, standoff_m: float = 0.0) -> None:
    """The circle is about where it arms. `standoff_m` is how far inside it the vehicle stops."""
    mission = review.mission
    pad = mission.pads[review.uav, :2]
    reach_m = max(math.dist(pad, corner[:2]) for corner in mission.fence.corners)
    if review[quantity] < (wanted_m := math.ceil(reach_m + PAD_TOLERANCE_M + standoff_m)):
        review.object(quantity, wanted_m, "its own fence stops it inside safety.geofence_m")


def require_ceiling(review: Review, quantity: str, standoff_m: float = 0.0) -> None:
    top_m = _ground_m(review)[1] + review.mission.scenario.swarm.max_altitude_m
    if review[quantity] < (wanted_m := math.ceil(top_m + review.mission.margin_m + standoff_m)):
        review.object(quantity, wanted_m, "its own fence stops it below swarm.max_altitude_m")


def require_floor(review: Review, quantity: str, standoff_m: float = 0.0) -> None:
    """The bridge lands on set-points, which a floor above the ground would stop."""
    if review[quantity] > (wanted_m := math.floor(_ground_m(review)[0] - standoff_m)):
        review.object(quantity, wanted_m, "its own fence stops it on the way down")


def _ground_m(review: Review) -> tuple[float, float]:
    """The lowest and the highest ground, above the vehicle's pad."""
    if (terrain := review.mission.terrain) is None:
        return 0.0, 0.0
    heights_m = terrain.heights_m - review.mission.pads[review.uav, 2]
    return float(heights_m.min()), float(heights_m.max())
