"""Why each sensor waits, and when it is expected to be heard."""

from __future__ import annotations

from enum import IntEnum
from typing import Any

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.fleet.ferry_routes import remote_clusters
from tcu_ros.fusion._clocks import clocks_in
from tcu_ros.messages import NO_CLUSTER, FusionStatus, Mode, Outcome, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.report.coverage import _nearest_and_in_range
from tcu_ros.report.page._fleet import FleetView
from tcu_ros.report.slots import Slot
from tcu_ros.scenario.mission import Mission

_FAILED = (Outcome.UPLINK_FAILED, Outcome.FORWARD_FAILED, Outcome.LOST)
_DOUBTED, _WEAK_DB = 0.5, 6.0  # A chance that it works, and a loss, that are worth a note.


class Wait(IntEnum):
    """Why a sensor has not been heard again."""

    OUT_OF_RANGE = 0
    PLANNED = 1
    QUEUED = 2
    NO_FERRY = 3
    HOLDING = 4
    GROUNDED = 5
    FERRY_COMING = 6
    FERRY_AWAY = 7
    GATEWAY = 8
    LISTENING = 9
    RESTING = 10
    FLAT = 11
    FAILED = 12
    ON_AIR = 13
    HEARD = 14
    FAINT = 15
    OFF = 16
    GIVEN_UP = 17
    ASLEEP = 18
    MEETING = 19
    NO_CLOCK = 20
    FRAME_HEARD = 21
    NEAR = 22
    FRESH = 23


_IN_RANGE = Wait.QUEUED, Wait.NEAR
WAIT_WORDS = {
    Wait.OUT_OF_RANGE: "No UAV is in range",
    Wait.PLANNED: "Its visit is planned; no UAV is in range yet",
    Wait.QUEUED: "{uav} is in range, but is hearing others",
    Wait.NO_FERRY: "Beyond the ground station's range; it waits for a ferry",
    Wait.HOLDING: "The swarm is holding, out of its range",
    Wait.GROUNDED: "No UAV is collecting",
    Wait.FERRY_COMING: "{uav} is ferrying to it",
    Wait.FERRY_AWAY: "On the route of {uav}, which delivers when it is back in contact",
    Wait.GATEWAY: "A gateway listens for it",
    Wait.LISTENING: "The receivers wait for it to send",
    Wait.RESTING: "Its duty cycle keeps it silent",
    Wait.FLAT: "Its battery is empty",
    Wait.FAILED: "{uav} has just tried, and the update was lost",
    Wait.ON_AIR: "It is sending to {uav}",
    Wait.HEARD: "{uav} is hearing it now",
    Wait.FAINT: "No gateway hears it well, and there is no UAV",
    Wait.OFF: "It is switched off",
    Wait.GIVEN_UP: "It is taken for dead, and tried only rarely",
    Wait.ASLEEP: "Asleep; the planner names no meeting with it yet",
    Wait.MEETING: "Asleep; a UAV is to be there when it sends",
    Wait.NO_CLOCK: "Asleep; when it sends is not known until it is heard",
    Wait.FRAME_HEARD: "{uav} has just heard it",
    Wait.NEAR: "{uav} is near, but no update from it is scheduled",
    Wait.FRESH: "It has just been heard",
}


