"""The failsafes that a UAV applies by itself, emulated or real, with or without a scheduler."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from tcu_ros.guidance.route import Errand, Runner
from tcu_ros.messages import Command, Mode, Schedule, UavState
from tcu_ros.model.arrays import LEVEL, Array, clip_length, norm
from tcu_ros.model.vectors import ZERO, Vector, plus, shortened
from tcu_ros.safety._departure import OWN_RESERVE_SHARE
from tcu_ros.safety._lost_link import LostLink
from tcu_ros.safety.airspace import approach, limits
from tcu_ros.safety.drift import DriftTrim
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.land_limits import _OUTLINE, CEILING, FLOOR, ZONE, band_m
from tcu_ros.scenario.mission import Mission

CENTRING_M = 3.0  # A real vehicle that lands this near its pad moves over it on the way down.
_ARRIVAL_M = 0.2
_FREE = (UavState.ACTIVE, UavState.RETURNING, UavState.TAKING_OFF)
_UP = np.array([0.0, 0.0, 1.0])


class Onboard:
    """Turns a fresh command, or the lack of one, into the velocity to fly."""

    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav = mission, uav
        self._homing = Homing(mission)
        self._trim, self._lost_link = DriftTrim(mission), LostLink(mission, uav)
        self._walls = [(normal, at_m - mission.margin_m) for normal, at_m in mission.fence.sides]
        if mission.terrain is None:
            self._walls.append((_UP.tolist(), mission.scenario.swarm.max_altitude_m))
        self._spot: Array | None = None
        self._is_spent = False
        self._in_contact_at: Array | None = None
        self.runner: Runner | None = None
        """While it is ferrying."""
        self.state = UavState.ACTIVE
        """It only moves on: active, returning, landing, landed; and from a dock, taking off."""

    def hear(self, schedule: Schedule, now_s: float) -> None:
        """Take each schedule as its slot begins. A lost link's return is planned from the last."""
        self._lost_link.hear(schedule, now_s)

    def steer(
        self, position: Array, energy_j: float, command: Command | None, now_s: float
    ) -> Array:
        """With no fresh command, pass None: the UAV holds its place, and in time flies home."""
        wanted = self._wanted(position, energy_j, command, now_s)
        return np.array(self._trim.command(wanted, position.tolist(), now_s))

    def _wanted(
        self, position: Array, energy_j: float, command: Command | None, now_s: float
    ) -> Vector:
        self._take_off(position, command)
        alone = self._is_alone(position, energy_j)
        homeward = self._with_no_link(position, energy_j, command, now_s, alone)
        self._advance(position, energy_j, command, alone or homeward is not None)
        if self._mission.ferries and (by_route := self._ferry(position, command)) is not None:
            return self._fenced(position, by_route, on_course=True)
        if self.state == UavState.LANDED:
            return ZERO
        if self.state == UavState.LANDING:
            east, north, _ = self._fenced(position, self._hold(position, LEVEL))
            return east, north, -self._mission.scenario.safety.descent_speed_mps
        if homeward is not None:
            self._spot = None
            return self._fenced(position, homeward, on_course=True)
        obeyed = Mode.FLY if self.state == UavState.ACTIVE else Mode.RETURN
        if self.state == UavState.TAKING_OFF:
            wanted = self._hold(position) if command is None else self._climb(position)
        elif command is not None and command.mode == obeyed:
            self._spot, wanted = None, command.velocity_mps
        elif alone:
            self._spot = None
            wanted = self._homing.heading(self._uav, position)
        else:
            wanted = self._hold(position)
        return self._fenced(position, wanted)

    def _with_no_link(
        self, position: Array, energy_j: float, command: Command | None, now_s: float, alone: bool
    ) -> Array | None:
        """The velocity of the lost-link procedure, while that flies it home."""
        if command is not None:
            self._lost_link.cancel()
        elif self.state in _FREE:
            return self._lost_link.velocity(position, energy_j, now_s, alone)
        elif self.state == UavState.FERRYING:
            self._lost_link.prepare()
        return None

    def fenced(self, position: Array, wanted: Array) -> Array:
        """A velocity that keeps to the speed limit, the geofence and the greatest altitude.

        It also keeps out of the no-fly zones, and rises with the ground.
        """
        return np.array(self._fenced(position, wanted))

    def _fenced(self, position: Array, wanted: Array, on_course: bool = False) -> Vector:
        mission, here = self._mission, position.tolist()
        velocity = np.asarray(wanted, float).tolist()
        east, north, up = plus(here, velocity, mission.slot_s)
        for normal, offset_m in self._walls:
            if (over_m := normal[0] * east + normal[1] * north + normal[2] * up - offset_m) > 0:
                velocity = plus(velocity, normal, -over_m / mission.slot_s)
                east, north, up = plus(here, velocity, mission.slot_s)
        if mission.landscape is not None:
            return self._over_land(position, np.array(velocity), on_course).tolist()
        return shortened(velocity, mission.scenario.swarm.max_speed_mps)

    def _over_land(self, position: Array, velocity: Array, on_course: bool) -> Array:
        """The certifier's limits, for a UAV alone. One that is past a limit heads back out."""
        mission, safety = self._mission, self._mission.scenario.safety
        cell = limits(mission, position[None])
        for row in cell.breached(mission.margin_m).tolist():
            normal, back_mps = cell.normal[row], cell.intrusion_m[row] / mission.slot_s
            if cell.cause[row] in (ZONE, _OUTLINE):
                velocity -= max(normal @ velocity + back_mps, 0.0) * normal
            elif cell.cause[row] == FLOOR and mission.terrain:
                velocity[2] = max(velocity[2], min(back_mps, safety.climb_speed_mps))
            elif cell.cause[row] == CEILING and mission.terrain:
                velocity[2] = min(velocity[2], -min(back_mps, safety.descent_speed_mps))
        return cell.confine_on_course(velocity) if on_course else cell.confine(velocity[None])[0]

    def _is_alone(self, position: Array, energy_j: float) -> bool:
        """Whether its energy is so low that it must get home even with no guidance."""
        alone = energy_j <= self._homing.leave_j(self._uav, position, OWN_RESERVE_SHARE)
        if self._mission.landscape is not None:
            # A bent way's cost falls unevenly. To wait at each dip would spend the reserve.
            alone = self._is_spent = alone or self._is_spent
        return alone

    def _advance(
        self, position: Array, energy_j: float, command: Command | None, alone: bool
    ) -> None:
        """Move the state on. One that is `alone` is on its way home, guided or not."""
        mode = None if command is None else command.mode
        arrived = alone and mode != Mode.RETURN and self._homing.is_over_pad(self._uav, position)
        arrived = arrived and (command is not None or self._lost_link.has_arrived)
        if mode == Mode.LAND or arrived or energy_j <= self._homing.landing_j(position):
            if self._uav in self._mission.scenario.swarm.autopilots:
                off_m = float(norm(self._homing.offset(self._uav, position)))
                centres = arrived or off_m < CENTRING_M
            else:
                centres = self._homing.is_over_pad(self._uav, position)
            if centres:
                self._spot = self._mission.pads[self._uav]
            self._move_on(UavState.LANDING)
        elif mode == Mode.RETURN or alone:
            self._move_on(UavState.RETURNING)

    def take_route(self, position: Array, command: Command) -> None:
        route = command.route_m.reshape(-1, 3), command.route_cluster
        self.runner = Runner(Errand(self._mission, position.copy(), *route))
        self.state = UavState.FERRYING

    def _ferry(self, position: Array, command: Command | None) -> Array | None:
        """The velocity along its route. With neither a route nor a command, it steps back to where
        it last had contact. One that is returning does not, or it would never get past a shadow."""
        is_free = self.state in (UavState.ACTIVE, UavState.RETURNING)
        if is_free and command and command.mode == Mode.FERRY and len(command.route_cluster):
            self.take_route(position, command)
        if self.runner is not None and self.state == UavState.FERRYING:
            if (velocity := self.runner.velocity(position)) is not None:
                return velocity
            self.state, self._spot = UavState.ACTIVE, self.runner.errand.waypoints[-1]
        elif self.runner is not None:
            self._spot = None
        elif command is None and self._spot is None and self.state == UavState.ACTIVE:
            self._spot = self._in_contact_at
        self._in_contact_at = None if command is None else position.copy()
        self.runner = None
        return None

    def _move_on(self, state: UavState) -> None:
        self.state = state if self.state > UavState.LANDED else max(self.state, state)

    def _take_off(self, position: Array, command: Command | None) -> None:
        if self.state == UavState.LANDED and command and command.mode == Mode.TAKE_OFF:
            self.state, self._spot, self._is_spent = UavState.TAKING_OFF, None, False
            self._trim.restart()
        elif self.state == UavState.TAKING_OFF and position[2] >= self._top_m - _ARRIVAL_M:
            self.state = UavState.ACTIVE

    @cached_property
    def _top_m(self) -> float:
        """Where a take-off ends: at its start, or else the nearest that is well inside the band."""
        mission, start = self._mission, self._mission.starts[self._uav]
        (low_m,), (high_m,) = band_m(mission, start[None])
        height_m = max(min(mission.height_m(start), high_m - mission.margin_m), low_m)
        return float(mission.ground_m(start) + height_m)

    def _climb(self, position: Array) -> Array:
        self._spot = None
        mission = self._mission
        rise_mps = approach(mission, _UP * (self._top_m - position[2]))
        level = approach(mission, self._homing.offset(self._uav, position))
        return level + clip_length(rise_mps, mission.scenario.safety.climb_speed_mps)

    def _hold(self, position: Array, axes: Array | float = 1.0) -> Array:
        if self._spot is None:
            self._spot = position.copy()
        return approach(self._mission, (self._spot - position) * axes)
