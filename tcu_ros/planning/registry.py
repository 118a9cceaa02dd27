"""Find a planner by name: ours, or one that another package offers through an entry point."""

from __future__ import annotations

from collections.abc import Callable
from importlib.metadata import EntryPoint, entry_points

from tcu_ros.errors import InputError, did_you_mean
from tcu_ros.planning.planner import Planner
from tcu_ros.scenario.mission import Mission

GROUP = "tcu_ros.planners"
BUILT_IN = {
    "tcu-sca": "sca.planner:TcuSca",
    "tcu-fast": "fast.planner:TcuFast",
    "whittle": "fast.planner:Whittle",
    "bcd": "bcd.planner:Bcd",
    "bcd-48": "bcd.planner:Bcd48",
    "aoi-sto": "bcd.planner:AoiSto",
    "aoi-only": "heuristics:AoiOnly",
    "nearest": "heuristics:Nearest",
    "random": "heuristics:Random",
}

PlannerFactory = Callable[[Mission], Planner]


def planner_names() -> list[str]:
    return list(dict.fromkeys([*BUILT_IN, *sorted(entry_points(group=GROUP).names)]))


def planner_entry(name: str) -> EntryPoint:
    """Where a planner is, without importing it. Raises InputError for an unknown name."""
    if name in BUILT_IN:
        return EntryPoint(name, f"tcu_ros.planning.{BUILT_IN[name]}", GROUP)
    for entry in entry_points(group=GROUP, name=name):
        return entry
    names = planner_names()
    guess = did_you_mean(name, names)
    raise InputError(f"planner.name: there is no {name!r}; {guess}choose from {', '.join(names)}")


def load_planner(name: str) -> PlannerFactory:
    entry = planner_entry(name)
    try:
        return entry.load()
    except Exception as error:
        raise InputError(
            f"planner.name: {name} ({entry.value}) fails to load: {error!r}"
        ) from error
