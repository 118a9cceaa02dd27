"""Record a one-process flight on the topics that the ROS graph would have used."""

from __future__ import annotations

from pathlib import Path
from typing import Any

from tcu_ros.planning.messages import FusionStatus
from tcu_ros.report import cdr
from tcu_ros.report.markers import header, markers, xyz
from tcu_ros.report.recording import Recording
from tcu_ros.sim.flight import Flight, SlotRecord


class FlightRecorder:
    def __init__(self, path: Path, flight: Flight, overwrite: bool = False) -> None:
        self._flight, self._mission = flight, flight.mission
        self._recording = Recording(path, flight.mission, overwrite)
        self._write("mission", "std_msgs/msg/String", {"data": flight.mission.to_json()}, 0)
        self._end_slot(flight.fusion.status)

    def add(self, record: SlotRecord) -> None:
        """Write the slot that has just been flown, and the status that it led to."""
        mission, schedule, slot = self._mission, record.schedule, record.schedule.slot
        stamped = header(mission, slot)
        for uav, report in record.reports.items():
            pose = {
                "header": stamped,
                "pose": {"position": xyz(report.position), "orientation": {"w": 1}},
            }
            self._write(f"uav{uav}/pose", "geometry_msgs/msg/PoseStamped", pose, slot)
            self._write_ours(f"uav{uav}/energy", report.energy)
            self._write_ours(f"uav{uav}/pilots", report.pilots)
        self._write_ours("schedule", schedule)
        for uav in range(mission.uavs):
            twist = {"header": stamped, "twist": {"linear": xyz(schedule.velocity_mps[uav])}}
            self._write(f"uav{uav}/cmd_vel", "geometry_msgs/msg/TwistStamped", twist, slot)
            self._write_ours(f"uav{uav}/command", schedule.command(uav, mission.clusters.names))
        scene = markers(mission, record.status, schedule)
        self._write("markers", "visualization_msgs/msg/MarkerArray", scene, slot)
        for delivery in record.deliveries:
            self._write_ours(f"uav{delivery.uav}/delivery", delivery)
        self._end_slot(self._flight.fusion.status)

    def close(self) -> None:
        self._recording.close()

    def _end_slot(self, status: FusionStatus) -> None:
        self._write_ours("fusion/status", status)
        self._recording.flush()

    def _write_ours(self, topic: str, message: Any) -> None:
        self._write(topic, f"tcu_ros/msg/{type(message).__name__}", vars(message), message.slot)

    def _write(self, topic: str, type_name: str, fields: cdr.Fields, slot: int) -> None:
        self._recording.write(f"/{topic}", type_name, cdr.encode(type_name, fields), slot)
