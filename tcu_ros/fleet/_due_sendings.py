"""How many UAVs it takes to meet the sendings that are due, so that the rest can stay down."""

from __future__ import annotations

import numpy as np

from tcu_ros.messages import FusionStatus
from tcu_ros.model._sendings import WINDOW_SDS, Sendings
from tcu_ros.model.arrays import Array, norm
from tcu_ros.scenario.mission import Mission

_KNOWN = 0.5  # With less chance that a sensor is on time, its phase is searched for.
_IN_HAND_S = 45.0  # To arm, to wait for a turn to take off, and to settle by the sensor.
_SLOWER = 1.2  # Than the straight flight.


class DueSendings:
    """The dock's demand where the planner meets sendings. The scheduler calls `update` each slot.

    A sensor whose phase is unknown is always due. With `dock.max_age_s`, a sending is due only if
    the one after it would come too late.
    """

    def __init__(self, mission: Mission) -> None:
        self._mission, rotation, scenario = mission, mission.rotation, mission.scenario
        climb_s = scenario.swarm.start_altitude_m / scenario.safety.climb_speed_mps
        flight_s = _SLOWER * norm(mission.clusters.positions[:, :2]) / rotation.ground_mps
        self._lead_s = climb_s + flight_s + _IN_HAND_S + 2 * mission.slot_s
        self._rest_s = rotation.transit_s + rotation.turnaround_s
        self._leave_s = np.zeros(0)
        """For each sending that is due: how soon a UAV must take off to meet it."""

    def update(self, sendings: Sendings, wanted: Array) -> None:
        """`wanted` are the sensors that are the swarm's to hear, and have not been given up."""
        mean_s, sd_s = sendings.predicted(slice(None))
        if (most_s := self._mission.scenario.dock.max_age_s) is not None:
            later = np.floor((most_s + sendings.last_s - mean_s) / sendings.period_s)
            mean_s, sd_s = sendings.predicted(slice(None), np.maximum(np.nan_to_num(later), 0.0))
        leave_s = np.where(
            sendings.on_time < _KNOWN, 0.0, mean_s - WINDOW_SDS * sd_s - self._lead_s
        )
        self._leave_s = leave_s[wanted & (sendings.heard_anyway < _KNOWN)]

    def wants_more(self, status: FusionStatus, aloft: int) -> bool:
        return int(np.count_nonzero(self._leave_s <= 0)) > aloft

    def wants_fewer(self, status: FusionStatus, aloft: int) -> bool:
        """Whether one fewer would do, for longer than it takes to land and be ready again."""
        return int(np.count_nonzero(self._leave_s <= self._rest_s)) < aloft
