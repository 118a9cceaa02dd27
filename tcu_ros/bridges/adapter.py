"""What the bridge needs of a protocol. An adapter translates; the bridge decides."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from typing import Any, ClassVar, Self

import numpy as np
from pydantic import BaseModel

from tcu_ros.bridges._link_quality import LinkQuality
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.frames import Frame
from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import Section
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.vehicles import Autopilot

FIX_TIMEOUT_S = 1.0  # a position older than this is not flown on
JUMP_SPEED_MPS = 60.0  # no multirotor is faster, so a larger step is a glitch
JUMP_ALLOWANCE_M = 10.0
FRESH_POLL_S = 0.25  # After a longer pause, a heartbeat may have waited too long to tell the mode.


class Mode(Enum):
    """Who flies the vehicle."""

    GUIDED = auto()  # our set-points: PX4's OFFBOARD, ArduPilot's GUIDED
    LAND = auto()
    RETURN = auto()
    HOLD = auto()  # where PX4 waits when the set-points end; a pilot may be flying it too
    OTHER = auto()  # a pilot, or a mode that the bridge never asks for


@dataclass(frozen=True)
class Fix:
    """A position and velocity in the mission's ENU frame, and when they arrived."""

    arrived_s: float
    position_m: Array
    velocity_mps: Array
    height_m: float
    """Above where it took off, or over terrain above the ground, by the autopilot's own height."""


@dataclass(frozen=True)
class Status:
    """What the vehicle last said of itself."""

    arrived_s: float
    armed: bool
    airborne: bool
    mode: Mode
    mode_name: str
    failsafe: bool | None = None
    """Whether a failsafe chose the mode, and not a pilot; None if the link does not tell."""
    on_sticks: bool = False
    """Whether the mode follows a pilot's sticks."""


@dataclass
class Request:
    """Something asked of the autopilot: open until it is accepted, refused or withdrawn."""

    purpose: str
    open: bool = True
    accepted: bool = False
    refusal: str = ""

    def accept(self) -> None:
        self.open, self.accepted = False, True

    def refuse(self, cause: str) -> None:
        self.open, self.refusal = False, cause

    def withdraw(self) -> None:
        """Stop any repeats."""
        self.open = False


@dataclass(frozen=True)
class Context:
    """All that an adapter is built from."""

    mission: Mission
    uav: int
    settings: Any
    """The entry's `settings`, as the adapter's own `Settings`."""
    frame: Frame
    battery: Gauge
    clock: Callable[[], float]
    """The clock of `poll`'s `now_s`, for what arrives in a callback."""
    node: Any = None
    """The bridge's rclpy node, if the adapter sets `needs_node`."""

    @property
    def autopilot(self) -> Autopilot:
        return self.mission.scenario.swarm.autopilots[self.uav]


