"""A release's seeds give the same flights, or, where a pin has a tolerance, ones no worse."""

import numpy as np
import pytest

from compatibility.releases import RELEASES, read
from tcu_ros.api import Flight, load_mission

FLIGHTS = {
    f"{release.name}-{then.get('name', row)}": then
    for release in RELEASES
    for row, then in enumerate(read(release / "flights.json"))
}
EXACT = [name for name, then in FLIGHTS.items() if "tolerance" not in then]
UNDERSTATED = {"d5a80ad-lora": "expected_outages"}
"""Figures that a release had too low. Its certificate kept one fade for the whole of a LoRa frame,
which an independent channel refutes (benchmarks/outages.py). All else in the flight still holds."""


def flight_of(then):
    named = {key: then[key] for key in ("scenario", "planner", "seed", "slots", "settings")}
    return Flight(load_mission(**named))


@pytest.mark.parametrize("name", EXACT)
def test_a_seed_gives_the_same_schedules(name):
    then = FLIGHTS[name]
    flight = flight_of(then)
    schedules = [record.schedule for record in flight]
    assert [each.cluster.tolist() for each in schedules] == then["cluster"]
    assert [each.state.tolist() for each in schedules] == then["state"]
    # A solver's last digits differ from one processor to the next.
    assert schedules[-1].position_m == pytest.approx(np.array(then["last_position_m"]), abs=0.05)
    assert schedules[-1].sensor_power_w == pytest.approx(then["last_power_w"], rel=0.02, abs=1e-4)
    summary = flight.summary()
    for key, value in then["summary"].items():
        if key == UNDERSTATED.get(name):
            assert value < summary[key] <= 0.01 * summary["attempts"]
            continue
        near = pytest.approx(value, 1e-3, 1e-5) if isinstance(value, float) else value
        assert summary[key] == near, key


@pytest.mark.parametrize("name", [name for name in FLIGHTS if name not in EXACT])
def test_a_seed_flies_to_the_same_ending_and_no_worse(name):
    flight = flight_of(FLIGHTS[name])
    now, then, share = flight.finish(), FLIGHTS[name]["summary"], FLIGHTS[name]["tolerance"]
    for key in "ended", "certificate_holds", "uavs", "clusters":
        assert now[key] == then[key], key
    for key in "never_heard", "uavs_fallen", "uavs_stranded":
        assert now[key] <= then[key], key
    for key in "mse_whole", "mean_aoi_whole":
        assert now[key] <= (1 + share) * then[key], key
    assert now["slots"] >= (1 - share) * then["slots"]
    assert now["min_separation_m"] >= flight.mission.scenario.safety.separation_m
