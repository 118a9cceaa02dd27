"""Readings, estimates and alerts to InfluxDB, by the version 1 write API."""

from __future__ import annotations

import base64
import re
from collections.abc import Sequence
from contextlib import closing
from http.client import HTTPConnection, HTTPException, HTTPSConnection
from urllib.parse import urlencode, urlsplit

from tcu_ros.connectors._login import password, tls
from tcu_ros.connectors._output import Estimate
from tcu_ros.files._store import Alert, Stored
from tcu_ros.scenario._readings import Output

_TIMEOUT_S = 10.0
_TOO_OLD = "points beyond retention policy"


class InfluxDb:
    """A point with the same tags and time replaces the earlier one, so a resend is safe."""

    def __init__(self, settings: Output, key: str) -> None:
        self._url, self._database = urlsplit(str(settings.url)), settings.database
        self.address = f"{settings.url} {settings.database}"
        self._tls = tls(settings, key) if self._url.scheme == "https" else None
        self._headers = {}
        if (secret := password(settings, key)) is not None:
            pair = base64.b64encode(f"{settings.username}:{secret}".encode()).decode()
            has_user = settings.username is not None
            self._headers["Authorization"] = f"Basic {pair}" if has_user else f"Token {secret}"

    def send(
        self, readings: Sequence[Stored], estimates: Sequence[Estimate], alerts: Sequence[Alert]
    ) -> None:
        lines = [*map(_reading, readings), *map(_estimate, estimates), *map(_alert, alerts)]
        write = "write", {"db": self._database, "precision": "ns"}, "\n".join(lines)
        status, answer = self._post(*write)
        if status == 404:
            self._post("query", {"q": f"CREATE DATABASE {_text(self._database)}"}, "")
            status, answer = self._post(*write)
        if status != 204 and _TOO_OLD not in answer:  # It has kept the rest of those.
            raise OSError(f"it answers {status}: {' '.join(answer.split()):.200}")

    def close(self) -> None:
        """It keeps no connection."""

    def _post(self, path: str, query: dict[str, str], body: str) -> tuple[int, str]:
        host, port = str(self._url.hostname), self._url.port or 8086
        connection = (
            HTTPConnection(host, port, timeout=_TIMEOUT_S)
            if self._tls is None
            else HTTPSConnection(host, self._url.port, timeout=_TIMEOUT_S, context=self._tls)
        )
        target = f"{self._url.path.rstrip('/')}/{path}?{urlencode(query)}"
        with closing(connection):
            try:
                connection.request("POST", target, body.encode(errors="replace"), self._headers)
                answer = connection.getresponse()
                return answer.status, answer.read(2000).decode(errors="replace")
            except (HTTPException, ValueError) as error:  # Its text might quote the password.
                raise OSError(f"the request failed: {type(error).__name__}") from None


def _reading(row: Stored) -> str:
    values = {"value": row.value, "believed": not row.flag, "flag": row.flag}
    more = {"rssi_dbm": row.rssi_dbm, "receiver": row.receiver or None}
    return _line(_of("reading", row.simulated), {"name": row.name}, values | more, row.time_us)


def _estimate(row: Estimate) -> str:
    values: dict[str, object] = {"value": row.value, "sd": row.sd, "age_s": row.age_s}
    return _line(_of("estimate", row.simulated), {"name": row.name}, values, row.time_us)


def _alert(row: Alert) -> str:
    values = {"raised": bool(row.raised), "text": row.text}
    return _line("alert", {"kind": row.kind, "name": row.subject}, values, row.time_us)


def _of(measurement: str, is_simulated: bool) -> str:
    """A query that asks for real data gets no other."""
    return f"simulated_{measurement}" if is_simulated else measurement


def _line(measurement: str, tags: dict[str, str], values: dict[str, object], time_us: int) -> str:
    keys = "".join(f",{key}={_tag(text)}" for key, text in tags.items())
    fields = ",".join(f"{key}={_field(v)}" for key, v in values.items() if v is not None)
    return f"{measurement}{keys} {fields} {time_us}000"


def _tag(text: str) -> str:
    """No escape exists for a backslash before a separator, so it becomes a full-width one."""
    text = re.sub(r"\\(?=[,= ]|$)", "＼", " ".join(text.splitlines()))
    return re.sub(r"[,= ]", r"\\\g<0>", text)


def _field(value: object) -> str:
    return _text(value) if isinstance(value, str) else str(value)


def _text(text: str) -> str:
    return '"' + re.sub(r'["\\]', r"\\\g<0>", " ".join(text.splitlines())) + '"'
