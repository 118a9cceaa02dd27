"""How `patrol` plans with a dock's rotation."""

from dataclasses import replace

import numpy as np
import pytest

from support.docks import WIND, Watch
from support.fields import field_mission
from support.land import CUP, along, clearance_m
from support.situations import first_state
from tcu_ros.guidance.steering import on_map
from tcu_ros.messages import UavState
from tcu_ros.planning.patrol._assignments import Assigner
from tcu_ros.planning.patrol._backoff import RetryBackoff
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.forecast import Forecast
from tcu_ros.planning.patrol.homeward import Homeward
from tcu_ros.planning.patrol.prospect import Prospect
from tcu_ros.planning.patrol.routes import Routes
from tcu_ros.planning.patrol.search import Loop
from tcu_ros.report.problems import problems

DOCK = {"mission.slot_s": 4, "swarm.battery_j": 90_000.5, "dock.pads": 1, "dock.turnaround_s": 40}
RING = [(1500 + 1200 * np.cos(a), 1500 + 1200 * np.sin(a)) for a in np.arange(12) * np.pi / 6]


def on_the_ring(uavs, settings=None):
    field = Field(field_mission(settings, sites=RING, uavs=uavs, slots=5000))
    return field, Forecast(field, 1e4), Homeward(field, RetryBackoff(field))


def state_at(field, sensors, ages, **changes):
    positions = field.ways.positions(field.discs.centres[sensors])
    return replace(first_state(field.mission), positions=positions, ages=np.array(ages), **changes)


@pytest.mark.parametrize("land", [{}, {"safety.no_fly_m": [CUP]}], ids=["open", "zone"])
def test_a_uav_serves_on_its_way_home_and_lands_on_its_reserve(land):
    sites = [(100, 100), (900, 100), (900, 900), (100, 900), (500, 100), (900, 500), (100, 500)]
    watch = Watch.of(field_mission(DOCK | WIND | land, sites=sites, uavs=3, slots=400))
    summary, states = watch.flight.summary(), watch.column("state")
    assert (problems(summary), summary["low_battery_returns"]) == ([], 0)
    assert summary["sorties"] >= 7
    assert summary["min_energy_j"] >= 0.1 * 90_000
    assert watch.separation_m >= 10
    called = (states[1:] == UavState.RETURNING) & (states[:-1] == UavState.ACTIVE)
    assert np.median(abs(on_map(watch.column("position_m")[1:][called]))) < 100
    if land:
        assert clearance_m(CUP, along(np.array(watch.positions))) > 0


def test_the_last_leg_takes_in_only_the_sensors_that_the_battery_allows():
    field, _, homeward = on_the_ring(1, DOCK)
    centres, ages = field.discs.centres, [50] * 12

    def aim(spare_s, ages):
        state = state_at(field, [1], ages, spare_s=np.array([spare_s]))
        return on_map(homeward.target(state, 0))

    assert aim(1.0, [1] * 12) == on_map(field.mission.pads[0])
    ages[2] = 500  # It is the next but lies across the way home.
    assert abs(aim(100.0, ages) - centres[2]) < field.discs.radii_m[2]
    assert abs(aim(1.0, ages) - centres[2]) > 500


def test_one_whose_call_is_put_off_rejoins():
    field, _, homeward = on_the_ring(1, DOCK)
    leaving = []
    for spare_s in (60.0, 5.0, 60.0, 1000.0):
        homeward.update(state_at(field, [0], [1] * 12, spare_s=np.array([spare_s])))
        leaving.append(bool(homeward.uavs))
    assert leaving == [False, True, True, False]


@pytest.mark.parametrize("turn", [1, -1])
@pytest.mark.parametrize("crew", [1, 2])
def test_a_crew_sets_off_toward_the_stale_sensors(crew, turn):
    field, forecast, homeward = on_the_ring(crew)
    routes = Routes([Loop(list(range(12)), field.discs.centres.tolist(), crew)], forecast)
    ages = 1 + 50 * (-turn * np.arange(12) % (12 // crew))  # As if they had been flying that way.
    state = state_at(field, [0, 6][:crew], ages)
    assignments = Assigner(field, routes, homeward).assign(state, list(range(crew)))
    for row, (loop, place) in assignments.items():
        assert (loop.stops[1] - loop.stops[0]) % 12 == turn % 12
        assert (loop.stops[place] - 6 * row) * turn % 12 <= 1


def test_the_error_saved_is_that_of_a_count_slot_by_slot():
    field, forecast, homeward = on_the_ring(1)
    rng, horizon = np.random.default_rng(0), 200
    ages = rng.integers(1, 300, 12)
    prospect = Prospect(field, forecast, homeward, state_at(field, [0], ages), horizon)

    def counted(sensors, times):
        age, total = ages.copy(), 0.0
        for slot in range(horizon):
            age[sensors[times == slot]] = 0
            age += 1
            total += field.mission.clusters.error(age, field.mission.slot_s).sum()
        return total

    sensors, times = rng.integers(12, size=(5, 9)), rng.integers(1, 250, (5, 9))
    visits = prospect._visits(sensors, times)
    expected = [
        counted(sensors[0], times[0]) - counted(sensors[[0, row]], times[[0, row]])
        for row in range(1, 5)
    ]
    assert prospect.saved(visits[1:], visits[0]) == pytest.approx(expected)
