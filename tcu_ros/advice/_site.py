"""The owner's site, with the log cut into a part that is fitted and a part that tests."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from tcu_ros.advice._option import Option
from tcu_ros.files.cells import listed, name_key
from tcu_ros.files.fits import fit_columns
from tcu_ros.files.log import Series
from tcu_ros.model._holding import HoldFit, unchanging
from tcu_ros.model.aircraft import AIRCRAFT
from tcu_ros.model.fitting import MIN_READINGS
from tcu_ros.model.parameters import Section
from tcu_ros.model.sources import DAY_S
from tcu_ros.scenario._operations import rotation_s, zone_of
from tcu_ros.scenario._sleep import CLOCK_COLUMNS
from tcu_ros.scenario.fitting import fit_log
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.replay import _slots_covered, start_s
from tcu_ros.scenario.schema import MAX_SLOTS, Scenario
from tcu_ros.scenario.survey import Survey, _read_files, _surveyed

_FITTED_SHARE = 1 / 3
_LEAST_FITTED_S = DAY_S / 2
_DAYS_WITH_NO_LOG, _PERIODS_WITH_NO_LOG = 2, 8
_AIRCRAFT, _SPEED_MPS, _SLOT_S, _EFFORT = "mavic3", 15.0, 5.0, 10
_HEIGHTS_M = {"min_altitude_m": 30.0, "start_altitude_m": 40.0, "max_altitude_m": 120.0}
_A_YEAR_S = 366 * DAY_S  # A log whose times are below this has no dates.
_BASE = Option(uavs=1, pads=1, starvation_slots=1)


class Site:
    """`mission` spans a warm-up and then the days of the test, which `edges_s` part."""

    def __init__(self, scenario: Scenario) -> None:
        self.notes: list[str] = []
        """What was assumed of the scenario and the log, in sentences."""
        self.scenario = load_scenario(scenario, self._assumed(scenario))
        """The owner's, with those assumptions. An option's settings complete it."""
        self._sites, self._fits, log = _read_files(self.scenario)
        keys = {name_key(name) for name in (self._sites.names if self._sites else log)}
        self._log = {n: s for n, s in log.items() if name_key(n) in keys and len(s.values)}
        if len(self._log) < len(keys) and log:
            _surveyed(self.scenario, self._sites, self._fits, log)  # It names what is missing.
        self.logged_slots = _slots_covered(self._log, self.scenario.mission.slot_s) if log else 0
        self._first_s, warm_s, days = self._split() if self._log else (0.0, DAY_S, 0)
        self.has_log = bool(self._log)
        self.skipped_s = self._first_s - start_s(self._log) if self._log else 0.0
        """How much of the log comes before the mission."""
        self.start = self._calendar()
        """The date and time of the mission's slot 0."""
        if not self._log:
            clocks = self._survey(0.0, 1).columns["clocks"]
            periods = math.ceil(_PERIODS_WITH_NO_LOG * clocks[:, 0].max() / DAY_S)
            warm_s, days = DAY_S * max(periods // 2, 1), max(_DAYS_WITH_NO_LOG, periods)
        slot_s = self.scenario.mission.slot_s
        days = max(min(days, int((MAX_SLOTS * slot_s - warm_s) // DAY_S)), 1)
        self.edges_s = warm_s + DAY_S * np.arange(days + 1.0)
        survey = self._survey(0.0, math.ceil(self.edges_s[-1] / slot_s - 1e-6))
        self.mission = replace(Mission._on(survey), scenario=survey.scenario)

    def day_of(self, option: Option, from_s: float) -> Mission:
        """The option's mission for a day from this time, as a flight needs it."""
        slot_s = self.scenario.mission.slot_s
        from_s = min(from_s, self.edges_s[-1] - DAY_S)
        survey = self._survey(from_s, max(int((self.edges_s[-1] - from_s) / slot_s), 1))
        keys = option.settings(self.scenario) | {"mission.slots": max(int(DAY_S / slot_s), 1)}
        return Mission._on(replace(survey, scenario=load_scenario(survey.scenario, keys)))

    def _survey(self, from_s: float, slots: int) -> Survey:
        keys = _BASE.settings(self.scenario) | {"mission.slots": slots, "readings": {}}
        keys["gateways"] = [each.model_dump() for each in self.scenario.gateways]
        keys["mission.start"] = (self.start + timedelta(seconds=from_s)).isoformat()
        log = {name: _from(each, self._first_s + from_s) for name, each in self._log.items()}
        survey = _surveyed(load_scenario(self.scenario, keys), self._sites, self._fits, log)
        if survey.replay is not None and survey.replay.sent_s:  # The cut itself is no sending.
            survey.replay.sent_s = [each[each > 0] for each in survey.replay.sent_s]
        return survey

    def _assumed(self, scenario: Scenario) -> dict[str, Any]:
        """A key that the owner left out has the paper's value, which suits no real aircraft."""
        swarm, given, truth = scenario.swarm, _given(scenario, scenario.swarm), scenario.truth
        keys: dict[str, Any] = {"swarm.start_positions_m": None, "dock.max_age_s": None}
        keys |= {"swarm.failures": [], "swarm.autopilots": {}, "planner.name": "patrol"}
        keys |= {"truth.dead_sensors": [], "truth.sensor_loss_db": []}
        keys["connectivity.mode"] = "connected"
        if scenario.operations.keep_recordings:  # Every option's mission has an end.
            keys["operations.rotate_s"] = rotation_s(scenario)
        aircraft: str | None = swarm.aircraft
        if not (aircraft or "battery_j" in given):
            keys["swarm.aircraft"] = aircraft = _AIRCRAFT
        if aircraft and "max_speed_mps" not in given:
            keys["swarm.max_speed_mps"] = min(_SPEED_MPS, AIRCRAFT[aircraft].top_speed_mps)
        if given.isdisjoint(_HEIGHTS_M):
            keys |= {f"swarm.{key}": value for key, value in _HEIGHTS_M.items()}
        if "slot_s" not in _given(scenario, scenario.mission):
            keys["mission.slot_s"] = _SLOT_S
        if "model" not in _given(scenario, scenario.sources) and scenario.sources.replay:
            keys["sources.model"] = "best"
        if "effort" not in scenario.planner.settings.get("patrol", {}):
            keys["planner.settings.patrol.effort"] = _EFFORT
        if scenario.connectivity.mode == "ferry":
            self.notes.append("No option ferries: every UAV stays in contact with the FC.")
        if swarm.failures or truth.dead_sensors or truth.sensor_loss_db:
            self.notes.append("The scenario's failures of single UAVs and sensors are left out.")
        return keys

    def _split(self) -> tuple[float, float, int]:
        """Fit the log's first part. Returns the log's time at slot 0, the warm-up, and the days.

        The test is the whole days at the log's end. The warm-up is the last of the fitted part.
        """
        first_s = start_s(self._log)
        last_s = float(max(each.times_s[-1] for each in self._log.values()))
        days = max(round((last_s - first_s) * (1 - _FITTED_SHARE) / DAY_S), 1)
        cut_s = last_s - days * DAY_S
        if cut_s - first_s < _LEAST_FITTED_S:
            self._fit(math.inf)
            self.notes.append(
                f"The log covers {max(last_s - first_s, 0) / 3600:.3g} hours, too few to keep a "
                "day back for a test. So all of it was fitted, and no figure here has been tested."
            )
            self._log, sources = {}, self.scenario.sources
            if sources.send_times == "replay":
                self.notes.append("The sensors send on the clocks that the log shows.")
                self.scenario = load_scenario(self.scenario, {"sources.send_times": "clock"})
            return 0.0, DAY_S, 0
        holding = self._fit(cut_s)
        self.notes.append(
            f"The sensors' models were fitted to the log's first {(cut_s - first_s) / DAY_S:.1f} "
            f"days, and every figure is from the {days} after them. For {holding} of the "
            f"{len(self._log)} sensors the estimate is simply the last value heard."
        )
        slot_s = self.scenario.mission.slot_s
        warm_s = min(DAY_S, cut_s - first_s) // slot_s * slot_s
        return cut_s - warm_s, warm_s, days

    def _fit(self, cut_s: float) -> int:
        """Replace the scenario's fits, which may have seen the test. Returns how many hold."""
        sources, parts = self.scenario.sources, {}
        for name, each in self._log.items():
            early = each.times_s <= cut_s
            parts[name] = replace(each, times_s=each.times_s[early], values=each.values[early])
        usable = {
            n: s for n, s in parts.items() if len(s.values) >= MIN_READINGS and np.ptp(s.values)
        }
        fits = fit_log(usable, str(sources.replay), sources.model) if usable else {}
        if still := [name for name in parts if name not in fits]:
            self.notes.append(
                f"The fitted part shows too little of {listed(still)} for a model, so the last "
                "value is held."
            )
        for name in still:
            fits[name] = unchanging(parts[name].values)
        given = {name_key(name): columns for name, columns in self._fits.items()}
        self._fits = {
            name: self._clock(given.get(name_key(name), {}), parts[name], cut_s)
            | fit_columns(fits[name])
            for name in parts
        }
        return sum(isinstance(each, HoldFit) for each in fits.values())

    def _clock(self, given: Mapping[str, float], series: Series, cut_s: float) -> dict[str, float]:
        """The clock of the scenario's fit. A log that will not be replayed leaves its period."""
        clock = {key: given[key] for key in CLOCK_COLUMNS if key in given}
        sources = self.scenario.sources
        is_lost = cut_s == math.inf and sources.send_times and not sources.send_period_s
        if is_lost and len(series.times_s) > 1:
            clock["period"] = float(np.median(np.diff(series.times_s)))
        return clock

    def _calendar(self) -> datetime:
        scenario = self.scenario
        named = scenario.sources.timezone
        zone = zone_of(scenario) or (ZoneInfo(named) if named else UTC if self._log else None)
        start = scenario.mission.start or datetime.now(zone).replace(hour=0, minute=0, second=0)
        start = start.replace(microsecond=0, tzinfo=start.tzinfo or zone).astimezone(zone)
        if not self._log:
            return start
        series = next(iter(self._log.values()))
        if series.first_row_s > _A_YEAR_S:
            return datetime.fromtimestamp(series.first_row_s + self._first_s, zone)
        midnight = start.replace(hour=0, minute=0, second=0)
        return midnight + timedelta(seconds=series.origin_s + self._first_s)


def _given(scenario: Scenario, section: Section) -> set[str]:
    """The keys that the owner chose. `nominal` lists them all, so there only a change counts."""
    if scenario.mission.name != "nominal":
        return section.model_fields_set
    return set(section.model_dump(exclude_defaults=True))


def _from(series: Series, cut_s: float) -> Series:
    """The readings from this time on. The first is the one that was then the latest."""
    first = max(int(series.times_s.searchsorted(cut_s, "right")) - 1, 0)
    times_s = np.append(cut_s, series.times_s[first + 1 :])
    return replace(series, times_s=times_s, values=series.values[first:])
