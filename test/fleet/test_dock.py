"""The rotation through a dock."""

import numpy as np
import pytest

from support.docks import WIND, Watch, docked
from tcu_ros import events
from tcu_ros.api import Flight, load_mission
from tcu_ros.checks.preflight import preflight
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.messages import Mode, UavState
from tcu_ros.report.problems import problems
from tcu_ros.safety.homing import Homing


@pytest.fixture(scope="module")
def watch():
    return Watch.of(docked(330, **WIND))


def test_the_watch_outlasts_the_batteries_and_a_planned_return_is_no_problem(watch):
    summary = watch.flight.summary()
    assert (summary["ended"], problems(summary)) == ("completed", [])
    assert summary["sorties"] >= 9
    assert summary["min_energy_j"] >= 0.1 * 50_000
    assert watch.separation_m >= 10
    schedules = [record.schedule for record in watch.records]
    found = [e for pair in zip([None, *schedules], schedules) for e in events.changes(*pair)]  # noqa: B905
    assert {event.kind for event in found} <= {events.Kind.SORTIE, events.Kind.RECOVERY}


def test_sorties_are_staggered_and_a_turnaround_takes_its_time(watch):
    on_pad, state = watch.column("mode") == Mode.TURN_ROUND, watch.column("state")
    assert on_pad.sum(1).max() == 1
    assert (state == UavState.ACTIVE).sum(1).min() >= 1
    edges = np.flatnonzero(np.diff(on_pad[:, 1], prepend=False))
    assert set(edges[1::2] - edges[:-1:2]) == {15}
    assert watch.column("energy_j")[edges[1], 1] == pytest.approx(50_000.5)
    moving = np.linalg.norm(watch.column("velocity_mps"), axis=2) > 1
    assert moving[(state == UavState.RETURNING) & (watch.column("mode") == Mode.RETURN)].all()
    aloft = watch.flight.mission.rotation.aloft(3)
    assert watch.flight.summary()["mean_airborne"] == pytest.approx(aloft, rel=0.12)


def test_where_all_may_be_up_at_once_nobody_waits_on_the_ground():
    watch = Watch.of(docked(330, **{"dock.turnaround_s": 20, "swarm.battery_j": 100_000.5}))
    assert watch.flight.summary()["sorties"] >= 7
    assert (watch.column("mode") == Mode.STAND_BY).sum() == 0


def test_a_slow_pad_keeps_the_rest_waiting_on_the_ground():
    watch = Watch.of(docked(220, **{"dock.turnaround_s": 240}))
    assert (watch.column("mode") == Mode.TURN_ROUND).sum(1).max() == 1
    assert (watch.column("state")[0] == UavState.LANDED).sum() == 1
    assert problems(watch.flight.summary()) == []


def test_one_uav_goes_on_after_its_turnaround():
    summary = Flight(docked(130, **{"swarm.uavs": 1})).finish()
    assert (summary["ended"], summary["sorties"]) == ("completed", 2)


def test_a_new_scheduler_in_any_slot_makes_the_same_schedule(watch):
    for before, record in list(zip(watch.records, watch.records[1:], strict=False))[::3]:
        scheduler = Scheduler(watch.flight.mission)
        scheduler.resume(before.schedule)
        again = scheduler.decide(record.status, record.reports)
        for name in ("state", "mode", "turnaround_s", "silent_s"):
            np.testing.assert_array_equal(getattr(again, name), getattr(record.schedule, name))


def test_a_lost_uav_comes_home_clear_of_the_others_who_carry_on():
    watch = Watch.of(docked(220, **WIND, **{"swarm.failures": [{"uav": 0, "slot": 20}]}))
    lost, mission = watch.flight.uavs[0].airframe, watch.flight.mission
    assert lost.energy_j >= mission.scenario.dock.reserve / 2 * mission.scenario.swarm.battery_j
    assert np.linalg.norm(lost.position - mission.pads[0]) < 5
    assert watch.separation_m >= 10
    assert watch.flight.scheduler.roster.strays.down == {0}
    assert problems(watch.flight.summary()) == [
        "1 UAV silent when last scheduled",
        "200 reports of a UAV missing or not believed",
    ]


def test_a_swarm_that_is_sent_home_stays_there():
    watch = Watch(Flight(docked(300))).fly(60)
    watch.flight.scheduler.return_home()
    summary = watch.fly().flight.summary()
    assert (summary["ended"], summary["uavs_landed"]) == ("returned", 3)
    assert summary["slots"] < 90


def test_uavs_rest_while_the_readings_are_young_enough():
    watch = Watch.of(docked(300, **{"dock.max_age_s": 600, "planner.name": "whittle"}))
    summary = watch.flight.summary()
    assert summary["peak_aoi_whole"] * 4 <= 600
    assert summary["mean_airborne"] < 0.5
    assert (summary["ended"], summary["never_heard"]) == ("completed", 0)


def test_the_way_home_costs_more_upwind():
    mission = docked(10, **{"airframe.wind_mps": [4, 0, 0]})
    east, west = (Homing(mission).return_j(0, np.array([x, 0, 30.0])) for x in (2e3, -2e3))
    assert east > 1.25 * west


def test_scarce_pads_slow_the_fleet_to_save_energy():
    def speed_mps(turnaround_s):
        settings = {"swarm.aircraft": "mavic3", "swarm.max_speed_mps": 21, "dock.pads": 1}
        mission = load_mission(settings=settings | {"dock.turnaround_s": turnaround_s})
        return mission.scenario.swarm.max_speed_mps

    assert 12 < speed_mps(1800) < 15
    assert speed_mps(60) > 19


@pytest.mark.parametrize(
    ("settings", "key", "words"),
    [
        ({"dock.pads": 0, "mission.slots": 21_600}, "swarm.battery_j", "set dock.pads to 1"),
        ({"swarm.battery_j": 5000}, "swarm.battery_j", "name a real swarm.aircraft"),
        ({"dock.turnaround_s": 900}, "dock.pads", "nobody serves for about"),
        ({"dock.max_age_s": 20}, "dock.max_age_s", "nobody will rest"),
        ({"area.side_m": 3000}, "swarm.aircraft", "no sortie can fly over"),
    ],
)
def test_the_check_names_what_is_short(settings, key, words):
    slots = settings.pop("mission.slots", 1000)
    findings = preflight(docked(slots, **settings))
    assert [finding.key for finding in findings if words in finding.message] == [key]
    assert not any("raise it to" in finding.message for finding in findings)
