"""Check the launch arguments, and make the mission that they describe."""

from __future__ import annotations

import logging
import uuid
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.files.yaml_file import parse_yaml
from tcu_ros.launching.argument_table import ARGUMENTS, unknown
from tcu_ros.launching.params_file import read_params_file
from tcu_ros.planning.registry import planner_entry
from tcu_ros.scenario.loading import BUILT_IN, load_scenario
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.schema import Scenario
from tcu_ros.scenario.vehicles import flight_problems

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Launch:
    """Checked arguments, and the mission that they describe."""

    values: Mapping[str, Any]
    """By the names of ARGUMENTS."""
    texts: Mapping[str, str]
    """As they were given."""
    mission: Mission
    id: str = field(default_factory=lambda: uuid.uuid4().hex)
    """Tells this launch's checkpoint from an earlier one's."""
    scenario: Scenario | None = None
    """As it was given, before the mission's files were read."""


def read_arguments(texts: Mapping[str, str], scenario: str | None = None) -> Launch:
    """A name with a dot is a scenario key, as for `--set`. InputError has every problem.

    `scenario` is a launch file's own, which counts if neither the texts nor a params file give one.
    """
    if path := texts.get("params_file"):
        texts = read_params_file(path, texts.get("namespace", "")) | dict(texts)
    texts = ({"scenario": scenario} if scenario else {}) | dict(texts)
    problems = [unknown(name) for name in texts if name not in ARGUMENTS and "." not in name]
    values: dict[str, Any] = {}
    settings: dict[str, Any] = {}
    for name, text in texts.items():
        try:
            if "." in name:
                settings[name] = parse_yaml(text, name)
        except InputError as error:
            problems += error.problems
    for name, argument in ARGUMENTS.items():
        text = texts.get(name) or argument.default
        try:
            values[name] = argument.read(text) if text else None
        except (ValueError, OSError) as error:
            problems.append(f"{name}:={text}: {error}")
        if argument.key and values.get(name) is not None:
            settings[argument.key] = values[name]
    _defer_to_the_clock(values)
    try:
        mission = Mission.from_scenario(given := load_scenario(values["scenario"], settings))
        planner_entry(mission.scenario.planner.name)
        problems += _lost_inputs(values, mission)
        autopilots, datum = mission.scenario.swarm.autopilots, mission.scenario.area.datum
        factor = values.get("real_time_factor")
        problems += map(": ".join, flight_problems(autopilots, datum, factor))
    except InputError as error:
        problems += error.problems
    if problems:
        raise InputError(*problems)
    return Launch(values, texts, mission, scenario=given)


def _defer_to_the_clock(values: dict[str, Any]) -> None:
    if values.get("use_sim_time") and values.get("real_time_factor", 1) != 1:
        _log.warning("real_time_factor is ignored: with use_sim_time, /clock sets the pace")
        values["real_time_factor"] = 1.0


def _lost_inputs(values: Mapping[str, Any], mission: Mission) -> list[str]:
    scenario = mission.scenario
    inputs = (
        values["scenario"],
        scenario.deployment.sites,
        scenario.sources.fit,
        scenario.sources.replay,
        scenario.readings.store,
    )
    read = {Path(name).expanduser().resolve() for name in inputs if name and name not in BUILT_IN}
    return [
        f"{name}:={values[name]}: the mission reads that file; name another"
        for name in ("summary", "record")
        if values.get(name) and Path(values[name]).resolve() in read
    ]
