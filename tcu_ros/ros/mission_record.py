"""What the monitor must remember of a mission, and whether an earlier monitor's is this one."""

from __future__ import annotations

import time
import uuid
from contextlib import suppress
from dataclasses import dataclass, field, fields
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.ground.ending import Ending
from tcu_ros.ros.checkpoint import _MISSION, FLIGHT, ORDERS, Checkpoints

_UNFINISHED = ("", Ending.INTERRUPTED, Ending.FAILED)


@dataclass
class MissionRecord:
    launch_id: str = ""
    """Empty for a monitor that was started by hand."""
    mission_id: str = field(default_factory=lambda: uuid.uuid4().hex)
    flying: bool = False
    ended: str = ""
    orders: list[str] = field(default_factory=list)
    lives: dict[str, list[str]] = field(default_factory=dict)
    monitor_restarts: int = 0
    queue: dict[str, Any] = field(default_factory=dict)
    """The state of the `OrderQueue`."""
    start_s: float = 0.0

    @classmethod
    def stored(cls, checkpoints: Checkpoints) -> MissionRecord:
        """Raises InputError."""
        contents = checkpoints.read(ORDERS)
        return cls(**{f.name: contents[f.name] for f in fields(cls) if f.name in contents})

    def is_of(self, launch_id: str) -> bool:
        return bool(launch_id) and launch_id == self.launch_id

    def is_carried_on(
        self, checkpoints: Checkpoints, launch_id: str, resume: bool | None, recent_s: float
    ) -> bool:
        by_hand = not launch_id and resume is None and not self.ended
        return bool(self.is_of(launch_id) or resume or (by_hand and _age_s(checkpoints) < recent_s))

    def save(self, checkpoints: Checkpoints) -> None:
        checkpoints.write(ORDERS, vars(self), sync=True)

    @classmethod
    def open(
        cls, checkpoints: Checkpoints, launch_id: str, resume: bool | None, recent_s: float
    ) -> MissionRecord:
        """The record to carry on from, or a new one. Raises InputError if `resume` cannot be met.

        A launcher's monitor carries on its own launch. One that is started by hand carries on a
        mission that never ended and was flying within `recent_s`.
        """
        try:
            old = cls.stored(checkpoints)
            if resume and not old.is_of(launch_id) and old.ended not in _UNFINISHED:
                raise InputError(f"the mission in {checkpoints.folder} is over ({old.ended})")
            if resume and old.flying:
                checkpoints.load(old.mission_id)
        except InputError as error:
            if resume:
                raise InputError(f"resume:=true: {error}") from None
            return cls(launch_id)
        if old.is_carried_on(checkpoints, launch_id, resume, recent_s):
            if old.ended == Ending.INTERRUPTED:  # It was stopped, so no node has died since.
                old.monitor_restarts += sum(len(lives[1:]) for lives in old.lives.values())
                old.lives = {}
            else:
                old.monitor_restarts += 1
            old.launch_id, old.ended = launch_id or old.launch_id, ""
            return old
        if old.flying and not old.ended:
            _set_aside(checkpoints)
        return cls(launch_id)


def _age_s(checkpoints: Checkpoints) -> float:
    return time.time() - checkpoints.folder.stat().st_mtime  # Each write renames a file in it.


def _set_aside(checkpoints: Checkpoints) -> None:
    """Whoever forgot resume:=true after a crash can still have the mission back."""
    aside = checkpoints.folder / "previous"
    with suppress(OSError):
        aside.mkdir(exist_ok=True)
        for name in (FLIGHT, ORDERS):
            (checkpoints.folder / name).replace(aside / name)
        with suppress(FileNotFoundError):  # An earlier release wrote none.
            (checkpoints.folder / _MISSION).replace(aside / _MISSION)
        checkpoints.warn(
            f"starting afresh, though this mission was cut off in flight; to carry that on, give"
            f" resume:=true checkpoint:={aside}"
        )
