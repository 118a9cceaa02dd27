"""The thread of one output. It sends on from where it stopped, so none of the store is missed."""

from __future__ import annotations

import sqlite3
import threading
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, Protocol

from tcu_ros.files._store import Alert, Store, Stored

_BATCH = 2000
_IDLE_S, _RETRY_S = 0.2, 2.0


class Estimate(NamedTuple):
    name: str
    time_us: int
    value: float
    sd: float
    age_s: float
    simulated: bool


class Sink(Protocol):
    """`send` raises OSError unless the other end has taken all of it."""

    address: str

    def send(
        self, readings: Sequence[Stored], estimates: Sequence[Estimate], alerts: Sequence[Alert]
    ) -> None: ...

    def close(self) -> None: ...


class Outbox(threading.Thread):
    """A batch that was cut off is sent again whole. Of the estimates only the newest wait."""

    def __init__(self, key: str, sink: Sink, path: Path) -> None:
        super().__init__(name=key, daemon=True)
        self._sink, self._store = sink, Store(path, create=True)
        self._notes = [f"sent {table} to {sink.address}" for table in ("readings", "alerts")]
        self._sent = [self._store.note(each) or 0 for each in self._notes]
        self._is_ending = threading.Event()
        self.estimates: Sequence[Estimate] = ()
        self.problem = ""

    def run(self) -> None:
        sent_estimates = self.estimates
        while True:
            is_last, estimates = self._is_ending.is_set(), self.estimates
            try:
                is_behind = self._send(() if estimates is sent_estimates else estimates)
                sent_estimates, self.problem = estimates, ""
            except (OSError, sqlite3.Error) as error:
                is_behind, self.problem = False, str(getattr(error, "strerror", None) or error)
            if is_last and not is_behind:
                break
            if not is_behind:
                self._is_ending.wait(_RETRY_S if self.problem else _IDLE_S)
        self._sink.close()
        self._store.close()

    def finish(self) -> None:
        """It sends what is left, if it can, and ends."""
        self._is_ending.set()

    def _send(self, estimates: Sequence[Estimate]) -> bool:
        readings = self._store.readings_after(self._sent[0], _BATCH)
        alerts = self._store.alerts_after(self._sent[1], _BATCH)
        if readings or alerts or estimates:
            self._sink.send([row for _, row in readings], estimates, [row for _, row in alerts])
        if readings or alerts:
            self._sent[0] = readings[-1][0] if readings else self._sent[0]
            self._sent[1] = alerts[-1][0] if alerts else self._sent[1]
            with suppress(sqlite3.Error):  # After a restart, some would then be sent twice.
                self._store.write(notes=dict(zip(self._notes, self._sent, strict=True)))
        return _BATCH in (len(readings), len(alerts))
