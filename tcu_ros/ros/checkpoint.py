"""A mission's state on disk, from which any set of nodes carries on.

The fusion centre writes `flight.json` before it publishes a status, so no node is ever ahead of
it. The monitor writes `orders.json` before it announces an order. Each file is replaced whole.
"""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import dataclass, fields, is_dataclass
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros import __version__
from tcu_ros._changes import before_any_order
from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.ground.summary import Tally
from tcu_ros.messages import PARTS, FusionStatus, Schedule
from tcu_ros.ros import convert
from tcu_ros.ros._mission_key import differences, mission_key
from tcu_ros.ros._plain_state import PlainState
from tcu_ros.scenario.mission import Mission

CHECKPOINT_VERSION = 2
FLIGHT, ORDERS = "flight.json", "orders.json"
_MISSION = "mission.json"
_VERSION_1 = "tcu_ros.compat._checkpoint_v1"
_MOST_NAMED = 5


@dataclass(frozen=True, eq=False)
class Saved:
    """The newest messages whole, so that whatever state they carry comes with them."""

    status: FusionStatus
    schedule: Schedule | None
    tally: Tally | None
    """None if its writer kept none."""


class Checkpoints:
    """A file that cannot be written or read is reported, and never ends a flight."""

    def __init__(
        self, folder: str | None, namespace: str, mission: Mission, warn: Callable[[str], object]
    ) -> None:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        name = f"domain{os.environ.get('ROS_DOMAIN_ID') or 0}{namespace.rstrip('/')}"
        self.folder = Path(folder or home / "tcu_ros" / name.replace("/", ".")).expanduser()
        self._mission, self.warn = mission, warn
        self._key = mission_key(before_any_order(mission))
        self._is_failing = False

    def of(self, mission: Mission) -> Checkpoints:
        """The same folder, as another mission's."""
        return Checkpoints(str(self.folder), "", mission, self.warn)

    def write(self, name: str, contents: dict[str, Any], sync: bool = False) -> None:
        """`sync` makes it outlast a power cut at once, and not only a killed process."""
        head = {"version": CHECKPOINT_VERSION, "release": __version__, "mission": self._key}
        draft = self.folder / f".{name}"
        try:
            self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with draft.open("w", encoding="utf-8") as file:
                file.write(json.dumps(head | contents, default=_plain))
                if sync:
                    file.flush()
                    os.fsync(file.fileno())
            draft.replace(self.folder / name)
            self._is_failing = False
        except OSError as error:
            if not self._is_failing:
                self.warn(
                    f"no checkpoint in {self.folder} ({error.strerror}), so the mission will not"
                    " outlive its nodes; name another folder with checkpoint:="
                )
            self._is_failing = True

    def read(self, name: str, of_any_mission: bool = False) -> dict[str, Any]:
        """This mission's file. Raises InputError with the reason why there is none."""
        path = self.folder / name
        try:
            contents = json.loads(path.read_bytes())
            refusal = None if of_any_mission else self._refusal(contents)
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        except (ValueError, KeyError, TypeError, AttributeError):
            raise InputError(f"{path}: it is damaged, or no checkpoint") from None
        if refusal:
            raise InputError(f"{path}: {refusal}")
        return contents

    def _refusal(self, contents: dict[str, Any]) -> str | None:
        version, mend = contents["version"], "give that launch's arguments"
        if version > CHECKPOINT_VERSION:
            return (
                f"its version, {version}, needs a newer tcu_ros: release {contents.get('release')}"
                f" wrote it, and this is {__version__}"
            )
        if version == 1:
            is_ours = contents["mission"] == import_module(_VERSION_1).digest(self._mission)
            return None if is_ours else f"it is another mission's; {mend}"
        if others := differences(contents["mission"], self._key):
            return (
                f"it is another mission's, which differs in {listed(others, _MOST_NAMED)}; {mend}"
            )
        return None

    def save(self, mission_id: str, saved: Saved) -> None:
        contents = {
            "mission_id": mission_id,
            "status": vars(saved.status),
            "schedule": saved.schedule and vars(saved.schedule),
            "tally": self._state(saved.status, saved.schedule).dump(saved.tally),
        }
        self.write(FLIGHT, contents)

    def load(self, mission_id: str) -> Saved:
        """Raises InputError."""
        contents, mission = self.read(FLIGHT), self._mission
        if contents.get("mission_id") != mission_id:
            raise InputError(f"{self.folder / FLIGHT}: it is another launch's")
        try:
            status = convert.read_status(_message(FusionStatus, contents["status"]), mission)
            schedule = contents["schedule"]
            schedule = schedule and convert.read_schedule(_message(Schedule, schedule), mission)
            plain = contents["tally"]
            if contents["version"] == 1:
                plain = import_module(_VERSION_1).plain_tally(plain)
            tally = self._state(status, schedule).load(plain, Tally(mission))
            if plain is not None:
                tally.summary()  # Damage shows now, and not at the end of the flight.
        except Exception as error:  # Data of the wrong shape raise nearly anything.
            raise InputError(f"{self.folder / FLIGHT}: it is damaged ({error})") from None
        return Saved(status, schedule, tally)

    def _state(self, status: FusionStatus, schedule: Schedule | None) -> PlainState:
        return PlainState({"mission": self._mission, "status": status, "schedule": schedule})


def _plain(value: Any) -> Any:
    return vars(value) if is_dataclass(value) else np.asarray(value).tolist()


def _message(kind: Any, values: dict[str, Any]) -> Any:
    """A field that the message has gained since takes its default."""
    return convert.to_message(_instance(kind, values))


def _instance(kind: Any, values: dict[str, Any]) -> Any:
    known = {each.name: values[each.name] for each in fields(kind) if each.name in values}
    for name in known.keys() & PARTS.keys():
        known[name] = tuple(_instance(PARTS[name], part) for part in known[name])
    return kind(**known)
