"""Whether a checkpoint is this mission's, in a way that outlasts the release that wrote it."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping

from tcu_ros.scenario.keys import _leaves
from tcu_ros.scenario.mission import Mission

_SCENARIO = "scenario."


def mission_key(mission: Mission) -> dict[str, str]:
    """A digest of each scenario key that is not at its default, and of each part of the data."""
    content = json.loads(mission.to_json())
    content["scenario"] = mission.scenario.model_dump(mode="json", exclude_defaults=True)
    del content["version"]
    content["scenario"].pop("version", None)
    content["scenario"].pop("display", None)
    return {
        name: hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]
        for name, value in _leaves(content)
    }


def differences(saved: Mapping[str, str], now: Mapping[str, str]) -> list[str]:
    """The scenario keys that differ or, if none does, the data. A later release may have parts of
    the data that the writer did not know, and those count for nothing."""
    changed = sorted(name for name in {*saved, *now} if saved.get(name) != now.get(name))
    keys = [name.removeprefix(_SCENARIO) for name in changed if name.startswith(_SCENARIO)]
    return keys or [name for name in changed if name in saved]
