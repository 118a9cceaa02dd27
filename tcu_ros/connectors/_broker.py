"""A connection to an MQTT broker, which waits for one that starts late and mends itself."""

from __future__ import annotations

import sys
from collections.abc import Callable, Sequence
from typing import Any
from urllib.parse import urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tcu_ros.connectors._login import password, tls
from tcu_ros.errors import InputError
from tcu_ros.scenario._readings import Input, Output

_KEEP_ALIVE_S = 30
_RETRY_S = 1, 5


class Broker:
    """With a `session` id the broker keeps what is sent meanwhile, until it is acknowledged."""

    def __init__(
        self,
        settings: Input | Output,
        key: str,
        session: str = "",
        topics: Sequence[str] = (),
        on_message: Callable[[Any], None] | None = None,
    ) -> None:
        self.problem = "it has not answered yet"
        """Empty while it is connected, and subscribed."""
        self._topics, address = topics, urlsplit(str(settings.broker))
        client = Client(CallbackAPIVersion.VERSION2, session, not session, manual_ack=True)
        if (secret := password(settings, key)) and not settings.username:
            raise InputError(f"{key}.username: MQTT sends no password without one; give it")
        client.username_pw_set(settings.username, secret)
        if is_tls := address.scheme == "mqtts":
            client.tls_set_context(tls(settings, key))
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_connect_fail, client.on_disconnect = self._on_failure, self._on_disconnect
        if on_message is not None:
            client.on_message = lambda _client, _data, message: on_message(message)
        client.reconnect_delay_set(*_RETRY_S)
        port = address.port or (8883 if is_tls else 1883)
        client.connect_async(str(address.hostname), port, _KEEP_ALIVE_S)
        self.client = client

    def start(self) -> None:
        self.client.loop_start()

    def close(self) -> None:
        self.client.disconnect()
        self.client.loop_stop()

    def _on_connect(self, client: Client, _data: Any, _flags: Any, reason: Any, _more: Any) -> None:
        if reason.is_failure:
            self.problem = f"it refuses the connection: {str(reason).lower()}"
        elif self._topics:
            client.subscribe([(topic, 1) for topic in self._topics])
        else:
            self.problem = ""

    def _on_subscribe(self, _client: Client, _data: Any, _id: int, grants: Any, _more: Any) -> None:
        is_refused = all(each.is_failure for each in grants)
        self.problem = "it refuses the subscription" if is_refused else ""

    def _on_failure(self, _client: Client, _data: Any) -> None:
        error = sys.exception()  # paho calls this while it handles the error.
        self.problem = f"it cannot be reached: {getattr(error, 'strerror', None) or error}"

    def _on_disconnect(self, *_: Any) -> None:
        self.problem = self.problem or "the connection is broken"
