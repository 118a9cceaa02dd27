"""The topics of readings, and the fusion centre's end of them."""

from __future__ import annotations

import math
import os
import time
from collections.abc import Iterable
from dataclasses import fields, replace
from pathlib import Path
from typing import Any
from urllib.parse import quote

import numpy as np
from rclpy.qos import QoSProfile

from tcu_ros import msg
from tcu_ros._changes import first_clusters
from tcu_ros.access.packets import fit_mission
from tcu_ros.fusion._intake import Directory
from tcu_ros.fusion._live import LiveCentre
from tcu_ros.fusion._readings import Reading
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.messages import Alerts, Frame, FusionStatus
from tcu_ros.model.arrays import Array
from tcu_ros.ros import convert
from tcu_ros.ros.convert import NOT_FINITE, WRONG_SIZE, Dropped
from tcu_ros.ros.mission_node import MissionNode
from tcu_ros.ros.topics import LATCHED, Topic
from tcu_ros.scenario.mission import Mission

READINGS = Topic("readings", msg.Reading, QoSProfile(depth=2000))
LATEST = Topic("readings/latest", msg.LatestReadings, LATCHED)
ALERTS = Topic("readings/alerts", msg.Alerts, LATCHED)
_SCORES = ("scored_readings", "squared_error", "predicted_error")


def store_path(mission: Mission) -> Path:
    if (given := mission.scenario.readings.store) is not None:
        return Path(given)
    folder = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "tcu_ros"
    folder.mkdir(parents=True, exist_ok=True)
    return folder / f"{quote(mission.scenario.mission.name, safe='')[:200]}.sqlite"


def read_alerts(message: Any) -> Alerts:
    columns = [tuple(getattr(message, each.name)) for each in fields(Alerts)]
    if len(set(map(len, columns))) > 1:
        raise Dropped(WRONG_SIZE)
    if not all(map(math.isfinite, message.since_s)):
        raise Dropped(NOT_FINITE)
    return Alerts(*columns)


def _padded(values: Array, count: int) -> Array:
    """The sensors that have been added since have no reading."""
    return np.pad(values, (0, count - len(values)), constant_values=math.nan)


class ReadingFeed:
    """Where there is a readings node, real readings come through it, screened and stored, and
    what the UAVs deliver is sent to it. Otherwise the centre hears `readings` itself."""

    def __init__(self, node: MissionNode, centre: FusionCentre) -> None:
        self._mission, self._centre = node.mission, centre
        self._is_live = isinstance(centre, LiveCentre)
        self._times_s: Any = None
        self._scores: dict[str, Any] = {}
        if self._mission.scenario.readings.is_used:
            self._readings = node.publisher(READINGS)
            centre.on_delivered = self._pass_on
            node.subscribe(LATEST, self._on_latest, LATEST.qos)
        else:
            self._directory = Directory(self._mission.clusters)
            node.subscribe(READINGS, self._on_reading, READINGS.complete)

    def scored(self, status: FusionStatus) -> FusionStatus:
        return replace(status, **self._scores) if self._scores else status

    def _on_reading(self, message: Any) -> None:
        self._directory.follow(self._mission.clusters)
        cluster = self._directory.find([message.sensor])
        taken_s = convert.stamp_s(message.time) or time.time()
        self._take(-1 if cluster is None else cluster, taken_s, message.value)

    def _on_latest(self, message: Any) -> None:
        times_s, values = np.array(message.time_s), np.array(message.value)
        count = len(self._mission.clusters)
        if not len(first_clusters(self._mission)) <= len(times_s) == len(values) <= count:
            raise Dropped(WRONG_SIZE)
        times_s, values = _padded(times_s, count), _padded(values, count)
        scores = {name: getattr(message, name) for name in _SCORES}
        if not all(map(math.isfinite, scores.values())):
            raise Dropped(NOT_FINITE)
        is_known = np.isfinite(times_s) & np.isfinite(values)
        told = min(len(message.uav), len(message.rssi_dbm))
        before, self._times_s, self._scores = self._times_s, times_s, scores
        if before is None and isinstance(self._centre, LiveCentre):
            self._centre.recall(np.where(is_known, times_s, math.nan), values)
        elif before is not None:
            for k in np.flatnonzero(is_known & (times_s != _padded(before, count))).tolist():
                heard = (message.uav[k], message.rssi_dbm[k]) if k < told else ()
                self._take(k, times_s.item(k), values.item(k), *heard)

    def _take(
        self, cluster: int, taken_s: float, value: float, uav: int = -1, rssi_dbm: float = 0.0
    ) -> None:
        if not self._is_live:  # Its time counts from slot 0.
            slot_s = self._mission.slot_s
            ago_s = max(time.time() - taken_s, 0.0) // slot_s * slot_s
            taken_s = self._centre.status.slot * slot_s - ago_s
        frame = Frame(cluster, uav, taken_s, taken_s, value, rssi_dbm)
        is_sound = fit_mission(self._mission, [frame])
        self._centre.take(Reading(cluster, taken_s, value, frame if is_sound else None))

    def _pass_on(self, readings: Iterable[Reading], receiver: str, is_real: bool) -> None:
        zero_s = 0.0
        if not self._is_live:
            zero_s = time.time() - self._centre.status.slot * self._mission.slot_s
        for cluster, taken_s, value, frame in readings:
            name, stamp = (
                self._mission.clusters.names[cluster],
                convert.time_stamp(zero_s + taken_s),
            )
            message = msg.Reading(sensor=name, time=stamp, value=float(value), receiver=receiver)
            message.simulated, message.rssi_dbm = not is_real, frame.rssi_dbm if frame else 0.0
            self._readings.publish(message)
