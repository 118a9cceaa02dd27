"""Emulated receivers on masts."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros._changes import padded_status
from tcu_ros.access._gateways import gateway_chances, masts
from tcu_ros.access._listening import ListeningAccess
from tcu_ros.access._medium import Receiver
from tcu_ros.fusion._clocks import due
from tcu_ros.fusion._readings import Reading
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.sensors import Sensors

_WORTH_ASKING = 0.5


class Gateways:
    """Each polls the oldest sensors that it has an even chance of hearing, as many as fit in a
    slot. They meet no interference, and draw on no sensor's battery. Where the sensors sleep, they
    listen as a UAV does."""

    def __init__(self, mission: Mission, sensors: Sensors) -> None:
        self._mission, self._sensors = mission, sensors
        self._lay_out()

    def _lay_out(self) -> None:
        mission, self._clusters = self._mission, self._mission.clusters
        bits = float(mission.clusters.min_payload_bits.max())
        self._per_slot = mission.radio.updates_per_slot(bits)
        self._rest_slots = mission.radio.rest_slots(bits)
        self._chances = gateway_chances(mission, mission.true_radio) * self._clusters.enabled
        self._listening = ListeningAccess(mission)

    @classmethod
    def of(cls, mission: Mission, sensors: Sensors) -> Gateways | None:
        return cls(mission, sensors) if mission.scenario.gateways else None

    def poll(self, centre: FusionCentre) -> None:
        """Hand the centre what they hear in its open slot."""
        if self._clusters is not self._mission.clusters:
            self._lay_out()
        if self._mission.sensors_sleep:
            self._listen(centre)
            return
        mission, slot = self._mission, centre.status.slot
        ages = padded_status(mission, centre.status).age
        count = math.floor((slot + 1) * self._per_slot) - math.floor(slot * self._per_slot)
        is_free = (ages > self._rest_slots) | (ages > slot)
        for gateway, chances in enumerate(self._chances):
            free = np.flatnonzero(is_free & (chances >= _WORTH_ASKING))
            asked = free[np.argsort(-ages[free], kind="stable")[:count]]
            is_free[asked] = False
            draws = generator(mission.seed, Purpose.GATEWAY, slot, gateway).random(len(asked))
            heard, values = asked[draws < chances[asked]].tolist(), self._sensors.read(slot)
            readings = [Reading(k, slot * mission.slot_s, values.item(k)) for k in heard]
            centre.take_all(readings, f"gateway{gateway}", is_real=False)

    def _listen(self, centre: FusionCentre) -> None:
        mission, slot = self._mission, centre.status.slot
        late = due(mission, centre.status)
        if not (late or mission.true_sendings.in_slot(slot)):
            return
        self._sensors.read(slot)
        for gateway, mast in enumerate(masts(mission)):
            rng = generator(mission.seed, Purpose.GATEWAY, slot, gateway)
            receiver = Receiver(slot, NO_CLUSTER, mast, mast, 0.0, rng)
            frames = self._listening.listen(receiver, late, self._sensors.value)
            centre.take_all(list(map(Reading.of, frames)), f"gateway{gateway}", is_real=False)
