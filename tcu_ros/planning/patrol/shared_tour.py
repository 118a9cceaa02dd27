"""`shared-tour`: the baseline. One short loop over the sensors, evenly spaced, at full speed."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._teams import even_spacing
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.tours import shortest_order
from tcu_ros.planning.patrol.traffic import Traffic
from tcu_ros.planning.patrol.ways import on_map
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.service import serve
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_MOST_LAG = 0.02  # Of the spacing. A UAV further ahead than this of the last one waits for it.


class SharedTour(Planner):
    """Each UAV serves the stalest sensor that it hears. The loop is PyVRP's."""

    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._lay_out()

    def _lay_out(self) -> None:
        mission, self._version = self.mission, self.mission.world.version
        field = self._field = Field(mission)
        self._traffic = Traffic(mission, field.ways)
        centres = field.discs.centres if len(field) else on_map(mission.starts[:1])
        order = shortest_order(field.ways, centres, mission.seed)
        self._stops = centres[[*order, order[0]]]
        self._outline = field.ways.outline(centres[order].tolist())
        legs = [field.ways.corners(*leg)[1:] for leg in pairwise(self._stops.tolist())]
        self._corners = np.concatenate([self._stops[:1], *legs])
        errands = field.clusters[[*order, order[0]]] if len(field) else np.full(2, -1)
        self._errands = errands.repeat([1, *map(len, legs)])
        legs_m = np.abs(np.diff(self._corners))
        self._along_m = np.append(0.0, np.cumsum(legs_m + 1e-9))
        # Near enough to its mark even where another UAV stands on that.
        self._near_m = field.step_m + mission.scenario.safety.separation_m + 3 * mission.margin_m
        self._swarm: list[int] = []
        self._offsets_m = self._flown_m = np.empty(0)

    def plan(self, state: SlotState) -> SlotPlan:
        if self._version != self.mission.world.version:
            self._lay_out()
        here, step_m = on_map(state.positions), self._field.step_m
        if state.uavs.tolist() != self._swarm:
            self._swarm, self._flown_m = state.uavs.tolist(), np.zeros(len(here))
            ways, length_m = self._field.ways, self._along_m[-1]
            self._offsets_m = even_spacing(ways, here, self._at, length_m, len(here))[1]
        marks = self._at(self._offsets_m + self._flown_m)
        on_the_mark = np.abs(marks - here) < self._near_m
        on_the_mark[self._traffic.escorts[self._traffic.escorts < len(here)]] = True
        lead_m = max(_MOST_LAG * self._along_m[-1] / len(here), 2 * step_m)
        self._flown_m += step_m * (on_the_mark & (self._flown_m < self._flown_m.min() + lead_m))
        at_m = (self._offsets_m + self._flown_m) % self._along_m[-1]
        aims = self._at(at_m).tolist()
        wanted = self._traffic.toward(state, aims, np.zeros(len(here), dtype=bool))
        errands = self._errands[np.searchsorted(self._along_m, at_m)]
        velocity = self._traffic.velocity(state, wanted, errands)
        plan = serve(self.mission, state, velocity, state.ages.astype(float))
        plan.loops = {0: self._outline}
        return plan

    def vantage_points(self) -> Array:
        return self._field.ways.positions(self._stops)

    def _at(self, along_m: Array) -> Array:
        return np.interp(along_m % self._along_m[-1], self._along_m, self._corners)
