"""SenML packs in JSON (RFC 8428). `value` is what follows the sensor's id in a record's name."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from tcu_ros.connectors import _message as fields
from tcu_ros.connectors._message import Heard, Message, UnusableError
from tcu_ros.scenario._readings import Input

TOPICS = ("#",)
_RELATIVE_S = 2**28  # A smaller time counts from now.
_SEPARATORS = ":/._-"


class Relative(float):
    """A time that counts from a message's arrival, and so differs between its copies."""


def decode(message: Message, settings: Input) -> Iterator[Heard]:
    if not isinstance(pack := fields.parsed(message), list):
        raise UnusableError(fields.MALFORMED, "it is not a JSON array")
    base: dict[str, Any] = {}
    wanted = "" if settings.value in (None, "v") else str(settings.value)
    for record in map(fields.as_object, pack):
        base |= {key: record[key] for key in ("bn", "bt", "bv") if key in record}
        prefix, value = str(base.get("bn", "")), record.get("v", record.get("vb"))
        name = prefix + str(record.get("n", ""))
        if not name.endswith(wanted) or record.keys() <= {"bn", "bt", "bv", "bu", "bs", "bver"}:
            continue
        device = name.removesuffix(wanted).rstrip(_SEPARATORS)
        ids = fields.ids(device, device.rpartition(":")[2], device.rpartition("/")[2])
        if (plain := fields.number(value)) is not None:
            value = plain + (fields.number(base.get("bv")) or 0.0)
        times = [fields.number(each) for each in (base.get("bt", 0), record.get("t", 0))]
        if times[0] is None or times[1] is None:
            raise UnusableError(fields.BAD_TIME, "bt and t must be numbers")
        time_s = times[0] + times[1]
        time_s = Relative(message.arrived_s + time_s) if time_s < _RELATIVE_S else time_s
        yield Heard(ids or fields.ids(message.topic.rpartition("/")[2]), value, time_s)
