"""The fleet's state under its earlier names, and the members that its users have lost."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from tcu_ros.compat.strays import Strays
from tcu_ros.compat.whereabouts import Whereabouts
from tcu_ros.fleet import dock, ferrying
from tcu_ros.fleet._returns import Returns
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._traffic import Traffic, stacked
from tcu_ros.ground import scheduler
from tcu_ros.guidance.route import Errand
from tcu_ros.messages import Energy, FusionStatus, Mode, Recall, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.safety._regions import Regions
from tcu_ros.safety.keep_out import KeepOut


class _Column(np.ndarray):  # type: ignore[type-arg]
    """One field of every record. What is assigned to an item goes into the records."""

    write: Callable[[Array], None] | None = None

    def __setitem__(self, key: Any, value: Any) -> None:
        super().__setitem__(key, value)
        if self.write is not None:
            self.write(np.asarray(self))


def _column(fleet: FleetState, name: str, kind: type = float) -> Array:
    def write(values: Array) -> None:
        for record, value in zip(fleet.records, values, strict=True):
            record.restore(**{name: value.copy() if value.ndim else value.item()})

    column = np.array([getattr(each, name) for each in fleet.records], kind).view(_Column)
    column.write = write
    return column


def _keep_outs(regions: Regions) -> list[KeepOut]:
    return [
        KeepOut(np.array([start.real, start.imag]), np.array([end.real, end.imag]), *rest)
        for start, end, *rest in zip(*map(np.ndarray.tolist, regions), strict=True)
    ]


def _nearest(regions: Regions, positions: Array) -> Array:
    toward, away_m = regions.toward(positions)
    return (positions[:, None] + toward * np.maximum(away_m, 1e-3)[..., None]).reshape(-1, 3)


class Roster(FleetState):
    """Each UAV's last known state, position and energy, as arrays."""

    state = property(partial(_column, name="state", kind=np.uint8))
    positions = property(partial(_column, name="position"))
    energy_j = property(partial(_column, name="energy_j"))
    overhead_j = property(partial(_column, name="overhead_j"))

    @property
    def usable_j(self) -> Array:
        return np.array([each.usable_j for each in self.records])

    @property
    def retired(self) -> set[int]:
        return {each.uav for each in self.records if each.recalled == Recall.ORDER}

    @property
    def errands(self) -> dict[int, Errand]:
        return {each.uav: each.route for each in self.records if each.route}

    @property
    def strays(self) -> Strays:
        return _LiveStrays(self)

    @property
    def whereabouts(self) -> Whereabouts:
        return _LiveWhereabouts(self)

    def send_home(self, uav: int) -> None:
        self.records[uav].retire()

    def call_home(self, uav: int) -> None:
        self.records[uav].recall(Recall.DOCK)

    def is_sent_home(self, uav: int) -> bool:
        return bool(self.records[uav].recalled)

    def welcome(self, uav: int) -> None:
        if uav not in self.retired:
            self.records[uav].mark_ready()

    def having(self, *states: UavState) -> Array:
        return np.array([each.uav for each in self.those(*states)], int)

    def airborne(self) -> Array:
        return np.array([each.uav for each in self.aloft()], int)

    def obstacles(self) -> tuple[Array, Array]:
        traffic, returning = Traffic(self), self.those(UavState.RETURNING)
        swarm = stacked([each.position for each in self.those(UavState.ACTIVE)])
        points = stacked([each.position for each in self.those(UavState.UNAVAILABLE) + returning])
        nearest = _nearest(Regions.joined(traffic.keep_outs().values()), swarm)
        stands = [self.mission.pads[each.uav] for each in returning]
        return np.concatenate([points, nearest]), stacked([*stands, *traffic.columns().values()])

    def in_the_way(self, uav: int, track: Array) -> tuple[list[Array], Array]:
        traffic = Traffic(self)
        others = traffic.heard_aloft(uav)
        places = [stacked([each.position for each in others])]
        places += [_nearest(each, track) for each in traffic.keep_outs(1e6).values()]
        stands = [self.mission.pads[e.uav] for e in others if e.state == UavState.RETURNING]
        return places, stacked([*stands, *traffic.columns().values()])

    def guide_departures(self) -> tuple[Array, Array]:
        return Returns(self).guide()

    def is_clear_below(self, uav: int) -> bool:
        return Returns(self).is_clear_below(self.records[uav])


