"""An object's attributes as JSON data, and back into a freshly built object of any later release.

Every attribute is saved, so a new one needs no code here. It may hold numbers, text, arrays, the
built-in containers, other objects that the constructor builds, and any enum, named tuple or
dataclass that its owner's module or `messages` names. What the file lacks keeps the constructor's
value, and what the object lacks is ignored: to rename an attribute is to lose its saved value.

A value that JSON has no type for becomes an object whose key `is` names its kind.
"""

from __future__ import annotations

import sys
from array import array
from collections import Counter, deque
from collections.abc import Mapping
from copy import copy
from dataclasses import fields, is_dataclass
from enum import Enum
from typing import Any

import numpy as np

from tcu_ros import messages

_SEQUENCES: dict[str, Any] = {each.__name__: each for each in (tuple, set, frozenset, deque)}
_SCALARS = (type(None), bool, int, float, str)
_OF_THE_MISSION = ("tcu_ros.model.", "tcu_ros.scenario.")  # The constructor has these again.


class PlainState:
    """`shared` names the objects that are stored elsewhere. The data only refer to those."""

    def __init__(self, shared: Mapping[str, Any]) -> None:
        self._shared = shared
        self._names = {id(value): name for name, value in shared.items()}

    def dump(self, value: Any) -> Any:
        if type(value) in _SCALARS:
            return value
        if id(value) in self._names:
            return {"is": "shared", "name": self._names[id(value)]}
        if isinstance(value, Enum):
            return {"is": "enum", "class": type(value).__name__, "value": value.value}
        if isinstance(value, np.generic):
            return value.item()
        if isinstance(value, np.ndarray):
            about = {"dtype": value.dtype.name, "shape": list(value.shape)}
            return {"is": "ndarray", **about, "items": value.ravel().tolist()}
        if isinstance(value, array):
            return {"is": "array", "typecode": value.typecode, "items": value.tolist()}
        if isinstance(value, dict):
            pairs = [[self.dump(key), self.dump(each)] for key, each in value.items()]
            return {"is": "counter" if isinstance(value, Counter) else "dict", "items": pairs}
        if isinstance(value, list):
            return [self.dump(each) for each in value]
        if type(value) in _SEQUENCES.values():
            return {"is": type(value).__name__, "items": [self.dump(each) for each in value]}
        return {"is": "object", "class": type(value).__name__, "fields": self._fields(value)}

    def _fields(self, owner: Any) -> dict[str, Any]:
        attributes = owner._asdict() if hasattr(owner, "_asdict") else vars(owner)
        return {
            name: self.dump(value)
            for name, value in attributes.items()
            if id(value) in self._names or not type(value).__module__.startswith(_OF_THE_MISSION)
        }

    def load(self, data: Any, fresh: Any, owner: type = object) -> Any:
        """The value that `data` stands for. `fresh` is what the constructor put in its place."""
        if isinstance(data, list):
            blanks = [*fresh] if isinstance(fresh, list) else []
            blanks += [None] * (len(data) - len(blanks))
            return [self.load(*pair, owner) for pair in zip(data, blanks, strict=False)]
        if not isinstance(data, dict):
            return data
        match data["is"]:
            case "shared":
                return self._shared[data["name"]]
            case "enum":
                return _named(data["class"], owner)(data["value"])
            case "ndarray":
                return np.array(data["items"], data["dtype"]).reshape(data["shape"])
            case "array":
                return array(data["typecode"], data["items"])
            case "dict" | "counter":
                return self._mapping(data, fresh, owner)
            case "object":
                return self._object(data, fresh, owner)
        items = self.load(data["items"], None, owner)
        if isinstance(fresh, deque):
            return deque(items, fresh.maxlen)
        return _SEQUENCES[data["is"]](items)

    def _mapping(self, data: Any, fresh: Any, owner: type) -> Any:
        empty: Any = Counter() if data["is"] == "counter" else {}
        found = copy(fresh) if isinstance(fresh, dict) else empty
        for plain_key, value in data["items"]:
            key = self.load(plain_key, None, owner)
            found[key] = self.load(value, found.get(key), owner)
        return found

    def _object(self, data: Any, fresh: Any, owner: type) -> Any:
        kind, saved = _named(data["class"], owner) if fresh is None else type(fresh), data["fields"]
        if is_dataclass(kind):
            names, is_built = [each.name for each in fields(kind) if each.init], True
        elif issubclass(kind, tuple):
            names, is_built = list(kind._fields), True  # type: ignore[attr-defined]
        else:
            names, is_built = list(vars(fresh)), False
        values = {
            name: self.load(saved[name], getattr(fresh, name, None), kind)
            for name in names
            if name in saved
        }
        if is_built:
            defaults = {name: getattr(fresh, name) for name in names if hasattr(fresh, name)}
            return kind(**defaults | values)
        vars(fresh).update(values)
        return fresh


def _named(name: str, owner: type) -> Any:
    """Only a class of ours that is mere data: a file must not choose what code is run."""
    kind = (vars(messages) | vars(sys.modules[owner.__module__])).get(name)
    is_ours = isinstance(kind, type) and kind.__module__.startswith(("tcu_ros.", owner.__module__))
    if not (is_ours and (is_dataclass(kind) or issubclass(kind, Enum | tuple))):  # type: ignore[arg-type]
        raise ValueError(f"{name} is not data")
    return kind
