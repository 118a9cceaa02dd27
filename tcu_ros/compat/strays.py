"""Where an emulated UAV that is not heard may be, on a mission that outlasts its battery.

It holds its place until its own failsafe sends it home, and then flies there unguided. The others
keep clear of the stretch of that way on which it may be, and forget it once it must have landed.
"""

from __future__ import annotations

import math
from collections.abc import Container
from itertools import pairwise

import numpy as np

from tcu_ros.guidance.steering import at_height, delays, on_map
from tcu_ros.messages import Schedule, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.energy import propulsion_power
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.keep_out import KeepOut
from tcu_ros.safety.onboard import OWN_RESERVE_SHARE
from tcu_ros.scenario.mission import Mission

_DOUBT = 0.01  # Of the power that it draws, beyond what gusts explain.
_FERRY_DOUBT = 0.3  # Of its energy: it may have flown a route since, for more or less than a hover.
_NOTICE_S = 15.0
_TAPER_STEPS = 4
_BEARINGS = np.exp(2j * np.pi * np.arange(12) / 12)


def notice_s(mission: Mission) -> float:
    """How far ahead a way is kept clear: nobody who has begun to land or climb can turn aside."""
    scenario = mission.scenario
    vertical_mps = min(scenario.safety.descent_speed_mps, scenario.safety.climb_speed_mps)
    return scenario.swarm.start_altitude_m / vertical_mps + _NOTICE_S


def stretch(
    way: Array, first_m: float, last_m: float, radius_m: float, spread_m: float
) -> list[KeepOut]:
    """The part of a polyline between two distances along it. Its start is `spread_m` wider."""
    along_m = np.append(0.0, norm(np.diff(way, axis=0)).cumsum())
    cuts_m = np.union1d(along_m, np.linspace(0.0, along_m[-1], _TAPER_STEPS + 1))
    marks_m = [first_m, *cuts_m[(cuts_m > first_m) & (cuts_m < last_m)], last_m]
    points = np.column_stack([np.interp(marks_m, along_m, axis) for axis in way.T])
    radii_m = radius_m + np.interp(marks_m, (0.0, along_m[-1] + 1e-9), (spread_m, 0.0))
    pieces = zip(pairwise(points), radii_m.tolist(), strict=False)
    return [KeepOut.along(start, end - start, each_m) for (start, end), each_m in pieces]


class Stray:
    """The forecast for one UAV, which stopped within `spread_m` of this position."""

    def __init__(
        self, mission: Mission, uav: int, position: Array, energy_j: float, spread_m: float
    ) -> None:
        self._spread_m = spread_m
        scenario, homing = mission.scenario, Homing(mission)
        wind_mps, gust_mps = math.hypot(*scenario.airframe.wind_mps), scenario.airframe.gust_mps
        airspeeds = np.linspace(max(wind_mps - gust_mps, 0.0), wind_mps + 2 * gust_mps, 5)
        holding_w = propulsion_power(scenario.propulsion, airspeeds)
        spare_j = energy_j - homing.leave_j(uav, position, OWN_RESERVE_SHARE)
        doubt_j = _FERRY_DOUBT * energy_j * mission.ferries
        slack_s = 3 * mission.slot_s
        self._first_s = (spare_j - doubt_j) / (holding_w.max() * (1 + _DOUBT)) - slack_s
        self._last_s = max(spare_j + doubt_j, 0.0) / (holding_w.min() * (1 - _DOUBT)) + slack_s
        self._way, self._pad = homing.way(uav, position), mission.pads[uav]
        self._last_s += delays(mission, self._way, scenario.swarm.max_speed_mps)[1]
        if mission.terrain is not None:
            ground = mission.terrain.profile(self._way)
            self._way = at_height(mission, on_map(ground), float(mission.height_m(position)))
        self._length_m = float(norm(np.diff(self._way, axis=0)).sum())
        self._fast_mps = scenario.swarm.max_speed_mps + gust_mps
        self._slow_mps = max(0.8 * (scenario.swarm.max_speed_mps - wind_mps), 0.1)
        self._radius_m = gust_mps * math.sqrt(self._length_m / self._slow_mps * mission.slot_s)
        self._notice_s = notice_s(mission)
        descent_s = (self._way[-1, 2] - self._pad[2]) / scenario.safety.descent_speed_mps
        self.down_s = self._last_s + self._length_m / self._slow_mps + descent_s + _NOTICE_S
        """The silence after which it has surely landed."""

    def whole_way(self) -> list[KeepOut]:
        return stretch(self._way, 0.0, self._length_m, self._radius_m, self._spread_m)

    def keep_outs(self, silent_s: float) -> list[KeepOut]:
        ahead_m = max(silent_s + self._notice_s - max(self._first_s, 0.0), 0.0) * self._fast_mps
        behind_m = max(silent_s - self._last_s, 0.0) * self._slow_mps
        widths_m = self._radius_m, self._spread_m
        found = stretch(self._way, behind_m, ahead_m, *widths_m) if ahead_m else []
        if ahead_m + self._fast_mps >= self._length_m:
            found.append(KeepOut.along(self._pad, self._way[-1] - self._pad))
        return found


