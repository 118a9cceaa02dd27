"""The readings' node: it hears the receivers, keeps the store, and feeds the outputs."""

from __future__ import annotations

import math
import time
from array import array
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from tcu_ros import msg
from tcu_ros.connectors._output import Estimate
from tcu_ros.connectors._service import ReadingService
from tcu_ros.files._store import Stored
from tcu_ros.files.cells import as_text, listed
from tcu_ros.fusion._alerts import OF_SENSORS
from tcu_ros.messages import Alerts, FusionStatus
from tcu_ros.ros import base_node, convert, exits, topics
from tcu_ros.ros._reading_topics import ALERTS, LATEST, READINGS, store_path
from tcu_ros.ros.base_node import ERROR, OK, WARN, diagnosis
from tcu_ros.ros.convert import NOT_FINITE, Dropped
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.scenario._readings import has_real_readings
from tcu_ros.scenario.mission import Mission

_PUBLISH_S = 0.1
_CLUSTERS_A_SECOND = 20_000  # Each message has them all.
_STRAGGLERS_S = 0.3
_SUBSCRIBE_S = 2.0  # Slot 0 waits so long for the brokers, and no longer.


class _ReadingsNode(MissionNode):
    is_in_the_loop = False

    def __init__(self) -> None:
        super().__init__("readings")
        scenario, log = self.mission.scenario, self.get_logger()
        if self.phase.phase == msg.Phase.FLYING:  # The broker may hold readings of added sensors.
            self.checkpoint()
        path, self._is_real = store_path(self.mission), has_real_readings(scenario)
        self._service = ReadingService(self.mission, path, self.phase.mission_id, log.warning)
        log.info(f"readings are kept in {path}")
        self._latest = self.publisher(LATEST)
        self._published: object = None
        self._alerts, self._alerted = self.publisher(ALERTS), dict[Any, Any]()
        self._alerts.publish(msg.Alerts())
        self._status: Any = None
        self._estimates_at = self._publish_at = -math.inf
        self._began_at, self._ends_at = time.monotonic(), math.inf
        self._publish()
        self._service.start()
        self.subscribe(READINGS, self._on_reading, READINGS.complete)
        self.subscribe(topics.STATUS, self._on_status, topics.NEWEST)
        self.subscribe(topics.SCHEDULE, self._on_schedule, topics.NEWEST)

    def ready(self) -> bool:
        is_subscribed = not any(each.broker.problem for each in self._service.receivers)
        return is_subscribed or time.monotonic() > self._began_at + _SUBSCRIBE_S

    def _on_reading(self, message: Any) -> None:
        if not math.isfinite(message.value):
            raise Dropped(NOT_FINITE)
        if (cluster := self._service.directory.find([message.sensor])) is None:
            self._service.drops.add_unknown(message.sensor[:200])
            return
        now_us = round(time.time() * 1e6)
        time_us = message.time.sec * 10**6 + message.time.nanosec // 1000 or now_us
        rssi_dbm = (message.rssi_dbm or None) if math.isfinite(message.rssi_dbm) else None
        name, receiver = self.mission.clusters.names[cluster], as_text(message.receiver[:100])
        row = Stored(name, time_us, message.value, now_us, rssi_dbm, receiver, message.simulated)
        self._service.put(cluster, row)

    def _on_schedule(self, message: Any) -> None:
        self._follow(convert.read_schedule, message)

    def _follow(self, read: Callable[[Any, Mission], object], message: Any) -> None:
        if message.last_order > self.mission.world.followed.sensors_number:
            read(message, self.mission)
            self._service.follow()

    def _on_status(self, message: Any) -> None:
        self._follow(convert.read_status, message)
        if not self.mission.scenario.readings.outputs:
            return
        self._status = message
        if (now := time.monotonic()) >= self._estimates_at:
            status = convert.read_status(message, self.mission)
            if self._hand_out(status):
                self._estimates_at = now + self.mission.scenario.readings.estimate_period_s

    def _hand_out(self, status: FusionStatus) -> bool:
        """A sensor that has not been heard has no estimate to give."""
        now_us, slot_s = round(time.time() * 1e6), self.mission.slot_s
        is_heard = ~np.isnan(status.estimate) if self._is_real else status.age <= status.slot
        is_heard &= self.mission.clusters.enabled[: len(is_heard)]
        columns = status.estimate, np.sqrt(status.mse), status.age * float(slot_s), is_heard
        rows = zip(status.names, *map(np.ndarray.tolist, columns), strict=True)
        estimates = [
            Estimate(name, now_us, value, sd, age_s, not self._is_real)
            for name, value, sd, age_s, is_known in rows
            if is_known
        ]
        self._service.hand_out(estimates)
        return bool(estimates)

    def step(self, now: float) -> float:
        if not self._service.is_alive():  # It has printed why.
            self.stop(exits.CRASHED)
        if now >= self._ends_at:
            self.stop()
        if now >= self._publish_at:
            self._publish_at = now + max(
                _PUBLISH_S, len(self.mission.clusters) / _CLUSTERS_A_SECOND
            )
            self._publish()
        return self._publish_at

    def _publish(self) -> None:
        last_order = self._service.last_order
        times_s, values = self._service.intake.latest()
        count, squared, predicted = self._service.intake.score
        if (news := (times_s.tobytes(), values.tobytes(), last_order)) != self._published:
            self._published = news
            message = msg.LatestReadings(last_order=last_order)
            message.time_s, message.value = (array("d", a.tobytes()) for a in (times_s, values))
            message.rssi_dbm = array("d", self._service.intake.rssi_dbm.tobytes())
            message.uav = array("i", self._service.intake.uav.tolist())
            message.scored_readings = count
            message.squared_error, message.predicted_error = squared, predicted
            self._latest.publish(message)
        if (standing := self._service.alerts.standing) != self._alerted:
            self._alerted = standing
            rows = [(a.kind, a.subject, a.text, a.time_us / 1e6) for a in standing.values()]
            self._alerts.publish(convert.to_message(Alerts(*zip(*rows, strict=True))))

    def mission_over(self) -> None:
        self._ends_at = time.monotonic() + _STRAGGLERS_S

    def close(self) -> None:
        self.run_what_is_ready()
        if self._status is not None:
            self._estimates_at = -math.inf
            self._on_status(self._status)
        self._service.close()
        service = self._service
        dropped = "".join(f"; {count:,} {cause}" for cause, count in self._dropped().items())
        self.get_logger().info(f"{service.stored:,} readings stored{dropped}")

    def _dropped(self) -> Counter[str]:
        service = self._service
        counts = [
            dict(service.drops.counts),
            *(dict(each.drops.counts) for each in service.receivers),
        ]
        return sum(map(Counter, counts), Counter({"copies": service.copies}))

    def diagnose(self) -> Iterator[Any]:
        service, standing = self._service, list(self._service.alerts.standing.values())
        faults = [
            f"{each.subject}: {each.text}" for each in standing if each.kind not in OF_SENSORS
        ]
        level, text = (ERROR, "; ".join(faults)) if faults else (OK, "all is stored and sent")
        yield diagnosis("connections", level, text, stored=service.stored, **self._dropped())
        names = {
            kind: [each.subject for each in standing if each.kind == kind] for kind in OF_SENSORS
        }
        ill = "; ".join(f"{kind}: {listed(some)}" for kind, some in names.items() if some)
        counts = {kind: len(some) for kind, some in names.items()}
        yield diagnosis("sensors", WARN if ill else OK, ill or "no alert", **counts)


def main() -> int:
    return base_node.run(_ReadingsNode)
