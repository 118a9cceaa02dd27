"""Which limits each UAV is outside in each slot."""

from __future__ import annotations

from typing import Any

import numpy as np

from tcu_ros.fleet._separation import SeparationWatch
from tcu_ros.fleet._state import FleetState
from tcu_ros.messages import Breach, Doubt, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

_ROUNDING_M = 1e-6
_LEVEL_M = 0.01  # A band may have no width at all, and is then kept to this.
_IN_THE_BAND = (UavState.ACTIVE, UavState.RETURNING, UavState.FERRYING)
_UNSEEN = (UavState.SILENT, UavState.LANDED)
_EVERY_LIMIT = int(sum(Breach))
_FENCE, _ZONE, _FLOOR, _CEILING, _SEPARATION = map(int, Breach)


def outside(mission: Mission, states: Array, positions: Array) -> list[int]:
    """By UAV: the limits of the airspace that it is outside, as a sum of `Breach` flags."""
    if all(state in _UNSEEN for state in states.tolist()):
        return [0] * len(states)
    swarm, sides, found = mission.scenario.swarm, mission.fence.sides, []
    beyond = mission.fence.outside
    in_zone = mission.zones.contains(positions).tolist() if mission.zones else [False] * len(states)
    rows = states.tolist(), positions.tolist(), mission.height_m(positions).tolist(), in_zone
    for state, (east, north, _), height_m, is_in_zone in zip(*rows, strict=True):
        flags = _ZONE * is_in_zone + _CEILING * (height_m > swarm.max_altitude_m + _LEVEL_M)
        for normal, offset_m in sides:
            if normal[0] * east + normal[1] * north > offset_m + _ROUNDING_M:
                flags |= _FENCE
        if height_m < swarm.min_altitude_m - _LEVEL_M and state in _IN_THE_BAND:
            flags |= _FLOOR
        if beyond is not None and beyond.room_m(np.array([east, north])) < -_ROUNDING_M:
            flags |= _FENCE
        found.append(0 if state in _UNSEEN else flags)
    return found


class BreachWatch:
    """Judges each schedule as it goes out, with the one before it."""

    def __init__(self, fleet: FleetState) -> None:
        self._mission, self._separation = fleet.mission, SeparationWatch(fleet)
        self._before: Schedule | None = None
        self._zones = fleet.mission.zones

    def restore(self, schedule: Schedule) -> None:
        self._before, self._zones = schedule, self._mission.zones
        self._separation.restore(schedule)

    def judge(self, schedule: Schedule) -> dict[str, Any]:
        """The fields `min_separation_m`, `breach` and `entering` of this schedule."""
        states = schedule.state
        if UavState.UNAVAILABLE in states.tolist():
            # One that does not follow its commands is still ours, unlike one that a pilot flies.
            is_adrift = (schedule.doubt == Doubt.IGNORES_COMMANDS) & (schedule.silent_s == 0)
            states = np.where(is_adrift & (states == UavState.UNAVAILABLE), UavState.ACTIVE, states)
        flags = outside(self._mission, states, schedule.position_m)
        least_m, too_near = self._separation.judge(self._before, schedule)
        for uav in too_near:
            flags[uav] |= _SEPARATION
        before = self._before
        entering = [_EVERY_LIMIT] * len(flags) if before is None else before.entering.tolist()
        if (earlier := self._zones) is not self._mission.zones:  # One may have closed over a UAV.
            self._zones = self._mission.zones
            for uav, position in enumerate(schedule.position_m):
                entering[uav] |= _ZONE * (earlier is None or not earlier.contains(position))
        for uav, state in enumerate(states.tolist()):
            if state != UavState.SILENT or flags[uav]:
                entering[uav] &= flags[uav]
            if state not in _IN_THE_BAND and state != UavState.SILENT:
                entering[uav] |= _FLOOR  # It may join the swarm before it has finished its climb.
        return {
            "min_separation_m": least_m,
            "breach": np.array(flags, np.uint8),
            "entering": np.array(entering, np.uint8),
        }

    def remember(self, schedule: Schedule) -> None:
        self._before = schedule
