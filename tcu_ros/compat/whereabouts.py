"""Where each real vehicle may be by now, given what it last said and what it was last told."""

from __future__ import annotations

import math
from collections import deque
from dataclasses import dataclass, field, replace

import numpy as np

from tcu_ros.messages import Energy, Schedule, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.safety.airspace import stopping_horizon_s
from tcu_ros.safety.keep_out import KeepOut
from tcu_ros.scenario.mission import Mission

_DRIFT_MPS = 0.25  # beyond the wind, of a vehicle that has lost its GNSS
_BLIND_DESCENT_MPS = 0.5  # It then lands at this speed, and drifts no further.
_VERTICAL_MPS = 3.0
_FAILSAFE_MPS = 15.0  # more than either firmware returns at, as it ships
_UNTOLD = Energy(0, 0, 0.0, UavState.SILENT, timeout_s=3.0, lag_s=2.0)


@dataclass
class _Vehicle:
    position: Array
    said: Energy = _UNTOLD
    seen_mps: Array = field(default_factory=lambda: np.zeros(3))
    told_mps: deque[Array] = field(default_factory=lambda: deque(maxlen=3))
    heard_s: float = -math.inf


class Whereabouts:
    """A UAV whose energy message gives no time-out is emulated: it stops dead, and is not here."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._vehicles = {u: _Vehicle(mission.starts[u]) for u in mission.scenario.swarm.autopilots}
        self._now_s = 0.0
        self._surprises: list[tuple[int, KeepOut]] = []

    def __contains__(self, uav: int) -> bool:
        return uav in self._vehicles

    @property
    def horizon_s(self) -> float:
        """The time in which a velocity may use up the room before a limit. The slowest sets it."""
        if not self._vehicles:
            return self._mission.slot_s
        said = (vehicle.said for vehicle in self._vehicles.values())
        return max(stopping_horizon_s(self._mission, s.timeout_s, s.lag_s) for s in said)

    def hear(self, uav: int, position: Array, said: Energy | None = None) -> None:
        if said is not None and not said.timeout_s:
            self._vehicles.pop(uav, None)
        if said is not None and said.timeout_s:
            self._vehicles.setdefault(uav, _Vehicle(position.copy()))
        if (vehicle := self._vehicles.get(uav)) is None:
            return
        if 0 < (elapsed_s := self._now_s - vehicle.heard_s) < math.inf:
            if elapsed_s > 1.5 * self._mission.slot_s:
                self._check_against_forecast(uav, position, elapsed_s)
            vehicle.seen_mps = (position - vehicle.position) / elapsed_s
        vehicle.position, vehicle.heard_s = position.copy(), self._now_s
        vehicle.said = said or vehicle.said

    def expect(self, velocity_mps: Array, duration_s: float) -> None:
        """Note what those just heard are told, and let time pass."""
        for uav, vehicle in self._vehicles.items():
            if vehicle.heard_s == self._now_s:
                vehicle.told_mps.append(velocity_mps[uav].copy())
        self._now_s += duration_s
        self._surprises = []

    def catch_up(self, slot: int) -> None:
        """Count the slots that had no schedule too."""
        self._now_s = slot * self._mission.slot_s

    def restore(self, schedule: Schedule) -> None:
        """Take the positions from a schedule that somebody else made."""
        self.catch_up(schedule.slot)
        for uav, vehicle in self._vehicles.items():
            if schedule.state[uav] != UavState.SILENT:
                self.hear(uav, schedule.position_m[uav])
            elif vehicle.heard_s == -math.inf:
                vehicle.position = schedule.position_m[uav].copy()

    def keep_outs(self, uav: int, state: int) -> list[KeepOut]:
        """Where a vehicle that takes no commands may be, until the others can have stopped."""
        if (vehicle := self._vehicles.get(uav)) is None:
            return []
        if state == UavState.UNAVAILABLE:
            return [KeepOut.along(vehicle.position, vehicle.seen_mps * self.horizon_s)]
        return self._unheard(uav, self.horizon_s) if state == UavState.SILENT else []

    def separation_m(self, schedule: Schedule) -> float:
        """The least that is known to part a silent vehicle from any other, through this slot."""
        slot_s = self._mission.slot_s
        silent = [u for u in self._vehicles if schedule.state[u] == UavState.SILENT]
        unsure = [(u, each) for u in silent for each in self._unheard(u, slot_s)] + self._surprises
        if not unsure:
            return math.inf
        airborne = np.flatnonzero(schedule.state != UavState.LANDED).tolist()
        steps = schedule.velocity_mps * slot_s
        sure = [(u, KeepOut.along(schedule.position_m[u], steps[u])) for u in airborne]
        gaps_m = (a.gap_m(b) for u, a in unsure for other, b in unsure + sure if other != u)
        return min(gaps_m, default=math.inf)

    def _unheard(self, uav: int, ahead_s: float) -> list[KeepOut]:
        """It coasts to a stop, may sink and drift from then on, and in the end may fly home."""
        mission, vehicle = self._mission, self._vehicles[uav]
        said, position = vehicle.said, vehicle.position
        silent_s = self._now_s - max(vehicle.heard_s, 0.0) + ahead_s
        coast_s = max(said.timeout_s, mission.slot_s) + mission.slot_s + said.lag_s
        steps = np.array([vehicle.seen_mps, *vehicle.told_mps]) * coast_s
        coast = KeepOut.along(position, steps[norm(steps).argmax()])
        radius_m = float(coast.distance_m(position + steps).max())
        if vehicle.heard_s == -math.inf and self._now_s:
            radius_m = mission.scenario.swarm.max_speed_mps * coast_s

        airframe, pad = mission.scenario.airframe, mission.pads[uav]
        ground_m = mission.terrain.heights_m if mission.terrain else pad[2:]
        lowest_m, highest_m = ground_m.min(), ground_m.max()
        drifting_s = min(silent_s, max(position[2] - lowest_m, 0.0) / _BLIND_DESCENT_MPS)
        radius_m += (math.hypot(*airframe.wind_mps) + _DRIFT_MPS) * drifting_s
        low_m = max(coast.low_m - _VERTICAL_MPS * silent_s, min(coast.low_m, lowest_m))
        coast = replace(coast, low_m=low_m, radius_m=radius_m)
        if (leaving_s := silent_s - said.holds_s) <= 0:
            return [coast]
        ceiling_m = max(highest_m + mission.scenario.swarm.max_altitude_m, coast.high_m)
        coast = replace(coast, high_m=min(coast.high_m + _VERTICAL_MPS * leaving_s, ceiling_m))
        middle, spread_m = (coast.start + coast.end) / 2, math.dist(coast.start, coast.end) / 2
        way = pad[:2] - middle
        way *= min(_FAILSAFE_MPS * leaving_s / max(float(norm(way)), 1e-9), 1.0)
        return [replace(coast, start=middle, end=middle + way, radius_m=radius_m + spread_m)]

    def _check_against_forecast(self, uav: int, position: Array, silent_s: float) -> None:
        """One that turns up outside its keep-out was flown by somebody, by a path not known."""
        vehicle = self._vehicles[uav]
        stray_m = min(each.distance_m(position[None])[0] for each in self._unheard(uav, 0.0))
        if stray_m > self._mission.margin_m:
            reach_m = (_FAILSAFE_MPS / 2 + self._mission.scenario.swarm.max_speed_mps) * silent_s
            path = KeepOut.along(vehicle.position, position - vehicle.position, reach_m)
            self._surprises.append((uav, path))
