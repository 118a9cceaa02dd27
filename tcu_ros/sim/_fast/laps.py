"""The planner's own loops, each as what one lap of it hears. Times are in seconds."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from tcu_ros.guidance.steering import on_map
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import Forecast
from tcu_ros.planning.patrol.planner import PatrolSettings
from tcu_ros.planning.patrol.routes import Router
from tcu_ros.scenario.mission import Mission

_MOST_SAMPLES, _MOST_ENTRIES = 600, 48


@dataclass(frozen=True, eq=False)
class Lap:
    """One way round a loop. Sensors are numbered as in the field."""

    crew: int
    lap_s: float
    corners: Array
    corners_s: Array
    heard: Array
    heard_s: Array
    """The sensor and the time of each update, in order."""
    entries: Array
    """The corners at which a UAV may join."""
    members: Array
    first_s: Array
    """(entries, members) from joining to the first update."""

    @classmethod
    def of(cls, crew: int, corners: Array, corners_s: Array, heard: Array, heard_s: Array) -> Lap:
        """The last corner is the first again."""
        lap_s, order = float(corners_s[-1]), np.argsort(heard, kind="stable")
        entries = np.arange(0, len(corners) - 1, 1 + (len(corners) - 2) // _MOST_ENTRIES)
        members, firsts = np.unique(heard[order], return_index=True)
        after_s = (heard_s[order] - corners_s[entries, None] + 1e-6) % lap_s
        first_s, order = np.minimum.reduceat(after_s, firsts, 1), heard_s.argsort()
        events = heard[order], heard_s[order]
        return cls(crew, lap_s, corners[:-1], corners_s[:-1], *events, entries, members, first_s)


class Laps:
    """It searches for the loops of each size of swarm once, as `patrol` does."""

    def __init__(self, mission: Mission) -> None:
        self.field = field = Field(mission)
        self.speed_mps = mission.rotation.ground_mps
        self._slot_s, self._router = mission.slot_s, None
        self._found: dict[int, list[list[Lap]]] = {}
        self._turns = np.maximum(2 / field.passing_chance - 1, field.rest + 1)
        if field.needs_flying():
            settings = mission.scenario.planner.settings.get("patrol", {})
            self._router = Router(field, PatrolSettings.model_validate(settings).effort)

    def of(self, uavs: int) -> list[list[Lap]]:
        """Each loop, both ways round."""
        if uavs in self._found:
            return self._found[uavs]
        if self._router is None:
            return self._found.setdefault(uavs, [[self._hovering(uavs)]])
        for _ in self._router.job(uavs):
            pass
        routes = self._router.found[uavs]
        self._found[uavs] = [
            [self._lap(routes.forecast, a.stops[::way], a.points[::way], a.crew) for way in (1, -1)]
            for a in routes.loops
        ]
        return self._found[uavs]

    def _hovering(self, uavs: int) -> Lap:
        """Where every sensor is heard from everywhere, they take turns."""
        field, sensors = self.field, np.arange(len(self.field))
        turns = np.maximum(2 / field.best_chance - 1, field.rest + 1)
        lap_s = max(float(field.airtime.sum()), uavs * float(turns.mean())) * self._slot_s
        corners = np.full(uavs + 1, on_map(field.mission.starts[0]))
        corners_s = np.linspace(0.0, lap_s, uavs + 1)
        return Lap.of(uavs, corners, corners_s, sensors, sensors * lap_s / len(sensors))

    def _lap(self, forecast: Forecast, stops: list[int], points: list[complex], crew: int) -> Lap:
        """A sensor is heard at its stop, and in its turn while the lap is inside its disc."""
        field, table = self.field, forecast.timetable(stops, points, crew)
        slot_s = field.step_m / self.speed_mps  # The timetable knows no wind.
        corners = np.array([points[-1], *points])
        times_s = (
            np.append(0.0, table.arrivals + _overshoots(corners, field.step_m).cumsum()) * slot_s
        )
        stops_s, perch = times_s[1:].copy(), table.perch + 1
        if table.wait:
            loiter = forecast.loiter_points[stops[table.perch]]
            aside_s, wait_s = abs(loiter - corners[perch]) / self.speed_mps, table.wait * slot_s
            added_s = np.array([aside_s, aside_s + wait_s, 2 * aside_s + wait_s])
            times_s[perch + 1 :] += added_s[-1]
            stops_s[perch:] += added_s[-1]
            times_s = np.insert(times_s, perch + 1, times_s[perch] + added_s)
            corners = np.insert(corners, perch + 1, [loiter, loiter, corners[perch]])
        lap_s = times_s[-1] = max(times_s[-1], self._slot_s)
        count = min(math.ceil(lap_s / self._slot_s), _MOST_SAMPLES)
        samples_s = np.arange(count) * lap_s / count
        places = np.interp(samples_s, times_s, corners)[:, None]
        inside = np.abs(places - field.discs.centres) <= field.discs.radii_m
        if table.wait:
            is_loitering = (times_s[perch + 1] <= samples_s) & (samples_s <= times_s[perch + 2])
            inside[np.ix_(is_loitering, list(forecast.in_range[stops[table.perch]]))] = True
        turns_s = np.maximum(self._turns, (inside @ field.airtime)[:, None]) * self._slot_s
        turns = (inside * np.minimum(lap_s / count / turns_s, 1.0)).cumsum(0)
        is_new = inside & ~np.roll(inside, 1, 0)
        samples, heard = (is_new | (np.diff(np.floor(turns), axis=0, prepend=0) > 0)).nonzero()
        heard_s = np.append(samples_s[samples], stops_s % lap_s)
        return Lap.of(crew, corners, times_s, np.append(heard, stops), heard_s)


def _overshoots(corners: Array, step_m: float) -> Array:
    """The slots that each leg loses to the turn before it. A UAV turns only when a slot ends, so on
    average it has flown half a step too far."""
    legs, lost = np.diff(corners), np.zeros(len(corners) - 1)
    real = np.flatnonzero(np.abs(legs) > step_m / 10)
    lost[real] = (1 - np.cos(np.angle(legs[real] / np.roll(legs[real], 1)))) / 2
    return lost
