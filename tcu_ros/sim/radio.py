"""One UAV's radio. It knows the true channels and never sees the certificate, so it can fail."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.messages import NO_CLUSTER, Delivery, Outcome, Packet, Pilots, Reception, Schedule
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.model.radio.packet_link import cheapest
from tcu_ros.model.radio.shared_band import SharedBand
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.sensors import Sensors


class UavRadio:
    """It keeps no state: the seed, the slot and the position decide the channels."""

    def __init__(self, mission: Mission, uav: int, sensors: Sensors) -> None:
        self._mission, self._uav, self._sensors = mission, uav, sensors
        self._radio = mission.true_radio
        self._samples: dict[int, tuple[int, float]] = {}
        """By cluster, the first slot and the sample of a long packet. It only saves time."""

    def sound(self, slot: int, position: Array) -> Pilots:
        """Noisy estimates of every cluster's channel."""
        seed, sites = self._mission.seed, self._mission.clusters.positions
        estimate, error_variance = self._radio.sound(seed, slot, self._uav, position, sites)
        return Pilots(slot, self._uav, estimate.real, estimate.imag, error_variance)

    def serve(self, schedule: Schedule, start: Array, velocity: Array) -> Delivery:
        """Decode and forward, having sounded at `start` and then really flown at `velocity`."""
        slot, uav, slot_s = schedule.slot, self._uav, self._mission.slot_s
        cluster = int(schedule.cluster[uav])
        if cluster == NO_CLUSTER:
            return Delivery(slot, uav)
        if (band := self._radio.band) is None:
            return self._take_turns(schedule, start, velocity)
        end, bits = start + velocity * slot_s, float(schedule.bits[uav])
        rng = generator(self._mission.seed, Purpose.DECODING, slot, uav)
        sinr = self._realised_sinr(band, schedule, start, velocity, rng)
        error = band.window_error(sinr, bits, float(schedule.sensing_window_s[uav]))
        forwarded = self._radio.forward_rate(end, schedule.relay_power_w)

        outcome, sample = Outcome.DELIVERED, float(self._sensors.read(slot)[cluster])
        if rng.random() < error:
            outcome, sample = Outcome.UPLINK_FAILED, 0.0
        elif forwarded * schedule.forwarding_window_s[uav] < bits * (1 - 1e-6):
            outcome, sample = Outcome.FORWARD_FAILED, 0.0
        name, sinr_db = self._mission.clusters.names[cluster], 10 * math.log10(max(sinr, 1e-30))
        return Delivery(slot, uav, cluster, name, outcome, sample, sinr_db, error)

    def poll(self, slot: int, start: Array, velocity: Array, asked: list[int]) -> dict[int, float]:
        """The samples that it gets by itself, with no schedule. It asks the strongest first, and
        they answer one at a time, at full power."""
        mission, radio, slot_s = self._mission, self._radio, self._mission.slot_s
        sites, bits = mission.clusters.positions, mission.clusters.min_payload_bits
        end, speed_mps = start + velocity * slot_s, float(norm(velocity))
        gain = radio.true_gain(
            mission.seed, slot, self._uav, end if radio.is_moving else start, sites
        )
        power_w, left_s, heard = radio.max_sensor_power_w, slot_s, []
        snr = gain * power_w / radio.noise_w
        audible = [k for k in asked if snr[k] >= radio.least_snr(bits[k])]
        rng = generator(mission.seed, Purpose.DECODING, slot, self._uav)
        for k in sorted(audible, key=lambda k: -snr[k]):
            if radio.band is not None:
                channel = radio.fading(mission.seed, slot, self._uav, len(sites))
                channel = channel * np.sqrt(radio.uplink_gain(start, sites))
                powers_w = power_w * (np.arange(len(sites)) == k)
                after = radio.uplink_gain(end, sites)
                sinr = radio.band.realised_sinr(channel, after, speed_mps, k, powers_w, rng)
                heard += [k] * bool(rng.random() >= radio.band.window_error(sinr, bits[k], slot_s))
                break
            ways = radio.packet_link.formats(float(bits[k]), speed_mps)
            way = cheapest(ways, 10 * math.log10(snr[k]))
            if way is not None and (left_s := left_s - way.window_s) >= 0:
                sent = power_w * gain[k], speed_mps, float(bits[k]), way.rate, way.tries
                heard += [k] * radio.packet_link.receive(rng, *sent)[0]
        return {k: float(self._sensors.read(slot)[k]) for k in heard}

    def _realised_sinr(
        self,
        band: SharedBand,
        schedule: Schedule,
        start: Array,
        velocity: Array,
        rng: np.random.Generator,
    ) -> float:
        mission, radio, sites = self._mission, self._radio, self._mission.clusters.positions
        fading = radio.fading(mission.seed, schedule.slot, self._uav, len(sites))
        channel = fading * np.sqrt(radio.uplink_gain(start, sites))
        gain = radio.uplink_gain(start + velocity * mission.slot_s, sites)
        serving, power_w = schedule.cluster != NO_CLUSTER, np.zeros(len(sites))
        power_w[schedule.cluster[serving]] = schedule.sensor_power_w[serving]
        own = int(schedule.cluster[self._uav])
        return band.realised_sinr(channel, gain, float(norm(velocity)), own, power_w, rng)

    def _take_turns(self, schedule: Schedule, start: Array, velocity: Array) -> Delivery:
        """Each packet is judged in its last slot, by the path and the shadow there."""
        mission, radio, slot, uav = self._mission, self._radio, schedule.slot, self._uav
        if not (own := [packet for packet in schedule.packets if packet.uav == uav]):
            return Delivery(slot, uav)
        end, speed_mps = start + velocity * mission.slot_s, math.hypot(*velocity.tolist())
        place = end if radio.is_moving else start
        gain = radio.true_gain(mission.seed, slot, uav, place, mission.clusters.positions)
        rate = float(radio.forward_rate(end, schedule.relay_power_w))
        bits = sum(packet.bits for packet in own if packet.last_slot == slot)
        forwards = rate * float(schedule.forwarding_window_s[uav]) >= bits * (1 - 1e-6)
        rng, receptions = generator(mission.seed, Purpose.DECODING, slot, uav), []
        for packet in own:
            k, sample = packet.cluster, self._sample(packet)
            if packet.last_slot > slot:
                self._samples[k] = packet.first_slot, sample
                receptions.append(Reception(k, Outcome.ON_AIR))
                continue
            received_w = packet.power_w * gain.item(k)
            arrived, air_s = radio.packet_link.receive(
                rng, received_w, speed_mps, packet.bits, packet.rate, packet.tries
            )
            failure = Outcome.FORWARD_FAILED if arrived else Outcome.UPLINK_FAILED
            outcome, sample = (
                (Outcome.DELIVERED, sample) if arrived and forwards else (failure, 0.0)
            )
            receptions.append(Reception(k, outcome, sample, air_s))
        first, name = receptions[0], mission.clusters.names[own[0].cluster]
        snr_db = 10 * math.log10(max(own[0].power_w * gain[first.cluster] / radio.noise_w, 1e-30))
        chance = own[0].outage_chance
        heading = first.cluster, name, first.outcome, first.sample, snr_db, chance
        return Delivery(slot, uav, *heading, receptions=tuple(receptions))

    def _sample(self, packet: Packet) -> float:
        slot, sample = self._samples.get(packet.cluster, (-1, 0.0))
        if slot == packet.first_slot:
            return sample
        return float(self._sensors.read(packet.first_slot)[packet.cluster])
