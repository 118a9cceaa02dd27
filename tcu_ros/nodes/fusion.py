"""The fusion centre's node. Its status opens each slot, so it also keeps the mission's time."""

from __future__ import annotations

import math
import time
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from rosgraph_msgs.msg import Clock

from tcu_ros.errors import InputError
from tcu_ros.fusion._live import LiveCentre
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.ground.ending import is_last
from tcu_ros.ground.summary import Tally
from tcu_ros.launching import graph
from tcu_ros.launching.argument_table import descriptions
from tcu_ros.messages import NO_CLUSTER, Outcome, Schedule, UavState
from tcu_ros.msg import Phase
from tcu_ros.ros import base_node, convert, topics
from tcu_ros.ros._reading_topics import ReadingFeed, store_path
from tcu_ros.ros.base_node import OK, WARN, diagnosis
from tcu_ros.ros.checkpoint import Checkpoints, Saved
from tcu_ros.ros.inbox import Inbox
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.ros.roll_call import Answer, RollCall
from tcu_ros.ros.slot_timer import SlotTimer
from tcu_ros.scenario._operations import given_start_s
from tcu_ros.scenario._readings import has_real_readings
from tcu_ros.sim._gateways import Gateways
from tcu_ros.sim.sensors import Sensors
from tcu_ros.sim.uav import has_failed

_IDLE_REPEAT_S = 2.0
_LEAD_SLOTS = 4  # How far an unpaced mission may run ahead of the monitor, which must hear all.


