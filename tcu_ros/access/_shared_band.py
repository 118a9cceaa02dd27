"""Medium access for the paper's radio: one cluster a UAV, all at once in one band."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tcu_ros.access._band_links import check_band
from tcu_ros.access._band_service import share_the_band
from tcu_ros.access._medium import Admission, LinkCheck, MediumAccess, Receiver, Sample
from tcu_ros.messages import NO_CLUSTER, Delivery, Outcome, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotPlan, SlotState


class SharedBandAccess(MediumAccess):
    def suits(self) -> bool:
        return self.mission.radio.band is not None

    def allocate(self, state: SlotState, plan: SlotPlan, priority: Array) -> None:
        share_the_band(self.mission, state, plan, priority)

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
