"""The radio between a simulated vehicle and its bridge."""

from __future__ import annotations

from collections import deque

from tcu_ros.bridges.mavlink.transport import Transport


class Radio(Transport):
    """The vehicle's end of a link that can be delayed, or lose its uplink."""

    def __init__(self, transport: Transport) -> None:
        self._transport, self.datagrams = transport, transport.datagrams
        self.has_uplink = True
        self.delay_s = 0.0
        """Each way."""
        self._now_s = 0.0
        self._up: deque[tuple[float, bytes]] = deque()
        self._down: deque[tuple[float, bytes]] = deque()

    def read(self, now_s: float) -> bytes:
        self._now_s = now_s
        self._send_due()
        while not self._is_due(self._up) and (data := self._transport.read(now_s)):
            if self.has_uplink:
                self._up.append((now_s, data))
        return self._up.popleft()[1] if self._is_due(self._up) else b""

    def write(self, data: bytes) -> None:
        self._down.append((self._now_s, data))
        self._send_due()

    def trust_sender(self) -> None:
        self._transport.trust_sender()

    def close(self) -> None:
        self._transport.close()

    def _send_due(self) -> None:
        while self._is_due(self._down):
            self._transport.write(self._down.popleft()[1])

    def _is_due(self, queue: deque[tuple[float, bytes]]) -> bool:
        return bool(queue) and (not self.delay_s or self._now_s >= queue[0][0] + self.delay_s)
