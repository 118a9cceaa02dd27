"""The checkpoint's files: whole, versioned, and harmless when they are not ours."""

import json
from collections import Counter, defaultdict, deque
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pytest

from support.docks import FERRIED, docked
from support.later_release import with_new_keys
from tcu_ros.api import Flight, Mission, Scenario, load_mission
from tcu_ros.errors import InputError
from tcu_ros.ground.summary import Tally
from tcu_ros.messages import Doubt
from tcu_ros.ros._plain_state import PlainState
from tcu_ros.ros.checkpoint import FLIGHT, Checkpoints, Saved
from tcu_ros.ros.mission_record import MissionRecord

MISSION = load_mission(planner="aoi-only", slots=6)


@pytest.fixture
def stored(tmp_path):
    tally, flight = Tally(MISSION), Flight(MISSION)
    for record in (flight.step() for _ in range(4)):
        tally.add_status(record.status)
        tally.add_schedule(record.schedule)
    saved = Saved(record.status, record.schedule, tally)
    checkpoints = Checkpoints(str(tmp_path), "/", MISSION, pytest.fail)
    checkpoints.save("one", saved)
    return checkpoints, saved


def edit(checkpoints, **changes):
    path = checkpoints.folder / FLIGHT
    path.write_text(json.dumps(json.loads(path.read_text()) | changes))


def test_every_field_of_both_messages_and_the_tally_come_back(stored):
    checkpoints, saved = stored
    back = checkpoints.load("one")
    for name in ("status", "schedule"):
        for key, value in vars(getattr(saved, name)).items():
            np.testing.assert_array_equal(getattr(getattr(back, name), key), value)
    assert back.tally.summary() == saved.tally.summary()


def test_a_tally_that_is_saved_and_loaded_in_every_slot_ends_as_one_that_never_was(tmp_path):
    lost = {"swarm.failures": [{"uav": 1, "slot": 5, "until": 9}], "swarm.battery_j": 30e3}
    flight = Flight(mission := docked(50, **FERRIED | lost))
    checkpoints, tally = Checkpoints(str(tmp_path), "/", mission, pytest.fail), Tally(mission)
    tally.add_status(flight.fusion.status)
    for record in flight:
        tally.add_schedule(record.schedule)
        # The tally is a message behind, as that of a fusion centre which has just come back.
        checkpoints.save("one", Saved(flight.fusion.status, record.schedule, tally))
        tally = checkpoints.load("one").tally
        tally.add_status(flight.fusion.status)
    assert tally.summary() == flight.summary()


def test_what_an_earlier_release_did_not_save_takes_its_default(stored):
    checkpoints, saved = stored
    contents = json.loads((checkpoints.folder / FLIGHT).read_text())
    status, tally = contents["status"], contents["tally"]
    del status["unscheduled_slots"], tally["fields"]["_sorties"]["fields"]["take_offs"]
    tally["fields"]["since_dropped"] = 1
    edit(checkpoints, release="0.0", status=status, tally=tally)
    back = checkpoints.load("one")
    assert back.status.slot == saved.status.slot
    assert back.tally.summary() == saved.tally.summary() | {"sorties": 0}
    assert not hasattr(back.tally, "since_dropped")


class Span(NamedTuple):
    first: int
    last: int = 0


@dataclass
class Note:
    span: Span
    doubts: set = field(default_factory=set)


class Counters:
    def __init__(self):
        self.fence, self.first, self.notes = MISSION.fence, None, []
        self.least, self.lists = {"old": 1.0, "new": 2.0}, defaultdict(list)
        self.recent, self.grid = deque(maxlen=2), np.zeros((0, 3), np.uint8)


def test_an_attribute_of_any_plain_kind_is_saved_with_no_code_of_its_own():
    before, state = Counters(), PlainState({})
    before.first, before.least = (Doubt.JUMPED, np.float64(0.1)), {"old": np.inf}
    before.notes += [Note(Span(1, 2), {Doubt.JUMPED}), Counter(a=2), frozenset([(1, "b")])]
    before.lists[3, 4].append(np.int64(5))
    before.recent.extend([1, 2, 3])
    after = state.load(json.loads(json.dumps(state.dump(before))), Counters())
    assert (after.first, after.notes, after.lists) == (before.first, before.notes, before.lists)
    assert (after.first[0].words, after.notes[0].span.last) == ("its pose jumped", 2)
    assert (after.notes[1]["b"], after.lists["other"]) == (0, [])
    assert after.least == {"old": np.inf, "new": 2.0}
    assert (after.recent, after.recent.maxlen) == (deque([2, 3]), 2)
    assert (after.grid.shape, after.grid.dtype) == ((0, 3), np.uint8)
    assert after.fence is MISSION.fence


