"""Events come from the messages' fields, and every observer words them alike."""

from dataclasses import replace
from pathlib import Path

from support.situations import mission_with
from tcu_ros.api import Flight
from tcu_ros.events import Kind, changes
from tcu_ros.report.events import EventLog
from tcu_ros.report.recording.playback import Playback
from tcu_ros.report.slots import Slot
from tcu_ros.report.terminal import events

RELEASED = Path(__file__).parent / "compatibility/released/2cc284e"


def test_the_terminal_and_the_page_word_the_same_events():
    settings = {"swarm.start_altitude_m": 40, "swarm.failures": [{"uav": 2, "slot": 4, "until": 6}]}
    log, before, found, said = EventLog(10), None, [], []
    for record in Flight(mission_with(settings, slots=8)):
        found += changes(before, record.schedule)
        said += events(before, record.schedule)
        log.add(Slot(record.status, record.schedule, None))
        before = record.schedule
    assert [(event.slot, event.kind, event.uavs, event.is_over) for event in found] == [
        (0, Kind.RECOVERY, (), False),
        (2, Kind.RECOVERY, (), True),
        (4, Kind.UAV_LOST, (2,), False),
        (6, Kind.UAV_BACK, (2,), False),
    ]
    assert said == [text for *_, text in log.content()["events"]] == [e.text for e in found]
    assert said[0] == "recovering: a UAV is not clear of the least altitude"


def test_no_note_can_pass_for_an_event():
    schedule = Flight(mission_with()).step().schedule
    assert changes(None, replace(schedule, notes=("uav0 is silent", "recovering: no"))) == []


def test_a_recording_of_the_first_release_has_its_events_too():
    schedules = [slot.schedule for slot in Playback(RELEASED / "flight.mcap")]
    assert changes(None, schedules[2])[1].text == schedules[2].notes[1]
    assert schedules[2].recovery_reasons
    (lost,) = (e for e in changes(schedules[1], schedules[2]) if e.kind is Kind.UAV_LOST)
    assert lost.uavs == (1,)
