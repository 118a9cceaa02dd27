"""The scheduler's node: gather the reports, plan, and send each UAV its orders."""

from __future__ import annotations

import gc
import math
import time
from collections import Counter
from collections.abc import Iterator
from typing import Any, ClassVar

from tcu_ros import events
from tcu_ros.events import Kind
from tcu_ros.ground.ending import is_last
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.launching.settings import scenario_keys
from tcu_ros.messages import FusionStatus, Outcome, Schedule, UavState
from tcu_ros.msg import Phase, Reminder
from tcu_ros.ros import base_node, convert, topics
from tcu_ros.ros.base_node import ERROR, OK, WARN, diagnosis
from tcu_ros.ros.convert import LATE, Dropped
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.ros.reports import Reports
from tcu_ros.sim.uav import has_failed

_FLAGS = ("fallback", "bailout", "deadline_missed")


class SchedulerNode(MissionNode):
    PARAMETERS: ClassVar[dict[str, str]] = {}

    def __init__(self) -> None:
        super().__init__("scheduler")
        self._scheduler = Scheduler(self.mission)
        for warning in self._scheduler.warnings(self.pace.real_time_factor):
            self.get_logger().warning(warning)
        for setting in scenario_keys(self.mission.scenario.planner, "planner."):
            self.show(*setting)
        self._slot = 0
        self._planned_slot = -1
        self._status: FusionStatus | None = None
        """Of the open slot, until that is planned."""
        self._schedule: Schedule | None = None
        self._opened_at = self._clock_at_open = self._remind_at = self._sent_at = -math.inf
        self._counts: Counter[str] = Counter()
        if self.phase.phase == Phase.FLYING:
            self._resume()
        uavs = range(self.mission.uavs)
        self._schedules = self.publisher(topics.SCHEDULE)
        self._reminders = self.publisher(topics.REMINDER)
        self._velocities = [self.publisher(topics.cmd_vel_of(self.mission, uav)) for uav in uavs]
        self._commands = [self.publisher(topics.COMMAND.of(uav)) for uav in uavs]
        self.subscribe(topics.STATUS, self._on_status, topics.NEWEST)
        self._reports = Reports(self, self._slot)
        gc.freeze()  # A full collection of the solvers' modules would take a tenth of a slot.

    def _resume(self) -> None:
        status, self._schedule = self.checkpoint()
        self._slot = status.slot
        if self._schedule is not None:
            self._scheduler.resume(self._schedule)
        self.get_logger().info(f"carrying on from slot {status.slot}")

    def _on_status(self, message: Any) -> None:
        status, now, last = (
            convert.read_status(message, self.mission),
            time.monotonic(),
            self._schedule,
        )
        if status.slot < self._slot:
            raise Dropped(LATE)
        if last is not None and last.slot == status.slot:
            if now >= self._sent_at + self.pace.retry_s:
                self._send(last)
        elif status.slot > self._slot or self._status is None:
            is_over = status.slot >= self.mission.slots or (last and is_last(self.mission, last))
            self._slot, self._status = status.slot, None if is_over else status
            self._opened_at, self._remind_at = now, now + self.pace.retry_s
            self._clock_at_open = self.now()
            self._reports.open(status.slot)

    def step(self, now: float) -> float:
        if self._status is None:
            return math.inf
        missing = self._reports.missing()
        patience_s = max(map(self._patience_s, missing), default=0.0)
        # While reports keep coming, the rest are not lost: a large swarm takes a while.
        lull_at = self._reports.grew_at + self.pace.retry_s
        due_at = self._opened_at + patience_s
        gives_up_at = min(max(due_at, lull_at), due_at + patience_s)
        self._remind_at = max(self._remind_at, lull_at)
        if now >= gives_up_at:
            self._plan(self._status, now)
            return math.inf
        if now >= self._remind_at:
            self._remind_at = now + self.pace.retry_s
            self._reminders.publish(Reminder(slot=self._slot, uavs=missing))
        return min(gives_up_at, self._remind_at)

    def _patience_s(self, uav: int) -> float:
        if self._status is not None and self._status.outcomes[uav] == Outcome.OUT_OF_CONTACT:
            return 0.0
        if not self.pace.paced:  # No time passes in which to notice a scripted silence or its end.
            if has_failed(self.mission, uav, self._slot):
                return 0.0
            if self.mission.ferries or has_failed(self.mission, uav, self._slot - 1):
                return self.pace.report_s
        is_expected = self._reports.heard[uav] >= self._planned_slot
        return self.pace.report_s if is_expected else self.pace.rejoin_s

    def _plan(self, status: FusionStatus, now: float) -> None:
        pending = [convert._read_order(each) for each in self.phase.pending]
        # The deadline counts from the start of the slot, unless the pace is more than can be kept.
        whole_s = self._scheduler.budget_s(self.pace.real_time_factor)
        budget_s = max(whole_s - (now - self._opened_at), whole_s / 2)
        self._status, self._planned_slot = None, status.slot
        self._schedule = self._scheduler.decide(status, self._reports.take(), budget_s, pending)
        self._counts.update(flag for flag in _FLAGS if getattr(self._schedule, flag))
        self._send(self._schedule)

    def _send(self, schedule: Schedule) -> None:
        """The commands go out only during their slot, and never those of an earlier life."""
        if self.now() - self._clock_at_open < self.pace.expiry_s or not self.pace.paced:
            stamp = convert.slot_stamp(self.mission, schedule.slot)
            for uav in schedule.commanded():
                command = schedule.command(uav, self.mission.clusters.names)
                self._velocities[uav].publish(convert.twist_message(stamp, command.velocity_mps))
                self._commands[uav].publish(convert.to_message(command))
        self._schedules.publish(convert.to_message(schedule))
        self._sent_at = time.monotonic()

    def diagnose(self) -> Iterator[Any]:
        if (last := self._schedule) is None:
            return
        amiss = events.changes(None, last)

        def entry(name: str, fine: str, levels: dict[Kind, bytes], **values: object) -> Any:
            found = [event for event in amiss if event.kind in levels]
            level = max((levels[event.kind] for event in found), default=OK)
            return diagnosis(name, level, "; ".join(e.text for e in found) or fine, **values)

        counts = {flag: self._counts[flag] for flag in _FLAGS}
        levels = {Kind.FALLBACK: WARN, Kind.BAILOUT: ERROR, Kind.LATE_PLAN: WARN}
        yield entry("planner", "on time", levels, slot=last.slot, plan_ms=last.plan_ms, **counts)

        states = {f"uav{u}": UavState(s).name.lower() for u, s in enumerate(last.state.tolist())}
        lost = ERROR if UavState.SILENT in last.state else WARN
        levels = {Kind.DOUBT: ERROR, Kind.UAV_LOST: lost, Kind.DEPARTURE: WARN}
        yield entry("swarm", "every UAV is active", levels, **states)

        fine = "within the geofence, separated and connected"
        levels = {Kind.BREACH: ERROR, Kind.RECOVERY: WARN}
        yield entry("airspace", fine, levels, min_separation_m=last.min_separation_m)


def main() -> int:
    return base_node.run(SchedulerNode)
