"""What `patrol` and `shared-tour` promise, on whole flights through the certifier."""

from dataclasses import replace

import numpy as np
import pytest

from support.fields import field_mission, flown
from support.situations import first_state, mission_with
from tcu_ros.api import Flight
from tcu_ros.checks.preflight import preflight
from tcu_ros.planning.patrol.planner import Patrol

SQUARE = [(100, 100), (900, 100), (900, 900), (100, 900)]
BRISK = {"mission.slot_s": 3}  # A third of the slots for the same flight.


def test_patrol_hears_everyone_with_less_error_than_the_shared_tour():
    ours, _, schedules = flown(field_mission(BRISK, slots=120))
    theirs = flown(field_mission(BRISK, slots=120, planner="shared-tour"))[0]
    assert ours["never_heard"] == theirs["never_heard"] == 0
    assert ours["mse_whole"] < theirs["mse_whole"]
    assert not any("refused" in note for each in schedules for note in each.notes)


def test_the_shared_tour_is_evenly_spaced_at_full_speed():
    mission = field_mission(BRISK, sites=SQUARE, slots=90, planner="shared-tour")
    for schedule in flown(mission)[2][30:]:
        assert schedule.position_m[:, :2].mean(0) == pytest.approx((500, 500), abs=40)
        assert np.linalg.norm(schedule.velocity_mps, axis=1).min() > 8


def test_where_everyone_is_heard_from_everywhere_it_does_as_well_as_whittle():
    ours, theirs = (flown(mission_with(planner=p, slots=20))[0] for p in ("patrol", "whittle"))
    assert ours["mse_whole"] == pytest.approx(theirs["mse_whole"], rel=0.01)


def test_it_parks_by_a_fast_source_and_yet_hears_the_rest_within_the_threshold():
    settings = BRISK | {"planner.starvation_slots": 100}
    sites = [(500, 500), (900, 500), (500, 900)]
    ages = flown(field_mission(settings, sites=sites, uavs=1, theta=0.1, weights=[9], slots=220))[1]
    assert (ages[:, 0] <= 3).mean() > 0.7
    assert ages.max() <= 100


def test_a_lost_uav_s_sensors_are_taken_over_and_a_seed_repeats():
    failure = BRISK | {"swarm.failures": [{"uav": 1, "slot": 20, "until": 150}]}
    runs = [flown(field_mission(failure, sites=SQUARE, slots=slots))[1] for slots in (200, 200)]
    assert runs[0].max() < 100
    assert runs[0][-20:].max() < 45
    assert (runs[0] == runs[1]).all()


def test_a_sensor_that_never_answers_does_not_hold_up_the_rest():
    mission = field_mission(BRISK, sites=SQUARE, uavs=1, slots=240)
    far = mission.clusters.positions + np.outer([1, 0, 0, 0], (0, 0, -1e4))
    truth = replace(mission, clusters=replace(mission.clusters, positions=far))
    believed = Patrol(mission)
    ages = np.array([record.status.age for record in Flight(truth, lambda _: believed)])
    assert ages[-1, 0] == 240
    assert ages[:, 1:].max() < 110


@pytest.mark.parametrize("planner", ["patrol", "shared-tour"])
def test_wide_margins_on_a_crowded_line_bring_nobody_to_a_standstill(planner):
    settings = BRISK | {"safety.tracking_margin_m": 30, "airframe.lag_s": 1.5}
    settings |= {"swarm.failures": [{"uav": 0, "slot": 25}], "swarm.ring_radius_m": 400}
    sites = [(east, 500) for east in (0, 300, 700, 1000)]
    summary, ages, _ = flown(
        field_mission(settings, sites=sites, uavs=4, slots=130, planner=planner)
    )
    assert ages.max() < 70
    assert summary["min_separation_m"] >= 10


@pytest.mark.parametrize("planner", ["patrol", "shared-tour"])
def test_a_swarm_that_cannot_spread_over_its_field_tours_it_together(planner):
    tight = BRISK | {"radio.a2a_threshold_db": 42}  # About 500 m.
    summary, ages, schedules = flown(
        field_mission(tight, sites=SQUARE, uavs=3, slots=220, planner=planner)
    )
    assert ages.max() < (130 if planner == "patrol" else 200)
    assert summary["recovery_slots"] == 0
    assert not any("refused" in note for each in schedules for note in each.notes)


@pytest.mark.parametrize("planner", ["patrol", "shared-tour"])
@pytest.mark.parametrize("sites", [[(800, 800)], [(800, 800)] * 3, [(800, 800), (1e6, 0)]])
def test_more_uavs_than_places_to_go(planner, sites):
    summary = flown(field_mission(BRISK, sites=sites, uavs=4, slots=25, planner=planner))[0]
    assert summary["never_heard"] == (len(sites) == 2)


def test_a_slot_with_no_time_to_search_still_flies_the_rough_routes():
    mission = field_mission()
    planner = Patrol(mission)
    rough = planner.routes
    plan = planner.plan(replace(first_state(mission), deadline=0.0))
    assert planner.routes is rough
    assert np.linalg.norm(plan.velocity, axis=1) == pytest.approx(12, abs=0.1)


def test_before_the_flight_another_planner_is_told_of_patrol_and_patrol_of_its_threshold():
    def said(**named):
        return " ".join(finding.message for finding in preflight(field_mission(slots=600, **named)))

    assert "set planner.name to patrol" in said(planner="tcu-fast")
    assert said() == ""
    assert "set planner.starvation_slots to" in said(settings={"planner.starvation_slots": 40})


@pytest.mark.parametrize(
    ("model", "sheet"), [("ieee802154", {}), ("wifi", {}), ("lora", {"clutter_loss_db": 55})]
)
def test_with_a_real_radio_too_it_beats_the_shared_tour(model, sheet):
    settings = BRISK | {"radio.model": model, "radio.settings": sheet, "swarm.uavs": 2}
    settings |= {"deployment.clusters": 8, "planner.settings.patrol.effort": 5}
    ours, theirs = (
        flown(mission_with(settings, "orchard", planner=planner, slots=150))[0]
        for planner in ("patrol", "shared-tour")
    )
    assert ours["never_heard"] == 0
    assert ours["mse_whole"] < theirs["mse_whole"]
