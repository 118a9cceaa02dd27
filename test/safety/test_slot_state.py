"""Planners value the variances in a slot's state, and only where the swarm can serve."""

from dataclasses import replace

import numpy as np
import pytest

from support.docks import FERRIED, docked
from tcu_ros.api import Flight, load_mission, observation_of, paper_priority, payload_bits
from tcu_ros.planning.priority import whittle_priority

VALUATIONS = [
    paper_priority,
    whittle_priority,
    payload_bits,
    lambda mission, state: observation_of(mission, state)["error"],
    lambda mission, state: observation_of(mission, state)["next_error"],
]


@pytest.mark.parametrize("value", VALUATIONS)
def test_a_variance_is_valued_as_the_age_that_would_give_it(value):
    mission = load_mission(planner="random")
    state, ones = Flight(mission).observe(), np.ones(len(mission.clusters))
    columns = {"weight": 3 * ones, "noise_sd": ones / 2, "max_distortion": ones / 1e3}
    clusters = replace(mission.clusters, min_payload_bits=0 * ones, **columns)
    mission, ages = replace(mission, clusters=clusters), np.arange(2, len(ones) + 2)
    fresh, stale = (replace(state, variance=clusters.error(each, 1.0)) for each in (ones, ages))
    assert (stale.ages == 1).all()
    assert (value(mission, stale) > value(mission, fresh)).all()
    assert value(mission, stale) == pytest.approx(value(mission, replace(state, ages=ages)))


@pytest.mark.parametrize("planner", ["tcu-fast", "whittle"])
def test_the_sensor_that_the_fusion_centre_doubts_is_served_whatever_its_age(planner):
    mission = load_mission(planner=planner, slots=2, settings={"swarm.uavs": 1})
    usual = Flight(mission).step().schedule.cluster[0]
    flight, doubted = Flight(mission), (usual + 1) % len(mission.clusters)
    flight.fusion.status.mse[doubted] = mission.clusters.error(np.inf, 1.0)[doubted]
    assert flight.step().schedule.cluster[0] == doubted


def test_a_ferry_s_clusters_show_their_true_variance_and_draw_no_planner():
    flight = Flight(mission := docked(20, **FERRIED))
    for _ in range(6):
        flight.step()
    state, status = flight.observe(), flight.fusion.status
    remote = flight.scheduler.ferrying.remote
    assert 0 < remote.sum() < len(remote)
    assert (state.servable == ~remote).all()
    assert (state.variance == status.mse).all()
    assert (status.age[remote] == 7).all()
    assert (state.ages == np.where(remote, 1, status.age)).all()

    by_ages_alone = replace(state, ages=state.ages.copy())
    assert by_ages_alone.variance is by_ages_alone.servable is None
    for value in VALUATIONS:
        assert value(mission, state) == pytest.approx(value(mission, by_ages_alone))
    assert replace(state, deadline=0.0).variance is state.variance
