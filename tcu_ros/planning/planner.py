"""The contract of a planner: it sees a `SlotState` and proposes a `SlotPlan`."""

from __future__ import annotations

from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any, ClassVar

from pydantic import BaseModel

from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import Section
from tcu_ros.plugins import checked_settings
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.keys import tidy_key
from tcu_ros.scenario.mission import Mission


class Planner(ABC):
    """Built once, before slot 0, which is the time for slow set-up."""

    Settings: ClassVar[type[BaseModel]] = Section
    """Its own settings, which a scenario gives under `planner.settings.NAME`."""
    meets_sendings: ClassVar[bool] = False
    """Whether it flies to sleeping sensors when they send. A dock then rests the UAVs between."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission

    @cached_property
    def settings(self) -> Any:
        """An instance of `Settings`, with the scenario's values."""
        return own_settings(self.mission, self.Settings)

    @abstractmethod
    def plan(self, state: SlotState) -> SlotPlan:
        """Propose a plan. The certifier checks it, and takes out what breaks a constraint."""

    def advice(self, budget_s: float) -> str | None:
        """A warning for the user, if plans for this mission will take longer than the budget."""
        return None

    def vantage_points(self) -> Array | None:
        """(M, 3) the places from which it will serve, for the check of who can be heard.

        None if it cannot say.
        """
        return None


def own_settings(mission: Mission, model: type[BaseModel]) -> BaseModel:
    """The settings of the planner that the mission names. Raises InputError."""
    name = tidy_key(mission.scenario.planner.name)
    values = mission.scenario.planner.settings.get(name, {})
    return checked_settings(model, values, f"planner.settings.{name}")
