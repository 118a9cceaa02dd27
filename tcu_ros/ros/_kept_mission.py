"""The mission as it was launched, kept beside the checkpoint so that its sites may be edited."""

from __future__ import annotations

import hashlib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from tcu_ros._changes import before_any_order
from tcu_ros.errors import InputError
from tcu_ros.ground._site_edits import edits, with_room_for
from tcu_ros.ros.checkpoint import _MISSION, FLIGHT, ORDERS, Checkpoints
from tcu_ros.ros.mission_record import MissionRecord
from tcu_ros.scenario.mission import Clusters, Mission
from tcu_ros.scenario.schema import Scenario

MOST_EDITED = 200  # Each is an order, which every schedule carries.
_HASHED_BYTES = 2**26


@dataclass(frozen=True, eq=False)
class KeptMission:
    given: Scenario
    """Before any file was read."""
    flown: Mission
    """Its stands and the order of its sensors are those of the first launch."""
    read: Mission
    """What the files say now."""
    read_before: Clusters

    @classmethod
    def open(
        cls,
        checkpoints: Checkpoints,
        given: Scenario,
        read: Mission,
        launch: tuple[str, bool | None, float],
    ) -> KeptMission:
        """`read` itself, unless this monitor carries on a mission whose sites alone may differ.

        `launch` has the last three arguments of `MissionRecord.open`.
        """
        try:
            kept = checkpoints.read(_MISSION, of_any_mission=True)
            if kept["given"] != _settings(given):
                raise InputError("another mission")
            flown, before = (Mission.from_json(kept[name]) for name in ("flown", "read"))
            old = MissionRecord.stored(theirs := checkpoints.of(flown))
        except (InputError, LookupError):
            return cls(given, read, read, read.clusters)
        if not old.is_carried_on(theirs, *launch):
            return cls(given, read, read, read.clusters)
        if (datum := flown.scenario.area.datum) and datum != read.scenario.area.datum:
            area = given.area.model_copy(update={"datum": datum})  # The map's origin stays.
            read = Mission.from_scenario(given.model_copy(update={"area": area}))
        orders = edits(given, before.clusters, read.clusters, before.clusters.names)
        count = len({each.name for each in orders})
        is_new_launch = bool(launch[1]) and not old.is_of(launch[0])
        if count > MOST_EDITED:
            problem = f"the files change {count:,} sensors, and a mission takes up {MOST_EDITED}"
            if is_new_launch:
                raise InputError(f"resume:=true: {problem}; start a new one")
            checkpoints.warn(f"{problem}; it goes on with its sensors as they were")
            read = before
        elif is_new_launch and (wider := with_room_for(flown, read)) is not flown:
            flown = wider  # Every node is new, so none has the old geofence.
            for name in (FLIGHT, ORDERS):
                with suppress(InputError):
                    contents = theirs.read(name)
                    del contents["mission"]
                    checkpoints.of(flown).write(name, contents, sync=True)
            cls(given, flown, before, before.clusters).save(checkpoints)
        return cls(given, flown, read, before.clusters)

    def save(self, checkpoints: Checkpoints) -> None:
        missions = {"flown": self.flown, "read": self.read}
        texts = {name: before_any_order(each).to_json() for name, each in missions.items()}
        checkpoints.write(_MISSION, texts | {"given": _settings(self.given)}, sync=True)


def _settings(given: Scenario) -> dict[str, Any]:
    """All that must be the same: the keys, and the files that are not about the sensors."""
    tiles = given.area.terrain if isinstance(given.area.terrain, tuple) else (given.area.terrain,)
    files = *tiles, given.safety.no_fly, given.sources.replay
    keys = given.model_dump(mode="json", exclude_defaults=True)
    return {"keys": keys, "files": [name and _digest(Path(name)) for name in files]}


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return f"{path.stat().st_size}:{hashlib.sha256(file.read(_HASHED_BYTES)).hexdigest()}"
    except OSError:
        return ""
