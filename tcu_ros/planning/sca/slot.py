"""Step 1: what one slot's problem is made of, whatever the iterate."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from tcu_ros.access._band_links import link_coefficients, payload_bits, spare_energy_j
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.connectivity import all_pairs
from tcu_ros.model.radio import paper_uplink as uplink
from tcu_ros.model.radio.paper_air import a2g_range_m, a2g_rate
from tcu_ros.planning.priority import paper_priority, with_starvation_bonus
from tcu_ros.safety.airspace import limits
from tcu_ros.safety.slot import SlotState
from tcu_ros.safety.topology import Topology, check_topology
from tcu_ros.scenario.mission import Mission

_LIMITS_PER_UAV = 6  # The nearest ones. `Limits.confine` holds the solution to all of them.
_WINDOW_ALLOWANCE = (
    1.001  # The A2G rate is linearised, so the forwarding window keeps this in hand.
)


class Slot:
    """A program has a row for every UAV of the mission, so that it is compiled only once.

    The rows of those who are away come last, and copy a UAV that is present. They have no links.
    """

    def __init__(
        self,
        mission: Mission,
        state: SlotState,
        urgency: Array | None = None,
        mu: float | None = None,
    ) -> None:
        self.mission, self.state, self.radio = mission, state, mission.scenario.radio
        self.count = len(state.uavs)
        self.rows = np.minimum(np.arange(mission.uavs), self.count - 1)
        """The state's row for each row of a program."""
        self.present = np.arange(mission.uavs) < self.count
        self.mu = mission.scenario.planner.mu if mu is None else mu
        self.priority = paper_priority(mission, state) if urgency is None else urgency
        self.urgency = self.priority
        """The priority, with the starvation bonus if it is the paper's."""
        if urgency is None:
            self.urgency = with_starvation_bonus(mission, state, self.priority)
        self.bits = payload_bits(mission, state)
        self.load = self.bits / (self.radio.uplink_bandwidth_hz * mission.slot_s)
        """The payload in bits a symbol, were the window a whole slot."""
        self.penalty = uplink.dispersion_penalty(self.radio, mission.slot_s)
        imposed = state.imposed_velocity
        self.hover = np.zeros_like(state.positions) if imposed is None else imposed
        """The velocity of a swarm that decides nothing."""
        self.reach_mps = state.limits.max_speed_mps if imposed is None else 0.0
        """The unit of a program's steps, which are void under an imposed velocity."""
        self._channels: dict[bytes, Channel] = {}

    @classmethod
    def example(cls, mission: Mission) -> Slot:
        """The start of the mission with every channel at its mean, to compile and to time with."""
        radio, clusters, starts = mission.scenario.radio, mission.clusters, mission.starts.copy()
        gain = uplink.mean_gain(radio, norm(starts[:, None] - clusters.positions))
        state = SlotState(
            slot=0,
            uavs=np.arange(mission.uavs),
            positions=starts,
            energy_j=np.full(mission.uavs, mission.scenario.swarm.battery_j),
            pilots=np.sqrt(gain) + 0j,
            pilot_variance=radio.pilot_nmse * gain,
            ages=np.ones(len(clusters), int),
            deficits=np.zeros(len(clusters)),
            sensor_energy_j=np.full(len(clusters), mission.scenario.sources.energy_j),
            limits=limits(mission, starts),
        )
        return cls(mission, state)

    def end_m(self, velocity: Array) -> Array:
        return self.state.positions + velocity * self.mission.slot_s

    def topology(self, velocity: Array, relay_power_w: float | None = None) -> Topology:
        start = self.state.positions
        return check_topology(self.mission, start, self.end_m(velocity), relay_power_w)

    @cached_property
    def at_hover(self) -> Topology:
        return self.topology(self.hover)

    @cached_property
    def pairs(self) -> tuple[Array, Array]:
        """For each pair of a program's rows: whether both are present, and whether it is a link."""
        first, second = all_pairs(self.mission.uavs)
        linked = np.zeros((self.mission.uavs, self.mission.uavs), bool)
        linked[self.at_hover.graph.first, self.at_hover.graph.second] = True
        return self.present[second], linked[first, second]

    @cached_property
    def airspace(self) -> tuple[Array, Array]:
        """`normal[n, i] @ velocity[n] <= bound[n, i]`, in units of the greatest speed."""
        given = self.state.limits
        normal = np.zeros((self.mission.uavs, _LIMITS_PER_UAV, 3))
        bound = np.ones(normal.shape[:2])
        for uav in set(given.uav.tolist()) if self.reach_mps else ():
            own = (given.uav == uav).nonzero()[0]
            own = own[np.argsort(given.bound_mps[own], kind="stable")[:_LIMITS_PER_UAV]]
            normal[uav, : len(own)] = given.normal[own]
            bound[uav, : len(own)] = given.bound_mps[own] / self.reach_mps
        return normal, bound

    def needed_sinr(self, clusters: Array | slice, window: Array) -> Array:
        """γ* in windows that are shares of the slot."""
        slot_s = self.mission.slot_s
        return uplink.required_sinr(self.radio, self.bits[clusters], window * slot_s, slot_s)

    def channel(self, velocity: Array) -> Channel:
        key = (velocity + 0.0).tobytes()  # The sum turns −0 into 0.
        if key not in self._channels:
            self._channels[key] = Channel(self, velocity)
        return self._channels[key]


class Channel:
    """Every pair's uplink at one velocity, with bounds tightened by the other constraints.

    Rows are the state's UAVs, columns are clusters, and windows are shares of the slot.
    """

    def __init__(self, slot: Slot, velocity: Array) -> None:
        mission, state, radio = slot.mission, slot.state, slot.radio
        self.slot, self.velocity = slot, velocity
        self.terms = link_coefficients(mission, state, velocity)
        self.energy_w = state.sensor_energy_j / mission.slot_s
        """The power that would empty each cluster in a whole slot."""
        shortest = radio.min_window_fraction
        to_fc_m = norm(slot.end_m(velocity))
        forwarded = a2g_rate(radio, to_fc_m, radio.max_relay_power_w) * mission.slot_s
        forwarding = slot.bits * _WINDOW_ALLOWANCE / np.maximum(forwarded, 1e-9)[:, None]
        self.least_forwarding = np.minimum(np.maximum(forwarding, shortest), 1 - shortest)
        longest = np.minimum(1 - self.least_forwarding, self.energy_w / radio.min_sensor_power_w)
        self.longest = np.maximum(longest, shortest)
        self._possible = (forwarding <= 1 - shortest) & (longest >= shortest)

    @cached_property
    def usable(self) -> Array:
        """The pairs that could work with the air to themselves: the paper's feasible ones."""
        slot, radio = self.slot, self.slot.radio
        mission, slot_s = slot.mission, slot.mission.slot_s
        power_w = np.minimum(radio.max_sensor_power_w, self.energy_w / self.longest)
        sinr = self.terms.signal * power_w / (1 + self.terms.innovation * power_w)
        carried = uplink.decodable_bits(radio, sinr, self.longest * slot_s, slot_s) >= slot.bits
        to_fc_m = norm(slot.end_m(self.velocity))
        share = (to_fc_m / a2g_range_m(radio, radio.max_relay_power_w)) ** radio.air_exponent
        relay_w = np.maximum(share * radio.max_relay_power_w, radio.min_relay_power_w)
        spare_w = spare_energy_j(mission, slot.state, self.velocity) / slot_s
        return self._possible & carried & (self.least_forwarding <= (spare_w / relay_w)[:, None])
