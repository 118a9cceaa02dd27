"""The map that a mission flies in, which may change in flight."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from tcu_ros.model.fence import Fence

if TYPE_CHECKING:
    from tcu_ros.orders import Order
    from tcu_ros.scenario.landscape import Landscape
    from tcu_ros.scenario.mission import Clusters


@dataclass(eq=False)
class Followed:
    """How far the orders have changed a mission."""

    first_clusters: Clusters | None = None
    """The sensors before any order; None while they are still those."""
    sensors: tuple[Order, ...] = ()
    """The orders that changed them."""
    zones: list[list[list[float]]] = field(default_factory=list)
    """The corners of each zone that an order has closed."""
    sensors_number: int = 0
    zones_number: int = 0
    """Of the newest order that each has followed."""


@dataclass(eq=False)
class World:
    """The map as it is now. Whatever keeps something that it worked out compares `version`."""

    fence: Fence
    landscape: Landscape | None = None
    """None while the field is flat and open."""
    version: int = 0
    followed: Followed = field(default_factory=Followed)

    def __post_init__(self) -> None:
        self.unordered = self.landscape
        """The landscape without the zones that orders have closed."""

    def change(self, landscape: Landscape | None) -> None:
        """The version rises last, so that a planner's thread never takes an old map for it."""
        self.landscape = landscape
        self.version += 1


class PresentLandscape:
    """The field `Mission.landscape`: it takes the first landscape, and gives the world's."""

    def __get__(self, mission: Any, owner: type | None = None) -> Landscape | None:
        return None if mission is None else mission.world.landscape

    def __set__(self, mission: Any, first: Landscape | None) -> None:
        vars(mission)["landscape"] = first
