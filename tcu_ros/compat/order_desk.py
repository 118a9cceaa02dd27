"""The triggers alone, for a monitor of an earlier release. Today's desk is `ros._order_desk`."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from tcu_ros.ground.standing_orders import ORDERS, StandingOrders, compliance, outcome
from tcu_ros.messages import Schedule
from tcu_ros.ros.base_node import BaseNode


@dataclass(eq=False)
class _Waiting:
    order: str
    uav: int | None
    gives_up_at: float
    answer: Future
    obstacle: str = "no schedule has gone out since"


class OrderDesk:
    """`on_change` must store and announce the orders."""

    def __init__(
        self, node: BaseNode, orders: StandingOrders, wait_s: float, on_change: Callable[[], None]
    ) -> None:
        self._node, self._orders, self._wait_s, self._on_change = node, orders, wait_s, on_change
        self._waiting: list[_Waiting] = []
        group = ReentrantCallbackGroup()  # So that a call that waits holds nothing up.
        for uav in (None, *range(orders.uavs)):
            for order in ORDERS:
                name = order if uav is None else f"uav{uav}/{order}"
                node.create_service(Trigger, name, self._service(order, uav), callback_group=group)

    def hear(self, schedule: Schedule, known: Iterable[str]) -> None:
        """`known` has the words of the orders that the scheduler has heard."""
        is_known = set(known) - {"flying"} == set(self._orders.words())
        for each in list(self._waiting):
            in_force, exceptions = compliance(each.order, each.uav, schedule, is_known)
            each.obstacle = ", ".join(exceptions)
            if in_force:
                but = f"; but {each.obstacle}" if exceptions else ""
                self._answer(each, True, f"{outcome(each.order, each.uav)}{but}")

    def step(self, now: float) -> float:
        """Answer those that have waited too long, and return when the next will have."""
        for each in [each for each in self._waiting if now >= each.gives_up_at]:
            self._answer(each, False, f"the order stands, but is not in force yet: {each.obstacle}")
        return min((each.gives_up_at for each in self._waiting), default=math.inf)

    def close(self) -> None:
        waiting = list(self._waiting)
        for each in waiting:
            self._answer(each, False, "the mission ended before the order was in force")
        if waiting:
            self._node.run_what_is_ready()

    def _answer(self, waiting: _Waiting, success: bool, text: str) -> None:
        self._waiting.remove(waiting)
        waiting.answer.set_result((success, text))

    def _service(self, order: str, uav: int | None) -> Callable[[Any, Any], Any]:
        async def serve(_request: Any, response: Any) -> Any:
            before = self._orders.words()
            response.message = self._orders.give(order, uav)
            if response.message:
                return response
            if self._orders.words() != before:
                self._on_change()
            answer: Any = Future(executor=self._node.executor)
            self._waiting.append(_Waiting(order, uav, time.monotonic() + self._wait_s, answer))
            response.success, response.message = await answer
            return response

        return serve
