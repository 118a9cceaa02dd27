"""Zones that are closed and lifted by order, with each UAV where it is."""

import numpy as np
import pytest

from support.docks import FERRIED, docked
from support.fields import field_mission
from support.land import along, clearance_m
from support.operations import all_down, assert_safe, box, fly, true_positions, until
from tcu_ros.api import Flight, MissionError, load_mission
from tcu_ros.messages import UavState

SITES = [(100, 100), (900, 100), (900, 900), (100, 900)]


def far_out(settings=None, away_m=350):
    """A flight whose one UAV is this far from its stand, and where that is."""
    settings = {"swarm.max_speed_mps": 10, "swarm.battery_j": 2e5} | (settings or {})
    flight = Flight(field_mission(settings, sites=SITES, uavs=1, slots=900, planner="aoi-only"))
    while np.linalg.norm((true_positions(flight) - flight.mission.pads)[0, :2]) < away_m:
        flight.step()
    return flight, true_positions(flight)[0, :2]


def track(flight, slots):
    return np.array([record.schedule.position_m[0] for record in fly(flight, slots)])


@pytest.mark.parametrize("order", ["resume", "hold", "land"])
def test_a_uav_inside_a_new_zone_leaves_by_the_shortest_way_and_that_is_no_breach(order):
    flight, here = far_out()
    getattr(flight, order)()
    assert (
        flight.add_no_fly(zone := box(here[0] + 45, here[1], 80))
        == "the no-fly zone zone1 is closed"
    )
    flown = track(flight, 60)
    assert flown[3, :2] == pytest.approx(here - (30, 0), abs=0.1)
    assert clearance_m(zone, along(flown[4:])) >= 0
    assert_safe(flight)


def test_it_does_not_try_to_leave_through_the_geofence():
    fence = {"safety.geofence_m": [[-100, -100], [1000, -100], [1000, 1000], [-100, 1000]]}
    flight, _ = far_out(fence, 0)
    flight.uavs[0].airframe.position[:2] = 990, 500
    flight.hold()
    fly(flight, 8)
    flight.add_no_fly(zone := [[900, 300], [1005, 300], [1005, 700], [900, 700]])
    flown = track(flight, 12)
    assert flown[-1, :2] == pytest.approx((900, 500), abs=5)
    assert clearance_m(zone, flown[-1:]) >= 0


def test_a_lifted_zone_is_flown_through_again_and_the_others_stay():
    flight, _ = far_out({"safety.no_fly_m": [box(-100, -100, 20)]}, 0)
    flight.add_no_fly(field := box(900, 900, 250), name="harvest")
    flight.add_no_fly(box(500, -100, 30))
    assert clearance_m(field, along(track(flight, 200))) >= 0
    with pytest.raises(MissionError, match="named harvest already"):
        flight.add_no_fly(box(0, 500, 9), name="Harvest")
    assert flight.lift_no_fly("harvest") == "the no-fly zone harvest is lifted"
    assert flight.mission.zones.area.area == pytest.approx(40**2 + 60**2)
    assert clearance_m(field, along(track(flight, 100))) < -50
    assert_safe(flight)


def ring(east, north, inner_m):
    """A zone with a slit too narrow to fly through."""
    outer, inner = box(east, north, inner_m + 20), box(east, north, inner_m)
    return [
        *outer,
        [outer[0][0], outer[0][1] + 0.1],
        [inner[0][0], inner[0][1] + 0.1],
        *inner[::-1],
    ]


def test_a_zone_that_would_strand_a_uav_is_refused_with_the_reason():
    flight, here = far_out()
    for zone, reason in [
        (ring(*here, 40), "cut uav0 off from its stand"),
        (box(*flight.mission.pads[0, :2], 5), "uav0's pad"),
        (box(9000, 9000, 5), "outside the geofence"),
    ]:
        with pytest.raises(MissionError, match=f"add_no_fly is refused: .*{reason}"):
            flight.add_no_fly(zone)
    assert (flight.mission.zones, flight.step().schedule.orders) == (None, ())


