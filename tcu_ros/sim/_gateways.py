"""Emulated receivers on masts."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros._changes import padded_status
from tcu_ros.access._gateways import gateway_chances
from tcu_ros.fusion._readings import Reading
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.sensors import Sensors

_WORTH_ASKING = 0.5


class Gateways:
    """Each polls the oldest sensors that it has an even chance of hearing, as many as fit in a
    slot. They meet no interference, and draw on no sensor's battery."""

    def __init__(self, mission: Mission, sensors: Sensors) -> None:
        self._mission, self._sensors = mission, sensors
        self._lay_out()

    def _lay_out(self) -> None:
        mission, self._clusters = self._mission, self._mission.clusters
        bits = float(mission.clusters.min_payload_bits.max())
        self._per_slot = mission.radio.updates_per_slot(bits)
        self._rest_slots = mission.radio.rest_slots(bits)
        self._chances = gateway_chances(mission, mission.true_radio) * self._clusters.enabled

    @classmethod
    def of(cls, mission: Mission, sensors: Sensors) -> Gateways | None:
        return cls(mission, sensors) if mission.scenario.gateways else None

    def poll(self, centre: FusionCentre) -> None:
        """Hand the centre what they hear in its open slot."""
        if self._clusters is not self._mission.clusters:
            self._lay_out()
        mission, slot = self._mission, centre.status.slot
        ages = padded_status(mission, centre.status).age
        count = math.floor((slot + 1) * self._per_slot) - math.floor(slot * self._per_slot)
        is_free = (ages > self._rest_slots) | (ages > slot)
        for gateway, chances in enumerate(self._chances):
            due = np.flatnonzero(is_free & (chances >= _WORTH_ASKING))
            asked = due[np.argsort(-ages[due], kind="stable")[:count]]
            is_free[asked] = False
            draws = generator(mission.seed, Purpose.GATEWAY, slot, gateway).random(len(asked))
            heard, values = asked[draws < chances[asked]].tolist(), self._sensors.read(slot)
            readings = [Reading(k, slot * mission.slot_s, values.item(k)) for k in heard]
            centre.take_all(readings, f"gateway{gateway}", is_real=False)