class Strays:
    """Only with a dock or ferries. Otherwise a silent UAV is taken to stay where it was."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._slot = mission, 0
        self._forecasts: dict[int, list[Stray]] = {}
        self.silent_s = np.zeros(
            mission.uavs if mission.scenario.dock.pads or mission.ferries else 0
        )
        self.down: set[int] = set()
        """The silent UAVs that must have landed."""

    def restore(self, schedule: Schedule) -> None:
        if len(schedule.silent_s) == len(self.silent_s):
            self._slot, self.silent_s = schedule.slot, schedule.silent_s.copy()

    def update(
        self,
        slot: int,
        heard: Container[int],
        states: Array,
        positions: Array,
        steps: Array,
        energy_j: Array,
    ) -> None:
        """`steps` are the last ordered. A silent UAV may have flown any part of its own."""
        passed_s, self._slot = (slot - self._slot) * self._mission.slot_s, slot
        real = self._mission.scenario.swarm.autopilots
        for uav, state in enumerate(states.tolist() if len(self.silent_s) else ()):
            self.silent_s[uav] = 0.0 if uav in heard else self.silent_s[uav] + passed_s
            if state != UavState.SILENT or uav in real:
                self._forecasts.pop(uav, None)
            elif uav not in self._forecasts:
                self._forecasts[uav] = self._forecast(
                    uav, positions[uav], steps[uav], energy_j[uav]
                )
        self.down = {
            uav
            for uav, strays in self._forecasts.items()
            if all(self.silent_s[uav] > stray.down_s for stray in strays)
        }

    def _forecast(self, uav: int, position: Array, step: Array, energy_j: float) -> list[Stray]:
        """One for each way round the zones that may be the shortest from where it stopped."""
        mission, middle, spread_m = self._mission, position + step / 2, float(norm(step)) / 2
        if self.silent_s[uav] > mission.slot_s and not step.any():  # A restart forgets the step.
            spread_m = mission.scenario.swarm.max_speed_mps * mission.slot_s
        found = [Stray(mission, uav, middle, energy_j, spread_m)]
        if (paths := mission.paths) is not None:
            pad, centre = complex(on_map(mission.pads[uav])), complex(on_map(middle))
            seen = {paths.next_corner(centre, pad)}
            rim = paths.nearest_allowed(centre + (spread_m + mission.margin_m) * _BEARINGS)
            for start in at_height(mission, rim, float(mission.height_m(middle))):
                if (corner := paths.next_corner(complex(on_map(start)), pad)) not in seen:
                    seen.add(corner)
                    found.append(Stray(mission, uav, start, energy_j, 2 * spread_m))
        return found

    def ways(self) -> list[KeepOut]:
        """Everywhere that those still in the air may yet be."""
        aloft = [s for uav, each in self._forecasts.items() if uav not in self.down for s in each]
        return [keep_out for stray in aloft for keep_out in stray.whole_way()]

    def keep_outs(self, uav: int) -> list[KeepOut]:
        strays = self._forecasts.get(uav, ())
        return [each for stray in strays for each in stray.keep_outs(float(self.silent_s[uav]))]
