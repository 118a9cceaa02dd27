"""Put a mission's schedules and statuses together, slot by slot."""

from __future__ import annotations

from dataclasses import dataclass

from tcu_ros._changes import padded_schedule, padded_status
from tcu_ros.ground.summary import Tally
from tcu_ros.messages import FusionStatus, Packet, Schedule
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_MOST_WAITING = 2000  # Slots by which one topic may run ahead of the other.


@dataclass(frozen=True, eq=False)
class Slot:
    """The status that a slot began with, its schedule, and each UAV's Outcome if that was heard."""

    status: FusionStatus
    schedule: Schedule
    outcomes: Array | None
    update_outcomes: list[int] | None = None
    """Of each of the schedule's `updates`."""

    def updates(self) -> list[tuple[Packet, int | None]]:
        """Every update on the air, with its Outcome if that was heard."""
        packets = self.schedule.updates()
        if self.update_outcomes is not None:
            return list(zip(packets, self.update_outcomes, strict=True))
        return [(p, None if self.outcomes is None else int(self.outcomes[p.uav])) for p in packets]


class SlotJoiner:
    """Each topic must come in order, but the two may interleave anyhow. Repeats are ignored.

    A slot has an entry for every sensor that the mission has as the slot is handed out.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, self.tally = mission, Tally(mission)
        self._statuses: dict[int, FusionStatus] = {}
        self._schedules: dict[int, Schedule] = {}
        self._last_status = self._last_schedule = -1

    def add(self, message: FusionStatus | Schedule) -> list[Slot]:
        """The slots that this message completes."""
        if isinstance(message, Schedule):
            if message.slot > self._last_schedule:
                self.tally.add_schedule(message)
                self._schedules[message.slot], self._last_schedule = message, message.slot
        elif message.slot > self._last_status:
            self.tally.add_status(message)
            self._statuses[message.slot], self._last_status = message, message.slot
        for waiting in (self._statuses, self._schedules):
            if len(waiting) > _MOST_WAITING:
                del waiting[next(iter(waiting))]
        return self._take(before=self._last_status)

    def finish(self) -> list[Slot]:
        """The slot whose outcome never came, if the mission was cut short in one."""
        return self._take(before=self._last_status + 1)

    def _take(self, before: int) -> list[Slot]:
        slots = []
        for number in [number for number in self._schedules if number < before]:
            schedule, after = self._schedules.pop(number), self._statuses.get(number + 1)
            if (status := self._statuses.get(number)) is not None:
                heard = (after.outcomes, after.outcomes_of(schedule)) if after else (None, None)
                status = padded_status(self._mission, status)
                slots.append(Slot(status, padded_schedule(self._mission, schedule), *heard))
            while self._statuses and (oldest := next(iter(self._statuses))) <= number:
                del self._statuses[oldest]
        return slots
