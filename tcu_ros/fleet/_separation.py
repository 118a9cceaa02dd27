"""The least separation that is known, and who is too near another."""

from __future__ import annotations

import math
from itertools import combinations

import numpy as np

from tcu_ros.fleet._forecast import Forecast
from tcu_ros.fleet._state import FleetState
from tcu_ros.messages import Schedule, UavState
from tcu_ros.model.arrays import norm
from tcu_ros.model.vectors import Vector, least_gap, plus
from tcu_ros.safety._itinerary import step_error_m
from tcu_ros.safety._regions import Regions
from tcu_ros.safety._return_planner import return_planner
from tcu_ros.safety.drift import _made_good

_ROUNDING_M = 1e-6
_SHARES = np.linspace(0.0, 1.0, 101)
Moves = dict[int, tuple[Vector, Vector]]
"""By UAV: where a straight step begins and ends."""


class SeparationWatch:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._mission = fleet, fleet.mission
        self._unsure: dict[int, Regions] = {}
        """By UAV that was not heard in the slot before: where it may have been in it."""

    def restore(self, schedule: Schedule) -> None:
        self._unsure = self._forecast(schedule.slot)

    def judge(self, before: Schedule | None, schedule: Schedule) -> tuple[float, set[int]]:
        """Over the last slot as it was flown and this one as planned. A UAV that is not heard
        counts at the nearest place where it may be."""
        fleet, slot_s = self._fleet, self._mission.slot_s
        now, velocity = schedule.position_m.tolist(), schedule.velocity_mps.tolist()
        heard = [each.uav for each in fleet.aloft() if not each.forecast]
        planned = {uav: (now[uav], plus(now[uav], velocity[uav], slot_s)) for uav in heard}
        was_unsure, self._unsure = self._unsure, self._forecast(schedule.slot)
        found = [self._gaps(planned, self._unsure)]
        if before is not None:
            then, was_unsure = before.position_m.tolist(), was_unsure | fleet.surprises
            flown = {uav: (then[uav], now[uav]) for uav in heard if uav not in was_unsure}
            if schedule.slot > before.slot + 1:
                found += self._with_no_schedule(before, schedule.slot)
                was_unsure = fleet.surprises
            elif self._unsure and self._mission.margin_m:
                found.append(self._last_steps(before, schedule))
            found.append(self._gaps(flown, was_unsure))
        return min(least_m for least_m, _ in found), set().union(*(uavs for _, uavs in found))

    def _last_steps(self, before: Schedule, now: Schedule) -> tuple[float, set[int]]:
        """Of those that have just fallen silent. Each strayed from its command as it went."""
        is_up = (before.silent_s == 0) & (before.state != UavState.LANDED)
        is_lost = (is_up & (now.state == UavState.SILENT))[is_up]
        if not is_lost.any():
            return math.inf, set()
        velocities = np.array([_made_good(self._mission, each) for each in before.velocity_mps])
        told = before.position_m + velocities * self._mission.slot_s
        ends = np.where((now.silent_s > 0)[:, None], told, now.position_m)[is_up]
        shares = _SHARES[:, None, None]
        at = before.position_m[is_up] * (1 - shares) + ends * shares
        strays_m = shares * step_error_m(self._mission) * (1.0 * is_lost[:, None] + is_lost)
        gaps_m = (norm(at[:, :, None] - at[:, None]) - strays_m).min(0).clip(0.0)
        gaps_m[np.eye(len(ends), dtype=bool) | ~(is_lost[:, None] | is_lost)] = math.inf
        too_near = gaps_m.min(1) < self._mission.scenario.safety.separation_m - _ROUNDING_M
        return float(gaps_m.min()), set(is_up.nonzero()[0][too_near].tolist())

    def _forecast(self, slot: int) -> dict[int, Regions]:
        times_s = slot * self._mission.slot_s, (slot + 1) * self._mission.slot_s
        lost = self._fleet.those(UavState.SILENT, UavState.FERRYING)
        found = {each.uav: each.forecast.regions(*times_s) for each in lost if each.forecast}
        for uav, regions in found.items():
            if claimed := self._fleet.trust.keep_outs(uav):
                found[uav] = Regions.joined([regions, Regions.of(claimed)])
        return found

    def _with_no_schedule(self, before: Schedule, slot: int) -> list[tuple[float, set[int]]]:
        """Every UAV was on its own in the slots between. Most often they all held their places."""
        mission = self._mission
        planner = return_planner(mission, before)
        plans = [plan for uav in range(mission.uavs) if (plan := planner.plan(uav))]
        forecasts = {plan.uav: Forecast(mission, [plan]) for plan in plans}
        first = min((plan.leave_slot for plan in plans), default=slot)
        return [
            self._gaps(
                {}, {u: f.regions(at_s, at_s + mission.slot_s) for u, f in forecasts.items()}
            )
            for at_s in np.arange(first, slot) * mission.slot_s
        ]

    def _gaps(self, moves: Moves, unsure: dict[int, Regions]) -> tuple[float, set[int]]:
        """The least distance between any two, and the UAVs that are too near another."""
        if len(moves) + len(unsure) < 2:
            return math.inf, set()
        limit_m = self._mission.scenario.safety.separation_m - _ROUNDING_M
        least_m, gaps_m = least_gap(moves.values()), {}
        if least_m < limit_m:
            gaps_m = {(a, b): least_gap([moves[a], moves[b]]) for a, b in combinations(moves, 2)}
        if unsure:
            everywhere = [*unsure.values(), _steps(moves)]
            owners = np.repeat(
                [*unsure, *moves], [r.size for r in unsure.values()] + [1] * len(moves)
            )
            others = Regions.joined(everywhere)
            for uav, regions in unsure.items():
                apart_m = others.least_gaps_m(regions)
                apart_m[owners == uav] = math.inf
                for row, step in enumerate(moves.values(), len(owners) - len(moves)):
                    if apart_m[row] < limit_m:
                        apart_m[row] = regions.from_step_m(*np.array(step))
                least_m = min(least_m, max(float(apart_m.min(initial=math.inf)), 0.0))
                gaps_m |= {(uav, other): 0.0 for other in owners[apart_m < limit_m].tolist()}
        return least_m, {uav for pair, gap_m in gaps_m.items() if gap_m < limit_m for uav in pair}


def _steps(moves: Moves) -> Regions:
    ends = np.array([*moves.values()]).reshape(-1, 2, 3)
    return Regions.between(ends[:, 0], ends[:, 1])
