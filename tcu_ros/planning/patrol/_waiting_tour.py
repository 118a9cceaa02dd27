"""`waiting-tour`: the baseline for sleeping sensors. It stays by each until that sends."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.guidance.steering import on_map
from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._earshot import Earshot
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.tours import shortest_order
from tcu_ros.planning.patrol.traffic import Traffic
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.service import serve
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_PATIENCE, _LEAST_PATIENCE_S = 2.1, 20.0  # In periods: one frame may be lost.


class WaitingTour(Planner):
    """One PyVRP tour is cut into a loop for each UAV. It knows nothing of the sensors' phases."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._lay_out()

    def _lay_out(self) -> None:
        mission, self._version = self.mission, self.mission.world.version
        field = self._field = Earshot(mission) if mission.sensors_sleep else Field(mission)
        self._traffic = Traffic(mission, field.ways)
        self._order = shortest_order(field.ways, field.discs.centres, mission.seed)
        self._period_s = mission.clusters.clocks[field.clusters, 0]
        self._swarm: list[int] = []
        self._loops: dict[int, list[int]] = {}
        """By row: its sensors, from the one that it is bound for."""
        self._left_at = self._near_since = np.zeros(0)

    def plan(self, state: SlotState) -> SlotPlan:
        if self._version != self.mission.world.version:
            self._lay_out()
        field, here = self._field, on_map(state.positions)
        if state.uavs.tolist() != self._swarm:
            self._share_out(state, here)
        aims, errands = here.tolist(), np.full(len(here), NO_CLUSTER)
        for row, loop in self._loops.items():
            for _ in loop:
                if not self._is_done_with(state, row, loop[0], here[row]):
                    break
                loop.append(loop.pop(0))
                self._left_at[row] = self._near_since[row] = state.slot
            aims[row], errands[row] = field.discs[loop[0]][0], field.clusters[loop[0]]
        wanted = self._traffic.toward(state, aims, np.ones(len(here), bool))
        velocity = self._traffic.velocity(state, wanted, errands)
        return serve(self.mission, state, velocity, state.ages.astype(float))

    def vantage_points(self) -> Array:
        return self._field.ways.positions(self._field.discs.centres)

    def _is_done_with(self, state: SlotState, row: int, sensor: int, here: complex) -> bool:
        """Whether it has been heard since the UAV set out for it, or the wait was in vain."""
        field, mission = self._field, self.mission
        centre, radius_m = field.discs[sensor]
        if (
            abs(centre - here)
            > radius_m + mission.scenario.safety.separation_m + 3 * mission.margin_m
        ):
            self._near_since[row] = state.slot
        patience_s = max(_PATIENCE * self._period_s[sensor], _LEAST_PATIENCE_S)
        is_heard = state.ages[field.clusters[sensor]] <= state.slot - self._left_at[row]
        return bool(is_heard or (state.slot - self._near_since[row]) * mission.slot_s > patience_s)

    def _share_out(self, state: SlotState, here: Array) -> None:
        """Of the even cuts of the tour, the one whose closed loops are shortest."""
        field, self._swarm, self._loops = self._field, state.uavs.tolist(), {}
        self._left_at, self._near_since = np.full((2, len(here)), state.slot)
        if not (count := min(len(here), len(field))):
            return
        centres, shifts = field.discs.centres, range(-(-len(field) // count))
        cuts = [np.array_split(np.roll(self._order, -shift), count) for shift in shifts]

        def length_m(loop: Array) -> float:
            return float(field.ways.lengths_m(centres[loop], np.roll(centres[loop], 1)).sum())

        loops = min(cuts, key=lambda cut: sum(map(length_m, cut)))
        apart_m = [np.abs(here[:, None] - centres[loop]) for loop in loops]
        for index, row in zip(*linear_sum_assignment([a.min(1) for a in apart_m]), strict=True):
            self._loops[int(row)] = np.roll(loops[index], -apart_m[index][row].argmin()).tolist()
