"""Whole missions in which the safety features meet, judged by the true positions."""

from pathlib import Path

import numpy as np
import pytest
from mishaps import mishaps, trial
from truth import Truth

from support.docks import WIND, Watch, docked
from tcu_ros.api import Flight, load_mission
from tcu_ros.checks.preflight import preflight

MISSIONS = Path(__file__).parent / "missions"


HARD_SEEDS = [84, 159, 545, 704, 1017, 2930, 3170, 4626, 7015]  # Each showed a fault.


@pytest.mark.parametrize("seed", [*range(12), *HARD_SEEDS])
def test_a_random_mission_is_refused_by_a_key_or_has_no_mishap(seed):
    result = trial(seed)
    assert not result.mishaps, result.settings
    assert bool(result.settings) != bool(result.refused_key)


@pytest.mark.parametrize("seed", range(8))
def test_so_is_one_whose_sensors_sleep(seed):
    result = trial(seed, sleeping=True)
    assert not result.mishaps, result.settings
    assert bool(result.settings) != bool(result.refused_key)


@pytest.mark.parametrize("seed", range(4))
def test_so_is_one_with_orders_and_hours(seed):
    result = trial(seed, sleeping=seed % 2, orders=True)
    assert not result.mishaps, result.settings
    assert bool(result.settings) != bool(result.refused_key)


@pytest.mark.parametrize(
    "name", ["crawl-over-hills", "blocked-stand", "blocked-by-two", "near-miss", "ferry-deadlock"]
)
def test_every_aircraft_comes_home(name):
    mission = load_mission(MISSIONS / f"{name}.yaml")
    assert not [each for each in preflight(mission) if each.level == "error"]
    truth = Truth.of(flight := Flight(mission))
    assert not mishaps(flight, truth)
    summary = flight.summary()
    assert (summary["ended"], summary["uavs_stranded"]) == ("completed", 0)
    assert summary["never_heard"] < summary["clusters"]
    assert truth.landings or name == "ferry-deadlock"


LEVEL = {"swarm.min_altitude_m": 30, "swarm.max_altitude_m": 30}


def test_a_take_off_ends_inside_a_band_that_is_narrower_than_the_margin():
    summary = Flight(docked(150, **LEVEL, **WIND)).finish()
    assert summary["sorties"] > 3
    assert summary["breach_slots"] == 0


@pytest.mark.parametrize("airframe", [{"lag_s": 0.7}, {"wind_mps": [0, 0, -0.5]}])
def test_a_band_that_the_airframe_cannot_hold_is_refused(airframe):
    findings = preflight(docked(150, **LEVEL, airframe=airframe))
    assert [each.key for each in findings if each.level == "error"] == ["swarm.max_altitude_m"]


def test_with_no_dock_a_uav_lands_on_its_stand_and_not_a_margin_away():
    mission = docked(40, **{"dock.pads": 0, "airframe.wind_mps": [4, 2, 0]})
    watch = Watch(Flight(mission)).fly(10)
    watch.flight.scheduler.return_home()
    assert abs(watch.fly().positions[-1] - mission.pads).max() < 1 < mission.margin_m / 10


def test_a_uav_that_is_wedged_behind_the_swarm_gets_the_right_of_way():
    """Two hover side by side across a corridor, in a band too thin to pass over them."""
    corridor = {"safety.geofence_m": [[-60, -14], [450, -14], [450, 14], [-60, 14]]}
    stands = {"swarm.start_positions_m": [[east, 0, 30] for east in (0, -20, -40)]}
    sites = {"deployment.clusters": 1, "area.side_m": 10}
    flight = Flight(docked(30, **corridor, **stands, **sites, **LEVEL, **{"dock.pads": 0}))
    for uav, place in zip(flight.uavs, [(300, 0), (200, 7), (200, -7)], strict=True):
        uav.airframe.position = np.array([*place, 30.0])
    flight.scheduler.holding = True
    flight.scheduler.fleet.records[0].retire()
    watch = Watch(flight).fly()
    assert abs(watch.positions[-1][0] - flight.mission.pads[0]).max() < 1
    assert watch.separation_m >= 10
