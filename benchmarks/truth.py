"""What really happened in a flight, by the airframes' own positions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely

from tcu_ros.api import Flight
from tcu_ros.messages import UavState
from tcu_ros.model.arrays import closest_approach

_IN_THE_BAND = (UavState.ACTIVE, UavState.RETURNING, UavState.FERRYING)


class Landing(NamedTuple):
    uav: int
    slot: int
    off_m: float
    """From its stand."""
    energy_j: float
    kept_its_link: bool
    """Since it took off. A ferry that is out of contact on its route has not lost it."""


@dataclass
class Truth:
    apart_m: float = math.inf
    apart_until_last_report_m: float = math.inf
    """The last step of a mission is flown, and never reported."""
    low_m: float = math.inf
    high_m: float = 0.0
    least_j: float = math.inf
    steps_in_zones: int = 0
    outside_fence_m: float = -math.inf
    steps_after_hours: int = 0
    landings: list[Landing] = field(default_factory=list)
    _bound: set[tuple[Any, int]] = field(default_factory=set)

    @classmethod
    def of(
        cls,
        flight: Flight,
        order_slot: int | None = None,
        operator: Callable[[Flight], None] = lambda _: None,
    ) -> Truth:
        """Fly it to its end. The swarm is sent home in `order_slot`."""
        truth, mission, frames = cls(), flight.mission, [uav.airframe for uav in flight.uavs]
        zones = shapely.union_all([*map(shapely.Polygon, mission.scenario.safety.no_fly_m)])
        failures, was_lost = mission.scenario.swarm.failures, set()
        while not flight.is_over:
            if (slot := flight.fusion.status.slot) == order_slot:
                flight.scheduler.return_home()
            start = np.array([frame.position for frame in frames])
            was_up = [frame.onboard.state != UavState.LANDED for frame in frames]
            operator(flight)
            schedule = flight.step().schedule
            end = np.array([frame.position for frame in frames])
            states = [frame.onboard.state for frame in frames]
            up = [state != UavState.LANDED for state in states]
            truth.apart_until_last_report_m = truth.apart_m
            truth.apart_m = min(truth.apart_m, closest_approach(start[up], end[up]))
            level_m = mission.height_m(end)[[state in _IN_THE_BAND for state in states]]
            truth.low_m, truth.high_m = min([truth.low_m, *level_m]), max([truth.high_m, *level_m])
            truth.least_j = min(truth.least_j, *(frame.energy_j for frame in frames))
            steps = shapely.linestrings(np.stack([start, end], 1)[..., :2])
            truth.steps_in_zones += int(shapely.intersects(zones, steps).sum())
            ordered = [shapely.Polygon(each.corners) for each in schedule.orders if each.corners_m]
            truth._follow_the_zones(ordered, steps, mission.margin_m)
            truth.steps_after_hours += sum(was_up) * ("hours" in schedule.grounded)
            truth.outside_fence_m = max(truth.outside_fence_m, -mission.fence.room_m(end).min())
            was_lost |= {f.uav for f in failures if f.slot <= slot < (f.until or math.inf)}
            for uav, frame in enumerate(frames):
                if was_up[uav] and not up[uav]:
                    off_m = math.dist(frame.position[:2], mission.pads[uav, :2])
                    landing = Landing(uav, slot, off_m, frame.energy_j, uav not in was_lost)
                    truth.landings.append(landing)
                if not up[uav]:
                    was_lost.discard(uav)
        return truth

    def _follow_the_zones(self, zones: list[Any], steps: Any, margin_m: float) -> None:
        """A zone that an order has closed binds a UAV once that has been a margin clear of it."""
        for zone in zones:
            for uav, step in enumerate(steps):
                if not zone.dwithin(shapely.Point(step.coords[0]), margin_m):
                    self._bound.add((zone, uav))
                self.steps_in_zones += (zone, uav) in self._bound and zone.intersects(step)
        self._bound = {each for each in self._bound if each[0] in zones}
