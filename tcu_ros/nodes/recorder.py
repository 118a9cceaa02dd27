"""Records the graph's topics in an MCAP file."""

from __future__ import annotations

import struct
from functools import partial
from pathlib import Path

from tcu_ros.errors import InputError
from tcu_ros.launching.argument_table import descriptions
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.report.markers import markers
from tcu_ros.report.recording._series import Series, about, files_of
from tcu_ros.report.slots import SlotJoiner
from tcu_ros.report.target import check_target
from tcu_ros.ros import base_node, topics
from tcu_ros.ros._reading_topics import ALERTS
from tcu_ros.ros.observer_node import ObserverNode
from tcu_ros.ros.topics import Topic
from tcu_ros.scenario.mission import Mission

_FIRST_FIELD = 4  # The bytes of CDR's header, whose second tells the byte order.
_FURTHEST_SLOTS = 10_000


class RecorderNode(ObserverNode):
    """It stores the UAVs' messages as they came, and draws its own markers to have them all."""

    PARAMETERS = descriptions("record", "overwrite", "resume")

    def __init__(self) -> None:
        super().__init__("recorder")
        if not self.setting("record"):
            raise InputError("parameter record: name the MCAP file to write")
        path, overwrite = (
            Path(str(self.setting("record"))),
            self.setting("overwrite", False) is True,
        )
        mission_id = self.phase.mission_id
        carries_on = self.setting("resume", False) is True or any(
            about(each).get("mission_id") == mission_id
            for each in reversed(files_of(path).values())
        )
        check_target(path, overwrite or carries_on, "overwrite:=true")
        options = {
            "real_time_factor": self.pace.real_time_factor,
            "namespace": self.get_namespace(),
        }
        self._recording = Series(path, self.mission, overwrite, mission_id, carries_on, **options)
        if self._recording.path != path:
            self.get_logger().info(f"the recording goes on in {self._recording.path}")
        self._joiner = SlotJoiner(self.mission)
        self._newest: dict[str, bytes] = {}
        self._alerts: tuple[Path, bytes] | None = None
        """Those that stand, and the file that they were written to."""
        for topic in [t for uav in range(self.mission.uavs) for t in _topics(self.mission, uav)]:
            store = partial(self._on_data, topic)
            self.create_subscription(topic.type, topic.name, store, topic.complete, raw=True)
        if self.mission.scenario.readings.is_used:
            self.create_subscription(
                ALERTS.type, ALERTS.name, self._on_alerts, ALERTS.qos, raw=True
            )

    def hear(self, message: FusionStatus | Schedule) -> None:
        is_status = isinstance(message, FusionStatus)
        self._recording.add((topics.STATUS if is_status else topics.SCHEDULE).name, message)
        for slot in self._joiner.add(message):
            scene = markers(self.mission, slot.status, slot.schedule)
            self._recording.add_markers(scene, slot.schedule.slot)
        if isinstance(message, FusionStatus) or message.answers:
            self._recording.flush()
        if self._alerts and self._alerts[0] != self._recording.path:  # Each file opens by itself.
            self._on_alerts(self._alerts[1])

    def _on_alerts(self, data: bytes) -> None:
        self._alerts = self._recording.path, data
        self._recording.write(ALERTS.name, "tcu_ros/msg/Alerts", data, max(self.status_slot, 0))

    def _on_data(self, topic: Topic, data: bytes) -> None:
        slot = self._slot_of(topic, data)
        if data != self._newest.get(topic.name):  # The loop repeats messages to mend a loss.
            self._newest[topic.name] = data
            package = topic.type.__module__.partition(".")[0]
            self._recording.write(topic.name, f"{package}/msg/{topic.type.__name__}", data, slot)
            self.keep_going()

    def _slot_of(self, topic: Topic, data: bytes) -> int:
        """Our messages begin with their slot, and the standard ones with a stamp.

        An autopilot's stamps may be of any clock, so those count as the newest slot's.
        """
        now = max(self.status_slot, 0)
        slot, nanosec = struct.unpack_from("<II" if data[1] else ">II", data, _FIRST_FIELD)
        if topic.type in (topics.POSE.type, topics.CMD_VEL.type):
            slot = round((slot + nanosec * 1e-9) / self.mission.slot_s)
        return slot if abs(slot - now) < _FURTHEST_SLOTS else now

    def close(self) -> None:
        if self.phase.summary:
            self._recording.add_summary(self.phase.summary)
        self._recording.close()


def _topics(mission: Mission, uav: int) -> list[Topic]:
    own = topics.ENERGY, topics.PILOTS, topics.COMMAND, topics.DELIVERY
    motion = topics.pose_of(mission, uav), topics.cmd_vel_of(mission, uav)
    return [*motion, *(topic.of(uav) for topic in own)]


def main() -> int:
    return base_node.run(RecorderNode)
