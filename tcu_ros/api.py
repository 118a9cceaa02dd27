"""The Python interface: fly a mission, or write a planner. It needs no ROS."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from tcu_ros.access._band_links import link_coefficients
from tcu_ros.access._kinds import check_links
from tcu_ros.access.budgets import payload_bits
from tcu_ros.errors import InputError, MissionError
from tcu_ros.ground.summary import Summary
from tcu_ros.model.parameters import Section
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.orders import Order, OrderKind
from tcu_ros.planning.heuristics import full_power_plan
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.policy import PolicyPlanner, observation_of
from tcu_ros.planning.priority import paper_priority
from tcu_ros.planning.registry import PlannerFactory, planner_names
from tcu_ros.planning.service import serve
from tcu_ros.safety.certifier import certify
from tcu_ros.safety.motion import safe_velocity
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario._operations import with_an_end
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.schema import Scenario
from tcu_ros.sim.flight import Flight, SlotRecord
from tcu_ros.sim.planner_contract import check_planner

__all__ = [
    "Flight",
    "InputError",
    "Mission",
    "MissionError",
    "Order",
    "OrderKind",
    "Planner",
    "PolicyPlanner",
    "RadioModel",
    "Scenario",
    "Section",
    "SlotPlan",
    "SlotRecord",
    "SlotState",
    "certify",
    "check_links",
    "check_planner",
    "fly",
    "full_power_plan",
    "link_coefficients",
    "load_mission",
    "load_scenario",
    "observation_of",
    "paper_priority",
    "payload_bits",
    "planner_names",
    "safe_velocity",
    "serve",
]


def load_mission(
    scenario: str | Path | Scenario = "nominal",
    *,
    planner: str | None = None,
    seed: int | None = None,
    slots: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Mission:
    """A built-in scenario or a YAML file, made concrete. `settings` works as `--set` does."""
    named = {"planner.name": planner, "mission.seed": seed, "mission.slots": slots}
    overrides = {**(settings or {}), **{k: v for k, v in named.items() if v is not None}}
    return Mission.from_scenario(load_scenario(scenario, overrides))


def fly(
    scenario: str | Path | Scenario = "nominal",
    *,
    planner: str | PlannerFactory | None = None,
    seed: int | None = None,
    slots: int | None = None,
    settings: Mapping[str, Any] | None = None,
) -> Summary:
    """Fly a mission as fast as it goes, and return its summary. `planner` is a name or a class."""
    name, factory = (planner, None) if isinstance(planner, str) else (None, planner)
    mission = load_mission(scenario, planner=name, seed=seed, slots=slots, settings=settings)
    with_an_end(mission.scenario, "fly()")
    return Flight(mission, factory).finish()
