"""The fusion centre's account of sleeping sensors: their frames, and their clocks."""

from __future__ import annotations

import math
from collections.abc import Sequence
from contextlib import closing, suppress
from pathlib import Path
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files._store import Store
from tcu_ros.fusion._backlogs import Backlogs
from tcu_ros.messages import Frame, FusionStatus
from tcu_ros.model._clock import Clock
from tcu_ros.scenario.mission import Mission

_FIELDS = ("last_sent_s", "period_s", "period_sd_s", "jitter_s", "gaps_learned", "odd_gap_s")
_RECALLED_FRAMES = 30


def known_clocks(mission: Mission, store: Path | None = None) -> list[Clock]:
    """Each sensor's clock before a mission: from the scenario, its fit and a store's readings.

    Their times are seconds since 1970.
    """
    clocks = [
        Clock(last_s or math.nan, period_s, sd_s, jitter_s, 1) if sd_s else Clock.nominal(period_s)
        for period_s, sd_s, jitter_s, last_s in mission.clusters.clocks.tolist()
    ]
    if store is not None and store.is_file():
        # The readings' node says what is wrong with a store.
        with suppress(InputError), closing(Store(store)) as stored:
            for k, name in enumerate(mission.clusters.names):
                rows = stored.newest(name, _RECALLED_FRAMES)
                clocks[k] = clocks[k].heard_all(r.time_us / 1e6 for r in rows if r.flag != "future")
    return clocks


def clocks_in(status: FusionStatus) -> list[Clock]:
    return list(map(Clock, *(getattr(status, name).tolist() for name in _FIELDS)))


def clock_fields(clocks: Sequence[Clock]) -> dict[str, Any]:
    return dict(zip(_FIELDS, map(np.array, zip(*clocks, strict=True)), strict=True))


class FrameLedger:
    """Gathers the frames of the open slot. All that it learns from them is in the status."""

    def __init__(self, mission: Mission, is_emulated: bool) -> None:
        self._mission, self._is_emulated = mission, is_emulated
        self._frames: dict[tuple[float, int], Frame] = {}
        self._recalled: list[tuple[int, float]] = []

    def first_fields(self) -> dict[str, Any]:
        """On the mission's own clock, the phases of a fit mean nothing."""
        return clock_fields([c._replace(last_s=math.nan) for c in known_clocks(self._mission)])

    def hear(self, frame: Frame) -> None:
        """Of two receivers that hear one frame, the first counts."""
        self._frames.setdefault((frame.sent_s, frame.cluster), frame)

    def recall(self, cluster: int, sent_s: float) -> None:
        """Learn from a frame that was heard before this mission, or while it was down."""
        self._recalled.append((cluster, sent_s))

    def close(self, before: FusionStatus) -> dict[str, Any]:
        """The fields of the next status."""
        mission, columns = self._mission, {name: getattr(before, name) for name in _FIELDS}
        if self._frames or self._recalled:
            columns = {name: column.copy() for name, column in columns.items()}

        def learn(k: int, time_s: float) -> bool:
            clock = Clock(*(column.item(k) for column in columns.values()))
            for column, value in zip(columns.values(), clock.heard(time_s), strict=True):
                column[k] = value
            return not time_s <= clock.last_s

        while self._recalled:
            learn(*self._recalled.pop())
        keeps = self._is_emulated and mission.scenario.sources.buffer_readings
        backlogs, heard, late = Backlogs(mission, before) if keeps else None, [], 0
        for _, frame in sorted(self._frames.items()):
            is_late = frame.taken_s < frame.sent_s
            is_new = learn(frame.cluster, frame.taken_s)
            if backlogs.acknowledge(frame) if backlogs else is_new or is_late:
                heard.append(frame)
                late += is_late
        self._frames, sent = {}, 0
        if self._is_emulated:
            sent = len(mission.true_sendings.in_slot(before.slot)) + len(due(mission, before))
        return columns | {
            "frames": tuple(heard),
            "frames_sent": before.frames_sent + sent,
            "frames_heard": before.frames_heard + len(heard),
            "backlog_heard": before.backlog_heard + late,
            **(backlogs.fields() if backlogs else {}),
        }


def due(mission: Mission, status: FusionStatus) -> tuple[Frame, ...]:
    """The frames of backlogs that are sent in the status's slot."""
    end_s = (status.slot + 1) * mission.slot_s
    return tuple(frame for frame in status.handing_over if frame.sent_s < end_s)
