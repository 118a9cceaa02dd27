"""Readings, estimates and alerts to an MQTT broker, with Home Assistant's discovery."""

from __future__ import annotations

import json
import re
import time
from collections.abc import Iterator, Sequence
from hashlib import blake2b
from typing import Any

from tcu_ros.connectors._broker import Broker
from tcu_ros.connectors._output import Estimate
from tcu_ros.files._store import Alert, Stored, iso_time
from tcu_ros.scenario._readings import Output

_TIMEOUT_S = 10.0
_CONNECT_S = 2.0
_EXPIRY_PERIODS = 3
_NOT_IN_A_LEVEL = re.compile(r"[/+#%\x00-\x1f\x7f-\x9f\ufdd0-\ufdef\ufffe\uffff]")


class MqttOutput:
    def __init__(self, settings: Output, key: str, estimate_period_s: float) -> None:
        self._root, self._discovers = settings.topic.rstrip("/"), settings.discovery
        self._expiry_s = round(_EXPIRY_PERIODS * estimate_period_s) + 1
        self.address = f"{settings.broker} {self._root}"
        self._announced: set[str] = set()
        self._broker = Broker(settings, key)
        self._broker.start()

    def send(
        self, readings: Sequence[Stored], estimates: Sequence[Estimate], alerts: Sequence[Alert]
    ) -> None:
        give_up_at = time.monotonic() + _CONNECT_S
        while problem := self._broker.problem:
            if time.monotonic() > give_up_at:
                self._announced.clear()  # A broker that restarts may have lost what it retained.
                raise OSError(problem)
            time.sleep(0.05)
        publish = self._broker.client.publish
        sent = [
            publish(topic, json.dumps(content), qos=1, retain=is_retained)
            for topic, content, is_retained in self._messages(readings, estimates, alerts)
        ]
        try:
            for each in sent:
                each.wait_for_publish(_TIMEOUT_S)
                if not each.is_published():
                    raise OSError("it does not acknowledge what is sent")
        except (RuntimeError, ValueError) as error:
            raise OSError(str(error)) from None
        self._announced.update(each.name for each in estimates)

    def close(self) -> None:
        self._broker.close()

    def _messages(
        self, readings: Sequence[Stored], estimates: Sequence[Estimate], alerts: Sequence[Alert]
    ) -> Iterator[tuple[str, dict[str, Any], bool]]:
        for row in readings:
            keys = "name", "value", "flag", "rssi_dbm", "receiver"
            content = {key: getattr(row, key) for key in keys} | _when(row.time_us)
            yield self._topic("reading", row), content | {"simulated": bool(row.simulated)}, False
        for each in estimates:
            if self._discovers and not each.simulated and each.name not in self._announced:
                yield *self._discovery(each), True
            content = each._asdict() | _when(each.time_us)
            del content["time_us"]
            yield self._topic("estimate", each), content, False
        for alert in alerts:
            content = {"kind": alert.kind, "name": alert.subject, "raised": bool(alert.raised)}
            yield (
                f"{self._root}/alert",
                content | {"text": alert.text} | _when(alert.time_us),
                False,
            )

    def _topic(self, what: str, row: Stored | Estimate) -> str:
        """A name stays one level, and is no wildcard."""
        level = _NOT_IN_A_LEVEL.sub(lambda found: f"%{ord(found[0]):02X}", row.name)
        return f"{self._root}/{'simulated_' * row.simulated}{what}/{level}"

    def _discovery(self, estimate: Estimate) -> tuple[str, dict[str, Any]]:
        """Home Assistant stamps a state on arrival, so it gets the estimate, which is of now."""
        topic = self._topic("estimate", estimate)
        unique = blake2b(topic.encode(errors="replace"), digest_size=8).hexdigest()
        return f"homeassistant/sensor/tcu/{unique}/config", {
            "name": estimate.name,
            "unique_id": f"tcu_{unique}",
            "state_topic": topic,
            "value_template": "{{ value_json.value }}",
            "json_attributes_topic": topic,
            "state_class": "measurement",
            "expire_after": self._expiry_s,
        }


def _when(time_us: int) -> dict[str, str]:
    return {"time": iso_time(time_us)}
