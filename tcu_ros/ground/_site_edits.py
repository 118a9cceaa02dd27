"""An edit of the site file, as the orders that carry it into a mission in flight."""

from __future__ import annotations

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from tcu_ros._changes import columns_of
from tcu_ros.files.cells import name_key
from tcu_ros.ground._order_book import SITE_FILE
from tcu_ros.model.fence import Fence
from tcu_ros.orders import Order, OrderKind
from tcu_ros.scenario.mission import Clusters, Mission
from tcu_ros.scenario.schema import Scenario
from tcu_ros.scenario.survey import _defaults

_SAME_M = 0.01


def edits(
    scenario: Scenario, before: Clusters, after: Clusters, present: Collection[str]
) -> list[Order]:
    """Sensors are matched by name, and one whose row has gone is switched off.

    Only what the edit changed is ordered, so the operator's other orders stand. `present` has the
    names of the sensors that the mission has now. A value that stands in for an empty cell goes by
    the row's number, so a row that has only moved keeps its old one.
    """
    old, new, known = _rows(before), _rows(after), set(map(name_key, present))
    old_empty, new_empty = _stood_in(scenario, before), _stood_in(scenario, after)
    for key, column in old_empty & new_empty:
        new[key][column] = old[key][column]
    gone = [row for key, row in old.items() if key not in new]
    # A row that was only renamed needs its device back first.
    orders = [_order(r["name"], {"device": r["name"]}) for r in gone if r["device"] != r["name"]]
    for key, row in new.items():
        earlier = old.get(key, {})
        changed = {k: v for k, v in row.items() if k != "name" and not _same(v, earlier.get(k))}
        if key not in known:
            orders.append(replace(_order(row["name"], changed), kind=OrderKind.ADD_SENSOR))
        elif changed:
            orders.append(replace(_order(row["name"], changed), enabled=(True,) * (not earlier)))
    return orders + [replace(_order(row["name"], {}), enabled=(False,)) for row in gone]


def with_room_for(flown: Mission, edited: Mission) -> Mission:
    """The mission with a box about the edited sites too, if it has no geofence of the user's."""
    sites, safety = edited.clusters.positions, edited.scenario.safety
    room_m = flown.fence.room_m(sites).min()
    if safety.geofence_m is not None or room_m >= safety.fence_margin_m / 2:
        return flown
    if edited.landscape is None:
        about = Fence.around(sites, safety.fence_margin_m + flown.margin_m).corners
        corners = Fence.around(np.vstack([about, flown.fence.corners]), 0.0).corners
        wider = safety.model_copy(update={"geofence_m": tuple(map(tuple, corners.tolist()))})
        return replace(flown, scenario=flown.scenario.model_copy(update={"safety": wider}))
    corners = np.column_stack([flown.fence.corners, np.zeros(len(flown.fence.corners))])
    if edited.fence.room_m(corners).min() < -safety.fence_margin_m / 2:
        return flown  # A UAV may be in the part that the new box leaves out.
    return replace(flown, landscape=replace(edited.landscape, home_m=flown.pads[0, :2]))


def _rows(clusters: Clusters) -> dict[str, dict[str, Any]]:
    columns = {name: values.tolist() for name, values in columns_of(clusters).items()}
    devices = [(clusters.devices or clusters.names)[k] or n for k, n in enumerate(clusters.names)]
    return {
        name_key(name): {"name": name, "device": devices[k]}
        | {"position_m": clusters.positions[k, :2].tolist()}
        | {key: values[k] for key, values in columns.items() if math.isfinite(values[k])}
        for k, name in enumerate(clusters.names)
    }


def _stood_in(scenario: Scenario, clusters: Clusters) -> set[tuple[str, str]]:
    """The sensor's key and the column of each value that no file gave."""
    columns = columns_of(clusters)
    return {
        (name_key(clusters.names[k]), column)
        for column, values in _defaults(scenario, len(clusters)).items()
        for k in np.flatnonzero(columns[column] == values).tolist()
    }


def _same(new: Any, old: Any) -> bool:
    if old is None or isinstance(new, str):
        return bool(new == old)
    return math.dist(new, old) < _SAME_M if isinstance(new, list) else math.isclose(new, old)


def _order(name: str, changed: dict[str, Any]) -> Order:
    columns = {k: v for k, v in changed.items() if k not in ("position_m", "weight", "device")}
    return Order(
        OrderKind.SET_SENSOR,
        name=name,
        position_m=changed.get("position_m", ()),
        weight=(changed["weight"],) if "weight" in changed else (),
        device=changed.get("device", ""),
        columns=tuple(columns),
        values=tuple(columns.values()),
        source=SITE_FILE,
    )
