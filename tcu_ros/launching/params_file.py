"""Read launch arguments from ROS parameters files."""

from __future__ import annotations

import json
import logging
import os
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.files.yaml_file import read_yaml
from tcu_ros.launching.argument_table import ARGUMENTS, is_misspelt, unknown
from tcu_ros.scenario.schema import Scenario

_NODES = ("monitor", "fusion", "scheduler", "page", "markers", "recorder")
_SET_BY_THE_LAUNCHER = ("arguments", "awaited", "launch_id", "launcher_pid", "params_file")
_OF_EVERY_NODE = re.compile(r"qos_overrides\..*|start_type_description_service")
_log = logging.getLogger(__name__)


def read_params_file(paths: str, namespace: str) -> dict[str, str]:
    """The settings for our nodes, as texts. Of several files, joined as in PATH, the last counts.

    A section that also matches other nodes, such as `/**`, may hold their parameters too.
    """
    texts, problems = {}, []
    names = ["/" + f"{namespace.strip('/')}/{node}".lstrip("/") for node in _NODES]
    for path in [paths] if Path(paths).is_file() else paths.split(os.pathsep):
        for key, section in _our_sections(path, names):
            for name, value in flattened(section):
                if name in _SET_BY_THE_LAUNCHER or _OF_EVERY_NODE.fullmatch(name):
                    continue
                if is_setting(name):
                    texts[name] = as_text(value)
                elif not key.endswith("*"):
                    problems.append(f"{path}: {unknown(name)}")
                elif is_misspelt(name):
                    _log.warning("%s: %s", path, unknown(name))
    if problems:
        raise InputError(*problems)
    return texts


def _our_sections(path: str, names: list[str]) -> list[tuple[str, Mapping[Any, Any]]]:
    """Those that name a node come last, and so count."""
    sections = dict(_sections(read_yaml(Path(path).expanduser())))
    if not sections:
        raise InputError(f"{path}: no ros__parameters; a scenario file goes in scenario:=")
    ours = [key for key in sections if key.lstrip("/") in _NODES or _matches(key, names)]
    if not ours:
        _log.warning("%s has no parameters for %s, or for /**", path, names[0])
    return [(key, sections[key]) for key in sorted(ours, key=lambda key: not key.endswith("*"))]


def is_setting(name: str) -> bool:
    """Whether it is a launch argument, or a key in one of the scenario's sections."""
    section, dot, _ = name.partition(".")
    return section in Scenario.model_fields if dot else name in ARGUMENTS


def as_text(value: Any) -> str:
    """A parameter's value, as a launch argument."""
    return value if isinstance(value, str) else json.dumps(value, default=list)


def flattened(data: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Nested keys, joined by dots as ROS joins them."""
    for key, value in data.items():
        if isinstance(value, Mapping) and value:
            yield from flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def _sections(data: Any, node: str = "") -> Iterator[tuple[str, Mapping[Any, Any]]]:
    for key, value in data.items() if isinstance(data, Mapping) else ():
        if key == "ros__parameters" and isinstance(value, Mapping):
            yield node, value
        else:
            yield from _sections(value, f"{node}/{str(key).strip('/')}")


def _matches(pattern: str, names: list[str]) -> bool:
    """`*` stands for one part of a node's full name, and `**` for any number."""
    wild = {"*": "/[^/]+", "**": "(/[^/]+)*"}
    parts = [wild.get(part, "/" + re.escape(part)) for part in pattern.split("/") if part]
    return any(re.fullmatch("".join(parts), name) for name in names)
