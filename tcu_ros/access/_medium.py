"""Medium access: who may send and when, for the planner, the certifier and the emulator alike."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tcu_ros.messages import NO_CLUSTER, Delivery, Packet, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

Sample = Callable[[int, int], float]
"""What a cluster read in a slot."""
Admission = tuple[Array, list[str], tuple[Packet, ...], float]
"""Each row's margin [dB], the refusals, the packets and the expected outages."""


@dataclass(frozen=True, eq=False)
class LinkCheck:
    margin_db: Array
    """By row of the plan: the SINR over the least that carries the bits; 0 for an idle UAV."""
    faults: dict[int, str]
    """By row of the plan: the first constraint that its link breaks."""


class Receiver(NamedTuple):
    """An emulated UAV's receiver over one slot, as it really flew."""

    slot: int
    uav: int
    start: Array
    end: Array
    speed_mps: float
    rng: np.random.Generator


@dataclass
class MediumAccess(ABC):
    """One way to share the air. The ground uses `mission.radio`, and the emulator `true_radio`."""

    mission: Mission

    @abstractmethod
    def suits(self) -> bool:
        """Whether the mission's sensors share the air in this way."""

    @abstractmethod
    def allocate(self, state: SlotState, plan: SlotPlan, priority: Array) -> None:
        """For a planner: give an idle plan the links with the greatest sum of `priority`."""

    @abstractmethod
    def check(self, state: SlotState, plan: SlotPlan) -> LinkCheck:
        """Check every link of a well-formed plan, with all of them on the air."""

    @abstractmethod
    def admit(self, state: SlotState, plan: SlotPlan) -> Admission:
        """For the certifier: leave in a well-formed plan only the links that hold."""

    def is_idle(self, schedule: Schedule, uav: int) -> bool:
        """For the emulator: whether there is nothing for a UAV to decode in this slot."""
        return bool(schedule.cluster[uav] == NO_CLUSTER)

    @abstractmethod
    def decode(self, receiver: Receiver, schedule: Schedule, sample: Sample) -> Delivery:
        """For the emulator: what comes of a UAV's scheduled links."""

    def collect(self, receiver: Receiver, asked: list[int]) -> list[int]:
        """For the emulator: the clusters that a UAV hears with no schedule, the strongest first."""
        radio, bits = self.mission.true_radio, self.mission.clusters.min_payload_bits
        gain = self._true_gain(receiver)
        snr = gain * radio.max_sensor_power_w / radio.noise_w
        audible = [k for k in asked if snr[k] >= radio.least_snr(bits[k])]
        return list(self._answers(receiver, sorted(audible, key=lambda k: -snr[k]), gain))

    @abstractmethod
    def _answers(self, receiver: Receiver, asked: list[int], gain: Array) -> Iterator[int]:
        """Those that get through, if they are asked in this order and send at full power."""

    def _true_gain(self, receiver: Receiver) -> Array:
        radio, sites = self.mission.true_radio, self.mission.clusters.positions
        place = receiver.end if radio.is_moving else receiver.start
        return radio.true_gain(self.mission.seed, receiver.slot, receiver.uav, place, sites)
