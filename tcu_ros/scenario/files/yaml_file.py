"""YAML as plain data, by the 1.2 core schema, within limits.

PyYAML parses; values are built here from its events. So each limit acts before memory is spent,
and YAML 1.1's readings (`no` as false, `010` as 8, `1:30` as 90, `1e-5` as text) never apply.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from tcu_ros.errors import InputError
from tcu_ros.scenario.files.text import MEGABYTE, read_text

MAX_BYTES = 1 * MEGABYTE
MAX_DEPTH = 20
MAX_ALIASES = 1_000
MAX_VALUES = 200_000  # With every alias expanded.

_TOO_DEEP = f"nesting is deeper than the limit of {MAX_DEPTH} levels"
_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_CORE = "tag:yaml.org,2002:"
_CORE_TAGS = {None, "!"} | {_CORE + name for name in ("str", "int", "float", "bool", "seq", "map")}
_INTEGER = re.compile(r"[-+]?[0-9]{1,100}")
_FLOAT = re.compile(r"[-+]?(\.[0-9]+|[0-9]+(\.[0-9]*)?)([eE][-+]?[0-9]+)?")
_SPECIAL = re.compile(r"[-+]?\.inf|\.nan", re.IGNORECASE)
_WORDS = {"": None, "~": None, "null": None, "true": True, "false": False}


def read_yaml(path: str | Path) -> dict[str, Any]:
    """The mapping in a YAML (or JSON) file. A file of comments alone gives an empty one."""
    text = read_text(path, MAX_BYTES).replace("\xa0", " ")  # As copied from a web page.
    if not text.strip():
        raise InputError(f"{path}: the file is empty; write at least `version: 1`")
    data = parse_yaml(text, str(path))
    if data is None:
        return {}
    if not isinstance(data, dict):
        kind = "a list" if isinstance(data, list) else "a single value"
        raise InputError(f"{path}: expected lines of `key: value`, but the file holds {kind}")
    return data


def parse_yaml(text: str, where: str) -> Any:
    """One YAML document as dicts with text keys, lists and scalars. `where` starts each message."""
    try:
        return _Builder(yaml.parse(text, Loader=_LOADER), where).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_problem(error, text, where)) from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{where}: not valid YAML: {str(error).splitlines()[0]}") from None


def _syntax_problem(error: yaml.MarkedYAMLError, text: str, where: str) -> str:
    line = error.problem_mark.line if error.problem_mark else 0
    if "nesting depth" in str(error.problem):  # libyaml reads ahead, and meets its own limit.
        return f"{where}: line {line + 1}: {_TOO_DEEP}"
    has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
    mend = "indent with spaces, not tabs" if has_tab else "check indentation, quotes and brackets"
    context = ""
    if error.context and error.context_mark:
        context = f" {error.context} from line {error.context_mark.line + 1}"
    return f"{where}: line {line + 1}: not valid YAML ({error.problem}{context}); {mend}"


def _scalar(event: yaml.ScalarEvent) -> Any:
    text = event.value
    if event.tag in ("!", _CORE + "str") or (event.style and event.tag is None):
        return text
    if _INTEGER.fullmatch(text):
        return int(text)
    if _FLOAT.fullmatch(text):
        return float(text)
    if _SPECIAL.fullmatch(text):
        return float(text.replace(".", ""))
    return _WORDS.get(text.lower(), text)


class _Builder:
    """Builds a document from parser events. An alias is replayed, so no two values share state."""

    def __init__(self, events: Iterator[Any], where: str) -> None:
        self._where = where
        self._events = self._without_aliases(events)
        self._duplicates: list[str] = []

    def document(self) -> Any:
        found = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                value = self._value(event, depth=0)
                if found is not None and value is not None:
                    raise self._error(event, "a second document starts here; remove the `---`")
                found = found if value is None else value
        if self._duplicates:
            raise InputError(*dict.fromkeys(self._duplicates))
        return found

    def _without_aliases(self, events: Iterator[Any]) -> Iterator[Any]:
        seen: list[Any] = []
        starts: list[tuple[str | None, int]] = []
        anchors: dict[str, slice] = {}
        aliases = values = 0
        has_anchor = False
        for event in events:
            batch = [event]
            if isinstance(event, yaml.AliasEvent):
                aliases += 1
                if aliases > MAX_ALIASES:
                    raise self._error(event, f"more aliases than the limit of {MAX_ALIASES}")
                if event.anchor not in anchors:
                    raise self._error(event, f"*{event.anchor} needs a whole &{event.anchor} above")
                batch = seen[anchors[event.anchor]]
            elif isinstance(event, yaml.CollectionStartEvent):
                starts.append((event.anchor, len(seen)))
            elif isinstance(event, (yaml.CollectionEndEvent, yaml.ScalarEvent)):
                anchor, start = (
                    (event.anchor, len(seen))
                    if isinstance(event, yaml.ScalarEvent)
                    else starts.pop()
                )
                if anchor:
                    anchors[anchor] = slice(start, len(seen) + 1)
            values += sum(isinstance(item, yaml.NodeEvent) for item in batch)
            if values > MAX_VALUES:
                raise self._error(event, f"over the limit of {MAX_VALUES} values, aliases expanded")
            if has_anchor := has_anchor or bool(getattr(event, "anchor", None)):
                seen += batch  # Nothing before the first anchor is ever replayed.
            yield from batch

    def _value(self, event: Any, depth: int) -> Any:
        if event.tag not in _CORE_TAGS:
            raise self._error(event, f"the tag {event.tag} is not supported; write a plain value")
        if isinstance(event, yaml.ScalarEvent):
            return _scalar(event)
        if depth >= MAX_DEPTH:
            raise self._error(event, _TOO_DEEP)
        if isinstance(event, yaml.SequenceStartEvent):
            return [self._value(item, depth + 1) for item in self._members()]
        return self._mapping(depth)

    def _members(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        lines: dict[str, int] = {}
        for event in self._members():
            if not isinstance(event, yaml.ScalarEvent):
                raise self._error(event, "a key must be a plain name")
            key = event.value
            if key in lines:
                cause = f"duplicate key {key!r}, first given on line {lines[key]}; keep one"
                self._duplicates.append(str(self._error(event, cause)))
            lines.setdefault(key, _line(event))
            value = self._value(next(self._events), depth + 1)
            if key != "<<" or event.style:
                mapping[key] = value
                continue
            for base in value if isinstance(value, list) else [value]:
                if not isinstance(base, dict):
                    raise self._error(event, "`<<` merges mappings only")
                mapping = base | mapping
        return mapping

    def _error(self, event: yaml.Event, cause: str) -> InputError:
        return InputError(f"{self._where}: line {_line(event)}: {cause}")


def _line(event: yaml.Event) -> int:
    return int(event.start_mark.line) + 1 if event.start_mark else 1
