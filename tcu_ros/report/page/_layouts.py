"""The sensors, the zones and the orders in force, which change now and then but not every slot."""

from __future__ import annotations

from typing import Any

from tcu_ros.messages import Schedule
from tcu_ros.orders import Order, OrderKind
from tcu_ros.report.landscape import _zone_rings
from tcu_ros.report.page._history import decimal_places
from tcu_ros.scenario.mission import Mission


def layout(mission: Mission) -> dict[str, Any]:
    clusters = mission.clusters
    return {
        "names": clusters.names,
        "east_m": clusters.positions[:, 0].round(1).tolist(),
        "north_m": clusters.positions[:, 1].round(1).tolist(),
        "weight": clusters.weight.tolist(),
        "off": clusters.switched_off,
        "places": decimal_places(mission).tolist(),
        "zones_m": _zone_rings(mission),
        "orders": [],
    }


class Layouts:
    """Numbers each layout, and keeps the latest `most` as what differs from the first."""

    def __init__(self, mission: Mission, most: int) -> None:
        self._mission, self._most, self._first = mission, most, layout(mission)
        self._clusters, self._version = mission.clusters, mission.world.version
        self._orders: list[Order] = []
        self.number = 0
        self.kept: dict[int, dict[str, Any]] = {0: {}}
        """It is replaced, and never changed, so that another thread may go on reading it."""

    def add(self, schedule: Schedule, time_s: float) -> None:
        mission = self._mission
        orders = [each for each in schedule.orders if each.kind != OrderKind.REPORT_WIND]
        is_same = mission.clusters is self._clusters and mission.world.version == self._version
        if is_same and orders == self._orders:
            return
        self._clusters, self._version = mission.clusters, mission.world.version
        self._orders, self.number = orders, self.number + 1
        zero_s = time_s - schedule.slot * mission.slot_s
        listed = [
            _order(each, each.time_s or zero_s + each.slot * mission.slot_s) for each in orders
        ]
        now = layout(mission) | {"orders": listed}
        changes = {key: value for key, value in now.items() if value != self._first[key]}
        self.kept = dict([*self.kept.items(), (self.number, changes)][-self._most :])


def _order(order: Order, time_s: float) -> dict[str, Any]:
    about = {"uavs": order.uavs, "name": order.name, "corners_m": order.corners}
    return {
        "kind": order.verb,
        "text": order.text,
        "time_s": time_s,
        "source": order.source,
    } | about