class FusionNode(MissionNode):
    PARAMETERS = descriptions("checkpoint")

    def __init__(self) -> None:
        super().__init__("fusion")
        self._centre: FusionCentre
        self._gateways: Gateways | None = None
        if self.mission.scenario.readings.inputs:
            self._centre = LiveCentre(self.mission, store=store_path(self.mission))
        elif has_real_readings(self.mission.scenario):  # Polled radios keep the mission's time.
            self._centre = FusionCentre(self.mission)
        else:
            self._centre = FusionCentre(self.mission, sensors := Sensors(self.mission))
            self._gateways = Gateways.of(self.mission, sensors)
        self._feed = ReadingFeed(self, self._centre)
        self._tally = Tally(self.mission)
        """The monitor's own is lost with it, so this one goes into the checkpoint."""
        folder, warn = self.setting("checkpoint", ""), self.get_logger().warning
        self._checkpoints = Checkpoints(folder, self.get_namespace(), self.mission, warn)
        self._timer = SlotTimer(self)
        self._rejoining: RollCall | None = None
        self._schedule: Schedule | None = None
        self._newest: Schedule | None = None
        self._missing: set[int] = set()
        self._scheduled_at = self._repeat_at = self._refresh_at = -math.inf
        self._has_opened = self._was_unscheduled = False
        self._scheduler_lives = True
        self._lost, self._received = 0, [-1] * self.mission.uavs
        self._deliveries = Inbox(0)
        self._is_finished = False
        if self.phase.phase == Phase.FLYING:
            self._resume()
        self._save()
        self._acknowledged = self._centre.status.slot
        self._status = self.publisher(topics.STATUS)
        self._ticks = None if self.follows_clock else self.publisher(topics.CLOCK)
        self.subscribe(topics.SCHEDULE, self._on_schedule)
        for uav in range(self.mission.uavs):
            self.subscribe(topics.DELIVERY.of(uav), partial(self._on_delivery, uav))
        if not self.pace.paced:
            self.subscribe(topics.CHECKPOINT, self._on_checkpoint, topics.CHECKPOINT.qos)

    def _resume(self) -> None:
        try:
            saved = self._checkpoints.load(self.phase.mission_id)
        except InputError as error:
            self.get_logger().warning(f"{error}; taking the monitor's state in its place")
            saved = Saved(*self.checkpoint(), None)
        status, schedule = saved.status, saved.schedule
        self._centre.status, self._newest = status, schedule
        self._tally = saved.tally or self._tally
        self._deliveries.open(status.slot)
        self._is_finished = status.slot >= self.mission.slots
        if schedule is not None and schedule.slot == status.slot:
            self._accept(schedule)
        elif schedule is not None:
            self._is_finished |= is_last(self.mission, schedule)
        names = {process.name for process in graph.essential(self.mission)}
        self._rejoining = RollCall(["fusion", "scheduler"], names, self.pace.period_s)
        self.get_logger().info(f"carrying on from slot {status.slot}")

    def hear_answer(self, answer: Answer) -> None:
        if self._rejoining is not None:
            self._rejoining.hear(answer.name, time.monotonic(), answer)

    def _save(self) -> None:
        self._tally.add_status(self._centre.status)
        saved = Saved(self._centre.status, self._newest, self._tally)
        self._checkpoints.save(self.phase.mission_id, saved)

    def step(self, now: float) -> float:
        if self.phase.phase != Phase.FLYING:
            return math.inf
        if not self._has_opened:
            self._open(now)
        elif now >= self._closes_at(now):
            self._close()
            self._open(now)
        elif now >= self._repeat_at:
            self._repeat_at = now + 2 * self.pace.retry_s
            if not (self._is_complete() or self._is_finished) or now >= self._refresh_at:
                self._publish(now)  # Those who have answered take this as a request to repeat.
        return min(self._closes_at(now), self._repeat_at)

    def _is_complete(self) -> bool:
        return self._schedule is not None and not self._missing

    def _closes_at(self, now: float) -> float:
        if self._is_finished:
            return math.inf
        # Those who died with this node get their time to come back, and no slot is spent on it.
        back_at = self._rejoining.starts_at() if self._rejoining else -math.inf
        if self.pace.paced:
            if now < back_at:
                return back_at
            # Slots that are overdue would all pass at once behind a single late schedule.
            is_due = self._scheduler_lives or self._timer.catches_up
            patient = is_due and not self._is_complete()
            return self._timer.ends_at(now) + (self.pace.overtime_s if patient else 0.0)
        if self._schedule is None or self._deliveries.slot - self._acknowledged >= _LEAD_SLOTS:
            return math.inf
        if self._missing:
            return max(self._scheduled_at, back_at) + self.pace.overtime_s
        return self._scheduled_at

    def _open(self, now: float) -> None:
        self._timer.open()
        self._centre.status = replace(self._centre.status, time_s=self._time_s())
        self._has_opened, self._repeat_at = True, now + 2 * self.pace.retry_s
        if self._ticks is not None:
            stamp = convert.slot_stamp(self.mission, self._deliveries.slot)
            self._ticks.publish(Clock(clock=stamp))
        self._publish(now)

    def _time_s(self) -> float:
        """The calendar time of the slot that opens now."""
        if self._keeps_wall_time:
            return time.time()
        scenario = self.mission.scenario
        flown_s = self._deliveries.slot * self.mission.slot_s
        return (given_start_s(scenario) or self.phase.start_s or time.time() - flown_s) + flown_s

    def _publish(self, now: float) -> None:
        self._refresh_at = now + _IDLE_REPEAT_S
        self._status.publish(convert.to_message(self._centre.status))

    def _close(self) -> None:
        heard = list(filter(None, map(self._deliveries.get, range(self.mission.uavs))))
        for delivery in heard:
            self._received[delivery.uav] = delivery.slot
        if self._gateways is not None:
            self._gateways.poll(self._centre)
        if (schedule := self._schedule) is None:
            status = self._centre.skip_slot(self._newest, heard)
        else:
            status = self._centre.close_slot(schedule, heard)
            self._lost += status.outcomes_of(schedule).count(Outcome.LOST)
        self._centre.status = self._feed.scored(status)
        self._was_unscheduled = schedule is None
        self._scheduler_lives = not self._was_unscheduled
        self._is_finished = status.slot >= self.mission.slots
        self._is_finished |= self._newest is not None and is_last(self.mission, self._newest)
        self._schedule, self._missing, self._rejoining = None, set(), None
        self._deliveries.open(status.slot)
        self._save()

    def _on_schedule(self, message: Any) -> None:
        schedule = convert.read_schedule(message, self.mission)
        self._scheduler_lives = True  # Even if it is late: then it needs the overtime.
        newest = self._newest.slot if self._newest else -1
        if newest < schedule.slot <= self._deliveries.slot:
            self._newest = schedule
            self._tally.add_schedule(schedule)
            self._save()
        self._accept(schedule)

    def _accept(self, schedule: Schedule) -> None:
        self._deliveries.put(schedule.slot, "schedule", schedule)
        self._schedule, self._scheduled_at = schedule, time.monotonic()
        self._repeat_at = self._scheduled_at + 2 * self.pace.retry_s
        # An emulated airframe's delivery, even an idle one, says that it has flown the slot.
        flies = np.isin(np.arange(self.mission.uavs), schedule.commanded())
        if self.mission.ferries:  # So does that of one out of contact.
            for uav in np.flatnonzero(schedule.silent_s).tolist():
                flies[uav] = not has_failed(self.mission, uav, schedule.slot)
        flies[list(self.mission.scenario.swarm.autopilots)] = False
        if self.mission.sensors_sleep:  # An emulated radio on an autopilot listens unasked.
            for uav, each in self.mission.scenario.swarm.autopilots.items():
                flies[uav] = each.radio != "external" and schedule.state[uav] == UavState.ACTIVE
        due = np.flatnonzero(flies | (schedule.cluster != NO_CLUSTER)).tolist()
        self._missing = {uav for uav in due if self._deliveries.get(uav) is None}

    def _on_delivery(self, uav: int, message: Any) -> None:
        delivery = convert.read_delivery(message, self.mission, uav)
        # One that is too late for its slot still has readings. Any may come twice.
        if self._received[uav] < delivery.slot < self._deliveries.slot:
            self._received[uav] = delivery.slot
            self._centre.receive(delivery)
        self._deliveries.put(delivery.slot, uav, delivery)
        self._missing.discard(uav)
        self._repeat_at = time.monotonic() + 2 * self.pace.retry_s  # The rest may be on the way.

    def _on_checkpoint(self, message: Any) -> None:
        self._acknowledged = max(self._acknowledged, message.status.slot)

    def awaited(self) -> str | None:
        if not self._has_opened or self._is_finished or self.pace.paced:
            return None  # A paced slot ends by itself, and the monitor speaks for the start.
        what = "the schedule" if self._schedule is None else "the deliveries and the monitor"
        return f"{what} of slot {self._deliveries.slot}"

    def diagnose(self) -> Iterator[Any]:
        yield diagnosis(
            "slots",
            WARN if self._was_unscheduled else OK,
            "no schedule came for the last slot" if self._was_unscheduled else "in step",
            slot=self._deliveries.slot,
            slots_without_schedule=self._centre.status.unscheduled_slots,
            lost_deliveries=self._lost,
            **{f"readings_{fate.name.lower()}": n for fate, n in self._centre.fates.items()},
        )


def main() -> int:
    return base_node.run(FusionNode)
