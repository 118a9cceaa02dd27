"""Bring a mission's sensors and zones into line with the orders in force.

Every schedule and status carries those orders whole. So any process that has the first mission and
one message has the present one, whatever it has missed. A sensor is never taken out, and a new one
comes last, so an index always means the same sensor.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import fields, replace
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import quoted
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.model._clock import NOMINAL_ERROR, USUAL_JITTER
from tcu_ros.model.arrays import Array
from tcu_ros.model.sources import CYCLE_COLUMNS
from tcu_ros.orders import Order, OrderKind
from tcu_ros.scenario._sleep import SHORTEST_PERIOD_S
from tcu_ros.scenario.mission import Clusters, Mission
from tcu_ros.scenario.schema import MAX_EXTENT_M

_LONGEST_TEXT, _MOST_CORNERS, _LARGEST, _LEAST = 200, 1000, 1e12, 1e-12
_LEAST_OF = {
    **dict.fromkeys(("theta", "sigma", "max_distortion", "min_payload_bits", "weight"), _LEAST),
    **dict.fromkeys(("mean", *CYCLE_COLUMNS), -_LARGEST),
    "period": SHORTEST_PERIOD_S,
}
_STRONGEST_WIND_MPS = 200.0
_READS = {
    OrderKind.ADD_SENSOR: "name position_m weight enabled device columns values",
    OrderKind.SET_SENSOR: "name position_m weight enabled device columns values",
    OrderKind.ADD_NO_FLY: "name corners_m",
    OrderKind.LIFT_NO_FLY: "name",
    OrderKind.REPORT_WIND: "wind_mps",
}
_ARGUMENTS = dict.fromkeys(" ".join(["uavs", *_READS.values()]).split())


def check_form(mission: Mission, order: Order) -> None:
    """Raise InputError unless the order could be carried out at some time."""
    if not 1 <= order.kind <= max(OrderKind):
        raise InputError(f"there is no kind of order {order.kind}; see tcu_ros/msg/Order")
    reads = _READS.get(OrderKind(order.kind), "uavs").split()
    if unread := [name for name in _ARGUMENTS if getattr(order, name) and name not in reads]:
        raise InputError(f"{order.verb} takes no {', '.join(unread)}")
    _check_texts(order)
    for uav in order.uavs:
        if not 0 <= uav < mission.uavs:
            raise InputError(f"there is no UAV {uav}; they count from 0 to {mission.uavs - 1}")
    if "name" in reads and order.kind != OrderKind.ADD_NO_FLY and not order.name.strip():
        raise InputError(f"{order.verb} needs a name")
    if not all(abs(m) <= MAX_EXTENT_M for m in order.position_m + order.corners_m):
        raise InputError(f"each coordinate must be a finite number, within {MAX_EXTENT_M:,.0f} m")
    if not 0 <= order.wind_mps <= _STRONGEST_WIND_MPS:
        raise InputError(f"the wind must be from 0 to {_STRONGEST_WIND_MPS:g} m/s")
    if order.is_for_a_sensor:
        _check_sensor(mission.clusters, order)
    elif order.kind == OrderKind.ADD_NO_FLY:
        _check_zone(order)


def _check_texts(order: Order) -> None:
    for name in ("id", "name", "device", "source"):
        text = getattr(order, name)
        if not (isinstance(text, str) and len(text) <= _LONGEST_TEXT and text.isprintable()):
            raise InputError(f"{name}: give one line of text, of up to {_LONGEST_TEXT} characters")


def _check_sensor(clusters: Clusters, order: Order) -> None:
    if len(order.position_m) != 2 and (order.position_m or order.kind == OrderKind.ADD_SENSOR):
        raise InputError("position_m: give two numbers, east and north")
    if not (order.position_m or order.weight or order.enabled or order.device or order.columns):
        raise InputError("set_sensor changes nothing; give a weight, a position or enabled")
    if len(order.columns) != len(order.values) or max(len(order.weight), len(order.enabled)) > 1:
        raise InputError("give one value for each column")
    known = columns_of(clusters).keys() - {"weight"}
    for name in order.columns:
        if name not in known:
            raise InputError(f"a sensor has no {quoted(name)}; it has {', '.join(sorted(known))}")
    for name, value in _values(order).items():
        least = _LEAST_OF.get(name, 0.0)
        if not least <= value <= _LARGEST:
            mend = "; to leave a sensor out, switch it off" * (name == "weight" and not value)
            raise InputError(f"{name} must be from {least:g} to {_LARGEST:g}, not {value:g}{mend}")


def _check_zone(order: Order) -> None:
    from tcu_ros.model.zones import polygon

    if len(order.corners_m) % 2 or len(order.corners_m) > 2 * _MOST_CORNERS:
        raise InputError(f"corners_m: give east and north of up to {_MOST_CORNERS:,} corners")
    try:
        polygon([np.reshape(order.corners_m, (-1, 2))])
    except ValueError as error:
        raise InputError(f"the new no-fly zone: {error}") from None


def columns_of(clusters: Clusters) -> dict[str, Array]:
    """Each parameter that is one number a sensor. The arrays are the clusters' own."""
    named = {each.name: getattr(clusters, each.name) for each in fields(clusters)}
    found = {name: v for name, v in named.items() if getattr(v, "shape", 0) == (len(clusters),)}
    if clusters.clocks.any():
        found["period"] = clusters.clocks[:, 0]
    return found | dict(zip(CYCLE_COLUMNS, clusters.cycle.T, strict=True))


