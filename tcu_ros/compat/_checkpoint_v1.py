"""Version 1 of the checkpoint: its key, and its pickled tally as the data of version 2.

No class or function that the pickle names is imported or called. Each becomes an inert stand-in,
which only keeps its arguments, so it does not matter what has become of those classes since.
"""

from __future__ import annotations

import base64
import hashlib
import io
import pickle
from typing import Any

import numpy as np

from tcu_ros.compat._mission_json import released_json
from tcu_ros.scenario.mission import Mission

_OBJECTS = ("Tally", "Sorties", "_PlanTimes")
_ENUMS = ("Doubt", "Ending", "UavState")
_SHARED = {"Mission": "mission", "FusionStatus": "status", "Schedule": "schedule"}
"""The tally's newest messages are those that the file also holds as JSON."""
_FRESHNESS = ("slots", "age", "peak_age", "mse", "measured_mse")
_NAMES = {
    "tcu_ros": (*_OBJECTS, *_ENUMS, *_SHARED, "_Freshness", "Packet", "Reception", "Outcome"),
    "numpy": ("_frombuffer", "_reconstruct", "dtype", "ndarray", "scalar"),
    "array": ("array", "_array_reconstructor"),
    "collections": ("Counter",),
}
_GUIDED = (0, 2, 6, 7)  # Active, returning, taking off and ferrying.
_DOUBLES = {16: "<f8", 17: ">f8"}  # By the array module's codes for machine formats.


def digest(mission: Mission) -> str | None:
    """The key that a checkpoint of this mission has; None if it can have none."""
    text = released_json(mission)
    return text and hashlib.sha256(text.encode()).hexdigest()


def plain_tally(packed: str) -> Any:
    """In the form of `ros/_plain_state.py`."""
    return _plain(_Unpickler(io.BytesIO(base64.b64decode(packed))).load())


class _StandIn:
    arguments: tuple[Any, ...]
    state: Any = None

    def __new__(cls, *arguments: Any) -> _StandIn:
        made = super().__new__(cls)
        made.arguments = arguments
        return made

    def __setstate__(self, state: Any) -> None:
        self.state = state


class _Unpickler(pickle.Unpickler):
    def persistent_load(self, _name: Any) -> Any:
        return self.find_class("tcu_ros", "Mission")()

    def find_class(self, module: str, name: str) -> Any:
        if name not in _NAMES.get(module.partition(".")[0], ()):
            raise pickle.UnpicklingError(f"{module}.{name} is not data")
        return type(name, (_StandIn,), {})


def _plain(value: Any) -> Any:
    if isinstance(value, _StandIn):
        return _stood_for(type(value).__name__, value.arguments, value.state)
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if isinstance(value, tuple | set):
        return {"is": type(value).__name__, "items": [_plain(each) for each in value]}
    if isinstance(value, dict):
        return {"is": "dict", "items": [[_plain(key), _plain(each)] for key, each in value.items()]}
    return value


def _stood_for(name: str, arguments: tuple[Any, ...], state: Any) -> Any:
    if name in _SHARED:
        return {"is": "shared", "name": _SHARED[name]}
    if name in _ENUMS:
        return {"is": "enum", "class": name, "value": arguments[0]}
    if name in (*_OBJECTS, "_Freshness"):
        values = state if name in _OBJECTS else dict(zip(_FRESHNESS, arguments, strict=True))
        if name == "Sorties":  # It did not keep this, which is noted only when a state changes.
            values["_guided"] = [each in _GUIDED for each in values["_states"]]
        return {"is": "object", "class": name, "fields": {k: _plain(v) for k, v in values.items()}}
    if name == "Counter":
        return _plain(arguments[0]) | {"is": "counter"}
    if name == "_array_reconstructor":
        _, typecode, machine_format, data = arguments
        items = np.frombuffer(data, _DOUBLES[machine_format]).tolist()
        return {"is": "array", "typecode": typecode, "items": items}
    if name == "scalar":
        dtype, data = arguments
        return np.frombuffer(data, dtype.state[1] + dtype.arguments[0]).item()
    raise pickle.UnpicklingError(f"a tally holds no {name}")
