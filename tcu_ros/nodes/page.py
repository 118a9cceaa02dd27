"""Serves the operator's page. It listens to the graph, and passes the page's orders on."""

from __future__ import annotations

import json
import sys
from typing import Any

from tcu_ros.errors import MissionError
from tcu_ros.launching import graph
from tcu_ros.launching.argument_table import ARGUMENTS, descriptions
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.report.page._history import stored_history
from tcu_ros.report.page._orders import read_order
from tcu_ros.report.page.live import LiveMission
from tcu_ros.report.page.server import PageServer
from tcu_ros.ros import base_node, topics
from tcu_ros.ros._order_relay import OrderRelay
from tcu_ros.ros._reading_topics import ALERTS, read_alerts, store_path
from tcu_ros.ros.observer_node import ObserverNode


class PageNode(ObserverNode):
    PARAMETERS = descriptions("page_host", "page_port")

    def __init__(self) -> None:
        super().__init__("page")
        self._live = LiveMission(self.mission, self.pace.real_time_factor)
        self._server: PageServer | None = None
        self._relay = OrderRelay(self)
        host = str(self.setting("page_host", ARGUMENTS["page_host"].default))
        port = int(self.number("page_port", int(ARGUMENTS["page_port"].default)))
        try:
            self._server = PageServer(self._live, host, port, self._give, self._history)
        except (OSError, OverflowError, TypeError, MissionError) as error:
            # The node stays, since slot 0 would wait for one that left.
            _say(f"no page at {host}:{port} ({error}); the mission goes on without it")
            return
        self._watched = {each.name for each in graph.essential(self.mission)} | {"recorder"}
        self.subscribe(topics.ROLL_CALL, self._on_roll_call)
        if self.mission.scenario.readings.is_used:
            self.subscribe(ALERTS, lambda alerts: self._live.add(read_alerts(alerts)), ALERTS.qos)
        self.every(1.0, self._live.check_pulse)
        exposed = "" if self._server.ip.is_loopback else " (open to anyone who can reach this host)"
        _say(f"watch the mission at {self._server.url}{exposed}")
        _say(f"give it orders at {self._server.url}#token={self._server.token}")

    def hear(self, message: FusionStatus | Schedule) -> None:
        if self._server is not None:
            self._live.add(message)

    def close(self) -> None:
        if self._server is not None:
            self._live.adopt(json.loads(self.phase.summary or "{}"))
            self._server.close()

    def _on_roll_call(self, message: Any) -> None:
        if (name := message.data.partition(" ")[0]) in self._watched:
            self._live.hear_node(name)

    def _give(self, content: Any) -> dict[str, Any]:
        return self._relay.give(read_order(self.mission, content))

    def _history(self, sensor: int) -> dict[str, Any]:
        """The store also has the real readings of earlier missions, and those not believed."""
        seen = self._live.history(sensor)
        if not self.mission.scenario.readings.inputs:
            return seen
        return stored_history(store_path(self.mission), self.mission.clusters.names[sensor]) or seen


def _say(news: str) -> None:
    print(f"tcu: {news}", file=sys.stderr, flush=True)


def main() -> int:
    return base_node.run(PageNode)
