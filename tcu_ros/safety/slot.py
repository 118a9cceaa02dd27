"""What the certifier judges: the state of one slot, and a plan for it."""

from __future__ import annotations

import math
import time
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from tcu_ros.messages import NO_CLUSTER, Packet
from tcu_ros.model._sendings import Sendings
from tcu_ros.model.arrays import Array
from tcu_ros.safety.airspace import Limits
from tcu_ros.scenario.mission import Mission


class SiteKnowledge(NamedTuple):
    """What has been learned of each sensor in flight. The site's own loss is in `mission.radio`."""

    version: int
    """It rises when that loss changes, or `loss_db` or `given_up`."""
    loss_db: Array
    """(K,) each one's loss beyond the site's, where that is large."""
    alive: Array
    """(K,) the chance that it works."""
    given_up: Array


@dataclass(frozen=True, eq=False)
class SlotState:
    """What a real scheduler knows at the start of a slot. Its arrays are read-only.

    It covers the N UAVs that are in the swarm now, and all K clusters.
    """

    slot: int
    uavs: Array
    """(N,) each row's index in the whole swarm."""
    positions: Array
    """(N, 3) east, north and up [m]."""
    energy_j: Array
    """(N,)"""
    pilots: Array
    """(N, K) complex channel estimates, ĥ. From an RSSI they are real, and 0 if not heard."""
    pilot_variance: Array
    """(N, K) complex variance of their errors."""
    ages: Array
    """(K,) Δ [slot]: the wait that this swarm can end, which is 1 where it cannot serve."""
    deficits: Array
    """(K,) Z."""
    sensor_energy_j: Array
    """(K,)"""
    limits: Limits
    """Where each UAV may fly in this slot."""
    imposed_velocity: Array | None = None
    """(N, 3) in a hold or a recovery. The swarm then flies this, whatever the plan says."""
    deadline: float = math.inf
    """The `time.monotonic()` by which to return the best plan so far."""
    on_air: tuple[Packet, ...] = ()
    """The updates that began in earlier slots. They go on, whatever the plan says."""
    rest_s: Array | None = None
    """(K,) how long each cluster's duty cycle still keeps it silent."""
    spare_s: Array | None = None
    """(N,) with a dock: how long each UAV may stay where it is before it is called home."""
    variance: Array | None = None
    """(K,) the fusion centre's mean squared error, unweighted. If None, it follows from `ages`."""
    servable: Array | None = None
    """(K,) False where a cluster is not this swarm's to serve, as when it is left to a ferry."""
    _described: tuple[Array | None, ...] = field(default=(), repr=False)
    """The ages, with the variance and the mask that came with them."""
    site: SiteKnowledge | None = None
    sendings: Sendings | None = None
    """When each sensor is expected to send, if the sensors sleep. `pilots` are then all 0."""

    def __post_init__(self) -> None:
        ages, variance, servable = self.ages, self.variance, self.servable
        if self._described and ages is not self._described[0]:  # A copy with other ages.
            variance = None if variance is self._described[1] else variance
            servable = None if servable is self._described[2] else servable
        if servable is not None and False in servable.tolist():
            ages = np.where(servable, ages, 1)
        vars(self).update(ages=ages, variance=variance, servable=servable)
        vars(self)["_described"] = ages, variance, servable
        for value in (*vars(self).values(), *vars(self.limits).values()):
            if isinstance(value, np.ndarray):
                value.setflags(write=False)

    def time_left_s(self) -> float:
        return self.deadline - time.monotonic()

    def variance_at_stake(self, mission: Mission) -> Array:
        """(K,) each variance, or a fresh reading's for a cluster that this swarm cannot serve."""
        if self.variance is None:
            return mission.clusters.error(self.ages, mission.slot_s)
        if self.servable is None or False not in self.servable.tolist():
            return self.variance
        return np.where(self.servable, self.variance, mission.clusters.error(1, mission.slot_s))

    def equivalent_ages(self, mission: Mission) -> Array:
        """(K,) the age at which each source has that variance, from which to look ahead [slot]."""
        clusters, variance = mission.clusters, self.variance_at_stake(mission)
        if (agrees := variance == clusters.error(self.ages, mission.slot_s)).all():
            return self.ages
        return np.where(agrees, self.ages, clusters.age_at(variance, mission.slot_s))


@dataclass(eq=False)
class SlotPlan:
    """A proposal for one slot. Every array has a row for each UAV of the state."""

    velocity: Array
    """(N, 3) [m/s]."""
    cluster: Array
    """(N,) the cluster that each UAV serves, or −1."""
    sensor_power_w: Array
    """(N,) of that cluster's head."""
    sensing_window_s: Array
    forwarding_window_s: Array
    bits: Array
    """(N,) the promised payload, d."""
    relay_power_w: float
    priority: Array | None = None
    """(K,) the planner's reward for serving each cluster, if it is not the paper's."""
    upper_bound: float = math.nan
    """On the sum of priorities that any plan with these velocities can serve."""
    bailout: bool = False
    notes: list[str] = field(default_factory=list)
    """What was repaired on the way, for the people who watch."""
    queue: list[tuple[int, int]] = field(default_factory=list)
    """Where links take turns: more updates, each a row and a cluster, in the order of booking.

    The certifier then chooses every power and window itself.
    """
    loops: dict[int, Array] = field(default_factory=dict)
    """By row: the (M, 3) corners of the closed route that it flies, for the people who watch."""
    next_visit_s: Array | None = None
    """(K,) also for them: how soon it expects to hear each sensor, or NaN."""

    @classmethod
    def idle(cls, mission: Mission, velocity: Array) -> SlotPlan:
        """Fly, and serve nobody."""
        count, relay_power_w = len(velocity), mission.radio.max_relay_power_w
        power_w, sensing_s, forwarding_s, bits = map(np.zeros, [count] * 4)
        cluster = np.array([NO_CLUSTER] * count, int)
        return cls(velocity, cluster, power_w, sensing_s, forwarding_s, bits, relay_power_w)

    def served(self) -> list[int]:
        """Every cluster that the plan serves."""
        firsts = [cluster for cluster in self.cluster.tolist() if cluster != NO_CLUSTER]
        return list(dict.fromkeys(firsts + [cluster for _, cluster in self.queue]))

    def drop(self, uavs: Array | list[int] | int) -> None:
        """Leave these rows idle."""
        self.cluster[uavs] = NO_CLUSTER
        self.queue = [link for link in self.queue if self.cluster[link[0]] != NO_CLUSTER]
        for values in (
            self.sensor_power_w,
            self.sensing_window_s,
            self.forwarding_window_s,
            self.bits,
        ):
            values[uavs] = 0.0
