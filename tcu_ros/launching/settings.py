"""The mission's settings as the monitor's ROS parameters: those given, and those in force."""

from __future__ import annotations

import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from tcu_ros.errors import InputError
from tcu_ros.launching.argument_table import ARGUMENTS
from tcu_ros.launching.arguments import Launch, read_arguments
from tcu_ros.launching.params_file import as_text
from tcu_ros.ros import environment

Setting = tuple[str, Any, str]
"""A name, a value of a type that ROS has, and a description."""
_SENSOR_FILES = ("deployment.sites", "sources.fit", "sources.replay")  # Each sets the clusters.


def is_given_setting(name: str) -> bool:
    return name in ARGUMENTS or ("." in name and not name.startswith("qos_overrides."))


def read_parameters(given: Mapping[str, Any]) -> Launch:
    """They come singly, or from a launcher as one JSON object in `arguments`."""
    try:
        texts = {k: str(v) for k, v in json.loads(given.get("arguments", "{}")).items()}
    except (ValueError, TypeError, AttributeError):
        raise InputError("parameter arguments: give a JSON object, as text") from None
    texts |= {name: as_text(value) for name, value in given.items() if is_given_setting(name)}
    return read_arguments(texts)


def in_force(launch: Launch) -> Iterator[Setting]:
    """Every launch argument and scenario key. As parameters, they give the same mission again."""
    keys = {setting[0]: setting for setting in scenario_keys(launch.mission.scenario)}
    if any(keys[key][1] for key in _SENSOR_FILES):
        del keys["deployment.clusters"]
    masts = launch.mission.scenario.model_dump(mode="json", include={"gateways"})["gateways"]
    discovery = environment.for_nodes(os.environ)[environment.CHOICE]
    values = {**launch.values, "discovery": discovery, "gateways": json.dumps(masts)}
    for name, argument in ARGUMENTS.items():
        value = keys[argument.key][1] if argument.key in keys else values[name]
        yield name, "" if value is None else value, argument.description
    yield from keys.values()


def scenario_keys(section: BaseModel, prefix: str = "") -> Iterator[Setting]:
    """What is no number, switch or text is shown as JSON, and what is not set as an empty text."""
    plain = section.model_dump(mode="json")
    for name, field in type(section).model_fields.items():
        value = getattr(section, name)
        if isinstance(value, BaseModel):
            yield from scenario_keys(value, f"{prefix}{name}.")
        elif prefix:
            description = " ".join((field.description or name.replace("_", " ")).split())
            yield prefix + name, _ros_value(plain[name]), description


def _ros_value(value: Any) -> Any:
    if isinstance(value, (bool, float, str)) or (isinstance(value, int) and abs(value) < 2**63):
        return value
    return "" if value is None else json.dumps(value)
