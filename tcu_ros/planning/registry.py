"""Find a planner by name: ours, or one that another package offers through an entry point."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from importlib.metadata import EntryPoint

from pydantic import BaseModel

from tcu_ros.errors import InputError, did_you_mean
from tcu_ros.model.parameters import Section
from tcu_ros.planning.planner import Planner, own_settings
from tcu_ros.plugins import Registry
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario._sleep import Truth
from tcu_ros.scenario.keys import tidy_key
from tcu_ros.scenario.mission import Mission

GROUP = "tcu_ros.planners"
BUILT_IN = {
    "tcu-sca": "sca.planner:TcuSca",
    "tcu-fast": "fast.planner:TcuFast",
    "whittle": "fast.planner:Whittle",
    "patrol": "patrol.planner:Patrol",
    "shared-tour": "patrol.shared_tour:SharedTour",
    "waiting-tour": "patrol._waiting_tour:WaitingTour",
    "bcd": "bcd.planner:Bcd",
    "bcd-48": "bcd.planner:Bcd48",
    "aoi-sto": "bcd.planner:AoiSto",
    "aoi-only": "heuristics:AoiOnly",
    "nearest": "heuristics:Nearest",
    "random": "heuristics:Random",
}

PlannerFactory = Callable[[Mission], Planner]


_PLANNERS = Registry(
    GROUP, "planner.name", {name: f"tcu_ros.planning.{place}" for name, place in BUILT_IN.items()}
)


def planner_names() -> list[str]:
    return _PLANNERS.names()


def planner_entry(name: str) -> EntryPoint:
    """Where a planner is, without importing it. Raises InputError for an unknown name."""
    return _PLANNERS.entry(name)


def load_planner(name: str) -> PlannerFactory:
    return _PLANNERS.load(name)


class _NoSwarm(Planner):
    """Of a mission with no UAV, which has no slot to plan."""

    def plan(self, state: SlotState) -> SlotPlan:
        return SlotPlan.idle(self.mission, state.positions)


def build_planner(mission: Mission, name: str, factory: PlannerFactory | None = None) -> Planner:
    """The planner of that name, or the factory's, with its settings checked.

    Its copy of the mission names it, and has no replayed log, scripted failures or `truth`:
    no real scheduler knows what the sensors will read, or which UAV will fail. It shares the
    belief about the radio and the map, so it sees them change.
    """
    factory, scenario = factory or load_planner(name), mission.scenario
    hidden = {
        "planner": scenario.planner.model_copy(update={"name": name}),
        "sources": scenario.sources.model_copy(update={"replay": None}),
        "swarm": scenario.swarm.model_copy(update={"failures": ()}),
        "truth": Truth.model_construct(),
    }
    seen = replace(mission, scenario=scenario.model_copy(update=hidden), replay=None)
    vars(seen).update(radio=mission.radio, world=mission.world, pads=mission.pads)
    _check_own(seen, factory)
    return factory(seen) if mission.uavs else _NoSwarm(seen)


def check_settings(mission: Mission, name: str) -> None:
    """Refuse settings for a planner that is neither installed nor `name`, and so read by nobody."""
    if not (given := mission.scenario.planner.settings):
        return
    known = [tidy_key(each) for each in (name, *planner_names())]
    if problems := [
        f"planner.settings.{each}: there is no such planner; {did_you_mean(each, known)}"
        "write planner.settings.NAME.KEY"
        for each in given
        if each not in known
    ]:
        raise InputError(*problems)


def _check_own(mission: Mission, factory: PlannerFactory) -> None:
    model = getattr(factory, "Settings", Section)
    if isinstance(factory, type) and isinstance(model, type) and issubclass(model, BaseModel):
        own_settings(mission, model)
