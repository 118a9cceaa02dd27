"""Between the plain classes of `tcu_ros.messages` and ROS messages. What comes in is checked.

Each `read_*` takes a message and the mission, and raises Dropped if the message cannot be used.
Reading a status or a schedule also brings the mission into line with the orders that it carries.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, TwistStamped
from transforms3d.euler import euler2quat

from tcu_ros import messages as plain
from tcu_ros import msg
from tcu_ros._changes import first_clusters, follow, sensors_in
from tcu_ros.access.packets import fit_mission
from tcu_ros.errors import InputError
from tcu_ros.messages import NO_CLUSTER, Mode, Outcome, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.orders import Order
from tcu_ros.ros.topics import FRAME
from tcu_ros.scenario.mission import Mission

NOT_FINITE, WRONG_SIZE, OUT_OF_RANGE = "not finite", "wrong size", "out of range"
LATE, EARLY, DUPLICATE = "late", "early", "duplicate"
_LARGEST = 1e100  # Its square is still a number.
_SHORTEST_S, _LONGEST_S = 1e-12, 3600.0
_FURTHEST_M = 1e7
_LAST_S = 1e11  # Since 1970: a date that can still be written.
_DTYPES = {"double": float, "uint8": np.uint8, "int32": int, "uint32": int}
_DTYPES |= {"uint16": int, "boolean": bool}
_SCALARS = {"double": float, "boolean": bool, "string": str}


class Dropped(Exception):  # noqa: N818 (it is routine, and counted)
    """A message that is not used. The cause is one of the constants above."""

    def __init__(self, cause: str, mend: str = "") -> None:
        super().__init__(cause)
        self.mend = mend
        """What its sender should do, where there is more to say than the cause."""


def to_message(value: Any) -> Any:
    """The ROS message of a Pilots, Energy, Command, Schedule, Delivery or FusionStatus."""
    kind = getattr(msg, type(value).__name__)
    fields = {}
    for name, base, many in _layout(kind):
        item = getattr(value, name)
        if name in plain.PARTS:
            fields[name] = [to_message(part) for part in item]
        elif not many:
            fields[name] = _SCALARS.get(base, int)(item)
        elif base == "string":
            fields[name] = list(item)
        else:
            fields[name] = np.asarray(item, _DTYPES[base]).ravel().tolist()
    return kind(**fields)


def pose_message(stamp: Time, position: Array, yaw_rad: float = 0.0) -> PoseStamped:
    """`yaw_rad` runs counter-clockwise from east."""
    message = PoseStamped()
    message.header.stamp, message.header.frame_id = stamp, FRAME
    point, turn = message.pose.position, message.pose.orientation
    point.x, point.y, point.z = map(float, position)
    turn.w, turn.x, turn.y, turn.z = map(float, euler2quat(0.0, 0.0, yaw_rad))
    return message


def twist_message(stamp: Time, velocity: Array) -> TwistStamped:
    message = TwistStamped()
    message.header.stamp, message.header.frame_id = stamp, FRAME
    linear = message.twist.linear
    linear.x, linear.y, linear.z = map(float, velocity)
    return message


def slot_stamp(mission: Mission, slot: int) -> Time:
    """The mission time at which a slot starts."""
    return time_stamp(slot * mission.slot_s)


def time_stamp(time_s: float) -> Time:
    seconds, nanoseconds = divmod(round(time_s * 1e9), 10**9)
    return Time(sec=seconds, nanosec=nanoseconds)


def stamp_s(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec * 1e-9)


def stamp_slot(mission: Mission, stamp: Time) -> int:
    return round(stamp_s(stamp) / mission.slot_s)


def read_pose(message: PoseStamped) -> Array:
    """The position."""
    return _vector(message.header.frame_id, message.pose.position)


def read_twist(message: TwistStamped) -> Array:
    """The linear velocity."""
    return _vector(message.header.frame_id, message.twist.linear)


def read_energy(message: Any, mission: Mission, uav: int) -> plain.Energy:
    _within([message.remaining_j, message.overhead_j, message.holds_s], 0.0)
    _within([message.timeout_s, message.lag_s], 0.0, _LONGEST_S)
    _require(message.uav == uav and message.state <= max(UavState), OUT_OF_RANGE)
    return plain.Energy(**_fields(message))


def read_pilots(message: Any, mission: Mission, uav: int) -> plain.Pilots:
    pilots = plain.Pilots(**_fields(message))
    _sized(count := len(pilots.real), pilots.imag, pilots.error_variance)
    _require(len(first_clusters(mission)) <= count <= len(mission.clusters), WRONG_SIZE)
    _within([pilots.real, pilots.imag])
    _within(pilots.error_variance, 0.0)
    _require(pilots.uav == uav, OUT_OF_RANGE)
    return pilots


def read_command(message: Any, mission: Mission, uav: int) -> plain.Command:
    command = plain.Command(**_fields(message))
    _within(command.velocity_mps)
    windows_s = command.sensing_window_s, command.forwarding_window_s
    _within([command.sensor_power_w, command.relay_power_w, command.bits, *windows_s], 0.0)
    _within(command.cluster, NO_CLUSTER, len(mission.clusters) - 1)
    _within(command.turnaround_s, 0.0)
    _check_route(command, mission)
    _require(command.uav == uav and command.mode <= max(Mode), OUT_OF_RANGE)
    return command


def read_delivery(message: Any, mission: Mission, uav: int) -> plain.Delivery:
    _within(message.sample)
    _within(message.cluster, NO_CLUSTER, len(mission.clusters) - 1)
    _require(message.uav == uav and message.outcome <= max(Outcome), OUT_OF_RANGE)
    fields = _fields(message)
    stored = {name: fields[f"stored_{name}"] for name in ("cluster", "slot", "sample")}
    _sized(len(stored["slot"]), *stored.values())
    _within(stored["cluster"], 0, len(mission.clusters) - 1)
    _within(stored["slot"], 0, message.slot)
    _within(stored["sample"])
    fields |= {f"stored_{name}": tuple(values.tolist()) for name, values in stored.items()}
    _require(fit_mission(mission, fields["receptions"] + fields["frames"]), OUT_OF_RANGE)
    return plain.Delivery(**fields)


def read_status(message: Any, mission: Mission) -> plain.FusionStatus:
    status = plain.FusionStatus(**_fields(message))
    amounts = status.mse, status.deficit, status.sensor_energy_j, status.rest_s
    count = sensors_in(mission, status.orders)
    _sized(count, status.names, status.age, status.estimate, status.truth, *amounts)
    _follow(mission, status)
    if status.orders:
        _require({each.name for each in status.orders} <= set(status.names), WRONG_SIZE)
    _sized(mission.uavs, status.outcomes, status.confirmed)
    _sized(count, status.reading)
    _require(len(status.reading_time_s) in (0, count), WRONG_SIZE)
    for values in (status.reading, status.reading_time_s):  # NaN is a sensor that was not heard.
        _within(values[~np.isnan(values)])
    _within(amounts, 0.0)
    _within([status.mean_mse, status.squared_error, status.predicted_error], 0.0)
    if math.isnan(status.measured_mse) and np.isnan(status.truth).all():  # The sensors are real.
        _within(np.where(np.isnan(status.estimate), 0.0, status.estimate))
    else:
        _within([status.estimate, status.truth])
        _within(status.measured_mse, 0.0)
    _require(status.slot <= mission.slots and status.age.min() >= 1, OUT_OF_RANGE)
    _require(fit_mission(mission, (*status.on_air, *status.receptions)), OUT_OF_RANGE)
    _require(all(p.first_slot < status.slot <= p.last_slot for p in status.on_air), OUT_OF_RANGE)
    _check_clocks(status, mission)
    return status


def _check_clocks(status: plain.FusionStatus, mission: Mission) -> None:
    spreads_s = status.period_s, status.period_sd_s, status.jitter_s
    others = status.last_sent_s, status.gaps_learned, status.odd_gap_s
    _sized(len(status.age) * mission.sensors_sleep, *spreads_s, *others)
    _within(spreads_s, _SHORTEST_S)
    _within([status.clock_s, *status.odd_gap_s, *status.last_sent_s[~np.isnan(others[0])]])
    _sized(len(status.backlog_cluster), status.backlog_first, status.backlog_count)
    _within(status.backlog_cluster, 0, len(mission.clusters) - 1)
    _require(fit_mission(mission, status.frames + status.handing_over), OUT_OF_RANGE)


def read_schedule(message: Any, mission: Mission) -> plain.Schedule:
    fields = _fields(message)
    for name in ("position_m", "velocity_mps"):
        _sized(3 * mission.uavs, fields[name])
        _within(fields[name], -_FURTHEST_M, _FURTHEST_M)
        fields[name] = fields[name].reshape(-1, 3)
    schedule = plain.Schedule(**fields)
    windows_s = schedule.sensing_window_s, schedule.forwarding_window_s
    energies_j = schedule.energy_j, schedule.overhead_j
    amounts = *energies_j, schedule.sensor_power_w, schedule.bits, *windows_s
    labels = schedule.state, schedule.mode, schedule.cluster, schedule.doubt
    _sized(mission.uavs, schedule.margin_db, *labels, *amounts)
    _check_fleet(schedule, mission)
    _sized(sensors_in(mission, schedule.orders), schedule.priority)
    _follow(mission, schedule)
    _within([schedule.resumes_s, schedule.closes_s], 0.0, _LAST_S)
    _sized(3 * len(schedule.loop_uav), schedule.loop_m)
    _within(np.append(schedule.loop_m, 0.0), -_FURTHEST_M, _FURTHEST_M)
    _within(amounts, 0.0)
    _within([schedule.relay_power_w, schedule.plan_ms, schedule.expected_outages], 0.0)
    _within([schedule.lambda2, schedule.certified_probability])
    _within(schedule.cluster, NO_CLUSTER, len(mission.clusters) - 1)
    for times_s in (schedule.turnaround_s, schedule.silent_s):
        _require(len(times_s) in (0, mission.uavs), WRONG_SIZE)
        _within(times_s, 0.0)
    _sized(len(schedule.route_cluster), schedule.route_uav)
    _within(schedule.route_uav, 0, mission.uavs - 1)
    _check_route(schedule, mission)
    known = (schedule.state <= max(UavState)).all() and (schedule.mode <= max(Mode)).all()
    known = known and (schedule.doubt <= max(plain.Doubt)).all()
    _require(known and schedule.slot < mission.slots, OUT_OF_RANGE)
    _require(fit_mission(mission, (*schedule.packets, *schedule.handing_over)), OUT_OF_RANGE)
    for values in (schedule.sensor_loss_db, schedule.alive, schedule.next_visit_s):
        _require(len(values) in (0, len(schedule.priority)), WRONG_SIZE)
    _within(np.append(schedule.sensor_loss_db, schedule.site_loss_db), -1000.0, 1000.0)
    _within(schedule.alive, 0.0, 1.0)
    _require(all(p.first_slot <= schedule.slot for p in schedule.packets), OUT_OF_RANGE)
    return schedule


def _read_order(message: Any) -> Order:
    return Order(**_fields(message))


def _follow(mission: Mission, value: plain.FusionStatus | plain.Schedule) -> None:
    _require(0 <= value.time_s <= _LAST_S, OUT_OF_RANGE)
    try:
        follow(mission, value.orders, value.last_order, isinstance(value, plain.Schedule))
    except InputError as error:
        raise Dropped(OUT_OF_RANGE, f"its orders do not fit: {error}") from None


def _check_fleet(schedule: plain.Schedule, mission: Mission) -> None:
    _sized(mission.uavs, schedule.recall, schedule.breach, schedule.entering, schedule.waiting_for)
    _within(schedule.recall, 0, max(plain.Recall))
    _within([schedule.breach, schedule.entering], 0, sum(plain.Breach))
    _sized(len(schedule.return_uav), schedule.return_hold_slot, schedule.return_leave_slot)
    _sized(3 * len(schedule.return_uav), schedule.return_hold_m, schedule.return_via_m)
    _within(schedule.return_uav, 0, mission.uavs - 1)
    _within([schedule.return_hold_m, schedule.return_via_m], -_FURTHEST_M, _FURTHEST_M)


def _check_route(value: plain.Command | plain.Schedule, mission: Mission) -> None:
    _sized(3 * len(value.route_cluster), value.route_m)
    _within(value.route_m, -_FURTHEST_M, _FURTHEST_M)
    _within(value.route_cluster, NO_CLUSTER, len(mission.clusters) - 1)


@cache
def _layout(kind: Any) -> list[tuple[str, str, bool]]:
    """Each field's name, its base type, and whether it is an array."""
    layout = []
    for name, text in kind.get_fields_and_field_types().items():
        base = text.removeprefix("sequence<").removesuffix(">").partition("[")[0].partition(",")[0]
        layout.append((name, base, base != text))
    return layout


