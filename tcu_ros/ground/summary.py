"""A mission's summary, from the two things that any observer hears: schedules and statuses."""

from __future__ import annotations

import math
from array import array
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from tcu_ros import __version__
from tcu_ros._changes import counted_ages
from tcu_ros.files.cells import listed
from tcu_ros.fleet.dock import stranded
from tcu_ros.ground._sensor_figures import of_the_sensors
from tcu_ros.ground.ending import Ending, Sorties
from tcu_ros.messages import Breach, Doubt, FusionStatus, Mode, Outcome, Schedule, UavState
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.replay import fewest_readings

SUMMARY_VERSION = 1
TIMING_KEYS = ("plan_ms_median", "plan_ms_max")
Summary = dict[str, Any]
_MOST_NAMED = 20
_NOT_FLYING = (UavState.LANDED, UavState.SILENT)
_LIMITS = {
    Breach.GEOFENCE: "the geofence",
    Breach.NO_FLY_ZONE: "a no-fly zone",
    Breach.FLOOR: "the least altitude",
    Breach.CEILING: "the greatest altitude",
}


class _Freshness(NamedTuple):
    """Sums over some slots."""

    slots: int = 0
    age: float = 0.0
    peak_age: int = 0
    mse: float = 0.0
    measured_mse: float = 0.0

    @classmethod
    def of(cls, status: FusionStatus) -> _Freshness:
        ages = list(counted_ages(status).values()) if status.orders else status.age.tolist()
        return cls(1, sum(ages) / len(ages), max(ages), status.mean_mse, status.measured_mse)

    def plus(self, other: _Freshness) -> _Freshness:
        return _Freshness(
            self.slots + other.slots,
            self.age + other.age,
            max(self.peak_age, other.peak_age),
            self.mse + other.mse,
            self.measured_mse + other.measured_mse,
        )


class _PlanTimes:
    """Bounded in size: past 4096 slots, the median is that of evenly spaced ones."""

    def __init__(self) -> None:
        self.longest: float | None = None
        self._kept, self._stride, self._count = array("d"), 1, 0

    def add(self, plan_ms: float) -> None:
        self.longest = max(plan_ms, self.longest or 0.0)
        if self._count % self._stride == 0:
            self._kept.append(plan_ms)
        self._count += 1
        if len(self._kept) > 4096:
            self._kept, self._stride = self._kept[::2], self._stride * 2

    def median(self) -> float | None:
        return float(np.median(self._kept)) if self._kept else None


