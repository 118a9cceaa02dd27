"""An MQTT message, the readings that it may hold, and what every format's decoder needs."""

from __future__ import annotations

import json
import math
from contextlib import suppress
from datetime import UTC, datetime
from typing import Any, NamedTuple

MAX_BYTES = 256 * 1024
MALFORMED, OVERSIZED, NO_VALUE, BAD_TIME = "malformed", "oversized", "no value", "bad time"
_LAST_S = 7.2e9  # The year 2198. A greater number counts in a smaller unit.


class UnusableError(Exception):
    """A message that holds no reading. The cause is one of the constants above."""

    def __init__(self, cause: str, detail: str) -> None:
        super().__init__(detail)
        self.cause = cause


class Message(NamedTuple):
    topic: str
    payload: bytes
    arrived_s: float


class Heard(NamedTuple):
    """A reading as it came. Its value and its time are checked only once its site is known."""

    ids: tuple[str, ...]
    """What the sensor is called, the surest first."""
    value: Any
    time: Any = None
    rssi_dbm: float | None = None
    receiver: str = ""
    counter: int | None = None
    """Of the sensor's frames. Two gateways' copies of one frame share it."""


def parsed(message: Message) -> Any:
    if len(message.payload) > MAX_BYTES:
        raise UnusableError(OVERSIZED, f"{len(message.payload):,} bytes, of {MAX_BYTES:,} allowed")
    return from_json(message.payload)


def from_json(text: bytes | str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise UnusableError(MALFORMED, "it is not JSON") from None


def as_object(content: Any) -> dict[str, Any]:
    if not isinstance(content, dict):
        raise UnusableError(MALFORMED, "it is not a JSON object")
    return content


def at(content: Any, *paths: str | None) -> Any:
    """What the first of these dotted paths leads to. A key may hold dots, or index a list."""
    for path in filter(None, paths):
        found, rest = content, path
        while rest and found is not None:
            if isinstance(found, dict) and rest in found:
                found, rest = found[rest], ""
                continue
            key, _, rest = rest.partition(".")
            if isinstance(found, list) and key.isdecimal() and int(key) < len(found):
                found = found[int(key)]
            else:
                found = found.get(key) if isinstance(found, dict) else None
        if found is not None:
            return found
    return None


def ids(*found: Any) -> tuple[str, ...]:
    return tuple(str(each) for each in found if type(each) in (str, int) and each != "")


def number(value: Any) -> float | None:
    """A finite number, from one, from a switch or from text."""
    if isinstance(value, (int, float, str)):
        with suppress(ValueError, OverflowError):
            return result if math.isfinite(result := float(value)) else None
    return None


def counter(value: Any) -> int:
    """Protocol buffers leave a zero out."""
    return value if type(value) is int else 0


def loudest(gateways: Any, *id_paths: str) -> tuple[float | None, str]:
    """The RSSI and the id of the gateway that heard a frame best."""
    heard = [
        (rssi, "".join(ids(at(each, *id_paths))))
        for each in (gateways if isinstance(gateways, list) else ())
        if (rssi := number(at(each, "rssi"))) is not None
    ]
    return max(heard, default=(None, ""))


def time_s(given: Any) -> float:
    """Of ISO 8601, in UTC unless it says otherwise, or of s, ms, µs or ns since 1970."""
    if (seconds := None if isinstance(given, bool) else number(given)) is not None:
        for _ in range(3):
            seconds /= 1e3 if seconds > _LAST_S else 1
    elif isinstance(given, str):
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(given)
            seconds = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp()
    if seconds is None or not 0 <= seconds <= _LAST_S:
        raise UnusableError(BAD_TIME, f"{given!r:.40} is no time in ISO 8601, or since 1970")
    return seconds
