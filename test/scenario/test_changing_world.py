"""A no-fly zone that is added in flight."""

import math

import numpy as np
import pytest

from support.fields import field_mission
from support.land import along, clearance_m
from tcu_ros.api import Flight, InputError, Mission, load_mission

SITES = [(100, 100), (500, 100), (500, 500), (100, 500)]
SETTINGS = {"swarm.max_speed_mps": 30, "planner.fallback": False}
BEFORE = 3


def box(east, north, half_m):
    return [
        [east + i * half_m, north + j * half_m] for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]


def flown(planner, zones=(), slots=130):
    """The first UAV's track from the slot in which the zones are added, and the records."""
    flight = Flight(field_mission(SETTINGS, sites=SITES, uavs=1, slots=slots, planner=planner))
    for _ in range(BEFORE):
        flight.step()
    for zone in zones:
        flight.mission.add_no_fly(zone)
    records = list(flight)
    return np.array([record.schedule.position_m[0] for record in records]), records


@pytest.mark.parametrize("planner", ["patrol", "aoi-only", "shared-tour"])
def test_a_planner_goes_round_a_new_zone_on_its_route_and_still_hears_everyone(planner):
    usual, _ = flown(planner)
    far = np.linalg.norm(usual[:, None, :2] - [*SITES, usual[0, :2]], axis=-1).min(1)
    zone = box(*usual[far.argmax(), :2], 40)
    assert clearance_m(zone, along(usual)) < -20
    track, records = flown(planner, [zone])
    assert clearance_m(zone, along(track)) >= 0
    assert records[-1].status.age.max() < 90
    assert not any("velocity was changed" in note for r in records for note in r.schedule.notes)
    for record in records:
        if len(corners := record.schedule.loop_m.reshape(-1, 3)):
            assert clearance_m(zone, along(np.vstack([corners, corners[:1]]), 50)) >= 0


def test_a_station_in_a_new_zone_is_given_up_and_its_uav_leaves():
    flight = Flight(field_mission(SETTINGS, sites=SITES, uavs=2, slots=60, planner="tcu-fast"))
    for _ in range(25):
        here = flight.step().schedule.position_m
    uav = np.linalg.norm(here[:, None] - flight.mission.pads, axis=-1).min(1).argmax()
    flight.mission.add_no_fly(zone := box(*here[uav, :2] + 5, 30))
    track = np.array([record.schedule.position_m for record in flight])
    assert clearance_m(zone, track[0]) < 0 <= clearance_m(zone, along(track[5:]))
    assert clearance_m(zone, flight.scheduler.supervisor.planner.vantage_points()) > 0


def test_each_change_is_a_version_that_the_mission_and_its_file_show():
    mission, zones = load_mission(), [box(100, 800, 50), box(800, 100, 50)]
    assert (mission.world.version, mission.landscape, mission.paths) == (0, None, None)
    fence, pads = mission.fence, mission.pads.copy()
    for version, zone in enumerate(zones, 1):
        mission.add_no_fly(zone)
        assert mission.world.version == version
        assert mission.zones.area.area == pytest.approx(version * 100**2)
    assert mission.paths.lengths_m(700 + 100j, 900 + 100j) > 100 + 2 * math.hypot(50, 50)
    stored = Mission.from_json(mission.to_json())
    assert stored.zones.area.equals(mission.zones.area)
    assert (stored.fence.corners == fence.corners).all()
    assert (stored.pads == pads).all()


def test_a_bad_zone_is_refused_with_its_cause_and_changes_nothing():
    mission = load_mission()
    east = mission.pads[:, 0].max() - 15
    for corners, cause in [
        ([[0, 0], [9, 9]], "three corners"),
        ([[0, 0], [9, 9], [9, 0], [0, 9]], "sides cross"),
        ([[0, 0], [9, math.nan], [9, 0]], "finite"),
        ([1, 2, 3], "two finite numbers"),
        (box(*mission.pads[2, :2], 3), "uav2's pad"),
        ([[east, -1e4], [east + 1, -1e4], [east + 1, 1e4], [east, 1e4]], "cuts off"),
        (box(0, 0, 1e4), "uav0's pad"),
    ]:
        with pytest.raises(InputError, match=cause):
            mission.add_no_fly(corners)
    assert (mission.world.version, mission.zones) == (0, None)
