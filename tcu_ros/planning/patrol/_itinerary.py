"""Which sendings one UAV should meet, given those that the others will. Times are in seconds.

Every window in which a sensor may send is a node, and a UAV can go from one to a later one that it
reaches in time. The best itinerary is a longest path through that graph. A meeting's prize is the
error that it saves, which depends on the meetings before it, so each node keeps the times at which
its best path last heard each sensor.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tcu_ros.model._clock import NOMINAL_ERROR
from tcu_ros.model._sendings import Sendings, Windows
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._earshot import AgeCost, Earshot

_NEAREST, _MOST_URGENT = 20, 8  # The sensors that one search considers.
_MOST_WINDOWS = 20  # Of each kind, for each sensor.
_HORIZON, _BEYOND, _LIMIT = 1.3, 0.5, 2.0  # In times between visits.
_DISCOVERY = 3.0  # A phase that is found pays again at each later meeting.
_PERIOD = 2.0  # So does the second frame, which gives the period and narrows every later window.
_LOYALTY = 1.03  # Keeps a UAV from changing its mind between two equal plans.
_BATCH_S = 4.0  # Windows that end within this time are not chained.
_BEAM, _KEPT_NODES = 160, 4
_SAME_S = 2.0


class Meeting(NamedTuple):
    sensor: int
    """Its index in the field."""
    start_s: float
    end_s: float
    time_s: float
    """When the frame is expected."""
    is_search: bool

    def shifted(self, by_s: float) -> Meeting:
        start_s, end_s, time_s = self.start_s + by_s, self.end_s + by_s, self.time_s + by_s
        return Meeting(self.sensor, start_s, end_s, time_s, self.is_search)


class Outlook(NamedTuple):
    """What every UAV's search shares in a slot. The arrays are by the field's sensors."""

    sendings: Sendings
    ages_s: Array
    worth: Array
    """The share of a meeting's prize that is real: the sensor may be dead, or heard by others."""
    uavs: int


def best_itinerary(
    field: Earshot,
    outlook: Outlook,
    here: complex,
    others: Iterable[Meeting],
    deadlines_s: Callable[[Array], Array],
    loyal_to: int = -1,
) -> list[Meeting]:
    """`deadlines_s` says by when the UAV must have left each point. Times count from now."""
    mission, revisit_s = field.mission, field.revisit_s(outlook.uavs)
    limit_s = max(mission.scenario.planner.starvation_slots * mission.slot_s, _LIMIT * revisit_s)
    cost = AgeCost(field, limit_s)
    if not len(sensors := _candidates(field, outlook, here, revisit_s, cost)):
        return []
    centres, radii_m = field.discs.centres[sensors], field.discs.radii_m[sensors]
    first_s = np.maximum(np.abs(centres - here) - radii_m, 0.0) / field.speed_mps
    horizon_s = max(_HORIZON * revisit_s, float(first_s.max()) + revisit_s / 2)
    windows = outlook.sendings.windows(field.clusters[sensors], first_s, horizon_s, _MOST_WINDOWS)
    nodes = _nodes(field, sensors, windows, deadlines_s(centres))
    sensor = sensors[nodes.column]
    told, which = outlook.sendings, field.clusters[sensor]
    is_rough = told.period_sd_s[which] > NOMINAL_ERROR / 2 * told.period_s[which]
    worth = outlook.worth[sensor] * np.select([nodes.is_search, is_rough], [_DISCOVERY, _PERIOD], 1)
    worth *= np.where(sensor == loyal_to, _LOYALTY, 1.0)
    before_s, after_s = _by_others(sensor, nodes.time_s, others, horizon_s + _BEYOND * revisit_s)
    prizes = cost.savings(sensor, after_s - nodes.time_s, worth)
    path = _longest_path(field, sensors, here, nodes, -outlook.ages_s[sensors], before_s, prizes)
    columns = sensor, nodes.start_s, nodes.end_s, nodes.time_s, nodes.is_search
    return [Meeting(*(each.item(node) for each in columns)) for node in path]


class _Nodes(NamedTuple):
    """The windows that a UAV has the battery for, in the order in which it could leave them."""

    column: Array
    """Each one's sensor, among those that are considered."""
    start_s: Array
    end_s: Array
    time_s: Array
    leave_s: Array
    chance: Array
    """Of a frame, for a UAV that is there throughout."""
    is_search: Array


def _nodes(field: Earshot, sensors: Array, windows: Windows, deadlines_s: Array) -> _Nodes:
    which, start_s, end_s, chance, is_search = windows
    column, slot_s = field.clusters[sensors].searchsorted(which), field.mission.slot_s
    time_s = (np.maximum(start_s, 0.0) + end_s) / 2
    # It leaves a slot after the frame, or else at the end of a search.
    leave_s = np.where(is_search, end_s, time_s + (end_s - time_s) / 4 + slot_s)
    heard = np.where(
        is_search, *(c[sensors[column]] for c in (field.best_chance, field.passing_chance))
    )
    order = np.flatnonzero(leave_s <= deadlines_s[column])
    order = order[np.argsort(leave_s[order], kind="stable")]
    columns = column, start_s, end_s, time_s, leave_s, heard * chance, is_search
    return _Nodes(*(each[order] for each in columns))


