"""What a launcher does when a process exits. Both launchers follow it.

The launch files import this, so it needs only the standard library.
"""

from __future__ import annotations

import errno
import os
import socket
import sys
import time
import zlib
from collections import defaultdict, deque
from collections.abc import Mapping
from enum import Enum, auto
from typing import Any, Protocol

from tcu_ros.errors import InputError
from tcu_ros.launching.process import Process, Role
from tcu_ros.ros import exits

_MOST_DEATHS, _WITHIN_S = 5, 60.0


class Response(Enum):
    CARRY_ON = auto()
    RESTART = auto()
    FINISH = auto()
    """The mission is over: the others exit by themselves."""
    ABORT = auto()
    """The mission cannot go on: the others must be told to exit."""


class Checked(Protocol):
    @property
    def values(self) -> Mapping[str, Any]:
        """Of the launch arguments."""


class RestartPolicy:
    def __init__(self, launch: Checked, namespace: str) -> None:
        self._respawn = launch.values["respawn"]
        self._deaths: dict[str, deque[float]] = defaultdict(lambda: deque(maxlen=_MOST_DEATHS))
        self._claim = _claim(namespace)
        self.exit_code = exits.DONE

    def close(self) -> None:
        self._claim.close()

    def respond(self, process: Process, code: int) -> tuple[Response, str]:
        """What to do about an exit in flight, and what to tell the user, if anything."""
        if code == exits.DONE:
            return Response.FINISH if process.role is Role.LEADER else Response.CARRY_ON, ""
        if code == exits._UNSAFE and process.role is Role.LEADER:  # Vehicles still fly home.
            self.exit_code = exits.FAILED
            return Response.FINISH, ""
        how = f"signal {-code}" if code < 0 else f"exit code {code}"
        died = f"{process.name} died ({how})"
        if process.role in (Role.AWAITED, Role.OBSERVER):
            goes_on = process.executable == "recorder" and code < 0 and self._respawn
            if goes_on and not self._dies_too_often(process):
                return Response.RESTART, f"{died}; starting it again"
            return Response.CARRY_ON, f"{died}; the mission goes on without it"
        if code in (exits.FAILED, exits.BAD_INPUT):  # It has said why.
            self.exit_code = code
            return Response.ABORT, f"{process.name} cannot go on, so the mission ends"
        if self._respawn and not self._dies_too_often(process):
            return Response.RESTART, f"{died}; starting it again"
        if self._respawn or process.role is Role.LEADER:
            self.exit_code = exits.FAILED
            return Response.ABORT, f"{died}{' yet again' * self._respawn}, so the mission ends"
        return Response.CARRY_ON, f"{died}; it rejoins the mission if you start it again"

    def _dies_too_often(self, process: Process) -> bool:
        deaths = self._deaths[process.name]
        deaths.append(time.monotonic())
        return len(deaths) == _MOST_DEATHS and deaths[-1] - deaths[0] < _WITHIN_S


def _claim(namespace: str) -> socket.socket:
    """Refuse a second launch on the same topics, whose scheduler would command the first's UAVs.

    The claim is an abstract socket that never listens. Linux frees it however the launcher ends.
    """
    domain = os.environ.get("ROS_DOMAIN_ID") or "0"
    claim = socket.socket(socket.AF_UNIX)
    try:
        if sys.platform == "linux":
            claim.bind(f"\0tcu_ros/{domain}/{zlib.crc32(namespace.encode())}")
    except OSError as error:
        if error.errno == errno.EADDRINUSE:
            claim.close()
            raise InputError(
                f"namespace: a mission already flies in {namespace} on ROS_DOMAIN_ID {domain};"
                " give this one its own, such as namespace:=second"
            ) from None
    return claim
