"""`patrol` and `waiting-tour` among sensors that sleep, with the features that they meet."""

import numpy as np
import pytest

from support.docks import Watch
from support.land import CUP, write_land
from support.sleepers import at_sites, listened, sleeping
from tcu_ros.api import Flight, check_planner, fly, load_mission


def second_half_s(ages):
    return ages[len(ages) // 2 :].mean(0)


def test_patrol_learns_every_clock_and_beats_both_tours():
    names = "patrol", "waiting-tour", "shared-tour"
    flown = {name: listened(sleeping(planner=name, slots=600)) for name in names}
    ours, waiting, passing = (second_half_s(ages).mean() for _, _, ages in flown.values())
    assert 60 < ours < 0.85 * min(waiting, passing)
    assert (flown["patrol"][0]["clocks_learned"], flown["patrol"][0]["bailouts"]) == (10, 0)
    assert flown["waiting-tour"][0]["never_heard"] == 0


@pytest.mark.parametrize("planner", ["patrol", "waiting-tour"])
def test_each_keeps_the_planners_contract(planner):
    check_planner(planner, "vineyard", settings={"deployment.clusters": 6, "dock.pads": 0})


def test_it_finds_a_sensor_again_after_a_reboot():
    summary, _, ages = listened(sleeping({"truth.reboots_per_day": 60}, slots=900))
    assert summary["given_up"] == 0
    assert second_half_s(ages).max() < 5 * 120


def test_it_meets_a_weighty_sensor_more_often():
    _, frames, _ = listened(sleeping({"sources.weights": [30], "swarm.uavs": 1}, slots=700))
    heard = np.bincount([each.cluster for each in frames if each.sent_s > 1400], minlength=10)
    assert heard[0] > 1.8 * np.median(heard)


def test_over_hills_and_round_a_zone_with_a_uav_lost(tmp_path):
    places = [(100, 100), (500, 600), (900, 500), (500, 150), (150, 800), (850, 850)]
    settings = at_sites(tmp_path, places) | {"area.terrain": write_land(tmp_path)}
    settings |= {"safety.no_fly_m": [CUP], "swarm.failures": [{"uav": 1, "slot": 150}]}
    summary, _, ages = listened(sleeping(settings, slots=800))
    assert (summary["breach_slots"], summary["never_heard"], summary["bailouts"]) == (0, 0, 0)
    assert second_half_s(ages).max() < 4 * 120


def test_a_ferry_waits_for_the_sensors_beyond_the_ridge():
    settings = {"sources.send_period_s": 40, "mission.slot_s": 5, "swarm.battery_j": 1e6}
    assert fly("valley", slots=240, settings=settings)["never_heard"] == 0


def test_it_leaves_to_a_mast_the_sensors_that_the_mast_hears(tmp_path):
    places = [(-600, 0), (-620, 20), (300, 0), (500, 300), (500, -300)]
    settings = at_sites(tmp_path, places) | {"gateways": [{"position_m": [-610, 5, 6]}]}
    watch = Watch.of(
        sleeping(settings | {"swarm.uavs": 1, "swarm.start_positions_m": [[0, 0, 40]]})
    )
    assert np.array(watch.positions)[..., 0].min() > -100
    assert watch.flight.summary()["never_heard"] == 0


def test_the_uavs_wait_on_the_ground_between_sendings(tmp_path):
    settings = at_sites(tmp_path, [(300, 0), (0, 400)]) | {"sources.send_period_s": 1200}
    settings |= {"swarm.uavs": 2, "mission.slot_s": 5}
    flight = Flight(load_mission("vineyard", slots=2000, settings=settings))
    aloft, ages_s = [], []
    for record in flight:
        aloft.append(sum(each.position[2] > 1 for each in record.reports.values()))
        ages_s.append(record.status.age * 5)
    assert np.mean(aloft[1000:]) < 0.6
    assert np.mean(ages_s[1000:]) < 0.7 * 1200
    assert flight.summary()["uavs_stranded"] == 0


def test_it_says_when_it_expects_to_hear_each_sensor():
    flight, promised, kept = Flight(sleeping(slots=500)), {}, []
    for record in flight:
        now_s = record.schedule.slot * 4
        for k in np.flatnonzero(record.schedule.next_visit_s < 20).tolist() if now_s > 1000 else ():
            promised.setdefault(k, now_s + record.schedule.next_visit_s[k])
        past = [k for k, time_s in promised.items() if time_s + 15 < now_s]
        kept += [abs(record.status.last_sent_s[k] - promised.pop(k)) < 10 for k in past]
    assert len(kept) > 20
    assert np.mean(kept) > 0.7
