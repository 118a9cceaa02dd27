"""Put a bridge together from a scenario's entry."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from tcu_ros.bridges.adapter import Adapter, Context
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.bridge import Bridge
from tcu_ros.bridges.frames import Frame
from tcu_ros.errors import MissionError
from tcu_ros.scenario.adapters import adapter_settings, load_adapter
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.vehicles import Autopilot

AdapterFactory = Callable[[Autopilot, Frame, Gauge], Adapter]


def connect(
    mission: Mission,
    uav: int,
    adapter: AdapterFactory | None = None,
    *,
    node: Any = None,
    clock: Callable[[], float] = time.monotonic,
) -> Bridge:
    """The bridge of one entry of `swarm.autopilots`, with its link open.

    `adapter` replaces the one that the entry's `kind` names.
    """
    scenario = mission.scenario
    entry = scenario.swarm.autopilots[uav]
    frame, battery = (
        Frame(scenario.area.datum, mission.starts[uav], mission.ground_m),
        Gauge(scenario.swarm.battery_j),
    )
    battery.voltmeter.stated_full_v = entry.full_v
    if adapter is not None:
        return Bridge(mission, uav, adapter(entry, frame, battery))
    chosen = load_adapter(uav, entry.kind)
    if chosen.needs_node and node is None:
        raise MissionError(f"uav{uav}: {entry.kind} talks over ROS, so it needs a node")
    settings = adapter_settings(uav, entry.kind, entry.settings)
    context = Context(mission, uav, settings, frame, battery, clock, node)
    return Bridge(mission, uav, chosen.open(context))
