"""Rare detours to sensors that have been given up, in case they are back. Times are in slots."""

from __future__ import annotations

import numpy as np

from tcu_ros.guidance.steering import on_map
from tcu_ros.planning.patrol.field import Field
from tcu_ros.safety.slot import SlotState
from tcu_ros.scenario.mission import Mission

_FIRST_WAIT, _LONGEST_WAIT = 2, 32  # In starvation thresholds.
_NEAR = 0.25  # Of the reach. A sensor that works is heard from there.


class Probes:
    """The wait doubles after each try. One UAV at a time leaves its loop: the nearest."""

    def __init__(self, mission: Mission) -> None:
        self._mission, self._unit = mission, mission.scenario.planner.starvation_slots
        self._waits: dict[int, tuple[float, int]] = {}
        """By cluster: when its wait ends, and how long that was."""
        self._going: tuple[int, int, float] | None = None
        """The UAV, the cluster, and when to give the flight up."""

    def aims(self, state: SlotState, field: Field, rows: list[int]) -> dict[int, complex]:
        """Where one of these rows should fly in place of its loop, if any should."""
        if state.site is None or not (rows and (self._waits or state.site.given_up.any())):
            return {}
        first = state.slot + _FIRST_WAIT * self._unit, _FIRST_WAIT
        given_up = np.flatnonzero(state.site.given_up).tolist()
        self._waits = {k: self._waits.get(k, first) for k in given_up}
        here, uavs = on_map(state.positions[rows]), state.uavs[rows].tolist()
        sites = on_map(self._mission.clusters.positions)
        if not self._going and (due := [k for k in given_up if self._waits[k][0] <= state.slot]):
            away_m = np.abs(here[:, None] - sites[due])
            row, place = np.unravel_index(away_m.argmin(), away_m.shape)
            self._going = uavs[row], due[place], state.slot + 3 * away_m.min() / field.step_m + 1
        if not self._going:
            return {}
        uav, k, until = self._going
        aim = complex(field.ways.nearest_allowed(sites[[k]])[0])
        near_m = max(_NEAR * field.reach_m, field.step_m)
        goes_on = uav in uavs and k in self._waits and state.slot < until
        if goes_on and abs(here[uavs.index(uav)] - aim) > near_m:
            return {rows[uavs.index(uav)]: aim}
        if k in self._waits:
            wait = min(2 * self._waits[k][1], _LONGEST_WAIT)
            self._waits[k] = state.slot + wait * self._unit, wait
        self._going = None
        return {}
