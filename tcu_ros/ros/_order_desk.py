"""The service that takes the operator's orders, and the triggers and the topic that call it."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.task import Future
from std_srvs.srv import Trigger

from tcu_ros.errors import InputError
from tcu_ros.ground._answers import confirmation
from tcu_ros.ground.standing_orders import ORDERS, compliance
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.orders import Order, OrderKind
from tcu_ros.ros import convert, topics
from tcu_ros.ros._reading_topics import LATEST
from tcu_ros.ros.announcer import Announcer
from tcu_ros.ros.base_node import BaseNode
from tcu_ros.ros.convert import OUT_OF_RANGE, Dropped
from tcu_ros.scenario.mission import Mission
from tcu_ros.srv import GiveOrder

_WIND_EVERY_S = 60.0  # For the record. A report that crosses the limit is passed on at once.


class _Reply(NamedTuple):
    order: Order
    message: str
    success: bool = False
    stands: bool = False


@dataclass(eq=False)
class _Waiting:
    order: Order
    gives_up_at: float
    reply: Future
    obstacle: str = "no schedule has gone out since"


class OrderDesk:
    """A call is answered once a schedule carries its order out, or refuses it.

    An order for a sensor also waits for the readings node, which would drop a new device's message.
    """

    def __init__(self, node: BaseNode, mission: Mission, announcer: Announcer) -> None:
        self._node, self._announcer, self._queue = node, announcer, announcer.queue
        self._waiting: list[_Waiting] = []
        self._limit_mps = mission.scenario.operations.max_wind_mps or math.inf
        self._was_windy, self._wind_at = False, -math.inf
        group = ReentrantCallbackGroup()  # So that a call that waits holds nothing up.
        node.create_service(GiveOrder, topics._ORDER, self._serve, callback_group=group)
        for uavs in ((), *((uav,) for uav in range(mission.uavs))):
            for verb in ORDERS:
                name = "".join(f"uav{uav}/" for uav in uavs) + verb
                order = Order(OrderKind[verb.upper()], uavs=uavs, source=f"the service {name}")
                node.create_service(Trigger, name, self._trigger(order), callback_group=group)
        if self._limit_mps < math.inf:
            node.subscribe(topics._WIND, self._on_wind)
        self._schedule: Schedule | None = None
        self._readings_have = math.inf
        """The number of the newest order that the readings node has taken up, if there is one."""
        if mission.scenario.readings.is_used:
            self._readings_have = 0
            node.subscribe(LATEST, self._on_latest, LATEST.qos)

    def submit(self, *orders: Order) -> list[Order]:
        """They are on disk, and announced, when this returns. Raises InputError."""
        before = list(self._queue.pending)
        try:
            return [self._queue.submit(order) for order in orders]
        finally:
            if self._queue.pending != before:
                self._announcer.change_orders()

    def hear_schedule(self, schedule: Schedule) -> None:
        before = list(self._queue.pending), self._queue.standing
        news = self._queue.hear_schedule(schedule)
        if news or (self._queue.pending, self._queue.standing) != before:
            self._announcer.change_orders()
        self._schedule = schedule
        self._review()

    def hear_status(self, status: FusionStatus) -> None:
        before = len(self._queue.pending)
        self._queue.hear_status(status)
        if len(self._queue.pending) != before:
            self._announcer.change_orders()

    def step(self, now: float) -> float:
        """Answer those that have waited too long, and return when the next will have."""
        for each in [each for each in self._waiting if now >= each.gives_up_at]:
            text = f"the order stands, but is not in force yet: {each.obstacle}"
            self._answer(each, _Reply(each.order, text, stands=True))
        return min((each.gives_up_at for each in self._waiting), default=math.inf)

    def close(self) -> None:
        waiting = list(self._waiting)
        for each in waiting:
            self._answer(
                each, _Reply(each.order, "the mission ended before the order was in force")
            )
        if waiting:
            self._node.run_what_is_ready()

    def _on_latest(self, message: Any) -> None:
        self._readings_have = message.last_order
        self._review()

    def _review(self) -> None:
        for each in list(self._waiting):
            if self._schedule and (found := self._queue.answers.to(each.order)) is not None:
                each.order = found
                self._judge(each, self._schedule)

    def _judge(self, waiting: _Waiting, schedule: Schedule) -> None:
        order, found = waiting.order, []
        if order.refusal:
            self._answer(waiting, _Reply(order, order.text))
            return
        if order.is_for_uavs:
            found = [compliance(order.verb, uav, schedule) for uav in order.uavs or [None]]
        elif order.is_for_a_sensor and order.number > self._readings_have:
            found = [(False, ["the readings node has not taken it up"])]
        exceptions = [words for _, some in found for words in some]
        waiting.obstacle = ", ".join(exceptions)
        if all(is_in_force for is_in_force, _ in found):
            text = confirmation(order, exceptions, schedule.grounded)
            self._answer(waiting, _Reply(order, text, success=True))

    def _answer(self, waiting: _Waiting, reply: _Reply) -> None:
        self._waiting.remove(waiting)
        waiting.reply.set_result(reply)

    async def _take(self, order: Order) -> _Reply:
        try:
            if refusal := self._queue.foreseen_refusal(order):
                return _Reply(order, refusal)
            (order,) = self.submit(order)
        except InputError as error:
            return _Reply(order, str(error))
        if self._queue.answers.is_history(order):  # It was sent before.
            return _Reply(order, order.text, success=not order.refusal)
        reply: Any = Future(executor=self._node.executor)
        gives_up_at = time.monotonic() + self._announcer.pace.order_s
        self._waiting.append(_Waiting(order, gives_up_at, reply))
        return _Reply(*await reply)

    async def _serve(self, request: Any, response: Any) -> Any:
        reply = await self._take(convert._read_order(request.order))
        response.success, response.stands = reply.success, reply.stands
        response.message, response.order = reply.message, convert.to_message(reply.order)
        return response

    def _trigger(self, order: Order) -> Callable[[Any, Any], Any]:
        async def serve(_request: Any, response: Any) -> Any:
            reply = await self._take(order)
            response.success, response.message = reply.success, reply.message
            return response

        return serve

    def _on_wind(self, message: Any) -> None:
        speed_mps, now = math.hypot(message.vector.x, message.vector.y), time.monotonic()
        is_windy = not speed_mps <= self._limit_mps
        if is_windy != self._was_windy or now >= self._wind_at:
            try:
                self.submit(Order(OrderKind.REPORT_WIND, wind_mps=speed_mps, source="the topic"))
            except InputError as error:
                raise Dropped(OUT_OF_RANGE, str(error)) from None
            self._was_windy, self._wind_at = is_windy, now + _WIND_EVERY_S
