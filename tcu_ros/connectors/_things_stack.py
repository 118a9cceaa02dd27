"""The uplink messages of The Things Stack, version 3."""

from __future__ import annotations

from collections.abc import Iterator

from tcu_ros.connectors import _message as fields
from tcu_ros.connectors._message import Heard, Message, at
from tcu_ros.scenario._readings import Input

TOPICS = ("v3/+/devices/+/up",)
_ROOTS = ("", "uplink_message.", "uplink_message.decoded_payload.")


def decode(message: Message, settings: Input) -> Iterator[Heard]:
    event = fields.as_object(fields.parsed(message))
    names = settings.device, "end_device_ids.dev_eui", "end_device_ids.device_id"
    yield Heard(
        fields.ids(*(at(event, path) for path in names)),
        at(event, *(f"{root}{settings.value}" for root in _ROOTS)),
        at(event, settings.time, "received_at", "uplink_message.received_at"),
        *fields.loudest(at(event, "uplink_message.rx_metadata"), "gateway_ids.gateway_id"),
        fields.counter(at(event, "uplink_message.f_cnt")),
    )
