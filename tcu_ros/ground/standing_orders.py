"""The operator's orders, to the swarm or to one UAV, and whether a schedule carries them out."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

from tcu_ros.messages import Mode, Recall, Schedule, UavState
from tcu_ros.orders import Order, OrderKind

ORDERS = ("hold", "resume", "return_home")
_GONE_HOME = (UavState.RETURNING, UavState.LANDING, UavState.LANDED)
_AT_THE_DOCK = (Mode.STAND_BY, Mode.TURN_ROUND, Mode.TAKE_OFF)
_TO_WAIT = (Recall.WAIT, Recall.HOURS, Recall.WIND, Recall.DOCK)


@dataclass
class StandingOrders:
    uavs: int
    holding: bool = False
    returning: bool = False
    held: set[int] = field(default_factory=set)
    """The UAVs that hold while the swarm does not."""
    sent_home: set[int] = field(default_factory=set)
    landing: bool = False
    landed: set[int] = field(default_factory=set)
    """The UAVs that are to wait on their stands while the swarm is not."""

    def give(self, order: str, uav: int | None = None) -> str:
        """Take one of ORDERS or `land`, for the swarm if `uav` is None. Returns any refusal.

        Only `resume` ends a landing, so a hold never sends a UAV up again.
        """
        if order != "return_home" and (self.returning or uav in self.sent_home):
            return outcome("return_home", uav)
        if uav is None:
            self.returning |= order == "return_home"
            self.holding, self.held = order == "hold", set()
            if order != "hold":
                self.landing, self.landed = order == "land", set()
        elif order == "return_home":
            self.sent_home.add(uav)
            self.held.discard(uav)
            self.landed.discard(uav)
        elif order == "hold" and not self.holding:
            self.held.add(uav)
        elif order == "land" and not self.landing:
            self.landed.add(uav)
        elif order == "resume":
            everyone = set(range(self.uavs)) - self.sent_home
            self.held = (everyone if self.holding else self.held) - {uav}
            self.landed = (everyone if self.landing else self.landed) - {uav}
            self.holding = self.landing = False
        return ""

    def as_orders(self) -> list[tuple[str, int | None]]:
        """The fewest that stand for these: each one's name, and its UAV or None for the swarm."""
        found: list[tuple[str, int | None]] = []
        for order, is_for_all, uavs in (
            ("land", self.landing, self.landed),
            ("hold", self.holding, self.held),
            ("return_home", self.returning, self.sent_home),
        ):
            found += [(order, None)] * is_for_all + [(order, uav) for uav in sorted(uavs)]
        return found

    def words(self) -> list[str]:
        """The orders as they are stored and repeated, such as `holding` or `returning:2`."""
        words = ["holding"] * self.holding + ["returning"] * self.returning
        words += [f"holding:{uav}" for uav in sorted(self.held)]
        return words + [f"returning:{uav}" for uav in sorted(self.sent_home)]

    def recall(self, words: Iterable[str]) -> None:
        """Give again the orders among these words."""
        for word in words:
            doing, colon, uav = word.partition(":")
            order = {"holding": "hold", "returning": "return_home"}.get(doing)
            if order and (not colon or (uav.isdecimal() and int(uav) < self.uavs)):
                self.give(order, int(uav) if colon else None)

    def __str__(self) -> str:
        orders = self.as_orders()
        if all(uav is not None for _, uav in orders):
            orders.insert(0, ("resume", None))
        return "; ".join(outcome(*each) for each in orders)


def outcome(order: str, uav: int | None = None) -> str:
    return Order(OrderKind[order.upper()], uavs=() if uav is None else (uav,)).text


def compliance(
    order: str, uav: int | None, schedule: Schedule, is_known: bool = True
) -> tuple[bool, list[str]]:
    """Whether the schedule commands the order, and the UAVs that it leaves out, with their states.

    An order to the swarm is in force once it binds every UAV that takes commands, and at least one.
    One that waits at a dock shows no sign of an order, so that counts once the scheduler has it:
    `is_known`.
    """
    obeys, exceptions, is_pending = [], [], False
    for each in range(len(schedule.state)) if uav is None else [uav]:
        state, mode = UavState(schedule.state[each]), schedule.mode[each]
        is_parked = state == UavState.LANDED and mode in _AT_THE_DOCK
        if is_parked:
            obeys.append(is_known and (order == "resume" or mode != Mode.TAKE_OFF))
        elif order in ("return_home", "land"):
            obeys.append(state in _GONE_HOME)
        elif order == "resume" and state in _GONE_HOME and schedule.recall[each] in _TO_WAIT:
            obeys.append(is_known and state != UavState.LANDED)  # It lands, and takes off again.
        else:
            wanted = Mode.HOLD if order == "hold" else Mode.FLY
            obeys.append(state == UavState.ACTIVE and mode == wanted)
        if not obeys[-1]:
            is_pending |= is_parked or state == UavState.ACTIVE
            exceptions.append(f"uav{each} is {state.name.lower()}")
    return any(obeys) and not is_pending, exceptions
