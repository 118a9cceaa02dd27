"""The operator's node: it announces the mission, starts it, takes orders, and sums it up."""

from __future__ import annotations

import json
import math
import time
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, NoReturn

from tcu_ros.errors import InputError, MissionError
from tcu_ros.ground._site_edits import edits
from tcu_ros.ground.ending import Ending
from tcu_ros.ground.logbook import Logbook
from tcu_ros.ground.standing_orders import ORDERS
from tcu_ros.launching import graph, settings
from tcu_ros.launching.argument_table import ARGUMENTS, descriptions
from tcu_ros.launching.arguments import Launch
from tcu_ros.msg import Checkpoint, Phase
from tcu_ros.report.problems import _was_unsafe
from tcu_ros.report.terminal import Progress, format_summary
from tcu_ros.ros import base_node, convert, exits, topics
from tcu_ros.ros._kept_mission import KeptMission
from tcu_ros.ros._order_desk import OrderDesk
from tcu_ros.ros.announcer import Announcer
from tcu_ros.ros.base_node import ERROR, OK, WARN, BaseNode, diagnosis
from tcu_ros.ros.checkpoint import Checkpoints
from tcu_ros.ros.convert import DUPLICATE, LATE, Dropped

SERVICES = ORDERS
_LAST_SCHEDULE_S = 1.0  # The last status can overtake the last schedule.
_UNPACED_STALL_S = 3600.0  # A planner with no deadline may take very long.
_FATAL_IDLE_SLOTS = 3  # A mission whose last slots nobody flew has failed.


