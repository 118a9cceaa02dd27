"""Whether a live mission's slots still come, and which of its nodes have stopped answering."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable
from typing import Any

from tcu_ros.report.events import _ALARM, _ROUTINE
from tcu_ros.report.page._words import duration, joined

_LEAST_STALL_S = 5.0
_MISSED_SLOTS = 3
_RECENT_SLOTS = 5


class Pulse:
    """`slot_s` is a slot's length by `clock`, or 0 if the mission is unpaced."""

    def __init__(self, slot_s: float, clock: Callable[[], float]) -> None:
        self._slot_s, self._clock = slot_s, clock
        self._beat_at = self._checked_at = clock()
        self._has_begun = self._is_stalled = False
        self._gaps_s: deque[float] = deque(maxlen=_RECENT_SLOTS)
        self._nodes: dict[str, float] = {}

    @property
    def limit_s(self) -> float:
        """How long a slot may take. An unpaced mission is judged by its recent ones."""
        usual_s = self._slot_s or sorted([0.0, *self._gaps_s])[(len(self._gaps_s) + 1) // 2]
        return max(_MISSED_SLOTS * usual_s, _LEAST_STALL_S)

    def beat(self) -> tuple[str, str] | None:
        """A slot has come. Returns the text and the level of the event, if that ends a stall."""
        now = self._clock()
        gap_s, self._beat_at = now - self._beat_at, now
        if self._has_begun:
            self._gaps_s.append(gap_s)
        was_stalled, self._is_stalled, self._has_begun = self._is_stalled, False, True
        text = f"the mission goes on, after {duration(round(gap_s))} in which nothing came"
        return (text, _ROUTINE) if was_stalled else None

    def hear_node(self, name: str) -> None:
        self._nodes[name] = self._clock()

    def check(self) -> tuple[str, str] | None:
        """Returns the text and the level of the event, if a stall has begun."""
        now = self._clock()
        was_away, self._checked_at = now - self._checked_at > _LEAST_STALL_S, now
        # If this process was the one that stood still, the mission's messages are still queued.
        if was_away or self._is_stalled or now - self._beat_at <= self.limit_s:
            return None
        self._is_stalled = True
        quiet = self._quiet_nodes()
        return "nothing comes from the mission" + f"; no answer from {joined(quiet)}" * bool(
            quiet
        ), _ALARM

    def content(self) -> dict[str, Any]:
        return {
            "quiet_s": round(self._clock() - self._beat_at, 1),
            "stall_s": self.limit_s,
            "quiet_nodes": self._quiet_nodes(),
        }

    def _quiet_nodes(self) -> list[str]:
        """The scheduler does not answer while it plans, which may take a slot."""
        since = self._clock() - 0.8 * self.limit_s
        return sorted(name for name, heard_at in self._nodes.items() if heard_at < since)
