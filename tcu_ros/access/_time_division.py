"""Medium access for a packet radio: the links take turns on each channel."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from tcu_ros.access._air_time import NO_AIR, AirTimeAllocation
from tcu_ros.access._medium import Admission, LinkCheck, MediumAccess, Receiver, Sample
from tcu_ros.access.packets import book_plan
from tcu_ros.messages import Delivery, Outcome, Reception, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.model.radio.packet_link import cheapest
from tcu_ros.safety.slot import SlotPlan, SlotState

_MISSES = 4  # A UAV is full when this many updates have found no air time.


class TimeDivisionAccess(MediumAccess):
    def suits(self) -> bool:
        return self.mission.radio.band is None

    def allocate(self, state: SlotState, plan: SlotPlan, priority: Array) -> None:
        """The most urgent cluster first, each with the UAV that hears it best and has air time."""
        wanted = priority > 0 if state.rest_s is None else (priority > 0) & (state.rest_s <= 0)
        rows, clusters = np.logical_and(state.pilots, wanted).nonzero()
        if not len(rows) and not state.on_air:
            return
        allocation = AirTimeAllocation(self.mission, state, plan)
        snr_db = allocation.foresee(rows, clusters)
        order = np.lexsort((-snr_db, clusters, -priority[clusters]))
        order = order[(snr_db >= allocation.least_db()[rows])[order]]
        misses = [0] * len(state.uavs)
        for row, cluster in zip(rows[order].tolist(), clusters[order].tolist(), strict=True):
            if misses[row] < _MISSES and allocation.book(row, cluster) == NO_AIR:
                misses[row] += 1
        allocation.write(plan)

    def check(self, state: SlotState, plan: SlotPlan) -> LinkCheck:
        allocation, refused = book_plan(self.mission, state, plan)
        return LinkCheck(allocation.margin_db(), {row: why for row, _, why in reversed(refused)})

    def admit(self, state: SlotState, plan: SlotPlan) -> Admission:
        names, (allocation, refused) = (
            self.mission.clusters.names,
            book_plan(self.mission, state, plan),
        )
        refusals = [f"uav{state.uavs[row]} → {names[k]} refused: {why}" for row, k, why in refused]
        allocation.write(plan)
        expected = sum(p.outage_chance for p in allocation.packets if p.last_slot == state.slot)
        return allocation.margin_db(), refusals, tuple(allocation.packets), float(expected)

    def decode(self, receiver: Receiver, schedule: Schedule, sample: Sample) -> Delivery:
        """Each packet is judged in its last slot, by the path and the shadow there."""
        radio, (slot, uav, _, end, speed_mps, rng) = self.mission.true_radio, receiver
        if not (own := [packet for packet in schedule.packets if packet.uav == uav]):
            return Delivery(slot, uav)
        gain, receptions = self._true_gain(receiver), []
        rate = float(radio.forward_rate(end, schedule.relay_power_w))
        bits = sum(packet.bits for packet in own if packet.last_slot == slot)
        forwards = rate * float(schedule.forwarding_window_s[uav]) >= bits * (1 - 1e-6)
        for packet in own:
            k, value = packet.cluster, sample(packet.cluster, packet.first_slot)
            if packet.last_slot > slot:
                receptions.append(Reception(k, Outcome.ON_AIR))
                continue
            sent = packet.power_w * gain.item(k), speed_mps, packet.bits, packet.rate, packet.tries
            arrived, air_s = radio.packet_link.receive(rng, *sent)
            failure = Outcome.FORWARD_FAILED if arrived else Outcome.UPLINK_FAILED
            outcome, value = (Outcome.DELIVERED, value) if arrived and forwards else (failure, 0.0)
            receptions.append(Reception(k, outcome, value, air_s))
        first, name = receptions[0], self.mission.clusters.names[own[0].cluster]
        snr_db = 10 * math.log10(max(own[0].power_w * gain[first.cluster] / radio.noise_w, 1e-30))
        heading = first.cluster, name, first.outcome, first.sample, snr_db, own[0].outage_chance
        return Delivery(slot, uav, *heading, receptions=tuple(receptions))

    def _answers(self, receiver: Receiver, asked: list[int], gain: Array) -> Iterator[int]:
        radio, left_s, speed_mps = self.mission.true_radio, self.mission.slot_s, receiver.speed_mps
        for k in asked:
            bits = float(self.mission.clusters.min_payload_bits[k])
            received_w, link = radio.max_sensor_power_w * gain[k], radio.packet_link
            form = cheapest(
                link.formats(bits, speed_mps), 10 * math.log10(received_w / radio.noise_w)
            )
            if form is None or (left_s := left_s - form.window_s) < 0:
                continue
            if link.receive(receiver.rng, received_w, speed_mps, bits, form.rate, form.tries)[0]:
                yield k
