"""Passes orders from other threads to the monitor's service, through a node that is spinning."""

from __future__ import annotations

import threading
from typing import Any

from tcu_ros.orders import Order
from tcu_ros.ros import convert, topics
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.srv import GiveOrder

_SPARE_S = 5.0  # Beyond the time after which the monitor answers that an order stands.


class OrderRelay:
    def __init__(self, node: MissionNode) -> None:
        self._service: Any = node.create_client(GiveOrder, topics._ORDER)
        self._patience_s = node.pace.order_s + _SPARE_S

    def give(self, order: Order) -> dict[str, Any]:
        """`outcome` is `in force`, `refused`, `stands`, `not sent` or `unknown`."""
        if not self._service.service_is_ready():
            return {
                "outcome": "not sent",
                "message": "the monitor, which takes orders, is not there",
            }
        is_answered = threading.Event()
        call = self._service.call_async(GiveOrder.Request(order=convert.to_message(order)))
        call.add_done_callback(lambda _: is_answered.set())
        if not is_answered.wait(self._patience_s):
            self._service.remove_pending_request(call)
            message = f"the monitor did not answer in {self._patience_s:.0f} s"
            return {"outcome": "unknown", "message": message}
        reply = call.result()
        outcome = "in force" if reply.success else "stands" if reply.stands else "refused"
        message = reply.order.refusal or reply.message
        return {"outcome": outcome, "message": message, "time_s": reply.order.time_s}
