"""Choose each UAV's lost-link return from one schedule, so that no two of them meet.

The choice depends on nothing but the mission and that schedule. So a UAV that has heard it, the
other UAVs and the ground station all come to the same plans, with no further word between them.
"""

from __future__ import annotations

import cmath
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from tcu_ros.guidance.route import Errand
from tcu_ros.guidance.steering import allowed, at_height, on_map
from tcu_ros.messages import Mode, Schedule, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.safety._departure import Departure, worst_w
from tcu_ros.safety._itinerary import Itinerary, Point, ReturnPlan, plans_in
from tcu_ros.safety._regions import NOWHERE, Regions
from tcu_ros.safety.drift import _made_good
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.land_limits import band_m
from tcu_ros.scenario.mission import Mission

_GRACE_S = 10.0  # Most links are back by then.
_SHIFT_S = 15.0
_SHIFTS = (0, 1, 2, 3, 4, 6, 8, 12)
_SETTLE_SLOTS = 3  # For a UAV that steps back to where it had contact.
_SPARE_M = 1.0
# A UAV that is lost cannot give way. The others can, unless they are lost in the same slot.
_LOST, _PLANNED, _UNPLANNED = 1e4, 1e2, 1.0


@dataclass(frozen=True, eq=False)
class _Traffic:
    itinerary: Itinerary
    weight: float
    route: Regions = NOWHERE
    """Where it may be instead, until its `hold_slot`."""


@lru_cache(maxsize=4)
def return_planner(mission: Mission, schedule: Schedule) -> ReturnPlanner:
    return ReturnPlanner(mission, schedule)


