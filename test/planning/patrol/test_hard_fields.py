"""Short links, short missions, rings and zones, on whole flights; and foretold visits."""

import numpy as np
import pytest

from support.fields import field_mission, flown
from support.land import CUP
from support.situations import mission_with
from tcu_ros.checks.preflight import preflight
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import DEPTH, Forecast
from tcu_ros.planning.patrol.planner import Patrol
from tcu_ros.planning.patrol.tours import best_points

BRISK = {"mission.slot_s": 3}
WIDE = BRISK | {"area.side_m": 2000, "deployment.clusters": 24}
SHORT_LINKS = WIDE | {"radio.a2a_threshold_db": 40, "planner.starvation_slots": 220}  # 630 m.
SQUARE = [(100, 100), (900, 100), (900, 900), (100, 900)]


def said(mission):
    return " ".join(finding.message for finding in preflight(mission))


def test_with_short_links_four_uavs_beat_one_and_keep_the_threshold_that_they_promise():
    mission = field_mission(SHORT_LINKS, uavs=4, slots=330)
    planner = Patrol(mission)
    assert planner.routes.convoy
    four, ages, schedules = flown(mission)
    one = flown(field_mission(SHORT_LINKS, uavs=1, slots=330))[0]
    assert four["mse_whole"] < 0.8 * one["mse_whole"]
    assert ages.max() <= planner.routes.least_threshold()
    assert four["recovery_slots"] == 0
    assert all(np.isfinite(each.next_visit_s).all() for each in schedules)


def test_links_too_short_to_fan_out_are_told_of_before_the_flight():
    tight = field_mission(SHORT_LINKS | {"radio.a2a_threshold_db": 52}, uavs=4, slots=330)
    assert "4 of them may do little better than one" in (warned := said(tight))
    assert "or lengthen the UAVs' links" in warned


def test_a_convoy_goes_on_round_a_zone_after_it_loses_a_uav():
    settings = BRISK | {"radio.a2a_threshold_db": 42, "safety.no_fly_m": [CUP]}
    settings |= {"swarm.failures": [{"uav": 1, "slot": 30}]}
    summary, ages, _ = flown(field_mission(settings, sites=SQUARE, uavs=3, slots=240))
    assert ages.max() < 150
    assert summary["breach_slots"] == 0


@pytest.mark.parametrize("zones", [[], [[(1200, 500), (1300, 500), (1300, 1500), (1200, 1500)]]])
def test_in_less_than_a_lap_patrol_still_beats_the_shared_tour(zones):
    settings = WIDE | {"safety.no_fly_m": zones}
    ours, theirs = (
        flown(field_mission(settings, slots=50, planner=planner))[0]
        for planner in ("patrol", "shared-tour")
    )
    assert ours["mse_whole"] < theirs["mse_whole"]


def test_a_ring_is_flown_nearer_to_its_sensors_than_the_shortest_loop():
    ring = 1000 * np.exp(2j * np.pi * np.arange(30) / 30)
    field = Field(field_mission(sites=np.column_stack([ring.real, ring.imag]), uavs=4))
    points = best_points(field.discs.centres, field.discs.radii_m).tolist()
    assert Forecast(field, 1e4).to_fly(list(range(30)), points, 4).depth < DEPTH


def test_the_shared_tour_goes_round_a_zone():
    wall = [[(450, -100), (550, -100), (550, 700), (450, 700)]]
    settings = BRISK | {"safety.no_fly_m": wall, "area.side_m": 1600}
    summary, ages, _ = flown(
        field_mission(settings, sites=SQUARE, slots=160, planner="shared-tour")
    )
    assert ages.max() < 100
    assert summary["breach_slots"] == 0


def test_a_visit_comes_about_when_it_was_foretold():
    settings = BRISK | {"deployment.clusters": 10, "swarm.uavs": 2}
    settings |= {"planner.settings.patrol.effort": 5}
    _, ages, schedules = flown(mission_with(settings, "orchard", planner="patrol", slots=200))
    is_heard = np.diff(ages, axis=0, prepend=0) <= 0
    errors = []
    for slot in range(20, 80):
        came_s = 3 * is_heard[slot:].argmax(0)
        errors += [*(schedules[slot].next_visit_s - came_s)[came_s > 30]]
    assert np.isfinite(errors).all()
    assert np.median(np.abs(errors)) < 10  # Of waits that last up to 200 s.


def test_a_parked_uav_foretells_its_own_sensor_for_now_and_the_rest_after_its_wait():
    settings, sites = (
        BRISK | {"planner.starvation_slots": 100},
        [(500, 500), (900, 500), (500, 900)],
    )
    mission = field_mission(settings, sites=sites, uavs=1, theta=0.1, weights=[9], slots=160)
    _, ages, schedules = flown(mission)
    slot = next(s for s in range(15, 100) if ages[s - 10 : s + 10, 0].max() <= 3)
    came_s = 3 * (np.diff(ages[slot:, 1:], axis=0) < 0).argmax(0)
    assert schedules[slot].next_visit_s[0] < 10
    assert schedules[slot].next_visit_s[1:] == pytest.approx(came_s, abs=30)
