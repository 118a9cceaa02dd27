"""The air time of one slot, for a radio that sends packets. Only what is certified gets any."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from tcu_ros.access.budgets import payload_bits, spare_energy_j
from tcu_ros.access.channel import Channel
from tcu_ros.messages import NO_CLUSTER, Packet
from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import from_db
from tcu_ros.model.radio.packet_link import cheapest
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

UNHEARD = "the UAV does not hear it"
WEAK = "the uplink cannot meet the outage target"
NO_AIR = "no air time is left"
_AMPLE_DB = 10.0  # Where a cluster can send with less power, it keeps only this margin.
_ROUNDING = 1e-9


class AirTimeAllocation:
    """The air time of one slot. Updates are booked in turn, after those still on the air."""

    def __init__(self, mission: Mission, state: SlotState, plan: SlotPlan) -> None:
        """Of the plan, it takes the velocities and the relay power."""
        self._mission, self._state, self._relay_w = mission, state, plan.relay_power_w
        self._radio, self._link = mission.radio, mission.radio.packet_link
        self._end = state.positions + plan.velocity * mission.slot_s
        slot_s, margin_m, velocities = mission.slot_s, mission.margin_m, plan.velocity.tolist()
        moved_m = [max(math.hypot(east, north) * slot_s, margin_m) for east, north, _ in velocities]
        self._moved_m = np.array(moved_m)
        self._spread_db = [self._radio.spread_db(each) for each in moved_m]
        self._speed_mps = [math.hypot(*each) for each in velocities]
        self._rate = self._radio.forward_rate(self._end, self._relay_w, margin_m).tolist()
        self._spare_j = spare_energy_j(mission, state, plan.velocity).tolist()
        self._bits = payload_bits(mission, state)
        self._snr_db = np.full(state.pilots.shape, -np.inf)
        self._channels: dict[int, Channel] = {}
        self._forwarded_s = [0.0] * len(state.uavs)
        self._rows = {uav: row for row, uav in enumerate(state.uavs.tolist())}
        self._counts = [0] * len(state.uavs)
        self._sending: set[int] = set()
        self.packets: list[Packet] = []
        for packet in state.on_air:
            self._sending.add(packet.cluster)  # Even if its UAV has gone.
            if packet.uav in self._rows:
                self._carry_on(packet)

    def foresee(self, rows: Array, clusters: Array) -> Array:
        """The SNR [dB] of each pair of a row and a cluster, at the slot's end."""
        gain = self._radio.foreseen_gain(
            self._state.pilots[rows, clusters],
            self._state.positions.take(rows, 0),
            self._end.take(rows, 0),
            self._mission.clusters.positions.take(clusters, 0),
            self._moved_m[rows],
        )
        snr_db = self._snr_db[rows, clusters] = self._link.snr_db(gain)
        return snr_db

    def least_db(self) -> Array:
        """By row: the SNR below which not even the smallest update could be certified."""
        bits, motions = min(self._bits.tolist()), zip(self._speed_mps, self._spread_db, strict=True)
        found = [self._link.formats(bits, *motion) for motion in motions]
        return np.array([formats[-1].need_db if formats else math.inf for formats in found])

    def book(self, row: int, cluster: int) -> str | None:
        """Give a foreseen update the cheapest format that meets the target; or else say why not."""
        state, radio, slot_s = self._state, self._radio, self._mission.slot_s
        bits, snr_db = self._bits.item(cluster), self._snr_db.item(row, cluster)
        if cluster in self._sending:
            return "it has a UAV already"
        if state.rest_s is not None and state.rest_s.item(cluster) > 0:
            return "its duty cycle keeps it silent"
        if state.pilots.item(row, cluster) == 0:
            return UNHEARD
        if not self._rate[row]:
            return "the link to the fusion centre cannot carry the bits"
        if self._counts[row] >= radio.most_updates:
            return NO_AIR
        formats = self._link.formats(bits, self._speed_mps[row], self._spread_db[row])
        if (form := cheapest(formats, snr_db)) is None:
            return WEAK

        channel, forward_s = self._channel(row), bits / self._rate[row]
        start_s = channel.start_s(form)
        end_s = max(start_s + form.window_s, self._forwarded_s[row]) + forward_s
        is_long = form.window_s + forward_s > slot_s and self._forwarded_s[row] < slot_s
        if start_s >= slot_s or (end_s > slot_s and not is_long):
            return NO_AIR
        power_w = radio.max_sensor_power_w * from_db(min(form.need_db + _AMPLE_DB - snr_db, 0.0))
        power_w = max(power_w, radio.min_sensor_power_w)
        if power_w * form.air_s > state.sensor_energy_j.item(cluster):
            return "the cluster lacks the energy"
        if self._relay_w * forward_s > self._spare_j[row]:
            return "the UAV lacks the energy"

        channel.take(form)
        snr_db += 10 * math.log10(power_w / radio.max_sensor_power_w)
        packet = Packet(
            uav=state.uavs.item(row),
            cluster=cluster,
            first_slot=state.slot,
            last_slot=state.slot + max(math.ceil(end_s / slot_s - _ROUNDING), 1) - 1,
            start_s=start_s,
            end_s=end_s,
            rate=form.rate,
            tries=form.tries,
            bits=bits,
            power_w=power_w,
            air_s=form.air_s,
            margin_db=snr_db - form.need_db,
            outage_chance=form.chance(snr_db),
        )
        self._add(row, packet, end_s)
        return None

    def write(self, plan: SlotPlan) -> None:
        """Make the plan say what is booked. A row's link is its first, with the sums of all."""
        slot, slot_s, count = self._state.slot, self._mission.slot_s, len(self._rows)
        cluster, plan.queue = [NO_CLUSTER] * count, []
        power_w, bits, sensing_s, forwarding_s = ([0.0] * count for _ in range(4))
        for packet in self.packets:
            row = self._rows[packet.uav]
            plan.queue.append((row, packet.cluster))
            if cluster[row] == NO_CLUSTER:
                cluster[row], power_w[row] = packet.cluster, packet.power_w
            bits[row] += packet.bits
            sensing_s[row] = min(sensing_s[row] + packet.air_s, slot_s)
            if packet.last_slot == slot and self._rate[row]:
                forwarding_s[row] += packet.bits / self._rate[row]
        plan.cluster, plan.sensor_power_w = np.array(cluster), np.array(power_w)
        plan.sensing_window_s, plan.bits = np.array(sensing_s), np.array(bits)
        plan.forwarding_window_s = np.array(forwarding_s)

    def margin_db(self) -> Array:
        """By row: the least of its updates, and 0 if it has none."""
        least = [math.inf if count else 0.0 for count in self._counts]
        for packet in self.packets:
            row = self._rows[packet.uav]
            least[row] = min(least[row], packet.margin_db)
        return np.array(least)

    def _channel(self, row: int) -> Channel:
        number = self._state.uavs.item(row) % self._radio.channels
        if number not in self._channels:
            self._channels[number] = Channel(self._link.gap_s)
        return self._channels[number]

    def _add(self, row: int, packet: Packet, end_s: float) -> None:
        self.packets.append(packet)
        self._sending.add(packet.cluster)
        self._counts[row] += 1
        self._forwarded_s[row] = max(self._forwarded_s[row], end_s)
        if self._rate[row]:
            self._spare_j[row] -= self._relay_w * packet.bits / self._rate[row]

    def _carry_on(self, packet: Packet) -> None:
        """It cannot be called back, so its chance is found again from where the UAV is now."""
        row = self._rows[packet.uav]
        end_s = packet.end_s - (self._state.slot - packet.first_slot) * self._mission.slot_s
        channel = self._channel(row)
        channel.round_s = channel.next_s = channel.free_s = max(channel.free_s, end_s)
        form = self._link.format(
            packet.bits, packet.rate, packet.tries, self._speed_mps[row], self._spread_db[row]
        )
        snr_db = float(self.foresee(np.array([row]), np.array([packet.cluster]))[0])
        snr_db += 10 * math.log10(packet.power_w / self._radio.max_sensor_power_w)
        chance = form.chance(snr_db) if self._rate[row] else 1.0
        margin_db = max(snr_db - form.need_db, -300.0)
        self._add(row, replace(packet, margin_db=margin_db, outage_chance=chance), end_s)
