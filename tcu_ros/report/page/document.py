"""The page as one HTML document that needs no other file, and by default no network."""

from __future__ import annotations

import base64
import hashlib
from collections.abc import Iterable
from importlib.util import find_spec
from pathlib import Path
from string import Template

from tcu_ros.errors import MissionError
from tcu_ros.scenario._display import TILE_SERVER

OPENING = "<!DOCTYPE html>\n<!-- Written by tcu_ros. -->"
_WEB = Path(__file__).with_name("web")
_STYLES = ("page", "views")
_SCRIPTS = (
    *("dom", "words", "state", "status", "fleet", "sensors", "sensor_panel"),
    *("map_camera", "map_ground", "map_symbols", "map", "map_key", "timeline", "events"),
    *("charts", "research", "compare", "player", "orders", "order_forms", "main"),
)


def document(
    runs_json: str = "null", verdict_json: str = "null", tiles: Iterable[str | None] = ()
) -> str:
    """With runs it replays them. With none it is the live page, and asks its server for data.

    `tiles` are the addresses of tile servers, which are the only others that it may ask.
    """
    ours = '"use strict";\n' + "\n".join(_text(_WEB / f"{name}.js") for name in _SCRIPTS)
    servers = {found[1] for url in tiles if (found := TILE_SERVER.fullmatch(url or ""))}
    return OPENING + Template(_text(_WEB / "page.html")).substitute(
        script_hashes=" ".join(map(_hash, (ours, _chart_library()))),
        tile_servers=" ".join(sorted(servers)),
        style="\n".join(_text(_WEB / f"{name}.css") for name in _STYLES),
        runs=runs_json,
        verdict=verdict_json,
        script=ours,
        # It is kept as text, and run when a chart is first shown. The live page fetches it then.
        chart_library="" if runs_json == "null" else _chart_library(),
    )


def _chart_library() -> str:
    return _text(_plotly_js())


def _plotly_js() -> Path:
    """The copy in the plotly package, found without the cost of importing that."""
    spec = find_spec("plotly")
    path = Path(spec.origin).parent / "package_data/plotly.min.js" if spec and spec.origin else None
    if path is None or not path.is_file():
        raise MissionError("the page needs plotly and its plotly.min.js: run `pip install plotly`")
    return path


def _text(path: Path) -> str:
    return path.read_text(encoding="utf-8")


def _hash(script: str) -> str:
    """What lets the browser run this script, and no other, under the page's security policy."""
    return f"'sha256-{base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()}'"
