"""One entry of `readings.inputs`: its subscription, and the rows that its messages become."""

from __future__ import annotations

import math
import time
from collections import Counter
from collections.abc import Callable, Iterator
from hashlib import blake2b
from typing import Any

from tcu_ros.connectors import _chirpstack, _plain_json, _senml, _things_stack, _zigbee2mqtt
from tcu_ros.connectors._broker import Broker
from tcu_ros.connectors._message import (
    MALFORMED,
    NO_VALUE,
    Heard,
    Message,
    UnusableError,
    number,
    time_s,
)
from tcu_ros.files._store import Stored
from tcu_ros.files.cells import as_text, quoted
from tcu_ros.fusion._intake import Directory
from tcu_ros.scenario.mission import Mission

UNKNOWN, UNDATED = "unknown device", "retained, with no time"
_DECODERS = {
    "chirpstack": _chirpstack,
    "things-stack": _things_stack,
    "zigbee2mqtt": _zigbee2mqtt,
    "senml": _senml,
    "json": _plain_json,
}
_COPIES_US = 30e6  # A gateway with a slow uplink hands its copy of a frame in late.
_MOST_NAMED = 50


class Drops:
    """Counts what holds no reading, and names each cause, and each unknown device, once."""

    def __init__(self, warn: Callable[[str], object]) -> None:
        self.counts: Counter[str] = Counter()
        self.unknown: dict[str, None] = {}
        self._warn = warn

    def add(self, cause: str, detail: str) -> None:
        self.counts[cause] += 1
        if self.counts[cause] == 1:
            self._warn(f"{cause}: {detail}; any more are only counted")

    def add_unknown(self, device: str) -> None:
        self.counts[UNKNOWN] += 1
        if device not in self.unknown and len(self.unknown) < _MOST_NAMED:
            self.unknown[device] = None
            self._warn(f"the device {quoted(device)} matches no site; give a site that `device`")


class Receiver:
    """`on_message` gets this receiver and paho's message, in the network's thread."""

    def __init__(
        self,
        mission: Mission,
        index: int,
        directory: Directory,
        on_message: Callable[[Receiver, Any], None],
        warn: Callable[[str], object],
        store_id: str = "",
    ) -> None:
        readings, self.key = mission.scenario.readings, f"readings.inputs.{index}"
        self.settings = settings = readings.inputs[index]
        self._decoder, self._directory = _DECODERS[settings.kind], directory
        self._own = tuple(
            f"{root}/" for each in readings.outputs for root in (each.topic, "homeassistant")
        )
        self.drops = Drops(lambda text: warn(f"{self.key}: {text}"))
        self.heard_s = time.time()
        """When its last message came, or else when it began to listen."""
        topics = (settings.topic,) if settings.topic else self._decoder.TOPICS
        session = store_id and f"tcu{store_id}{_hash(index, topics) % 2**32:08x}"
        self.broker = Broker(settings, self.key, session, topics, lambda m: on_message(self, m))

    def rows(self, mqtt: Any, arrived_s: float) -> Iterator[tuple[int, Stored, float]]:
        """Each reading's cluster and row, and within how many µs its frame marks a copy."""
        try:
            message = Message(mqtt.topic, mqtt.payload, arrived_s)
        except UnicodeDecodeError:
            message = Message("", mqtt.payload, arrived_s)
        if message.topic.startswith(self._own):
            return
        self.heard_s = arrived_s
        try:
            found = list(self._decoder.decode(message, self.settings))
        except UnusableError as error:
            found = []
            self.drops.add(error.cause, f"on {quoted(message.topic)}, {error}")
        except Exception as error:  # The broker would send it again to every restarted node.
            found = []
            self.drops.add(MALFORMED, f"on {quoted(message.topic)}, {type(error).__name__}")
        for place, heard in enumerate(found):
            if (cluster := self._directory.find(heard.ids)) is None:
                self.drops.add_unknown(next(iter(heard.ids), message.topic)[:200])
                continue
            try:
                yield (
                    cluster,
                    *self._row(self._directory.names[cluster], heard, mqtt, place, arrived_s),
                )
            except UnusableError as error:
                self.drops.add(
                    error.cause, f"from {quoted(self._directory.names[cluster])}, {error}"
                )

    def _row(
        self, name: str, heard: Heard, mqtt: Any, place: int, arrived_s: float
    ) -> tuple[Stored, float]:
        if (value := number(heard.value)) is None:
            path = self.settings.value or "the value"
            given = "missing" if heard.value is None else f"{heard.value!r:.40}, and no number"
            raise UnusableError(NO_VALUE, f"{path} is {given}")
        is_dated = heard.time is not None and not isinstance(heard.time, _senml.Relative)
        if mqtt.retain and not is_dated:
            raise UnusableError(UNDATED, "so its age is not known")
        frame, within_us = None, 0.0
        if heard.counter is not None and is_dated:
            frame, within_us = _hash(name, heard.counter, value), _COPIES_US
        elif heard.counter is not None:
            frame, within_us = _hash(name, mqtt.payload), math.inf
        elif not is_dated:  # Only the broker can say that it sends this one again.
            frame, within_us = (
                _hash(name, mqtt.payload, mqtt.mid, place),
                math.inf if mqtt.dup else 0.0,
            )
        taken_s = arrived_s if heard.time is None else time_s(heard.time)
        uav = self.settings.uav
        receiver = as_text(heard.receiver[:100]) if uav is None else f"uav{uav}"
        times_us = round(taken_s * 1e6), round(arrived_s * 1e6)
        row = Stored(name, times_us[0], value, times_us[1], heard.rssi_dbm, receiver, False, frame)
        return row, within_us


def _hash(*parts: object) -> int:
    return int.from_bytes(blake2b(repr(parts).encode(), digest_size=8).digest(), signed=True)
