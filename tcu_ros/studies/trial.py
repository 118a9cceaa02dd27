"""One mission of a study, as the text that a worker needs, and the flight on that worker."""

from __future__ import annotations

import hashlib
import pkgutil
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from tcu_ros import __version__
from tcu_ros.errors import InputError, MissionError
from tcu_ros.planning.registry import planner_entry
from tcu_ros.scenario.mission import Mission
from tcu_ros.studies.fingerprint import fingerprint

FORMAT_VERSION = 1
Record = dict[str, Any]
"""A flown mission: `summary` has one value a key, and `slots` and `details` one list a column."""


@dataclass(frozen=True, eq=False)
class Trial:
    mission: Mission
    labels: Mapping[str, Any]
    probe: str

    @property
    def code(self) -> str:
        return _code(self.mission, self.probe)

    @cached_property
    def key(self) -> str:
        """Shared by two trials only if their settings, data and code are all the same."""
        unnamed = with_timing(self.mission, name="")
        parts = str(FORMAT_VERSION), self.probe, self.code, unnamed.to_json()
        entry = planner_entry(self.mission.scenario.planner.name)
        return hashlib.sha256("\n".join([*parts, entry.value]).encode()).hexdigest()[:32]

    def arguments(self) -> tuple[str, str, str]:
        """For `fly`."""
        return self.mission.to_json(), self.probe, self.code

    def __str__(self) -> str:
        labels = {**self.labels, "seed": self.mission.seed}
        return ", ".join(f"{name} {value}" for name, value in labels.items())


def with_timing(mission: Mission, **values: Any) -> Mission:
    """The same clusters and starts, with other keys in the scenario's `mission` section."""
    timing = mission.scenario.mission.model_copy(update=values)
    return replace(mission, scenario=mission.scenario.model_copy(update={"mission": timing}))


def fly(mission_json: str, probe: str, code: str) -> Record | str:
    """The record of a mission, or why there is none. It reads none of the user's files."""
    try:
        mission = Mission.from_json(mission_json)
        if _code(mission, probe) != code:
            return (
                "the worker has other code for tcu_ros or the planner; install this and restart it"
            )
        measured = pkgutil.resolve_name(probe)(mission).fly()
    except (InputError, MissionError) as error:
        return str(error)
    except (Exception, SystemExit) as error:
        return f"{type(error).__name__}: {error}"
    return {"format_version": FORMAT_VERSION, "tcu_ros_version": __version__, **measured}


def _code(mission: Mission, probe: str) -> str:
    planner = mission.scenario.planner
    names = [planner.name, "tcu-fast"] if planner.fallback else [planner.name]
    return fingerprint(probe.partition(":")[0], *(planner_entry(name).module for name in names))
