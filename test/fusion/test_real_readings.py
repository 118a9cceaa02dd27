"""What is believed of real sensors, and what is said of them."""

import math
import random
from contextlib import closing

import numpy as np
import pytest

from support.readings import history, site, site_settings
from tcu_ros.api import Flight, load_mission
from tcu_ros.files._store import Store, Stored
from tcu_ros.fusion._alerts import sensor_troubles
from tcu_ros.fusion._intake import Intake
from tcu_ros.fusion._live import LiveCentre
from tcu_ros.fusion._readings import Fate, Reading

ZERO_S, GAP_S = 1.8e9, 600


def row(step, value):
    time_us = round((ZERO_S + step * GAP_S) * 1e6)
    return Stored("north", time_us, float(value), round(ZERO_S + 1e7) * 10**6)


def taken(folder, rows, mission_id="a"):
    with closing(Store(folder / "store.sqlite", create=True)) as store:
        intake = Intake(site(folder), store, mission_id)
        for each in rows:
            intake.take(0, each)
        intake.save()
    return intake


def in_turn(values):
    return [row(step, value) for step, value in enumerate(values)]


def wandering(count, sigma=0.02):
    """The site's own model, or one that is so much livelier."""
    rng, kept, values = np.random.default_rng(0), math.exp(-1e-4 * GAP_S), [20.0]
    for draw in rng.normal(size=count - 1) * sigma * math.sqrt((1 - kept**2) / 2e-4):
        values.append(20 + (values[-1] - 20) * kept + draw)
    return values


@pytest.mark.parametrize(
    ("values", "flags", "believed"),
    [
        ([20, -999, -999], ["", "code", "code"], 20),
        ([20, 80, 20.2], ["", "wild", ""], 20.2),
        ([20, 80, -40], ["", "wild", "wild"], 20),
        ([20, 45], ["", "wild"], 20),
        ([20, 45, 45.3], ["", "", ""], 45.3),
        ([900, 20, 20.1], ["", "", ""], 20.1),
    ],
)
@pytest.mark.parametrize("restarts", [False, True])
def test_a_step_is_believed_once_it_is_confirmed(tmp_path, values, flags, believed, restarts):
    rows = in_turn(values)
    for some in [[each] for each in rows] if restarts else [rows]:
        intake = taken(tmp_path, some)
    assert [each.flag for each in history(tmp_path)] == flags
    assert intake.latest()[1][0] == believed


def test_a_reading_from_the_future_is_kept_and_hides_no_later_one(tmp_path):
    intake = taken(tmp_path, [row(0, 20), row(10**5, 21), row(1, 20.5)])
    assert [each.flag for each in history(tmp_path)] == ["", "", "future"]
    assert intake.latest()[1][0] == 20.5


def test_in_any_order_the_history_is_whole_and_the_newest_counts(tmp_path):
    rows = in_turn(wandering(300))
    intake = taken(tmp_path, random.Random(0).sample(rows * 2, 600))
    assert [(*each[:3], each.flag) for each in history(tmp_path)] == [(*r[:3], "") for r in rows]
    assert intake.latest()[1][0] == rows[-1].value


def test_the_scores_agree_with_a_true_model_and_outlast_a_restart(tmp_path):
    rows = in_turn(wandering(2000))
    taken(tmp_path, rows[:900])
    count, squared, predicted = taken(tmp_path, rows[900:]).score
    assert count == 1999
    assert squared / predicted == pytest.approx(1, abs=0.1)
    assert taken(tmp_path, [], "the next mission").score[0] == 0


@pytest.mark.parametrize(
    ("values", "gaps_later", "kinds"),
    [
        (wandering(60), 2.9, []),
        (wandering(60), 3.1, ["overdue"]),
        ([20] * 24, 0, ["stuck"]),
        ([20, 20.1, -999], 0, ["implausible"]),
        (wandering(60, sigma=0.06), 0, ["misfit"]),
    ],
)
def test_each_trouble_of_a_sensor(tmp_path, values, gaps_later, kinds):
    screen, settings = taken(tmp_path, in_turn(values)).screens[0], site(tmp_path).scenario.readings
    now_s = ZERO_S + (len(values) - 1 + gaps_later) * GAP_S
    assert [kind for kind, _ in sensor_troubles(screen, settings, now_s, 0.0)] == kinds


def test_a_sensor_is_unknown_until_it_is_heard_and_ages_follow_the_calendar(tmp_path):
    now_s = [ZERO_S]
    centre = LiveCentre(site(tmp_path), lambda: now_s[0])
    assert np.isnan(centre.status.estimate).all()
    assert centre.take(Reading(0, ZERO_S - 3600, 24.0)) == Fate.TAKEN
    assert centre.take(Reading(0, ZERO_S - 7200, 11.0)) == Fate.SUPERSEDED
    now_s[0] += 1000  # As if the node had been down.
    status = centre.skip_slot(None)
    assert status.age.tolist() == [4600, 2, 2]
    assert status.estimate[0] == pytest.approx(20 + 4 * math.exp(-0.46))
    assert status.mse == pytest.approx([2 * (1 - math.exp(-0.92)), 2, 2])
    assert np.isnan([*status.estimate[1:], *status.truth, status.measured_mse]).all()


@pytest.mark.parametrize("planner", ["tcu-sca", "tcu-fast", "whittle", "patrol", "shared-tour"])
def test_a_swarm_is_planned_for_sensors_that_are_unknown_or_years_old(tmp_path, planner):
    settings = site_settings(tmp_path, [{"kind": "ros"}]) | {"swarm.uavs": 2}
    flight = Flight(load_mission(planner=planner, slots=4, settings=settings))
    flight.fusion = LiveCentre(flight.mission, lambda: ZERO_S)
    flight.fusion.take(Reading(0, ZERO_S - 1e8, 24.0))
    summary = flight.finish()
    assert (summary["fallbacks"], summary["bailouts"], summary["never_heard"]) == (0, 0, 2)
    assert summary["measured_mse"] is None
