"""Ferrying samples from beyond the FC's range."""

from dataclasses import replace

import numpy as np
import pytest

from support.docks import DOCKED, FERRIED, WIND, Watch, docked
from tcu_ros.api import Flight, load_mission
from tcu_ros.checks.preflight import preflight
from tcu_ros.errors import InputError
from tcu_ros.fleet.ferry_routes import collectable, errand_to, remote_clusters
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.guidance.route import Errand, errand_fault, in_contact, track
from tcu_ros.messages import Mode, UavState
from tcu_ros.model.arrays import distances
from tcu_ros.report.problems import problems
from tcu_ros.safety.airspace import NOTHING, limits
from tcu_ros.sim.sensors import Sensors

ZONE = [[450, 450], [620, 450], [620, 620], [450, 620]]


def ferried(slots, **settings):
    return docked(slots, **FERRIED | settings)


@pytest.fixture(scope="module")
def watch():
    return Watch.of(ferried(260, **WIND, **{"safety.no_fly_m": [ZONE]}))


def stored(watch):
    for record in watch.records:
        for delivery in record.deliveries:
            parts = delivery.stored_cluster, delivery.stored_slot, delivery.stored_sample
            yield from ((record, delivery, *each) for each in zip(*parts, strict=True))


def test_remote_clusters_are_heard_safely(watch):
    mission, flown = watch.flight.mission, np.array(watch.positions)
    assert 0 < remote_clusters(mission).sum() < len(mission.clusters)
    assert problems(watch.flight.summary()) == []
    assert watch.separation_m >= 10
    assert not mission.zones.contains(flown.reshape(-1, 3)).any()
    assert (watch.column("state") == UavState.FERRYING).sum(1).max() == 2
    assert (watch.column("state") != UavState.SILENT).all()


def test_a_sample_is_as_old_as_when_it_was_taken():
    watch = Watch.of(ferried(100, **{"swarm.uavs": 1}))  # So that nobody relays it at once.
    sensors, waits = Sensors(watch.flight.mission), []
    for record, _, cluster, taken, sample in sorted(stored(watch), key=lambda each: each[3]):
        if (slot := record.schedule.slot) + 1 < len(watch.records):
            assert watch.records[slot + 1].status.age[cluster] <= slot - taken + 1
            waits.append((watch.records[slot + 1].status.age[cluster], slot - taken + 1))
        assert sample == sensors.read(taken)[cluster]
    assert max(age for age, due in waits if age == due) > 5


def test_out_of_contact_there_is_no_report_and_no_command_counts(watch):
    mission, flight = watch.flight.mission, Flight(watch.flight.mission)
    while in_contact(mission, flight.uavs[0].airframe.position):
        flight.step()
    record = watch.records[flight.fusion.status.slot]
    assert 0 not in record.reports
    assert 0 not in record.schedule.commanded()
    flight.uavs[0].execute(replace(record.schedule, mode=np.full(3, Mode.LAND)))
    assert (flight.uavs[0].airframe.position == watch.positions[record.schedule.slot][0]).all()


def test_it_keeps_to_its_certified_route(watch):
    mission, strays_m = watch.flight.mission, []
    for record, positions in zip(watch.records, watch.positions, strict=True):
        schedule = record.schedule
        for uav in set(schedule.route_uav.tolist()):
            command = schedule.command(uav, mission.clusters.names)
            route = command.route_m.reshape(-1, 3), command.route_cluster
            points = Errand(mission, schedule.position_m[uav], *route).track
            strays_m.append(distances(points, positions[[uav]]).min())
    assert max(strays_m) <= mission.margin_m / 2


def test_another_uav_relays_what_the_fc_cannot_hear(watch):
    relayed = [
        not in_contact(watch.flight.mission, watch.positions[record.schedule.slot][delivery.uav])
        for record, delivery, *_ in stored(watch)
    ]
    assert any(relayed)
    alone = Watch.of(ferried(150, **{"swarm.uavs": 1}))
    places = [alone.positions[record.schedule.slot][0] for record, *_ in stored(alone)]
    assert in_contact(alone.flight.mission, np.array(places)).all()


