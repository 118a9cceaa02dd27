"""The thread that takes readings from every receiver to the store, and raises the alerts."""

from __future__ import annotations

import math
import queue
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from itertools import compress
from pathlib import Path
from typing import Any

from tcu_ros.connectors._influxdb import InfluxDb
from tcu_ros.connectors._mqtt_output import MqttOutput
from tcu_ros.connectors._output import Estimate, Outbox, Sink
from tcu_ros.connectors._receiver import Drops, Receiver
from tcu_ros.files._store import Alert, Store, Stored
from tcu_ros.files.cells import quoted
from tcu_ros.fusion import _alerts as alerts
from tcu_ros.fusion._intake import Directory, Intake
from tcu_ros.scenario.mission import Clusters, Mission

_BATCH = 1000
_MOST_QUEUED, _MOST_UNSAVED = 10_000, 200_000
_IDLE_S, _REVIEW_S, _RETRY_S = 0.1, 1.0, 1.0
_REVIEWS_A_SECOND = 2000  # Of sensors, which leaves most of the time to the readings.
_CONNECT_S = 3.0  # A connection that is down for less raises no alert.
_LAST_SEND_S = 15.0
_MOST_TOLD = 5
_NOT_STORED = "not stored"


def sinks(mission: Mission) -> Iterator[tuple[str, Sink]]:
    readings = mission.scenario.readings
    for index, each in enumerate(readings.outputs):
        key = f"readings.outputs.{index}"
        if each.kind == "influxdb":
            yield key, InfluxDb(each, key)
        else:
            yield key, MqttOutput(each, key, readings.estimate_period_s)


