"""A broken limit is announced at once, leads the summary, and fails the run."""

import json
from pathlib import Path

import numpy as np
import pytest

from support.docks import Watch, docked
from support.situations import mission_with
from tcu_ros.api import Flight, load_mission
from tcu_ros.cli.main import main
from tcu_ros.events import Kind, changes
from tcu_ros.messages import UavState
from tcu_ros.report.problems import problems
from tcu_ros.report.terminal import format_summary
from tcu_ros.safety.slot import SlotPlan

GALE = Path(__file__).parents[1] / "fleet/missions/gale.yaml"
ZONE = [[100, 100], [200, 100], [200, 200], [100, 200]]
PAIR = {"swarm.uavs": 2, "swarm.start_positions_m": [[60, 150, 100], [60, 250, 100]]}
STILL = PAIR | {"safety.no_fly_m": [ZONE], "mission.slots": 40}


def events_of(schedules, kind):
    pairs = zip([None, *schedules], schedules, strict=False)
    return [event for pair in pairs for event in changes(*pair) if event.kind == kind]


def flown_with_a_gust(to):
    """uav0 is carried there over slots 3 to 13, faster than it can fly back."""
    flight, schedules = Flight(mission_with(STILL)), []
    start, flight.scheduler.holding = flight.mission.starts[0], True
    for record in flight:
        schedules.append(record.schedule)
        if 0 < (share := (record.schedule.slot - 2) / 10) <= 1:
            flight.uavs[0].airframe.position = start + share * (np.array(to) - start)
    return flight, schedules


def test_a_gale_is_shown_before_the_flight_and_counted_in_it(capsys, caplog):
    assert main(["run", str(GALE), "--json"]) == 1
    out, err = capsys.readouterr()
    assert "tcu check refuses airframe.wind_mps: " in caplog.text
    assert "BREACH: uav0 is outside the geofence" in err
    watch = Watch.of(mission := load_mission(GALE))
    outside = mission.fence.room_m(np.concatenate(watch.positions[:-1])).min(1) < 0
    summary = json.loads(out)
    assert summary["breach_slots"] == outside.sum() > 0
    assert "BREACH of the geofence" in format_summary(summary).splitlines()[1]


@pytest.mark.parametrize(
    ("to", "limit", "words"),
    [
        ((110, 150, 100), "a no-fly zone", "inside a no-fly zone"),
        ((60, 150, 44), "the least altitude", "below the least altitude"),
        ((60, 150, 156), "the greatest altitude", "above the greatest altitude"),
    ],
)
def test_each_limit_is_named_as_it_is_broken_and_when_that_is_over(to, limit, words):
    flight, schedules = flown_with_a_gust(to)
    begins, ends = events_of(schedules, Kind.BREACH)
    assert (begins.text, begins.uavs, ends.is_over) == (f"BREACH: uav0 is {words}", (0,), True)
    summary = flight.summary()
    assert summary["breach_slots"] == ends.slot - begins.slot
    assert problems(summary)[0].startswith(f"BREACH of {limit}, in ")


def test_two_that_come_too_near_are_announced_and_lead_the_summary():
    near = STILL | {"swarm.start_positions_m": [[60, 150, 100], [60, 165, 100]]}
    flight = Flight(mission_with(near))
    flight.scheduler.holding = True
    schedules = [flight.step().schedule for _ in range(3)]
    flight.uavs[0].airframe.position = np.array([60.0, 158.0, 100.0])
    schedules += [record.schedule for record in flight]
    first, last = events_of(schedules, Kind.BREACH)
    assert (first.slot, first.text) == (3, "SEPARATION LOST: uav0 and uav1 came within 7.0 m")
    assert last.is_over
    assert problems(flight.summary())[0].startswith("SEPARATION LOST")


@pytest.mark.parametrize(("slots", "code"), [(30, 0), (2, 1)])
def test_a_start_outside_a_limit_is_a_breach_only_if_the_swarm_never_recovers(capsys, slots, code):
    starts = "swarm.start_positions_m=[[60,150,20],[60,250,100]]"
    arguments = ["--planner", "nearest", "--slots", str(slots), "--set", "swarm.uavs=2"]
    assert main(["run", "nominal", *arguments, "--set", starts, "--json"]) == code
    summary = json.loads(capsys.readouterr().out)
    assert summary["recovery_slots"] > 0
    assert bool(summary["breach_slots"]) == bool(code)


@pytest.mark.parametrize(("slots", "ended"), [(100, "stranded"), (12, "completed")])
def test_a_uav_that_kept_its_link_and_lands_away_is_counted_even_as_time_runs_out(slots, ended):
    far = {"swarm.uavs": 1, "swarm.start_positions_m": [[390, 390, 30]]}
    flight = Flight(docked(slots, **far))
    for _ in range(6):
        flight.step(SlotPlan.idle(flight.mission, np.array([[-8.0, -8.0, 0.0]])))
    flight.uavs[0].airframe.energy_j = 6e3
    summary = flight.finish()
    assert (summary["ended"], summary["uavs_unreturned"]) == (ended, 1)
    assert "1 UAV landed away from the dock" in problems(summary)
    assert ended == "completed" or "m from its stand" in summary["ended_cause"]


def test_a_long_wait_says_what_it_is_for():
    watch = Watch.of(docked(140, **{"dock.turnaround_s": 400}))
    texts = [e.text for e in events_of([r.schedule for r in watch.records], Kind.SORTIE)]
    assert "uav1 is waiting for its turn to take off" in texts
    assert not any("motors" in text for text in texts)
    waits = watch.column("waiting_for") != ""
    assert (watch.column("state")[waits] == UavState.LANDED).all()
