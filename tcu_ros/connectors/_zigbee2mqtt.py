"""The device states of zigbee2mqtt. Its `linkquality` is no RSSI, and is left out."""

from __future__ import annotations

from collections.abc import Iterator

from tcu_ros.connectors import _message as fields
from tcu_ros.connectors._message import Heard, Message, at
from tcu_ros.scenario._readings import Input

TOPICS = ("zigbee2mqtt/#",)
_NO_STATES = {"set", "get", "availability"}


def decode(message: Message, settings: Input) -> Iterator[Heard]:
    _, *levels = message.topic.split("/")
    if not levels or "bridge" in levels[:-1] or _NO_STATES.intersection(levels[1:]):
        return
    state = fields.as_object(fields.parsed(message))
    names = "/".join(levels), levels[-1], at(state, "device.ieeeAddr")
    ids = fields.ids(at(state, settings.device), *names)
    yield Heard(ids, at(state, settings.value), at(state, settings.time, "last_seen"))
