"""The way home once the mission is over, when no scheduler is left to keep the vehicles apart.

Every bridge hears the others and works out the same separated return that the scheduler would.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tcu_ros.fleet._returns import Returns
from tcu_ros.fleet._state import FleetState
from tcu_ros.guidance.steering import length_m, way
from tcu_ros.messages import Command, Energy, Mode, Pilots, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_PERIOD_S = 0.5
_BLOCKED_S, _PROGRESS_M = 30.0, 1.0
_NO_PILOTS = Pilots(0, 0, *np.zeros((3, 0)))
Heard = Mapping[int, tuple[Array, Energy]]
"""By UAV: the position and the energy message of each vehicle that is heard now."""


class Homecoming:
    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav = mission, uav
        self._fleet = FleetState(mission)
        self._returns, self._own = Returns(self._fleet), self._fleet.records[uav]
        self._slot = 0
        self._due_s = -math.inf
        self._nearest_m, self._progress_s = math.inf, math.inf
        self.is_blocked = False
        """Whether it has given up on its pad, and lands where it is clear of the others."""

    def follow(self, schedule: Schedule) -> None:
        """While there is a scheduler, learn from it who has fallen silent, and where."""
        self._slot = schedule.slot + 1
        self._fleet.restore(schedule)

    def is_awaited(self) -> bool:
        """Whether another vehicle is still on its way down, and needs to hear where this one is."""
        moving = self._fleet.those(UavState.RETURNING, UavState.LANDING)
        return any(each is not self._own for each in moving)

    def command(self, heard: Heard, now_s: float) -> Command | None:
        """This vehicle's next command, when one is due."""
        if now_s < self._due_s:
            return None
        fleet, uav, period_s = self._fleet, self._uav, min(_PERIOD_S, self._mission.slot_s)
        self._due_s = now_s + period_s
        self._own.retire()
        for record in fleet.records:
            if record.uav not in self._mission.scenario.swarm.autopilots:
                record.remove()
        fleet.pass_time(period_s)
        fleet.update({other: UavReport(*said, _NO_PILOTS) for other, said in heard.items()})
        mode, velocity = self._returns.guide()
        fleet.tell(velocity)
        if self._own.state == UavState.RETURNING and self._lands_here(now_s):
            mode[uav] = Mode.LAND
        return Command(self._slot, uav, int(mode[uav]), velocity[uav])

    def _lands_here(self, now_s: float) -> bool:
        position = self._own.position
        away_m = length_m(way(self._mission, position, self._mission.pads[self._uav]))
        if away_m < self._nearest_m - _PROGRESS_M:
            self._nearest_m, self._progress_s = away_m, now_s
        self.is_blocked = now_s - self._progress_s > _BLOCKED_S
        asked = self._mission.scenario.swarm.autopilots[self._uav].at_end == "land"
        return (asked or self.is_blocked) and self._returns.is_clear_below(self._own)
