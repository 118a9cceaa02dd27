"""The monitor's dealings with the other nodes: the mission, its phase, and the roll call."""

from __future__ import annotations

import json
import time
from collections.abc import Mapping
from typing import Any

from rclpy.duration import Duration
from std_msgs.msg import String

from tcu_ros._changes import before_any_order
from tcu_ros.ground._order_queue import OrderQueue
from tcu_ros.ground.standing_orders import StandingOrders
from tcu_ros.ground.summary import Summary
from tcu_ros.msg import Phase
from tcu_ros.ros import convert, topics
from tcu_ros.ros.base_node import DIAGNOSTICS_S, BaseNode
from tcu_ros.ros.checkpoint import Checkpoints
from tcu_ros.ros.mission_record import MissionRecord
from tcu_ros.ros.pace import Pace
from tcu_ros.ros.roll_call import STRAGGLERS_S, Answer, RollCall, new_life
from tcu_ros.scenario._operations import given_start_s, keeps_wall_time
from tcu_ros.scenario.mission import Mission

_FAREWELLS, _FAREWELL_S = 5, 0.01  # Repeats, for a lossy link.
_SIMULATOR_S_PATIENCE_S = 2.0  # An outside clock says nothing of how fast messages travel.


class Announcer:
    """What it announces is on disk first. `values` are the launch arguments'."""

    def __init__(
        self,
        node: BaseNode,
        mission: Mission,
        values: Mapping[str, Any],
        essential: list[str],
        timeout_s: float,
    ) -> None:
        self._log = log = node.get_logger()
        self._node, self._life = node, new_life()
        patience_s = values["patience_s"]
        if patience_s is None:
            patience_s = _SIMULATOR_S_PATIENCE_S * node.follows_clock
        self.pace = Pace(mission.slot_s, values["real_time_factor"], mission.uavs, patience_s)
        folder, namespace = values["checkpoint"], node.get_namespace()
        self.checkpoints = Checkpoints(folder, namespace, mission, log.warning)
        launch_id = node.setting("launch_id", "")
        self._record = MissionRecord.open(self.checkpoints, launch_id, values["resume"], timeout_s)
        self.queue = OrderQueue(mission, self._record.queue, self._record.orders)
        is_live = keeps_wall_time(
            mission.scenario, self.pace.real_time_factor * (not node.follows_clock)
        )
        self._given_start_s = None if is_live else given_start_s(mission.scenario)
        awaited = node.setting("awaited") or []
        self.roll_call = RollCall(essential, awaited, self.pace.period_s, self._life)
        self.roll_call.lives = self._record.lives
        self.phase = Phase(
            phase=Phase.FLYING if self._record.flying else Phase.STARTING,
            real_time_factor=self.pace.real_time_factor,
            use_sim_time=node.follows_clock,
            patience_s=self.pace.patience_s,
            mission_id=self._record.mission_id,
        )
        if self._record.flying:
            log.warning(f"joining a mission in flight, from {self.checkpoints.folder}")
        self._phases = node.publisher(topics.PHASE)
        node.publisher(topics.MISSION).publish(String(data=before_any_order(mission).to_json()))
        self._store_and_announce()
        node.every(DIAGNOSTICS_S, self._announce)

    @property
    def orders(self) -> StandingOrders:
        return self.queue.standing

    def call_the_roll(self) -> None:
        """Call it once the node has made all of its other topics."""
        self._node.subscribe(topics.ROLL_CALL, self._on_answer, topics.ROLL_CALL.complete)
        self._answers = self._node.publisher(topics.ROLL_CALL)
        self._gives_up_at = time.monotonic() + STRAGGLERS_S
        self._node.every(DIAGNOSTICS_S, self._answer)

    def met_at(self) -> float:
        """From when a monitor that has joined a flight may end it.

        An unpaced mission can reach its last slot before DDS has connected the new monitor to the
        old nodes. It would take them for dead, and they would never hear of the end.
        """
        return min(self.roll_call.starts_at(), self._gives_up_at)

    def restarts(self) -> int:
        return self._record.monitor_restarts + self.roll_call.restarts()

    def start(self) -> None:
        if missing := self.roll_call.never_heard():
            self._log.warning(f"starting without {', '.join(missing)}")
        elif unmet := self.roll_call.unmet():
            self._log.warning(f"starting, though {', '.join(unmet)} cannot hear every other node")
        self.phase.phase, self._record.start_s = Phase.FLYING, self._given_start_s or time.time()
        self._store_and_announce()

    def change_orders(self) -> None:
        self._store_and_announce()

    def end(self, summary: Summary, slot: int) -> None:
        self._record.ended = summary["ended"] or ""
        self._record.save(self.checkpoints)
        self.phase.phase, self.phase.summary, self.phase.slot = (
            Phase.OVER,
            json.dumps(summary),
            slot,
        )
        for _ in range(_FAREWELLS):
            self._announce()
            time.sleep(_FAREWELL_S)
        self._phases.wait_for_all_acked(Duration(seconds=1))

    def _answer(self) -> None:
        answer = Answer(self._node.get_name(), life=self._life, met=frozenset())
        self._answers.publish(String(data=str(answer)))

    def _on_answer(self, message: String) -> None:
        answer, roll_call = Answer.parse(message.data), self.roll_call
        lives, had_twin = len(roll_call.lives.get(answer.name, ())), answer.name in roll_call.twins
        roll_call.hear(answer.name, time.monotonic(), answer)
        if answer.name in roll_call.unmet():
            self._answer()
        if answer.name in roll_call.twins and not had_twin:
            self._log.error(f"two nodes are named {answer.name}; stop one of them")
        if "flying" in answer.standing and self.phase.phase == Phase.STARTING:
            self._log.warning("joining a mission in flight: the summary lacks its start")
            self._record.monitor_restarts += 1
            self.phase.phase = Phase.FLYING
            self._store_and_announce()
        elif len(roll_call.lives.get(answer.name, ())) > lives:
            self._record.save(self.checkpoints)

    def _store_and_announce(self) -> None:
        phase, orders = self.phase, self.orders
        self._record.flying, self._record.orders = phase.phase == Phase.FLYING, orders.words()
        self._record.queue = self.queue.dump()
        self._record.save(self.checkpoints)
        phase.pending = [convert.to_message(each) for each in self.queue.pending]
        phase.start_s = float(self._record.start_s)
        phase.holding, phase.returning = orders.holding, orders.returning
        phase.held, phase.sent_home = sorted(orders.held), sorted(orders.sent_home)
        self._announce()

    def _announce(self) -> None:
        self._phases.publish(self.phase)
