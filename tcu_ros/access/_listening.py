"""Medium access for sensors that sleep: each sends on its own clock, and receivers only listen."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np

from tcu_ros.access._medium import Admission, LinkCheck, MediumAccess, Receiver, Sample
from tcu_ros.messages import NO_CLUSTER, Delivery, Frame, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import from_db
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario._sendings import Sending
from tcu_ros.scenario.mission import Clusters

_CAPTURE = from_db(6.0)  # A frame survives others that together are this much weaker.
_HOPELESS = from_db(-20.0)  # Of the threshold. No fade lifts a weaker frame over it.
_ROUNDING_S = 1e-4
_ASLEEP = "it sleeps, and cannot be asked"


@lru_cache(maxsize=2)
def _frame_model(radio: RadioModel, clusters: Clusters) -> FrameModel:
    return FrameModel(radio, clusters.min_payload_bits)


class ListeningAccess(MediumAccess):
    """No link is scheduled, so none is certified. A planner only chooses where the UAVs are."""

    def suits(self) -> bool:
        return self.mission.sensors_sleep

    def allocate(self, state: SlotState, plan: SlotPlan, priority: Array) -> None:
        pass

    def check(self, state: SlotState, plan: SlotPlan) -> LinkCheck:
        rows = np.flatnonzero(plan.cluster != NO_CLUSTER).tolist()
        return LinkCheck(np.zeros(len(plan.cluster)), dict.fromkeys(rows, _ASLEEP))

    def admit(self, state: SlotState, plan: SlotPlan) -> Admission:
        refusals = []
        if served := plan.served():
            refusals.append(f"{self.mission.clusters.names[served[0]]} refused: {_ASLEEP}")
            plan.drop(list(range(len(plan.cluster))))
        return np.zeros(len(plan.cluster)), refusals, (), 0.0

    def is_idle(self, schedule: Schedule, uav: int) -> bool:
        slot, sendings = schedule.slot, self.mission.true_sendings
        return not (schedule.handing_over or sendings.in_slot(slot))

    def decode(self, receiver: Receiver, schedule: Schedule, sample: Sample) -> Delivery:
        radio = self.mission.true_radio
        frames = self.listen(receiver, schedule.handing_over, sample)
        if frames and not radio.forward_rate(receiver.end, radio.max_relay_power_w):
            frames = ()
        return Delivery(receiver.slot, receiver.uav, frames=frames)

    def collect(self, receiver: Receiver, asked: list[int]) -> list[int]:
        return list(self._answers(receiver, asked, np.empty(0)))

    def _answers(self, receiver: Receiver, asked: list[int], gain: Array) -> Iterator[int]:
        heard = {frame.cluster for frame in self.listen(receiver, (), lambda *_: 0.0)}
        return (k for k in asked if k in heard)

    def listen(
        self, receiver: Receiver, handing_over: Sequence[Frame], sample: Sample
    ) -> tuple[Frame, ...]:
        """The frames that begin in this slot, and arrive through their fades and each other."""
        mission, frames = self.mission, self._frames
        start_s, end_s = receiver.slot * mission.slot_s, (receiver.slot + 1) * mission.slot_s
        longest_s = float(frames.air_s.max())
        sendings = mission.true_sendings.between(start_s - longest_s, end_s + longest_s)
        late = {Sending(f.sent_s, f.cluster, f.counter, 0) for f in handing_over}
        if not (sendings := sorted([*sendings, *late])):
            return ()
        times_s, clusters, _, channels = map(np.array, zip(*sendings, strict=True))
        mean_w = self._mean_power_w(receiver, clusters, (times_s - start_s) / mission.slot_s)
        arrives, faded_w = np.zeros(len(sendings), bool), mean_w.copy()
        for place in np.flatnonzero(mean_w > _HOPELESS * frames.threshold_w[clusters]).tolist():
            arrives[place], faded_w[place] = frames.draw(
                receiver.rng, mean_w.item(place), receiver.speed_mps, clusters.item(place)
            )
        heard, ends_s = [], times_s + frames.air_s[clusters]
        for place in np.flatnonzero(arrives & (start_s <= times_s) & (times_s < end_s)).tolist():
            overlap = (times_s < ends_s[place]) & (ends_s > times_s[place])
            others_w = faded_w[overlap & (channels == channels[place])].sum() - faded_w[place]
            if faded_w[place] >= _CAPTURE * others_w:
                sending = sendings[place]
                heard += self._frame(receiver, sending, faded_w[place], sending in late, sample)
        return tuple(heard)

    @property
    def _frames(self) -> FrameModel:
        return _frame_model(self.mission.true_radio, self.mission.clusters)

    def _mean_power_w(self, receiver: Receiver, clusters: Array, shares: Array) -> Array:
        """Where the receiver is at each frame's time, between the two ends of its leg."""
        mission, radio = self.mission, self.mission.true_radio
        first, last = (
            radio.shadowed_gain(mission.seed, place, mission.clusters.positions)[clusters]
            for place in (receiver.start, receiver.end)
        )
        shares = shares.clip(0.0, 1.0)
        return radio.max_sensor_power_w * first ** (1 - shares) * last**shares

    def _frame(
        self, receiver: Receiver, sending: Sending, power_w: float, is_late: bool, sample: Sample
    ) -> list[Frame]:
        mission, (sent_s, cluster, counter, _) = self.mission, sending
        taken_s = mission.true_sendings.taken_s(cluster, counter) if is_late else sent_s
        if taken_s is None:
            return []
        slot = math.floor(taken_s / mission.slot_s)
        if mission.scenario.sources.send_times == "replay":  # The log's value shows from then on.
            slot = math.ceil((taken_s - _ROUNDING_S) / mission.slot_s)
        error_db = receiver.rng.normal(0.0, mission.true_radio.rssi_error_db)
        rssi_dbm = float(round(10 * math.log10(power_w) + 30 + error_db))
        value = sample(cluster, slot)
        return [Frame(cluster, receiver.uav, sent_s, taken_s, value, rssi_dbm, counter)]