class ReadingService(threading.Thread):
    """A message is acknowledged only once its readings are on the disk."""

    def __init__(
        self, mission: Mission, path: Path, mission_id: str, say: Callable[[str], object]
    ) -> None:
        super().__init__(name="readings", daemon=True)
        self._mission, self._say, self._store = mission, say, Store(path, create=True)
        self.intake, self.directory = (
            Intake(mission, self._store, mission_id),
            Directory(mission.clusters),
        )
        self.alerts = alerts.Alerts(self._store.standing_alerts())
        self.drops = Drops(lambda text: say(f"readings: {text}"))
        self.stored = self.copies = 0
        self.last_order = mission.world.followed.sensors_number
        """The newest that it has taken up."""
        self._queue: queue.Queue[Callable[[], None]] = queue.Queue(_MOST_QUEUED)
        self._unacknowledged: list[tuple[Receiver, int, int]] = []
        self._unsaved_alerts: list[Alert] = []
        self._store_problem, self._began_s = "", time.time()
        self._review_at = self._retry_at = -math.inf
        self._is_ending = threading.Event()
        identity = self._store.identity()
        self.receivers = [
            Receiver(mission, index, self.directory, self._on_message, say, identity)
            for index, each in enumerate(mission.scenario.readings.inputs)
            if each.broker and each.kind != "ros"
        ]
        self._connected_s = dict.fromkeys(self.receivers, self._began_s)
        self._outboxes = [Outbox(key, sink, path) for key, sink in sinks(mission)]

    def start(self) -> None:
        super().start()
        for receiver in self.receivers:
            receiver.broker.start()
        for outbox in self._outboxes:
            outbox.start()

    def put(self, cluster: int, row: Stored) -> None:
        """Hand in a reading that did not come over MQTT. Any thread may."""
        self._queue.put(partial(self._take, cluster, row, 0.0))

    def follow(self) -> None:
        """Take up the mission's sensors as they are now, once what has come is dealt with."""
        number = self._mission.world.followed.sensors_number
        self._queue.put(partial(self._follow, self._mission.clusters, number))

    def hand_out(self, estimates: Sequence[Estimate]) -> None:
        for each in self._outboxes:
            each.estimates = estimates

    def close(self) -> None:
        """Store what has come, and give the outputs some time to send it."""
        self._is_ending.set()
        self.join()
        for receiver in self.receivers:
            receiver.broker.close()
        if self.intake.unsaved:
            self._say(
                f"{len(self.intake.unsaved):,} readings are not stored: {self._store_problem}"
            )
        give_up_at = time.monotonic() + _LAST_SEND_S
        for each in self._outboxes:
            each.finish()
        for each in self._outboxes:
            each.join(max(give_up_at - time.monotonic(), 0.0))
            if each.is_alive() or each.problem:
                self._say(f"{each.name} is behind; the next launch sends it the rest")
        self._store.close()

    def run(self) -> None:
        while not self._is_ending.is_set():
            self._work(_BATCH)
        self._retry_at = -math.inf
        self._work(self._queue.qsize())

    def _work(self, most: int) -> None:
        with suppress(queue.Empty):
            for count in range(most):
                self._queue.get(timeout=0 if count else _IDLE_S)()
        if (now := time.monotonic()) >= self._review_at:
            self._review_at = now + max(_REVIEW_S, len(self.intake.screens) / _REVIEWS_A_SECOND)
            self._review(time.time())
        if now >= self._retry_at:
            self._save(now)

    def _follow(self, clusters: Clusters, last_order: int) -> None:
        self.intake.follow(clusters)
        self.directory.follow(clusters)
        self.last_order = last_order

    def _on_message(self, receiver: Receiver, message: Any) -> None:
        """A full queue holds the network's thread up, and so the broker."""
        work = partial(self._take_message, receiver, message, time.time())
        while not self._is_ending.is_set():
            with suppress(queue.Full):
                return self._queue.put(work, timeout=_IDLE_S)
        return None

    def _take_message(self, receiver: Receiver, message: Any, arrived_s: float) -> None:
        for each in receiver.rows(message, arrived_s):
            self._take(*each, must_keep=message.qos > 0)
        if message.qos:
            self._unacknowledged.append((receiver, message.mid, message.qos))

    def _take(self, cluster: int, row: Stored, within_us: float, must_keep: bool = False) -> None:
        if len(self.intake.unsaved) >= _MOST_UNSAVED and not must_keep:
            self.drops.add(_NOT_STORED, f"{_MOST_UNSAVED:,} readings wait for the store already")
        elif not self.intake.take(cluster, row, within_us):
            self.copies += 1

    def _save(self, now: float) -> None:
        count = len(self.intake.unsaved)
        try:
            self.intake.save(self._unsaved_alerts)
        except sqlite3.Error as error:
            self._store_problem, self._retry_at = str(error), now + _RETRY_S
            return
        self._store_problem, self._unsaved_alerts = "", []
        self.stored += count
        for receiver, mid, qos in self._unacknowledged:
            receiver.broker.client.ack(mid, qos)
        self._unacknowledged = []

    def _review(self, now_s: float) -> None:
        changed = self.alerts.update(dict(self._troubles(now_s)), now_s)
        self._unsaved_alerts += changed
        changed.sort(key=lambda each: each.kind in alerts.OF_SENSORS)
        for each in changed[:_MOST_TOLD]:
            what = f"({each.kind}) on {quoted(each.subject)}"
            self._say(f"ALERT {what}: {each.text}" if each.raised else f"the alert {what} is over")
        if len(changed) > _MOST_TOLD:
            self._say(f"and {len(changed) - _MOST_TOLD:,} more alerts; /diagnostics counts them")

    def _troubles(self, now_s: float) -> Iterator[tuple[tuple[str, str], str]]:
        settings, longest_s = self._mission.scenario.readings, 0.0
        if self._store_problem:
            text = f"{self._store.path} cannot be written ({self._store_problem}); readings wait"
            yield (alerts.STORE, "readings.store"), text
        for outbox in self._outboxes:
            if outbox.problem:
                yield (alerts.OUTPUT, outbox.name), f"{outbox.problem}; it will catch up"
        clusters = self._mission.clusters
        screens = compress(zip(clusters.names, self.intake.screens, strict=False), clusters.enabled)
        for name, screen in screens if settings.inputs else ():
            longest_s = max(longest_s, alerts.overdue_s(screen, settings) * bool(screen.newest))
            for kind, text in alerts.sensor_troubles(
                screen, settings, now_s, now_s - self._began_s
            ):
                yield (kind, name), text
        longest_s = longest_s or settings.overdue_s or alerts.UNHEARD_S
        for receiver in self.receivers:
            if not (problem := receiver.broker.problem):
                self._connected_s[receiver] = now_s
            if now_s - self._connected_s[receiver] > _CONNECT_S:
                yield (alerts.SILENT, receiver.key), f"{receiver.settings.broker}: {problem}"
            elif now_s - receiver.heard_s > longest_s:
                yield (alerts.SILENT, receiver.key), f"no message for over {longest_s:,.0f} s"
