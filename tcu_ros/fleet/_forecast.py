"""Lost-link prediction: where a UAV that is not heard may be, whether it is real or emulated."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tcu_ros.fleet._autopilot import AutopilotTrack
from tcu_ros.safety._itinerary import Itinerary, ReturnPlan
from tcu_ros.safety._regions import NOWHERE, Regions
from tcu_ros.scenario.mission import Mission

_ROUNDING = 1e-6


class Forecast:
    """The itineraries that the UAV's own lost-link procedure may be flying.

    `transit` is where it may be until it reaches a holding point. A real vehicle has an
    `autopilot`, whose failsafes may fly it instead, and is never taken to have landed. `spare_m` is
    the part of the plans' tracking error that the ground station can rule out.
    """

    def __init__(
        self,
        mission: Mission,
        plans: Sequence[ReturnPlan],
        transit: Regions = NOWHERE,
        autopilot: AutopilotTrack | None = None,
        spare_m: float = 0.0,
    ) -> None:
        self._mission, self._transit, self._autopilot = mission, transit, autopilot
        self._spare_m = spare_m
        self.plans = list(dict.fromkeys(plans))
        self._itineraries = [Itinerary(mission, plan) for plan in self.plans]
        self.hold_slot = max(plan.hold_slot for plan in plans)

    def is_down(self, now_s: float) -> bool:
        """Whether it has surely landed."""
        slot = self._slot(now_s)
        return self._autopilot is None and all(each.is_down(slot) for each in self._itineraries)

    def regions(self, first_s: float, last_s: float) -> Regions:
        """Everywhere that it may be between two times."""
        return Regions.joined(self._parts(first_s, last_s)).widened(-self._spare_m)

    def keep_outs(self, now_s: float, horizon_s: float, notice_s: float) -> Regions:
        """What the others stay out of. Its way ahead is closed at every height, so that nobody
        is caught between it and the floor."""
        staying, flying = self._parts(now_s, now_s + notice_s, now_s + horizon_s)
        if self._autopilot is not None:  # Its position fix has an error too.
            staying = staying.widened(self._mission.margin_m)
        return Regions.joined([staying, flying.at_every_height()])

    def flight(self, first_s: float, last_s: float) -> Regions:
        """Those of its `regions` that it passes through on its way home."""
        return self._parts(first_s, last_s)[1]

    def _slot(self, time_s: float) -> int:
        return math.floor(time_s / self._mission.slot_s + _ROUNDING)

    def _parts(
        self, first_s: float, last_s: float, drifts_until_s: float | None = None
    ) -> tuple[Regions, Regions]:
        first, autopilot = self._slot(first_s), self._autopilot
        last = max(self._slot(last_s - 2 * _ROUNDING * self._mission.slot_s), first)
        staying, flying = [self._transit] if first < self.hold_slot else [], []
        if autopilot is not None:
            staying = [Regions.of([autopilot.unheard(drifts_until_s or last_s)])]
        for itinerary in self._itineraries:
            leave, begin, end = itinerary.plan.leave_slot, first - itinerary.late_slots, last
            if autopilot is not None:  # Its battery may call it away sooner, and it may be slow.
                spent_s = max(autopilot.heard_s, 0.0) + autopilot.holds_s
                begin, end = leave, last + max(leave - self._slot(min(spent_s, 1e9)), 0)
            elif itinerary.is_down(first):
                continue
            elif begin < leave and last >= itinerary.plan.hold_slot:
                staying.append(itinerary.regions(np.array([leave - 1])))
            if end >= leave:
                arrival = leave + len(itinerary.points) - 1
                slots = np.arange(min(max(begin, leave), arrival), min(end, arrival) + 1)
                flying.append(itinerary.regions(slots))
        return Regions.joined(staying), Regions.joined(flying)
