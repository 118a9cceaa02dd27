"""The planner, the certifier and the emulator all go through one medium-access object."""

import numpy as np
import pytest

from support.docks import FERRIED, docked
from tcu_ros.access import _kinds
from tcu_ros.access._shared_band import SharedBandAccess
from tcu_ros.access._time_division import TimeDivisionAccess
from tcu_ros.api import Flight, load_mission
from tcu_ros.sim.radio import UavRadio
from tcu_ros.sim.sensors import Sensors

PERIOD = 3
RADIOS = [
    ({}, SharedBandAccess, 1),
    ({"radio.channel": "moving"}, TimeDivisionAccess, 3),
    ({"radio.model": "ieee802154"}, TimeDivisionAccess, 3),
]


@pytest.mark.parametrize(("settings", "kind", "answers"), RADIOS)
def test_each_radio_has_its_kind_which_also_answers_a_poll(settings, kind, answers):
    settings = settings | {"area.side_m": 60, "sources.min_payload_bits": 200}
    mission = load_mission(settings=settings)
    assert type(_kinds.medium_access(mission)) is kind
    sensors, above = Sensors(mission), np.array([30.0, 30.0, 20.0])
    heard = UavRadio(mission, 0, sensors).poll(5, above, np.zeros(3), [1, 4, 7])
    assert len(heard) == answers
    assert heard == {k: sensors.read(5)[k] for k in heard.keys() & {1, 4, 7}}


class Napping(TimeDivisionAccess):
    """Each sensor is awake in one slot of three."""

    def allocate(self, state, plan, priority):
        awake = (np.arange(len(priority)) - state.slot) % PERIOD == 0
        super().allocate(state, plan, priority * awake)

    def admit(self, state, plan):
        plan.drop((plan.cluster - state.slot) % PERIOD != 0)
        return super().admit(state, plan)

    def collect(self, receiver, asked):
        return super().collect(receiver, [k for k in asked if (k - receiver.slot) % PERIOD == 0])


@pytest.mark.parametrize("planner", ["aoi-only", "shared-tour"])
def test_another_kind_needs_no_change_anywhere_else(monkeypatch, planner):
    monkeypatch.setattr(_kinds, "KINDS", [Napping, *_kinds.KINDS])
    records = list(Flight(docked(110, **FERRIED | {"planner.name": planner})))
    sent = [(p.cluster, p.first_slot) for record in records for p in record.schedule.packets]
    deliveries = [delivery for record in records for delivery in record.deliveries]
    stored = [
        each for d in deliveries for each in zip(d.stored_cluster, d.stored_slot, strict=True)
    ]
    assert sent
    assert stored
    assert {(cluster - slot) % PERIOD for cluster, slot in sent + stored} == {0}
