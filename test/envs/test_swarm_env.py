"""The environment, under Gymnasium's own checker and wrappers."""

import json
import os
import subprocess
import sys
from pathlib import Path

import gymnasium
import numpy as np
import pytest
from gymnasium.error import ResetNeeded
from gymnasium.utils.env_checker import check_env

import tcu_ros.envs  # noqa: F401
from support.ros_graph import NO_OBSERVERS, Domain
from tcu_ros.api import Flight, InputError, PolicyPlanner, load_mission
from tcu_ros.scenario.loading import BUILT_IN

EXAMPLES = Path(__file__).parents[2] / "examples"


def make(scenario="nominal", slots=8, **settings):
    return gymnasium.make("tcu_ros/Swarm-v0", scenario=scenario, slots=slots, settings=settings)


def episode(env, policy, seed=3):
    observation, info = env.reset(seed=seed)
    env.action_space.seed(seed)
    rewards, is_over = [], False
    while not is_over:
        assert "summary" not in info
        observation, reward, is_over, truncated, info = env.step(policy(observation))
        assert observation in env.observation_space
        assert not truncated
        rewards.append(reward)
    return rewards, info["summary"]


def by_error(observation):
    east = np.tile([0.5, 0, 0], len(observation["active"]))
    return np.concatenate([east, observation["error"] / observation["error"].max()])


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("scenario", ["nominal", EXAMPLES / "farm.yaml"])
def test_it_passes_the_checker_with_no_warning(scenario):
    check_env(make(scenario).unwrapped, skip_render_check=True)


@pytest.mark.filterwarnings("error")
def test_frames_and_the_choice_of_a_sensor_pass_the_checker():
    env = gymnasium.make("tcu_ros/Swarm-v0", slots=4, render_mode="rgb_array", actions="sensor")
    check_env(env.unwrapped)
    env.reset(seed=1)
    first = env.render()
    assert (first.shape, first.dtype) == ((480, 480, 3), np.uint8)
    env.step(np.array([0, 1, 2, 3]))
    assert 0 < (env.render() != first).any(-1).mean() < 0.1
    unseen = gymnasium.make("tcu_ros/Swarm-v0", slots=3, render_mode=None)
    unseen.reset(seed=0)
    assert unseen.unwrapped.render() is None


def test_a_uav_goes_round_the_zone_to_its_sensor_and_a_planner_flies_the_same():
    class ToTheGreen(PolicyPlanner):
        def act(self, observation):
            return np.array([3, 10])

    settings = {"swarm.start_positions_m": [[380, -200, 40], [100, 100, 40]]}
    settings["connectivity.mode"] = "connected"
    env = gymnasium.make(
        "tcu_ros/Swarm-v0", scenario="valley", slots=70, settings=settings, actions="sensor"
    )
    seen = []
    rewards, summary = episode(env, lambda each: seen.append(each) or np.array([3, 10]))
    ends_m = seen[-1]["position"][:, :2] * env.unwrapped.mission.scenario.area.side_m
    assert ends_m == pytest.approx(np.array([[640, -190], [100, 100]]), abs=5)
    assert (summary["breach_slots"], seen[-1]["age"][3] < 5) == (0, True)
    flight = Flight(env.unwrapped.mission, ToTheGreen)
    assert rewards == [-flight.fusion.status.mean_mse for _ in flight]


@pytest.mark.parametrize("scenario", [name for name in BUILT_IN if name != "large"])
def test_every_scenario_is_an_environment(scenario):
    env = make(scenario, slots=3)
    rewards, summary = episode(env, lambda _: env.action_space.sample())
    assert (len(rewards), summary["scenario"], summary["ended"]) == (3, scenario, "completed")


def test_a_seed_gives_one_episode_and_a_policy_flies_it_as_a_planner():
    class ByError(PolicyPlanner):
        def act(self, observation):
            return by_error(observation)

    settings = {"swarm.failures": [{"uav": 1, "slot": 2, "until": 5}], "planner.fallback": False}
    env = make("heavy", **settings)
    rewards, summary = episode(env, by_error)
    assert rewards == episode(env, by_error)[0] != episode(env, by_error, seed=4)[0]
    flight = Flight(load_mission("heavy", seed=3, slots=8, settings=settings), ByError)
    assert rewards == [-flight.fusion.status.mean_mse for _ in flight]
    assert summary["mse_whole"] == flight.summary()["mse_whole"]


