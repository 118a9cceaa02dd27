"""YAML as plain data, by the 1.2 core schema, within limits.

PyYAML parses; values are built here from its events. So each limit acts before memory is spent,
and YAML 1.1's readings (`no` as false, `010` as 8, `1:30` as 90, `1e-5` as text) never apply.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import takewhile
from pathlib import Path
from typing import Any

import yaml

from tcu_ros.errors import InputError
from tcu_ros.files.text import MEGABYTE, read_text

MAX_BYTES = 1 * MEGABYTE
MAX_DEPTH = 20
MAX_ALIASES = 1_000
MAX_VALUES = 200_000  # With every alias expanded.

_TOO_DEEP = f"nesting is deeper than the limit of {MAX_DEPTH} levels"
_TOO_MANY_ALIASES = f"more aliases than the limit of {MAX_ALIASES}"
_TOO_MANY_VALUES = f"over the limit of {MAX_VALUES} values, aliases expanded"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CORE_TAG = re.compile("!?|tag:yaml.org,2002:(str|int|float|bool|seq|map)")
_FLOAT = re.compile(r"[-+]?((\.[0-9]+|[0-9]+(\.[0-9]*)?)(e[-+]?[0-9]+)?|\.inf)|\.nan")
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML (or JSON) file. A file of comments alone gives an empty one."""
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")  # As copied from a web page.
    if not text.strip():
        raise InputError(f"{path}: the file is empty; write at least `version: 1`")
    data = parse_yaml(text, str(path))
    if not isinstance(data, dict | None):
        kind = "a list" if isinstance(data, list) else "a single value"
        raise InputError(f"{path}: expected lines of `key: value`, but the file holds {kind}")
    return data or {}


def parse_yaml(text: str, where: str) -> Any:
    """One YAML document as dicts with text keys, lists and scalars. `where` starts each message."""
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), where).document()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        mend = "indent with spaces, not tabs" if has_tab else "check indents, quotes and brackets"
        since = error.context_mark and f" {error.context} from line {error.context_mark.line + 1}"
        cause = f"not valid YAML ({error.problem}{since or ''}); {mend}"
        cause = _TOO_DEEP if "nesting depth" in cause else cause  # libyaml has its own limit.
        raise InputError(f"{where}: line {line + 1}: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{where}: not valid YAML: {str(error).splitlines()[0]}") from None


def _scalar(text: str) -> Any:
    if re.fullmatch(r"[-+]?[0-9]{1,100}", text):
        return int(text)
    if _FLOAT.fullmatch(text.lower()):
        return float(text.replace(".", "") if text[-1].isalpha() else text)
    return _WORDS.get(text.lower(), text)


class _Builder:
    """Builds a document from parser events. An alias is copied, so no two values share state."""

    def __init__(self, events: Iterator[Any], where: str) -> None:
        self._events, self._where, self._aliases, self._values = events, where, 0, 0
        self._anchors: dict[str | None, Any] = {}
        self._duplicates: list[str] = []

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                self._require(found is None, event, "a second document starts here; remove `---`")
                found = value
        if self._duplicates:
            raise InputError(*dict.fromkeys(self._duplicates))
        return found

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            self._aliases, name = self._aliases + 1, event.anchor
            self._require(self._aliases <= MAX_ALIASES, event, _TOO_MANY_ALIASES)
            self._require(name in self._anchors, event, f"*{name} needs a whole &{name} above")
            return self._copy(self._anchors[name], event, depth)
        self._count(event, depth)
        tag = event.tag or ""
        self._require(_CORE_TAG.fullmatch(tag), event, f"the tag {tag} is not supported; remove it")
        if isinstance(event, yaml.ScalarEvent):
            is_text = tag.endswith(("!", "str")) or (event.style and not tag)
            value = event.value if is_text else _scalar(event.value)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._members()]
        else:
            value = self._mapping(depth)
        self._anchors[event.anchor] = value
        return value

    def _copy(self, value: Any, alias: Any, depth: int) -> Any:
        self._count(alias, depth)
        if isinstance(value, dict):
            return {key: self._copy(item, alias, depth + 1) for key, item in value.items()}
        return [self._copy(v, alias, depth + 1) for v in value] if type(value) is list else value

    def _members(self) -> Iterator[Any]:
        return takewhile(lambda event: not isinstance(event, yaml.CollectionEndEvent), self._events)

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        firsts: dict[str, Any] = {}
        for event in self._members():
            self._require(isinstance(event, yaml.ScalarEvent), event, "a key must be a plain name")
            if (first := firsts.setdefault(event.value, event)) is not event:
                cause = f"duplicate key {event.value!r}, first given on {_line(first)}; keep one"
                self._duplicates.append(f"{self._where}: {_line(event)}: {cause}")
            value = self._value(next(self._events), depth + 1)
            if event.value != "<<" or event.style:
                mapping[event.value] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                self._require(isinstance(base, dict), event, "`<<` merges mappings only")
                mapping = base | mapping
        return mapping

    def _count(self, event: Any, depth: int) -> None:
        self._values += 1
        self._require(self._values <= MAX_VALUES, event, _TOO_MANY_VALUES)
        self._require(depth <= MAX_DEPTH, event, _TOO_DEEP)

    def _require(self, holds: object, event: Any, cause: str) -> None:
        if not holds:
            raise InputError(f"{self._where}: {_line(event)}: {cause}")


def _line(event: Any) -> str:
    return f"line {event.start_mark.line + 1}"
