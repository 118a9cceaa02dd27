"""Train Stable-Baselines3's PPO to choose a UAV's next sensor, and compare it with two rules."""

import gymnasium
import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.vec_env import VecNormalize

import tcu_ros.envs  # noqa: F401

FIELD = {"swarm.uavs": 1, "deployment.clusters": 5, "area.side_m": 600, "mission.slot_s": 5}
FIELD |= {"dock.pads": 0, "swarm.battery_j": 1e6}
OPTIONS = {"scenario": "orchard", "slots": 128, "actions": "sensor", "settings": FIELD}
env = gymnasium.make("tcu_ros/Swarm-v0", **OPTIONS)


def mean_error(policy):
    errors = []
    for seed in range(1000, 1006):
        observation, info = env.reset(seed=seed)
        env.action_space.seed(seed)
        while "summary" not in info:
            observation, *_, info = env.step(policy(observation))
        errors.append(info["summary"]["mse_whole"])
    return f"{np.mean(errors):.3f}"


print("random", mean_error(lambda _: env.action_space.sample()))
print("largest error", mean_error(lambda seen: np.array([seen["error"].argmax()])))
training = VecNormalize(make_vec_env("tcu_ros/Swarm-v0", 2, seed=0, env_kwargs=OPTIONS))
model = PPO("MultiInputPolicy", training, n_steps=256, seed=0, gamma=0.95).learn(20_000)
print("PPO", mean_error(lambda seen: model.predict(training.normalize_obs(seen))[0]))
