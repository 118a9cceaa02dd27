"""Put a bridge together from a scenario's entry."""

from __future__ import annotations

from collections.abc import Callable

from tcu_ros.bridges.adapter import Adapter
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.bridge import Bridge
from tcu_ros.bridges.frames import Frame
from tcu_ros.bridges.mavlink.adapter import MavlinkAdapter
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.vehicles import Autopilot

AdapterFactory = Callable[[Autopilot, Frame, Gauge], Adapter]


def connect(mission: Mission, uav: int, adapter: AdapterFactory = MavlinkAdapter) -> Bridge:
    """The bridge of one entry of `swarm.autopilots`, with its link open."""
    scenario = mission.scenario
    frame, battery = (
        Frame(scenario.area.datum, mission.starts[uav]),
        Gauge(scenario.swarm.battery_j),
    )
    return Bridge(mission, uav, adapter(scenario.swarm.autopilots[uav], frame, battery))
