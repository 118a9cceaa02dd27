"""Velocities that keep a patrol apart and connected, and yet never bring it to a standstill."""

from __future__ import annotations

import numpy as np

from tcu_ros.guidance.steering import toward
from tcu_ros.model.arrays import LEVEL, Array, norm
from tcu_ros.planning.patrol.ways import Airways
from tcu_ros.safety.airspace import approach
from tcu_ros.safety.motion import over_the_ridge, stays_connected
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission

_ARRIVED_M = 0.01


class Traffic:
    """A UAV that another blocks turns right. Where the routes would pull the swarm apart, the
    one on the most urgent errand leads until that is done, and enough of the others escort it."""

    def __init__(self, mission: Mission, ways: Airways) -> None:
        self._mission, self._ways = mission, ways
        self._lead: tuple[int, int, int] | None = None
        self.escorts: Array = np.empty(0, dtype=int)
        """The rows that the last step took off their routes."""

    def toward(self, state: SlotState, aims: list[complex], stopping: Array) -> Array:
        """The velocities to these points: at full speed, or gently for those who stop there."""
        targets = self._ways.positions(np.array(aims))
        arrived = norm(targets - state.positions) < _ARRIVED_M
        np.copyto(targets, state.positions, where=arrived[:, None])
        return toward(self._mission, state.positions, targets, ~stopping, self._ways.paths)

    def velocity(self, state: SlotState, wanted: Array, errands: Array) -> Array:
        """`errands` is the cluster that each UAV is flying to, or −1."""
        self.escorts = self.escorts[:0]
        if state.imposed_velocity is not None:
            return state.imposed_velocity.copy()
        velocity = state.limits.give_way(wanted)
        if not np.count_nonzero(velocity) or stays_connected(self._mission, state, velocity):
            return velocity
        if (higher := over_the_ridge(self._mission, state, velocity)) is not None:
            return higher

        leader = self._leader(state, errands)
        gathering = approach(self._mission, state.positions[leader] - state.positions)
        furthest = np.argsort(-norm(state.positions - state.positions[leader]))[:-1]
        counts = {min(2**power, len(furthest)) for power in range(len(wanted).bit_length() + 1)}
        tries = [(count, 1.0) for count in sorted(counts)]
        for count, pace in (*tries, (len(furthest), 0.5), (len(furthest), 0.0)):
            trial, self.escorts = wanted * pace, furthest[:count]
            trial[self.escorts] = gathering[self.escorts] * LEVEL
            velocity = state.limits.give_way(trial)
            if stays_connected(self._mission, state, velocity):
                return velocity
        self.escorts = self.escorts[:0]
        return np.zeros_like(wanted)

    def _leader(self, state: SlotState, errands: Array) -> int:
        """The last one, until its errand has changed or its cluster has been heard."""
        ages = np.where(errands < 0, 0, state.ages[errands])
        heard_at = (state.slot - ages).tolist()
        each = list(zip(state.uavs.tolist(), errands.tolist(), heard_at, strict=True))
        if self._lead not in each:
            self._lead = each[int(ages.argmax())]
        return each.index(self._lead)
