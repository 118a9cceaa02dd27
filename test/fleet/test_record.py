"""The transitions of one UAV's record, and the fleet's state as it is saved and restored."""

import ast
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import tcu_ros
from support.docks import FERRIED, WIND, Watch, docked
from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.messages import Energy, Pilots, Recall, UavReport, UavState

HERE = np.array([40.0, 30.0, 50.0])


def report(state, uav=0, energy_j=4e4, position=HERE):
    return UavReport(position, Energy(0, uav, energy_j, state), Pilots(0, uav, *np.zeros((3, 5))))


def record():
    return UavRecord(0, np.zeros(3), 5e4)


@pytest.mark.parametrize(
    ("said", "is_low", "state", "cause"),
    [
        (UavState.ACTIVE, False, UavState.ACTIVE, Recall.NONE),
        (UavState.ACTIVE, True, UavState.RETURNING, Recall.LOW_BATTERY),
        (UavState.RETURNING, False, UavState.RETURNING, Recall.ITSELF),
        (UavState.FERRYING, False, UavState.RETURNING, Recall.ITSELF),
        (UavState.LANDING, True, UavState.LANDING, Recall.NONE),
        (UavState.UNAVAILABLE, True, UavState.UNAVAILABLE, Recall.NONE),
        (UavState.LANDED, True, UavState.LANDED, Recall.NONE),
    ],
)
def test_a_report_sets_the_state(said, is_low, state, cause):
    (uav := record()).hear(report(said), 5e4 if is_low else 1e4)
    assert (uav.state, uav.recalled, uav.energy_j) == (state, cause, 4e4)


def test_a_recall_outlasts_reports_and_keeps_its_first_cause_until_the_uav_is_ready():
    (uav := record()).recall(Recall.DOCK)
    uav.hear(report(UavState.ACTIVE), return_j=5e4)
    assert (uav.state, uav.recalled) == (UavState.RETURNING, Recall.DOCK)
    uav.clear_to_land()
    uav.hear(report(UavState.RETURNING), return_j=1e4)
    assert uav.state == UavState.LANDING
    uav.mark_ready()
    uav.hear(report(UavState.TAKING_OFF), return_j=1e4)
    assert (uav.state, uav.recalled) == (UavState.TAKING_OFF, Recall.NONE)


def test_an_order_overrides_the_docks_recall():
    (uav := record()).recall(Recall.DOCK)
    uav.retire()
    assert uav.recalled == Recall.ORDER


def test_a_wait_is_told_once_it_is_long_and_forgotten_when_it_ends():
    uav, told = record(), []
    for _ in range(8):
        uav.pass_time(5.0)
        uav.wait_for("a free pad")
        told.append(uav.long_wait)
    assert told == [""] * 6 + ["a free pad"] * 2
    uav.pass_time(5.0)
    uav.pass_time(5.0)
    uav.wait_for("a free pad")
    assert not uav.long_wait


def test_a_uav_that_is_silent_on_its_stand_is_not_forecast_unless_it_was_cleared_to_take_off():
    fleet = FleetState(mission := docked(100))
    parked = {uav: report(UavState.LANDED, uav, position=mission.pads[uav]) for uav in range(3)}
    fleet.update(parked, 0)
    fleet.records[1].clear_for_take_off()
    fleet.update({0: parked[0]}, 1)
    assert [each.forecast is not None for each in fleet.records] == [False, True, False]
    assert [each.uav for each in fleet.aloft()] == [1]


def test_the_state_is_restored_from_any_schedule_as_it_was_saved():
    failures = [{"uav": 1, "slot": 20, "until": 60}, {"uav": 0, "slot": 70}]
    mission = docked(150, **FERRIED, **WIND, **{"swarm.failures": failures})
    schedules = [each.schedule for each in Watch.of(mission).records]
    assert {UavState.SILENT, UavState.FERRYING} <= {s for each in schedules for s in each.state}
    for schedule in schedules[::3]:
        (fleet := FleetState(mission)).restore(schedule)
        for name, value in fleet.saved().items():
            if name != "waiting_for":
                assert np.array_equal(value, getattr(schedule, name)), (schedule.slot, name)


def test_only_the_record_writes_its_fields():
    names = {field.name for field in fields(UavRecord)}
    folder = Path(tcu_ros.__file__).parent
    writers = [
        f"{path.name}:{node.lineno}"
        for path in [*folder.glob("fleet/*.py"), *folder.glob("ground/*.py")]
        for node in ast.walk(ast.parse(path.read_text()))
        if isinstance(node, ast.Attribute)
        and isinstance(node.ctx, ast.Store)
        and node.attr in names
        and ast.unparse(node.value) != "self"
    ]
    assert not writers
