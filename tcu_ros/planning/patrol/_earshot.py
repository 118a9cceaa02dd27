"""Sleeping sensors as a patrol sees them: where their frames are heard, and what silence costs."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.planning.patrol.field import Field
from tcu_ros.safety.slot import SiteKnowledge
from tcu_ros.scenario.mission import Mission

_NEARLY = 0.85  # Of the chance overhead. A sensor's disc ends where a frame has less.
_RINGS = np.linspace(0.0, 1.0, 33)
_BEARINGS = np.array([1, 1j, -1, -1j])
_TOUR = 0.75  # A tour of K points on an area A is about this many times √(K·A) long.
_PACE = 0.95  # Of the speed limit, for turns and for giving way.
_OVERDUE = 2.0  # Beyond the limit, an error grows so many times as fast as it did on average.


class Earshot(Field):
    """Times are in seconds here. A sensor that is given up stays, to be tried again."""

    def __init__(self, mission: Mission, site: SiteKnowledge | None = None) -> None:
        self._frames = FrameModel(mission.radio, mission.clusters.min_payload_bits)
        super().__init__(mission, site, with_given_up=True)
        scenario, centres = mission.scenario, self.discs.centres
        wind_mps = math.hypot(*scenario.airframe.wind_mps[:2])
        self.speed_mps = max(scenario.swarm.max_speed_mps - wind_mps / 2, 0.1) * _PACE
        self.ground_m = mission.ground_m(self.ways.positions(centres))
        east_m, north_m = (np.ptp(a) if len(self) else 0.0 for a in (centres.real, centres.imag))
        self.lap_s = (
            _TOUR * math.sqrt(len(self) * east_m * north_m) + east_m + north_m
        ) / self.speed_mps
        """About how long one UAV takes to fly over them all."""
        self._period_s = mission.clusters.clocks[self.clusters, 0]

    def chance(self, points: Array, sensors: Array, speed_mps: float = 0.0) -> Array:
        """That a frame is heard at each point, and reaches the FC. The two broadcast."""
        radio, which, positions = (
            self.mission.radio,
            self.clusters[sensors],
            self.ways.positions(points),
        )
        gain = radio.uplink_gain(positions, self.mission.clusters.positions[which])
        chance = self._frames.chance(radio.packet_link.snr_db(gain) - self.loss_db[which], which)
        return chance * (radio.forward_rate(positions, radio.max_relay_power_w) > 0)

    def revisit_s(self, uavs: int) -> float:
        """A rough guess at the time between two of a sensor's frames that are heard."""
        return float(np.median(self._period_s)) + self.lap_s / uavs

    def _approaches(self, centres: Array) -> tuple[Array, Array, Array]:
        """Each disc's radius, on its worst bearing, and the chance of a frame at its rim."""
        sensors = np.arange(len(centres))[:, None]
        across_m = 2 * float(np.abs(centres - centres.mean()).max()) if len(centres) else 0.0
        rings_m = _RINGS**2 * max(min(self.reach_m, across_m), 1.0)
        chance = np.ones((len(centres), len(rings_m)))
        for bearing in _BEARINGS if len(centres) else ():
            points = self.ways.nearest_allowed(centres[:, None] + rings_m * bearing)
            chance = np.minimum(chance, self.chance(points, sensors))
        inside = np.logical_and.accumulate(chance >= _NEARLY * self.best_chance[:, None], 1)
        rim = np.maximum(inside.sum(1) - 1, 0)
        return rings_m[rim], np.zeros(len(centres)), chance[sensors[:, 0], rim]


class AgeCost:
    """A sensor's weighted error, integrated over time. Beyond `limit_s` it grows ever faster, so
    that a sensor whose error has levelled off is not left for good."""

    def __init__(self, field: Earshot, limit_s: float) -> None:
        clusters, self._limit_s = field.mission.clusters, limit_s
        theta, sigma = clusters.theta[field.clusters], clusters.weighted_sigma[field.clusters]
        self._rate, self._scale = 2 * theta, (sigma / (2 * theta)) ** 2
        self._slope = (
            _OVERDUE * float(sources.variance(theta, sigma, limit_s, 1.0).mean()) / limit_s
        )

    def savings(
        self, sensors: Array, ahead_s: Array, worth: Values
    ) -> Callable[[slice, Array], Array]:
        """For frames that come `ahead_s` before the next: what some of them save, given how long
        after the last they come."""
        rate, beyond_s = -self._rate[sensors], ahead_s - self._limit_s
        scale = self._scale[sensors] * np.expm1(rate * ahead_s) * worth
        slope, anyway = np.full(len(rate), self._slope / 2) * worth, np.maximum(beyond_s, 0.0) ** 2

        def saved(which: slice, waited_s: Array) -> Array:
            overdue = np.maximum(waited_s + beyond_s[which], 0.0) ** 2 - anyway[which]
            overdue -= np.maximum(waited_s - self._limit_s, 0.0) ** 2
            return scale[which] * np.expm1(rate[which] * waited_s) + slope[which] * overdue

        return saved
