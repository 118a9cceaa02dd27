"""The state machine of an autopilot that serves as an airframe, whatever its protocol."""

from __future__ import annotations

import math
from dataclasses import replace
from enum import Enum

import numpy as np

from tcu_ros import messages
from tcu_ros.bridges import preflight
from tcu_ros.bridges.adapter import Adapter, Fix, Mode, Request, Status
from tcu_ros.bridges.contact import Contact
from tcu_ros.bridges.ending import Ending
from tcu_ros.bridges.frames import GROUND_HEIGHT_M
from tcu_ros.bridges.guidance import Guidance
from tcu_ros.bridges.handover import Handover
from tcu_ros.bridges.homecoming import Heard, Homecoming
from tcu_ros.bridges.inspection import Inspection
from tcu_ros.bridges.relaunch import Relaunch
from tcu_ros.bridges.takeoff import Clearance, Takeoff
from tcu_ros.fleet._grounding import starts_outside_the_hours
from tcu_ros.messages import Command, Energy, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission

TICK_S = 0.05  # the period of the set-points
_STOP = np.zeros(3)


class Phase(Enum):
    STANDBY = "on the ground"
    STARTING = "taking off"
    GUIDED = "flown by the bridge"
    TOUCHDOWN = "touching down"
    PILOT = "flown by a pilot or by its autopilot"
    LANDED = "landed"
    RELEASED = "handed back to the autopilot"


_OURS = (Phase.GUIDED, Phase.TOUCHDOWN)


