"""Why each sensor waits, and when it is expected to be heard."""

from __future__ import annotations

from enum import IntEnum
from functools import cached_property
from typing import Any

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.fleet.ferry_routes import remote_clusters
from tcu_ros.messages import NO_CLUSTER, Mode, Outcome, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.report.coverage import _nearest_and_in_range
from tcu_ros.report.page._fleet import FleetView
from tcu_ros.report.slots import Slot
from tcu_ros.scenario.mission import Mission

_FAILED = (Outcome.UPLINK_FAILED, Outcome.FORWARD_FAILED, Outcome.LOST)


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


WAIT_WORDS = {
    Wait.OUT_OF_RANGE: "No UAV is in range",
    Wait.PLANNED: "Its visit is planned; no UAV is in range yet",
    Wait.QUEUED: "{uav} is in range, but the planner puts others first",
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
}


class SensorView:
    def __init__(self, mission: Mission, fleet: FleetView) -> None:
        self._mission, self._fleet = mission, fleet

    @cached_property
    def remote(self) -> Array:
        """A mask of those that only a ferry reaches."""
        return remote_clusters(self._mission)

    @cached_property
    def _by_gateway(self) -> Array:
        return left_to_gateways(self._mission)

    def columns(self, slot: Slot) -> dict[str, Any]:
        """For each sensor: a `Wait`, the UAV that it names, and the seconds to its next visit."""
        mission, schedule, status = self._mission, slot.schedule, slot.status
        is_real, count = bool(len(status.reading_time_s)), len(status.age)
        by, in_range = _nearest_and_in_range(mission, schedule)
        next_s = np.full(count, np.nan)
        wait = np.where(np.isnan(next_s), Wait.OUT_OF_RANGE, Wait.PLANNED)
        serving = schedule.state == UavState.ACTIVE
        if not serving.any():
            wait[:] = Wait.GROUNDED
        elif (schedule.mode[serving] == Mode.HOLD).all():
            wait[:] = Wait.HOLDING
        wait[in_range & serving[by] if serving.any() else []] = Wait.QUEUED
        if serving.any() or (schedule.state == UavState.FERRYING).any():
            wait[self.remote] = Wait.NO_FERRY
        self._ferried(schedule, wait, by, next_s)
        wait[self._by_gateway] = Wait.GATEWAY
        if is_real:  # A receiver only listens, so no scheduled link says anything of them.
            wait[(wait == Wait.QUEUED) | (not mission.uavs)] = Wait.LISTENING
        elif not mission.uavs:
            wait[wait != Wait.GATEWAY] = Wait.FAINT
        wait[status.rest_s > 0] = Wait.RESTING
        wait[status.sensor_energy_j <= 0] = Wait.FLAT
        for packet, outcome in slot.updates():
            if outcome != Outcome.IDLE:
                done = Wait.HEARD if outcome == Outcome.DELIVERED else Wait.ON_AIR
                wait[packet.cluster] = Wait.FAILED if outcome in _FAILED else done
                by[packet.cluster] = packet.uav
        return {"wait": wait.tolist(), "by": by.tolist(), "next_s": _whole(next_s)}

    def _ferried(self, schedule: Schedule, wait: Array, by: Array, next_s: Array) -> None:
        """A ferry's reading reaches the ground station by the end of its route, at the latest."""
        for uav in np.flatnonzero(schedule.state == UavState.FERRYING).tolist():
            if (route := self._fleet.route(schedule, uav)) is not None:
                stops, silent_s = (
                    route.clusters[route.clusters != NO_CLUSTER],
                    schedule.silent_s[uav],
                )
                wait[stops], by[stops] = Wait.FERRY_AWAY if silent_s else Wait.FERRY_COMING, uav
                next_s[stops] = max(route.costs[0].item(-1) - silent_s, 0.0)


def _whole(seconds: Array) -> list[int | None]:
    """Empty if none is known."""
    is_known = np.isfinite(seconds)
    pairs = zip(seconds.tolist(), is_known.tolist(), strict=True)
    return [round(value) if known else None for value, known in pairs] if is_known.any() else []
