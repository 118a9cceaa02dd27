"""What is wrong at one moment, the gravest first."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from tcu_ros._changes import counted_ages
from tcu_ros.events import _BREACHES
from tcu_ros.fusion._alerts import IMPLAUSIBLE, MISFIT, OF_SENSORS, OVERDUE, STUCK, UNHEARD_S
from tcu_ros.messages import Alerts, Breach, Schedule
from tcu_ros.report.events import _ALARM, _WARNING
from tcu_ros.report.page._words import duration, joined
from tcu_ros.report.slots import Slot
from tcu_ros.scenario.mission import Mission

GIVEN_UP, _FLAT = "given up", "empty battery"
_MISSED_PERIODS = 3
_OF_ONE_AND_MANY = {
    OVERDUE: ("is overdue", "are overdue"),
    STUCK: ("is stuck", "are stuck"),
    IMPLAUSIBLE: ("gave an implausible reading", "gave implausible readings"),
    MISFIT: ("does not fit its model", "do not fit their models"),
    GIVEN_UP: ("is taken for dead", "are taken for dead"),
    _FLAT: ("has an empty battery", "have empty batteries"),
}
_OF_THE_SYSTEM = {
    "receiver silent": "A receiver is silent",
    "store": "Readings are not being stored",
    "output down": "An output is down",
}


class Trouble(NamedTuple):
    """One alert on a sensor, a receiver, the store or an output."""

    kind: str
    subject: str
    text: str
    since_s: float
    sensor: int | None

    @property
    def level(self) -> str:
        return _WARNING if self.sensor is not None or self.kind == "output down" else _ALARM

    @property
    def title(self) -> str:
        if self.sensor is None:
            return f"{_OF_THE_SYSTEM.get(self.kind, self.kind)} ({self.subject})"
        return f"{self.subject} {_OF_ONE_AND_MANY[self.kind][0]}"


class Troubles:
    """The readings node's alerts and, for emulated sensors, those that a status shows."""

    def __init__(self, mission: Mission) -> None:
        self._mission, scenario = mission, mission.scenario
        starved_s = scenario.planner.starvation_slots * mission.slot_s
        asleep_s = _MISSED_PERIODS * float(mission.clusters.clocks[:, 0].max())
        self._overdue_s = scenario.readings.overdue_s or max(UNHEARD_S, starved_s, asleep_s)
        self._overdue_slots = self._overdue_s / mission.slot_s
        self._reported: dict[tuple[str, str], Trouble] = {}
        self.standing: dict[tuple[str, str], Trouble] = {}

    def report(self, alerts: Alerts) -> None:
        index = {name: k for k, name in enumerate(self._mission.clusters.names)}
        self._reported = {
            (kind, name): Trouble(
                kind, name, text, since_s, index.get(name) if kind in OF_SENSORS else None
            )
            for kind, name, text, since_s in zip(*vars(alerts).values(), strict=True)
        }

    def update(self, slot: Slot, time_s: float) -> tuple[list[Trouble], list[Trouble]]:
        """Those that have begun, and those that have ended."""
        before, is_real = self.standing, bool(len(slot.status.reading_time_s))
        clusters = self._mission.clusters
        now = {
            key: each if is_real else before.get(key, each._replace(since_s=time_s))
            for key, each in self._reported.items()
        }
        for kind, text, which in self._shown_by(slot, is_real):
            for k in np.flatnonzero(which & clusters.enabled).tolist():
                key = kind, clusters.names[k]
                now[key] = before.get(key) or Trouble(*key, text, time_s, k)
        self.standing = now
        return [now[k] for k in now if k not in before], [before[k] for k in before if k not in now]

    def _shown_by(self, slot: Slot, is_real: bool) -> Iterator[tuple[str, str, Any]]:
        status, given_up = slot.status, slot.schedule.given_up
        if given_up:
            yield GIVEN_UP, "it is not heard where it should be", np.isin(status.names, given_up)
        if not is_real:
            is_late = status.age > self._overdue_slots
            if status.orders and is_late.any():  # A new sensor is counted from when it was added.
                ages = counted_ages(status)
                is_late &= [ages.get(k, 0) > self._overdue_slots for k in range(len(is_late))]
            yield OVERDUE, f"no reading for over {duration(self._overdue_s)}", is_late
            yield _FLAT, "it cannot send", status.sensor_energy_j <= 0

    def alerts(self) -> Iterator[dict[str, Any]]:
        """The sensors that share a kind share one alert."""
        for each in self.standing.values():
            if each.sensor is None:
                yield _alert(each.level, each.title, each.text, since_s=each.since_s)
        for kind, (_, of_many) in _OF_ONE_AND_MANY.items():
            some = [e for e in self.standing.values() if e.kind == kind and e.sensor is not None]
            if not some:
                continue
            title, detail = some[0].title, some[0].text
            if len(some) > 1:
                title, detail = (
                    f"{len(some):,} sensors {of_many}",
                    joined([e.subject for e in some]),
                )
            since_s, sensors = min(e.since_s for e in some), [e.sensor for e in some]
            yield _alert(_WARNING, title, detail, since_s=since_s, kind=kind, sensors=sensors)

    def notes(self) -> dict[int, str]:
        """By sensor: what its alerts say, beyond that it is overdue or given up."""
        notes: dict[int, str] = {}
        for each in self.standing.values():
            if each.sensor is not None and each.kind not in (OVERDUE, GIVEN_UP):
                notes[each.sensor] = "; ".join(filter(None, [notes.get(each.sensor), each.text]))
        return notes


def flight_alerts(schedule: Schedule, fleet: list[dict[str, Any]]) -> Iterator[dict[str, Any]]:
    """`fleet` holds the rows of the FleetView."""
    flags = schedule.breach & ~schedule.entering
    if near := [f"uav{uav}" for uav in np.flatnonzero(flags & Breach.SEPARATION)]:
        detail = f"down to {schedule.min_separation_m:.1f} m"
        yield _alert(_ALARM, f"Separation lost between {joined(near)}", detail)
    for flag, words in _BREACHES.items():
        for uav in np.flatnonzero(flags & flag).tolist():
            yield _alert(_ALARM, f"uav{uav} is {words}", "", uav=uav)
    for uav, row in enumerate(fleet):
        if row["tone"] in (_ALARM, _WARNING) and not (schedule.recovering and "leave_s" in row):
            title = f"uav{uav}: {row['doing'][0].lower()}{row['doing'][1:]}"
            title = title.replace(": lost: ", " is lost: ")
            yield _alert(row["tone"], title, row["going"], uav=uav)
    yield from _swarm_alerts(schedule)


def _swarm_alerts(schedule: Schedule) -> Iterator[dict[str, Any]]:
    if schedule.grounded.startswith("the wind"):
        yield _alert(_WARNING, "The wind keeps the swarm down", schedule.grounded)
    if schedule.recovering:
        reasons = "; ".join(schedule.recovery_reasons)
        yield _alert(_WARNING, "The swarm is flying back inside a limit", reasons)
    if schedule.fallback:
        yield _alert(_WARNING, "The planner gave no plan in time", f"{schedule.planner} stands in")
    elif schedule.bailout:
        yield _alert(_WARNING, "The planner found no usable plan", "nobody is served")
    elif schedule.deadline_missed:
        yield _alert(_WARNING, "The plan was late", f"it took {schedule.plan_ms:,.0f} ms")


def _alert(level: str, title: str, detail: str, **more: Any) -> dict[str, Any]:
    return {"level": level, "title": title, "detail": detail, **more}