def _values(order: Order) -> dict[str, float]:
    given = zip(order.columns, order.values, strict=True)
    return dict(given) | dict(zip(["weight"], order.weight, strict=False))


def follow(mission: Mission, orders: Sequence[Order], number: int, has_zones: bool) -> None:
    """Follow a message's `orders` and `last_order`, unless the mission has followed a later one.

    Only a schedule `has_zones`. Raises InputError for a bad order.
    """
    seen = mission.world.followed
    has_zones = has_zones and number > seen.zones_number
    if number > seen.sensors_number or has_zones:
        for order in orders:
            check_form(mission, order)
    if number > seen.sensors_number:
        follow_sensors(mission, orders)
        seen.sensors_number = number
    if has_zones:
        follow_zones(mission, orders)
        seen.zones_number = number


def follow_sensors(mission: Mission, orders: Iterable[Order]) -> None:
    seen, own = mission.world.followed, tuple(each for each in orders if each.is_for_a_sensor)
    if own != seen.sensors:
        clusters = _changed(mission, first_clusters(mission), own)
        if clusters.names[: len(mission.clusters)] != mission.clusters.names:
            raise InputError("the orders lack a sensor that was added")
        mission.change_sensors(clusters)
        seen.sensors = own


def follow_zones(mission: Mission, orders: Iterable[Order]) -> None:
    if (own := zones_in(orders)) != mission.world.followed.zones:
        mission.change_zones(own)


def zones_in(orders: Iterable[Order]) -> list[list[list[float]]]:
    return [each.corners for each in orders if each.kind == OrderKind.ADD_NO_FLY]


def first_clusters(mission: Mission) -> Clusters:
    return mission.world.followed.first_clusters or mission.clusters


def before_any_order(mission: Mission) -> Mission:
    """The mission itself if no order has changed it, and otherwise a copy as it was."""
    world = mission.world
    if not (world.followed.first_clusters or world.followed.zones or world.followed.sensors_number):
        return mission
    return replace(mission, clusters=first_clusters(mission), landscape=world.unordered)


