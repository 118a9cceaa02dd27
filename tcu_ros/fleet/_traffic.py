"""The air traffic of one slot: what each UAV keeps clear of, and who is in whose way."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tcu_ros.fleet._record import UavRecord
from tcu_ros.fleet._state import FleetState
from tcu_ros.messages import UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.safety._itinerary import emulated_error_m
from tcu_ros.safety._regions import Regions
from tcu_ros.safety.airspace import NOTHING, Limits, limits
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.onboard import CENTRING_M

_PATIENCE_HORIZONS = 2
_GUST_SIGMAS = 3.0
_ROUNDING_M = 1e-6
_NOTICE_HORIZONS, _NOTICE_S = 2, 12.0  # To get out of the way of one that cannot give way.


class Traffic:
    """A view of the fleet. It keeps nothing, so it follows each transition."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self._mission, self._homing = fleet, fleet.mission, Homing(fleet.mission)

    @property
    def notice_s(self) -> float:
        """How far ahead the way of a UAV that flies by itself is kept clear."""
        return _NOTICE_HORIZONS * self._fleet.horizon_s + _NOTICE_S

    @cached_property
    def gust_room_m(self) -> float:
        """Kept beyond the margin from those that fly by themselves. A UAV that a gust has pushed
        toward one may be lost there, and its own forecast must then still be clear."""
        mission = self._mission
        pushed_m = _GUST_SIGMAS * mission.scenario.airframe.gust_mps * mission.slot_s
        return max(pushed_m + emulated_error_m(mission) - mission.margin_m, 0.0)

    def keep_outs(self, longer_s: float = 0.0) -> dict[int, Regions]:
        """By UAV that takes no commands, where it may be until the others have had their notice."""
        fleet, found = self._fleet, {}
        for record in fleet.those(UavState.SILENT, UavState.UNAVAILABLE, UavState.FERRYING):
            horizon_s, notice_s = fleet.horizon_s, self.notice_s + longer_s
            seen = list(fleet.trust.keep_outs(record.uav))
            if record.state == UavState.UNAVAILABLE and record.autopilot:
                seen += record.autopilot.flown_by_another(horizon_s, notice_s)
            parts = [Regions.of(seen).widened(self._mission.margin_m)]
            if record.forecast is not None:
                parts.append(record.forecast.keep_outs(fleet.now_s, horizon_s, notice_s))
            elif record.route is not None:
                parts.append(record.route.regions)
            found[record.uav] = Regions.joined(parts).widened(self.gust_room_m)
        return found

    def columns(self) -> dict[int, Array]:
        """By UAV that goes straight up or down, or is about to: where."""
        fleet = self._fleet
        found = {each.uav: each.position for each in fleet.those(UavState.TAKING_OFF)}
        for each in fleet.those(UavState.RETURNING, UavState.LANDING):
            if each.is_cleared_to_land:
                found[each.uav] = each.position
        if fleet.next_up is not None:
            found[fleet.next_up] = fleet.records[fleet.next_up].position
        return found

    def of_swarm(self, swarm: Sequence[UavRecord]) -> Limits:
        """The swarm also leaves the stands of the returning free, and the next ferry's route."""
        fleet, rows = self._fleet, np.arange(len(swarm))
        positions = np.array([each.position for each in swarm])
        if len(swarm) == len(fleet.records) and fleet.next_route is None:
            return limits(self._mission, positions, horizon_s=fleet.horizon_s)
        returning = fleet.those(UavState.RETURNING)
        points = [each.position for each in fleet.those(UavState.UNAVAILABLE) + returning]
        columns = [*(self._mission.pads[each.uav] for each in returning), *self.columns().values()]
        regions = [(rows, Regions.joined(found.values()))] if (found := self.keep_outs()) else []
        regions += [(rows, self._way_home(each)) for each in returning if self._has_priority(each)]
        if fleet.next_route is not None:
            ferry, route = fleet.next_route
            regions.append((rows[[each.uav != ferry for each in swarm]], route))
        places = stacked(points), stacked(columns)
        return limits(self._mission, positions, *places, fleet.horizon_s, regions)

    def _has_priority(self, record: UavRecord) -> bool:
        """A returning UAV gives way until it is wedged, or has spent half of its reserve."""
        if record.is_cleared_to_land:
            return False
        if record.waited_s >= _PATIENCE_HORIZONS * self._fleet.horizon_s:
            return True
        if record.usable_j > record.return_j + self._homing.kept_j:
            return False
        needed_j = self._homing.return_j(record.uav, record.position, 0.5)
        return record.usable_j < needed_j + self._homing.kept_j

    def _way_home(self, record: UavRecord) -> Regions:
        """Its way home, so wide that a UAV which just keeps out of it does not hold it up."""
        corners = self._homing.way(record.uav, record.position)
        way = Regions.between(corners[:-1], corners[1:], 2 * self._mission.margin_m + 1.0)
        return way.at_every_height()

    def of_one(self, record: UavRecord, keep_outs: dict[int, Regions]) -> Limits:
        """The limits of a UAV that has left the swarm."""
        mission, others = self._mission, self.heard_aloft(record.uav)
        columns = {uav: at for uav, at in self.columns().items() if uav != record.uav}
        parts = list(keep_outs.values())
        if columns and not record.autopilot:
            # They keep to their columns, so one that stops dead may use all of the room.
            parts.append(self._swept(columns).widened(mission.margin_m))
            others, columns = [each for each in others if each.uav not in columns], {}
        places = stacked([each.position for each in others]), stacked([*columns.values()])
        regions = [(np.zeros(1, int), Regions.joined(parts))] if parts else []
        return limits(mission, record.position[None], *places, self._fleet.horizon_s, regions)

    def heard_aloft(self, but: int) -> list[UavRecord]:
        return [each for each in self._fleet.aloft() if each.uav != but and not each.forecast]

    def in_column(self, record: UavRecord, duration_s: float) -> int | None:
        """Who is above or below this UAV, or may be within so long; None if it is clear."""
        clear_m = self._mission.scenario.safety.separation_m + self._mission.margin_m
        column = self._swept({record.uav: record.position})
        for other in self.heard_aloft(record.uav):
            if column.toward(other.position[None])[1].item() < clear_m:
                return other.uav
        if record.state != UavState.LANDED:  # In the air, it may have been pushed toward them.
            clear_m -= self._mission.margin_m / 2 + self.gust_room_m
        for uav, regions in self.keep_outs(duration_s).items():
            if column.least_gaps_m(regions).item() < clear_m - _ROUNDING_M:
                return uav
        return None

    def _swept(self, columns: dict[int, Array]) -> Regions:
        """The columns of these UAVs. One that is near its stand centres itself over it."""
        at, stands = stacked([*columns.values()]), self._mission.pads[[*columns]]
        is_centring = norm((at - stands)[:, :2]) < CENTRING_M + self._mission.margin_m
        return Regions.between(at, np.where(is_centring[:, None], stands, at)).at_every_height()

    def nearest(self, record: UavRecord, keep_outs: dict[int, Regions]) -> int | None:
        here = record.position
        away_m = {o.uav: np.linalg.norm(o.position - here) for o in self.heard_aloft(record.uav)}
        away_m |= {
            u: each.toward(here[None])[1].min(initial=np.inf) for u, each in keep_outs.items()
        }
        return min(away_m, key=away_m.__getitem__, default=None)


def stacked(positions: Sequence[Array]) -> Array:
    return np.array(positions) if len(positions) else NOTHING
