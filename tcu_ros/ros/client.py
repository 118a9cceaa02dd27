"""For an operator's script: watch a mission that is flying, and give it orders."""

from __future__ import annotations

import json
import os
import time
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, Self

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from tcu_ros._changes import check_form
from tcu_ros.errors import MissionError
from tcu_ros.ground._operator import Operator
from tcu_ros.ground.summary import Summary
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.msg import Phase
from tcu_ros.orders import Order
from tcu_ros.ros import convert, middleware, topics
from tcu_ros.scenario.mission import Mission
from tcu_ros.srv import GiveOrder

_SPIN_S = 0.1
_RESEND_S = 3.0  # A monitor that is started again knows the order, but not who waits for it.
_DRAIN = 20  # More callbacks than can be ready at once.


class MissionClient(Operator):
    """Use it in a `with`. It has a ROS context of its own, and hears only while it is called.

    An order returns the monitor's answer once it is in force, and raises MissionError otherwise.
    `mission` follows its own orders at once, and others' as `status` and `schedule` read them.
    """

    def __init__(self, namespace: str = "/", timeout_s: float = 60.0) -> None:
        self.timeout_s = timeout_s
        """For finding the mission, and for each order."""
        self._context, self._newest = rclpy.Context(), dict[str, Any]()
        with middleware.confined_for_now():
            no_signals = SignalHandlerOptions.NO
            rclpy.init(args=[], context=self._context, signal_handler_options=no_signals)
            self._node = rclpy.create_node(
                f"operator_{os.getpid()}", namespace=namespace, context=self._context
            )
        self._executor = SingleThreadedExecutor(context=self._context)
        self._executor.add_node(self._node)
        self._service: Any = self._node.create_client(GiveOrder, topics._ORDER)
        for topic in (topics.MISSION, topics.PHASE, topics.CHECKPOINT):
            keep = partial(self._keep, topic.name)
            self._node.create_subscription(topic.type, topic.name, keep, topic.qos)
        try:
            what = f"a mission in {namespace}; check the namespace and ROS_DOMAIN_ID"
            self._wait(lambda: {"mission", "phase"} <= self._newest.keys(), what, timeout_s)
        except BaseException:
            self.close()
            raise
        self.mission = Mission.from_json(self._newest["mission"].data)

    def give(self, order: Order) -> str:
        check_form(self.mission, order)
        order = replace(order, id=order.id or uuid.uuid4().hex, source=order.source or "a client")
        request, calls = GiveOrder.Request(order=convert.to_message(order)), list[Any]()
        send_at = 0.0

        def is_answered() -> bool:
            nonlocal send_at
            if any(call.done() for call in calls):
                return True
            if time.monotonic() >= send_at and self._service.service_is_ready():
                send_at = time.monotonic() + _RESEND_S
                calls.append(self._service.call_async(request))
            return False

        try:
            self._wait(is_answered, f"an answer to {order.verb}", self.timeout_s)
        finally:
            for call in calls:
                self._service.remove_pending_request(call)
        reply = next(call.result() for call in calls if call.done())
        if not reply.success:
            raise MissionError(
                reply.message if reply.order.refusal else f"{order.verb}: {reply.message}"
            )
        with suppress(MissionError):  # It is in force, even if the mission has ended since.
            self._wait(partial(self._has_seen, reply.order.number), "its schedule", _RESEND_S)
            self.schedule()
        return str(reply.message)

    def orders(self) -> tuple[Order, ...]:
        """Those in force in the newest schedule."""
        return self.schedule().orders

    def status(self) -> FusionStatus:
        """The fusion centre's newest. Before slot 0 it waits."""
        return self.wait_for_slot(0, self.timeout_s)

    def schedule(self) -> Schedule:
        """The newest, with each UAV's state, position and energy."""
        self.status()
        self._wait(lambda: self._newest["checkpoint"].schedule, "a schedule", self.timeout_s)
        return convert.read_schedule(self._newest["checkpoint"].schedule[0], self.mission)

    def wait_for_slot(self, slot: int, timeout_s: float | None = None) -> FusionStatus:
        """The status of that slot, or of a later one."""

        def has_come() -> bool:
            return "checkpoint" in self._newest and self._newest["checkpoint"].status.slot >= slot

        self._wait(has_come, f"slot {slot}", timeout_s)
        return convert.read_status(self._newest["checkpoint"].status, self.mission)

    def wait_until_over(self, timeout_s: float | None = None) -> Summary:
        """The summary. Its `ended` says how."""
        self._wait(self._is_over, "the mission's end", timeout_s)
        summary: Summary = json.loads(self._newest["phase"].summary)
        return summary

    def close(self) -> None:
        if self._context.ok():
            middleware.wait_for_quiet(self._node)
            self._executor.shutdown()
            self._node.destroy_node()
            self._context.shutdown()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def _keep(self, topic: str, message: Any) -> None:
        self._newest[topic] = message

    def _has_seen(self, order: int) -> bool:
        newest = self._newest["checkpoint"].schedule if "checkpoint" in self._newest else []
        return any(each.last_order >= order for each in newest)

    def _is_over(self) -> bool:
        return "phase" in self._newest and self._newest["phase"].phase == Phase.OVER

    def _wait(self, condition: Callable[[], object], what: str, timeout_s: float | None) -> None:
        started = heard_at = time.monotonic()
        while True:
            for _ in range(_DRAIN):
                self._executor.spin_once(0.0)
            if condition():
                return
            now = time.monotonic()
            heard_at = now if self._node.count_publishers(topics.PHASE.name) else heard_at
            if self._is_over():
                raise MissionError(f"the mission ended before {what}")
            if (timeout_s is not None and now - started > timeout_s) or (
                now - heard_at > self.timeout_s
            ):
                raise MissionError(f"waited {now - started:.0f} s in vain for {what}")
            self._executor.spin_once(_SPIN_S)
