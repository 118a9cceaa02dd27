"""Sensors that are added, moved, re-weighted and switched off in flight."""

import math

import numpy as np
import pytest

from support.docks import FERRIED, docked
from support.fields import field_mission
from support.operations import assert_safe, box, fly, served
from tcu_ros.api import Flight, InputError, MissionError, Order, OrderKind, load_mission
from tcu_ros.planning.registry import BUILT_IN

SITES = [(100, 100), (500, 100), (500, 500), (100, 500)]
FAST = {"swarm.max_speed_mps": 30, "planner.fallback": False}


@pytest.mark.parametrize("planner", BUILT_IN)
def test_no_planner_serves_a_sensor_that_is_off_and_each_takes_a_new_one(planner):
    settings = {"swarm.uavs": 2, "deployment.clusters": 2, "planner.fallback": False}
    flight = Flight(load_mission(planner=planner, slots=20, settings=settings))
    flight.step()
    assert flight.set_sensor("Cluster0", enabled=False) == "sensor cluster0 is switched off"
    flight.add_sensor("well", flight.mission.starts[0, :2])
    records = fly(flight, 4)
    assert 0 not in served(records)
    assert 2 in served(records)
    assert records[-1].status.names == ("cluster0", "cluster1", "well")
    flight.set_sensor("cluster0", enabled=True)
    flight.set_sensor("well", enabled=False)
    assert 0 in served(fly(flight, 4))


@pytest.mark.parametrize("planner", ["patrol", "shared-tour", "aoi-only"])
def test_the_routes_follow_the_sensors(planner):
    flight = Flight(field_mission(FAST, sites=SITES, uavs=1, slots=400, planner=planner))
    fly(flight, 3)
    flight.set_sensor("cluster2", enabled=False)
    flight.set_sensor("cluster1", position_m=[300, -100])
    flight.add_sensor("well", [-150, 300], theta=0.0005)
    records = fly(flight, 150)
    track = np.array([record.schedule.position_m[0, :2] for record in records])
    assert np.linalg.norm(track[15:] - SITES[2], axis=1).min() > 200
    assert records[-1].status.age[[0, 1, 3, 4]].max() < 90
    assert_safe(flight)


def test_a_weight_draws_service_and_counts_in_the_error():
    def visits(weight):
        flight = Flight(load_mission(planner="whittle", slots=60, settings={"swarm.uavs": 1}))
        flight.set_sensor("cluster4", weight=weight)
        records = list(flight)
        weights = np.where(np.arange(15) == 4, weight, 1)
        assert records[-1].status.mean_mse == pytest.approx(
            (weights * records[-1].status.mse).mean()
        )
        return sum(4 in record.schedule.cluster for record in records)

    assert visits(200) > 2 * visits(1) > 0


def test_the_summary_leaves_out_a_sensor_that_is_off_and_the_time_before_one_was_added():
    flight = Flight(load_mission(planner="whittle", slots=80, settings={"deployment.clusters": 6}))
    flight.set_sensor("cluster1", enabled=False)
    fly(flight, 60)
    flight.add_sensor("well", [500, 500])
    summary, status = flight.finish(), flight.fusion.status
    assert (summary["never_heard"], summary["clusters"], status.age[1]) == (0, 7, 81)
    assert summary["peak_aoi_whole"] < 20
    assert status.mean_mse == pytest.approx(np.delete(status.mse, 1).mean())
    assert math.isfinite(summary["measured_mse_whole"])


def test_a_new_sensor_leaves_the_others_truth_as_it_was():
    plain, changed = (Flight(load_mission(planner="aoi-only", slots=9)) for _ in range(2))
    fly(changed, 4)
    changed.add_sensor("well", [500, 500])
    plain.finish(), changed.finish()
    assert (changed.fusion.status.truth[:-1] == plain.fusion.status.truth).all()
    again = Flight(changed.mission)
    assert len(again.mission.clusters) == 15
    assert again.finish()["mse_whole"] == plain.summary()["mse_whole"]


def test_a_ferry_fetches_a_new_sensor_and_skips_one_that_is_off():
    flight = Flight(docked(500, **FERRIED))
    remote = np.flatnonzero(flight.scheduler.ferrying.remote)
    off, place = remote[0], flight.mission.clusters.positions[remote[-1], :2]
    flight.set_sensor(f"cluster{off}", enabled=False)
    fly(flight, 30)
    flight.add_sensor("well", place * 0.97)
    stored = {k for record in flight for each in record.deliveries for k in each.stored_cluster}
    assert 8 in stored
    assert off not in stored
    assert_safe(flight)