class SensorView:
    def __init__(self, mission: Mission, fleet: FleetView) -> None:
        self._mission, self._fleet = mission, fleet
        self._made_for: tuple[object, int] = None, -1
        self._remote = self._by_gateway = np.zeros(0, bool)

    @property
    def remote(self) -> Array:
        """A mask of those that only a ferry reaches."""
        self._follow_the_orders()
        return self._remote

    def columns(self, slot: Slot) -> dict[str, Any]:
        """For each sensor: a `Wait`, the UAV that it names, and the seconds to its next visit.

        For those that sleep, also the period and the seconds to the next sending. `in_range` lists
        those to mark on the map.
        """
        self._follow_the_orders()
        mission, schedule, status = self._mission, slot.schedule, slot.status
        by, in_range = _nearest_and_in_range(mission, schedule)
        next_s, sends_s = self._of_each(schedule.next_visit_s), self._sends_s(status)
        wait = self._for_the_swarm(schedule, next_s, sends_s, by, in_range)
        self._ferried(slot, wait, by, next_s)
        wait[self._by_gateway] = Wait.GATEWAY
        if len(status.reading_time_s):  # A receiver only listens, and schedules nothing.
            wait[np.isin(wait, _IN_RANGE) | (not mission.uavs)] = Wait.LISTENING
        elif not mission.uavs:
            wait[wait != Wait.GATEWAY] = Wait.FAINT
        is_listened_for = np.isin(wait, (Wait.GATEWAY, Wait.LISTENING))
        next_s[is_listened_for] = sends_s[is_listened_for]
        wait[(status.age == 1) & (status.slot > 0) & np.isin(wait, _IN_RANGE)] = Wait.FRESH
        wait[status.rest_s > 0] = Wait.RESTING
        wait[np.isin(status.names, schedule.given_up) if schedule.given_up else []] = Wait.GIVEN_UP
        wait[status.sensor_energy_j <= 0] = Wait.FLAT
        _on_the_air(slot, wait, by)
        wait[~mission.clusters.enabled], next_s[~mission.clusters.enabled] = Wait.OFF, np.nan
        columns = {"wait": wait.tolist(), "by": by.tolist(), "next_s": _whole(next_s)}
        columns["in_range"] = np.flatnonzero(in_range & ~in_range.all()).tolist()
        if len(status.period_s):
            columns |= {"period_s": _whole(status.period_s), "sends_s": _whole(sends_s)}
        return columns

    def notes(self, schedule: Schedule) -> dict[int, str]:
        """By sensor: what has been learned of it in flight."""
        notes = {
            k: f"its signal is {schedule.sensor_loss_db[k]:.0f} dB weaker than the others'"
            for k in np.flatnonzero(schedule.sensor_loss_db >= _WEAK_DB).tolist()
        }
        for k in np.flatnonzero(schedule.alive < _DOUBTED).tolist():
            chance = f"{schedule.alive[k]:.0%}" if schedule.alive[k] >= 0.01 else "under 1%"
            notes[k] = f"not heard where it should be; the chance that it works is {chance}"
        return notes

    def _follow_the_orders(self) -> None:
        mission, (clusters, version) = self._mission, self._made_for
        if mission.clusters is not clusters or mission.world.version != version:
            self._made_for = mission.clusters, mission.world.version
            self._remote, self._by_gateway = remote_clusters(mission), left_to_gateways(mission)

    def _of_each(self, values: Array) -> Array:
        """NaN for the sensors that have none."""
        each = np.full(len(self._mission.clusters), np.nan)
        each[: len(values)] = values
        return each

    def _sends_s(self, status: FusionStatus) -> Array:
        due_s = [
            clock.next_sending(status.clock_s)[0] if clock.period_s else np.nan
            for clock in (clocks_in(status) if len(status.period_s) else ())
        ]
        return self._of_each(np.array(due_s) - status.clock_s)

    def _for_the_swarm(
        self, schedule: Schedule, next_s: Array, sends_s: Array, by: Array, in_range: Array
    ) -> Array:
        """Why each waits, as far as the UAVs in contact decide. It clears visits that are off."""
        serving, is_planned = schedule.state == UavState.ACTIVE, ~np.isnan(next_s)
        if self._mission.sensors_sleep:
            asleep = np.where(np.isnan(sends_s), Wait.NO_CLOCK, Wait.ASLEEP)
            wait = np.where(is_planned, Wait.MEETING, asleep)
        else:
            wait = np.where(is_planned, Wait.PLANNED, Wait.OUT_OF_RANGE)
        if not serving.any():
            wait[:], next_s[:] = Wait.GROUNDED, np.nan
        else:
            if (schedule.mode[serving] == Mode.HOLD).all():
                wait[:], next_s[:] = Wait.HOLDING, np.nan
            is_near = in_range & serving[by]
            if not self._mission.sensors_sleep:
                is_busy = np.isin(by, [packet.uav for packet in schedule.updates()])
                wait[is_near] = np.where(is_busy, Wait.QUEUED, Wait.NEAR)[is_near]
            else:
                wait[is_near & (wait == Wait.HOLDING)] = Wait.LISTENING
        if serving.any() or (schedule.state == UavState.FERRYING).any():
            wait[self._remote] = Wait.NO_FERRY
        return wait

    def _ferried(self, slot: Slot, wait: Array, by: Array, next_s: Array) -> None:
        """A ferry's reading reaches the ground station by the end of its route, at the latest."""
        schedule, ages_s = slot.schedule, slot.status.age * self._mission.slot_s
        for uav in np.flatnonzero(schedule.state == UavState.FERRYING).tolist():
            if (route := self._fleet.route(schedule, uav)) is not None:
                stops = route.clusters[route.clusters != NO_CLUSTER]
                silent_s = schedule.silent_s[uav]
                stops = stops[ages_s[stops] > silent_s]  # The others have got through already.
                wait[stops], by[stops] = Wait.FERRY_AWAY if silent_s else Wait.FERRY_COMING, uav
                next_s[stops] = max(route.costs[0].item(-1) - silent_s, 0.0)


def _on_the_air(slot: Slot, wait: Array, by: Array) -> None:
    for frame in slot.status.frames:
        if frame.uav >= 0:
            wait[frame.cluster], by[frame.cluster] = Wait.FRAME_HEARD, frame.uav
    for packet, outcome in slot.updates():
        if outcome != Outcome.IDLE:
            done = Wait.HEARD if outcome == Outcome.DELIVERED else Wait.ON_AIR
            wait[packet.cluster] = Wait.FAILED if outcome in _FAILED else done
            by[packet.cluster] = packet.uav


def _whole(seconds: Array) -> list[int | None]:
    """Empty if none is known."""
    is_known = np.isfinite(seconds)
    pairs = zip(seconds.tolist(), is_known.tolist(), strict=True)
    return [round(value) if known else None for value, known in pairs] if is_known.any() else []
