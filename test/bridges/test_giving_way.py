"""A vehicle that the scheduler cannot steer keeps to its forecast, and the others keep clear of it.

These are judged by the truth, and `make test-sitl` runs them on firmware.
"""

import math
from itertools import pairwise

import numpy as np
import pytest

from support.land import clearance_m
from tcu_ros.events import Kind, changes
from tcu_ros.messages import UavState
from tcu_ros.report.problems import problems

WALL = [[495, 490], [500, 490], [500, 510], [495, 510]]
STARTS = [[440, 500, 15], [470, 545, 15]]


def reach(flight, goals):
    flight.fly_until(goals, lambda schedule: np.abs(schedule.position_m - goals).max() < 5, 60)


def test_without_the_scheduler_it_flies_the_forecast_way_round_a_zone(swarm, kind):
    """The other hovers on the direct way, so one that planned alone would leave the forecast."""
    flight = swarm([kind] * 2, STARTS, {"safety.no_fly_m": [WALL]}, retake=True).take_off()
    reach(flight, [[505, 470, 15], STARTS[1]])
    reach(flight, goals := [[535, 495, 15], [470, 485, 15]])
    record = flight.scheduler.fleet.records[0]
    record.retire()
    flight.fly(goals, slots=2)
    flight.out_of_touch.add(0)
    flight.fleet.act(0, "cut")  # The plan must outlast a break in the vehicle's own link, too.
    flight.fly(goals, slots=2)
    flight.fleet.act(0, "mend")
    flight.fly(goals)
    track, inside_m, itinerary = [], [], record.forecast.flight(0, 1000)
    while flight.vehicles[0].body.airborne:
        assert len(track) < 110, flight.says()
        schedule = flight.fly(goals)
        track.append(flight.positions()[0])
        now = record.forecast.regions(schedule.slot, schedule.slot + 1)
        inside_m.append([-each.toward(track[-1][None])[1].min() for each in (now, itinerary)])
    clear_m = clearance_m(WALL, np.array(track))
    print(f"{np.min(inside_m):.1f} m inside its forecast, {clear_m:.1f} m from the zone")
    print(f"closest {flight.fleet.closest_m:.1f} m")
    assert schedule.state[0] == UavState.SILENT
    assert np.min(inside_m) >= 0
    assert clear_m > 0
    assert math.dist(track[-1], flight.mission.pads[0]) < 1
    assert flight.fleet.closest_m >= 10


@pytest.mark.parametrize(
    ("mode", "goals"),
    [("RTL", [[535, 500, 15], [470, 500, 60]]), ("LAND", [[480, 500, 45], [480, 500, 15]])],
)
def test_the_others_get_out_of_the_way_of_one_that_flies_by_itself(swarm, kind, mode, goals):
    """A return is cleared at every height, since the height that it will choose is not known."""
    flight = swarm([kind] * 2, STARTS).take_off()
    reach(flight, [goals[0], [*STARTS[1][:2], goals[1][2]]])
    reach(flight, goals)
    flight.vehicles[0].rules.pilot(mode)
    flight.fly_until(goals, lambda schedule: schedule.state[0] == UavState.UNAVAILABLE, 5)
    assert flight.bridges[0].energy(0).autopilot_returning == (mode == "RTL")
    level_m = []
    while flight.positions()[0, 2] > 5:
        assert len(level_m) < 120, flight.says()
        flight.fly(goals)
        level_m.append(math.dist(*flight.positions()[:, :2]))
    print(f"closest {flight.fleet.closest_m:.1f} m, and {min(level_m):.1f} m on the map")
    assert flight.fleet.closest_m >= 10
    assert min(level_m) >= 10 or mode == "LAND"


def test_two_that_are_sent_home_through_each_other_are_announced_and_lead_the_summary(swarm):
    """PX4 first turns to face its home. Both face north, so these mirror each other about that."""
    starts, across = [[475, 475, 15], [525, 475, 15]], [[525, 525, 15], [475, 525, 15]]
    flight = swarm(["px4"] * 2, starts).take_off()
    reach(flight, [across[0], starts[1]])
    reach(flight, across)
    schedules = [flight.fly(across, slots=5)]
    for vehicle in flight.vehicles.values():
        vehicle.rules.pilot("RTL")
    while flight.fleet.closest_m >= 10:
        assert len(schedules) < 40, flight.says()
        schedules.append(flight.fly(across))
    schedules.append(flight.fly(across))
    said = [each for pair in pairwise(schedules) for each in changes(*pair)]
    assert any(each.kind is Kind.BREACH and "SEPARATION LOST" in each.text for each in said)
    flight.fly(across, slots=5)
    summary = flight.tally.summary()
    print(f"closest {flight.fleet.closest_m:.1f} m, reported {summary['min_separation_m']:.1f} m")
    assert problems(summary)[0].startswith("SEPARATION LOST")
