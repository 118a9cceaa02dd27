"""Where a fixed route hovers to hear each sensor, and the legs between those places."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
import shapely

from tcu_ros.guidance.steering import at_height, on_map
from tcu_ros.model.arrays import Array
from tcu_ros.model.zones import grown
from tcu_ros.report.export._handling import Handling
from tcu_ros.report.export.route import Route, _corners, _flown
from tcu_ros.safety.land_limits import band_m
from tcu_ros.scenario.mission import Mission

USABLE = 0.8
"""The share of a battery that a sortie is planned to take, in still air."""
_HEIGHTS = 9
_NEARLY = 0.98  # Of the best chance. It is not worth flying nearer or lower for the rest.

Chance = Callable[[Array, Array], Array]  # Of hearing these clusters from these positions.


class Stops:
    """Stop 0 is over the pad. Sensors that are heard well from one stop share it.

    `costs` has the seconds and the joules from each stop to each. Over terrain or round zones they
    are estimates, until `measure` has laid the leg out.
    """

    def __init__(
        self, mission: Mission, uav: int, speed_mps: float, chance: Chance, enough: float
    ) -> None:
        """A sensor needs no stop of its own if another gives it a chance of `enough`."""
        self._mission, self._uav, self._speed_mps = mission, uav, speed_mps
        self.handling = Handling(mission, speed_mps)
        pad, sensors = mission.pads[uav], np.arange(len(mission.clusters))
        points = np.append(on_map(pad), _nearest_open(mission, on_map(mission.clusters.positions)))
        places = at_height(mission, points, _cruise_height_m(mission, uav, points[1:], chance))
        chances = chance(places[:, None], sensors)
        best = chances.max(0)
        chosen = _covering(chances >= np.minimum(_NEARLY * best, enough))
        self.places = places[chosen]
        self.of_sensor = chances[chosen].argmax(0)
        self.chance = chances[chosen].max(0)
        """By sensor, from its stop."""

        points, heights_m = points[chosen], self.places[:, 2]
        run_m = np.abs(points - points[:, None])
        if mission.paths:
            run_m = mission.paths.lengths_m(points[:, None], points) * (run_m > 0)
        self.costs = self.handling.legs(run_m, heights_m - heights_m[:, None])
        self._legs: dict[tuple[int, int], Array] = {}
        for stop in range(1, len(points)):
            self.measure([stop])
        self.take_off = self.handling.take_off(heights_m[0] - pad[2])
        self.landing = self.handling.landing(heights_m[0] - pad[2])
        self.budget_j = USABLE * mission.scenario.swarm.battery_j
        self.budget_j -= self.take_off[1] + self.landing[1]
        """What a sortie may spend between its take-off and its landing."""

    def measure(self, stops: Sequence[int]) -> bool:
        """Lay out the legs of a sortie by these stops. False if that has changed no cost."""
        before = self.costs.copy()
        for start, end in pairwise([0, *stops, 0]):
            if start != end and (start, end) not in self._legs:
                track = _flown(self._mission, self.places[start], self.places[end])
                corners = track[_corners(self._mission, track, [], math.inf)][1:-1]
                leg = np.vstack([self.places[start], corners, self.places[end]])
                for key, waypoints in ((start, end), leg), ((end, start), leg[::-1]):
                    self._legs[key] = waypoints
                    self.costs[:, key[0], key[1]] = self.handling.along(waypoints)
        return not np.allclose(before, self.costs)

    def route(self, stops: Sequence[int], waits_s: Sequence[float], served: list[int]) -> Route:
        self.measure(stops)
        waypoints, waits = [self.places[0]], [0.0]
        for (start, end), wait_s in zip(pairwise([0, *stops, 0]), [*waits_s, 0.0], strict=True):
            if start != end:
                waypoints += list(leg := self._legs[start, end][1:])
                waits += [0.0] * len(leg)
            waits[-1] += wait_s
        arrays = np.array(waypoints), np.array(waits)
        return Route(self._mission, self._uav, *arrays, sorted(served), self._speed_mps)


def _nearest_open(mission: Mission, points: Array) -> Array:
    if mission.paths:
        return mission.paths.nearest_allowed(points)
    air = grown(shapely.Polygon(mission.fence.corners), -mission.margin_m)
    if air.is_empty:
        return np.full_like(points, on_map(mission.pads[0]))
    lines = shapely.shortest_line(air, shapely.points(points.real, points.imag))
    return shapely.get_coordinates(lines)[::2] @ (1, 1j)


def _cruise_height_m(mission: Mission, uav: int, points: Array, chance: Chance) -> float:
    """Over the ground: the height nearest to the start's at which the sensors are heard well."""
    low_m, high_m = band_m(mission, at_height(mission, points, 0.0))
    start_m = np.clip(mission.height_m(mission.starts[uav]), low_m.max(), high_m.min())
    heights_m = np.append(start_m, np.linspace(low_m.max(), high_m.min(), _HEIGHTS))
    sensors = np.arange(len(points))
    heard = np.array([chance(at_height(mission, points, h), sensors).sum() for h in heights_m])
    good_m = heights_m[heard >= _NEARLY * heard.max()]
    return float(good_m[np.abs(good_m - start_m).argmin()])


def _covering(hears: Array) -> list[int]:
    """Few rows, with the first among them, that have each column's True: the greedy set cover."""
    chosen, left = [0], ~hears[0]
    while left.any():
        chosen.append(int(hears[:, left].sum(1).argmax()))
        left &= ~hears[chosen[-1]]
    return chosen
