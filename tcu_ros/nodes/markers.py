"""Publishes the newest slot as markers, for RViz or Foxglove."""

from __future__ import annotations

import math
from typing import Any, ClassVar

from visualization_msgs.msg import MarkerArray

from tcu_ros._changes import padded_status
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.report.markers import MARKERS_TYPE, markers
from tcu_ros.report.recording import cdr
from tcu_ros.ros import base_node, convert, topics
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.ros.topics import Topic

MARKERS = Topic("markers", MarkerArray, topics.LATCHED)
_LEAST_INTERVAL_S = 0.1


class MarkersNode(MissionNode):
    """It draws only while someone listens, and skips slots that come too fast for a display."""

    PARAMETERS: ClassVar[dict[str, str]] = {}
    is_in_the_loop = False

    def __init__(self) -> None:
        super().__init__("markers")
        self._markers = self.publisher(MARKERS)
        self._status: FusionStatus | None = None
        self._schedule: Schedule | None = None
        self._drawn: Schedule | None = None
        self._not_before = -math.inf
        self.subscribe(topics.STATUS, self._on_status, topics.LATCHED)
        self.subscribe(topics.SCHEDULE, self._on_schedule, topics.LATCHED)

    def _on_status(self, message: Any) -> None:
        self._status = convert.read_status(message, self.mission)

    def _on_schedule(self, message: Any) -> None:
        self._schedule = convert.read_schedule(message, self.mission)

    def step(self, now: float) -> float:
        if now < self._not_before:
            return self._not_before
        if self._draw():
            self._not_before = now + _LEAST_INTERVAL_S
        return math.inf

    def close(self) -> None:
        self._draw()

    def _draw(self) -> bool:
        status, schedule = self._status, self._schedule
        if not (status and schedule and self._markers.get_subscription_count()):
            return False
        if schedule is self._drawn:
            return False
        status = padded_status(self.mission, status)
        self._markers.publish(cdr.encode(MARKERS_TYPE, markers(self.mission, status, schedule)))
        self._drawn = schedule
        return True


def main() -> int:
    return base_node.run(MarkersNode)
