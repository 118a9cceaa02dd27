"""Flown missions on disk, one file each, named by the digest of their settings and code."""

from __future__ import annotations

import json
import os
from pathlib import Path
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.studies.trial import FORMAT_VERSION, Record

FOLDER_NAME = "missions"
_PARTS = ("summary", "slots", "details")


class Store:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def get(self, key: str) -> Record | None:
        """None for a mission that is not there, or whose file is damaged."""
        record = read_versioned(self._folder / f"{key}.json")
        whole = record.get("key") == key and all(isinstance(record.get(p), dict) for p in _PARTS)
        return record if whole else None

    def put(self, key: str, record: Record) -> None:
        write_whole(self._folder / f"{key}.json", json.dumps({"key": key, **record}))


def read_versioned(path: Path) -> dict[str, Any]:
    """One of our JSON files; empty if it is missing or damaged. A newer format is refused."""
    try:
        content = json.loads(path.read_bytes())
    except (FileNotFoundError, ValueError):
        return {}
    version = content.get("format_version") if isinstance(content, dict) else None
    if not isinstance(version, int):
        return {}
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path}: has format version {version}, and this release reads {FORMAT_VERSION};"
            " upgrade tcu_ros, or choose another --out"
        )
    return content


def write_whole(path: Path, text: str) -> None:
    """Whoever reads the file, even after a kill, sees all of the text or none of it."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        partial.write_text(text, encoding="utf-8")
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)
