"""ChirpStack's uplink events, of version 3 or 4."""

from __future__ import annotations

import base64
from collections.abc import Iterator
from contextlib import suppress

from tcu_ros.connectors import _message as fields
from tcu_ros.connectors._message import Heard, Message, at
from tcu_ros.scenario._readings import Input

TOPICS = ("application/+/device/+/event/up", "application/+/device/+/rx")


def decode(message: Message, settings: Input) -> Iterator[Heard]:
    event = fields.as_object(fields.parsed(message))
    if "object" not in event and isinstance(text := event.get("objectJSON"), str) and text:
        event["object"] = fields.from_json(text)
    names = "deviceInfo.devEui", "devEUI", "deviceInfo.deviceName", "deviceName"
    ids = fields.ids(*(at(event, path) for path in (settings.device, *names)))
    gateways = event.get("rxInfo")
    # `_date` is the time of reception that Node-RED's loggers add to a version 3 event.
    time = at(event, settings.time, "time", "publishedAt", "_date")
    if time is None and isinstance(gateways, list):
        time = min(fields.ids(*(at(each, "time") for each in gateways)), default=None)
    yield Heard(
        tuple(map(_as_hex, ids)),
        at(event, settings.value, f"object.{settings.value}"),
        time,
        *fields.loudest(gateways, "gatewayId", "gatewayID"),
        fields.counter(event.get("fCnt")),
    )


def _as_hex(text: str) -> str:
    """Version 3's `json` marshaler writes an EUI in base 64."""
    if len(text) == 12 and text.endswith("="):
        with suppress(ValueError):
            return base64.b64decode(text, validate=True).hex()
    return text
