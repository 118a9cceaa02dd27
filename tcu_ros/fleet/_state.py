"""The fleet's state: one record for each UAV, kept up from reports and saved in each schedule."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Mapping
from typing import Any

import numpy as np

from tcu_ros.fleet._autopilot import FAILSAFE_MPS, AutopilotTrack
from tcu_ros.fleet._forecast import Forecast
from tcu_ros.fleet._record import SAVED, UavRecord
from tcu_ros.fleet.trust import Trust
from tcu_ros.guidance.route import Errand
from tcu_ros.messages import Mode, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.safety._departure import unaided_plan
from tcu_ros.safety._itinerary import (
    ReturnPlan,
    as_fields,
    plans_in,
    step_error_m,
    tracking_error_m,
)
from tcu_ros.safety._regions import Regions
from tcu_ros.safety._return_planner import return_planner
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

_CODES = ("state", "recall")
_ALOFT = tuple(state for state in UavState if state != UavState.LANDED)
_STEERED = (Mode.FLY, Mode.RETURN)


class FleetState:
    """Until a UAV reports, it is at its start."""

    def __init__(self, mission: Mission) -> None:
        self.mission, self._homing = mission, Homing(mission)
        swarm = mission.scenario.swarm
        self.records = [
            UavRecord(uav, start.copy(), swarm.battery_j)
            for uav, start in enumerate(mission.starts)
        ]
        for uav in swarm.autopilots:
            self.records[uav].restore(autopilot=AutopilotTrack(mission, uav, mission.starts[uav]))
        self.trust = Trust(mission)
        self.now_s = 0.0
        self.next_up: int | None = None
        """The landed UAV for whose take-off the swarm makes way."""
        self.next_route: tuple[int, Regions] | None = None
        """A UAV, and the route for which the swarm makes way."""
        self.surprises: dict[int, Regions] = {}
        """By real vehicle that has just turned up outside its forecast: where it may have been."""
        self._schedules: deque[Schedule] = deque(maxlen=2)

    @property
    def horizon_s(self) -> float:
        """The time in which a velocity may use up the room before a limit. The slowest sets it."""
        real = (each.autopilot.horizon_s for each in self.records if each.autopilot)
        return max(real, default=self.mission.slot_s)

    def those(self, *states: int) -> list[UavRecord]:
        """A silent UAV that has surely landed is in no state."""
        return [
            each
            for each in self.records
            if each.state in states and not (each.forecast and each.forecast.is_down(self.now_s))
        ]

    def aloft(self) -> list[UavRecord]:
        return self.those(*_ALOFT)

    def make_way_for_take_off(self, uav: int | None) -> None:
        self.next_up = uav

    def make_way_for_route(self, reserved: tuple[int, Regions] | None) -> None:
        self.next_route = reserved

    def update(
        self,
        reports: Mapping[int, UavReport],
        slot: int | None = None,
        confirmed: Array | None = None,
    ) -> list[str]:
        """Take in the reports, and return what changed, in words.

        `confirmed` marks the UAVs that are known to have heard the schedule of the slot before.
        """
        if slot is not None:
            self.pass_time(slot * self.mission.slot_s - self.now_s)
            recalled = [each.uav for each in self.records if each.recalled]
            reports = self.trust.screen(slot, reports, recalled)
        notes, self.surprises = [], {}
        for record in self.records:
            before = record.state
            if (report := reports.get(record.uav)) is not None:
                self._hear(record, report)
            else:
                self._miss(record, confirmed is not None and bool(confirmed[record.uav]))
            if record.state != before:
                name = UavState(record.state).name.lower()
                notes.append(f"uav{record.uav} is {name}, with {record.energy_j:.0f} J")
        return notes

    def pass_time(self, passed_s: float) -> None:
        self.now_s += passed_s
        for record in self.records:
            record.pass_time(passed_s)

    def expect(self, schedule: Schedule) -> None:
        """Note the schedule that has gone out. A UAV that is lost now plans its return from it."""
        self._schedules.append(schedule)
        self.trust.expect(schedule)
        self.tell(schedule.velocity_mps)

    def tell(self, velocity_mps: Array) -> None:
        """Note what the real vehicles that were just heard are told to fly."""
        for record in self.records:
            if record.autopilot and not record.silent_s:
                record.autopilot.tell(velocity_mps[record.uav])

    def saved(self) -> dict[str, Any]:
        """The fields of a Schedule from which `restore` has this state back."""
        records = self.records
        fields: dict[str, Any] = {
            column: np.array([getattr(each, name) for each in records], _kind(column))
            for name, column in SAVED.items()
        }
        fields["position_m"] = fields["position_m"].reshape(-1, 3)
        if not self.mission.scenario.dock.pads:
            del fields["turnaround_s"]
        if routes := {each.uav: each.route for each in records if each.route}:
            fields["route_uav"] = np.repeat([*routes], [len(r.clusters) for r in routes.values()])
            fields["route_m"] = np.concatenate([r.waypoints.ravel() for r in routes.values()])
            fields["route_cluster"] = np.concatenate([r.clusters for r in routes.values()])
        fields |= as_fields([p for each in records if each.forecast for p in each.forecast.plans])
        waits = tuple(each.long_wait for each in records)
        return fields | {"doubt": self.trust.doubts.copy(), "waiting_for": waits}

    def restore(self, schedule: Schedule) -> None:
        """Carry on from a schedule that somebody else made."""
        mission, plans = self.mission, plans_in(schedule)
        self.now_s = schedule.slot * mission.slot_s
        columns = {name: getattr(schedule, column) for name, column in SAVED.items()}
        for uav, record in enumerate(self.records):
            record.restore(
                **{name: _plain(column[uav]) for name, column in columns.items() if len(column)},
                route=Errand.in_schedule(mission, schedule, uav),
                return_j=self._homing.return_j(uav, schedule.position_m[uav]),
                forecast=None,
                is_cleared_to_land=bool(schedule.mode[uav] == Mode.LAND),
                starting_s=0.0 if schedule.mode[uav] == Mode.TAKE_OFF else None,
            )
            is_heard = not record.silent_s and record.state != UavState.SILENT
            if record.autopilot and is_heard:
                record.autopilot.hear(record.position, self.now_s)
            elif record.autopilot and record.autopilot.heard_s < 0 <= self.now_s - record.silent_s:
                record.autopilot.recover(record.position, self.now_s - record.silent_s)
            if own := [plan for plan in plans if plan.uav == uav]:
                step_m = mission.scenario.swarm.max_speed_mps * mission.slot_s
                record.lose(self._forecast(record, own, np.zeros(3), step_m))
        self.trust.restore(schedule)
        self.expect(schedule)

    def _hear(self, record: UavRecord, report: UavReport) -> None:
        energy, uav = report.energy, record.uav
        if bool(energy.timeout_s) != bool(record.autopilot):  # Only a bridge gives a time-out.
            track = AutopilotTrack(self.mission, uav, report.position) if energy.timeout_s else None
            record.restore(autopilot=track)
        if record.autopilot:
            self._check_forecast(record, report.position)
            record.autopilot.hear(report.position, self.now_s, energy)
        is_parked = record.state == energy.state == UavState.LANDED
        if is_parked and record.position.tolist() == report.position.tolist():
            record.hear(report, record.return_j)
        else:
            record.hear(report, self._homing.return_j(uav, report.position))

    def _check_forecast(self, record: UavRecord, position: Array) -> None:
        """One that turns up outside its forecast was flown by somebody, by a path not known."""
        mission, since_s = self.mission, self.now_s - record.silent_s
        if record.forecast is None or not record.autopilot or record.autopilot.heard_s < 0:
            return
        regions = record.forecast.regions(since_s, self.now_s)
        if regions.toward(position[None])[1].min() > mission.margin_m:
            reach_m = (FAILSAFE_MPS / 2 + mission.scenario.swarm.max_speed_mps) * record.silent_s
            self.surprises[record.uav] = Regions.between(
                record.position[None], position[None], reach_m
            )

    def _miss(self, record: UavRecord, is_confirmed: bool) -> None:
        is_parked = record.state == UavState.LANDED and record.starting_s is None
        if record.forecast is None and not is_parked:
            record.lose(self._first_forecast(record, is_confirmed))
        if not record.silent_s:  # It has missed the very first slot.
            record.restore(silent_s=self.mission.slot_s)
        if record.forecast and self.now_s > record.forecast.hold_slot * self.mission.slot_s:
            record.give_up_route()

    def _first_forecast(self, record: UavRecord, is_confirmed: bool) -> Forecast:
        """Plan as the UAV will, from each schedule that may be the last that it heard."""
        mission, uav = self.mission, record.uav
        heard_slot = round((self.now_s - record.silent_s) / mission.slot_s)
        schedules = [each for each in self._schedules if each.slot >= heard_slot - 1]
        if not schedules or schedules[-1].slot != heard_slot:
            schedules = []
        elif is_confirmed and not record.autopilot and record.silent_s < 1.5 * mission.slot_s:
            schedules = schedules[-1:]
        plans = [plan for each in schedules if (plan := return_planner(mission, each).plan(uav))]
        if not plans:
            plans = [unaided_plan(mission, uav, heard_slot, record.position, record.usable_j)]
        step = schedules[-1].velocity_mps[uav] * mission.slot_s if schedules else np.zeros(3)
        spare_m = self._spare_m(record) if len(schedules) == 1 else 0.0
        return self._forecast(record, plans, step, 0.0, spare_m)

    def _spare_m(self, record: UavRecord) -> float:
        """A plan allows for a last command that reversed the one before. Most do not."""
        mission, before, last, uav = (
            self.mission,
            self._schedules[0],
            self._schedules[-1],
            record.uav,
        )
        is_steered = before.mode[uav] in _STEERED and last.mode[uav] in _STEERED
        if record.autopilot or before.slot != last.slot - 1 or not is_steered:
            return 0.0
        turn_mps = math.dist(before.velocity_mps[uav], last.velocity_mps[uav])
        return step_error_m(mission) - step_error_m(mission, turn_mps)

    def _forecast(
        self,
        record: UavRecord,
        plans: list[ReturnPlan],
        step: Array,
        doubt_m: float,
        spare_m: float = 0.0,
    ) -> Forecast:
        mission, start = self.mission, record.position[None]
        error_m = tracking_error_m(mission, record.uav, plans[-1].hold_slot)
        transit = Regions.between(
            start, start + step, min(error_m, step_error_m(mission)) + doubt_m
        )
        if record.route is not None:
            transit = record.route.regions
        return Forecast(self.mission, plans, transit, record.autopilot, spare_m)


def _kind(column: str) -> type:
    return np.uint8 if column in _CODES else float


def _plain(value: Array) -> Any:
    return value.copy() if value.ndim else value.item()
