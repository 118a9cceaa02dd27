"""The velocity for a vehicle that is ours to fly. The failsafes are the emulator's own."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.bridges._takeover import Takeover
from tcu_ros.bridges.adapter import Fix
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.centring import Centring
from tcu_ros.bridges.frames import GROUND_HEIGHT_M
from tcu_ros.bridges.parameters.review import Handling
from tcu_ros.messages import Command, Energy, Schedule, UavState
from tcu_ros.model.arrays import LEVEL, Array, clip_length, norm
from tcu_ros.model.energy import propulsion_power
from tcu_ros.safety.airspace import stopping_horizon_s
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.onboard import CENTRING_M, OWN_RESERVE_SHARE, Onboard
from tcu_ros.scenario.mission import Mission

COMMAND_LIFE_SLOTS = 1.25  # It bridges the jitter of the next plan, and leaves time to brake.
FLARE_HEIGHT_M, FLARE_MPS = 5.0, 0.7
CENTRING_S = 15.0  # The flare waits for it to be centred, but not for ever.
ARRIVAL_M = 1.0
CLIMB_RESPONSE_S = 1.0
CLIMB_MPS = 3.0
_LEAST_CLIMB_MPS = 0.5  # More than an estimator is wrong by, or it would hang just below the top.


class Guidance:
    """Holds the latest command for as long as it is fresh, and never after."""

    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav = mission, uav
        self._onboard = Onboard(mission, uav)
        self._hover_w = float(propulsion_power(mission.scenario.propulsion, 0.0))
        self._command: Command | None = None
        self._expires_s = -math.inf
        self._heard: tuple[Schedule, float] | None = None
        self._climb_to_m: Array | None = None
        self._homing, self._handling = Homing(mission), Handling.unknown(mission)
        self._power_ratio, self._reserve_j = 1.0, 0.0
        self._battery, self._takeover = Gauge(0.0), Takeover(mission, uav)
        self._centring = Centring()
        self._flare_s = self._sinking_s = math.inf

    @property
    def state(self) -> UavState:
        return UavState.UNAVAILABLE if self.is_climbing else self._onboard.state

    @property
    def is_climbing(self) -> bool:
        return self._climb_to_m is not None

    def allow_for(self, handling: Handling, battery: Gauge) -> None:
        """Plan from now on with what is known of the vehicle, and with the power that it draws."""
        self._handling, self._power_ratio = handling, battery.power_ratio
        self._battery, self._reserve_j = battery, handling.reserve_share * battery.capacity_j

    def report(self, slot: int, fix: Fix, energy_j: float, state: UavState) -> Energy:
        """The energy message. Left alone, it also leaves its place when its energy runs low."""
        handling, usable_j = self._handling, self._usable_j(fix, energy_j)
        spare_s = (usable_j - self._homing.leave_j(self._uav, fix.position_m)) / self._hover_w
        is_leaving = state in (UavState.RETURNING, UavState.LANDING)
        holds_s = 0.0 if is_leaving else min(handling.holds_s, max(spare_s, 0.0))
        overhead_j, timeout_s = max(energy_j - usable_j, 0.0), handling.timeout_s
        return Energy(
            slot, self._uav, energy_j, state, overhead_j, timeout_s, handling.lag_s, holds_s
        )

    def hear(self, schedule: Schedule, began_s: float) -> None:
        """Keep the last schedule that was made with this vehicle: its way home follows from that.

        `began_s` is when the schedule's slot began.
        """
        if self._heard is None or not schedule.silent_s[self._uav]:
            self._heard = schedule, began_s
            self._onboard.hear(schedule, began_s)

    def accept(self, command: Command, now_s: float) -> None:
        self._command = command
        self._expires_s = now_s + COMMAND_LIFE_SLOTS * self._mission.slot_s

    def command(self, now_s: float) -> Command | None:
        return self._command if now_s < self._expires_s else None

    def relaunch(self) -> None:
        self._onboard.state = UavState.TAKING_OFF

    def begin(self, fix: Fix) -> None:
        """Start from where the vehicle is now: any earlier command or place to hold is void."""
        state = self._onboard.state
        self._onboard = Onboard(self._mission, self._uav)
        if self._heard is not None:
            self._onboard.hear(*self._heard)
        self._onboard.state, self._command, self._climb_to_m = state, None, None
        self._flare_s = self._sinking_s = math.inf
        if self._above_floor_m(fix) < 0 and state == UavState.ACTIVE:
            self._climb_to_m = np.append(fix.position_m[:2], self._mission.starts[self._uav, 2])

    def steer(self, fix: Fix, energy_j: float, now_s: float) -> Array:
        command = self.command(now_s)
        if self._climb_to_m is not None:
            # Once the mission runs, the scheduler plans the rest of the climb clear of the others.
            offset_m = self._climb_to_m - fix.position_m
            offset_m[2] = max(offset_m[2], ARRIVAL_M - self._above_floor_m(fix))
            arrived = offset_m[2] < ARRIVAL_M
            planned = command is not None and fix.height_m > FLARE_HEIGHT_M
            if not (arrived or planned or self._is_spent(fix, energy_j)):
                return self._climb(offset_m)
            self._climb_to_m = None
        usable_j = self._usable_j(fix, energy_j)
        velocity = self._onboard.steer(fix.position_m, usable_j, command, now_s)
        if self.state == UavState.TAKING_OFF and command is not None:
            velocity[2] = max(velocity[2], _LEAST_CLIMB_MPS)
        elif self.state != UavState.LANDING:
            velocity[2] = max(velocity[2], -max(self._above_floor_m(fix), 0.0) / self._horizon_s)
        else:
            velocity += self._centre(fix, usable_j, now_s)
            if fix.height_m < FLARE_HEIGHT_M:
                velocity[2] = max(velocity[2], -FLARE_MPS if now_s >= self._sinking_s else 0.0)
        return velocity

    def may_touch_down(self, fix: Fix, now_s: float) -> bool:
        """Whether to leave the rest to the land mode. That keeps whatever error it is given and
        adds its own, so it comes late: at the ground, by the height or else by the time."""
        sunk_m = (now_s - self._sinking_s) * FLARE_MPS
        return sunk_m > FLARE_HEIGHT_M or (sunk_m >= 0 and fix.height_m < GROUND_HEIGHT_M)

    def power_w(self, fix: Fix | None) -> float:
        """What the model says that flight draws. Pass None on the ground."""
        rotor = self._mission.scenario.propulsion
        return 0.0 if fix is None else float(propulsion_power(rotor, norm(fix.velocity_mps)))

    def obstacle_to_takeoff(self, energy_j: float) -> str:
        """Why this battery should stay on the ground, if it should."""
        start_m = self._mission.starts[self._uav]
        height_m = float(self._mission.height_m(start_m))
        left_j = energy_j - self._hover_w * height_m / CLIMB_MPS
        if not self._is_spent(at_start := Fix(0.0, start_m, np.zeros(3), height_m), left_j):
            return ""
        reserve_j, cause = self._takeover.reserve(self._handling, self._battery, at_start)
        before = f" before its failsafe for {cause}" * (reserve_j > self._reserve_j)
        return (
            f"{energy_j:.0f} J will not take it up and down{before}; charge it, or check battery_j"
        )

    @property
    def _horizon_s(self) -> float:
        return stopping_horizon_s(self._mission, self._handling.timeout_s, self._handling.lag_s)

    def _above_floor_m(self, fix: Fix) -> float:
        """By the lower of its altitude and its own height: GNSS may have either wrong."""
        height_m = min(float(self._mission.height_m(fix.position_m)), fix.height_m)
        return height_m - self._mission.scenario.swarm.min_altitude_m

    def _centre(self, fix: Fix, usable_j: float, now_s: float) -> Array:
        """What to add to hold it over its pad. On the gentle hold alone, PX4 wanders by a metre."""
        offset_m = self._homing.offset(self._uav, fix.position_m)
        is_near = norm(offset_m) < CENTRING_M
        self._centring.observe(fix)
        if fix.height_m < FLARE_HEIGHT_M:
            self._flare_s = min(self._flare_s, now_s)
            has_time = now_s - self._flare_s < CENTRING_S and usable_j > 0
            if self._centring.is_centred(offset_m) or not (is_near and has_time):
                self._sinking_s = min(self._sinking_s, now_s)
        return self._centring.pull_mps(offset_m) * is_near

    def _climb(self, offset_m: Array) -> Array:
        speed_mps = self._mission.scenario.swarm.max_speed_mps
        level = clip_length(offset_m * LEVEL / CLIMB_RESPONSE_S, speed_mps)
        return np.append(level[:2], min(offset_m[2] / CLIMB_RESPONSE_S, CLIMB_MPS, speed_mps))

    def _is_spent(self, fix: Fix, energy_j: float) -> bool:
        trial = Onboard(self._mission, self._uav)
        trial.steer(fix.position_m, self._usable_j(fix, energy_j), None, 0.0)
        return trial.state != UavState.ACTIVE

    def _usable_j(self, fix: Fix, energy_j: float) -> float:
        """What the energy is worth to the emulator's arithmetic.

        A real vehicle draws more, may be slower, and has a reserve of its autopilot's own. A
        failsafe that is only predicted sends it home early, but never down where it is.
        """
        handling, planned_mps = self._handling, self._mission.scenario.safety.descent_speed_mps
        real_mps = min(planned_mps, handling.descent_mps)
        longer_s = max(fix.height_m, 0.0) * (1 / real_mps - 1 / planned_mps)
        speed_mps = self._mission.scenario.swarm.max_speed_mps
        if handling.top_mps < speed_mps:
            way_m = self._homing.distance_m(self._uav, fix.position_m)
            longer_s += way_m * (1 / handling.top_mps - 1 / speed_mps)
        longer_s += FLARE_HEIGHT_M / min(FLARE_MPS, handling.touchdown_mps)
        usable_j = (energy_j - self._reserve_j) / self._power_ratio - self._hover_w * longer_s
        more_j = self._takeover.reserve(handling, self._battery, fix)[0] - self._reserve_j
        if more_j <= 0:
            return usable_j
        homeward_j = self._homing.return_j(self._uav, fix.position_m, OWN_RESERVE_SHARE / 2)
        return max(usable_j - more_j / self._power_ratio, min(usable_j, homeward_j))