class _LiveStrays(Strays):
    """The fleet's own forecasts. It keeps them up itself, so updates from outside do nothing."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet, self.silent_s = fleet, np.array([each.silent_s for each in fleet.records])
        lost = (each for each in fleet.records if each.forecast)
        self.down = {each.uav for each in lost if each not in fleet.aloft()}

    def restore(self, schedule: Schedule) -> None:
        pass

    def update(self, *_: Any, **__: Any) -> None:
        pass

    def ways(self) -> list[KeepOut]:
        return _keep_outs(Regions.joined(Traffic(self._fleet).keep_outs(1e6).values()))

    def keep_outs(self, uav: int) -> list[KeepOut]:
        found = Traffic(self._fleet).keep_outs()
        return _keep_outs(found[uav]) if uav in found else []


class _LiveWhereabouts(Whereabouts):
    """The fleet's own tracks of its real vehicles."""

    def __init__(self, fleet: FleetState) -> None:
        self._fleet = fleet

    def __contains__(self, uav: int) -> bool:
        return self._fleet.records[uav].autopilot is not None

    @property
    def horizon_s(self) -> float:
        return self._fleet.horizon_s

    def hear(self, uav: int, position: Array, said: Energy | None = None) -> None:
        if track := self._fleet.records[uav].autopilot:
            track.hear(position, self._fleet.now_s, said)

    def expect(self, velocity_mps: Array, duration_s: float) -> None:
        self._fleet.tell(velocity_mps)
        self._fleet.pass_time(duration_s)

    def catch_up(self, slot: int) -> None:
        self._fleet.pass_time(slot * self._fleet.mission.slot_s - self._fleet.now_s)

    def restore(self, schedule: Schedule) -> None:
        self._fleet.restore(schedule)

    def keep_outs(self, uav: int, state: int) -> list[KeepOut]:
        return _LiveStrays(self._fleet).keep_outs(uav) if uav in self else []

    def separation_m(self, schedule: Schedule) -> float:
        return schedule.min_separation_m


class Scheduler(scheduler.Scheduler):
    @property
    def roster(self) -> Roster:
        roster = Roster.__new__(Roster)
        roster.__dict__ = self.fleet.__dict__
        return roster


class Dock(dock.Dock):
    @property
    def turnaround_s(self) -> Array:
        return _column(self._fleet, "turnaround_s")

    def restore(self, schedule: Schedule) -> None:
        for record, left_s in zip(
            self._fleet.records, schedule.turnaround_s.tolist(), strict=False
        ):
            record.start_turnaround(left_s)


class Ferrying(ferrying.Ferrying):
    def restore(self, schedule: Schedule) -> None:
        for record in self._fleet.records:
            if route := Errand.in_schedule(self._mission, schedule, record.uav):
                record.start_route(route)

    def with_routes(self, schedule: Schedule) -> Schedule:
        for record in self._fleet.records:
            if record.route and not record.silent_s:
                schedule.mode[record.uav] = Mode.FERRY
        saved = self._fleet.saved().items()
        return replace(schedule, **{k: v for k, v in saved if k.startswith("route_")})

    def near_ages(self, status: FusionStatus) -> Array:
        return np.where(self.remote, 1, status.age)

    def follow(self, reports: Mapping[int, UavReport]) -> None:
        for uav, report in reports.items():
            if report.energy.state != UavState.FERRYING:
                self._fleet.records[uav].restore(route=None)
