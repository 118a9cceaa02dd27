"""Plain JSON: an object, an array of them, or a bare number. With no id, the topic names it."""

from __future__ import annotations

from collections.abc import Iterator

from tcu_ros.connectors import _message as fields
from tcu_ros.connectors._message import Heard, Message, at
from tcu_ros.scenario._readings import Input

TOPICS = ("#",)
_ID_KEYS = ("device", "sensor", "name", "id")


def decode(message: Message, settings: Input) -> Iterator[Heard]:
    content, levels = fields.parsed(message), message.topic.split("/")[::-1]
    for each in content if isinstance(content, list) else [content]:
        if not isinstance(each, dict):
            yield Heard(fields.ids(*levels), each)
            continue
        ids = fields.ids(*(at(each, path) for path in (settings.device, *_ID_KEYS)))
        yield Heard(
            ids or fields.ids(*levels),
            at(each, settings.value or "value"),
            at(each, settings.time, "time", "timestamp"),
            fields.number(at(each, "rssi")),
            "".join(fields.ids(at(each, "receiver"))),
        )
