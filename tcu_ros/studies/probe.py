"""Fly one mission, and measure what the studies need of it."""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import numpy as np

from tcu_ros.messages import Schedule, UavState
from tcu_ros.model.arrays import norm
from tcu_ros.model.sources import service_gain
from tcu_ros.safety.homing import Homing
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim.flight import Flight, SlotRecord

MAX_SAMPLES = 1000  # A longer mission's series keep every n-th slot.


class Probe:
    """A subclass measures more by extending `sample` and `totals`, or by adding to `details`."""

    def __init__(self, mission: Mission) -> None:
        self.mission = mission
        self.flight = Flight(mission)
        self.slots: defaultdict[str, list[Any]] = defaultdict(list)
        self.details: defaultdict[str, list[Any]] = defaultdict(list)
        self._last_whole: Schedule | None = None  # The last before any UAV left to go home.
        self._one_left = False

    def fly(self) -> dict[str, Any]:
        stride = math.ceil(self.mission.slots / MAX_SAMPLES)
        for record in self.flight:
            schedule = record.schedule
            leaving = np.isin(schedule.state, (UavState.RETURNING, UavState.LANDING))
            self._one_left |= bool(leaving.any())
            if not self._one_left:
                self._last_whole = schedule
            if schedule.slot % stride == 0:
                for name, value in self.sample(record).items():
                    self.slots[name].append(value)
        return {"summary": self.totals(), "slots": dict(self.slots), "details": dict(self.details)}

    def sample(self, record: SlotRecord) -> dict[str, Any]:
        """One row of the time series. Ages and errors are those that the slot began with."""
        status, schedule, after = record.status, record.schedule, self.flight.fusion.status
        clusters = self.mission.clusters
        gain = service_gain(
            clusters.theta, clusters.weighted_sigma, status.age, self.mission.slot_s
        )
        priority = gain + self.mission.scenario.planner.deficit_weight * status.deficit
        return {
            "slot": int(schedule.slot),
            "mean_aoi": float(status.age.mean()),
            "peak_aoi": int(status.age.max()),
            "mse": float(status.mean_mse),
            "peak_mse": float((clusters.weight * status.mse).max()),
            "success_rate": after.deliveries / max(after.uav_slots, 1),
            "lambda2": float(schedule.lambda2),
            "service_reward": float(priority[schedule.cluster[schedule.cluster >= 0]].sum()),
            "speed_mps": float(norm(schedule.velocity_mps).mean()),
            "bailout": int(schedule.bailout),
            "recovering": int(schedule.recovering),
        }

    def totals(self) -> dict[str, Any]:
        """The mission's summary, and more."""
        left_j = np.array([each.energy_j for each in self.flight.scheduler.fleet.records])
        spent_j = self.mission.scenario.swarm.battery_j - left_j
        return self.flight.summary() | {
            "energy_kj": float(spent_j.mean()) / 1e3,
            "endurance_s": self._endurance_s(),
        }

    def _endurance_s(self) -> float | None:
        """When the first UAV leaves for home: as seen, or else at the power drawn so far."""
        last, mission = self._last_whole, self.mission
        if last is None:
            return 0.0
        if self._one_left:
            return (last.slot + 1) * mission.slot_s
        homing, battery_j = Homing(mission), mission.scenario.swarm.battery_j
        shares = [
            (battery_j - homing.return_j(uav, last.position_m[uav])) / spent_j
            for uav, spent_j in enumerate((battery_j - last.energy_j).tolist())
            if spent_j > 0
        ]
        return last.slot * mission.slot_s * min(shares) if shares else None
