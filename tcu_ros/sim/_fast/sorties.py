"""When UAVs are wanted, may take off and must be down. Times are seconds from slot 0."""

from __future__ import annotations

import math
from bisect import bisect_right

from tcu_ros.fleet._grounding import least_sortie_s, starts_outside_the_hours
from tcu_ros.fleet._rounds import Round, Rounds
from tcu_ros.fleet.dock import (
    _LANDING_SPACING,
    _TAKE_OFF_SPACING,
    READY_CHARGE,
    starts_on_the_ground,
)
from tcu_ros.scenario._operations import Hours
from tcu_ros.scenario.mission import Mission


class Sorties:
    """The rules of the dock and of the hours, with a battery counted in seconds of flight."""

    def __init__(self, mission: Mission) -> None:
        self._mission, scenario, rotation = mission, mission.scenario, mission.rotation
        self.end_s = mission.slots * mission.slot_s
        self.climb_s = scenario.swarm.start_altitude_m / scenario.safety.climb_speed_mps
        self.descent_s = scenario.swarm.start_altitude_m / scenario.safety.descent_speed_mps
        self.reserve = 1 + scenario.safety.return_reserve
        """A UAV turns home with this many times what the way needs."""
        self._rounds = Rounds(mission) if scenario.dock.rounds else None
        self.has_rounds = self._rounds is not None
        uavs, pads = mission.uavs, scenario.dock.pads
        self._headway_s = rotation.headway_s(uavs) if pads else 0.0
        self._is_spaced = bool(pads) and rotation.serving(uavs) <= uavs - 1
        self._pads_s, self._spent_s = [0.0] * pads, [0.0] * uavs
        self._opens_s, self._closes_s = self._spans()
        self.ready_s = dict.fromkeys(range(uavs), 0.0)
        """Of those on the ground or on their way there: when each can fly again."""
        self.down_s: dict[int, float] = {}
        """Of the others: when each must have landed."""
        self._up_s: dict[int, float] = {}
        self.flown: list[tuple[float, float]] = []
        """Each sortie's take-off and landing."""
        for uav in reversed(range(uavs)) if not starts_outside_the_hours(mission) else ():
            if not starts_on_the_ground(mission, uav):
                self.take_off(uav, 0.0)

    def round_at(self, now_s: float) -> Round:
        """With no rounds there is one, which never ends, and for which nothing is ever heard."""
        if self._rounds is None:
            return Round(math.inf, math.inf, math.inf)
        start_s = self._mission.start_s
        return Round(*(each - start_s for each in self._rounds.at(start_s + now_s + 1e-3, start_s)))

    def earliest_s(self, uav: int, now_s: float) -> float:
        """When a UAV on the ground can next take off."""
        when_s = max(now_s, self.ready_s[uav])
        if self._up_s:
            spacing_s = _TAKE_OFF_SPACING * self._headway_s * self._is_spaced
            when_s = max(when_s, max(self._up_s.values()) + spacing_s)
        span = bisect_right(self._closes_s, when_s + least_sortie_s(self._mission))
        return max(when_s, self._opens_s[span]) if span < len(self._opens_s) else math.inf

    def latest_s(self, uav: int, up_s: float) -> float:
        """When a UAV that takes off then must be down."""
        span = min(bisect_right(self._closes_s, up_s), len(self._closes_s) - 1)
        return min(
            up_s + self._mission.rotation.sortie_s - self._spent_s[uav], self._closes_s[span]
        )

    def take_off(self, uav: int, now_s: float) -> None:
        """Those who are up already must land a spacing before it."""
        del self.ready_s[uav]
        allowed_s = now_s + self._mission.rotation.sortie_s - self._spent_s[uav]
        for other in reversed(self.down_s):
            allowed_s -= _LANDING_SPACING * self._headway_s
            self.down_s[other] = min(self.down_s[other], allowed_s)
        self._up_s[uav], self.down_s[uav] = now_s, self.latest_s(uav, now_s)

    def land(self, uav: int, when_s: float) -> None:
        rotation, up_s = self._mission.rotation, self._up_s.pop(uav)
        del self.down_s[uav]
        self.flown.append((up_s, when_s))
        self._spent_s[uav] += when_s - up_s
        if not self._pads_s:
            when_s = math.inf
        elif self._spent_s[uav] > (1 - READY_CHARGE) * rotation.sortie_s:
            pad = self._pads_s.index(min(self._pads_s))
            when_s = self._pads_s[pad] = max(when_s, self._pads_s[pad]) + rotation.turnaround_s
            self._spent_s[uav] = 0.0
        self.ready_s[uav] = when_s

    def finish(self) -> None:
        for uav in list(self.down_s):
            self.land(uav, self.end_s)

    def _spans(self) -> tuple[list[float], list[float]]:
        mission = self._mission
        if not mission.scenario.operations.hours:
            return [0.0], [math.inf]
        hours, opens_s, closes_s, now_s = Hours(mission.scenario), [], [], 0.0
        while now_s < self.end_s:
            first_s, now_s = (
                each - mission.start_s for each in hours.span(mission.start_s + now_s)
            )
            if now_s - first_s > least_sortie_s(mission):
                opens_s.append(first_s)
                closes_s.append(now_s)
        return opens_s, closes_s
