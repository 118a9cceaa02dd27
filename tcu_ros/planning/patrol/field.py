"""The sensors as a patrol sees them: how near it must come to each, and what their ages cost.

Times are in slots.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array, Values
from tcu_ros.planning.patrol.tours import Discs
from tcu_ros.planning.patrol.ways import Airways, on_map
from tcu_ros.safety.slot import SiteKnowledge
from tcu_ros.scenario.mission import Mission

HOPELESS = 0.01  # A sensor with less chance a slot, from the best place, gets no stop.
_FAINT = 0.15  # Of that best chance. No disc reaches further.
_BEARINGS = np.array([1, 1j, -1, -1j])
_RINGS = 48


class Field:
    """Only the sensors that can be heard. `clusters` gives each one's index in the mission."""

    def __init__(
        self, mission: Mission, site: SiteKnowledge | None = None, with_given_up: bool = False
    ) -> None:
        self.mission, self.ways = mission, Airways(mission)
        self.step_m = mission.scenario.swarm.max_speed_mps * mission.slot_s
        above = self.ways.nearest_allowed(on_map(mission.clusters.positions))
        self.clusters = np.arange(len(above))
        self.loss_db = np.zeros(len(above)) if site is None else site.loss_db
        """By cluster: its own loss, as learned."""
        best = self.chance(above, self.clusters)
        if site is not None and not with_given_up:
            best = best * ~site.given_up
        self.clusters = np.flatnonzero((best >= HOPELESS) & mission.clusters.enabled)
        self.best_chance = best[self.clusters]
        """Of an update in a slot, in a hover as near as a UAV may come."""
        self._theta = mission.clusters.theta[self.clusters]
        self._sigma = mission.clusters.weighted_sigma[self.clusters]

        radio, bits = mission.radio, mission.clusters.min_payload_bits[self.clusters].tolist()
        airtime = {size: 1 / radio.updates_per_slot(size) for size in set(bits)}
        self.airtime = np.array([airtime[size] for size in bits])
        """What an update takes of a UAV's slot."""
        self.rest = np.array([radio.rest_slots(size) for size in bits])
        """The least gap that a sensor's duty cycle allows."""
        self.reach_m = self._reach_m(above[self.clusters]) if len(self) else 0.0
        """Beyond this, no sensor is worth trying."""
        radii_m, unheard, self.passing_chance = self._approaches(above[self.clusters])
        """The mean chance of an update in a slot, at full speed inside the sensor's disc."""
        self.discs = Discs(above[self.clusters], radii_m)
        self.delay = unheard / self.best_chance
        """The expected wait above a sensor that was not heard on the way in."""

    def __len__(self) -> int:
        return len(self.clusters)

    def needs_flying(self) -> bool:
        """False if each sensor is heard in most slots from all over the field, or none ever is."""
        if not len(self):
            return False
        points = np.append(self.discs.centres, on_map(self.mission.starts))
        east, north = np.meshgrid(
            *([axis.min(), axis.max()] for axis in (points.real, points.imag))
        )
        corners = self.ways.nearest_allowed((east + 1j * north).ravel())
        return bool(self.chance(corners[:, None], np.arange(len(self))).min() < 0.5)

    def chance(self, points: Array, sensors: Array, speed_mps: float = 0.0) -> Array:
        """Of an update in a slot, from each point. The two broadcast."""
        clusters, which = self.mission.clusters, self.clusters[sensors]
        # A radio of somebody else's may know nothing of this argument.
        learned: dict[str, Any] = {"loss_db": self.loss_db[which]} if self.loss_db.any() else {}
        return self.mission.radio.service_chance(
            self.ways.positions(points),
            clusters.positions[which],
            clusters.min_payload_bits[which],
            speed_mps,
            **learned,
        )

    def error(self, sensors: Array | slice, gaps: Values) -> Array:
        """The weighted error, summed over a gap between two updates. The two broadcast."""
        theta, sigma = self._theta[sensors], self._sigma[sensors]
        return sources.total_variance(theta, sigma, gaps, self.mission.slot_s)

    def soonest(self, sensors: Array | list[int], times: Array) -> Array:
        """By cluster: the first of these visits to it, or NaN."""
        first = np.full(len(self.mission.clusters), np.nan)
        np.fmin.at(first, self.clusters[sensors], times)
        return first

    def _reach_m(self, centres: Array) -> float:
        clusters = self.mission.clusters
        heights_m = self.ways.positions(centres)[:, 2] - clusters.positions[self.clusters, 2]
        bits = float(clusters.min_payload_bits.min())
        return self.mission.radio.reach_m(float(np.median(heights_m)), HOPELESS, bits)

    def _approaches(self, centres: Array) -> tuple[Array, Array, Array]:
        """How far out a UAV that flies at a sensor has mostly heard it, the chance that it arrives
        overhead without, and the mean chance within that distance. Each is for the worst bearing.
        """
        if not len(centres):
            return np.empty(0), np.empty(0), np.empty(0)
        speed_mps = self.mission.scenario.swarm.max_speed_mps
        across_m = 2 * float(np.abs(centres - centres.mean()).max())
        rings_m, width_m = np.linspace(
            max(min(self.reach_m, across_m), 1.0), 0.0, _RINGS, retstep=True
        )
        sensors = np.arange(len(centres))[:, None]
        chance = np.ones((len(centres), _RINGS))
        for bearing in _BEARINGS:
            points = self.ways.nearest_allowed(centres[:, None] + rings_m * bearing)
            chance = np.minimum(chance, self.chance(points, sensors, speed_mps))
        slots_a_ring = -width_m / self.step_m
        tries = -np.log1p(-np.minimum(chance, 0.999)).cumsum(1) * slots_a_ring
        near = ((tries >= 1) | (chance >= 0.5)) & (chance >= _FAINT * self.best_chance[:, None])
        radii_m = (near * rings_m).max(1)
        inside = (rings_m <= radii_m[:, None]) * (rings_m - width_m)  # By area.
        passing = np.maximum((chance * inside).sum(1) / inside.sum(1), HOPELESS)
        return radii_m, np.exp(-tries[:, -1]), passing
