"""`dock.rounds`: the fleet hears each sensor once at set times of day, and rests between."""

import numpy as np
import pytest

from tcu_ros.api import Flight, InputError, load_mission
from tcu_ros.messages import UavState

FIELD = {"mission.slot_s": 10, "deployment.clusters": 5, "area.side_m": 700, "swarm.uavs": 1}
FIELD |= {"planner.starvation_slots": 40, "mission.start": "2026-06-01T08:00+02:00"}
FIELD |= {"dock.rounds": ["9:00", "21:00"]}


def flown(**keys):
    """The minutes in which a UAV is up, the last ages in minutes, and the summary."""
    flight = Flight(load_mission("day", slots=720, settings=FIELD | keys))
    up = [r.status.slot / 6 for r in flight if (r.schedule.state != UavState.LANDED).any()]
    return np.array(up), flight.fusion.status.age / 6, flight.summary()


@pytest.mark.parametrize("keys", [{}, {"sources.send_period_s": 60}, {"swarm.uavs": 2}])
def test_it_flies_at_the_start_and_at_the_local_time(keys):
    up, ages, summary = flown(**keys)
    assert ((up < 15) | ((up >= 60) & (up < 75))).all()
    assert 45 < np.median(ages) <= ages.max() < 60
    assert summary["sorties"] <= 2 * summary["uavs"]


def test_a_round_outside_the_hours_waits_for_them():
    up, ages, _ = flown(**{"operations.hours": "09:30-18:00"})
    assert 90 <= up.min() < 91
    assert ages.max() < 30


def test_a_dead_sensor_does_not_keep_it_up():
    up, _, summary = flown(**{"truth.dead_sensors": [2], "planner.learn_site": False})
    assert summary["never_heard"] == 1
    assert ((up < 25) | ((up >= 60) & (up < 85))).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"dock.rounds": ["25:00"]}, "times of day"),
        ({"dock.pads": 0}, "only at a dock"),
        ({"dock.max_age_s": 900}, "leave one of them out"),
    ],
)
def test_bad_rounds_are_refused(keys, cause):
    with pytest.raises(InputError, match=cause):
        load_mission("day", settings=FIELD | keys)