class ReturnPlanner:
    """Plans the UAVs in turn, the most urgent first, each clear of all before it.

    A UAV holds for as long as it can and then flies the shortest way, where that meets nobody.
    Otherwise it leaves at another time, flies at another height, or goes round.
    """

    def __init__(self, mission: Mission, schedule: Schedule) -> None:
        self._mission, self._schedule = mission, schedule
        self._traffic = [
            _Traffic(Itinerary(mission, plan), _LOST, self._route_of(plan.uav)[0])
            for plan in plans_in(schedule)
        ]
        is_up = (schedule.state != UavState.LANDED) | (schedule.mode == Mode.TAKE_OFF)
        is_heard = (schedule.silent_s == 0) & (schedule.state != UavState.SILENT)
        departures = map(self._departure, np.flatnonzero(is_up & is_heard).tolist())
        self._waiting = sorted(departures, key=lambda each: (not each.is_landing, each.last_slot()))
        self._plans: dict[int, ReturnPlan] = {}
        self._needs_stand_slot = {each.uav: self._earliest_return(each) for each in self._waiting}
        slots = [*self._needs_stand_slot.values()]
        slots += [each.itinerary.plan.leave_slot for each in self._traffic]
        scenario = mission.scenario
        is_brief = not (scenario.dock.pads or scenario.swarm.autopilots or schedule.closes_s)
        if is_brief and min(slots, default=0) > mission.slots:  # It is over before any leaves.
            self._plans = {each.uav: each.plan(each.last_slot()) for each in self._waiting}
            self._waiting = []

    def plan(self, uav: int) -> ReturnPlan | None:
        """None for a UAV that the schedule has on the ground, or did not hear."""
        while uav not in self._plans and self._waiting:
            departure = self._waiting.pop(0)
            self._plans[departure.uav] = plan = self._choose(departure)
            itinerary = Itinerary(self._mission, plan)
            self._traffic.append(_Traffic(itinerary, _PLANNED, departure.route))
        return self._plans.get(uav)

    def _route_of(self, uav: int) -> tuple[Regions, Errand | None]:
        route = Errand.in_schedule(self._mission, self._schedule, uav)
        if route is None:
            return NOWHERE, None
        # Later schedules will have it begin where its UAV is then, a margin off the line.
        return route.regions.widened(self._mission.margin_m), route

    def _departure(self, uav: int) -> Departure:
        mission, schedule = self._mission, self._schedule
        state, mode, hold = schedule.state[uav], schedule.mode[uav], schedule.position_m[uav]
        regions, route = self._route_of(uav)
        slots, used_j = 1, worst_w(mission) * mission.slot_s
        if route is not None:
            slots, used_j = math.ceil(route.costs[0][-1] / mission.slot_s), route.costs[1][-1]
            hold = route.waypoints[-1]
        elif mission.ferries and mode not in (Mode.LAND, Mode.RETURN):
            slots, used_j = _SETTLE_SLOTS, _SETTLE_SLOTS * used_j
        else:
            hold = hold + _made_good(mission, schedule.velocity_mps[uav]) * mission.slot_s
        energy_j = float(schedule.energy_j[uav] - schedule.overhead_j[uav] - used_j)
        departure = Departure(mission, uav, schedule.slot + slots, hold, energy_j)
        departure.route, departure.is_landing = regions, mode == Mode.LAND
        if schedule.closes_s:
            departure.left_s = schedule.closes_s - schedule.time_s - slots * mission.slot_s
        departure.is_homeward = state == UavState.RETURNING
        if mode == Mode.TAKE_OFF:
            departure.keep_to_its_column()
        elif departure.is_landing:  # It goes on down where it is.
            departure.via = *departure.hold[:2], float(mission.ground_m(hold))
        return departure

    def _earliest_return(self, departure: Departure) -> float:
        """The slot from which it may need its stand, if it keeps its link and flies on."""
        if departure.is_homeward or departure.is_landing:
            return departure.slot
        mission, homing = self._mission, Homing(self._mission)
        spare_j = departure.energy_j - homing.leave_j(departure.uav, np.array(departure.hold))
        spare_s = spare_j / worst_w(mission) - 2 * _SHIFT_S
        return departure.slot + spare_s / mission.slot_s - _SETTLE_SLOTS

    def _wished_slot(self, departure: Departure, radius_m: float) -> float:
        """When it should leave, whatever its energy, so as not to hold over another's stand."""
        mission = self._mission
        soon = departure.slot + math.ceil(_GRACE_S / mission.slot_s)
        if departure.is_homeward:
            return soon
        clear_m = mission.scenario.safety.separation_m + mission.margin_m + radius_m + _SPARE_M
        near = np.flatnonzero(norm(mission.pads[:, :2] - departure.hold[:2]) < clear_m).tolist()
        needed = [
            0.0 if mission.scenario.dock.pads else self._needs_stand_slot.get(other, math.inf)
            for other in near
            if other != departure.uav
        ]
        return max(min(needed, default=math.inf), soon)

    def _choose(self, departure: Departure) -> ReturnPlan:
        if departure.is_landing:
            return departure.plan(departure.slot)
        mission, plain = self._mission, Itinerary(self._mission, departure.unaided())
        traffic = [each for each in self._traffic if each.itinerary.plan.uav != departure.uav]
        traffic += [
            _Traffic(Itinerary(mission, each.unaided()), _UNPLANNED, each.route)
            for each in self._waiting
        ]
        wished = self._wished_slot(departure, plain.radius_m)
        conflicts = _Conflicts(plain, traffic)
        best = math.inf, plain.plan
        for via in self._vias(departure, plain.radius_m):
            least_j, needed_j = departure.needed_j(via)
            if least_j > departure.energy_j and via != departure.via:
                continue
            for slot in self._leave_slots(departure.slot, wished, departure.last_slot(needed_j)):
                plan = departure.plan(slot, via)
                if not (cost := conflicts.cost(Itinerary(mission, plan))):
                    return plan
                best = min(best, (cost, plan), key=lambda each: each[0])
        return best[1]

    def _leave_slots(self, first: int, wished: float, last: int) -> Iterator[int]:
        """The wished one, those about it, and then the soonest."""
        last = max(last, first)
        best, shift = int(min(wished, last)), math.ceil(_SHIFT_S / self._mission.slot_s)
        slots = [best + side * shift * count for count in _SHIFTS for side in (-1, 1)]
        slots += [first + shift * count for count in reversed(_SHIFTS[:4])] + [last]
        return (slot for slot in dict.fromkeys(slots) if first <= slot <= last)

    def _vias(self, departure: Departure, radius_m: float) -> Iterator[Point]:
        """The direct way, the other heights, points to either side of each end, and far ones."""
        yield departure.via
        if departure.via != departure.hold:
            return
        mission, hold = self._mission, np.array([departure.hold])
        apart_m = mission.scenario.safety.separation_m + 2 * radius_m + 2 * _SPARE_M
        (low_m,), (high_m,) = band_m(mission, hold)
        height_m, here = float(mission.height_m(hold[0])), on_map(hold)
        for lane_m in height_m + 1.5 * apart_m * np.array([1, -1, 2, -2]):
            if low_m <= lane_m <= high_m:
                yield tuple(at_height(mission, here, lane_m)[0].tolist())
        pad = complex(on_map(mission.pads[departure.uav]))
        home = pad - complex(here[0]) + 1e-9
        ahead = 2.5 * apart_m * home / abs(home)
        points = [
            pad - home / 2 + side * share * 1j * home for share in (0.2, 0.5) for side in (-1, 1)
        ]
        for turn in (math.pi / 2, -math.pi / 2, 3 * math.pi / 4, -3 * math.pi / 4):
            points += [pad - home + ahead * cmath.rect(1, turn), pad - ahead * cmath.rect(1, turn)]
        # One that can neither stay nor land yet flies out and back, to pass the time.
        loop_m = _SHIFT_S * mission.scenario.swarm.max_speed_mps + 2.5 * apart_m
        turns = [cmath.rect(1, eighths * math.pi / 4) for eighths in (2, -2, 3, -3, 1, -1)]
        out = loop_m * home / abs(home)
        points += [pad - home + size * out * turn for size in (1, 2) for turn in turns]
        vias = allowed(mission, at_height(mission, np.array(points), height_m))
        yield from map(tuple, vias[mission.fence.room_m(vias).min(1) >= mission.margin_m].tolist())


