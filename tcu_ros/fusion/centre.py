"""The fusion centre: ages, deficits, estimates and errors."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterable
from dataclasses import fields, replace
from typing import Any, Protocol

import numpy as np

from tcu_ros._changes import padded_status
from tcu_ros.fusion._clocks import FrameLedger
from tcu_ros.fusion._new_periods import with_new_periods
from tcu_ros.fusion._readings import Fate, Reading
from tcu_ros.messages import (
    NO_CLUSTER,
    Delivery,
    FusionStatus,
    Outcome,
    Packet,
    Reception,
    Schedule,
    UavState,
)
from tcu_ros.model import sources
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_ROUNDING = 1e-6  # Of a slot.
_REMEMBERED = 4096  # Slots of long packets, whose deliveries may yet come late.


class Truth(Protocol):
    def read(self, slot: int) -> Array:
        """What each cluster's sensor reads. Slot −1 is the FC's first sample."""


class FusionCentre:
    """The estimator of every sensor's value. Every reading enters it through `take`.

    Set `status`, and a restarted centre carries on. It reads the emulated `sensors` for its first
    sample and to measure its own error. Without them the truth and the measured error are NaN, and
    so is a sensor's estimate until it is heard.
    """

    def __init__(self, mission: Mission, sensors: Truth | None = None) -> None:
        self._mission, self._sensors = mission, sensors
        self.fates: Counter[Fate] = Counter()
        """Of all the readings that this object was given."""
        self.on_delivered: Callable[[list[Reading], str, bool], None] | None = None
        """Gets the readings of each receiver, its name, and whether they are real."""
        autopilots = mission.scenario.swarm.autopilots.items()
        self._real_radios = {uav for uav, each in autopilots if each.radio == "external"}
        self._fresh: dict[int, tuple[int, float]] = {}
        """By cluster: the slot and the value of a reading that the next status will show."""
        self._begun: dict[tuple[int, int], int] = {}
        """By cluster and slot: when the long packet that was on the air then had begun."""
        zeros = np.zeros(len(mission.clusters))
        self._lay_out()
        self._ledger = FrameLedger(mission, sensors is not None) if mission.sensors_sleep else None
        self.status = self._status(
            slot=0,
            age=np.ones(len(zeros), dtype=int),
            known=mission.clusters.baseline(-mission.slot_s)
            if sensors is None
            else sensors.read(-1),
            is_read=True,
            deficit=zeros,
            sensor_energy_j=zeros + mission.scenario.sources.energy_j,
            outcomes=np.full(mission.uavs, Outcome.IDLE, dtype=np.uint8),
            uav_slots=0,
            attempts=0,
            deliveries=0,
            **(self._ledger.first_fields() if self._ledger else {}),
        )

    def _lay_out(self) -> None:
        clusters = self._clusters = self._mission.clusters
        self._decay = np.exp(-clusters.theta * self._mission.slot_s)
        self._shares = clusters.weight * clusters.enabled / clusters.enabled.sum()

    def _follow_the_sensors(self) -> None:
        """Orders may have changed them, or added some."""
        if self._clusters is not self._mission.clusters:
            self._lay_out()

    def _open_status(self) -> FusionStatus:
        self._follow_the_sensors()
        return padded_status(self._mission, self.status)

    def take(self, reading: Reading) -> Fate:
        """Enter a reading, asked for or not. It shows in the status that closes the open slot."""
        k, status = reading.cluster, self._open_status()
        slots = reading.time_s / self._mission.slot_s + _ROUNDING
        if not 0 <= k < len(status.age):
            fate = Fate.UNKNOWN_SENSOR
        elif not (math.isfinite(reading.value) and math.isfinite(slots)):
            fate = Fate.NOT_FINITE
        elif not 0 <= (slot := math.floor(slots)) <= status.slot:
            fate = Fate.OUT_OF_TIME
        else:
            newest = self._fresh[k][0] if k in self._fresh else status.slot - status.age.item(k)
            fate = Fate.REPEATED if slot == newest else Fate.SUPERSEDED
            if slot > newest:
                fate, self._fresh[k] = Fate.TAKEN, (slot, reading.value)
            if self._ledger:
                self._ledger.hear(reading.as_frame())
        self.fates[fate] += 1
        return fate

    def take_all(self, readings: list[Reading], receiver: str, is_real: bool) -> None:
        """Enter what one receiver has heard. Real readings that `on_delivered` passes on for
        screening come back from there."""
        if self.on_delivered is not None:
            self.on_delivered(readings, receiver, is_real)
        for each in readings if self.on_delivered is None or not is_real else ():
            self.take(each)

    def receive(self, delivery: Delivery) -> None:
        """Take every reading in a UAV's delivery: those just heard, and those that it stored."""
        is_real = delivery.uav in self._real_radios
        self.take_all(self.readings_in(delivery), f"uav{delivery.uav}", is_real)

    def readings_in(self, delivery: Delivery) -> list[Reading]:
        slot, slot_s, found = delivery.slot, self._mission.slot_s, []
        for heard in delivery.receptions or (delivery,):
            if heard.outcome == Outcome.DELIVERED:
                taken = self._begun.get((heard.cluster, slot), slot)
                found.append(Reading(heard.cluster, taken * slot_s, heard.sample))
        found += map(Reading.of, delivery.frames)
        stored = delivery.stored_cluster, delivery.stored_slot, delivery.stored_sample
        return found + [Reading(k, at * slot_s, v) for k, at, v in zip(*stored, strict=True)]

    def close_slot(self, schedule: Schedule, deliveries: Iterable[Delivery]) -> FusionStatus:
        """Count what came of a schedule, and return the next slot's status."""
        before, slot_s = self._open_status(), self._mission.slot_s
        updates, deliveries = schedule.updates(), list(deliveries)
        receptions = _receptions(schedule.slot, updates, deliveries)
        outcomes = np.zeros(len(schedule.cluster), dtype=np.uint8)
        self._note_beginnings(schedule.slot, before.on_air + updates)
        served, fruitful = np.zeros(len(before.age), dtype=bool), set()
        ended, on_air = _abandoned(before.on_air, updates), []
        for packet, reception in zip(updates, receptions, strict=True):
            if packet.cluster == schedule.cluster.item(packet.uav):
                outcomes[packet.uav] = reception.outcome
            if reception.outcome == Outcome.ON_AIR:
                on_air.append(packet)
                continue
            ended += [(packet, reception.air_s)] * (reception.outcome != Outcome.IDLE)
            if reception.outcome == Outcome.DELIVERED:
                served[packet.cluster] = True
                fruitful.add(packet.uav)
        energy_j, rest_s = np.array(before.sensor_energy_j), np.maximum(before.rest_s - slot_s, 0.0)
        for packet, air_s in ended:
            left_j = energy_j.item(packet.cluster) - packet.power_w * air_s
            energy_j[packet.cluster] = max(left_j, 0.0)
            rest_s[packet.cluster] = air_s * (1 / self._mission.radio.duty_cycle - 1)
        direct = int(np.count_nonzero(served))
        confirmed = np.zeros_like(outcomes)
        for delivery in deliveries:
            confirmed[delivery.uav] = 1
            if delivery.outcome == Outcome.OUT_OF_CONTACT:
                outcomes[delivery.uav] = delivery.outcome
            for k in delivery.stored_cluster:  # A ferry's sensor is charged for a whole slot.
                energy_j[k] = max(energy_j[k] - self._mission.radio.max_sensor_power_w * slot_s, 0)
            self.receive(delivery)
        age, known = before.age + 1, np.array(before.estimate)
        is_read, reading = np.zeros(len(age), dtype=bool), np.array(before.reading)
        while self._fresh:
            k, (taken, value) = self._fresh.popitem()
            served[k] = is_read[k] = True
            reading[k] = value
            age[k], known[k] = before.slot - taken + 1, self._aged(k, taken, value, before.slot)
        count = int(np.count_nonzero(served))
        deficit = sources.next_deficit(before.deficit, self._mission.target_rate, served)
        ledger = self._ledger
        of_frames = ledger.close(with_new_periods(self._mission, before)) if ledger else {}
        heard = [each for each in of_frames.get("frames", ()) if is_read[each.cluster]]
        fruitful |= set({each.cluster: each.uav for each in heard if each.uav >= 0}.values())
        self.status = self._status(
            slot=before.slot + 1,
            age=age,
            known=known,
            is_read=is_read,
            reading=reading,
            deficit=deficit * self._clusters.enabled,
            sensor_energy_j=energy_j,
            outcomes=outcomes,
            confirmed=confirmed,
            uav_slots=before.uav_slots + schedule.state.tolist().count(UavState.ACTIVE),
            attempts=before.attempts + len(ended) + count - direct,
            deliveries=before.deliveries + count,
            receptions=receptions if schedule.packets else (),
            on_air=tuple(on_air),
            rest_s=rest_s,
            further_deliveries=before.further_deliveries + count - len(fruitful),
            unscheduled_slots=before.unscheduled_slots,
            orders=self._mission.world.followed.sensors,
            last_order=self._mission.world.followed.sensors_number,
            **of_frames,
        )
        return self.status

    def _note_beginnings(self, slot: int, packets: tuple[Packet, ...]) -> None:
        self._begun |= {(p.cluster, slot): p.first_slot for p in packets if p.first_slot < slot}
        while len(self._begun) > max(_REMEMBERED, len(packets)):
            del self._begun[next(iter(self._begun))]

    def _aged(self, k: int, taken: int, sample: float, slot: int) -> float:
        """The reading of this slot that says as much as a cluster's sample from an earlier one."""
        if taken == slot:
            return sample
        clusters, slot_s = self._mission.clusters, self._mission.slot_s
        kept = math.exp(-clusters.theta[k] * (slot - taken) * slot_s)
        deviation = sample - clusters.baseline(taken * slot_s)[k]
        return float(clusters.baseline(slot * slot_s)[k] + deviation * kept)

    def skip_slot(
        self, newest: Schedule | None, deliveries: Iterable[Delivery] = ()
    ) -> FusionStatus:
        """Close a slot that had no schedule. It counts against those who were last in the swarm."""
        uavs = self._mission.uavs
        nothing: dict[str, Any] = {field.name: np.zeros(uavs) for field in fields(Schedule)}
        nothing.update(slot=self.status.slot, cluster=np.full(uavs, NO_CLUSTER), packets=())
        nothing["state"] = np.full(uavs, UavState.ACTIVE) if newest is None else newest.state
        after = self.close_slot(Schedule(**nothing), deliveries)
        self.status = replace(after, unscheduled_slots=after.unscheduled_slots + 1)
        return self.status

    def _status(
        self, slot: int, age: Array, known: Array, is_read: Array | bool, **rest: Any
    ) -> FusionStatus:
        """With the estimates and errors, from the slot before's readings or else estimates."""
        clusters, slot_s = self._mission.clusters, self._mission.slot_s
        deviation = known - clusters.baseline((slot - 1) * slot_s)
        kept = self._decay * np.where(is_read, clusters.signal_share, 1.0)
        estimate = clusters.baseline(slot * slot_s) + deviation * kept
        if self._sensors is None:  # There was no first sample.
            mse = clusters.error(np.where(age > slot, math.inf, age), slot_s)
            truth, estimate[age > slot] = np.full(len(age), math.nan), math.nan
        else:
            mse, truth = clusters.error(age, slot_s), self._sensors.read(slot)
        return FusionStatus(
            slot=slot,
            clock_s=slot * slot_s,
            names=clusters.names,
            age=age,
            mse=mse,
            estimate=estimate,
            truth=truth,
            mean_mse=float(self._shares.dot(mse)),
            measured_mse=float(self._shares.dot(np.square(estimate - truth))),
            time_s=self._mission.start_s and self._mission.start_s + slot * slot_s,
            **rest,
        )


