"""Sorties that meet the sendings of sensors that sleep, one after the other.

A wait depends on the time of arrival, and on how long the drone has been under way. A beam search
over the order of the sensors follows both, and gives each sortie as many as its battery allows.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model._clock import Clock
from tcu_ros.model.arrays import Array
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.report.export._sorties import OUT_OF_RANGE, REPLANS, TOO_FAR, Sorties, by_cause
from tcu_ros.report.export._stops import Stops
from tcu_ros.report.export._timetable import Windows
from tcu_ros.report.export.route import Route
from tcu_ros.report.export.visits import MISSED
from tcu_ros.scenario._operations import Hours, zone_of
from tcu_ros.scenario.mission import Mission

HOW_TO_TIME = "name a store of their recent readings in readings.store, or a fit of a recent log"
_TOO_LONG = f"when they next send is not known well enough for one battery; {HOW_TO_TIME}"
_LEAST_CHANCE = 0.5
_BEAM = 200
_REMOTE = 0.2  # Of a sensor's way home. It is credited, so that far ones are not all left for last.
_LEAST_TURNAROUND_S = 300.0  # To change a battery and load the next file.


class _States(NamedTuple):
    """Sorties so far, each at the stop of the last sensor that it has taken on."""

    sensor: Array
    stop: Array
    take_off_s: Array
    arrival_s: Array
    wait_s: Array
    under_way_s: Array
    spent_j: Array
    """Up to its arrival."""
    parent: Array


def timed_sorties(
    mission: Mission, uav: int, speed_mps: float, clocks: Sequence[Clock], ready_s: float
) -> tuple[Sorties, list[int]]:
    """The first takes off at `ready_s` or later. Also the sensors whose phase is then unknown."""
    radio, clusters = mission.radio, mission.clusters
    frames = FrameModel(radio, clusters.min_payload_bits)

    def chance(positions: Array, sensors: Array) -> Array:
        gain = radio.uplink_gain(positions, clusters.positions[sensors])
        return frames.chance(radio.packet_link.snr_db(gain), sensors)

    stops = Stops(mission, uav, speed_mps, chance, 1 - MISSED)
    windows, routes = Windows(clocks, stops.chance), []
    is_heard, is_known = windows.chance >= _LEAST_CHANCE, windows.is_known(ready_s)
    left = is_heard.copy()
    hours, was_put_off = Hours(mission.scenario), False
    while path := _best_path(stops, windows, left, (span := hours.span(ready_s))[0]):
        found = _route(stops, windows, path)
        landed_s = float(path[0].take_off_s) + found.duration_s
        if landed_s > span[1] and was_put_off:
            raise InputError("operations.hours: a sortie does not fit into them; lengthen them")
        if was_put_off := landed_s > span[1]:
            ready_s = span[1]
            continue
        routes.append(found)
        left[found.served] = False
        ready_s = landed_s + max(mission.scenario.dock.turnaround_s, _LEAST_TURNAROUND_S)
    there_and_back_j = (stops.costs[1, 0] + stops.costs[1, :, 0])[stops.of_sensor]
    is_far = there_and_back_j + stops.handling.hover(60.0)[1] > stops.budget_j
    causes = {OUT_OF_RANGE: ~is_heard, TOO_FAR: left & is_far, _TOO_LONG: left & ~is_far}
    return Sorties(routes, by_cause(causes)), np.flatnonzero(is_heard & ~left & ~is_known).tolist()


def _best_path(stops: Stops, windows: Windows, left: Array, ready_s: float) -> list[_States]:
    for _ in range(REPLANS):
        path = _search(stops, windows, np.tile(left, (left.sum(), 1)), ready_s)
        if not stops.measure([int(each.stop) for each in path]):
            return path
    # The same order again, on the legs as they have turned out.
    order = np.array([each.sensor for each in path])
    return _search(stops, windows, order[:, None] == np.arange(len(left)), ready_s)


def _search(stops: Stops, windows: Windows, allowed: Array, ready_s: float) -> list[_States]:
    """`allowed` says which sensors may come first, second and so on."""
    home_j, hover_w = stops.costs[1, stops.of_sensor, 0], stops.handling.hover_w
    levels: list[_States] = []
    taken = np.zeros((1, len(home_j)), bool)
    for sensors in allowed:
        ahead = _onward(stops, windows, levels[-1]) if levels else _first(stops, windows, ready_s)
        spent_j = ahead.spent_j + hover_w * ahead.wait_s
        rows, columns = (sensors & ~taken & (spent_j + home_j <= stops.budget_j)).nonzero()
        if not len(rows):
            break
        credit_j = _REMOTE * ((taken @ home_j)[rows] + home_j[columns])
        order = (spent_j[rows, columns] - credit_j).argsort(kind="stable")[: 4 * _BEAM]
        rows, columns, taken = rows[order], columns[order], taken[rows[order]]
        taken[np.arange(len(rows)), columns] = True
        # Of those that are at one stop with the same sensors behind them, the best is kept.
        keys = np.column_stack([np.packbits(taken, axis=1), stops.of_sensor[columns]])
        kept = np.sort(np.unique(keys, axis=0, return_index=True)[1])[:_BEAM]
        levels.append(_States(*(each[rows[kept], columns[kept]] for each in ahead)))
        taken = taken[kept]
    if not levels:
        return []
    last, path = levels[-1], []
    whole_j = last.spent_j + hover_w * last.wait_s + home_j[last.sensor]
    row = int((whole_j - _REMOTE * (taken @ home_j)).argmin())
    for level in reversed(levels):
        path.append(_States(*(each[row] for each in level)))
        row = int(level.parent[row])
    return path[::-1]


def _first(stops: Stops, windows: Windows, ready_s: float) -> _States:
    """To each sensor from the ground. The drone waits there, where that takes no battery."""
    stop = stops.of_sensor
    way_s, way_j = stops.costs[:, 0, stop]
    earliest_s = np.ceil(ready_s) + stops.take_off[0] + way_s
    start_s, end_s = windows.next(earliest_s, way_s)
    is_timed = end_s - start_s < windows.whole_s
    delay_s = np.where(is_timed, np.floor(start_s - earliest_s).clip(0.0), 0.0)
    wait_s = np.ceil(np.where(is_timed, end_s - earliest_s - delay_s, windows.whole_s))
    times_s = np.ceil(ready_s) + delay_s, earliest_s + delay_s, wait_s, way_s
    return _States(*np.broadcast_arrays(np.arange(len(stop))[None], stop, *times_s, way_j, 0))


def _onward(stops: Stops, windows: Windows, states: _States) -> _States:
    """From each state (rows) to each sensor. One that shares the stop is heard from the arrival."""
    now, stop = _States(*(each[:, None] for each in states)), stops.of_sensor
    (way_s, way_j), moves = stops.costs[:, now.stop, stop], now.stop != stop
    arrival_s = now.arrival_s + moves * (now.wait_s + way_s)
    under_way_s = now.under_way_s + moves * way_s
    wait_s = np.maximum(windows.wait_s(arrival_s, under_way_s), ~moves * now.wait_s)
    spent_j = now.spent_j + moves * (stops.handling.hover_w * now.wait_s + way_j)
    times_s, rows = (now.take_off_s, arrival_s, wait_s, under_way_s), np.arange(len(now.stop))
    return _States(
        *np.broadcast_arrays(np.arange(len(stop)), stop, *times_s, spent_j, rows[:, None])
    )


def _route(stops: Stops, windows: Windows, path: list[_States]) -> Route:
    whole = _States(*map(np.array, zip(*path, strict=True)))
    leaves = np.flatnonzero(np.diff(whole.stop, append=-1))
    waits_s = whole.wait_s[leaves]
    found = stops.route(whole.stop[leaves].tolist(), waits_s.tolist(), whole.sensor.tolist())
    stays_s = waits_s[leaves.searchsorted(np.arange(len(path)))]
    table = windows.timetable(
        whole.take_off_s.item(0), whole.sensor, whole.arrival_s, stays_s, whole.under_way_s
    )
    return replace(found, _timetable=table._replace(zone=zone_of(found.mission.scenario)))
