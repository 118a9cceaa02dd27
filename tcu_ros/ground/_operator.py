"""The orders as methods, the same on a `Flight` and on a `MissionClient`."""

from __future__ import annotations

import operator
from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.orders import Order, OrderKind

Place = Sequence[float] | Array


class Operator(ABC):
    """Each method returns what now holds, in words, once its order is in force.

    It raises InputError for an order that is malformed, and MissionError for one that is refused.
    """

    @abstractmethod
    def give(self, order: Order) -> str:
        """Any order. One with an `id` that the mission has had is not carried out again."""

    def hold(self, uav: int | None = None) -> str:
        """One UAV, or the swarm, keeps its place and goes on serving."""
        return self.give(Order(OrderKind.HOLD, uavs=_uavs(uav)))

    def land(self, uav: int | None = None) -> str:
        """It flies home, lands, and waits on its stand for `resume`."""
        return self.give(Order(OrderKind.LAND, uavs=_uavs(uav)))

    def resume(self, uav: int | None = None) -> str:
        """End a hold or a landing."""
        return self.give(Order(OrderKind.RESUME, uavs=_uavs(uav)))

    def return_home(self, uav: int | None = None) -> str:
        """This cannot be undone."""
        return self.give(Order(OrderKind.RETURN_HOME, uavs=_uavs(uav)))

    def add_sensor(
        self,
        name: str,
        position_m: Place,
        *,
        weight: float | None = None,
        device: str = "",
        **columns: float,
    ) -> str:
        """At [east, north]. `columns` are its other parameters, such as `theta` and `sigma`."""
        fields = _sensor(position_m, weight, None, columns)
        return self.give(Order(OrderKind.ADD_SENSOR, name=name, device=device, **fields))

    def set_sensor(
        self,
        name: str,
        weight: float | None = None,
        enabled: bool | None = None,
        position_m: Place | None = None,
        *,
        device: str = "",
        **columns: float,
    ) -> str:
        """Re-weight it, switch it off or on, or move it. What is left out stays as it is."""
        fields = _sensor(position_m, weight, enabled, columns)
        return self.give(Order(OrderKind.SET_SENSOR, name=name, device=device, **fields))

    def add_no_fly(self, corners_m: Sequence[Place] | Array, name: str = "") -> str:
        """Close a polygon of [east, north] corners. With no name it is zone1, zone2 and so on."""
        corners = _numbers(corners_m, (-1, 2), "corners_m: give a list of [east, north] corners")
        return self.give(Order(OrderKind.ADD_NO_FLY, name=name, corners_m=corners))

    def lift_no_fly(self, name: str) -> str:
        return self.give(Order(OrderKind.LIFT_NO_FLY, name=name))

    def report_wind(self, speed_mps: float) -> str:
        """The swarm lands if this is more than `operations.max_wind_mps`."""
        (wind_mps,) = _numbers(speed_mps, (), "give the wind's speed as one number")
        return self.give(Order(OrderKind.REPORT_WIND, wind_mps=wind_mps))


def _uavs(uav: int | None) -> tuple[int, ...]:
    try:
        return () if uav is None else (operator.index(uav),)
    except TypeError:
        raise InputError(f"there is no UAV {uav!r}; give its index, such as 0") from None


def _sensor(
    position_m: Place | None, weight: float | None, enabled: bool | None, columns: dict[str, float]
) -> dict[str, Any]:
    fields: dict[str, Any] = {"columns": tuple(columns)}
    fields["values"] = [_numbers(v, (), f"{k}: give a number")[0] for k, v in columns.items()]
    if position_m is not None:
        fields["position_m"] = _numbers(position_m, (2,), "position_m: give [east, north]")
    if weight is not None:
        fields["weight"] = _numbers(weight, (), "weight: give a number")
    if enabled is not None:
        if enabled not in (True, False):
            raise InputError(f"enabled: give True or False, not {enabled!r}")
        fields["enabled"] = (enabled,)
    return fields


def _numbers(given: Any, shape: tuple[int, ...], mend: str) -> tuple[float, ...]:
    """Flat. A length of -1 in `shape` is any."""
    try:
        values = np.array(given, float)
        if all(want in (-1, got) for want, got in zip(shape, values.shape, strict=True)):
            return tuple(values.ravel().tolist())
    except (TypeError, ValueError):
        pass
    raise InputError(mend)