class Bridge:
    """Call `tick` every TICK_S of the vehicle's clock. Nothing here blocks."""

    def __init__(self, mission: Mission, uav: int, adapter: Adapter) -> None:
        self._mission, self._uav, self.adapter = mission, uav, adapter
        self._settings = mission.scenario.swarm.autopilots[uav]
        self.guidance = Guidance(mission, uav)
        self.inspection = Inspection(mission, uav, adapter)
        self.contact, self.homecoming = Contact(adapter), Homecoming(mission, uav)
        self.handover = Handover(adapter, retakes=self._settings.retake)
        self.others: Heard = {}
        """Whoever runs the bridge keeps this fresh from `release` on."""
        self.phase = Phase.STANDBY
        self.problem = ""
        self.ending: Ending | None = None
        self._clearance = Clearance()
        dock = mission.scenario.dock
        self.relaunch = Relaunch(dock, self._clearance) if dock.pads else None
        self._has_flown = self.is_parked = starts_outside_the_hours(mission)
        """`is_parked`: it waits for the hours before its first take-off, as if it had landed."""
        if self.is_parked:
            self.phase, self.relaunch = Phase.LANDED, Relaunch(dock, self._clearance)
        self._takeoff: Takeoff | None = None
        self._landing: Request | None = None
        self._ticked_s = math.nan

    @property
    def heard(self) -> bool:
        """Whether its position and its mode are both current."""
        return self.contact.heard

    @property
    def state(self) -> UavState:
        """What the scheduler is told, while the vehicle is heard."""
        if self.phase is Phase.GUIDED and self.contact.is_deaf:
            return UavState.UNAVAILABLE
        if self.phase in _OURS or (self.phase is Phase.STARTING and self._has_flown):
            return self.guidance.state
        status = self.adapter.status
        is_down = self.phase is Phase.RELEASED and status is not None and not status.airborne
        return UavState.LANDED if is_down or self.phase is Phase.LANDED else UavState.UNAVAILABLE

    def energy(self, slot: int) -> Energy:
        """What the scheduler is told of the battery, and of how the vehicle handles."""
        status, fix, state = self.adapter.status, self.adapter.fix, self.state
        assert fix is not None
        report = self.guidance.report(slot, fix, self.adapter.battery.energy_j, state)
        if state != UavState.UNAVAILABLE or status is None or not status.airborne:
            return report
        if status.mode in (Mode.RETURN, Mode.LAND):  # It goes on with those, link or no link.
            return replace(report, holds_s=0.0, autopilot_returning=status.mode is Mode.RETURN)
        return report

    def hear(self, schedule: Schedule, began_s: float) -> None:
        """Take each schedule, and when its slot began by the vehicle's clock. Without a scheduler,
        the last one decides the way home."""
        if self.ending is None:
            self.homecoming.follow(schedule)
            self.guidance.hear(schedule, began_s)

    def obey(self, command: Command, now_s: float) -> None:
        if self.ending is None:
            self.guidance.accept(command, now_s)
            if command.mode == messages.Mode.TAKE_OFF and not self.relaunch:  # It has no dock.
                self.relaunch = Relaunch(self._mission.scenario.dock, self._clearance)

    def engage(self) -> str:
        """The user's request to take off, or to take the vehicle back. Returns a refusal."""
        if self.phase is Phase.RELEASED or (self.phase is Phase.LANDED and not self.relaunch):
            return f"it is {self.phase.value}"
        if self.phase is Phase.PILOT:
            return self.handover.engage()
        if self.phase in (Phase.STANDBY, Phase.LANDED):
            if not self.adapter.takes_requests:
                return "this link cannot arm or change the mode; do that at the vehicle"
            self._clearance.ask()
        return ""

    def release(self, now_s: float) -> None:
        """End the flight as `at_end` says. Tick on until `is_released`."""
        if self.ending is None:
            handling = self.inspection.handling
            self.ending = Ending(self._mission, self._uav, self.adapter, handling, now_s)
            self._end(self.ending, now_s)

    @property
    def way_down(self) -> str:
        """What the bridge still does for the vehicle after `release`, if anything."""
        status = self.adapter.status
        if self.phase is Phase.RELEASED or status is None:
            return ""
        if not self.heard:
            return "is not heard, and is flown down only if its link returns"
        if self.phase is Phase.PILOT:
            return f"is in {status.mode_name}, and is flown down only if it is handed back"
        return "is flown down now"

    def is_released(self, now_s: float) -> bool:
        """Whether nothing is left to do for the vehicle, or for those that keep clear of it."""
        if self.ending is None or self.phase is not Phase.RELEASED:
            return False
        return self.ending.is_over(now_s, heard=self.heard, is_awaited=self.homecoming.is_awaited)

    def tick(self, now_s: float) -> None:
        elapsed_s = 0.0 if math.isnan(self._ticked_s) else now_s - self._ticked_s
        self._ticked_s = now_s
        self.adapter.poll(now_s)
        status, fix, battery = self.adapter.status, self.adapter.fix, self.adapter.battery
        battery.drain(elapsed_s, self.guidance.power_w(fix if status and status.airborne else None))
        self._listen(now_s, elapsed_s)
        self.guidance.allow_for(self.inspection.handling, battery)
        if self.ending is not None:
            self._end(self.ending, now_s)
        velocity: Array | None = None
        if self.heard and status and fix:
            velocity = self._decide(status, fix, now_s)
        elif self.phase is Phase.GUIDED and self.contact.may_brake(now_s):
            velocity = _STOP
        if velocity is not None:
            self.adapter.send_velocity(velocity, now_s)

    def _listen(self, now_s: float, elapsed_s: float) -> None:
        was_heard, status = self.heard, self.adapter.status
        self.contact.update(now_s, elapsed_s, self.inspection.handling.timeout_s)
        if status and self.contact.is_beating:
            self.inspection.advance(now_s)
            self.adapter.is_ground_station = self.inspection.is_complete
            is_unflown = self.phase is Phase.STANDBY or self.is_parked
            if self._settings.set_parameters and not status.armed and is_unflown:
                self.inspection.mend(now_s)
        if not self.heard:
            self.problem = self.contact.describe_loss()
            if was_heard:
                self._withdraw()
        elif not was_heard and status and self.adapter.fix:
            self.problem = ""
            self.handover.rejoin(now_s)
            if self._takeoff is not None and not (status.armed or self._takeoff.has_armed):
                self._enter(Phase.STANDBY)  # PX4 may have left OFFBOARD meanwhile.
            elif self.phase is Phase.GUIDED:
                self.guidance.begin(self.adapter.fix)
        elif self.contact.hears_again:
            self.handover.rejoin(now_s)

    def _end(self, ending: Ending, now_s: float) -> None:
        status, fix = self.adapter.status, self.adapter.fix
        is_flying = self.phase in _OURS and self._has_flown
        if self.phase is not Phase.RELEASED:
            is_ours, is_lent = is_flying and self.heard, self.phase is Phase.PILOT
            may_return = is_flying or (is_lent and self.handover.is_open)
            if not ending.keeps_flying(now_s, is_ours=is_ours, may_return=may_return):
                ending.let_go(now_s, was_ours=self.phase in (Phase.STARTING, Phase.GUIDED))
                self._enter(Phase.RELEASED)
        own = {self._uav: (fix.position_m, self.energy(0))} if self.heard and status and fix else {}
        if command := self.homecoming.command({**self.others, **own}, now_s):
            self.guidance.accept(command, now_s)

    def _decide(self, status: Status, fix: Fix, now_s: float) -> Array | None:
        if self.phase is Phase.RELEASED and self.ending is not None:
            is_landing = self.guidance.state == UavState.LANDING
            return _STOP if self.ending.part(status, fix, is_landing=is_landing) else None
        if self._takeoff is not None:
            self._start(self._takeoff, status, fix, now_s)
        elif self.phase in _OURS:
            self._keep_or_yield(status, fix, now_s)
        elif not status.airborne:
            self._wait_on_ground(status, fix, now_s)
        elif self.phase is not Phase.PILOT:
            self._enter(Phase.PILOT)  # Leave to arm is not leave to take it from a pilot.
        if self.phase is Phase.PILOT:
            self._await_handover(status, fix, now_s)
        if self.phase is Phase.GUIDED:
            velocity = self.guidance.steer(fix, self.adapter.battery.energy_j, now_s)
            is_idle = self.state == UavState.ACTIVE and self.guidance.command(now_s) is None
            stops = self.contact.is_in_doubt or (is_idle and self.adapter.holds_its_place)
            return _STOP if stops else velocity
        is_done = self.phase in (Phase.LANDED, Phase.TOUCHDOWN)
        return _STOP if self.handover.may_stream(status) and not is_done else None

    def obstacle_to_arming(self) -> str:
        """Why the vehicle, heard and on the ground, should stay there, if it should."""
        return (
            self.inspection.obstacle()
            or preflight.on_the_ground(self._mission, self._uav, self.adapter)
            or self.guidance.obstacle_to_takeoff(self.adapter.battery.energy_j)
        )

    def _wait_on_ground(self, status: Status, fix: Fix, now_s: float) -> None:
        if self.phase is Phase.PILOT:
            self._come_down()
        elif (self.phase is Phase.STANDBY or self.relaunch) and self.adapter.takes_requests:
            obstacle = self.obstacle_to_arming()
            if self.relaunch and self._has_flown:
                waiting = self.relaunch.obstacle(self.guidance.command(now_s))
                obstacle = self.relaunch.check_charge(self.adapter, now_s) or waiting or obstacle
            if self._clearance.is_given(obstacle, status, fix, now_s):
                if self._has_flown:
                    self.guidance.relaunch()
                self.is_parked = False
                self._enter(Phase.STARTING)
                self._takeoff = Takeoff(self.adapter, now_s)
            self.problem = "; ".join(filter(None, [obstacle, self._clearance.failure]))

    def _start(self, takeoff: Takeoff, status: Status, fix: Fix, now_s: float) -> None:
        if not (status.armed or takeoff.has_armed) and self.obstacle_to_arming():
            self._enter(Phase.STANDBY)
            return
        takeoff.advance(status, fix, now_s)
        if takeoff.done:
            self._take(fix)
        elif takeoff.failure:
            self._enter(Phase.STANDBY)
            self._clearance.cancel(takeoff.failure)
        self.problem = takeoff.failure or ("" if takeoff.done else takeoff.refusal)

    def _await_handover(self, status: Status, fix: Fix, now_s: float) -> None:
        self.problem = self.handover.advance(status, fix, now_s)
        if status.mode is Mode.GUIDED and fix.height_m > GROUND_HEIGHT_M:
            self.problem = self.inspection.obstacle() or preflight.in_the_air(self._mission, fix)
            if not self.problem:
                self._take(fix)

    def _keep_or_yield(self, status: Status, fix: Fix, now_s: float) -> None:
        self._has_flown |= fix.height_m > GROUND_HEIGHT_M
        landing = self.guidance.state == UavState.LANDING
        if not status.armed or (landing and not status.airborne and self.phase is Phase.TOUCHDOWN):
            self._come_down()
        elif landing and status.mode is Mode.LAND:
            self._enter(Phase.TOUCHDOWN)
        elif status.mode is not Mode.GUIDED or self.phase is Phase.TOUCHDOWN:
            self._enter(Phase.PILOT)
        elif self.guidance.may_touch_down(fix, now_s) and self.adapter.takes_requests:
            self._landing = self._landing or self.adapter.request_mode(Mode.LAND)

    def _take(self, fix: Fix) -> None:
        self._enter(Phase.GUIDED)
        self.guidance.begin(fix)

    def _come_down(self) -> None:
        self._enter(Phase.LANDED if self._has_flown else Phase.STANDBY)

    def _enter(self, phase: Phase) -> None:
        self._withdraw()
        self.handover.reset()
        if phase not in (Phase.STANDBY, Phase.STARTING):
            self._clearance.cancel()
        if phase is Phase.STANDBY and self._has_flown:  # A relaunch that came to nothing.
            phase = Phase.LANDED
        self.phase, self._takeoff = phase, None

    def _withdraw(self) -> None:
        for pending in (self._landing, self._takeoff, self.handover):
            if pending is not None:
                pending.withdraw()
        self._landing = None
