"""Follows a mission slot by slot, live or recorded, for what no single slot shows."""

from __future__ import annotations

from typing import Any

import numpy as np

from tcu_ros.messages import Mode, Schedule, UavState
from tcu_ros.orders import OrderKind
from tcu_ros.report.events import _ALARM, _ROUTINE, EventLog
from tcu_ros.report.page._alerts import GIVEN_UP, Troubles, flight_alerts
from tcu_ros.report.page._fleet import FleetView
from tcu_ros.report.page._history import History
from tcu_ros.report.page._layouts import Layouts
from tcu_ros.report.page._sensors import SensorView
from tcu_ros.report.page._words import counted, duration, joined
from tcu_ros.report.slots import Slot
from tcu_ros.scenario.mission import Mission

_MOST_TOLD = 5  # Alerts that begin or end together. More become one event.
_LIVE_LAYOUTS, _LAYOUTS_OF_A_REPORT = 100, 5000


class Watch:
    def __init__(self, mission: Mission, events_of_a_kind: int, is_whole: bool = False) -> None:
        """`is_whole` spreads the sensors' histories over the mission, and not its latest part."""
        self.mission, self.log = mission, EventLog(events_of_a_kind, mission)
        self.history, self.troubles = History(mission, is_whole), Troubles(mission)
        self._fleet = FleetView(mission)
        self._sensors = SensorView(mission, self._fleet)
        self._before: Schedule | None = None
        self._on_pad: dict[int, tuple[int, float]] = {}
        """By UAV: the slot in which its turnaround began, and its energy then."""
        self._layouts = Layouts(mission, _LAYOUTS_OF_A_REPORT if is_whole else _LIVE_LAYOUTS)
        self.time_s = 0.0
        """Of the newest slot: since 1970 if `is_calendar`, and otherwise since slot 0."""
        self.is_calendar = False

    def add(self, slot: Slot) -> None:
        status, schedule = slot.status, slot.schedule
        is_real = bool(len(status.reading_time_s))
        calendar_s = status.clock_s if is_real else status.time_s
        self.is_calendar = bool(calendar_s)
        self.time_s = round(calendar_s or status.slot * self.mission.slot_s, 3)
        self._layouts.add(schedule, self.time_s)
        self.log.add(slot, self.time_s)
        self._fleet.add(schedule)
        fresh = self.history.add(status, self.time_s)
        if self._before is not None:
            self._note_pads(self._before, schedule)
            if self.mission.ferries:
                self._note_ferries(self._before, slot, fresh)
        self._note_troubles(slot)
        self._before = schedule

    def note(self, slot: int, kind: str, text: str, level: str = _ROUTINE, **about: Any) -> None:
        self.log.note(slot, kind, text, level, self.time_s, **about)

    def content(self) -> dict[str, Any]:
        return self.log.content() | {"layouts": self._layouts.kept}

    def parts(self, slot: Slot) -> dict[str, Any]:
        """The operator's parts of the frame of the slot that was added last."""
        schedule = slot.schedule
        sensors, fleet = self._sensors.columns(slot), self._fleet.rows(schedule)
        alerts = [*flight_alerts(schedule, fleet), *self.troubles.alerts()]
        if ages_s := self.history.ages_s(slot.status, self.time_s):
            sensors["age_s"] = ages_s
        return self._operations(schedule) | {
            "layout": self._layouts.number,
            "time_s": self.time_s,
            "calendar": self.is_calendar,
            "fleet": fleet,
            "sensors": sensors | {"notes": self._sensors.notes(schedule) | self.troubles.notes()},
            "alerts": sorted(alerts, key=lambda each: each["level"] != _ALARM),
        }

    def _operations(self, schedule: Schedule) -> dict[str, Any]:
        parts: dict[str, Any] = {}
        if schedule.grounded:
            parts["grounded"] = schedule.grounded, schedule.resumes_s
        if schedule.closes_s:
            parts["closes_s"] = schedule.closes_s
        for order in schedule.orders:
            if order.kind == OrderKind.REPORT_WIND:
                parts["wind"] = order.wind_mps, order.time_s or order.slot * self.mission.slot_s
        if schedule.site_loss_db:
            parts["site_loss_db"] = round(schedule.site_loss_db, 1)
        return parts

    def _note_pads(self, before: Schedule, now: Schedule) -> None:
        was, is_now = before.mode == Mode.TURN_ROUND, now.mode == Mode.TURN_ROUND
        for uav in np.flatnonzero(was != is_now).tolist():
            if is_now[uav]:
                self._on_pad[uav] = now.slot, now.energy_j[uav]
            elif began := self._on_pad.pop(uav, None):
                stay = duration((now.slot - began[0]) * self.mission.slot_s)
                full_j = self.mission.scenario.swarm.battery_j
                charge = f"{began[1] / full_j:.0%} to {now.energy_j[uav] / full_j:.0%}"
                text = f"uav{uav} leaves the pad after {stay}; its battery went from {charge}"
                self.note(now.slot, "pad", text, uavs=[uav])

    def _note_ferries(self, before: Schedule, slot: Slot, fresh: list[int]) -> None:
        now, names = slot.schedule, self.mission.clusters.names
        for uav in np.flatnonzero((before.silent_s > 0) != (now.silent_s > 0)).tolist():
            if now.silent_s[uav] and now.state[uav] == UavState.FERRYING:
                self.note(now.slot, "ferry", f"uav{uav} is out of contact, as planned", uavs=[uav])
            elif before.silent_s[uav] and before.state[uav] == UavState.FERRYING:
                away = duration(before.silent_s.item(uav))
                self.note(
                    now.slot, "ferry", f"uav{uav} is back in contact after {away}", uavs=[uav]
                )
        if carried := [k for k in fresh if self._sensors.remote[k]]:
            what = f"{counted(len(carried), 'reading')}: {joined([names[k] for k in carried], 6)}"
            self.note(now.slot, "ferry", f"a ferry delivered {what}", sensors=carried)

    def _note_troubles(self, slot: Slot) -> None:
        number = slot.schedule.slot
        begun, ended = self.troubles.update(slot, self.time_s)
        for changed, is_over in ((begun, False), (ended, True)):
            troubles = [each for each in changed if each.kind != GIVEN_UP]  # It has its own event.
            of_sensors = [each for each in troubles if each.sensor is not None]
            is_crowd = len(of_sensors) > _MOST_TOLD
            for each in troubles:
                if each.sensor is None or not is_crowd:
                    text = f"over: {each.title}" if is_over else f"{each.title}: {each.text}"
                    sensors = [] if each.sensor is None else [each.sensor]
                    level = _ROUTINE if is_over else each.level
                    self.note(number, "alert", text, level, sensors=sensors)
            if is_crowd:
                kinds = joined(sorted({each.kind for each in of_sensors}))
                names = joined([each.subject for each in of_sensors], 6)
                text = (
                    f"{len(of_sensors):,} alerts {'end' if is_over else 'begin'} ({kinds}): {names}"
                )
                self.note(number, "alert", text, _ROUTINE if is_over else of_sensors[0].level)


class Moments:
    """The frames of the slots that have events, so that each event opens at its own moment.

    Over the limit, those of routine events go first, and the oldest first.
    """

    def __init__(self, most_bytes: int) -> None:
        self._most_bytes, self._bytes = most_bytes, 0
        self._routine: dict[int, str] = {}
        self._grave: dict[int, str] = {}

    def add(self, slot: int, level: str, frame: str) -> None:
        (self._routine if level == _ROUTINE else self._grave)[slot] = frame
        self._bytes += len(frame)
        while self._bytes > self._most_bytes:
            frames = self._routine or self._grave
            self._bytes -= len(frames.pop(next(iter(frames))))

    def get(self, slot: int) -> str | None:
        return self._grave.get(slot) or self._routine.get(slot)
