"""The last leg of a sortie. Times are in slots.

A UAV that the dock has called serves nobody. So it leaves its loop just before that, and flies home
by itself. The reserve for the way shrinks as it goes, and that pays for the sensors beside it.
"""

from __future__ import annotations

import numpy as np

from tcu_ros.guidance.steering import at_height, on_map
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._backoff import RetryBackoff
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import DEPTH
from tcu_ros.safety.slot import SlotState

_LEAD = 3.0  # One slot away from home costs over two of those to spare.
_JUST_HEARD = 2
_DELAY = 2.0  # Added to each flight, so that the nearest sensor does not always win.


class Homeward:
    def __init__(self, field: Field, silences: RetryBackoff) -> None:
        self._field, self._backoff = field, silences
        mission = field.mission
        self._homes = on_map(mission.pads)
        self._per_m = (1 + mission.scenario.safety.return_reserve) / field.step_m
        self.uavs: set[int] = set()
        """Those who are on their last leg."""

    def update(self, state: SlotState) -> None:
        """One rejoins if its call is put off, as when the UAV that was to land next is lost."""
        if state.spare_s is None:
            return
        mission = self._field.mission
        due_s = _LEAD * mission.slot_s
        self.uavs = {
            uav
            for uav, spare_s in zip(state.uavs.tolist(), state.spare_s.tolist(), strict=True)
            if spare_s < due_s + (mission.rotation.transit_s if uav in self.uavs else 0.0)
        }

    def home(self, state: SlotState, row: int) -> Array:
        return self._homes[state.uavs[row]]

    def spare(self, state: SlotState, row: int, points: Array) -> Array:
        """How soon a UAV must be at each point, or the dock will have called it."""
        if state.spare_s is None:
            return np.full(len(points), np.inf)
        starts = np.append(points, on_map(state.positions[row]))
        home_m = self._field.ways.lengths_m(starts, self.home(state, row))
        further_m = home_m[:-1] - home_m[-1]
        return state.spare_s[row] / self._field.mission.slot_s - further_m * self._per_m

    def target(self, state: SlotState, row: int) -> Array:
        """The sensor with most error for the time that it takes, or else low over its stand."""
        field, here = self._field, on_map(state.positions[row])
        offsets = field.discs.centres - here + 1e-9
        inward = np.minimum(DEPTH * field.discs.radii_m / abs(offsets), 1.0)
        points = field.discs.centres - offsets * inward
        flights = field.ways.lengths_m(here, points) / field.step_m
        ages = state.equivalent_ages(field.mission)[field.clusters]
        worth = field.error(slice(None), ages + flights) / (ages + flights) / (flights + _DELAY)
        in_time = flights + 1 < self.spare(state, row, points)
        worth *= in_time & (ages > _JUST_HEARD) & (inward < 1)
        best = np.argsort(-worth)[: np.count_nonzero(worth)].tolist()
        for sensor in best:
            if not self._backoff.is_backed_off(sensor, state):
                return field.ways.positions(points[sensor : sensor + 1])[0]
        floor_m = field.mission.scenario.swarm.min_altitude_m + field.mission.margin_m
        return at_height(field.mission, np.array([self.home(state, row)]), floor_m)[0]
