"""Which UAVs' reports cannot be flown on: two senders, a pose that jumps, or commands ignored.

The first two count as silent, at every place where they may be. The third is believed, but counts
as unavailable. Either way the swarm plans without the UAV, and keeps clear of it.
"""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from tcu_ros.messages import Doubt, Mode, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.model.vectors import Vector, minus
from tcu_ros.safety.keep_out import KeepOut
from tcu_ros.scenario.mission import Mission

STEADY_SLOTS = 5  # A new position that holds for this long is a corrected estimate.
PROBATION_S = 30.0  # One that has kept still for this long, as told, gets commands again.
_ALLOWANCE_M = 10.0  # For GNSS error, and for reports that are not a whole slot apart.
_NOISE_MPS = 0.3
_UNGUIDED_MPS = 30.0  # A pilot, or a vehicle's own failsafe, is not bound by the speed limit.
_LEAST_IGNORED_S = 4.0
_GUIDED = (UavState.ACTIVE, UavState.RETURNING)
_STEERED = (Mode.FLY, Mode.HOLD, Mode.RETURN)


class _Sighting(NamedTuple):
    slot: int
    position: Vector
    state: int


@dataclass
class _Record:
    believed: _Sighting | None = None
    doubted: list[_Sighting] = field(default_factory=list)
    """The reports since a jump, for as long as they agree with each other."""
    step: Vector | None = None
    """What it was told to fly from `believed`, if it took commands."""
    strays: list[tuple[Vector, Vector]] = field(default_factory=list)
    """The steps told and flown since it last obeyed one."""
    ignoring_until: float = -math.inf
    keep_outs: list[KeepOut] = field(default_factory=list)


class Trust:
    def __init__(self, mission: Mission) -> None:
        self._mission, self._records = mission, [_Record() for _ in range(mission.uavs)]
        scenario = mission.scenario
        self._wind_mps = math.hypot(*scenario.airframe.wind_mps) + 4 * scenario.airframe.gust_mps
        fastest_mps = max(scenario.swarm.max_speed_mps, scenario.safety.descent_speed_mps)
        self._speed_mps = 1.5 * fastest_mps + self._wind_mps
        self.doubts = np.full(mission.uavs, Doubt.NONE, dtype=np.uint8)

    def screen(
        self, slot: int, reports: Mapping[int, UavReport], leaving: Container[int]
    ) -> dict[int, UavReport]:
        """The reports to act on. One that is `leaving` is still guided home, whatever it does."""
        screened = {}
        for uav, report in reports.items():
            seen = _Sighting(slot, report.position.tolist(), report.energy.state)
            self.doubts[uav] = doubt = self._doubt(self._records[uav], seen, report)
            if doubt == Doubt.NONE:
                screened[uav] = report
            elif doubt == Doubt.IGNORES_COMMANDS:
                if seen.state == UavState.ACTIVE and uav not in leaving:
                    withdrawn = replace(report.energy, state=UavState.UNAVAILABLE)
                    report = replace(report, energy=withdrawn)  # noqa: PLW2901
                screened[uav] = report
        return screened

    def expect(self, schedule: Schedule) -> None:
        steps = (schedule.velocity_mps * self._mission.slot_s).tolist()
        for uav, (state, mode) in enumerate(
            zip(schedule.state.tolist(), schedule.mode.tolist(), strict=True)
        ):
            record = self._records[uav]
            is_told = state in _GUIDED and mode in _STEERED
            is_told |= schedule.slot < record.ignoring_until and state == UavState.UNAVAILABLE
            record.step = steps[uav] if is_told else None

    def restore(self, schedule: Schedule) -> None:
        is_ferrying = schedule.state == UavState.FERRYING  # Its position may be an old one.
        for uav in np.flatnonzero((schedule.state != UavState.SILENT) & ~is_ferrying).tolist():
            record = self._records[uav]
            record.believed = _Sighting(
                schedule.slot, schedule.position_m[uav].tolist(), int(schedule.state[uav])
            )
            if schedule.doubt[uav] == Doubt.IGNORES_COMMANDS:
                record.ignoring_until = schedule.slot + PROBATION_S / self._mission.slot_s

    def keep_outs(self, uav: int) -> list[KeepOut]:
        """Where a doubted UAV may be, beside its last position that was believed."""
        return self._records[uav].keep_outs

    def _doubt(self, record: _Record, seen: _Sighting, report: UavReport) -> Doubt:
        before, record.keep_outs = record.believed, []
        if report.rival_positions:
            record.keep_outs = [self._around(each) for each in report.rival_positions]
            return Doubt.TWO_PUBLISHERS
        if before is not None and not self._can_reach(before, seen):
            agrees = record.doubted and self._can_reach(record.doubted[-1], seen)
            record.doubted = [*record.doubted, seen] if agrees else [seen]
            if len(record.doubted) <= STEADY_SLOTS:
                record.keep_outs = [self._around(report.position)]
                return Doubt.JUMPED
            before = None
        record.believed, record.doubted = seen, []
        if before is not None and record.step is not None and seen.slot == before.slot + 1:
            flown = minus(seen.position, before.position)
            if self._ignores(record, record.step, flown, report.energy.lag_s):
                record.ignoring_until = seen.slot + PROBATION_S / self._mission.slot_s
            if seen.slot < record.ignoring_until:
                record.keep_outs = [KeepOut.along(report.position, 2 * np.array(flown))]
        else:
            record.strays = []
        return Doubt.IGNORES_COMMANDS if seen.slot < record.ignoring_until else Doubt.NONE

    def _can_reach(self, before: _Sighting, seen: _Sighting) -> bool:
        if UavState.LANDED in (before.state, seen.state):  # It has fallen, or been carried.
            return True
        slots, speed_mps = seen.slot - before.slot, self._speed_mps
        if slots > 1 or UavState.UNAVAILABLE in (before.state, seen.state):
            speed_mps = max(speed_mps, _UNGUIDED_MPS)
        reach_m = _ALLOWANCE_M + speed_mps * (slots + 0.5) * self._mission.slot_s
        return math.dist(before.position, seen.position) <= reach_m

    def _ignores(self, record: _Record, told: Vector, flown: Vector, lag_s: float) -> bool:
        """Whether it has made under half of the way, or left its place, beyond lag and wind."""
        slot_s, scenario = self._mission.slot_s, self._mission.scenario
        slack_m = (self._wind_mps + _NOISE_MPS) * slot_s
        if math.dist(told, flown) <= slack_m + math.hypot(*told) / 4:
            record.strays = []
            return False
        record.strays = [*record.strays[-200:], (told, flown)]
        lag_s, elapsed_s = max(lag_s, scenario.airframe.lag_s), len(record.strays) * slot_s
        if len(record.strays) < 3 or elapsed_s < _LEAST_IGNORED_S + 4 * lag_s:
            return False
        all_told, all_flown = np.sum(record.strays, axis=0)
        excuse_m = 2 * lag_s * scenario.swarm.max_speed_mps + self._wind_mps * elapsed_s
        return math.dist(all_told, all_flown) > _ALLOWANCE_M + excuse_m + math.hypot(*all_told) / 2

    def _around(self, position: Array) -> KeepOut:
        step_m = self._mission.scenario.swarm.max_speed_mps * self._mission.slot_s
        return KeepOut.along(position, np.zeros(3), step_m)
