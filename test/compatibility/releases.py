"""The pinned releases: a folder each, named by its commit."""

import json
from pathlib import Path

import pytest

RELEASES = sorted(Path(__file__).with_name("released").iterdir())


def each_release(having):
    """Run a test for the folder of each release that has this file."""
    folders = [folder for folder in RELEASES if (folder / having).exists()]
    assert folders, f"no release has {having}"
    return pytest.mark.parametrize("release", folders, ids=lambda folder: folder.name)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def part(whole, like):
    """The keys of `whole` that `like` has, at every depth."""
    if not (isinstance(like, dict) and isinstance(whole, dict)):
        return whole
    return {key: part(whole[key], inner) for key, inner in like.items() if key in whole}
