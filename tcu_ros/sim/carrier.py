"""What an emulated UAV does where it may lose contact: collect, store, and hand over."""

from __future__ import annotations

from dataclasses import replace

from tcu_ros.fleet.dock import is_on_stand
from tcu_ros.messages import NO_CLUSTER, Command, Delivery, Outcome, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.airframe import Airframe
from tcu_ros.sim.radio import UavRadio


class Carrier:
    """In the `connected` mode it is always in contact, and carries nothing."""

    def __init__(self, mission: Mission, uav: int, airframe: Airframe, radio: UavRadio) -> None:
        self._mission, self._uav, self._airframe, self._radio = mission, uav, airframe, radio
        self._ferries = mission.ferries
        self._store: dict[int, tuple[int, float]] = {}
        """By cluster: the slot in which a sample was taken, and the sample."""

    def has_contact(self) -> bool:
        """Whether a report gets to the FC from here, and a command back."""
        mission, position = self._mission, self._airframe.position
        if not self._ferries or is_on_stand(mission, self._uav, position):
            return True
        return bool(mission.true_radio.reaches_fc(position, mission.true_radio.max_relay_power_w))

    def fly(self, slot: int, command: Command | None) -> Array:
        """As `Airframe.fly`. On a route it also asks the clusters that it has not heard yet."""
        start, velocity = self._airframe.position, self._airframe.fly(slot, command)
        if (runner := self._airframe.onboard.runner) is not None and runner.unheard:
            for cluster, sample in self._radio.poll(slot, start, velocity, runner.unheard).items():
                self._store[cluster] = slot, sample
                runner.heard.add(cluster)
        return velocity

    def hand_over(self, schedule: Schedule, delivery: Delivery) -> Delivery:
        """The delivery, with as many stored samples as a slot of its link to the FC carries."""
        if not self._ferries:
            return delivery
        if delivery.cluster == NO_CLUSTER and not self.has_contact():
            delivery = replace(delivery, outcome=Outcome.OUT_OF_CONTACT)
        if not self._store:
            return delivery
        waiting = list(self._store)
        bits = self._mission.clusters.min_payload_bits[waiting].cumsum()
        fit = int((bits <= self._rate(schedule) * self._mission.slot_s).sum())
        sent = [(cluster, *self._store.pop(cluster)) for cluster in waiting[:fit]]
        if not sent:
            return delivery
        clusters, slots, samples = zip(*sent, strict=True)
        return replace(delivery, stored_cluster=clusters, stored_slot=slots, stored_sample=samples)

    def _rate(self, schedule: Schedule) -> float:
        """[bit/s] directly, or else through a UAV in contact whose link to it works in this slot.

        That UAV must receive and then send, so it gives half of its own rate.
        """
        mission, radio, position = self._mission, self._mission.true_radio, self._airframe.position
        power_w = radio.max_relay_power_w
        if radio.reaches_fc(position, power_w):
            return float(radio.forward_rate(position, power_w))
        is_relay = (schedule.silent_s == 0) & (schedule.state != UavState.LANDED)
        is_relay[self._uav] = False
        peers = schedule.position_m[is_relay]
        rng = generator(mission.seed, Purpose.RELAY, schedule.slot, self._uav)
        works = rng.random(len(peers)) < radio.peer_probability(position, peers, power_w)
        rates = radio.forward_rate(peers, power_w) * radio.reaches_fc(peers, power_w)
        return float((rates * works).max(initial=0.0)) / 2
