"""Guide the UAVs that have left the swarm to their stands, and clear them to land."""

from __future__ import annotations

import numpy as np

from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._traffic import Traffic
from tcu_ros.messages import Mode, Recall, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.energy import worst_power
from tcu_ros.safety._regions import Regions
from tcu_ros.safety.homing import Homing, upwind_mps
from tcu_ros.safety.land_limits import NEIGHBOUR, ZONE

_OVER_PAD_M = 2.0  # A real vehicle is guided this near, and centres itself on the way down.
_INSIDE_M = 0.01  # Of a zone that has closed over it.
_DETOUR_SLOTS = 2  # To go round a UAV that holds its place.


class Returns:
    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._traffic = fleet, Traffic(fleet)
        self._mission, self._homing = fleet.mission, Homing(fleet.mission)
        scenario = fleet.mission.scenario
        self._waiting_w = worst_power(scenario.propulsion, scenario.swarm.max_speed_mps)

    def recall_the_hindered(self) -> None:
        """Turn home in time each UAV that a lost one may keep waiting."""
        for record in self._fleet.those(UavState.ACTIVE) if self._lost() else ():
            if record.usable_j <= record.return_j + self.delay_j(record):
                record.recall(Recall.LOW_BATTERY)

    def delay_j(self, record: UavRecord) -> float:
        """What the UAVs that are not heard may cost this one, if it turned home now."""
        if not (lost := self._lost()):
            return 0.0
        mission, now_s = self._mission, self._fleet.now_s
        corners = self._homing.way(record.uav, record.position)
        path = Regions.between(corners[:-1], corners[1:]).at_every_height()
        closed_s = self._traffic.notice_s + self._descent_s(record) + mission.slot_s
        flight_s = self._homing.distance_m(record.uav, record.position) / upwind_mps(mission)
        clear_m, delay_s = mission.scenario.safety.separation_m + 2 * mission.margin_m, 0.0
        for other in lost:
            assert other.forecast is not None
            window_s = now_s, now_s + flight_s + 2 * closed_s
            if path.least_gaps_m(other.forecast.flight(*window_s)).min() < clear_m:
                delay_s += closed_s
            if path.least_gaps_m(other.forecast.regions(*window_s)).min() < clear_m:
                delay_s += _DETOUR_SLOTS * self._fleet.horizon_s
        return delay_s * self._waiting_w

    def guide(self) -> tuple[Array, Array]:
        """Each UAV's mode and velocity, as far as the swarm's plan does not set them."""
        fleet = self._fleet
        mode = np.array([int(Mode.HOLD)] * len(fleet.records), np.uint8)
        velocity = np.zeros((len(mode), 3))
        for record in fleet.those(UavState.TAKING_OFF):
            mode[record.uav] = Mode.TAKE_OFF
        for record in fleet.those(UavState.FERRYING):
            mode[record.uav] = Mode.HOLD if record.silent_s else Mode.FERRY
        leaving = fleet.those(UavState.RETURNING, UavState.LANDING)
        for record in leaving:
            if not record.is_cleared_to_land and self._may_land(record):
                record.clear_to_land()
        keep_outs = self._traffic.keep_outs() if leaving else {}
        for record in leaving:
            mode[record.uav] = Mode.LAND if record.is_cleared_to_land else Mode.RETURN
            if not record.is_cleared_to_land:
                velocity[record.uav] = self._velocity(record, keep_outs)
        return mode, velocity

    def is_clear_below(self, record: UavRecord) -> bool:
        return self._traffic.in_column(record, self._descent_s(record)) is None

    def _lost(self) -> list[UavRecord]:
        return [each for each in self._fleet.those(UavState.SILENT) if each.forecast]

    def _descent_s(self, record: UavRecord) -> float:
        height_m = self._mission.height_at(record.position.tolist())
        return height_m / self._mission.scenario.safety.descent_speed_mps

    def _may_land(self, record: UavRecord) -> bool:
        """Whether it is over its stand with nobody near the way down, or too weak to wait."""
        uav, position = record.uav, record.position
        if record.usable_j <= self._homing.landing_j(position):
            return True
        if record.autopilot and norm(self._homing.offset(uav, position)) > _OVER_PAD_M:
            return False
        if not self._homing.is_over_pad(uav, position):
            return False
        # Once it is down it needs no notice, so that is part of the time which the descent takes.
        longer_s = self._descent_s(record) + self._mission.slot_s - self._traffic.notice_s
        if (other := self._traffic.in_column(record, max(longer_s, 0.0))) is not None:
            record.wait_for(f"uav{other} to leave its way down")
        return other is None

    def _velocity(self, record: UavRecord, keep_outs: dict[int, Regions]) -> Array:
        mission, cell = self._mission, self._traffic.of_one(record, keep_outs)
        wanted = self._homing.heading(record.uav, record.position)[None]
        too_near = cell.breached(mission.margin_m)
        is_inside = (cell.cause == ZONE) & (cell.intrusion_m > mission.margin_m + _INSIDE_M)
        too_near = too_near[(is_inside | (cell.cause == NEIGHBOUR))[too_near]]
        if is_escaping := len(too_near):
            velocity = cell.escape(too_near, wanted, mission.slot_s)
        else:
            velocity = cell.give_way(wanted, climb_mps=0.0)
        if NEIGHBOUR in cell.cause and velocity[0] @ wanted[0] < wanted[0] @ wanted[0] / 4:
            record.wait_for(f"uav{self._traffic.nearest(record, keep_outs)} to leave its way home")
        # A climb is the last resort, since every metre must be paid for again on the way down.
        if not is_escaping and record.waited_s >= _DETOUR_SLOTS * self._fleet.horizon_s:
            over_m = mission.scenario.safety.separation_m + 2 * mission.margin_m
            climb_mps = min(over_m / mission.slot_s, mission.scenario.safety.climb_speed_mps)
            velocity = cell.give_way(wanted, climb_mps)
        return velocity[0]
