"""Orders and hours where the sensors send on their own clocks."""

import numpy as np
import pytest

from support.docks import docked
from support.operations import all_down, any_active, assert_safe, box, fly, until
from tcu_ros.api import Flight, InputError, MissionError
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.report.recording.flight_recorder import FlightRecorder
from tcu_ros.report.recording.playback import Playback

ASLEEP = {
    "planner.name": "patrol",
    "planner.fallback": False,
    "area.side_m": 700,
    "swarm.uavs": 2,
    "swarm.battery_j": 300e3,
    "radio.model": "ieee802154",
    "sources.min_payload_bits": 256,
    "sources.theta": 0.0003,
    "sources.send_period_s": 60,
}
MASTS = {"gateways": [{"position_m": [350, 350, 30]}], "radio.model": "lora", "swarm.uavs": 0}
MASTS |= {"dock.pads": 0}
FERRIES = {"connectivity.mode": "ferry", "radio.settings": {"swarm_power_dbm": -6}}
FAR = [-40, 500]


def asleep(slots, **settings):
    return Flight(docked(slots, **ASLEEP | settings))


def heard(records):
    return [frame.cluster for record in records for frame in record.status.frames]


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"planner.name": "waiting-tour", "dock.pads": 0},
        {"sources.buffer_readings": 4, "truth.sensor_loss_db": [[0, 3]]},
        FERRIES,
        MASTS,
    ],
    ids=["patrol", "tour", "backlogs", "ferries", "gateway"],
)
def test_a_new_sensor_and_a_moved_one_are_found_and_their_clocks_learned(settings):
    flight = asleep(400, **settings)
    fly(flight, 50)
    flight.add_sensor("well", FAR, period=45)
    flight.set_sensor("cluster1", position_m=[600, 50])
    flight.set_sensor("cluster2", enabled=False)
    later = heard(fly(flight, 349)[5:])
    assert min(later.count(k) for k in (0, 1, 3, 4, 5)) >= 2
    assert flight.fusion.status.period_s[5] == pytest.approx(45, rel=0.03)
    assert flight.fusion.status.gaps_learned[5] > 0
    assert flight.summary()["given_up"] == 0
    assert_safe(flight)


def test_the_others_send_when_they_would_have():
    plain, changed = asleep(60, **MASTS), asleep(60, **MASTS)
    fly(changed, 20)
    changed.add_sensor("well", FAR)
    changed.set_sensor("cluster0", period=20)
    before, after = (
        [each for each in flight.mission.true_sendings.between(0, 600) if 0 < each.cluster < 5]
        for flight in (plain, changed)
    )
    assert before == after != []


@pytest.mark.parametrize("period_s", [20, 150])
def test_a_new_period_is_taken_up_at_once_with_or_without_a_backlog(period_s):
    flight = asleep(400, **MASTS, **{"sources.buffer_readings": 2})
    fly(flight, 200)
    flight.set_sensor("cluster0", period=period_s)
    assert fly(flight, 2)[-1].status.period_s[0] == pytest.approx(period_s, rel=0.03)
    assert heard(fly(flight, 150)).count(0) == pytest.approx(600 / period_s, abs=4, rel=0.1)
    with pytest.raises(InputError, match=r"period must be from 0\.1"):
        flight.set_sensor("cluster0", period=0)
    with pytest.raises(InputError, match="has no 'period'"):
        Flight(docked(9)).set_sensor("cluster0", period=60)


def test_the_longest_period_stays_while_a_ferry_is_out():
    flight = asleep(400, **FERRIES)
    until(flight, lambda s: len(s.route_uav))
    flight.set_sensor("cluster0", period=30)
    with pytest.raises(MissionError, match="a ferry, is timed by the longest period"):
        flight.add_sensor("well", FAR, period=600)


@pytest.mark.parametrize("period_s", [None, 60])
def test_a_dead_sensor_that_is_switched_off_is_no_longer_missed_or_visited(period_s):
    flight = asleep(900, **{"truth.dead_sensors": [3], "sources.send_period_s": period_s})
    until(flight, lambda s: s.given_up == ("cluster3",))
    flight.set_sensor("cluster3", enabled=False)
    flight.add_sensor("spare", flight.mission.clusters.positions[3, :2])
    records = fly(flight, 100)
    assert not any(record.schedule.given_up for record in records)
    assert records[-1].status.age[5] < 100
    assert (flight.summary()["given_up"], flight.summary()["never_heard"]) == (0, 0)
    flight.set_sensor("cluster3", enabled=True)
    assert flight.step().schedule.given_up == ()
    until(flight, lambda s: s.given_up == ("cluster3",))


def test_sendings_are_met_again_after_a_night_a_landing_and_a_zone():
    calendar = {"mission.start": "2026-06-01T19:50+02:00", "operations.hours": "20:20-20:00"}
    flight = asleep(900, **calendar)
    until(flight, lambda s: s.grounded)
    assert all(all_down(record.schedule) for record in fly(flight, 290))
    flight.add_sensor("well", FAR)
    flight.add_no_fly(box(*flight.mission.clusters.positions[0, :2], 25))
    until(flight, any_active)
    assert set(heard(fly(flight, 150))) == set(range(6))
    flight.land()
    until(flight, all_down)
    flight.resume()
    assert set(heard(fly(flight, 150))) == set(range(6))
    assert_safe(flight)


def test_a_new_scheduler_and_a_recording_know_the_sensors_that_were_added(tmp_path):
    flight = asleep(120, **{"truth.extra_loss_db": 8})
    recorder = FlightRecorder(tmp_path / "a.mcap", flight)
    for record in flight:
        recorder.add(record)
        if record.schedule.slot in (70, 80):
            assert len(record.schedule.alive)
            flight.add_sensor(f"well{record.schedule.slot}", FAR)
        elif record.schedule.slot == 75:
            flight.scheduler = Scheduler(flight.mission)
            flight.scheduler.resume(record.schedule)
    recorder.close()
    slots = list(playback := Playback(tmp_path / "a.mcap"))
    assert playback.summary() == flight.summary()
    assert len(slots) == 120
    assert all(
        len(s.status.period_s) == len(s.status.age) == len(s.schedule.priority) for s in slots
    )
    assert np.shape(slots[-1].schedule.alive) == (7,)