class Adapter(ABC):
    """One vehicle behind one protocol. No method may block.

    `poll` and `send_velocity` are enough for a vehicle that an operator arms, takes off and hands
    over. An adapter that also sets `takes_requests` fills in the three requests.
    """

    Settings: ClassVar[type[BaseModel]] = Section
    """Validates the entry's `settings`. This one allows none."""
    needs_node = False  # it talks to its vehicle over ROS
    takes_requests = False
    holds_its_place = False  # so that with no command it is sent a stop, and not steered back
    handling: Any = None  # its `Handling`, if that is known without reading parameters
    reads_parameters = False  # of PX4 or ArduPilot; otherwise the worst handling is assumed
    takes_off_by_request = False  # otherwise the bridge climbs on set-points
    wants_set_points_first = True  # it enters the guided mode only while they stream

    def __init__(self, frame: Frame, battery: Gauge) -> None:
        self.frame, self.battery = frame, battery
        self.fix: Fix | None = None
        self.status: Status | None = None
        self.yaw_rad = 0.0  # counter-clockwise from east
        self.notice = ""  # the vehicle's last warnings, in its own words
        self.fault = ""  # why its positions are not believed
        self.unchecked = ""  # why it should not be armed or taken over yet
        self.firmware: str | None = None  # px4 or ardupilot, once that is known
        self.parameters: dict[str, float] = {}
        self.is_ground_station = False  # whether to send a ground station's heartbeat, if it can
        self.has_rc = True  # until it says that it has no RC link
        self.timed_packs: set[int] = set()  # those of which it says how long they will last
        self.link_quality = LinkQuality()
        self._polls_s = -math.inf, -math.inf
        self.dropped: Counter[str] = Counter()
        self.fix_stamp_s = -math.inf  # by the vehicle's clock

    @classmethod
    def open(cls, context: Context) -> Self:
        """Build the adapter and open its link. Override this to use more of the context."""
        return cls(context.frame, context.battery)

    @abstractmethod
    def poll(self, now_s: float) -> None:
        """Bring `fix`, `status` and `battery` up to date, and keep the link alive."""

    @abstractmethod
    def send_velocity(self, velocity_mps: Array, now_s: float) -> None:
        """Send one ENU set-point."""

    @abstractmethod
    def describe_silence(self) -> str:
        """Why the vehicle is not heard, as far as is known, and what to check."""

    def request_mode(self, mode: Mode) -> Request:
        raise NotImplementedError

    def request_arming(self) -> Request:
        raise NotImplementedError

    def request_takeoff(self, height_m: float) -> Request:
        raise NotImplementedError

    def request_checks(self) -> None:  # noqa: B027 (optional)
        """Have the autopilot run its pre-arm checks, whose complaints come as `notice`."""

    def request_battery_reset(self, share: float) -> Request:
        """Have the autopilot count on from this measured share of its battery."""
        return Request("resetting its count of the charge", False, refusal="this link cannot")

    def read_parameters(self, names: Sequence[str]) -> None:
        """Ask for these. The answers go into `parameters`."""
        raise NotImplementedError

    def set_parameter(self, name: str, value: float) -> None:
        raise NotImplementedError

    def resume(self) -> str:
        """The user's request to fly on, where there are no requests. Returns a refusal."""
        return "this link cannot arm or change the mode; do that at the vehicle"

    def note_poll(self, now_s: float) -> None:
        """Call this in `poll`, after taking in what has arrived, if you use `mode_guard`."""
        self._polls_s = self._polls_s[1], now_s

    def mode_guard(self) -> Callable[[], bool]:
        """A test of whether a change of mode may be sent now.

        A heartbeat must just have shown the mode unchanged. PX4's come only once a second, and a
        pilot may have taken over since the last.
        """
        seen = self.status

        def allows() -> bool:
            (before_s, now_s), status = self._polls_s, self.status
            if status is None or seen is None or status.mode_name != seen.mode_name:
                return False
            return now_s - FRESH_POLL_S < before_s < status.arrived_s

        return allows

    def close(self) -> None:  # noqa: B027 (not every adapter holds something)
        """Free the link."""

    def accept_fix(self, fix: Fix, stamp_s: float) -> bool:
        """Keep a fix, stamped by the vehicle's clock, unless it is out of order or a jump.

        Once the last fix is stale any new one is believed: the vehicle may have restarted its clock
        or corrected its estimate.
        """
        last = self.fix
        if last is not None and fix.arrived_s - last.arrived_s < FIX_TIMEOUT_S:
            elapsed_s = stamp_s - self.fix_stamp_s
            if elapsed_s <= 0:
                self.dropped["out of order"] += 1
                return False
            reach_m = JUMP_ALLOWANCE_M + JUMP_SPEED_MPS * elapsed_s
            if np.linalg.norm(fix.position_m - last.position_m) > reach_m:
                self.dropped["position jump"] += 1
                return False
        self.fix, self.fix_stamp_s = fix, stamp_s
        self.link_quality.note_position(fix.arrived_s)
        return True
