"""Whole missions in which the safety features meet, judged by the true positions."""

from pathlib import Path

import pytest
from mishaps import mishaps, trial
from truth import Truth

from tcu_ros.api import Flight, load_mission
from tcu_ros.checks.preflight import preflight

MISSIONS = Path(__file__).parent / "missions"


@pytest.mark.parametrize("seed", range(12))
def test_a_random_mission_is_refused_by_a_key_or_has_no_mishap(seed):
    result = trial(seed)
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
