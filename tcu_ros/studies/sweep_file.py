"""The YAML file of a user's own sweep."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, ValidationError

from tcu_ros.errors import InputError
from tcu_ros.files.yaml_file import read_yaml
from tcu_ros.model.parameters import Section
from tcu_ros.planning.registry import planner_names
from tcu_ros.scenario.keys import explain, known_keys, nearest_key, tidy_key
from tcu_ros.scenario.loading import BUILT_IN, FILE_KEYS
from tcu_ros.studies.metrics import OF_A_MISSION
from tcu_ros.studies.study import MAX_MISSIONS

VERSION = 1
_OWN_KEYS = {"planner.name": "planners", "mission.seed": "seeds"}
Names = Annotated[
    tuple[str, ...],
    BeforeValidator(lambda names: [names] if isinstance(names, str) else names),
    Field(min_length=1),
]


class SweepFile(Section):
    version: int = Field(VERSION, ge=1)
    scenario: str = "nominal"
    planners: Names = ("tcu-fast",)
    seeds: int = Field(8, ge=1, le=MAX_MISSIONS)
    set: dict[str, Any] = Field(default_factory=dict)
    vary: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)
    metrics: Names = ("mse", "mean_aoi", "success_rate")


def read_sweep(path: Path) -> SweepFile:
    """With its keys dotted, and the files that it names sought beside it."""
    data = {tidy_key(key): value for key, value in read_yaml(path).items() if value is not None}
    if isinstance(data.get("version"), int) and data["version"] > VERSION:
        raise InputError(f"{path}: version: this release reads version {VERSION}; upgrade tcu_ros")
    for part in ("set", "vary"):
        if isinstance(data.get(part), dict):
            data[part] = _dotted(data[part], f"{path}: {part}")
    try:
        sweep = SweepFile.model_validate(data)
        problems = [*_unknown_names(sweep), *_bad_values(sweep)]
    except ValidationError as error:
        problems = [f"{'.'.join(map(str, e['loc']))}: {_explain(e)}" for e in error.errors()]
    if problems:
        raise InputError(*(f"{path}: {problem}" for problem in problems))
    return _anchored(sweep, path.parent)


def _dotted(settings: Mapping[str, Any], where: str) -> dict[str, Any]:
    """`radio: {z_own: 3}` is `radio.z_own: 3`, and leaves the section's other keys alone."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        nested = isinstance(value, dict) and "." not in key
        for inner, setting in value.items() if nested else [("", value)]:
            if (name := tidy_key(f"{key}.{inner}".rstrip("."))) in flat:
                raise InputError(f"{where}: {name}: duplicate key, in two spellings; keep one")
            flat[name] = setting
    return flat


def _explain(error: Any) -> str:
    if error["type"] == "extra_forbidden":
        return f"unknown key; {_choices(error['loc'][0], SweepFile.model_fields)}"
    if error["type"] in ("list_type", "tuple_type", "too_short"):
        return "must be a list of one or more values, such as [3, 4, 5]"
    return explain(error)


def _unknown_names(sweep: SweepFile) -> Iterator[str]:
    for part, known in (("planners", planner_names()), ("metrics", OF_A_MISSION)):
        for name in getattr(sweep, part):
            if name not in known:
                yield f"{part}: there is no {name!r}; {_choices(name, known)}"
    for part in ("set", "vary"):
        for key in getattr(sweep, part):
            if key in _OWN_KEYS:
                yield f"{part}: {key}: use `{_OWN_KEYS[key]}` for this"
            elif ".".join(key.split(".")[:2]) not in known_keys():
                yield f"{part}: {key}: unknown key; did you mean {nearest_key(key)}?"


def _bad_values(sweep: SweepFile) -> Iterator[str]:
    for key, values in sweep.vary.items():
        if key in sweep.set:
            yield f"vary: {key}: it is under `set` too; keep one"
        if len(values) > MAX_MISSIONS:
            yield f"vary: {key}: over {MAX_MISSIONS:,} values; use fewer"
        elif any(values.index(value) < index for index, value in enumerate(values)):
            yield f"vary: {key}: a value is there twice; keep one"


def _choices(wrong: str, known: Iterable[str]) -> str:
    guess = "".join(f"did you mean {n}? " for n in difflib.get_close_matches(wrong, known, 1))
    return f"{guess}choose from {', '.join(known)}"


def _anchored(sweep: SweepFile, folder: Path) -> SweepFile:
    file_keys = {".".join(key) for key in FILE_KEYS}

    def beside(name: Any, is_file: bool) -> Any:
        if is_file and isinstance(name, list):  # Tiles of terrain.
            return [beside(each, is_file) for each in name]
        return str(folder / Path(name).expanduser()) if is_file and isinstance(name, str) else name

    changes = {
        "scenario": beside(sweep.scenario, sweep.scenario not in BUILT_IN),
        "set": {key: beside(value, key in file_keys) for key, value in sweep.set.items()},
        "vary": {
            k: [beside(v, k in file_keys) for v in values] for k, values in sweep.vary.items()
        },
    }
    return sweep.model_copy(update=changes)
