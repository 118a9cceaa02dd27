"""Turn a name or a file, and overrides, into a validated scenario."""

from __future__ import annotations

import copy
import difflib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from tcu_ros.errors import InputError
from tcu_ros.model.certificates import MAX_EXACT_UAVS
from tcu_ros.resources import share_dir
from tcu_ros.scenario.files.yaml_file import parse_yaml, read_yaml
from tcu_ros.scenario.schema import Scenario

BUILT_IN = ("nominal", "cross", "y", "failure", "heavy", "large")


def load_scenario(
    source: str | Path | Scenario = "nominal", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A built-in name, a YAML file or a scenario, with overrides such as `{"planner.mu": 0}`.

    Raises InputError with every problem that it finds.
    """
    if isinstance(source, Scenario):
        data, where = source.model_dump(mode="json"), source.mission.name
    else:
        path = scenario_path(source)
        data, where = read_yaml(path), str(source)
        if isinstance(data.setdefault("mission", {}), dict):
            data["mission"].setdefault("name", path.stem)
    return validate(data, where, overrides or {})


def scenario_path(source: str | Path) -> Path:
    if source in BUILT_IN:
        return share_dir() / "config" / f"{source}.yaml"
    path = Path(source).expanduser()
    if not path.suffix and not path.exists():
        raise InputError(
            f"{source}: neither a file nor a built-in scenario ({', '.join(BUILT_IN)})"
        )
    return path


def parse_assignments(assignments: Iterable[str]) -> dict[str, Any]:
    """`key=value` texts as overrides. Each value is read as YAML."""
    overrides = {}
    for text in assignments:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"--set {text}: write key=value, such as planner.mu=0")
        overrides[key.strip()] = parse_yaml(value, f"--set {key}")
    return overrides


def validate(data: Mapping[str, Any], where: str, overrides: Mapping[str, Any]) -> Scenario:
    """Validate plain data. `where` names it in messages."""
    merged = {key: {} if value is None else copy.deepcopy(value) for key, value in data.items()}
    for key, value in overrides.items():
        _assign(merged, key, value)

    def place(key: str) -> str:
        overridden = any(
            f"{key}.".startswith(f"{k}.") or k.startswith(f"{key}.") for k in overrides
        )
        return f"{where} (as overridden): {key}" if overridden else f"{where}: {key}"

    try:
        scenario = Scenario.model_validate(merged)
    except ValidationError as error:
        problems = [(".".join(map(str, e["loc"])), _cause(e)) for e in error.errors()]
    else:
        problems = list(_conflicts(scenario))
    if problems:
        raise InputError(*(f"{place(key)}: {cause}" for key, cause in problems))
    return scenario


def _assign(data: dict[str, Any], key: str, value: Any) -> None:
    *sections, last = key.split(".")
    for section in sections:
        if not isinstance(data.get(section), dict):
            data[section] = {}
        data = data[section]
    data[last] = copy.deepcopy(value)


def _cause(error: Any) -> str:
    if error["type"] == "extra_forbidden":
        return f"unknown key; {_nearest_key([str(part) for part in error['loc']])}"
    if error["type"] == "missing":
        return "this key is required; add it"
    if error["type"] == "model_type":
        return f"expected keys and values under it, not {error['input']!r:.60}"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    return message if isinstance(error["input"], dict) else f"{message}, not {error['input']!r:.60}"


def _nearest_key(path: list[str]) -> str:
    wrong = ".".join(part for part in path if not part.isdigit()).lower()

    def likeness(key: str) -> float:
        pairs = (wrong, key), (wrong.rpartition(".")[2], key.rpartition(".")[2])
        return sum(difflib.SequenceMatcher(None, *pair).ratio() for pair in pairs)

    return f"did you mean {max(_keys(Scenario), key=likeness)}?"


def _keys(annotation: Any, prefix: str = "") -> Iterator[str]:
    for argument in get_args(annotation):
        yield from _keys(argument, prefix)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + name
            yield from _keys(field.annotation, f"{prefix}{name}.")


def _conflicts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    """Settings that are each in range but do not fit together."""
    swarm = scenario.swarm
    named = {
        "failures": [failure.uav for failure in swarm.failures],
        "autopilots": swarm.autopilots,
    }
    for key, uavs in named.items():
        for uav in uavs:
            if not 0 <= uav < swarm.uavs:
                yield (
                    f"swarm.{key}",
                    f"there is no UAV {uav}; they count from 0 to {swarm.uavs - 1}",
                )
    if swarm.start_positions_m is not None and len(swarm.start_positions_m) != swarm.uavs:
        count = len(swarm.start_positions_m)
        yield "swarm.start_positions_m", f"{count} positions for {swarm.uavs} UAVs; give one each"
    if scenario.connectivity.certificate == "exact" and swarm.uavs > MAX_EXACT_UAVS:
        yield "connectivity.certificate", f"exact stops at {MAX_EXACT_UAVS} UAVs; use chernoff"