class _Conflicts:
    """By how much the itineraries of one UAV come too near the other traffic."""

    def __init__(self, plain: Itinerary, traffic: list[_Traffic]) -> None:
        self._traffic, self._first = traffic, plain.plan.hold_slot
        self._weights = np.array([each.weight for each in traffic])
        least_m = plain.mission.scenario.safety.separation_m + _SPARE_M
        slots = np.arange(self._first, max(plain.plan.leave_slot, self._first) + 1)
        holding = plain.regions(np.array([plain.plan.leave_slot - 1]))
        gaps_m = self._gaps_m(holding.take(0 * slots), slots)
        # Two that begin closer than that need only come no closer.
        self._least_m = np.minimum(gaps_m[:, :1] - 1e-6, least_m)
        self._holding = np.append(0.0, self._shortfall(gaps_m).cumsum())

    def cost(self, itinerary: Itinerary) -> float:
        leave_slot = itinerary.plan.leave_slot
        slots = np.arange(leave_slot, itinerary.down_slot)
        own, late = itinerary.regions(slots), itinerary.late_slots
        gaps_m = np.min([self._gaps_m(own, slots + by) for by in range(-late, late + 1)], axis=0)
        held = min(leave_slot - self._first, len(self._holding) - 1)
        return float(self._holding[held] + self._shortfall(gaps_m).sum())

    def _shortfall(self, gaps_m: Array) -> Array:
        return self._weights @ np.maximum(self._least_m - gaps_m, 0.0) ** 2

    def _gaps_m(self, own: Regions, slots: Array) -> Array:
        """(others, slots)"""
        gaps_m = np.full((len(self._traffic), len(slots)), np.inf)
        for row, each in zip(gaps_m, self._traffic, strict=True):
            other = each.itinerary
            is_up = slots < (other.down_slot if slots[-1] > other.plan.leave_slot else math.inf)
            row[is_up] = own.gaps_m(other.regions(slots))[is_up]
            if each.route.size and (on_route := slots < other.plan.hold_slot).any():
                row[on_route] = own.take(on_route).least_gaps_m(each.route)
        return gaps_m
