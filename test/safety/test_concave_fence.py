"""A concave geofence holds for every planner, on the way home, and in an exported route."""

import numpy as np
import pytest
import shapely

from support.fields import field_mission
from support.land import along
from support.routes import DATUM
from tcu_ros.api import Flight, Mission
from tcu_ros.report.export.route import route

BAY = [[-50, -50], [600, -50], [600, 500], [350, 500], [350, 100], [200, 100], [200, 500]]
BAY += [[-50, 500]]
SITES = [(80, 420), (480, 420), (275, 150)]  # The last is in the bay.


@pytest.mark.parametrize("planner", ["patrol", "nearest", "random"])
def test_no_uav_crosses_the_bay(planner):
    settings = DATUM | {"safety.geofence_m": BAY, "swarm.battery_j": 28e3, "mission.slots": 250}
    settings["swarm.start_positions_m"] = [[60, 400, 40]]
    mission = Mission.from_json(
        field_mission(settings, sites=SITES, uavs=1, planner=planner).to_json()
    )
    flight = Flight(mission)
    schedules = [record.schedule for record in flight]
    track = np.array([each.position_m[0] for each in schedules])
    summary, inside = flight.summary(), shapely.Polygon(BAY).buffer(1e-6)
    assert shapely.contains_xy(inside, *along(track)[:, :2].T).all()
    assert (summary["breach_slots"], summary["ended"]) == (0, "battery")
    assert track[-1] == pytest.approx(mission.pads[0], abs=0.5)
    assert track[:, 0].max() > 350 or planner != "patrol"
    assert inside.covers(shapely.LineString(route(mission, 0, schedules).waypoints[:, :2]))
