"""The folder of the advice: its page, and the scenario of the advised option."""

from __future__ import annotations

import hashlib
import os
from datetime import timedelta
from pathlib import Path
from typing import Any

import yaml

from tcu_ros.advice._advise import Advice
from tcu_ros.advice._option import Option
from tcu_ros.advice._page import page
from tcu_ros.advice._site import Site
from tcu_ros.advice._words import equipment
from tcu_ros.errors import InputError
from tcu_ros.model.aircraft import AIRCRAFT
from tcu_ros.model.sources import DAY_S
from tcu_ros.scenario.loading import FILE_KEYS, load_scenario
from tcu_ros.scenario.schema import VERSION

_MARKS = {".yaml": "# {}\n", ".html": "<!-- {} -->\n"}


class Folder:
    """It replaces only files that it wrote itself and that nobody has changed, unless forced."""

    def __init__(self, path: Path, force: bool) -> None:
        self.page, self.scenario = path / "advice.html", path / "scenario.yaml"
        if next(each for each in (path, *path.absolute().parents) if each.exists()).is_file():
            raise InputError(f"--out {path}: a file is in the way; name a folder")
        for file in (self.page, self.scenario):
            if file.exists() and not (file.is_file() and (force or _is_ours(file))):
                raise InputError(
                    f"{file}: exists, and is not as `tcu advise` wrote it; give another --out, or "
                    "--force to replace it"
                )

    def write(self, advice: Advice) -> list[Path]:
        """With no advised option, an earlier one's scenario goes."""
        texts = {self.page: page(advice)}
        if advice.best:
            texts[self.scenario] = _scenario(advice.site, advice.best.option, self.page.parent)
        self.page.parent.mkdir(parents=True, exist_ok=True)
        self.scenario.unlink(missing_ok=True)
        for file, text in texts.items():
            file.write_bytes(text.encode() + _mark(file, text.encode()))
        return list(texts)


def _mark(file: Path, content: bytes) -> bytes:
    digest = hashlib.sha256(content).hexdigest()[:16]
    return _MARKS[file.suffix].format(f"Written by tcu advise ({digest})").encode()


def _is_ours(file: Path) -> bool:
    data = file.read_bytes()
    content = data[: -len(_mark(file, b""))]
    return data == content + _mark(file, content)


def _scenario(site: Site, option: Option, folder: Path) -> str:
    """A day from the start of the log, or with no log from the launch. It has only what differs
    from the defaults."""
    own = site.scenario
    keys = option.settings(own) | {"mission.slots": max(int(DAY_S / own.mission.slot_s), 1)}
    keys["readings.inputs"] = [
        each.model_dump(mode="json")
        for each in own.readings.inputs
        if each.uav is None or each.uav < option.uavs
    ]
    if site.has_log:
        keys["mission.start"] = (site.start - timedelta(seconds=site.skipped_s)).isoformat()
    elif own.sources.replay:  # It is shorter than a day.
        keys["mission.slots"] = site.logged_slots
    scenario = load_scenario(own, keys)
    content: dict[str, Any] = scenario.model_dump(mode="json", exclude_defaults=True)
    if aircraft := AIRCRAFT.get(scenario.swarm.aircraft or ""):
        if scenario.propulsion.model_dump() == aircraft.propulsion.model_dump():
            content.pop("propulsion", None)
        if scenario.swarm.battery_j == aircraft.battery_j:
            del content["swarm"]["battery_j"]
    for section, key in FILE_KEYS:
        name = content.get(section, {}).get(key)
        if isinstance(name, str) and Path(name).resolve().is_relative_to(folder.resolve().parent):
            content[section][key] = os.path.relpath(Path(name).resolve(), folder.resolve())
    content = {"version": VERSION} | {key: value for key, value in content.items() if value}
    body = yaml.safe_dump(content, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return f"# The advised option, for a day: {equipment(option)}.\n{body}"