def _receptions(
    slot: int, updates: tuple[Packet, ...], deliveries: Iterable[Delivery]
) -> tuple[Reception, ...]:
    """What came of each update. Without word of its air time, it took all that it was given."""
    said: dict[tuple[int, int], Reception] = {}
    for one in deliveries if updates else ():
        for each in one.receptions or (Reception(one.cluster, one.outcome, one.sample),):
            said[one.uav, each.cluster] = each
    found = []
    for packet in updates:
        heard = said.get((packet.uav, packet.cluster))
        if packet.last_slot > slot:
            found.append(Reception(packet.cluster, Outcome.ON_AIR))
        elif heard is None or heard.outcome == Outcome.ON_AIR:
            found.append(Reception(packet.cluster, Outcome.LOST, air_s=packet.air_s))
        elif 0 < heard.air_s <= packet.air_s:
            found.append(heard)
        else:
            found.append(Reception(packet.cluster, heard.outcome, heard.sample, packet.air_s))
    return tuple(found)


def _abandoned(
    on_air: tuple[Packet, ...], updates: tuple[Packet, ...]
) -> list[tuple[Packet, float]]:
    """The packets that nobody listens to any more, each with its air time."""
    going_on = {(packet.cluster, packet.first_slot) for packet in updates} if on_air else set()
    return [(p, p.air_s) for p in on_air if (p.cluster, p.first_slot) not in going_on]
