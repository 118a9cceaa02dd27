"""What each UAV is doing, where it is going and how long its battery lasts, in words."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from tcu_ros.fleet.dock import is_on_stand
from tcu_ros.guidance.route import Errand
from tcu_ros.messages import NO_CLUSTER, Doubt, Mode, Recall, Schedule, UavState
from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.energy import worst_power
from tcu_ros.report.page._words import duration, joined
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

_DRAIN_S = 120.0  # The time over which a battery's drain is averaged.
_HOVER_MPS = 0.2
_AHEAD = math.cos(math.radians(15))  # A sensor within this angle of the course lies ahead.
_COMPASS = (
    "east",
    "north-east",
    "north",
    "north-west",
    "west",
    "south-west",
    "south",
    "south-east",
)
_RECALLED = {
    Recall.DOCK: "Returning to the dock",
    Recall.LOW_BATTERY: "Returning on a low battery",
    Recall.ITSELF: "Returning on its own failsafe",
    Recall.ORDER: "Returning for good, by order",
    Recall.WAIT: "Returning to land, by order",
    Recall.HOURS: "Returning before the hours end",
    Recall.WIND: "Returning in a high wind",
}


class _Words(NamedTuple):
    tone: str
    """flying, away (out of contact, as planned), ground, warning or alarm."""
    doing: str
    going: str = ""


class FleetView:
    """Give it every schedule, so that it learns how fast each battery drains."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._homing = mission, Homing(mission)
        scenario = mission.scenario
        self._battery_j, self._speed_mps = scenario.swarm.battery_j, scenario.swarm.max_speed_mps
        self._drain_w = np.full(mission.uavs, worst_power(scenario.propulsion, self._speed_mps))
        self._before: Schedule | None = None
        self._routes: dict[int, Errand] = {}

    def add(self, now: Schedule) -> None:
        before, self._before = self._before, now
        if before is None or now.slot != before.slot + 1:
            return
        slot_s = self._mission.slot_s
        drain_w = (before.energy_j - now.energy_j) / slot_s
        is_seen = (before.state == UavState.ACTIVE) & (now.state == UavState.ACTIVE) & (drain_w > 0)
        self._drain_w += is_seen * min(slot_s / _DRAIN_S, 1.0) * (drain_w - self._drain_w)

    def rows(self, schedule: Schedule) -> list[dict[str, Any]]:
        hearing: dict[int, list[str]] = {}
        for packet in schedule.updates():
            hearing.setdefault(packet.uav, []).append(self._mission.clusters.names[packet.cluster])
        return [self._row(schedule, uav, hearing.get(uav, [])) for uav in range(self._mission.uavs)]

    def route(self, schedule: Schedule, uav: int) -> Errand | None:
        """A ferry's. It stays the same object while the ferry is not heard, and keeps its costs."""
        if schedule.state[uav] != UavState.FERRYING:
            return None
        route, known = Errand.in_schedule(self._mission, schedule, uav), self._routes.get(uav)
        if route is None:
            return None
        if known is None or not np.array_equal(known.corners, route.corners):
            known = self._routes[uav] = route
        return known

    def _row(self, schedule: Schedule, uav: int, hearing: list[str]) -> dict[str, Any]:
        energy_j, silent_s = schedule.energy_j.item(uav), schedule.silent_s.item(uav)
        state, route = schedule.state.item(uav), self.route(schedule, uav)
        if route is not None:
            words = self._ferrying(route, silent_s)
        elif state == UavState.ACTIVE:
            words = self._serving(schedule, uav, hearing)
        elif state == UavState.LANDED:
            words = self._landed(schedule, uav)
        else:
            words = self._between(schedule, uav)
        if waiting_for := schedule.waiting_for[uav]:
            words = words._replace(going=f"Waiting for {waiting_for}")
        if doubt := Doubt(schedule.doubt[uav]):
            words = _Words(
                "alarm", "Not trusted", f"{doubt.words.capitalize()}; the others keep clear"
            )
        row = words._asdict() | {"battery": round(100 * energy_j / self._battery_j, 1)}
        usable_j, drain_w = energy_j - schedule.overhead_j.item(uav), self._drain_w.item(uav)
        row["left_s"] = round(max(usable_j, 0.0) / drain_w)
        if state == UavState.ACTIVE:
            spare_j = usable_j - self._homing.leave_j(uav, schedule.position_m[uav])
            row["leave_s"] = round(max(spare_j, 0.0) / drain_w)
        if silent_s:
            row["silent_s"] = silent_s
        if route is not None:
            row["route_m"] = route.corners[:, :2].round().tolist()
        if route is not None and silent_s:
            here, next_ = (self._along(route, silent_s + ahead_s) for ahead_s in (0.0, 1.0))
            row |= {
                "expected_m": here.round().tolist(),
                "expected_way": (next_ - here).round(1).tolist(),
            }
        return row

    def _serving(self, schedule: Schedule, uav: int, hearing: list[str]) -> _Words:
        east, north, _ = schedule.velocity_mps[uav].tolist()
        speed_mps, moving = math.hypot(east, north), "Hovering"
        if speed_mps > _HOVER_MPS:
            bearing = _COMPASS[round(math.atan2(north, east) / math.tau * 8) % 8]
            moving = f"Flying {bearing} at {speed_mps:.{int(speed_mps < 1)}f} m/s"
        if hearing:
            moving += f", hearing {joined(hearing, 2)}"
        elif speed_mps >= 1 and (ahead := self._ahead(schedule, uav)):
            moving += f", toward {ahead}"
        if schedule.mode[uav] == Mode.HOLD:
            return _Words("flying", "Holding its place", moving)
        if schedule.recovering:
            return _Words("warning", "Flying back inside a limit", moving)
        return _Words("flying", "On patrol" if len(schedule.loop_uav) else "Collecting", moving)

    def _ahead(self, schedule: Schedule, uav: int) -> str:
        """The nearest sensor on its course, of those with a planned visit if there are any."""
        clusters, course = self._mission.clusters, schedule.velocity_mps[uav, :2]
        offsets_m = clusters.positions[:, :2] - schedule.position_m[uav, :2]
        away_m = norm(offsets_m)
        is_ahead = clusters.enabled & (offsets_m @ course > _AHEAD * away_m * norm(course))
        if len(schedule.next_visit_s) == len(clusters):
            is_ahead &= ~np.isnan(schedule.next_visit_s)
        return clusters.names[np.where(is_ahead, away_m, np.inf).argmin()] if is_ahead.any() else ""

    def _between(self, schedule: Schedule, uav: int) -> _Words:
        """Neither in the swarm nor on the ground."""
        state, position = schedule.state[uav], schedule.position_m[uav]
        if state == UavState.SILENT:
            since = duration(schedule.silent_s.item(uav))
            return _Words("alarm", f"Lost: no contact for {since}", self._lost(schedule, uav))
        if state == UavState.UNAVAILABLE:
            return _Words("warning", "Takes no commands", "It is starting up, or a pilot has it")
        height = f"{self._mission.height_at(position.tolist()):.0f} m above the ground"
        if state == UavState.TAKING_OFF:
            return _Words("flying", "Taking off", height)
        recall = Recall(schedule.recall[uav])
        tone = "warning" if recall in (Recall.LOW_BATTERY, Recall.ITSELF) else "flying"
        if state == UavState.LANDING:
            return _Words(tone, "Landing", height)
        away_m = float(norm(np.diff(self._homing.way(uav, position)[:, :2], axis=0)).sum())
        going = f"{away_m:,.0f} m from its stand, about {duration(round(away_m / self._speed_mps))}"
        return _Words(tone, _RECALLED.get(recall, "Returning to land"), going)

    def _lost(self, schedule: Schedule, uav: int) -> str:
        leave_slots = schedule.return_leave_slot[schedule.return_uav == uav]
        if not len(leave_slots):
            return "The map shows where it was last heard"
        wait_s = (int(leave_slots.min()) - schedule.slot) * self._mission.slot_s
        if wait_s > 0:
            return f"Its failsafe should hold, and fly home in {duration(wait_s)}"
        return "Its failsafe should be flying it home, or have landed it"

    def _landed(self, schedule: Schedule, uav: int) -> _Words:
        mode, position = schedule.mode[uav], schedule.position_m[uav]
        if schedule.energy_j[uav] <= 0:
            return _Words("alarm", "Fell with an empty battery", "The map shows where")
        if not is_on_stand(self._mission, uav, position):
            away_m = math.dist(position[:2], self._mission.pads[uav, :2])
            return _Words("alarm", "Landed away from its stand", f"{away_m:,.0f} m from it")
        if silent_s := schedule.silent_s.item(uav):
            return _Words("warning", "On its stand", f"Not heard for {duration(silent_s)}")
        if mode == Mode.TURN_ROUND:
            ready = duration(schedule.turnaround_s.item(uav))
            return _Words("ground", "On a pad", f"Its battery is full in {ready}")
        if schedule.recall[uav] == Recall.ORDER:
            return _Words("ground", "Retired", "It does not fly again in this mission")
        if mode == Mode.TAKE_OFF:
            return _Words("ground", "Cleared for take-off")
        return _Words(
            "ground", "Standing by" if mode == Mode.STAND_BY else "Landed", "On its stand"
        )

    def _ferrying(self, route: Errand, silent_s: float) -> _Words:
        stops = [self._mission.clusters.names[k] for k in route.clusters if k != NO_CLUSTER]
        going = f"To {joined(stops)}" if stops else "On its way back"
        if not silent_s:
            return _Words("flying", "Ferrying", going)
        due = duration(round(max(route.costs[0].item(-1) - silent_s, 0.0)))
        doing = f"Out of contact for {duration(silent_s)}, as planned"
        return _Words("away", doing, f"{going}; due back within {due}")

    def _along(self, route: Errand, passed_s: float) -> Array:
        """Where a ferry would be by now, at its best speeds and with no wait at any sensor."""
        corners, safety = route.corners, self._mission.scenario.safety
        level_s = norm(np.diff(corners[:, :2], axis=0)) / self._speed_mps
        climb_s = np.abs(np.diff(corners[:, 2])) / safety.climb_speed_mps
        times_s = np.append(0.0, np.maximum(level_s, climb_s).cumsum())
        return np.array([np.interp(passed_s, times_s, axis) for axis in corners[:, :2].T])