def _fields(message: Any) -> dict[str, Any]:
    kind: Any = type(message)
    fields = {}
    for name, base, many in _layout(kind):
        item = getattr(message, name)
        if name in plain.PARTS:
            item = tuple(plain.PARTS[name](**_fields(part)) for part in item)
        elif many:
            item = tuple(item) if base == "string" else np.array(item, _DTYPES[base])
        fields[name] = item
    return fields


def _vector(frame: str, xyz: Any) -> Array:
    vector = np.array([xyz.x, xyz.y, xyz.z])
    _within(vector, -_FURTHEST_M, _FURTHEST_M)
    if frame not in (FRAME, ""):
        raise Dropped(OUT_OF_RANGE, f"its frame is {frame!r:.40}; give it in {FRAME}")
    return vector


def _sized(size: int, *arrays: Sequence[Any] | Array) -> None:
    _require(all(len(array) == size for array in arrays), WRONG_SIZE)


def _within(values: Any, low: float = -_LARGEST, high: float = _LARGEST) -> None:
    if not (array := np.asarray(values)).size:
        return
    least, most = float(array.min()), float(array.max())
    _require(math.isfinite(least) and math.isfinite(most), NOT_FINITE)
    _require(low <= least and most <= high, OUT_OF_RANGE)


def _require(condition: object, cause: str) -> None:
    if not condition:
        raise Dropped(cause)
