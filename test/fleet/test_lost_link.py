"""A UAV that is not heard stays inside its forecast, and no two share a way home."""

import numpy as np
import pytest

from support.docks import WIND, Watch, docked
from support.land import CUP, write_land
from tcu_ros.api import Flight
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.messages import Recall, UavState
from tcu_ros.safety.slot import SlotPlan

WALL = [[(200, -30), (220, -30), (220, 64), (200, 64)]]
BAND = {"swarm.min_altitude_m": 30, "swarm.start_altitude_m": 60, "swarm.max_altitude_m": 120}


def beyond_the_forecast_m(flight, uav):
    """In each slot until the UAV has landed: how far outside its forecast it ends the slot."""
    frame, fleet, found = flight.uavs[uav].airframe, flight.scheduler.fleet, []
    while frame.onboard.state != UavState.LANDED and not flight.is_over:
        flight.step()
        if (forecast := fleet.records[uav].forecast) is not None:
            regions = forecast.regions(fleet.now_s, fleet.now_s + flight.mission.slot_s)
            found.append(regions.toward(frame.position[None])[1].min(initial=np.inf))
    assert frame.onboard.state == UavState.LANDED
    assert np.hypot(*(frame.position - flight.mission.pads[uav])[:2]) < 5
    return np.array(found)


@pytest.mark.parametrize("zones", [[], WALL])
def test_the_way_home_is_foreseen_from_where_the_last_step_ended(zones):
    """From the middle of that step, the shorter way is round the zone's other side."""
    lost = {"swarm.failures": [{"uav": 0, "slot": 9}], "swarm.uavs": 1, "area.side_m": 1000}
    lost |= {"swarm.start_positions_m": [[0, 0, 30]], "safety.no_fly_m": zones}
    flight = Flight(docked(120, **lost))
    # Past the zone on the south, and at last north, across its way home.
    for velocity in [(10, -3)] * 4 + [(12, 0)] * 3 + [(0, 12)] * 2:
        flight.step(SlotPlan.idle(flight.mission, np.array([[*velocity, 0.0]])))
    beyond_m = beyond_the_forecast_m(flight, 0)
    assert len(beyond_m) > 20
    assert beyond_m.max() < 1e-6


@pytest.mark.parametrize("slot_s", [2, 10])
def test_the_forecast_holds_over_hills_round_a_zone_and_in_a_wind(tmp_path, slot_s):
    land = {"area.terrain": write_land(tmp_path), "safety.no_fly_m": [CUP], "area.side_m": 1000}
    lost = {"swarm.failures": [{"uav": 0, "slot": 2}], "swarm.uavs": 1, "swarm.battery_j": 90e3}
    lost |= {"swarm.start_positions_m": [[500, 500, 60]], "mission.slot_s": slot_s}
    lost |= {"airframe.lag_s": 0.7}
    flight = Flight(docked(700 // slot_s, **land, **lost, **BAND, **WIND))
    assert beyond_the_forecast_m(flight, 0).max() < 1e-6


def test_one_that_is_lost_at_full_speed_upwind_holds_short_of_its_commanded_step():
    lost = {"swarm.failures": [{"uav": 0, "slot": 8}], "swarm.uavs": 1}
    flight = Flight(docked(120, **lost, **{"airframe.wind_mps": [-5, 0, 0]}))
    for _ in range(8):
        flight.step(SlotPlan.idle(flight.mission, np.array([[20.0, 0.0, 0.0]])))
    assert beyond_the_forecast_m(flight, 0).max() < 0.01


def test_one_that_holds_below_the_level_of_its_stand_climbs_home(tmp_path):
    land = {"area.terrain": write_land(tmp_path, lambda east, north: 300 - east / 4)}
    lost = {"swarm.failures": [{"uav": 0, "slot": 1}], "swarm.uavs": 1, "swarm.battery_j": 70e3}
    flight = Flight(docked(120, **land, **lost, **BAND))
    flight.uavs[0].airframe.position = np.array([350.0, 0.0, -30.0])
    assert beyond_the_forecast_m(flight, 0).max() < 1e-6


@pytest.mark.parametrize("slots", [(5, 5, 5), (5, 6, 7), (30, 5, 18)])
def test_three_in_a_line_from_the_dock_come_home_apart(slots):
    """Each of the further ones would fly through the place where the nearer one holds."""
    failures = [{"uav": uav, "slot": slot} for uav, slot in enumerate(slots)]
    stands = [[east, 0, 30] for east in (0, 20, 40)]
    mission = docked(100, **{"swarm.start_positions_m": stands, "swarm.failures": failures})
    flight = Flight(mission)
    flight.scheduler.holding = True
    for uav, east in zip(flight.uavs, (300.0, 200.0, 100.0), strict=True):
        uav.airframe.position = np.array([east, 0.0, 30.0])
    watch = Watch(flight).fly()
    assert np.abs(watch.positions[-1] - mission.pads).max() < 1.5
    assert 10 <= watch.flight.summary()["min_separation_m"] <= watch.separation_m + 1e-6


def test_a_restarted_scheduler_has_the_same_forecast():
    mission = docked(120, **{"swarm.failures": [{"uav": 0, "slot": 9}]})
    watch = Watch(Flight(mission)).fly(15)
    watch.flight.scheduler = Scheduler(mission)
    watch.flight.scheduler.resume(watch.records[-1].schedule)
    assert beyond_the_forecast_m(watch.flight, 0).max() < 1e-6


def test_a_docks_recall_is_not_taken_for_an_order():
    recalls = set(Watch.of(docked(90)).column("recall").ravel().tolist())
    assert Recall.DOCK in recalls
    assert Recall.ORDER not in recalls
