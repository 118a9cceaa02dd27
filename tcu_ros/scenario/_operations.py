"""The scenario's section on operations, and the calendar that it is read by."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from datetime import UTC, datetime, time, timedelta, tzinfo
from typing import TYPE_CHECKING
from zoneinfo import ZoneInfo

from pydantic import Field, field_validator

from tcu_ros.errors import InputError
from tcu_ros.model.parameters import Section

if TYPE_CHECKING:
    from tcu_ros.scenario.schema import Scenario

DAYLIGHT = "daylight"
_SPAN = re.compile(r"([01]?\d|2[0-3]):([0-5]\d) *[-–] *([01]?\d|2[0-3]|24(?=:00)):([0-5]\d)")
_HORIZON_DEG = -0.833  # The sun's centre at sunrise, with refraction.
_STEP_S, _LONGEST_S = 600.0, 200 * 86_400.0  # No polar day or night is longer.


class Operations(Section):
    """When the swarm may fly, and how a long mission is recorded."""

    hours: str | None = None
    """daylight, or local times such as "06:00-20:00"; null for day and night."""
    timezone: str | None = None
    """Such as Europe/Oslo; null for the offset of mission.start, or else this machine's zone."""
    max_wind_mps: float | None = Field(None, gt=0, le=200)
    """The swarm lands when more is reported; null for no limit."""
    calm_s: float = Field(600.0, ge=0, le=1e6)
    """It flies again once the reports have been within that limit for so long."""
    rotate_s: float | None = Field(None, ge=1, le=1e9)
    """A recording goes on in a new file after so long; null for a day if the mission has no end."""
    keep_recordings: int | None = Field(None, ge=1)
    """How many of those files are kept, the newest; null for all."""

    @field_validator("hours")
    @classmethod
    def _readable(cls, hours: str | None) -> str | None:
        if hours is None or (hours := hours.strip().lower()) == DAYLIGHT:
            return hours
        if not _SPAN.fullmatch(hours):
            raise ValueError('must be daylight, or two times of day such as "06:00-20:00"')
        if len(set(_minutes(hours))) == 1:
            raise ValueError("must be two different times, or null for day and night")
        return hours

    @field_validator("timezone")
    @classmethod
    def _known(cls, name: str | None) -> str | None:
        try:
            return name and ZoneInfo(name).key
        except (KeyError, ValueError, OSError):
            raise ValueError("must name a time zone, such as Europe/Oslo or UTC") from None


def operations_conflicts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    if scenario.mission.slots is None and scenario.sources.replay:
        yield "mission.slots", "a replayed log has an end; give a number of slots"
    if scenario.operations.keep_recordings and not rotation_s(scenario):
        yield "operations.keep_recordings", "this mission's recording is one file; set rotate_s"


def with_an_end(scenario: Scenario, user: str) -> Scenario:
    """The scenario itself. Raises InputError if `user` would wait for ever for its end."""
    if scenario.mission.slots is None:
        raise InputError(f"mission.slots: {user} needs a mission with an end; give a number")
    return scenario


def rotation_s(scenario: Scenario) -> float | None:
    """How much of the mission one file of a recording holds; None for all."""
    return scenario.operations.rotate_s or (86_400.0 if scenario.mission.slots is None else None)


def zone_of(scenario: Scenario) -> tzinfo | None:
    """None for this machine's."""
    if name := scenario.operations.timezone:
        return ZoneInfo(name)
    return scenario.mission.start.tzinfo if scenario.mission.start else None


def given_start_s(scenario: Scenario) -> float | None:
    """`mission.start` in seconds since 1970."""
    if (start := scenario.mission.start) is None:
        return None
    return start.replace(tzinfo=start.tzinfo or zone_of(scenario)).timestamp()


def keeps_wall_time(scenario: Scenario, real_time_factor: float) -> bool:
    """Whether a launch's calendar is the machine's clock, which also counts a downtime."""
    is_live = scenario.mission.start is None or bool(scenario.swarm.autopilots)
    return bool(scenario.readings.inputs) or (real_time_factor == 1 and is_live)


def local_time(scenario: Scenario, time_s: float) -> datetime:
    return datetime.fromtimestamp(time_s, UTC).astimezone(zone_of(scenario))


class Hours:
    """The spans of calendar time in which the swarm may fly. Times are seconds since 1970."""

    def __init__(self, scenario: Scenario) -> None:
        self._scenario, self._hours = scenario, scenario.operations.hours
        self._start_s = given_start_s(scenario) or -math.inf
        self._asked_s, self._span = math.inf, (math.inf, math.inf)

    def span(self, time_s: float) -> tuple[float, float]:
        """The one that has this moment in it, or else the next. None begins before the mission."""
        if not self._asked_s <= time_s < self._span[1]:
            self._asked_s, first_s = time_s, max(time_s, self._start_s)
            if self._hours is None:
                self._span = first_s, math.inf
            else:
                find = self._daylight if self._hours == DAYLIGHT else self._by_the_clock
                self._span = find(first_s)
        return self._span

    def left_s(self, time_s: float) -> float:
        """For how much longer the swarm may fly; 0 outside the hours."""
        opens_s, closes_s = self.span(time_s)
        return closes_s - time_s if opens_s <= time_s else 0.0

    def _by_the_clock(self, time_s: float) -> tuple[float, float]:
        opens, closes = _minutes(self._hours or "")
        today = local_time(self._scenario, time_s).date()
        midnight = datetime.combine(today, time(), zone_of(self._scenario))
        ends = opens, closes + 1440 * (closes < opens)
        # Sums of local times keep to the clock on the wall, also where that is put forward.
        spans = (
            [(midnight + timedelta(days, minutes=each)).timestamp() for each in ends]
            for days in range(-1, 3)
        )
        return next((max(first, time_s), last) for first, last in spans if last > time_s)

    def _daylight(self, time_s: float) -> tuple[float, float]:
        opens_s = time_s if self._is_light(time_s) else self._next_change_s(time_s)
        return opens_s, self._next_change_s(opens_s)

    def _next_change_s(self, time_s: float) -> float:
        is_light, before_s = self._is_light(time_s), time_s // _STEP_S * _STEP_S
        while self._is_light(before_s + _STEP_S) == is_light and before_s < time_s + _LONGEST_S:
            before_s += _STEP_S
        before_s, after_s = max(before_s, math.floor(time_s)), before_s + _STEP_S
        while after_s - before_s > 1:
            middle_s = (before_s + after_s) // 2
            is_same = self._is_light(middle_s) == is_light
            before_s, after_s = (middle_s, after_s) if is_same else (before_s, middle_s)
        return after_s

    def _is_light(self, time_s: float) -> bool:
        from astral import Observer, sun

        datum = self._scenario.area.datum
        assert datum is not None
        moment = datetime.fromtimestamp(time_s, UTC)
        observer = Observer(datum.lat_deg, datum.lon_deg)
        return sun.elevation(observer, moment, with_refraction=False) > _HORIZON_DEG


def _minutes(hours: str) -> tuple[int, int]:
    """Since midnight: when they begin, and when they end."""
    first_h, first_min, last_h, last_min = map(int, re.findall(r"\d+", hours))
    return 60 * first_h + first_min, (60 * last_h + last_min) % 1440
