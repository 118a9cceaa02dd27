"""The map that a mission flies in, which may change in flight."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from tcu_ros.model.fence import Fence

if TYPE_CHECKING:
    from tcu_ros.scenario.landscape import Landscape


@dataclass(eq=False)
class World:
    """The map as it is now. Whatever keeps something that it worked out compares `version`."""

    fence: Fence
    landscape: Landscape | None = None
    """None while the field is flat and open."""
    version: int = 0

    def change(self, landscape: Landscape) -> None:
        """The version rises last, so that a planner's thread never takes an old map for it."""
        self.landscape = landscape
        self.version += 1


class PresentLandscape:
    """The field `Mission.landscape`: it takes the first landscape, and gives the world's."""

    def __get__(self, mission: Any, owner: type | None = None) -> Landscape | None:
        return None if mission is None else mission.world.landscape

    def __set__(self, mission: Any, first: Landscape | None) -> None:
        vars(mission)["landscape"] = first
