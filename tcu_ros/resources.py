"""Find the files that ship beside the code."""

from __future__ import annotations

from functools import cache
from pathlib import Path

from tcu_ros.errors import MissionError


@cache
def share_dir() -> Path:
    """The folder that holds `config/`, `msg/` and `launch/`: the checkout, or `share/tcu_ros`."""
    package = Path(__file__).absolute().parent
    installed = (prefix / "share" / "tcu_ros" for prefix in package.parents)
    for folder in (package.parent, *installed):
        if (folder / "config" / "nominal.yaml").is_file() and (folder / "package.xml").is_file():
            return folder
    raise MissionError(f"share/tcu_ros is missing from the install at {package}; install it again")
