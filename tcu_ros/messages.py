"""What the parts of a mission tell each other, with no ROS in it.

Each class has the fields of the message of the same name in `msg/`, where they are documented.
Vectors that are flat there have the shape (UAVs, 3) here. Routes stay flat.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from enum import IntEnum, IntFlag
from functools import partial

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.orders import Order

NO_CLUSTER = -1
_NO_NUMBERS, _NO_INDICES = partial(np.zeros, 0), partial(np.zeros, 0, int)


class UavState(IntEnum):
    ACTIVE = 0
    SILENT = 1
    RETURNING = 2
    LANDING = 3
    LANDED = 4
    UNAVAILABLE = 5
    TAKING_OFF = 6
    FERRYING = 7


class Mode(IntEnum):
    FLY = 0
    HOLD = 1
    RETURN = 2
    LAND = 3
    STAND_BY = 4
    TURN_ROUND = 5
    TAKE_OFF = 6
    FERRY = 7


class Doubt(IntEnum):
    NONE = 0
    TWO_PUBLISHERS = 1
    JUMPED = 2
    IGNORES_COMMANDS = 3

    @property
    def words(self) -> str:
        return ("none", "two publishers", "its pose jumped", "it ignores its commands")[self]


class Recall(IntEnum):
    """Why a UAV was sent home."""

    NONE = 0
    DOCK = 1
    LOW_BATTERY = 2
    ITSELF = 3
    ORDER = 4
    WAIT = 5
    HOURS = 6
    WIND = 7


class Breach(IntFlag):
    """The limits that a UAV is outside."""

    GEOFENCE = 1
    NO_FLY_ZONE = 2
    FLOOR = 4
    CEILING = 8
    SEPARATION = 16


class Outcome(IntEnum):
    IDLE = 0
    DELIVERED = 1
    UPLINK_FAILED = 2
    FORWARD_FAILED = 3
    LOST = 4
    OUT_OF_CONTACT = 5
    ON_AIR = 6


@dataclass(frozen=True)
class Packet:
    uav: int
    cluster: int
    first_slot: int
    last_slot: int
    start_s: float = 0.0
    end_s: float = 0.0
    rate: int = 0
    tries: int = 1
    bits: float = 0.0
    power_w: float = 0.0
    air_s: float = 0.0
    margin_db: float = 0.0
    outage_chance: float = 0.0


@dataclass(frozen=True)
class Reception:
    cluster: int
    outcome: int
    sample: float = 0.0
    air_s: float = 0.0


@dataclass(frozen=True)
class Frame:
    cluster: int
    uav: int
    sent_s: float
    taken_s: float = 0.0
    sample: float = 0.0
    rssi_dbm: float = 0.0
    counter: int = 0


@dataclass(frozen=True, eq=False)
class Pilots:
    slot: int
    uav: int
    real: Array
    imag: Array
    error_variance: Array


@dataclass(frozen=True)
class Energy:
    slot: int
    uav: int
    remaining_j: float
    state: int
    overhead_j: float = 0.0
    timeout_s: float = 0.0
    lag_s: float = 0.0
    holds_s: float = 0.0
    waypoints_left: int = 0
    autopilot_returning: bool = False


@dataclass(frozen=True, eq=False)
class UavReport:
    """What the scheduler has of one UAV for one slot: its pose, energy and pilots topics."""

    position: Array
    energy: Energy
    pilots: Pilots
    rival_positions: tuple[Array, ...] = ()
    """What each says, while two nodes publish its pose."""


@dataclass(frozen=True, eq=False)
class Command:
    slot: int
    uav: int
    mode: int
    velocity_mps: Array
    cluster: int = NO_CLUSTER
    cluster_name: str = ""
    sensor_power_w: float = 0.0
    relay_power_w: float = 0.0
    sensing_window_s: float = 0.0
    forwarding_window_s: float = 0.0
    bits: float = 0.0
    turnaround_s: float = 0.0
    route_m: Array = field(default_factory=_NO_NUMBERS)
    route_cluster: Array = field(default_factory=_NO_INDICES)


@dataclass(frozen=True, eq=False)
class Schedule:
    slot: int
    planner: str
    state: Array
    mode: Array
    position_m: Array
    velocity_mps: Array
    energy_j: Array
    cluster: Array
    sensor_power_w: Array
    sensing_window_s: Array
    forwarding_window_s: Array
    bits: Array
    margin_db: Array
    priority: Array
    relay_power_w: float
    lambda2: float
    certified_probability: float
    min_separation_m: float
    objective: float
    upper_bound: float
    plan_ms: float
    recovering: bool
    bailout: bool
    fallback: bool
    deadline_missed: bool
    notes: tuple[str, ...]
    recovery_reasons: tuple[str, ...] = ()
    expected_outages: float = 0.0
    overhead_j: Array = field(default_factory=_NO_NUMBERS)
    turnaround_s: Array = field(default_factory=_NO_NUMBERS)
    silent_s: Array = field(default_factory=_NO_NUMBERS)
    route_uav: Array = field(default_factory=_NO_INDICES)
    route_m: Array = field(default_factory=_NO_NUMBERS)
    route_cluster: Array = field(default_factory=_NO_INDICES)
    packets: tuple[Packet, ...] = ()
    doubt: Array = field(default_factory=lambda: np.zeros(0, int))
    loop_uav: Array = field(default_factory=_NO_INDICES)
    loop_m: Array = field(default_factory=_NO_NUMBERS)
    recall: Array = field(default_factory=_NO_INDICES)
    breach: Array = field(default_factory=_NO_INDICES)
    entering: Array = field(default_factory=_NO_INDICES)
    waiting_for: tuple[str, ...] = ()
    return_uav: Array = field(default_factory=_NO_INDICES)
    return_hold_slot: Array = field(default_factory=_NO_INDICES)
    return_leave_slot: Array = field(default_factory=_NO_INDICES)
    return_hold_m: Array = field(default_factory=_NO_NUMBERS)
    return_via_m: Array = field(default_factory=_NO_NUMBERS)
    site_loss_db: float = 0.0
    sensor_loss_db: Array = field(default_factory=_NO_NUMBERS)
    alive: Array = field(default_factory=_NO_NUMBERS)
    given_up: tuple[str, ...] = ()
    next_visit_s: Array = field(default_factory=_NO_NUMBERS)
    handing_over: tuple[Frame, ...] = ()
    time_s: float = 0.0
    orders: tuple[Order, ...] = ()
    last_order: int = 0
    answers: tuple[Order, ...] = ()
    grounded: str = ""
    resumes_s: float = 0.0
    closes_s: float = 0.0

    def __post_init__(self) -> None:
        uavs = len(self.energy_j)
        for name in ("doubt", "recall", "breach", "entering"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(uavs, np.uint8))
        for name in ("overhead_j", "silent_s"):
            if not len(getattr(self, name)):
                object.__setattr__(self, name, np.zeros(uavs))
        if not len(self.waiting_for):
            object.__setattr__(self, "waiting_for", ("",) * uavs)

    def commanded(self) -> list[int]:
        """The UAVs to which a command goes. A ferry that was not heard gets none."""
        mode_needed = {
            UavState.SILENT: (),
            UavState.LANDED: (Mode.TURN_ROUND, Mode.TAKE_OFF),
            UavState.FERRYING: (Mode.FERRY,),
        }
        pairs = enumerate(zip(self.state.tolist(), self.mode.tolist(), strict=True))
        return [uav for uav, (state, mode) in pairs if mode in mode_needed.get(state, (mode,))]

    def updates(self) -> tuple[Packet, ...]:
        """Every update on the air, with any radio. A link in a shared band counts as one packet."""
        return self.packets or tuple(
            Packet(
                uav=uav,
                cluster=cluster,
                first_slot=self.slot,
                last_slot=self.slot,
                bits=float(self.bits[uav]),
                power_w=float(self.sensor_power_w[uav]),
                air_s=float(self.sensing_window_s[uav]),
                margin_db=float(self.margin_db[uav]),
            )
            for uav, cluster in enumerate(self.cluster.tolist())
            if cluster != NO_CLUSTER
        )

    def command(self, uav: int, names: tuple[str, ...]) -> Command:
        """One UAV's part. `names` are the clusters'."""
        cluster = int(self.cluster[uav])
        route_m, route_cluster = self.route_m, self.route_cluster
        if len(route_cluster):
            own = self.route_uav == uav
            route_m, route_cluster = route_m[own.repeat(3)], route_cluster[own]
        return Command(
            slot=self.slot,
            uav=uav,
            mode=int(self.mode[uav]),
            velocity_mps=self.velocity_mps[uav],
            cluster=cluster,
            cluster_name="" if cluster == NO_CLUSTER else names[cluster],
            sensor_power_w=float(self.sensor_power_w[uav]),
            relay_power_w=self.relay_power_w,
            sensing_window_s=float(self.sensing_window_s[uav]),
            forwarding_window_s=float(self.forwarding_window_s[uav]),
            bits=float(self.bits[uav]),
            turnaround_s=float(self.turnaround_s[uav]) if len(self.turnaround_s) else 0.0,
            route_m=route_m,
            route_cluster=route_cluster,
        )


@dataclass(frozen=True)
class Delivery:
    slot: int
    uav: int
    cluster: int = NO_CLUSTER
    cluster_name: str = ""
    outcome: int = Outcome.IDLE
    sample: float = 0.0
    sinr_db: float = 0.0
    error_probability: float = 0.0
    stored_cluster: tuple[int, ...] = ()
    stored_slot: tuple[int, ...] = ()
    stored_sample: tuple[float, ...] = ()
    receptions: tuple[Reception, ...] = ()
    frames: tuple[Frame, ...] = ()


@dataclass(frozen=True, eq=False)
class FusionStatus:
    slot: int
    names: tuple[str, ...]
    age: Array
    mse: Array
    estimate: Array
    truth: Array
    deficit: Array
    sensor_energy_j: Array
    mean_mse: float
    measured_mse: float
    outcomes: Array
    uav_slots: int
    attempts: int
    deliveries: int
    receptions: tuple[Reception, ...] = ()
    on_air: tuple[Packet, ...] = ()
    rest_s: Array = field(default_factory=lambda: np.zeros(0))
    further_deliveries: int = 0
    unscheduled_slots: int = 0
    confirmed: Array = field(default_factory=_NO_INDICES)
    scored_readings: int = 0
    squared_error: float = 0.0
    predicted_error: float = 0.0
    clock_s: float = 0.0
    frames: tuple[Frame, ...] = ()
    frames_sent: int = 0
    frames_heard: int = 0
    last_sent_s: Array = field(default_factory=_NO_NUMBERS)
    period_s: Array = field(default_factory=_NO_NUMBERS)
    period_sd_s: Array = field(default_factory=_NO_NUMBERS)
    jitter_s: Array = field(default_factory=_NO_NUMBERS)
    gaps_learned: Array = field(default_factory=_NO_INDICES)
    odd_gap_s: Array = field(default_factory=_NO_NUMBERS)
    backlog_cluster: Array = field(default_factory=_NO_INDICES)
    backlog_first: Array = field(default_factory=_NO_INDICES)
    backlog_count: Array = field(default_factory=_NO_INDICES)
    handing_over: tuple[Frame, ...] = ()
    backlog_heard: int = 0
    time_s: float = 0.0
    orders: tuple[Order, ...] = ()
    last_order: int = 0
    reading: Array = field(default_factory=_NO_NUMBERS)
    reading_time_s: Array = field(default_factory=_NO_NUMBERS)

    def __post_init__(self) -> None:
        if not len(self.reading):
            object.__setattr__(self, "reading", np.full(len(self.age), np.nan))
        if not len(self.confirmed):
            object.__setattr__(self, "confirmed", np.zeros(len(self.outcomes), np.uint8))
        if not len(self.rest_s):
            object.__setattr__(self, "rest_s", np.zeros(len(self.age)))

    def outcomes_of(self, schedule: Schedule) -> list[int]:
        """What came of each of the `updates` of the schedule of the slot before."""
        if not schedule.packets:
            return list(self.outcomes[schedule.cluster != NO_CLUSTER].tolist())
        heard = {reception.cluster: reception.outcome for reception in self.receptions}
        return [heard.get(packet.cluster, Outcome.LOST) for packet in schedule.packets]


@dataclass(frozen=True)
class Alerts:
    kind: tuple[str, ...] = ()
    subject: tuple[str, ...] = ()
    text: tuple[str, ...] = ()
    since_s: tuple[float, ...] = ()


PARTS: dict[str, type] = {
    "packets": Packet,
    "on_air": Packet,
    "receptions": Reception,
    "frames": Frame,
    "handing_over": Frame,
    "orders": Order,
    "answers": Order,
}
"""The fields that hold other messages."""
