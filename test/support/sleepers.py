"""Small fields of sensors that sleep, and what was heard of them."""

import numpy as np

from tcu_ros.api import Flight, load_mission

FIELD = {
    "deployment.clusters": 10,
    "area.side_m": 1000,
    "swarm.uavs": 2,
    "swarm.battery_j": 1e9,
    "mission.slot_s": 4,
    "sources.send_period_s": 120,
    "planner.fallback": False,
    "planner.settings.patrol.effort": 2,
}
MAST = {"swarm.uavs": 0, "gateways": [{"position_m": [0, 0, 6]}]}


def sleeping(settings=None, **named):
    settings = FIELD | (settings or {})
    if "deployment.sites" in settings:
        del settings["deployment.clusters"]
    return load_mission("orchard", settings=settings, **{"slots": 400} | named)


def at_sites(folder, places, **columns):
    """The setting for sensors s0, s1 and so on, at these places."""
    rows = [["name", "x", "y", *columns]]
    for k, place in enumerate(places):
        rows.append([f"s{k}", *place, *(values[k] for values in columns.values())])
    (path := folder / "sites.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
    return {"deployment.sites": str(path)}


def listened(mission):
    """The summary, the frames that reached the fusion centre, and the ages in seconds by slot."""
    flight, frames, ages = Flight(mission), [], []
    for _ in flight:
        frames += flight.fusion.status.frames
        ages.append(flight.fusion.status.age * mission.slot_s)
    return flight.summary(), frames, np.array(ages)