def test_a_sensor_is_put_on_the_ground_and_a_gateway_follows_the_orders():
    flight = Flight(load_mission("valley", planner="aoi-only", slots=9))
    old = flight.mission.clusters.positions[-1]
    flight.add_sensor("twin", old[:2])
    assert flight.mission.clusters.positions[-1] == pytest.approx(old)
    assert old[2] != 0
    masts = {"swarm.uavs": 0, "gateways": [{"position_m": [500, 500, 30]}], "area.side_m": 600}
    flight = Flight(
        load_mission(slots=60, settings=masts | {"radio.model": "lora", "mission.slot_s": 10})
    )
    flight.step()
    flight.add_sensor("well", [480, 480])
    flight.set_sensor("cluster0", enabled=False)
    flight.finish()
    assert flight.fusion.status.age[0] >= 60 > flight.fusion.status.age[-1]
    with pytest.raises(MissionError, match="no UAV"):
        Flight(flight.mission).land()


REFUSED = [
    (lambda f: f.set_sensor("clustr1", weight=2), "no sensor 'clustr1'; did you mean cluster1"),
    (lambda f: f.add_sensor("CLUSTER1", [5, 5]), "cluster1 has that name"),
    (lambda f: f.add_sensor("well", [5, 5], device="cluster0"), "the device of cluster0"),
    (lambda f: f.set_sensor("cluster1", position_m=[9000, 0]), "outside the geofence"),
    (lambda f: f.set_sensor("cluster1", enabled=False), "last sensor"),
    (lambda f: f.add_sensor("well", [10.704, 59.902]), "look like degrees"),
    (lambda f: f.add_no_fly([[46, 8], [46.01, 8], [46.01, 8.01]]), "look like degrees"),
    (lambda f: f.report_wind(3), "operations.max_wind_mps"),
    (lambda f: f.lift_no_fly("barn"), "can be lifted are: none"),
]
MALFORMED = [
    (lambda f: f.set_sensor("cluster1"), "changes nothing"),
    (lambda f: f.set_sensor("cluster1", weight=0), "switch it off"),
    (lambda f: f.set_sensor("cluster1", weight=math.nan), "weight must be"),
    (lambda f: f.set_sensor("cluster1", weight="heavy"), "give a number"),
    (lambda f: f.set_sensor("cluster1", enabled="no"), "True or False"),
    (lambda f: f.set_sensor("cluster1", thetta=1), "has no 'thetta'"),
    (lambda f: f.set_sensor(1, weight=2), "one line of text"),
    (lambda f: f.add_sensor(" ", [5, 5]), "needs a name"),
    (lambda f: f.add_sensor("a\nb", [5, 5]), "one line of text"),
    (lambda f: f.add_sensor("well", [5, 5, 5]), r"\[east, north\]"),
    (lambda f: f.add_sensor("well", [5, math.inf]), "finite"),
    (lambda f: f.add_no_fly([1, 2, 3]), "list of"),
    (lambda f: f.add_no_fly(box(9, 9, 5)[:2]), "three corners"),
    (lambda f: f.add_no_fly([[0, 0], [9, 9], [9, 0], [0, 9]]), "sides cross"),
    (lambda f: f.land(9), "no UAV 9"),
    (lambda f: f.land("uav0"), "give its index"),
    (lambda f: f.report_wind(-1), "from 0"),
    (lambda f: f.give(Order(0)), "no kind"),
    (lambda f: f.give(Order(OrderKind.LAND, name="uav0")), "land takes no name"),
]


def test_a_bad_order_says_why_and_changes_nothing():
    settings = {"deployment.clusters": 2, "area.datum": {"lat_deg": 59.9, "lon_deg": 10.7}}
    flight = Flight(load_mission(planner="aoi-only", settings=settings))
    flight.set_sensor("cluster0", enabled=False)
    before = flight.mission.to_json()
    for error, cases in ((MissionError, REFUSED), (InputError, MALFORMED)):
        for give, cause in cases:
            with pytest.raises(error, match=cause):
                give(flight)
    schedule = flight.step().schedule
    assert flight.mission.to_json() == before
    assert len(schedule.orders) == 1
    assert sum(bool(each.refusal) for each in schedule.answers) == len(REFUSED)


def test_the_orders_in_force_do_not_grow_with_their_history():
    settings = {"operations.max_wind_mps": 8}
    flight = Flight(load_mission(planner="aoi-only", settings=settings))
    flight.set_sensor("cluster1", position_m=[1, 2], sigma=3)
    for turn in range(1, 30):
        flight.set_sensor("cluster1", weight=turn)
        flight.report_wind(turn % 10)
        flight.hold(turn % 4)
        flight.add_no_fly(box(50, 900, 20))
        flight.lift_no_fly("zone1")
    flight.step()
    schedule, clusters = flight.step().schedule, flight.mission.clusters
    assert (len(schedule.orders), schedule.answers) == (1 + 1 + 4, ())
    assert (clusters.weight[1], clusters.sigma[1], *clusters.positions[1]) == (29, 3, 1, 2, 0)
