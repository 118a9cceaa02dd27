"""The site's loss and its dead sensors, as they are learned in flight."""

from dataclasses import replace

import numpy as np
import pytest

from support.sleepers import listened, sleeping
from tcu_ros.api import Flight
from tcu_ros.model.radio._site_loss import SiteLoss
from tcu_ros.planning.registry import build_planner

POLLED = {"sources.send_period_s": None, "mission.slot_s": 2}


@pytest.mark.parametrize("loss_db", [-14, 0, 16])
def test_frames_that_were_not_heard_keep_the_estimate_from_flattering_the_site(loss_db):
    rng, sensors = np.random.default_rng(1), np.arange(30)
    loss, naive_db = SiteLoss(30, 4.0, is_faded=True), []
    for _ in range(40):
        expected_db = rng.uniform(-15, 20, 30) + loss_db
        fade_db = 10 * np.log10(rng.exponential(size=30))
        true_db = expected_db - loss_db + rng.normal(0, 4, 30) + fade_db
        heard = true_db > 0
        loss.hear(sensors[heard], expected_db[heard], true_db[heard])
        loss.miss(sensors[~heard], expected_db[~heard])
        naive_db += (expected_db - true_db)[heard].tolist()
    estimate = loss.estimate()
    assert estimate.site_db == pytest.approx(loss_db, abs=1)
    assert estimate.alive.min() > 0.5
    assert np.mean(naive_db) - 2.5 < loss_db - 2  # A fade takes 2.5 dB on average.


@pytest.mark.parametrize("kind", [POLLED, {}], ids=["polled", "sleeping"])
@pytest.mark.parametrize("loss_db", [-14, 0, 12])
def test_a_mission_finds_how_harsh_its_site_is(kind, loss_db):
    summary, _, _ = listened(sleeping(kind | {"truth.extra_loss_db": loss_db}, seed=3, slots=450))
    assert summary["site_loss_db"] == pytest.approx(loss_db, abs=4 if loss_db else 0)
    assert summary["given_up"] == 0


def test_nothing_is_learned_when_that_is_switched_off():
    settings = POLLED | {"truth.extra_loss_db": 12, "planner.learn_site": False}
    assert listened(sleeping(settings, slots=150))[0]["site_loss_db"] == 0


def test_one_sensor_in_a_hollow_has_a_loss_of_its_own():
    flight = Flight(sleeping(POLLED | {"truth.sensor_loss_db": [[4, 16]]}, slots=600))
    *_, last = flight
    assert last.schedule.sensor_loss_db[4] == pytest.approx(16, abs=8)
    assert last.schedule.site_loss_db == 0


@pytest.mark.parametrize("kind", [POLLED, {}], ids=["polled", "sleeping"])
def test_a_dead_sensor_is_given_up_by_degrees_and_named(kind):
    flight = Flight(sleeping(kind | {"truth.dead_sensors": ["cluster2", 7]}, slots=700))
    alive = [each.schedule.alive[2] for each in flight if len(each.schedule.alive)]
    summary = flight.summary()
    assert (summary["given_up"], summary["given_up_names"]) == (2, "'cluster2', 'cluster7'")
    assert max(alive) > 0.2 > 0.05 > alive[-1]
    assert summary["site_loss_db"] == 0


def test_patrol_flies_its_old_routes_while_deadlines_leave_it_no_time_for_new_ones():
    mission = sleeping(POLLED)
    planner, state = build_planner(mission, "patrol"), Flight(mission).observe()
    site = state.site._replace(version=1, given_up=np.arange(10) == 3)
    state, visited = replace(state, site=site, deadline=0.0), []
    for _ in range(400):
        assert planner.plan(state).velocity.any()
        visited.append(sum(len(set(loop.stops)) for loop in planner.routes.loops))
    assert (visited[1], visited[-1]) == (10, 9)


def test_an_estimate_that_has_settled_follows_each_kind_of_new_evidence():
    loss, all_four, last = SiteLoss(4, 4.0, is_faded=False), np.arange(4), np.array([3])

    def settled():
        return [loss.estimate() for _ in range(50)][-1]

    loss.hear(all_four, np.full(4, 30.0), np.full(4, 20.0))
    assert settled().site_db == pytest.approx(10, abs=1)
    loss.hear(all_four, np.full(4, 30.0), np.full(4, 10.0))
    assert settled().site_db == pytest.approx(15, abs=2)
    for _ in range(5):
        loss.miss(last, np.array([60.0]))
    assert settled().alive[3] < 0.05
    loss.forget(all_four == 3)
    assert settled().alive[3] > 0.9
    loss.restore(np.full(4, -10.0), np.ones(4))
    assert settled().site_db == pytest.approx(-10, abs=1)
