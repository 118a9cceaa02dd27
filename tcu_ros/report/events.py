"""The events that the page lists, and its timeline of sorties."""

from __future__ import annotations

from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from typing import Any

from tcu_ros import events
from tcu_ros.events import Event, Kind
from tcu_ros.messages import Recall, Schedule
from tcu_ros.report.slots import Slot
from tcu_ros.report.timeline import Timeline
from tcu_ros.scenario.mission import Mission

_LEVELS = _ROUTINE, _WARNING, _ALARM = "routine", "warning", "alarm"
_ALARMS = (Kind.BREACH, Kind.UAV_LOST, Kind.DOUBT)
_WARNINGS = (
    Kind.RECOVERY,
    Kind.NO_PLAN,
    Kind.FALLBACK,
    Kind.BAILOUT,
    Kind.LATE_PLAN,
    Kind.SENSOR_GIVEN_UP,
)


class EventLog:
    """Keeps the latest `most` of each kind, so that a run of outages cannot push out a lost UAV.

    With the mission, it words batteries in per cent and slots in seconds.
    """

    def __init__(self, most: int, mission: Mission | None = None) -> None:
        self._kept: defaultdict[tuple[str, str], deque[tuple[int, Any, Any]]]
        self._kept = defaultdict(lambda: deque(maxlen=most))
        self._counts: Counter[str] = Counter()
        self._mission = mission
        self._before: Schedule | None = None
        self._timeline = Timeline()
        self.level: str | None = None
        """Of the gravest event of the newest slot, if it has any."""

    def add(self, slot: Slot, time_s: float | None = None) -> None:
        now, self.level = slot.schedule, None
        found = events.changes(self._before, now, self._mission)
        found += events.outages(now, [outcome for _, outcome in slot.updates()], slot.status.names)
        for event in found:
            self.note(event.slot, event.kind, event.text, _level(event, now), time_s, event.uavs)
        self._before = now
        self._timeline.add(now)

    def note(
        self,
        slot: int,
        kind: str,
        text: str,
        level: str,
        time_s: float | None,
        uavs: Sequence[int] = (),
        sensors: Sequence[int] = (),
    ) -> None:
        """Add an event that no schedule shows."""
        details = time_s, level, uavs, sensors
        self._kept[kind, level].append((self._counts.total(), (slot, kind, text), details))
        self._counts[kind] += 1
        self.level = max(self.level or level, level, key=_LEVELS.index)

    def content(self) -> dict[str, Any]:
        """Each of `events` is a slot, a kind and a text. The same row of `event_details` has its
        time, its level, its UAVs and its sensors."""
        kept = sorted(event for kind in self._kept.values() for event in kind)
        return {
            "events": [event for _, event, _ in kept],
            "event_details": [details for _, _, details in kept],
            "events_dropped": self._counts.total() - len(kept),
            "spans": list(self._timeline.spans),
        }


def _level(event: Event, schedule: Schedule) -> str:
    """An outage is routine: every link is certified with some chance of one."""
    if event.is_over:
        return _ROUTINE
    if event.kind == Kind.DEPARTURE:
        is_forced = schedule.recall[event.uavs[0]] in (Recall.LOW_BATTERY, Recall.ITSELF)
        return _WARNING if is_forced else _ROUTINE
    return _ALARM if event.kind in _ALARMS else _WARNING if event.kind in _WARNINGS else _ROUTINE
