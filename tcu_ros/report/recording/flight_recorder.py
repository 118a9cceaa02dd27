"""Record a one-process flight on the topics that the ROS graph would have used."""

from __future__ import annotations

import json
import uuid
from pathlib import Path

from tcu_ros._changes import padded_status
from tcu_ros.report.markers import header, markers, xyz
from tcu_ros.report.recording import cdr
from tcu_ros.report.recording._series import Series
from tcu_ros.scenario._operations import rotation_s
from tcu_ros.sim.flight import Flight, SlotRecord


class FlightRecorder:
    def __init__(self, path: Path, flight: Flight, overwrite: bool = False) -> None:
        self._flight, self._mission = flight, flight.mission
        mission_id = uuid.uuid4().hex if rotation_s(flight.mission.scenario) else ""
        self._recording = Series(path, flight.mission, overwrite, mission_id)
        self._end_slot()

    def add(self, record: SlotRecord) -> None:
        """Write the slot that has just been flown, and the status that it led to."""
        mission, recording, schedule = self._mission, self._recording, record.schedule
        for uav, report in record.reports.items():
            pose = {"position": xyz(report.position), "orientation": {"w": 1.0}}
            self._add_stamped(f"uav{uav}/pose", "PoseStamped", {"pose": pose}, schedule.slot)
            recording.add(f"uav{uav}/energy", report.energy)
            recording.add(f"uav{uav}/pilots", report.pilots)
        recording.add("schedule", schedule)
        for uav in schedule.commanded():
            twist = {"linear": xyz(schedule.velocity_mps[uav])}
            self._add_stamped(f"uav{uav}/cmd_vel", "TwistStamped", {"twist": twist}, schedule.slot)
            recording.add(f"uav{uav}/command", schedule.command(uav, mission.clusters.names))
        scene = markers(mission, padded_status(mission, record.status), schedule)
        recording.add_markers(scene, schedule.slot)
        for delivery in record.deliveries:
            recording.add(f"uav{delivery.uav}/delivery", delivery)
        self._end_slot()

    def close(self) -> None:
        self._recording.add_summary(json.dumps(self._flight.summary()))
        self._recording.close()

    def _end_slot(self) -> None:
        self._recording.add("fusion/status", self._flight.fusion.status)
        self._recording.flush()

    def _add_stamped(self, topic: str, kind: str, fields: cdr.Fields, slot: int) -> None:
        type_name = f"geometry_msgs/msg/{kind}"
        data = cdr.encode(type_name, {"header": header(self._mission, slot), **fields})
        self._recording.write(topic, type_name, data, slot)
