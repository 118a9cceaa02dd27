"""The emulator's radio may differ from the one that the ground station believes in."""

import pickle

import numpy as np
import pytest

from tcu_ros.api import Flight, Planner, load_mission, serve

LOSS_DB = 12.0


class Circling(Planner):
    """Fast enough for a measured shadow to be gone by the slot's end, so that the model counts."""

    def plan(self, state):
        velocity = np.tile([12.0 * (-1) ** state.slot, 0.0, 0.0], (len(state.uavs), 1))
        return serve(self.mission, state, state.limits.confine(velocity), state.ages * 1.0)


def flown(true_db, believed_db):
    settings = {"radio.model": "ieee802154", "radio.settings": {"shadowing_m": 5, "power_dbm": 12}}
    settings |= {"area.side_m": 500, "planner.fallback": False, "planner.learn_site": False}
    mission = load_mission(slots=60, settings=settings)
    mission.true_radio.extra_loss_db, mission.radio.extra_loss_db = true_db, believed_db
    return Flight(mission, Circling).finish()


def test_a_harsher_truth_gives_outages_that_only_a_belief_that_has_learned_expects():
    agreed, wrong, learned = flown(0, 0), flown(LOSS_DB, 0), flown(LOSS_DB, LOSS_DB)
    assert wrong["outages"] > 5 * wrong["expected_outages"] + 10
    for summary in (agreed, learned):
        assert summary["attempts"] > 100
        assert summary["outages"] <= 2 * summary["expected_outages"] + 2


def test_the_loss_is_the_truth_s_alone_and_hidden_from_planners():
    mission = load_mission(planner="random")
    mission.true_radio.extra_loss_db = 10.0
    seen = Flight(mission).scheduler.supervisor.planner.mission
    link = mission.starts[0], mission.clusters.positions
    believed = mission.radio.uplink_gain(*link)
    for truth in (mission.true_radio, pickle.loads(pickle.dumps(mission.true_radio))):
        assert truth.uplink_gain(*link) / believed == pytest.approx(0.1)
        assert truth.reach_m(50, 0.5, 1e3) < mission.radio.reach_m(50, 0.5, 1e3)
    assert seen.radio is mission.radio
    assert seen.true_radio.extra_loss_db == 0