def load_as(mission, checkpoints):
    return Checkpoints(str(checkpoints.folder), "/", mission, pytest.fail).load("one")


def test_a_later_release_s_new_keys_matter_only_once_they_are_set(stored):
    assert load_as(with_new_keys(MISSION), stored[0]).tally.summary() == stored[1].tally.summary()
    with pytest.raises(InputError, match=r"another mission's, which differs in .*dock\.lights"):
        load_as(with_new_keys(MISSION, lights=True), stored[0])


def test_a_default_is_one_whether_it_is_written_out_or_not(stored):
    """The monitor reads a scenario, and the other nodes read its JSON, which has every key."""
    written_out = Scenario.model_validate(Scenario().model_dump(mode="json"))
    assert written_out.model_dump(exclude_defaults=True) == {}
    assert load_as(Mission.from_json(MISSION.to_json()), stored[0]).status.slot == 3


def test_another_mission_is_refused_with_what_differs(stored):
    for settings in {"mission.slots": 7}, {"mission.slots": 100}, {"planner.mu": 0}:
        other = load_mission(planner="aoi-only", settings={"mission.slots": 6} | settings)
        with pytest.raises(InputError, match=f"differs in '?{next(iter(settings))}'?;"):
            load_as(other, stored[0])
    edited = replace(MISSION.clusters, theta=2 * MISSION.clusters.theta)  # As by its site file.
    with pytest.raises(InputError, match=r"differs in '?clusters\.theta'?;"):
        load_as(replace(MISSION, clusters=edited), stored[0])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"version": 3, "release": "9.1"}, "needs a newer tcu_ros: release 9.1 wrote it"),
        ({"version": None}, "damaged"),
        ({"mission": "other"}, "damaged"),
        ({"mission_id": "two"}, "another launch's"),
        ({"status": {"slot": 3}}, "damaged"),
        ({"tally": 3}, "damaged"),
        ({"tally": {"is": "object", "fields": {"_counts": "many"}}}, "damaged"),
        ({"tally": {"is": "enum", "class": "partial", "value": 1}}, "partial is not data"),
    ],
)
def test_a_file_that_does_not_fit_is_refused_by_name(stored, change, cause):
    edit(stored[0], **change)
    with pytest.raises(InputError, match=rf"{FLIGHT}: .*{cause}"):
        stored[0].load("one")


def test_a_folder_that_cannot_be_written_warns_once(stored, tmp_path):
    warnings = []
    checkpoints = Checkpoints(str(tmp_path / FLIGHT / "below"), "/", MISSION, warnings.append)
    checkpoints.save("one", stored[1])
    checkpoints.save("one", stored[1])
    assert ["checkpoint:=" in text for text in warnings] == [True]


@pytest.mark.parametrize(
    ("ended", "launch_id", "resume", "recent_s", "carries_on"),
    [
        ("", "first", None, 0, True),
        ("", "second", None, 99, False),
        ("", "", None, 99, True),
        ("", "", None, -1, False),
        ("", "", False, 99, False),
        ("interrupted", "", None, 99, False),
        ("interrupted", "second", True, 0, True),
    ],
)
def test_which_monitor_carries_on(stored, ended, launch_id, resume, recent_s, carries_on):
    checkpoints = stored[0]
    checkpoints.warn = print
    MissionRecord("first", "one", flying=True, ended=ended, orders=["holding"]).save(checkpoints)
    record = MissionRecord.open(checkpoints, launch_id, resume, recent_s)
    assert record.orders == ["holding"] * carries_on
    assert record.monitor_restarts == (
        carries_on and not ended
    )  # One that was stopped did not die.


def test_resume_says_why_it_cannot(stored):
    with pytest.raises(InputError, match=r"resume:=true: .*No such file"):
        MissionRecord.open(stored[0], "second", True, 0)
    MissionRecord("first", "one", flying=True, ended="completed").save(stored[0])
    with pytest.raises(InputError, match="is over"):
        MissionRecord.open(stored[0], "second", True, 0)
