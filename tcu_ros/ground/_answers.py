"""What the sender of an order is told, and the memory by which it is carried out only once."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import replace

from tcu_ros.errors import InputError
from tcu_ros.orders import Order, OrderKind

REMEMBERED = 500


class Answers:
    """The newest orders that the scheduler has carried out or refused."""

    def __init__(self, earlier: Iterable[Order] = ()) -> None:
        self.newest = deque(earlier, REMEMBERED)

    def add(self, answer: Order) -> None:
        self.newest.append(answer)

    def to(self, order: Order) -> Order | None:
        return with_its_id(order, self.newest)

    def is_history(self, order: Order) -> bool:
        """Whether it was refused, or was for UAVs and a later order may have ended it."""
        if (found := self.to(order)) is None:
            return False
        later = (each for each in self.newest if each.number > found.number and not each.refusal)
        return bool(found.refusal or (found.is_for_uavs and any(e.is_for_uavs for e in later)))


def with_its_id(order: Order, earlier: Iterable[Order]) -> Order | None:
    """The same order, if it was sent before. Raises InputError if another had that id."""
    found = next((each for each in earlier if order.id and each.id == order.id), None)
    if found is not None and _content(found, order.name) != _content(order, order.name):
        raise InputError(f"the id {order.id} is that of another order; give each its own")
    return found


def _content(order: Order, name: str) -> Order:
    """Without what the mission fills in, which includes the name if the sender gave none."""
    name = name and order.name.strip().casefold()
    return replace(order, name=name, number=0, slot=0, time_s=0.0, refusal="")


def confirmation(answer: Order, exceptions: Sequence[str], grounded: str) -> str:
    """`exceptions` are the UAVs that the order has not reached, and `grounded` is a schedule's."""
    text = answer.text
    if grounded and answer.kind == OrderKind.RESUME:
        text = f"the order is taken, but the swarm stays down: {grounded}"
    elif grounded and answer.kind == OrderKind.REPORT_WIND:
        text += f"; the swarm is kept down: {grounded}"
    return text + (f"; but {', '.join(exceptions)}" if exceptions else "")
