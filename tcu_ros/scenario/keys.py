"""Scenario keys as people type them, and what to tell them when one is wrong."""

from __future__ import annotations

import difflib
import re
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any, Literal, get_args, get_origin

from pydantic import BaseModel

from tcu_ros.errors import InputError
from tcu_ros.files.cells import as_text, name_key
from tcu_ros.scenario.schema import Scenario


@cache
def known_keys() -> dict[str, Any]:
    """Every dotted key, without list indices, and its type."""
    return dict(_keys(Scenario))


def _keys(annotation: Any, prefix: str = "") -> Iterator[tuple[str, Any]]:
    for argument in get_args(annotation):
        yield from _keys(argument, prefix)
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield prefix + name, field.annotation
            yield from _keys(field.annotation, f"{prefix}{name}.")


def tidy_key(key: object) -> str:
    return name_key(as_text(str(key)))


def tidied(value: Any, where: str, key: str = "") -> Any:
    """A copy of the data under `key`: keys and keywords in lower case, dotted keys nested."""
    if isinstance(value, Mapping):
        result: dict[str, Any] = {}
        for written, inner in value.items():
            name = tidy_key(written)
            path = f"{key}.{name}".lstrip(".")
            inner = {} if inner is None and not key and "." not in name else inner  # noqa: PLW2901
            _insert(result, name.split("."), tidied(inner, where, path), f"{where}: {path}")
        return result
    if isinstance(value, (list, tuple)):
        return [tidied(item, where, key) for item in value]
    annotation = known_keys().get(_without_indices(key))
    if isinstance(value, str) and Literal in map(get_origin, (annotation, *get_args(annotation))):
        return tidy_key(value)
    if type(value) in (int, float) and key == "mission.name":
        return str(value)
    return value


def _insert(data: dict[str, Any], path: list[str], value: Any, place: str) -> None:
    for name in reversed(path[1:]):
        value = {name: value}
    if path[0] not in data:
        data[path[0]] = value
    elif isinstance(value, dict) and isinstance(data[path[0]], dict):
        for name, inner in value.items():
            _insert(data[path[0]], [name], inner, place)
    else:
        raise InputError(f"{place}: duplicate key, in two spellings; keep one")


def _without_indices(key: str) -> str:
    return re.sub(r"\.\d+(?=\.|$)", "", key)


def explain(error: Any) -> str:
    """The cause and the mend of one of pydantic's errors."""
    if error["type"] == "extra_forbidden":
        return f"unknown key; did you mean {nearest_key('.'.join(map(str, error['loc'])))}?"
    if error["type"] == "missing":
        return "this key is required; add it"
    if error["input"] is None:
        return "this key has no value; give it one, or remove it"
    if error["type"] == "model_type":
        return f"expected keys and values under it, not {error['input']!r:.60}"
    message = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    if error["type"] in ("float_parsing", "int_parsing"):
        message = "must be a plain number in SI units, such as 1500 or 2.5e-3"
    return message if isinstance(error["input"], dict) else f"{message}, not {error['input']!r:.60}"


def nearest_key(wrong: str) -> str:
    """The known key most like this one, by its whole path and by its last part."""
    wrong = _without_indices(wrong)[:200]

    def likeness(key: str) -> float:
        pairs = (wrong, key), (wrong.rpartition(".")[2], key.rpartition(".")[2])
        return sum(difflib.SequenceMatcher(None, *pair).ratio() for pair in pairs)

    return max(known_keys(), key=likeness)


def _leaves(content: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Each value of nested sections, with its dotted key."""
    for name, value in content.items():
        if isinstance(value, dict) and value:
            yield from _leaves(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value
