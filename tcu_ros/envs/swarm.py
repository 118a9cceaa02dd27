"""One mission is one episode, and one slot is one step."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import gymnasium
import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box, Dict, MultiDiscrete, Space

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.planning.heuristics import Random
from tcu_ros.planning.policy import LARGEST, Observation, action_size, observation_of, plan_of
from tcu_ros.safety.airspace import NOTHING, limits
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario._operations import with_an_end
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.schema import Scenario
from tcu_ros.sim.flight import Flight

if TYPE_CHECKING:
    from tcu_ros.envs._picture import Picture

_SEEDS = 2**32
_UNFLOWN_SAMPLES = 1000
_TRAIL_SLOTS = 40


class SwarmEnv(gymnasium.Env[Observation, Array]):
    """The reward is minus the weighted MSE that a slot leaves. `settings` works as `--set` does.

    `reset(seed=n)` flies the very mission of `tcu run --seed n`. `actions` is `velocity`, or
    `sensor` for a choice of the sensor that each UAV goes to.
    """

    metadata = {"render_modes": ["rgb_array"], "render_fps": 10}  # noqa: RUF012

    def __init__(
        self,
        scenario: str | Path | Scenario = "nominal",
        slots: int | None = None,
        settings: Mapping[str, Any] | None = None,
        render_mode: str | None = None,
        actions: str = "velocity",
    ) -> None:
        if render_mode not in (None, "rgb_array"):
            raise InputError(f"render_mode: {render_mode!r} is not offered; use 'rgb_array'")
        if actions not in ("velocity", "sensor"):
            raise InputError(f"actions: {actions!r} is neither 'velocity' nor 'sensor'")
        self.render_mode = render_mode
        self._picture: Picture | None = None
        length = {} if slots is None else {"mission.slots": slots}
        self._scenario = load_scenario(
            scenario, {**(settings or {}), **length, "planner.fallback": False}
        )
        self._flight: Flight | None = None
        self._track: list[Array] = []
        self.mission = Mission.from_scenario(with_an_end(self._scenario, "an episode"))
        """That of the present episode."""
        example = observation_of(self.mission, _without_uavs(_flight(self.mission)))
        boxes = {name: Box(-LARGEST, LARGEST, part.shape) for name, part in example.items()}
        self.observation_space = cast("Space[Observation]", Dict(dict(boxes)))
        self.action_space = Box(-1.0, 1.0, (action_size(self.mission),))
        if actions == "sensor":
            self.action_space = MultiDiscrete([len(self.mission.clusters) + 1] * self.mission.uavs)

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        super().reset(seed=seed)
        seed = int(self.np_random.integers(_SEEDS)) if seed is None else seed % _SEEDS
        self.mission = Mission.from_scenario(load_scenario(self._scenario, {"mission.seed": seed}))
        self._flight, self._picture = _flight(self.mission), None
        self._track = [self.mission.starts]
        return _observe(self._flight), {"seed": seed}

    def step(self, action: Array) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """The end of the mission terminates an episode: the time is part of the observation."""
        flight = self._flight
        if flight is None or flight.is_over:
            raise ResetNeeded("no mission is in flight: call reset()")
        state = flight.observe()
        record = flight.step(None if state is None else plan_of(self.mission, state, action))
        schedule = record.schedule
        ends = schedule.position_m + schedule.velocity_mps * self.mission.slot_s
        self._track = [*self._track[-_TRAIL_SLOTS:], ends]
        error = flight.fusion.status.mean_mse
        if not flight.is_over:
            return _observe(flight), -error, False, False, {}
        error += _unflown_error(flight)
        return _observe(flight), -error, True, False, {"summary": flight.summary()}

    def render(self) -> Any:
        """The map as a (480, 480, 3) array of bytes, or None without a `render_mode`."""
        if self.render_mode is None:
            return None
        if self._flight is None:
            raise ResetNeeded("no mission is in flight: call reset()")
        from tcu_ros.envs._picture import Picture  # Matplotlib is slow to load.

        self._picture = self._picture or Picture(self.mission)
        return self._picture.drawn(self._flight.fusion.status, np.array(self._track))


def _flight(mission: Mission) -> Flight:
    return Flight(mission, Random)  # It is never asked for a plan, and costs nothing to build.


def _observe(flight: Flight) -> Observation:
    return observation_of(flight.mission, flight.observe() or _without_uavs(flight))


def _without_uavs(flight: Flight) -> SlotState:
    status, pilots = flight.fusion.status, np.empty((0, len(flight.mission.clusters)))
    return SlotState(
        slot=status.slot,
        uavs=np.empty(0, int),
        positions=NOTHING.copy(),
        energy_j=np.empty(0),
        pilots=pilots,
        pilot_variance=pilots,
        ages=status.age.copy(),
        deficits=status.deficit.copy(),
        sensor_energy_j=status.sensor_energy_j.copy(),
        limits=limits(flight.mission, flight.mission.starts),
        variance=status.mse.copy(),
    )


def _unflown_error(flight: Flight) -> float:
    """The error of the slots that an early end leaves unserved, so that ending early never pays."""
    mission, status = flight.mission, flight.fusion.status
    if (left := mission.slots - status.slot) <= 0:
        return 0.0
    ages = status.age + np.linspace(1, left, min(left, _UNFLOWN_SAMPLES))[:, None]
    return left * float(
        (mission.clusters.weight * mission.clusters.error(ages, mission.slot_s)).mean()
    )
