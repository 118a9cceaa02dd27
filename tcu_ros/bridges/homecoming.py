"""The way home once the mission is over, when no scheduler is left to keep the vehicles apart.

Every bridge hears the others and works out the same separated return that the scheduler would.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np

from tcu_ros.fleet.roster import Roster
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
        self._roster = Roster(mission)
        self._slot = 0
        self._due_s = -math.inf
        self._nearest_m, self._progress_s = math.inf, math.inf
        self.is_blocked = False
        """Whether it has given up on its pad, and lands where it is clear of the others."""

    def follow(self, schedule: Schedule) -> None:
        """While there is a scheduler, learn from it who has fallen silent, and where."""
        self._slot = schedule.slot + 1
        self._roster.restore(schedule)

    def is_awaited(self) -> bool:
        """Whether another vehicle is still on its way down, and needs to hear where this one is."""
        moving = self._roster.having(UavState.RETURNING, UavState.LANDING).tolist()
        return any(uav != self._uav for uav in moving)

    def command(self, heard: Heard, now_s: float) -> Command | None:
        """This vehicle's next command, when one is due."""
        if now_s < self._due_s:
            return None
        self._due_s = now_s + min(_PERIOD_S, self._mission.slot_s)
        roster, uav = self._roster, self._uav
        reports = {other: UavReport(*said, _NO_PILOTS) for other, said in heard.items()}
        roster.send_home(uav)
        for other in range(self._mission.uavs):
            if other not in self._mission.scenario.swarm.autopilots:
                roster.state[other] = UavState.LANDED  # An emulated UAV ends with the mission.
        roster.update(reports)
        mode, velocity = roster.guide_departures()
        roster.whereabouts.expect(velocity, min(_PERIOD_S, self._mission.slot_s))
        if roster.state[uav] == UavState.RETURNING and self._lands_here(now_s):
            mode[uav] = Mode.LAND
        return Command(self._slot, uav, int(mode[uav]), velocity[uav])

    def _lands_here(self, now_s: float) -> bool:
        position = self._roster.positions[self._uav]
        away_m = length_m(way(self._mission, position, self._mission.pads[self._uav]))
        if away_m < self._nearest_m - _PROGRESS_M:
            self._nearest_m, self._progress_s = away_m, now_s
        self.is_blocked = now_s - self._progress_s > _BLOCKED_S
        asked = self._mission.scenario.swarm.autopilots[self._uav].at_end == "land"
        return (asked or self.is_blocked) and self._roster.is_clear_below(self._uav)