def test_no_uav_is_sent_out_of_one_zone_through_another():
    flight, here = far_out()
    flight.hold()
    flight.add_no_fly(box(here[0] - 20, here[1], 5), name="mast")
    with pytest.raises(MissionError, match="way out for uav0 would lead through another zone"):
        flight.add_no_fly(box(here[0] + 45, here[1], 80))


def test_a_zone_that_makes_the_way_home_too_long_is_refused():
    flight, here = far_out({"swarm.battery_j": 30e3})
    flight.hold()
    until(flight, lambda s: s.energy_j[0] < 19e3)
    pad = flight.mission.pads[0, :2]
    middle, ahead = (here + pad) / 2, (here - pad) / np.linalg.norm(here - pad)
    across = ahead[::-1] * (1, -1)
    wall = [
        middle + 5 * i * ahead + 650 * j * across for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))
    ]
    with pytest.raises(MissionError, match="uav0 would lack the energy"):
        flight.add_no_fly(wall)


def test_a_zone_may_not_cross_or_change_the_way_home_of_a_lost_uav():
    flight, here = far_out({"swarm.failures": [{"uav": 0, "slot": 45}], "swarm.battery_j": 5e4}, 0)
    flight.add_no_fly(box(500, -100, 30), name="far")
    fly(flight, 47)
    here, pad = true_positions(flight)[0, :2], flight.mission.pads[0, :2]
    with pytest.raises(MissionError, match="crosses the way home of uav0, which is not heard"):
        flight.add_no_fly(box(*(here + pad) / 2, 20))
    flight.lift_no_fly("far")
    flight.finish()
    assert abs(true_positions(flight) - flight.mission.pads).max() < 2


def test_a_zone_stays_while_a_lost_uav_is_going_round_it():
    flight, here = far_out({"swarm.failures": [{"uav": 0, "slot": 60}]})
    flight.hold()
    flight.add_no_fly(box(*(here + flight.mission.pads[0, :2]) / 2, 40))
    until(flight, lambda s: s.state[0] == UavState.SILENT)
    with pytest.raises(MissionError, match="changes the way home of uav0"):
        flight.lift_no_fly("zone1")


def test_a_zone_across_the_route_of_a_ferry_out_of_contact_waits_until_it_is_back():
    flight = Flight(docked(900, **FERRIED))
    schedule = until(
        flight, lambda s: (s.silent_s[s.state == UavState.FERRYING] > 0).any()
    ).schedule
    ferry = schedule.silent_s.argmax()
    stops = (schedule.route_uav == ferry) & (schedule.route_cluster >= 0)
    zone = box(*schedule.route_m.reshape(-1, 3)[stops][-1, :2], 30)
    with pytest.raises(MissionError, match=f"route of uav{ferry}, a ferry that is out of contact"):
        flight.add_no_fly(zone)
    flight.land()
    until(flight, all_down)
    flight.add_no_fly(zone)
    flight.resume()
    places, ferried = [], 0
    for record in fly(flight, 150):
        ferried += UavState.FERRYING in record.schedule.state
        places.append(true_positions(flight))
    assert ferried
    assert clearance_m(zone, np.concatenate(places)) >= 0
    assert_safe(flight)


def test_over_terrain_a_uav_leaves_a_zone_within_its_band():
    flight = Flight(
        load_mission("valley", planner="shared-tour", settings={"connectivity.mode": "connected"})
    )
    fly(flight, 40)
    away_m = np.linalg.norm(true_positions(flight)[:, None] - flight.mission.pads, axis=-1).min(1)
    flight.add_no_fly(zone := box(*true_positions(flight)[away_m.argmax(), :2] + 9, 40))
    fly(flight, 30)
    assert clearance_m(zone, true_positions(flight)) >= 0
    assert_safe(flight)
