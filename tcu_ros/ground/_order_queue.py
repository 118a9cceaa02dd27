"""The monitor's side of the orders: it numbers each one, and keeps it until nothing can lose it."""

from __future__ import annotations

import uuid
from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import replace
from typing import Any

from tcu_ros._changes import check_form
from tcu_ros.errors import InputError
from tcu_ros.ground._answers import REMEMBERED, Answers, with_its_id
from tcu_ros.ground._order_book import give, standing_after
from tcu_ros.ground.standing_orders import StandingOrders
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.orders import Order, OrderKind
from tcu_ros.scenario.mission import Mission


class OrderQueue:
    """An order stays pending until it is refused, or the fusion centre's checkpoint has it too.

    `saved` is what an earlier monitor's `dump` gave, and `words` are its standing orders.
    """

    def __init__(self, mission: Mission, saved: Mapping[str, Any], words: Iterable[str]) -> None:
        self._mission, self._last_order = mission, saved.get("last_order", 0)
        self.pending = [Order(**each) for each in saved.get("pending", ())]
        self.answers = Answers(Order(**each) for each in saved.get("answers", ()))
        self._standing = StandingOrders(mission.uavs)
        self._standing.recall(words)
        if not saved:  # An earlier release kept the words alone.
            for verb, uav in self._standing.as_orders():
                self.submit(Order(OrderKind[verb.upper()], uavs=() if uav is None else (uav,)))

    def dump(self) -> dict[str, Any]:
        lists = {"pending": self.pending, "answers": self.answers.newest}
        plain = {name: [vars(each) for each in orders] for name, orders in lists.items()}
        return plain | {"last_order": self._last_order}

    @property
    def standing(self) -> StandingOrders:
        """As they will be once the scheduler has had those that are pending."""
        standing = deepcopy(self._standing)
        for order in self.pending:
            if order.is_for_uavs and self.answers.to(order) is None:
                give(standing, order)
        return standing

    def foreseen_refusal(self, order: Order) -> str:
        """The refusal of a new order that a pending return home rules out; otherwise empty.

        The scheduler would refuse it too, but it may be down, and the caller would then be told
        that the order stands. What the orders in force rule out is left to the scheduler.
        """
        if not order.is_for_uavs or self._submitted_before(order):
            return ""
        is_ruled_out_already = give(deepcopy(self._standing), order)
        return "" if is_ruled_out_already else give(self.standing, order)

    def submit(self, order: Order) -> Order:
        """The order with its id and its number, new or from before. Raises InputError."""
        check_form(self._mission, order)
        if known := self._submitted_before(order):
            return known
        if len(self.pending) >= REMEMBERED:
            raise InputError(f"{len(self.pending)} orders wait for the scheduler already")
        order = replace(order, id=order.id or uuid.uuid4().hex, slot=0, time_s=0.0, refusal="")
        self.pending.append(self._numbered(order))
        return self.pending[-1]

    def hear_schedule(self, schedule: Schedule) -> list[Order]:
        """Returns the answers that are new."""
        self._standing = standing_after(self._mission.uavs, schedule.orders)
        self._last_order = max(self._last_order, schedule.last_order)
        known = {each.id for each in self.answers.newest} if self.pending else set()
        awaited = {each.id for each in self.pending} - known
        news = [each for each in schedule.answers if each.id in awaited]
        for answer in news:
            self.answers.add(answer)
        awaited -= {each.id for each in news}
        refused = {each.id for each in news if each.refusal}
        self.pending = [each for each in self.pending if each.id not in refused]
        # A monitor that had no checkpoint may have used numbers that the scheduler has had.
        if any(each.id in awaited and each.number <= schedule.last_order for each in self.pending):
            self.pending = [self._numbered(e) if e.id in awaited else e for e in self.pending]
        return news

    def hear_status(self, status: FusionStatus) -> None:
        self.pending = [
            each
            for each in self.pending
            if each.number > status.last_order or self.answers.to(each) is None
        ]

    def _submitted_before(self, order: Order) -> Order | None:
        """The answered or pending order that has this one's id."""
        return self.answers.to(order) or with_its_id(order, self.pending)

    def _numbered(self, order: Order) -> Order:
        self._last_order += 1
        return replace(order, number=self._last_order)
