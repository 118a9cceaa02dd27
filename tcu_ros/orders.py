"""An order to a mission in flight, and its wording. `msg/Order.msg` documents the fields."""

from __future__ import annotations

from dataclasses import dataclass
from enum import IntEnum

_SEQUENCES = {
    "uavs": int,
    "position_m": float,
    "weight": float,
    "enabled": bool,
    "columns": str,
    "values": float,
    "corners_m": float,
}


class OrderKind(IntEnum):
    HOLD = 1
    RESUME = 2
    RETURN_HOME = 3
    LAND = 4
    ADD_SENSOR = 5
    SET_SENSOR = 6
    ADD_NO_FLY = 7
    LIFT_NO_FLY = 8
    REPORT_WIND = 9


_DOING = {
    OrderKind.HOLD: "holds its place",
    OrderKind.RESUME: "flies",
    OrderKind.RETURN_HOME: "is returning home, which cannot be undone",
    OrderKind.LAND: "lands, and stays down until it is resumed",
}


@dataclass(frozen=True)
class Order:
    """A field that may be left out is a tuple, which is then empty."""

    kind: int
    id: str = ""
    uavs: tuple[int, ...] = ()
    name: str = ""
    position_m: tuple[float, ...] = ()
    weight: tuple[float, ...] = ()
    enabled: tuple[bool, ...] = ()
    device: str = ""
    columns: tuple[str, ...] = ()
    values: tuple[float, ...] = ()
    corners_m: tuple[float, ...] = ()
    wind_mps: float = 0.0
    source: str = ""
    number: int = 0
    slot: int = 0
    time_s: float = 0.0
    refusal: str = ""

    def __post_init__(self) -> None:
        for name, kind in _SEQUENCES.items():
            object.__setattr__(self, name, tuple(map(kind, getattr(self, name))))

    @property
    def is_for_uavs(self) -> bool:
        return self.kind in _DOING

    @property
    def is_for_a_sensor(self) -> bool:
        return self.kind in (OrderKind.ADD_SENSOR, OrderKind.SET_SENSOR)

    @property
    def corners(self) -> list[list[float]]:
        """Of a zone: [east, north] each."""
        return [list(self.corners_m[i : i + 2]) for i in range(0, len(self.corners_m), 2)]

    @property
    def text(self) -> str:
        """What holds once it is in force, or else why it was refused."""
        if self.refusal:
            return f"{self.verb} is refused: {self.refusal}"
        if self.is_for_uavs:
            names = [f"uav{uav}" for uav in self.uavs] or ["the swarm"]
            return "; ".join(f"{name} {_DOING[OrderKind(self.kind)]}" for name in names)
        if self.is_for_a_sensor:
            return f"sensor {self.name} {', and '.join(self._changes())}"
        if self.kind == OrderKind.REPORT_WIND:
            return f"the wind is reported as {self.wind_mps:g} m/s"
        done = "closed" if self.kind == OrderKind.ADD_NO_FLY else "lifted"
        return f"the no-fly zone {self.name} is {done}"

    @property
    def verb(self) -> str:
        """The name of the client's method, such as `add_no_fly`."""
        is_known = 1 <= self.kind <= max(OrderKind)
        return OrderKind(self.kind).name.lower() if is_known else "the order"

    def _changes(self) -> list[str]:
        how = "added at" if self.kind == OrderKind.ADD_SENSOR else "moved to"
        found = [f"is {how} {', '.join(f'{m:.1f}' for m in self.position_m)} m"]
        found = found * bool(self.position_m) + [f"weighs {each:g}" for each in self.weight]
        found += [f"is switched {'on' if each else 'off'}" for each in self.enabled]
        if self.kind == OrderKind.SET_SENSOR and (self.columns or self.device):
            found.append(f"has a new {', '.join(self.columns + ('device',) * bool(self.device))}")
        return found