def _changed(mission: Mission, first: Clusters, orders: Sequence[Order]) -> Clusters:
    """A new sensor is like the median of the first ones, with no mean, no cycle and weight 1."""
    added = tuple(each.name for each in orders if each.kind == OrderKind.ADD_SENSOR)
    arrays = {}
    for name in (each.name for each in fields(first)):
        if isinstance(old := getattr(first, name), np.ndarray) and len(old) == len(first):
            usual = {"weight": 1.0, "mean": 0.0, "cycle": 0.0}.get(name, np.median(old, axis=0))
            arrays[name] = np.concatenate([old, np.full((len(added), *old.shape[1:]), usual)])
    arrays["clocks"][len(first) :, 1:] = 0.0  # No fit says more of a new sensor than its period.
    names, off = first.names + added, set(first.switched_off)
    rows, devices = {name: k for k, name in enumerate(names)}, list(first.devices or first.names)
    devices += added
    for order in orders:
        if (k := rows.get(order.name)) is None:
            raise InputError(f"there is no sensor {quoted(order.name)}")
        if order.position_m:
            at, land = np.array([[*order.position_m, 0.0]]), mission.landscape
            arrays["positions"][k] = (land.on_ground(at) if land else at)[0]
        for name, value in _values(order).items():
            _set(arrays, k, name, value)
        for is_on in order.enabled:
            off = off - {k} if is_on else off | {k}
        devices[k] = order.device or devices[k]
    if len(off) == len(names) or len(rows) < len(names):
        raise InputError("the orders switch off every sensor, or add one twice")
    ids = () if tuple(devices) == names else tuple(devices)
    return replace(first, names=names, devices=ids, switched_off=tuple(sorted(off)), **arrays)


def _set(arrays: dict[str, Array], k: int, column: str, value: float) -> None:
    if column in CYCLE_COLUMNS:
        arrays["cycle"][k, CYCLE_COLUMNS.index(column)] = value
    elif column == "period":
        arrays["clocks"][k] = value, 0.0, 0.0, 0.0
    else:
        arrays[column][k] = value


def sensors_in(mission: Mission, orders: Iterable[Order]) -> int:
    """How many there were when a message with these orders was made."""
    added = sum(each.kind == OrderKind.ADD_SENSOR for each in orders)
    return len(first_clusters(mission)) + added


def padded_status(mission: Mission, status: FusionStatus) -> FusionStatus:
    """With the sensors that have been added since, as not yet heard."""
    clusters, count = mission.clusters, len(status.age)
    if count >= len(clusters):
        return status
    is_real = math.isnan(status.measured_mse)
    prior = clusters.baseline(status.slot * mission.slot_s) + (math.nan if is_real else 0.0)
    fresh = {
        "age": np.full(len(clusters), status.slot + 1),
        "mse": clusters.error(math.inf, mission.slot_s),
        "estimate": prior,
        **dict.fromkeys(("truth", "reading", "reading_time_s"), np.full(len(clusters), math.nan)),
        "sensor_energy_j": np.full(len(clusters), mission.scenario.sources.energy_j),
        "deficit": np.zeros(len(clusters)),
        "rest_s": np.zeros(len(clusters)),
    }
    if mission.sensors_sleep:
        period_s = clusters.clocks[:, 0]
        fresh |= {
            "last_sent_s": np.full(len(clusters), math.nan),
            "period_s": period_s,
            "period_sd_s": NOMINAL_ERROR * period_s,
            "jitter_s": USUAL_JITTER * period_s,
            "gaps_learned": np.zeros(len(clusters), int),
            "odd_gap_s": np.zeros(len(clusters)),
        }
    longer: dict[str, Any] = {
        name: np.append(getattr(status, name), new[count:]) for name, new in fresh.items()
    }
    return replace(status, names=clusters.names, **longer)


def padded_schedule(mission: Mission, schedule: Schedule) -> Schedule:
    if (more := len(mission.clusters) - len(schedule.priority)) <= 0:
        return schedule
    usual = {"priority": 0.0, "sensor_loss_db": 0.0, "alive": 1.0, "next_visit_s": math.nan}
    longer: dict[str, Any] = {
        name: np.append(old, [value] * more)
        for name, value in usual.items()
        if len(old := getattr(schedule, name))
    }
    return replace(schedule, **longer)


def counted_ages(status: FusionStatus) -> dict[int, int]:
    """By sensor that is switched on: its age, counted from no earlier than it was added."""
    ages = dict(enumerate(status.age.tolist()))
    rows = {name: k for k, name in enumerate(status.names)} if status.orders else {}
    is_on = {each.name: each.enabled[0] for each in status.orders if each.enabled}
    for order in status.orders:
        if not is_on.get(order.name, True):
            ages.pop(rows[order.name], None)
        elif order.kind == OrderKind.ADD_SENSOR:
            k = rows[order.name]
            ages[k] = min(ages[k], max(status.slot - order.slot, 1))
    return ages