class _Breaches:
    """Counts those of a start outside a limit apart: they stand only if it never gets inside."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._flags = 0
        self._entering: dict[int, list[int]] = {}
        """By UAV that is still outside: the slots so far, and the limits."""

    def add(self, schedule: Schedule) -> None:
        if not (self._entering or any(schedule.breach.tolist())):
            return
        pairs = zip(schedule.breach.tolist(), schedule.entering.tolist(), strict=True)
        broken, earlier, self._entering = 0, self._entering, {}
        for uav, (flags, entering) in enumerate(pairs):
            broken |= flags & ~entering
            self._counts["airspace"] += bool(flags & ~entering & ~Breach.SEPARATION)
            if flags and not flags & ~entering:
                self._entering[uav] = [earlier.get(uav, [0])[0] + 1, flags]
        self._counts["separation"] += bool(broken & Breach.SEPARATION)
        self._flags |= broken

    def summary(self, has_ended: bool) -> Summary:
        left = list(self._entering.values()) if has_ended else []
        outside = [slots for slots, flags in left if flags & ~Breach.SEPARATION]
        too_near = [slots for slots, flags in left if flags & Breach.SEPARATION]
        found = [flag for flag in Breach if any(f & flag for _, f in [[0, self._flags], *left])]
        names = [_LIMITS[flag] for flag in found if flag in _LIMITS]
        return {
            "breach_slots": self._counts["airspace"] + sum(outside),
            "breached_limits": ", ".join(names) or None,
            "separation_lost_slots": self._counts["separation"] + max(too_near, default=0),
        }


class Tally:
    """Takes each message once, in order; a repeat is ignored."""

    def __init__(self, mission: Mission) -> None:
        self._mission = mission
        self._halves = [_Freshness(), _Freshness()]
        self._newest = self._flown = _Freshness()
        """Of the newest status, whose slot may never be flown, and of all before it."""
        self._status: FusionStatus | None = None
        self._schedule: Schedule | None = None
        self._plan_ms = _PlanTimes()
        self._counts: Counter[str] = Counter()
        self.unscheduled = 0
        """Slots between two schedules that had none. They missed their deadlines too."""
        self.restarts = 0
        """Of nodes. The messages do not show these, so whoever knows of one counts it here."""
        self._doubts: dict[int, set[Doubt]] = {}
        """The first of each UAV."""
        self._sorties, self._breaches = Sorties(mission), _Breaches()
        self._cut_short: tuple[Ending, str] | None = None
        self._lambda2 = self._gap = self._expected_outages = 0.0
        self._least = dict.fromkeys(("separation", "probability", "energy"), math.inf)

    def add_status(self, status: FusionStatus) -> None:
        if self._status is not None and status.slot <= self._status.slot:
            return
        if self._status is not None:
            self._flown = self._flown.plus(self._newest)
        self._counts["statuses"] += 1
        outcomes = [each.outcome for each in status.receptions] or status.outcomes.tolist()
        self._counts["lost"] += outcomes.count(Outcome.LOST)
        self._status, self._newest = status, _Freshness.of(status)
        if status.slot < self._mission.slots:
            half = status.slot >= self._mission.slots // 2
            self._halves[half] = self._halves[half].plus(self._newest)

    def add_schedule(self, schedule: Schedule) -> None:
        if self._schedule is not None and schedule.slot <= self._schedule.slot:
            return
        if self._schedule is not None:
            self.unscheduled += schedule.slot - self._schedule.slot - 1
        self._schedule = schedule
        self._sorties.add(schedule)
        self._breaches.add(schedule)
        states = schedule.state.tolist()
        self._counts["silent"] += states.count(UavState.SILENT)
        for uav in schedule.doubt.nonzero()[0].tolist():
            self._doubts.setdefault(uav, set()).add(Doubt(schedule.doubt[uav]))
        self._expected_outages += schedule.expected_outages
        self._plan_ms.add(schedule.plan_ms)
        for flag in ("recovering", "bailout", "fallback", "deadline_missed"):
            self._counts[flag] += bool(getattr(schedule, flag))
        autopilots = self._mission.scenario.swarm.autopilots
        self._counts["unseen"] += any(states[uav] == UavState.SILENT for uav in autopilots)
        if UavState.ACTIVE in states:
            self._counts["flown"] += 1
            self._lambda2 += schedule.lambda2
        self._counts["airborne"] += len(states) - sum(map(states.count, _NOT_FLYING))
        if schedule.upper_bound > 0:
            self._counts["bounded"] += 1
            self._gap += max(1 - schedule.objective / schedule.upper_bound, 0.0)
        least_j = min(schedule.energy_j.tolist(), default=math.inf)
        values = schedule.min_separation_m, schedule.certified_probability, least_j
        for key, value in zip(self._least, values, strict=True):
            self._least[key] = min(self._least[key], float(value))

    def cut_short(self, ending: Ending, cause: str = "") -> None:
        """Record an interruption or a failure, which the messages do not show."""
        self._cut_short = ending, cause

    def adopt(self, summary: Mapping[str, Any]) -> None:
        """Take what the messages do not show from the summary of whoever ended the mission."""
        self.restarts = int(summary.get("restarts", 0))
        if summary.get("ended") in (Ending.INTERRUPTED, Ending.FAILED):
            self.cut_short(Ending(summary["ended"]), str(summary.get("ended_cause") or ""))

    def ending(self) -> tuple[Ending, str] | None:
        """How the mission ended, and why if that was early; None while it goes on."""
        if self._cut_short is None and self._status and self._status.slot >= self._mission.slots:
            return Ending.COMPLETED, ""  # Even if its last slots had no schedule.
        if self._cut_short or self._schedule is None:
            return self._cut_short
        return self._sorties.ending(self._schedule)

    def summary(self) -> Summary:
        """The figures so far. One that nothing has defined yet is None.

        Ages and errors cover the second half of the mission, or all of one that ended before it.
        Those whose key ends in `_whole` cover every slot flown.
        """
        mission, counts, status = self._mission, self._counts, self._status
        fresh = self._halves[1] if self._halves[1].slots else self._halves[0]
        attempts, deliveries = (status.attempts, status.deliveries) if status else (0, 0)
        fruitful = deliveries - (status.further_deliveries if status else 0)
        least = {key: value if value < math.inf else None for key, value in self._least.items()}
        needed = 1 - mission.scenario.connectivity.delta
        states = self._schedule.state.tolist() if self._schedule else []
        energies = self._schedule.energy_j.tolist() if self._schedule else []
        fallen = list(zip(states, energies, strict=True)).count((UavState.LANDED, 0.0))
        slots = max(self._schedule.slot + 1 if self._schedule else 0, status.slot if status else 0)
        unscheduled = max(self.unscheduled, status.unscheduled_slots if status else 0)
        has_failed = self._cut_short is not None and self._cut_short[0] == Ending.FAILED
        return {
            "format_version": SUMMARY_VERSION,
            "tcu_ros_version": __version__,
            "scenario": mission.scenario.mission.name,
            "planner": mission.scenario.planner.name,
            "seed": mission.seed,
            "uavs": mission.uavs,
            "clusters": len(mission.clusters),
            "slots": slots,
            "mean_aoi": _ratio(fresh.age, fresh.slots),
            "peak_aoi": fresh.peak_age,
            "mse": _ratio(fresh.mse, fresh.slots),
            "measured_mse": _ratio(fresh.measured_mse, fresh.slots),
            "mse_lower_bound": mission.mse_lower_bound,
            "success_rate": _ratio(fruitful, status.uav_slots if status else 0),
            "attempts": attempts,
            "outages": attempts - deliveries,
            "bailouts": counts["bailout"],
            "fallbacks": counts["fallback"],
            "recovery_slots": counts["recovering"],
            "mean_gap": _ratio(self._gap, counts["bounded"]),
            "mean_lambda2": _ratio(self._lambda2, counts["flown"]),
            "certificate": mission.scenario.connectivity.certificate,
            "min_certified_probability": least["probability"],
            "certificate_holds": self._least["probability"] >= needed and not has_failed,
            "min_separation_m": least["separation"],
            "unseen_slots": counts["unseen"],
            "min_energy_j": least["energy"],
            "uavs_landed": states.count(UavState.LANDED) - fallen,
            "uavs_fallen": fallen,
            "uavs_silent": states.count(UavState.SILENT) + self._silent_on_the_ground(),
            "plan_ms_median": self._plan_ms.median(),
            "plan_ms_max": self._plan_ms.longest,
            "deadline_misses": min(counts["deadline_missed"] + unscheduled, slots),
            **self._whole(),
            **self._losses(unscheduled),
            **of_the_sensors(mission, status, self._schedule),
        }

    def _losses(self, unscheduled: int) -> Summary:
        """What the ground station and its links lost, as opposed to the sensors' radio."""
        statuses = self._status.slot + 1 if self._status else 0
        doubts = [
            f"uav{uav} ({'; '.join(doubt.words for doubt in sorted(kinds))})"
            for uav, kinds in sorted(self._doubts.items())
        ]
        return {
            "unscheduled_slots": unscheduled,
            "uncounted_slots": statuses - self._counts["statuses"],
            "silent_uav_slots": self._counts["silent"],
            "lost_attempts": self._counts["lost"],
            "uavs_doubted": len(doubts),
            "uavs_doubted_names": ", ".join(doubts) or None,
        }

    def _silent_on_the_ground(self) -> int:
        """Those that a dock would fly again, if it heard them."""
        if self._schedule is None or not len(self._schedule.silent_s):
            return 0
        return int((self._schedule.silent_s[self._schedule.mode == Mode.STAND_BY] > 0).sum())

    def _whole(self) -> Summary:
        """The figures that no choice of a window can flatter."""
        whole, status, ending = self._flown, self._status, self.ending()
        if status and self._schedule and self._schedule.slot >= status.slot:
            whole = whole.plus(self._newest)
        # Every age starts at 1, so one that is still ahead of the slot has never been reset.
        unheard = np.flatnonzero(status.age > status.slot).tolist() if status else []
        if status and self._mission.scenario.readings.inputs and math.isnan(status.measured_mse):
            unheard = np.flatnonzero(np.isnan(status.estimate)).tolist()  # A reading may be old.
        if status and status.orders:
            unheard = sorted(counted_ages(status).keys() & unheard)
        scored = status.scored_readings if status else 0
        names = [self._mission.clusters.names[k] for k in unheard]
        return {
            "mse_whole": _ratio(whole.mse, whole.slots),
            "measured_mse_whole": _ratio(whole.measured_mse, whole.slots),
            "scored_readings": scored,
            "prediction_mse": _ratio(status.squared_error, scored) if status else None,
            "predicted_mse": _ratio(status.predicted_error, scored) if status else None,
            "mean_aoi_whole": _ratio(whole.age, whole.slots),
            "peak_aoi_whole": whole.peak_age,
            "never_heard": len(unheard) if status else len(self._mission.clusters),
            "never_heard_names": listed(names, _MOST_NAMED) or None,
            "ended": ending[0].value if ending else None,
            "ended_cause": (ending[1] or None) if ending else None,
            "slots_planned": self._mission.scenario.mission.slots,
            "slot_s": self._mission.slot_s,
            "restarts": self.restarts,
            "log_readings": fewest_readings(self._mission.replay, status.slot if status else 0),
            "expected_outages": self._expected_outages,
            "sorties": self._sorties.take_offs,
            "low_battery_returns": self._sorties.low_battery_returns,
            "mean_airborne": _ratio(self._counts["airborne"], whole.slots),
            **self._breaches.summary(ending is not None and self._cut_short is None),
            **self._not_home(),
        }

    def _not_home(self) -> Summary:
        """With no dock, only a UAV that we flew is stranded: a pilot may land anywhere."""
        if (schedule := self._schedule) is None:
            return {"uavs_stranded": 0, "uavs_unreturned": 0}
        unreturned = self._sorties.unreturned(schedule)
        whole = int((schedule.energy_j[unreturned] > 0).sum())
        return {
            "uavs_stranded": max(stranded(self._mission, schedule), whole),
            "uavs_unreturned": len(unreturned),
        }


def _ratio(total: float, count: int) -> float | None:
    return total / count if count and not math.isnan(total) else None
