"""Serve the live page: the document at `/`, its data at `/events` as server-sent events, and the
operator's orders at `/orders`."""

from __future__ import annotations

import errno
import ipaddress
import json
import logging
import re
import secrets
import socket
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from socketserver import ThreadingTCPServer
from typing import Any
from urllib.parse import urlsplit

from tcu_ros.errors import InputError
from tcu_ros.report.page.document import _chart_library, document
from tcu_ros.report.page.frames import to_json
from tcu_ros.report.page.live import LiveMission

_MOST_CONNECTIONS = 32
_UPDATE_S = 0.25  # The least time between a browser's updates, however fast the mission runs.
_HEARTBEAT_S = 1.0  # An update with no news, by which a browser knows that it is connected.
_MOST_ORDER_BYTES = 100_000
_FAREWELL_S = 2.0
_log = logging.getLogger(__name__)


class PageServer(ThreadingTCPServer):
    """Listens from the moment that it is made. If the port is taken, it takes a free one.

    `give` carries out an order and returns the answer; without it, the page is read-only.
    `history` gives a sensor's readings in place of those that `live` has seen.
    """

    allow_reuse_address = daemon_threads = True

    def __init__(
        self,
        live: LiveMission,
        host: str,
        port: int,
        give: Callable[[Any], dict[str, Any]] | None = None,
        history: Callable[[int], dict[str, Any]] | None = None,
    ) -> None:
        self.live, self.page = live, document(tiles=[live.site["tiles"]]).encode()
        self.give, self.history = give, history or live.history
        self.token = secrets.token_urlsafe(18)
        """What an order must carry."""
        self.followers: set[threading.Thread] = set()
        self._places = threading.Semaphore(_MOST_CONNECTIONS)
        self.address_family = socket.AF_INET6 if ":" in host else socket.AF_INET
        try:
            super().__init__((host, port), _Handler)
        except OSError as error:
            if error.errno != errno.EADDRINUSE:
                raise
            _log.warning("port %d is in use, so the page takes another", port)
            super().__init__((host, 0), _Handler)
        self.ip = ipaddress.ip_address(self.socket.getsockname()[0])
        threading.Thread(target=self.serve_forever, args=(0.2,), name="page", daemon=True).start()

    @property
    def url(self) -> str:
        host = f"[{self.ip}]" if self.ip.version == 6 else self.ip
        return f"http://{'localhost' if self.ip.is_unspecified else host}:{self.server_address[1]}/"

    def close(self) -> None:
        """Tell the open pages that the mission has ended, but wait only briefly for a slow one."""
        self.live.finish()
        deadline = time.monotonic() + _FAREWELL_S
        for follower in list(self.followers):
            follower.join(max(deadline - time.monotonic(), 0.0))
        self.shutdown()
        self.server_close()

    def verify_request(self, request: Any, client_address: Any) -> bool:
        return self._places.acquire(blocking=False)

    def finish_request(self, request: Any, client_address: Any) -> None:
        try:
            with suppress(OSError):  # The browser has gone, or has stopped reading.
                super().finish_request(request, client_address)
        finally:
            self._places.release()


class _Handler(BaseHTTPRequestHandler):
    server: PageServer
    timeout = 20

    def do_GET(self) -> None:
        path, _, query = self.path.partition("?")
        if not self._is_our_name():
            return
        if path == "/":
            self._send("text/html", self.server.page)
        elif path == "/events":
            self._stream()
        elif path == "/charts.js":
            self._send("text/javascript", _chart_library().encode())
        elif (found := self._look_up(path, query)) is not None:
            self._send("application/json", found.encode())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _look_up(self, path: str, query: str) -> str | None:
        if not re.fullmatch(r"[0-9]{1,12}", query):
            return None
        if path == "/moment":
            return self.server.live.moment(int(query)) or "null"
        with suppress(IndexError):
            return to_json(self.server.history(int(query))) if path == "/history" else None
        return None

    def do_POST(self) -> None:
        """`/token` only says whether an order would be taken."""
        if self.server.give is None or self.path not in ("/orders", "/token"):
            self.send_error(HTTPStatus.NOT_IMPLEMENTED)
        elif self._is_our_name():
            status, answer = self._take_order(self.server.give)
            self._send("application/json", to_json(answer).encode(), status)

    def _take_order(self, give: Callable[[Any], dict[str, Any]]) -> tuple[HTTPStatus, Any]:
        length, host = self.headers.get("Content-Length", "0"), self.headers.get("Host", "")
        if not re.fullmatch(r"[0-9]{1,9}", length) or int(length) > _MOST_ORDER_BYTES:
            return HTTPStatus.REQUEST_ENTITY_TOO_LARGE, {"message": "the order is too long"}
        body = self.rfile.read(int(length))
        if self.headers.get("Origin") not in (f"http://{host}", f"https://{host}"):
            return HTTPStatus.FORBIDDEN, {"message": "the order did not come from this page"}
        shown = self.headers.get("Authorization", "").encode(errors="replace")
        if not secrets.compare_digest(shown, f"Bearer {self.server.token}".encode()):
            message = "that is not the token that the launch printed last"
            return HTTPStatus.UNAUTHORIZED, {"message": message}
        if self.path == "/token":
            return HTTPStatus.OK, {"success": True}
        try:
            order = json.loads(body)
        except (ValueError, RecursionError):
            return HTTPStatus.BAD_REQUEST, {"message": "the order is not JSON"}
        try:
            return HTTPStatus.OK, give(order)
        except InputError as error:
            return HTTPStatus.BAD_REQUEST, {"message": str(error)}

    def _is_our_name(self) -> bool:
        """Otherwise a web site could read the page, by pointing its own name at 127.0.0.1."""
        if self.server.ip.is_loopback and not _is_local(self.headers.get("Host", "")):
            self.send_error(HTTPStatus.FORBIDDEN, "Open the page as localhost or by its address")
            return False
        return True

    def _send(self, content_type: str, body: bytes, status: HTTPStatus = HTTPStatus.OK) -> None:
        self._begin(content_type, status)
        self.wfile.write(body)

    def _stream(self) -> None:
        self.server.followers.add(threading.current_thread())
        try:
            self._begin("text/event-stream")
            for update in self.server.live.follow(_HEARTBEAT_S, changes_only=True):
                self.wfile.write(f"data: {update}\n\n".encode())
                time.sleep(_UPDATE_S)
        finally:
            self.server.followers.discard(threading.current_thread())

    def _begin(self, content_type: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("X-Content-Type-Options", "nosniff")
        self.send_header("X-Frame-Options", "DENY")  # No other site can put its buttons over ours.
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        """The terminal belongs to the mission."""


def _is_local(host_header: str) -> bool:
    try:
        name = urlsplit(f"//{host_header}").hostname or ""
        return name == "localhost" or ipaddress.ip_address(name).is_loopback
    except ValueError:
        return False
