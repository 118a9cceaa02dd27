"""A node that takes part in the mission that the monitor announces."""

from __future__ import annotations

import time
from typing import Any, ClassVar

from std_msgs.msg import String

from tcu_ros.ground.standing_orders import StandingOrders
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.msg import Phase
from tcu_ros.ros import convert, topics
from tcu_ros.ros.base_node import DIAGNOSTICS_S, BaseNode
from tcu_ros.ros.pace import Pace
from tcu_ros.ros.roll_call import Answer, new_life
from tcu_ros.scenario._operations import keeps_wall_time
from tcu_ros.scenario.mission import Mission

STARTUP_TIMEOUT_S = 120.0


class MissionNode(BaseNode):
    """Its constructor waits for the mission, so a node needs no files and can restart at any time.

    Once `ready`, it answers the roll call, for which slot 0 waits if the graph lists the node.
    `def main() -> int: return base_node.run(MyNode)` makes a subclass an executable.
    """

    is_in_the_loop: ClassVar[bool] = True
    """Whether slot 0 also waits until it and the others of the loop have heard each other."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self._timeout_s = self.number("startup_timeout_s", STARTUP_TIMEOUT_S)
        self.mission = Mission.from_json(self.fetch(topics.MISSION, self._timeout_s).data)
        self._is_built = False
        self.phase: Any = self.fetch(topics.PHASE, self._timeout_s, follow=self._on_phase)
        """The newest Phase message."""
        factor, patience_s = self.phase.real_time_factor, self.phase.patience_s
        self.pace = Pace(self.mission.slot_s, factor, self.mission.uavs, patience_s)
        if self.phase.use_sim_time:
            self.follow_clock()
        pace = factor * (not self.follows_clock)
        self._keeps_wall_time = keeps_wall_time(self.mission.scenario, pace)
        if self._keeps_wall_time:  # Whether a UAV may take off depends on the time that it is now.
            vars(self.mission)["start_s"] = time.time()
        self._life = new_life()
        self._met: set[str] = set()
        self._answer_at = 0.0

    @property
    def orders(self) -> StandingOrders:
        """The operator's, as last announced."""
        phase, uavs = self.phase, set(range(self.mission.uavs))
        held, sent_home = uavs.intersection(phase.held), uavs.intersection(phase.sent_home)
        return StandingOrders(len(uavs), phase.holding, phase.returning, held, sent_home)

    def ready(self) -> bool:
        """Whether slot 0 may begin, as far as this node is concerned."""
        return True

    def hear_answer(self, answer: Answer) -> None:
        """Called for each answer to the roll call, in a node of the loop."""

    def mission_over(self) -> None:
        """Called once. `self.phase` has the last slot and the summary.

        A node with work left overrides this, and calls `stop` when that is done.
        """
        self.stop()

    def checkpoint(self) -> tuple[FusionStatus, Schedule | None]:
        """The newest status and schedule that the monitor has. Call it while building the node."""
        message = self.fetch(topics.CHECKPOINT, self._timeout_s)
        schedules = [convert.read_schedule(each, self.mission) for each in message.schedule]
        return convert.read_status(message.status, self.mission), next(iter(schedules), None)

    def spin(self) -> int:
        self._is_built = True
        self.subscribe(topics.PHASE, self._on_phase)  # On a lossy link, a repeat comes sooner.
        if self.is_in_the_loop:
            self.subscribe(topics.ROLL_CALL, self._on_answer)
        self._roll_call = self.publisher(topics.ROLL_CALL)
        self.every(DIAGNOSTICS_S / 2, self._answer_in_turn)
        if self.phase.phase == Phase.OVER:
            self.mission_over()
        self._answer()
        return super().spin()

    def _on_phase(self, message: Any) -> None:
        # The phase only moves on: a restarted monitor says STARTING until it has heard the others.
        if self.phase.phase <= message.phase <= Phase.OVER and self.phase.phase != Phase.OVER:
            message.start_s = message.start_s or self.phase.start_s  # A new monitor may not know.
            orders, self.phase = self.orders, message
            if self._is_built and self.orders != orders:
                self._answer()
            if message.phase == Phase.OVER and self._is_built:
                self.mission_over()

    def _on_answer(self, message: Any) -> None:
        answer = Answer.parse(message.data)
        if answer.met is not None and answer.life not in self._met:
            self._met.add(answer.life)
            self._answer()
        self.hear_answer(answer)

    def _answer_in_turn(self) -> None:
        if self.phase.phase == Phase.STARTING or time.monotonic() >= self._answer_at:
            self._answer()

    def _answer(self) -> None:
        if self.ready():
            self._answer_at = time.monotonic() + 0.9 * DIAGNOSTICS_S
            standing = *["flying"] * (self.phase.phase != Phase.STARTING), *self.orders.words()
            met = frozenset(self._met) if self.is_in_the_loop else None
            answer = Answer(self.get_name(), standing, self._life, met)
            self._roll_call.publish(String(data=str(answer)))