class MonitorNode(BaseNode):
    PARAMETERS = descriptions(*ARGUMENTS) | {
        "SECTION.KEY": "any scenario key, such as planner.mu",
        "awaited": "the observers that slot 0 waits for",
        "arguments": "a launcher's arguments, as one JSON object",
        "launch_id": "tells its launch's checkpoint from an earlier one's",
    }

    def __init__(self) -> None:
        super().__init__("monitor")
        launch = settings.read_parameters(
            self.given | ({"use_sim_time": True} if self.follows_clock else {})
        )
        if launch.values["use_sim_time"]:
            self.follow_clock()
        self._timeout_s = graph.timeout_s(launch)
        kept = self._kept_mission(launch)
        self._mission, self._summary_path = kept.flown, launch.values["summary"]
        self._show_settings(launch)
        essential = [process.name for process in graph.essential(self._mission)]
        self._logbook = Logbook(self._mission)
        self._progress: Progress | None = None
        self._checkpoint, self._checkpoints = Checkpoint(), self.publisher(topics.CHECKPOINT)
        self._announcer = Announcer(self, self._mission, launch.values, essential, self._timeout_s)
        self._phase, self._pace = self._announcer.phase, self._announcer.pace
        self._roll_call = self._announcer.roll_call
        self._advanced_at, self._clock_at_advance = time.monotonic(), self.now()
        self._gaps = {"status", "schedule"} if self._phase.phase == Phase.FLYING else set()
        """The topics on which a restarted monitor has heard nothing yet."""
        if self._gaps:
            self._catch_up()
        self.subscribe(topics.SCHEDULE, self._on_schedule, topics.SCHEDULE.complete)
        self.subscribe(topics.STATUS, self._on_status, topics.STATUS.complete)
        self._desk = OrderDesk(self, self._mission, self._announcer)
        present = [*self._mission.clusters.names, *(o.name for o in self._announcer.queue.pending)]
        self._desk.submit(*edits(kept.given, kept.read_before, kept.read.clusters, present))
        kept.save(self._announcer.checkpoints)
        self._announcer.call_the_roll()

    def _kept_mission(self, launch: Launch) -> KeptMission:
        values, mission, warn = launch.values, launch.mission, self.get_logger().warning
        checkpoints = Checkpoints(values["checkpoint"], self.get_namespace(), mission, warn)
        how = self.setting("launch_id", ""), values["resume"], self._timeout_s
        return KeptMission.open(checkpoints, launch.scenario or mission.scenario, mission, how)

    def takes(self, name: str) -> bool:
        return super().takes(name) or settings.is_given_setting(name)

    def _show_settings(self, launch: Launch) -> None:
        self.show("startup_timeout_s", self._timeout_s)
        for name, value, description in settings.in_force(launch):
            if name != "use_sim_time":
                self.show(name, value, description)

    def list_parameters(self, prefixes: list[str], depth: int) -> Any:
        """`ros2 param dump` cannot nest planner.mu under planner, so the scheduler lists those."""
        result = super().list_parameters(prefixes, depth)
        if "planner" in result.names:
            result.names = [name for name in result.names if not name.startswith("planner.")]
        return result

    def _catch_up(self) -> None:
        """The fusion centre's checkpoint has the slots that passed with no monitor."""
        with suppress(InputError):  # It may be on another machine. The summary counts the gap.
            saved = self._announcer.checkpoints.load(self._phase.mission_id)
            self._logbook.add(saved.status)
            if saved.schedule is not None:
                self._logbook.add(saved.schedule)
            if saved.tally is not None:
                self._logbook.adopt(saved.tally)
            status, schedule = self._logbook.status, self._logbook.schedule
            self._checkpoint.status = convert.to_message(status)
            self._checkpoint.schedule = [convert.to_message(schedule)] if schedule else []
            self._checkpoints.publish(self._checkpoint)

    def _close_gap(self, topic: str) -> None:
        """Either topic can come first, and a whole mission can pass before the other does."""
        if self._gaps:
            self._gaps.discard(topic)
            self._catch_up()

    def _on_status(self, message: Any) -> None:
        status, before = convert.read_status(message, self._mission), self._logbook.status
        self._close_gap("status")
        self._desk.hear_status(status)
        if self._logbook.add(status):
            self._checkpoint.status = message
            self._checkpoints.publish(self._checkpoint)
        if before is None or status.slot > before.slot:
            self._advanced_at, self._clock_at_advance = time.monotonic(), self.now()
        elif status.slot < before.slot:  # The newest is repeated, as a rule.
            raise Dropped(LATE)

    def _on_schedule(self, message: Any) -> None:
        schedule, before = convert.read_schedule(message, self._mission), self._logbook.schedule
        self._close_gap("schedule")
        if before is not None and schedule.slot <= before.slot:
            raise Dropped(DUPLICATE if schedule.slot == before.slot else LATE)
        self._desk.hear_schedule(schedule)
        if self._logbook.add(schedule):
            self._checkpoint.schedule = [message]
        if (status := self._logbook.status) is not None:
            self._checkpoints.publish(self._checkpoint)
            self._progress = self._progress or Progress(self._mission)
            with suppress(OSError):  # A flight does not end because nobody reads its progress.
                self._progress.show(status, schedule)

    def step(self, now: float) -> float:
        if self._phase.phase == Phase.STARTING:
            return min(self._start(now), self._desk.step(now))
        if now < (met_at := self._announcer.met_at()):
            return min(met_at, self._desk.step(now))
        status, idle_s = self._logbook.status, self._logbook.idle_slots() * self._pace.period_s
        if self._logbook.has_all():
            self._finish(now)
        elif status and status.slot >= self._mission.slots:
            if now >= self._advanced_at + _LAST_SCHEDULE_S:
                self._finish(now)
        elif self.follows_clock and self.now() - self._clock_at_advance <= 2 * self._pace.period_s:
            self._advanced_at = now  # No slot is due while the clock is paused.
        elif now > self._advanced_at + (stall_s := self._stall_s(now)):
            self._fail(f"gave up after {stall_s:g} s of waiting for {self.awaited()}")
        elif idle_s > self._timeout_s and self._roll_call.absent(now):
            self._fail_idle(now)
        return self._desk.step(now)

    def _stall_s(self, now: float) -> float:
        if self._pace.paced:
            return self._timeout_s + 2 * self._pace.expiry_s
        is_busy = self._roll_call.absent(now) in ([], ["scheduler"])
        lives = is_busy and self.count_publishers(topics.SCHEDULE.name)
        return _UNPACED_STALL_S if lives else self._timeout_s

    def _start(self, now: float) -> float:
        if now >= (starts_at := self._roll_call.starts_at()):
            self._announcer.start()
            self._advanced_at = now
            return math.inf
        if starts_at == math.inf and now > self._advanced_at + self._timeout_s:
            self._fail(f"gave up after {self._timeout_s:g} s of waiting for {self.awaited()}")
        return starts_at

    def _finish(self, now: float) -> None:
        idle = self._logbook.idle_slots()
        is_abandoned = idle and self._roll_call.absent(now)
        if is_abandoned or idle >= min(_FATAL_IDLE_SLOTS, self._mission.slots):
            self._fail_idle(now)
        self.stop(exits._UNSAFE if _was_unsafe(self._logbook.tally.summary()) else exits.DONE)

    def _fail_idle(self, now: float) -> NoReturn:
        slots = self._logbook.idle_slots()
        self._fail(f"no UAV was commanded in the last {slots} slots{self._absentees(now)}")

    def _fail(self, reason: str) -> NoReturn:
        self._phase.reason = reason
        self._logbook.tally.cut_short(Ending.FAILED, reason)
        raise MissionError(reason)

    def _absentees(self, now: float) -> str:
        absent = ", ".join(self._roll_call.absent(now))
        return f" (no answer from {absent})" if absent else ""

    def awaited(self) -> str | None:
        names = ", ".join(self._roll_call.never_heard() or self._roll_call.unmet())
        if self._phase.phase == Phase.STARTING:
            return f"{names} before slot 0"
        if time.monotonic() < self._announcer.met_at():
            return f"{names} to meet this new monitor"
        if time.monotonic() - self._advanced_at < 2 * self._pace.period_s:
            return None
        status = self._logbook.status
        return f"slot {status.slot + 1 if status else 0}{self._absentees(time.monotonic())}"

    def diagnose(self) -> Iterator[Any]:
        orders, absent = self._announcer.orders, self._roll_call.absent(time.monotonic())
        level = OK if not absent else WARN if self._phase.phase == Phase.STARTING else ERROR
        text = f"no answer from {', '.join(absent)}" if absent else "every node answers"
        yield diagnosis("nodes", level, text, restarts=self._announcer.restarts())
        standing = {"holding": orders.holding, "returning": orders.returning}
        yield diagnosis("orders", WARN if orders.as_orders() else OK, str(orders), **standing)

    def interrupt(self, signum: int) -> None:
        self._phase.reason = "interrupted"
        self._logbook.tally.cut_short(Ending.INTERRUPTED)
        self.stop()

    def close(self) -> None:
        if self._progress is not None:
            self._progress.close()
        if self.exit_code is None and not self._phase.reason:
            return  # A crash: the mission goes on, and the next monitor joins it.
        self._logbook.tally.restarts = self._announcer.restarts()
        summary, status = self._logbook.tally.summary(), self._logbook.status
        try:
            if status is not None and self._summary_path:
                text = json.dumps(summary, indent=2) + "\n"
                Path(self._summary_path).write_text(text, encoding="utf-8")
        except OSError as error:
            raise MissionError(f"summary:={self._summary_path}: {error.strerror}") from None
        finally:
            self._announcer.end(summary, status.slot if status else 0)
            self._desk.close()
            if status is not None:
                print(format_summary(summary), flush=True)


def main() -> int:
    return base_node.run(MonitorNode)
