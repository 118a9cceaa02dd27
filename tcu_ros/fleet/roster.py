"""Who is in the swarm, who is silent, and who is on the way home."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from tcu_ros.fleet.strays import Strays
from tcu_ros.fleet.trust import Trust
from tcu_ros.fleet.whereabouts import Whereabouts
from tcu_ros.guidance.route import Errand
from tcu_ros.messages import Mode, Schedule, UavReport, UavState
from tcu_ros.model.arrays import Array, norm, on_segments
from tcu_ros.safety.airspace import NOTHING, limits
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission

_DEPARTING = (UavState.RETURNING, UavState.LANDING)
_AIRBORNE = tuple(set(UavState) - {UavState.LANDED})
_SILENT = int(UavState.SILENT)
_SETTLED = {UavState.ACTIVE, UavState.LANDED}
_STEERABLE = {UavState.ACTIVE, UavState.TAKING_OFF, *_DEPARTING}
_OVER_PAD_M = 2.0  # A real vehicle is guided this near, and centres itself on the way down.


class Roster:
    """Each UAV's last known state, position and energy. Until one reports, it is at its start."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._homing = Homing(mission)
        self._sent_home: set[int] = set()
        self._told_to_land: set[int] = set()
        self.state = np.full(mission.uavs, UavState.ACTIVE, dtype=np.uint8)
        self.positions = mission.starts.copy()
        self.energy_j = np.full(mission.uavs, mission.scenario.swarm.battery_j)
        self.overhead_j = np.zeros(mission.uavs)
        self.whereabouts = Whereabouts(mission)
        self.trust = Trust(mission)
        self.retired: set[int] = set()
        self.errands: dict[int, Errand] = {}
        """What is left of each ferrying UAV's route."""
        self.strays = Strays(mission)
        self.next_up: int | None = None
        """The landed UAV for whose take-off the swarm makes way."""
        self._steps = np.zeros_like(self.positions)

    @property
    def usable_j(self) -> Array:
        """What each battery is worth to the propulsion model, by which all plans are costed."""
        return np.maximum(self.energy_j - self.overhead_j, 0.0)

    def restore(self, schedule: Schedule) -> None:
        self.state[:], self.positions[:] = schedule.state, schedule.position_m
        self.energy_j[:], self.overhead_j[:] = schedule.energy_j, schedule.overhead_j
        self.whereabouts.restore(schedule)
        self.trust.restore(schedule)
        self.strays.restore(schedule)
        self.expect(schedule)

    def expect(self, schedule: Schedule) -> None:
        """Note each UAV's step: one that falls silent now may have flown any part of it."""
        steps = schedule.velocity_mps * self._mission.slot_s
        if _SILENT in schedule.state.tolist():
            steps = np.where((schedule.state == _SILENT)[:, None], self._steps, steps)
        self._steps = steps
        self.trust.expect(schedule)
        self.whereabouts.expect(schedule.velocity_mps, self._mission.slot_s)

    def send_home(self, uav: int) -> None:
        """For good: a dock does not fly it again."""
        self._sent_home.add(uav)
        self.retired.add(uav)

    def call_home(self, uav: int) -> None:
        """Send one home in this very slot, to fly again."""
        self._sent_home.add(uav)
        self.state[uav] = UavState.RETURNING

    def is_sent_home(self, uav: int) -> bool:
        return uav in self._sent_home

    def welcome(self, uav: int) -> None:
        """Let a landed UAV fly again."""
        self._sent_home.discard(uav)
        self._told_to_land.discard(uav)

    def update(self, reports: Mapping[int, UavReport], slot: int | None = None) -> list[str]:
        """Take in one slot's reports, and return what changed, in words."""
        if slot is not None:
            self.whereabouts.catch_up(slot)
            reports = self.trust.screen(slot, reports, self._sent_home)
        notes = []
        for uav, before in enumerate(self.state.tolist()):
            if (report := reports.get(uav)) is not None:
                self.positions[uav], self.energy_j[uav] = report.position, report.energy.remaining_j
                self.overhead_j[uav] = report.energy.overhead_j
                self.whereabouts.hear(uav, report.position, report.energy)
                now = self._judge(uav, report.energy.state)
            elif uav in self.errands:
                now = UavState.FERRYING
            else:
                now = UavState.LANDED if before == UavState.LANDED else UavState.SILENT
            if now != before:
                self.state[uav], name = now, UavState(now).name.lower()
                notes.append(f"uav{uav} is {name}, with {self.energy_j[uav]:.0f} J")
        if slot is not None:
            self.strays.update(
                slot, reports, self.state, self.positions, self._steps, self.energy_j
            )
        return notes

    def _judge(self, uav: int, reported: int) -> int:
        if reported == UavState.FERRYING and uav not in self.errands:
            reported = UavState.RETURNING  # Its route is no longer known, or kept clear.
        if reported not in _STEERABLE:
            return reported
        if reported == UavState.LANDING or uav in self._told_to_land:
            self._told_to_land.add(uav)
            return UavState.LANDING
        usable_j = self.energy_j.item(uav) - self.overhead_j.item(uav)
        low = usable_j <= self._homing.return_j(uav, self.positions[uav])
        if low or reported == UavState.RETURNING:
            self._sent_home.add(uav)
        return UavState.RETURNING if uav in self._sent_home else reported

    def having(self, *states: UavState) -> Array:
        """A silent UAV that must have landed is in none."""
        return np.array(self._those(*states), int)

    def _those(self, *states: UavState) -> list[int]:
        down = self.strays.down
        return [
            u for u, state in enumerate(self.state.tolist()) if state in states and u not in down
        ]

    def _is_settled(self) -> bool:
        """Whether each UAV is in the swarm or on the ground, as in most slots."""
        return _SETTLED.issuperset(self.state.tolist()) and not self.errands

    def airborne(self) -> Array:
        return self.having(*_AIRBORNE)

    def obstacles(self) -> tuple[Array, Array]:
        """What the swarm keeps clear of: the others' last positions, and their landing columns."""
        if self._is_settled() and self.next_up is None:
            return NOTHING, NOTHING
        others = self.having(UavState.SILENT, UavState.UNAVAILABLE, UavState.RETURNING)
        pads = self._mission.pads[self.having(UavState.RETURNING)]
        landing = self.positions[self._in_columns(self._those(UavState.LANDING))]
        points = [self.positions[others], self._last_steps(self.having(UavState.ACTIVE))]
        return np.concatenate(points), np.concatenate([pads, landing])

    def in_the_way(self, uav: int, track: Array) -> tuple[list[Array], Array]:
        """The places and the columns that a new route of this UAV must keep clear of."""
        places = [self.positions[[other for other in self.airborne() if other != uav]]]
        places += [errand.track for errand in self.errands.values()]
        places += [way.nearest(track) for way in self.strays.ways()]
        returning = [other for other in self._those(UavState.RETURNING) if other != uav]
        landing = self._in_columns(self._those(UavState.LANDING))
        return places, np.concatenate([self._mission.pads[returning], self.positions[landing]])

    def _in_columns(self, landing: list[int]) -> list[int]:
        """Those who go straight down or up."""
        rising = self._those(UavState.TAKING_OFF)
        return landing + rising + ([] if self.next_up is None else [self.next_up])

    def _last_steps(self, uavs: Array) -> Array:
        """Of all the places where the silent and the unavailable may be, those nearest to `uavs`.

        An emulated UAV has flown some of its last step. A real one has a keep-out.
        """
        points = [NOTHING, *(e.nearest(self.positions[uavs]) for e in self.errands.values())]
        for other in self._those(UavState.SILENT, UavState.UNAVAILABLE):
            keep_outs = self.whereabouts.keep_outs(other, self.state[other])
            keep_outs = keep_outs + self.trust.keep_outs(other) + self.strays.keep_outs(other)
            points += [keep_out.nearest(self.positions[uavs]) for keep_out in keep_outs]
        for silent in self._those(UavState.SILENT):
            start, step = self.positions[silent], self._steps[silent]
            if step.any():
                points.append(np.unique(on_segments(start, step, self.positions[uavs]), axis=0))
        return np.concatenate(points)

    def guide_departures(self) -> tuple[Array, Array]:
        """Each UAV's mode and velocity, as far as the swarm's plan does not set them."""
        mode = np.array([int(Mode.HOLD)] * len(self.state), np.uint8)
        velocity = np.zeros(self.positions.shape)
        if self._is_settled():
            return mode, velocity
        returning = self._those(UavState.RETURNING)
        self._told_to_land.update([uav for uav in returning if self._may_land(uav)])
        landing = [u for u in self._those(*_DEPARTING) if u in self._told_to_land]
        for uav in landing:
            mode[uav] = Mode.LAND
        for uav in self._those(UavState.TAKING_OFF):
            mode[uav] = Mode.TAKE_OFF
        for uav in returning:
            if uav not in landing:
                points, columns = self._others(uav), self.positions[self._in_columns(landing)]
                mode[uav] = Mode.RETURN
                velocity[uav] = self._homing.velocity(uav, self.positions[uav], points, columns)
                if (horizon_s := self.whereabouts.horizon_s) > self._mission.slot_s:
                    cell = limits(self._mission, self.positions[[uav]], points, columns, horizon_s)
                    velocity[uav] = cell.confine(velocity[[uav]])[0]
        return mode, velocity

    def _may_land(self, uav: int) -> bool:
        """Whether it is over its pad with nobody near the way down, or too weak to wait."""
        position = self.positions[uav]
        if self.usable_j[uav] <= self._homing.landing_j(position):
            return True
        if uav in self.whereabouts and norm(self._homing.offset(uav, position)) > _OVER_PAD_M:
            return False
        return self._homing.is_over_pad(uav, position) and self.is_clear_below(uav)

    def is_clear_below(self, uav: int) -> bool:
        apart_m = norm(self._others(uav)[:, :2] - self.positions[uav, :2])
        clear_m = self._mission.scenario.safety.separation_m + self._mission.margin_m
        return bool((apart_m >= clear_m).all())

    def _others(self, uav: int) -> Array:
        others = self.positions[[other for other in self._those(*_AIRBORNE) if other != uav]]
        return np.concatenate([others, self._last_steps(np.array([uav]))])
