"""Whatever a planner asks, nobody enters a zone or leaves the band, and everybody gets home."""

import numpy as np
import pytest

from support.land import CUP, along, clearance_m, height_over, hills, write_land
from support.situations import mission_with
from tcu_ros.api import Flight, SlotPlan, load_mission
from tcu_ros.guidance.steering import at_height
from tcu_ros.messages import Command, Mode, UavState
from tcu_ros.safety.airspace import NOTHING
from tcu_ros.safety.homing import Homing
from tcu_ros.sim.airframe import Airframe

WINDY = {"airframe.lag_s": 0.5, "airframe.wind_mps": [2, -1, 0], "airframe.gust_mps": 0.4}
WIRE = [[450, 450], [450.2, 450], [450.2, 690], [450, 690]]  # Thinner than any step.
ROUNDING_M = 0.02


def cliff(east, north):
    return 45.0 * (east > 540) + 30.0 * (north < 470)


def over_land(folder, shape=hills, zones=(CUP,), **settings):
    own = {"area.terrain": write_land(folder, shape), "safety.no_fly_m": zones}
    own |= {"swarm.max_speed_mps": 15, "deployment.clusters": 2, "swarm.battery_j": 1e6}
    own |= {"radio.a2a_threshold_db": -80, "radio.a2g_threshold_db": -80, "mission.slots": 400}
    own["safety.geofence_m"] = [[-100, -100], [1200, -100], [1200, 1100], [-100, 1100]]
    return mission_with(own | settings)


@pytest.mark.parametrize("shape", [hills, cliff])
@pytest.mark.parametrize(
    "airframe", [{}, WINDY, {"mission.slot_s": 5}], ids=["ideal", "windy", "5s"]
)
def test_the_gate_holds_a_reckless_planner_along_every_step(tmp_path, shape, airframe):
    mission = over_land(tmp_path, shape, (CUP, WIRE), **airframe)
    flight, rng, track = Flight(mission), np.random.default_rng(1), []
    for slot in range(80):
        if slot % 20 == 0:
            wanted = rng.normal(0, 30, (4, 3)) * (1, 1, 0.5)
        track.append(flight.step(SlotPlan.idle(mission, wanted)).schedule.position_m)
    flown = along(np.array(track))
    assert 0 < min(clearance_m(CUP, flown), clearance_m(WIRE, flown)) < mission.margin_m + 1
    assert 50 - ROUNDING_M < height_over(shape, flown).min() < 90
    assert 120 < height_over(shape, flown).max() < 150 + ROUNDING_M
    assert np.ptp(flown[..., :2], axis=0).max() > 150


@pytest.mark.parametrize("airframe", [{}, WINDY], ids=["ideal", "windy"])
def test_a_uav_refuses_by_itself_to_be_flown_into_a_zone_or_a_hill(tmp_path, airframe):
    starts = {"swarm.start_positions_m": [[1050, 500, 70]], "swarm.uavs": 1}
    uav = Airframe(over_land(tmp_path, **airframe, **starts), 0)
    track = []
    for slot in range(70):
        uav.fly(slot, Command(slot, 0, Mode.FLY, np.array([-15.0, 0.0, -1.0])))
        track.append(uav.position)
    flown = along(np.array(track))
    assert 0 < clearance_m(CUP, flown) < 15
    assert height_over(hills, flown).min() > 50 - ROUNDING_M


@pytest.mark.parametrize("guided", [True, False], ids=["guided", "alone"])
@pytest.mark.parametrize("airframe", [{}, WINDY], ids=["ideal", "windy"])
def test_the_way_home_goes_round_and_over_on_the_energy_that_was_kept(tmp_path, airframe, guided):
    lost = [] if guided else [{"uav": 0, "slot": 0}]
    own = {"swarm.start_positions_m": [[1000, 200, 80]], "swarm.uavs": 1, "swarm.failures": lost}
    flight = Flight(mission := over_land(tmp_path, **airframe, **own))
    uav = flight.uavs[0].airframe
    uav.position = np.array([500.0, 420.0, mission.ground_m(np.array([500.0, 420.0])) + 80])
    uav.energy_j = Homing(mission).return_j(0, uav.position, reserve_share=1.0 if guided else 0.5)
    track = [uav.position]
    while uav.onboard.state != UavState.LANDED:
        flight.step() if guided else uav.fly(len(track), None)
        track.append(uav.position.copy())
    flown = along(np.array(track))
    assert uav.energy_j > 0
    assert np.hypot(*(uav.position[:2] - (1000, 200))) < 1 + mission.margin_m
    assert height_over(hills, uav.position) == pytest.approx(0, abs=ROUNDING_M)
    assert clearance_m(CUP, flown) > 0
    assert flown[:, 1].max() > 700
    away = np.hypot(*(flown[:, :2] - (1000, 200)).T) > 20
    assert height_over(hills, flown[away]).min() > 50


@pytest.mark.parametrize("side", [1, -1], ids=["left", "right"])
def test_a_uav_between_a_slope_and_a_route_overhead_finds_a_way_out(tmp_path, side):
    def slope(east, north):
        return 0.2 * side * north - 0.1 * east

    own = {"swarm.start_positions_m": [[0, 500, 80]], "swarm.uavs": 1, "mission.slot_s": 4}
    mission = over_land(tmp_path, slope, (), **own)
    route = at_height(mission, np.arange(500.0, 700.0, 10.0) + 1j * (500 - 2 * side), 64.0)
    position = at_height(mission, np.array(600 + 500j), 50.01)
    for _ in range(4):
        position += Homing(mission).velocity(0, position, route, NOTHING) * mission.slot_s
        assert np.linalg.norm(route - position, axis=1).min() >= 10
    assert position[0] < 550


def test_a_uav_that_finds_itself_in_a_zone_is_flown_out_by_the_nearest_way(tmp_path):
    flight = Flight(over_land(tmp_path, **{"swarm.uavs": 1}))
    uav = flight.uavs[0].airframe
    uav.position = np.array([500.0, 325.0, 90.0])
    schedules = [flight.step().schedule for _ in range(4)]
    assert schedules[0].recovery_reasons == ("a UAV is not clear of a no-fly zone",)
    assert not schedules[-1].recovering
    assert schedules[-1].position_m[0, 1] < 300


@pytest.mark.parametrize("planner", ["tcu-sca", "nearest"])
def test_planners_that_know_of_neither_fly_there_with_no_refusal(tmp_path, planner):
    own = {"planner.name": planner, "mission.slots": 3, "swarm.uavs": 2, "planner.starts": 2}
    schedules = [record.schedule for record in Flight(over_land(tmp_path, **own))]
    assert [note for schedule in schedules for note in schedule.notes if "→" not in note] == []
    assert (schedules[-1].cluster >= 0).any()


def test_the_way_home_gets_round_a_corner_that_it_grazes():
    settings = {"safety.no_fly_m": [CUP], "mission.slot_s": 4, "swarm.max_speed_mps": 12}
    mission = load_mission(
        settings=settings | {"swarm.uavs": 1, "swarm.start_positions_m": [[0, 0, 100]]}
    )
    homing, position = Homing(mission), np.array([701.5, 300.0, 100.0])
    for _ in range(20):
        position = position + 4 * homing.velocity(0, position, NOTHING, NOTHING)
    assert homing.is_over_pad(0, position)
