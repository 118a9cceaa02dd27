"""Medium access for the paper's radio: one cluster a UAV, all at once in one band."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tcu_ros.access._band_links import check_band
from tcu_ros.access._link_search import Search, match_top
from tcu_ros.access._medium import Admission, LinkCheck, MediumAccess, Receiver, Sample
from tcu_ros.access._power_control import PowerControl, Service
from tcu_ros.messages import NO_CLUSTER, Delivery, Outcome, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_SHORTLIST = 64  # The search looks at this many clusters, or at three for each UAV if that is more.


class SharedBandAccess(MediumAccess):
    def suits(self) -> bool:
        return self.mission.radio.band is not None

    def allocate(self, state: SlotState, plan: SlotPlan, priority: Array) -> None:
        mission = self.mission
        order, plan.upper_bound = (-priority).argsort(kind="stable"), 0.0
        if not len(order := order[_audible(mission, state)[order]]):
            return
        clusters, control = _shortlist(mission, state, plan.velocity, order)
        worth, is_all = priority[clusters], len(clusters) == len(order)
        service, plan.upper_bound, plan.notes = _choose(mission, state, control, worth, is_all)
        if state.imposed_velocity is None and plan.velocity.any():
            control = control.guarded(mission.scenario.planner.flight_guard)
            guarded = control.least(service.rows, service.columns)
            if guarded is None:
                guarded = _choose(mission, state, control, worth, is_all)[0]
                plan.notes.append("the best set had too little margin for flight, and gave way")
            service = guarded
        service = control.widest(service)

        rows = service.rows
        plan.cluster[rows] = clusters[service.columns]
        plan.sensor_power_w[rows], plan.sensing_window_s[rows] = service.power_w, service.sensing_s
        plan.forwarding_window_s[rows] = control.forwarding_s[rows, service.columns]
        plan.bits[rows] = control.bits[service.columns]

    def check(self, state: SlotState, plan: SlotPlan) -> LinkCheck:
        return check_band(self.mission, state, plan)

    def admit(self, state: SlotState, plan: SlotPlan) -> Admission:
        names, refusals = self.mission.clusters.names, []

        def refuse(row: int, why: str) -> None:
            refusals.append(f"uav{state.uavs[row]} → {names[plan.cluster[row]]} refused: {why}")
            plan.drop(row)

        if plan.queue:
            refusals.append(
                "the queue was refused: with this radio a UAV serves one cluster a slot"
            )
            plan.queue = []
        for row, cluster in enumerate(clusters := plan.cluster.tolist()):
            if cluster != NO_CLUSTER and clusters.index(cluster) < row:
                refuse(row, "it has a UAV already")
        links = self.check(state, plan)
        for row, fault in links.faults.items():
            refuse(row, fault)
        if links.faults:  # Those that are left only gain by it, so one round is enough.
            links = self.check(state, plan)
        chance = self.mission.scenario.radio.max_error_probability
        return links.margin_db, refusals, (), int((plan.cluster >= 0).sum()) * chance

    def decode(self, receiver: Receiver, schedule: Schedule, sample: Sample) -> Delivery:
        mission, slot, uav = self.mission, receiver.slot, receiver.uav
        cluster, bits = int(schedule.cluster[uav]), float(schedule.bits[uav])
        serving, power_w = schedule.cluster != NO_CLUSTER, np.zeros(len(mission.clusters))
        power_w[schedule.cluster[serving]] = schedule.sensor_power_w[serving]
        sinr, error = self._uplink(receiver, cluster, power_w, bits, schedule.sensing_window_s[uav])
        forwarded = mission.true_radio.forward_rate(receiver.end, schedule.relay_power_w)
        outcome, value = Outcome.DELIVERED, sample(cluster, slot)
        if receiver.rng.random() < error:
            outcome, value = Outcome.UPLINK_FAILED, 0.0
        elif forwarded * schedule.forwarding_window_s[uav] < bits * (1 - 1e-6):
            outcome, value = Outcome.FORWARD_FAILED, 0.0
        name, sinr_db = mission.clusters.names[cluster], 10 * math.log10(max(sinr, 1e-30))
        return Delivery(slot, uav, cluster, name, outcome, value, sinr_db, error)

    def _answers(self, receiver: Receiver, asked: list[int], gain: Array) -> Iterator[int]:
        mission, bits = self.mission, self.mission.clusters.min_payload_bits
        for k in asked[:1]:  # It takes the whole slot.
            power_w = mission.true_radio.max_sensor_power_w * (np.arange(len(gain)) == k)
            _, error = self._uplink(receiver, k, power_w, bits[k], mission.slot_s)
            if receiver.rng.random() >= error:
                yield k

    def _uplink(
        self, receiver: Receiver, cluster: int, power_w: Array, bits: float, window_s: float
    ) -> tuple[float, float]:
        """A link's true SINR and chance of error, while each cluster sends at `power_w`."""
        radio, sites = self.mission.true_radio, self.mission.clusters.positions
        band, (slot, uav, start, end, speed_mps, rng) = radio.band, receiver
        assert band is not None
        channel = radio.fading(self.mission.seed, slot, uav, len(sites))
        channel = channel * np.sqrt(radio.uplink_gain(start, sites))
        gain = radio.uplink_gain(end, sites)
        sinr = band.realised_sinr(channel, gain, speed_mps, cluster, power_w, rng)
        return sinr, band.window_error(sinr, bits, float(window_s))


def _audible(mission: Mission, state: SlotState) -> Array:
    """False for the clusters whose pilots are too weak for their least update, at every UAV."""
    radio = mission.radio
    snr = np.abs(state.pilots).max(0) ** 2 * (radio.max_sensor_power_w / radio.noise_w)
    return snr >= radio.least_snr(mission.clusters.min_payload_bits)


def _shortlist(
    mission: Mission, state: SlotState, velocity: Array, order: Array
) -> tuple[Array, PowerControl]:
    """The most urgent clusters. Those that nobody can serve make way for the next."""
    size = max(_SHORTLIST, 3 * len(state.uavs))
    control = PowerControl(mission, state, velocity, order[:size])
    if size < len(order) and not control.possible.any(0).all():
        servable = PowerControl(mission, state, velocity, order).possible.any(0)
        order = np.concatenate([order[servable], order[~servable]])
        control = PowerControl(mission, state, velocity, order[:size])
    return order[:size], control


def _choose(
    mission: Mission, state: SlotState, control: PowerControl, worth: Array, is_all: bool
) -> tuple[Service, float, list[str]]:
    """The best service among clusters of falling worth, a bound on its worth, and notes."""
    bound = float(worth[: len(state.uavs)].sum())
    if service := control.least(*match_top(control)):
        return service, bound, []
    search = Search(control, worth, mission.scenario.planner.search_nodes, state.deadline)
    service = search.run()
    outcome = "the best found within the search's budget"
    if search.proven and is_all:
        bound, outcome = float(worth[service.columns].sum()), "proven the best"
    note = f"the most urgent clusters cannot share the air as matched; this set is {outcome}"
    return service, bound, [note]
