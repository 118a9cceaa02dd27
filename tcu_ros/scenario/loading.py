"""Turn a name or a file, and overrides, into a validated scenario."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from tcu_ros.errors import InputError
from tcu_ros.files.yaml_file import parse_yaml, read_yaml
from tcu_ros.model.certificates import MAX_EXACT_UAVS
from tcu_ros.model.radio.registry import radio_problems
from tcu_ros.resources import share_dir
from tcu_ros.scenario._operations import operations_conflicts
from tcu_ros.scenario._readings import readings_conflicts
from tcu_ros.scenario._sleep import sleep_conflicts
from tcu_ros.scenario.aircraft import aircraft_conflicts, with_aircraft
from tcu_ros.scenario.keys import explain, tidied, tidy_key
from tcu_ros.scenario.schema import VERSION, Scenario
from tcu_ros.scenario.vehicles import vehicle_conflicts

BUILT_IN = (
    "nominal",
    "cross",
    "y",
    "failure",
    "heavy",
    "large",
    "orchard",
    "valley",
    "day",
    "vineyard",
)
_SENSOR_FILES = (("deployment", "sites"), ("sources", "fit"), ("sources", "replay"))
FILE_KEYS = (*_SENSOR_FILES, ("area", "terrain"), ("safety", "no_fly"), ("readings", "store"))
_MAX_PROBLEMS = 50


def load_scenario(
    source: str | Path | Scenario = "nominal", overrides: Mapping[str, Any] | None = None
) -> Scenario:
    """A built-in name, a YAML file or a scenario, with overrides such as `{"planner.mu": 0}`.

    A file that the scenario names is sought beside it, and one that an override names in the
    current directory. Raises InputError with every problem that it finds.
    """
    if isinstance(source, Scenario):
        data, where = source.model_dump(mode="json"), source.mission.name
    else:
        path, where = scenario_path(source), str(source)
        data = tidied(read_yaml(path), where)
        if isinstance(data.setdefault("mission", {}), dict):
            data["mission"].setdefault("name", path.stem)
        _anchor_files(data, path.parent)
    merged = _merged(data, where, overrides or {})
    _anchor_files(merged, Path())
    return _validated(merged, where, [tidy_key(key) for key in overrides or {}])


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
    """Validate plain data, and leave its paths as they are. `where` names it in messages."""
    return _validated(_merged(data, where, overrides), where, [tidy_key(key) for key in overrides])


def _merged(data: Mapping[str, Any], where: str, overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged: dict[str, Any] = tidied(data, where)
    for key, value in overrides.items():
        *sections, last = tidy_key(key).split(".")
        target = merged
        for section in sections:
            if not isinstance(target.get(section), dict):
                target[section] = {}
            target = target[section]
        target[last] = tidied(value, where, tidy_key(key))
    return merged


def _anchor_files(data: dict[str, Any], folder: Path) -> None:
    """Make the paths absolute, so that they hold in every process."""
    places: list[tuple[Any, str]] = [(data.get(section), key) for section, key in FILE_KEYS]
    places.append((data.get("display"), "picture"))
    if isinstance(readings := data.get("readings"), dict):
        lists = [each for key in ("inputs", "outputs") if type(each := readings.get(key)) is list]
        places += [(server, "ca_file") for servers in lists for server in servers]
    for place, key in places:
        name = place.get(key) if isinstance(place, dict) else None
        if name:
            is_tiles = key == "terrain" and isinstance(name, (list, tuple))
            place[key] = (
                [_anchored(n, folder) for n in name] if is_tiles else _anchored(name, folder)
            )


def _anchored(name: Any, folder: Path) -> Any:
    if not isinstance(name, (str, Path)):
        return name
    path = Path(name)
    return str((folder / (path.expanduser() if path.parts[:1] == ("~",) else path)).absolute())


def _validated(data: dict[str, Any], where: str, overridden: list[str]) -> Scenario:
    def place(key: str) -> str:
        changed = any(f"{key}.".startswith(f"{k}.") or k.startswith(f"{key}.") for k in overridden)
        return f"{where} (as overridden): {key}" if changed else f"{where}: {key}"

    try:
        scenario = Scenario.model_validate(data)
    except ValidationError as error:
        errors = error.errors()
        if isinstance(data.get("version"), int) and data["version"] > VERSION:
            errors = [e for e in errors if e["loc"] == ("version",)]  # Its keys may well be right.
        problems = [_problem(each) for each in errors[:_MAX_PROBLEMS]]
        problems += _conflicts_in_the_rest(data, [e["loc"] for e in errors])
    else:
        problems = list(_conflicts(scenario))
        files = [key for part, key in _SENSOR_FILES if getattr(getattr(scenario, part), key)]
        if files and "deployment.clusters" in overridden:
            problems.append(("deployment.clusters", f"the {files[0]} file sets this; leave it out"))
    if _has_no_receiver(data):
        unless = "unless there are gateways or readings.inputs"
        problems = [("swarm.uavs", f"must be greater than or equal to 1, {unless}"), *problems]
    if problems:
        raise InputError(*(f"{place(key)}: {cause}" for key, cause in problems[:_MAX_PROBLEMS]))
    return with_aircraft(scenario)


def _has_no_receiver(data: dict[str, Any]) -> bool:
    sections = data.get("swarm"), data.get("readings")
    swarm, readings = (each if isinstance(each, dict) else {} for each in sections)
    return swarm.get("uavs") in (0, "0") and not (data.get("gateways") or readings.get("inputs"))


def _problem(error: Any) -> tuple[str, str]:
    return ".".join(map(str, error["loc"]))[:100], explain(error)


def _conflicts_in_the_rest(data: dict[str, Any], bad: list[Any]) -> list[tuple[str, str]]:
    """The conflicts among the keys that are in range, so that one run reports everything."""
    wrong = {location[:2] for location in bad}
    rest = {
        section: {key: value for key, value in keys.items() if (section, key) not in wrong}
        for section, keys in data.items()
        if isinstance(keys, dict) and (section,) not in wrong
    }
    try:
        scenario = Scenario.model_validate(rest)
    except ValidationError as error:  # Two keys out of order, unless one of them was left out.
        left_out = {f"{location[-1]} (" for location in wrong}
        found = map(_problem, error.errors())
        return [(key, cause) for key, cause in found if not any(k in cause for k in left_out)]
    if wrong & {("swarm",), ("swarm", "uavs")}:
        return []  # Every other conflict is with the number of UAVs.
    return list(_conflicts(scenario))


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
    yield from radio_problems(scenario.radio, scenario.mission.slot_s)
    yield from vehicle_conflicts(swarm.autopilots)
    yield from aircraft_conflicts(scenario)
    yield from readings_conflicts(scenario)
    yield from sleep_conflicts(scenario)
    yield from operations_conflicts(scenario)
    if swarm.start_positions_m is not None and len(swarm.start_positions_m) != swarm.uavs:
        count = len(swarm.start_positions_m)
        yield "swarm.start_positions_m", f"{count} positions for {swarm.uavs} UAVs; give one each"
    if scenario.connectivity.mode == "ferry" and swarm.autopilots:
        yield "connectivity.mode", "a bridge cannot fly its vehicle out of contact; use connected"
    if scenario.connectivity.certificate == "exact" and swarm.uavs > MAX_EXACT_UAVS:
        yield "connectivity.certificate", f"exact stops at {MAX_EXACT_UAVS} UAVs; use chernoff"
