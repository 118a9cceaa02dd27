"""One mission's recording as a series of files: flight.mcap, flight.0002.mcap and so on.

A file is never written twice. A new one begins when the recording rotates, and when a recorder
takes up a mission that an earlier one left.
"""

from __future__ import annotations

import glob
import logging
import math
from contextlib import suppress
from pathlib import Path
from typing import Any

from mcap.records import Metadata
from mcap.stream_reader import StreamReader

from tcu_ros.errors import InputError
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.report.recording import cdr
from tcu_ros.report.recording.writer import METADATA, Recording
from tcu_ros.scenario._operations import rotation_s
from tcu_ros.scenario.mission import Mission

_log = logging.getLogger(__name__)


def files_of(path: Path) -> dict[int, Path]:
    """By number, rising: those that exist of the series whose first file has this name."""
    found = {1: path} if path.exists() else {}
    for each in path.parent.glob(f"{glob.escape(path.stem)}.*{glob.escape(path.suffix)}"):
        if (number := each.name.removesuffix(path.suffix)[len(path.stem) + 1 :]).isdecimal():
            found[int(number)] = each
    return dict(sorted(found.items()))


def about(path: Path) -> dict[str, str]:
    """A recording's description; empty if the file has none that can be read."""
    with suppress(Exception), path.open("rb") as file:  # Damage surfaces as any error.
        records = StreamReader(file, record_size_limit=path.stat().st_size).records
        for _, record in zip(range(2), records, strict=False):
            if isinstance(record, Metadata) and record.name == METADATA:
                return record.metadata
    return {}


def continuations(path: Path) -> list[Path]:
    """The files in which later recorders went on with this one, up to the next rotation."""
    own, found = about(path), []
    part = int(own["part"]) if own.get("part", "").isdecimal() else 1
    first = path.with_name(path.name.replace(f".{part:04d}{path.suffix}", path.suffix))
    for number, each in files_of(first).items() if own.get("mission_id") else ():
        theirs = about(each) if number > part else {}
        if theirs.get("mission_id") == own["mission_id"]:
            if theirs.get("begins") != "continuation":
                break
            found.append(each)
    return found


class Series:
    """It has the methods of a `Recording`, and hands each message to the file of its slot.

    With `carries_on`, files that exist stay as they are, whatever `overwrite` says.
    """

    def __init__(
        self,
        path: Path,
        mission: Mission,
        overwrite: bool,
        mission_id: str,
        carries_on: bool = False,
        **options: Any,
    ) -> None:
        self._path, self._mission, self._id, self._options = path, mission, mission_id, options
        self._every = max(math.ceil((rotation_s(mission.scenario) or 1e18) / mission.slot_s), 1)
        self._first = self._next = -1
        """The slots with which the present file and the next begin; -1 before any message."""
        self._previous: Recording | None = None
        self._status: tuple[str, FusionStatus] | None = None
        self._schedule_slot = -1
        if carries_on and files_of(path):
            self._present = self._next_file("continuation")
        else:
            self._present = Recording(path, mission, overwrite, **options, details=self._about(1))

    @property
    def path(self) -> Path:
        return self._present.path

    def add(self, topic: str, message: Any) -> None:
        if not isinstance(message, FusionStatus):
            self._file_of(message.slot).add(topic, message)
        else:  # The first of a file is also the last of the one before, whose last slot it closes.
            slot = message.slot
            self._file_of(slot - (slot == self._next)).add(topic, message)
            if slot == self._first and self._previous is not None:
                self._previous.add(topic, message)
            self._status = topic, message
        if isinstance(message, Schedule):
            self._schedule_slot = message.slot

    def add_markers(self, scene: cdr.Fields, slot: int) -> None:
        self._file_of(slot).add_markers(scene, slot)

    def write(self, topic: str, type_name: str, data: bytes, slot: int) -> None:
        """A slot that anybody may claim begins no file."""
        self._file_of(min(slot, self._next - 1 + self._is_due())).write(
            topic, type_name, data, slot
        )

    def add_summary(self, summary_json: str) -> None:
        self._present.add_summary(summary_json)

    def flush(self) -> None:
        self._present.flush()
        if self._previous is not None:
            self._previous.flush()
            if self._status and min(self._status[1].slot, self._schedule_slot) > self._first:
                self._close_previous()

    def close(self) -> None:
        self._close_previous()
        self._present.close()

    def _is_due(self) -> bool:
        return self._status is not None and self._status[1].slot >= self._next

    def _file_of(self, slot: int) -> Recording:
        if self._next < 0 <= slot:
            self._next = (slot // self._every + 1) * self._every
        if slot >= self._next >= 0:
            self._rotate(slot // self._every * self._every)
        return self._previous if self._previous and slot < self._first else self._present

    def _rotate(self, first: int) -> None:
        self._close_previous()
        self._next = first + self._every
        try:
            following = self._next_file("rotation")
        except InputError as error:
            _log.error("%s; the recording goes on in %s", error, self.path)
            return
        self._previous, self._present, self._first = self._present, following, first
        if self._status and self._status[1].slot == first:
            following.add(*self._status)

    def _close_previous(self) -> None:
        if self._previous is None:
            return
        self._previous.close(goes_on=True)
        self._previous = None
        if keep := self._mission.scenario.operations.keep_recordings:
            files = files_of(self._path).values()
            for old in [each for each in files if about(each).get("mission_id") == self._id][
                :-keep
            ]:
                with suppress(OSError):
                    old.unlink()

    def _next_file(self, begins: str) -> Recording:
        number = max(files_of(self._path), default=1) + 1
        path = self._path.with_name(f"{self._path.stem}.{number:04d}{self._path.suffix}")
        details = self._about(number) | {"begins": begins}
        return Recording(path, self._mission, **self._options, details=details)

    def _about(self, number: int) -> dict[str, str]:
        return {"mission_id": self._id, "part": str(number)} if self._id else {}