def test_the_observation_does_not_depend_on_what_a_scheduler_cannot_know(tmp_path):
    """Another log and a failure to come leave it as it is, up to that failure."""
    title, header, *rows = (EXAMPLES / "log.csv").read_text().splitlines()
    stamps, readings = zip(*(row.split(",", 1) for row in rows), strict=True)
    lines = map(",".join, zip(stamps, reversed(readings), strict=True))
    (tmp_path / "log.csv").write_text("\n".join([title, header, *lines]))
    fit = {"sources.fit": Path(__file__).parents[1] / "compatibility/released/2cc284e" / "fit.csv"}
    hidden = {"sources.replay": tmp_path / "log.csv", "swarm.failures": [{"uav": 0, "slot": 6}]}
    seen = [], []
    for kept, settings in zip(seen, (fit, fit | hidden), strict=True):
        episode(
            make(EXAMPLES / "farm.yaml", **settings), lambda o, k=kept: k.append(o) or by_error(o)
        )
    np.testing.assert_equal(seen[0][:6], seen[1][:6])
    assert seen[1][6]["active"].tolist() == [0, 1]


def test_random_and_hostile_actions_keep_the_separation():
    env = make(slots=40, **{"swarm.ring_radius_m": 0})

    def collide(observation):
        inward = observation["position"].mean(0) - observation["position"]
        return np.concatenate([1e6 * inward.ravel(), np.zeros(15)])

    for policy in (collide, lambda _: env.action_space.sample()):
        summary = episode(env, policy)[1]
        assert 10 <= summary["min_separation_m"] < 16
        assert summary["attempts"] > 100


def test_ending_early_costs_the_slots_that_were_not_flown():
    low = {"swarm.start_altitude_m": 6, "swarm.min_altitude_m": 5, "swarm.battery_j": 3000}
    rewards, summary = episode(make(slots=60, **low), by_error)
    assert (summary["ended"], len(rewards) < 30) == ("battery", True)
    everyone = [{"uav": uav, "slot": 10} for uav in range(4)]
    silent = episode(make(slots=60, **{"swarm.failures": everyone}), by_error)[0]
    assert len(silent) == 60
    assert sum(rewards) == pytest.approx(sum(silent), rel=0.1)


@pytest.mark.parametrize("mode", ["sync", "async"])
def test_it_vectorises(mode):
    options = {"vector_kwargs": {"context": "spawn"}} if mode == "async" else {}
    envs = gymnasium.make_vec("tcu_ros/Swarm-v0", 2, mode, slots=2, **options)
    envs.reset(seed=3)
    for _ in range(2):
        *_, over, _, info = envs.step(envs.action_space.sample())
    assert (over.tolist(), info["summary"]["seed"].tolist()) == ([True, True], [3, 4])
    assert envs.step(envs.action_space.sample())[0]["time"].tolist() == [[0], [0]]
    envs.close()


def test_mistakes_are_named():
    with pytest.raises(InputError, match=r"did you mean swarm\.uavs"):
        make(**{"swarm.uav": 2})
    env = make(slots=1).unwrapped
    env.reset(seed=0)
    with pytest.raises(ValueError, match="an action has 27 numbers"):
        env.step(np.zeros(12))
    with pytest.raises(ValueError, match="NaN"):
        env.step(np.full(27, np.nan))
    with pytest.raises(ValueError, match="a cluster from 0 to 14, or 15 to hover"):
        env.step(np.array([0, 1, 2, 16]))
    env.step(np.zeros(27))
    with pytest.raises(ResetNeeded):
        env.step(np.zeros(27))


def test_the_example_learns_and_its_planner_flies_on_the_graph(tmp_path):
    folder, weights = EXAMPLES / "learned", tmp_path / "learned.npz"
    train = [sys.executable, folder / "train.py", "--seeds", "1", "--slots", "40", "--out", weights]
    rows = [line.split() for line in subprocess.check_output(train, text=True).splitlines()[1:]]
    error = {row[0]: float(row[-5]) for row in rows}
    assert error["learned"] < 1.05 * error["whittle"] < error["random"]

    (info := tmp_path / "learned-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: learned\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[tcu_ros.planners]\nlearned = learned:Learned\n")
    arguments = "planner:=learned", f"planner.settings.learned.weights:={weights}", "seed:=1000"
    arguments += "slots:=40", "real_time_factor:=0", f"summary:={tmp_path / 'summary.json'}"
    with Domain() as domain:
        env = domain.env | {"PYTHONPATH": os.pathsep.join(map(str, (tmp_path, folder)))}
        assert domain.launch(*arguments, *NO_OBSERVERS, env=env).wait() == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert (summary["fallbacks"], float(f"{summary['mse_whole']:.4g}")) == (0, error["learned"])