def test_a_new_scheduler_takes_the_routes_over(watch):
    for before, record in list(zip(watch.records, watch.records[1:], strict=False))[::29]:
        scheduler = Scheduler(watch.flight.mission)
        scheduler.resume(before.schedule)
        again = scheduler.decide(record.status, record.reports)
        for name in ("state", "mode", "silent_s", "route_uav", "route_m"):
            np.testing.assert_array_equal(getattr(again, name), getattr(record.schedule, name))


def test_a_ferry_that_never_reports_again_is_lost_and_lands_at_home():
    watch = Watch.of(ferried(330, **{"swarm.failures": [{"uav": 0, "slot": 20}], "dock.pads": 0}))
    assert watch.column("state")[21, 0] == UavState.FERRYING
    assert watch.column("state")[-1, 0] == UavState.SILENT
    lost = watch.flight.uavs[0].airframe
    assert lost.energy_j > 0
    assert watch.separation_m >= 10


def test_the_certificate_refuses_each_kind_of_fault(watch):
    mission = watch.flight.mission
    far = int(np.flatnonzero(remote_clusters(mission))[0])
    good = errand_to(mission, 0, mission.starts[0], [far], 40.0)
    middle = good.track[[len(good.track) // 2]]

    def through(*place):
        waypoints = np.array([good.waypoints[0], place, good.waypoints[-1]])
        return errand_fault(Errand(mission, good.start, waypoints, np.full(3, -1)), [], NOTHING)

    assert errand_fault(good, [], NOTHING) == ""
    assert "another UAV" in errand_fault(good, [middle], NOTHING)
    assert "a landing" in errand_fault(good, [], middle * (1, 1, 0))
    assert "no-fly" in through(535, 535, 40)
    assert "geofence" in through(-900, 0, 40)
    assert "band" in through(100, 0, 10)
    stranded = replace(good, waypoints=good.waypoints[:-1], clusters=good.clusters[:-1])
    assert "out of contact" in errand_fault(stranded, [], NOTHING)
    assert good.affordable(0, 150e3)
    assert not good.affordable(0, 20e3)


def test_what_cannot_be_ferried_is_said():
    assert [f for f in preflight(ferried(100)) if f.level == "error"] == []
    found = preflight(ferried(100, **{"swarm.battery_j": 25e3}))
    assert any("no ferry can collect" in finding.message for finding in found)
    with pytest.raises(InputError, match="cannot fly its vehicle out of contact"):
        ferried(
            1, **{"swarm.autopilots": {0: {"kind": "px4", "endpoint": "udpin:127.0.0.1:14540"}}}
        )


@pytest.mark.parametrize("slot_s", [1, 4])
def test_a_step_that_the_limits_allow_stays_clear_of_every_leg_of_a_route(slot_s):
    mission, rng = ferried(10, **{"mission.slot_s": slot_s}), np.random.default_rng(0)
    corners = np.array([[100.0, 100, 40], [400, 330, 40], [130, 160, 40]])
    errand = Errand(mission, corners[0], corners[1:], np.array([0, -1]))
    places = errand.track[rng.integers(len(errand.track), size=400)] + rng.normal(0, 12, (400, 3))
    fine = track(mission, corners, 0.1)
    for place in places[distances(places, fine).min(1) > 11.1][:, None]:
        cell = limits(mission, place, errand.nearest(place))
        for velocity in map(cell.confine, rng.normal(0, 20, (3, 1, 3))):
            step = np.linspace(place[0], place[0] + velocity[0] * slot_s, 12)
            assert distances(step, fine).min() > 10


def test_a_cluster_that_is_too_far_for_now_does_not_hold_up_the_others(tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nfar,2000,0\nnear,0,800\nhome,50,50\n")
    settings = DOCKED | FERRIED | {"deployment.sites": tmp_path / "sites.csv", "swarm.uavs": 1}
    del settings["deployment.clusters"], settings["area.side_m"]
    mission = load_mission(slots=60, settings=settings)
    assert collectable(mission, remote_clusters(mission)).tolist() == [True, True, False]
    flight = Flight(mission)
    flight.uavs[0].airframe.energy_j *= 0.6
    assert flight.finish()["never_heard_names"] == "'far'"
