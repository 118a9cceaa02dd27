"""What a study is: the cases that it flies, and what it makes of their results."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from tcu_ros.errors import InputError
from tcu_ros.planning.registry import planner_entry
from tcu_ros.scenario._operations import with_an_end
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission
from tcu_ros.studies.claims import Claim
from tcu_ros.studies.results import Results

MAX_MISSIONS = 20_000


@dataclass(frozen=True)
class Request:
    """What the user changes in a study."""

    seeds: int | None = None
    first_seed: int = 0
    planners: tuple[str, ...] = ()
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Scenario keys, set in every mission."""


@dataclass(frozen=True)
class Case:
    """One configuration. It is flown once for each seed."""

    scenario: str
    planner: str
    settings: Mapping[str, Any] = field(default_factory=dict)
    labels: Mapping[str, Any] = field(default_factory=dict)
    """The columns, beside `planner`, that tell its rows from those of other cases."""


@dataclass
class Findings:
    claims: list[Claim] = field(default_factory=list)
    figures: dict[str, Figure] = field(default_factory=dict)
    paired: pd.DataFrame = field(default_factory=pd.DataFrame)
    """From `Results.paired`."""
    notes: list[str] = field(default_factory=list)


class Study(ABC):
    name: str
    title: str
    default_seeds = 24
    default_planners: tuple[str, ...] = ("tcu-sca",)
    compares_planners = False
    probe = "tcu_ros.studies.probe:Probe"
    """The class that flies and measures one mission."""
    columns: tuple[str, ...] = ("mse", "mse_lower_bound", "mean_aoi", "peak_aoi", "success_rate")
    """The metrics in the table of cases."""

    def __init__(self, request: Request) -> None:
        self.request = request
        self.planners = tuple(dict.fromkeys(request.planners)) or self.default_planners
        if len(self.planners) > 1 and not self.compares_planners:
            raise InputError(f"--planners: the {self.name} study takes one planner; name only one")
        count = request.seeds or self.default_seeds
        self.seeds = range(request.first_seed, request.first_seed + count)

    @property
    def planner(self) -> str:
        """The first planner, with which any others are compared."""
        return self.planners[0]

    def mission(self, case: Case, seed: int | None = None) -> Mission:
        """One mission of a case. It has no fallback, so that its planner is judged on its own."""
        planner_entry(case.planner)
        given = self.request.settings
        if clash := sorted(given.keys() & case.settings.keys()):
            raise InputError(f"{clash[0]}: the {self.name} study sets this itself; leave it out")
        own = {
            "planner.name": case.planner,
            "mission.seed": self.seeds[0] if seed is None else seed,
        }
        settings = {"planner.fallback": False, **given, **case.settings, **own}
        return Mission.from_scenario(with_an_end(load_scenario(case.scenario, settings), "a study"))

    @abstractmethod
    def cases(self) -> Iterable[Case]: ...

    @abstractmethod
    def findings(self, results: Results) -> Findings:
        """Missions that failed are not in `results`, so all cases but one may be empty."""