def _longest_path(
    field: Earshot,
    sensors: Array,
    here: complex,
    nodes: _Nodes,
    first_heard_s: Array,
    before_s: Array,
    prizes: Callable[[slice, Array], Array],
) -> list[int]:
    """A UAV that comes late to a window has the chance of what is left of it."""
    column, start_s, end_s, time_s, leave_s, chance, is_search = nodes
    centres, radii_m = field.discs.centres[sensors[column]], field.discs.radii_m[sensors[column]]
    ramp_s = end_s - start_s + ~is_search * field.mission.slot_s
    delays_s, count = _delays_s(field, sensors, here), len(column)
    # The last entry of each is the UAV as it is now.
    value, came_from = np.zeros(count + 1), np.full(count + 1, count)
    free_s, at = np.append(leave_s, 0.0), np.append(column, len(sensors))
    place, heard_s = np.full(count + 1, here), np.tile(first_heard_s, (count + 1, 1))
    cuts = np.flatnonzero(np.diff(leave_s // _BATCH_S, prepend=-1, append=np.inf)).tolist()
    live = np.array([count])
    for low, high in pairwise(cuts):
        now, rows, ahead = slice(low, high), np.arange(high - low), live[:, None]
        offset = centres[now] - place[ahead]
        way_m = np.maximum(np.abs(offset) - radii_m[now], 0.0)
        flight_s = way_m / field.speed_mps + delays_s[at[ahead], column[now]] * (way_m > 0)
        share = np.minimum((end_s[now] - free_s[ahead] - flight_s) / ramp_s[now], 1.0)
        likely = np.minimum(share * chance[now], 1.0)
        last_s = np.maximum(heard_s[ahead, column[now]], before_s[now])
        waited_s = np.maximum(time_s[now] - last_s, 0.0)
        prize = prizes(now, waited_s) * likely
        total = (value[ahead] + prize) * (prize > 0)
        best = total.argmax(0), rows
        chosen, step = live[best[0]], offset[best]
        value[now], came_from[now], heard_s[now] = total[best], chosen, heard_s[chosen]
        place[now] = place[chosen] + step * (way_m[best] / (np.abs(step) + 1e-9))
        heard_s[rows + low, column[now]] = time_s[now] - (1 - likely[best]) * waited_s[best]
        live = np.append(live, low + value[now].nonzero()[0])
        if len(live) > _BEAM:
            live = _pruned(live, value, free_s, at)
    node, path = int(value.argmax()), []
    while value[node] > 0:
        path.append(node)
        node = came_from.item(node)
    return path[::-1]


def _pruned(live: Array, value: Array, free_s: Array, at: Array) -> Array:
    """Keep each sensor's latest few nodes that were better than all before them there."""
    order = live[np.lexsort((free_s[live], at[live]))]
    lifted = value[order] / (2 * value.max()) + at[order]  # So that no sensor's run hides the next.
    order = order[lifted >= np.maximum.accumulate(lifted)]
    later = at[order].searchsorted(at[order], "right") - np.arange(len(order))
    return order[later <= _KEPT_NODES]


def _candidates(
    field: Earshot, outlook: Outlook, here: complex, revisit_s: float, cost: AgeCost
) -> Array:
    """The nearest sensors, and those further off that have most to gain for the flight."""
    wanted = np.flatnonzero(outlook.worth > 0)
    flight_s = np.abs(field.discs.centres[wanted] - here) / field.speed_mps
    order = flight_s.argsort()
    near, far = wanted[order[:_NEAREST]], wanted[order[_NEAREST:]]
    gain = cost.savings(far, np.full(len(far), revisit_s), 1.0)(slice(None), outlook.ages_s[far])
    gain *= outlook.worth[far] / (flight_s[order[_NEAREST:]] + 1.0)
    return np.sort(np.append(near, far[np.argsort(-gain)[:_MOST_URGENT]]))


def _delays_s(field: Earshot, sensors: Array, here: complex) -> Array:
    """What zones, hills and turns add to a straight flight from each sensor, or last from here."""
    mission, ends = field.mission, field.discs.centres[sensors]
    starts = np.append(ends, here)[:, None]
    straight_m = np.abs(ends - starts)
    detour_m = np.maximum(field.ways.lengths_m(starts, ends) - straight_m, 0.0)
    delays_s = detour_m / field.speed_mps
    if mission.terrain is not None:
        safety, own_m = mission.scenario.safety, mission.ground_m(field.ways.positions(starts[-1]))
        rise_m = field.ground_m[sensors] - np.append(field.ground_m[sensors], own_m)[:, None]
        slope_s = np.maximum(rise_m / safety.climb_speed_mps, rise_m / -safety.descent_speed_mps)
        delays_s = np.maximum(delays_s, slope_s - straight_m / field.speed_mps)
    delays_s[:-1] += mission.margin_m / field.speed_mps
    return delays_s


def _by_others(
    sensor: Array, time_s: Array, others: Iterable[Meeting], end_s: float
) -> tuple[Array, Array]:
    """For each window: when other UAVs will hear that sensor last before it, and next after it."""
    pairs = [(each.sensor, each.time_s) for each in others]
    theirs, their_s = np.array(pairs).reshape(-1, 2).T
    is_shared = np.isin(theirs, sensor)
    is_same, their_s = sensor[:, None] == theirs[is_shared], their_s[is_shared]
    is_before = their_s <= time_s[:, None] + _SAME_S
    before_s = np.where(is_same & is_before, their_s, -np.inf).max(1, initial=-np.inf)
    after_s = np.where(is_same & ~is_before, their_s, np.inf).min(1, initial=end_s)
    return before_s, np.maximum(after_s, time_s)
