"""What the live page knows of a mission: the latest slots, in a fixed amount of memory."""

from __future__ import annotations

import threading
import time
from collections import deque
from collections.abc import Callable, Iterator
from typing import Any

from tcu_ros.ground.summary import Summary
from tcu_ros.messages import Alerts, FusionStatus, Schedule
from tcu_ros.report.page import frames
from tcu_ros.report.page._pulse import Pulse
from tcu_ros.report.page._watch import Moments, Watch
from tcu_ros.report.slots import Slot, SlotJoiner
from tcu_ros.scenario.mission import Mission

MOST_SLOTS = 1000
MOST_BYTES = 8_000_000
_EVENTS_OF_A_KIND = 100


class LiveMission:
    """One thread adds messages, and any number follow. A follower never holds the first one up."""

    def __init__(
        self,
        mission: Mission,
        real_time_factor: float,
        most_slots: int = MOST_SLOTS,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._mission, self._most_slots = mission, most_slots
        self.site = frames.site(mission, real_time_factor)
        self._joiner, self._watch = SlotJoiner(mission), Watch(mission, _EVENTS_OF_A_KIND)
        self._pulse = Pulse(mission.slot_s / real_time_factor if real_time_factor else 0.0, clock)
        self._frames: deque[tuple[int, str]] = deque()
        self._moments = Moments(MOST_BYTES // 2)
        self._bytes = 0
        self._is_over = False
        self._changed = threading.Condition()

    def add(self, message: FusionStatus | Schedule | Alerts) -> None:
        with self._changed:
            if isinstance(message, Alerts):
                self._watch.troubles.report(message)
            else:
                self._keep(self._joiner.add(message))

    def hear_node(self, name: str) -> None:
        """A node has answered the roll call."""
        with self._changed:
            self._pulse.hear_node(name)

    def adopt(self, summary: Summary) -> None:
        """Take the ending from the monitor's summary."""
        with self._changed:
            self._joiner.tally.adopt(summary)

    def finish(self) -> None:
        with self._changed:
            self._is_over = True
            self._keep(self._joiner.finish())
            self._changed.notify_all()

    def check_pulse(self) -> None:
        """Call it every second or so. It leaves an event when the slots stop coming."""
        with self._changed:
            if self._frames and not self._is_over and (news := self._pulse.check()):
                self._watch.note(self._frames[-1][0], "stall", *news)
                self._changed.notify_all()

    def history(self, sensor: int) -> dict[str, Any]:
        """Raises IndexError if there is no such sensor."""
        with self._changed:
            return self._watch.history.of(sensor)

    def moment(self, slot: int) -> str | None:
        """The frame of a slot that had an event, if it is still kept."""
        with self._changed:
            return self._moments.get(slot)

    def follow(self, patience_s: float, changes_only: bool = False) -> Iterator[str]:
        """JSON updates, each with the frames since the last: at once, then at least this often.

        With `changes_only`, an update leaves out the parts that are as in the one before.
        """
        sent, before, extra = -1, dict[str, Any](), {"site": self.site}
        while True:
            with self._changed:
                if not (extra or self._is_over or (self._frames and self._frames[-1][0] > sent)):
                    self._changed.wait(patience_s)
                fresh = [frame for slot, frame in self._frames if slot > sent]
                first, sent = (self._frames[0][0], self._frames[-1][0]) if self._frames else (0, -1)
                phase = "ended" if self._is_over else "live" if self._frames else "waiting"
                content = {"first_slot": first, **self._watch.content(), **extra}
                content |= frames.outcome(self._joiner.tally.summary()) | self._pulse.content()
            news = {key: part for key, part in content.items() if before.get(key) != part}
            yield frames.with_frames({"phase": phase} | news, fresh)
            if phase == "ended":
                return
            before, extra = content if changes_only else {}, {}

    def _keep(self, slots: list[Slot]) -> None:
        for slot in slots:
            self._watch.add(slot)
            if news := self._pulse.beat():
                self._watch.note(slot.schedule.slot, "stall", *news)
            frame = frames.frame(self._mission, slot, self._watch)
            self._frames.append((slot.schedule.slot, frame))
            self._bytes += len(frame)
            if level := self._watch.log.level:
                self._moments.add(slot.schedule.slot, level, frame)
            while len(self._frames) > (self._most_slots if self._bytes <= MOST_BYTES else 1):
                self._bytes -= len(self._frames.popleft()[1])
            self._changed.notify_all()
