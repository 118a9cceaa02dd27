"""Refuse an output file before any work is done for it."""

from __future__ import annotations

from pathlib import Path

from tcu_ros.errors import InputError


def check_target(path: Path, overwrite: bool, how_to_overwrite: str) -> None:
    """Raise an InputError if a file should not, or clearly cannot, be written here."""
    if path.is_dir():
        raise InputError(f"{path}: this is a folder; name a file")
    if not path.parent.is_dir():
        raise InputError(f"{path}: there is no folder {path.parent}; create it first")
    if not overwrite and (path.exists() or path.is_symlink()):
        raise InputError(f"{path}: the file exists; choose another name, or add {how_to_overwrite}")
