"""`tcu-fast` and `whittle`: the motion first, then the best service at that motion."""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.planning.airspace import approach
from tcu_ros.planning.fast.powers import PowerControl, Service
from tcu_ros.planning.fast.search import Search, match_top
from tcu_ros.planning.fast.stations import stations
from tcu_ros.planning.motion import safe_velocity
from tcu_ros.planning.planner import Planner, SlotPlan, SlotState
from tcu_ros.planning.priority import paper_priority, whittle_priority, with_starvation_bonus
from tcu_ros.scenario.mission import Mission


class TcuFast(Planner):
    def __init__(self, mission: Mission) -> None:
        super().__init__(mission)
        self._moves = mission.scenario.planner.motion == "service"
        self._swarm = list(range(mission.uavs))
        self._stations = stations(mission, mission.starts) if self._moves else mission.starts

    def priority(self, state: SlotState) -> Array:
        return paper_priority(self.mission, state)

    def plan(self, state: SlotState) -> SlotPlan:
        mission = self.mission
        priority = with_starvation_bonus(mission, state, self.priority(state))
        order = np.argsort(-priority, kind="stable")[: max(64, 3 * len(state.uavs))]
        if state.uavs.tolist() != self._swarm:
            self._swarm, self._stations = state.uavs.tolist(), stations(mission, state.positions)
        wanted = approach(mission, self._stations - state.positions) * self._moves
        velocity = safe_velocity(mission, state, wanted)
        control = PowerControl(mission, state, velocity, order)
        service: Service | None = control.least(*match_top(control))
        bound = priority[order[: len(state.uavs)]].sum()
        if service is None:
            search = Search(control, priority[order], mission.scenario.planner.search_nodes)
            service = search.run()
            if search.proven and len(order) == len(priority):
                bound = priority[order[service.columns]].sum()
        service = control.widest(service)
        plan, rows = SlotPlan.idle(mission, velocity), service.rows
        plan.cluster[rows] = order[service.columns]
        plan.sensor_power_w[rows], plan.sensing_window_s[rows] = service.power_w, service.sensing_s
        plan.forwarding_window_s[rows] = control.forwarding_s[rows, service.columns]
        plan.bits[rows] = control.bits[service.columns]
        plan.priority, plan.upper_bound = priority, float(bound)
        return plan


class Whittle(TcuFast):
    def priority(self, state: SlotState) -> Array:
        return whittle_priority(self.mission, state)
