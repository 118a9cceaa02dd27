"""The fast model, against real flights of the same missions."""

import pytest

from support.advice import write_farm
from tcu_ros.api import Flight, load_mission
from tcu_ros.sim._fast.model import FastModel

FIELD = {"mission.slot_s": 8, "deployment.clusters": 10, "area.side_m": 1200, "swarm.uavs": 2}
FIELD |= {"planner.starvation_slots": 60, "mission.start": "2026-06-01T08:00Z"}
MAST = {"gateways": [{"position_m": [0, 0, 6]}], "swarm.uavs": 0, "dock.pads": 0}
CASES = {
    "a docked fleet": {},
    "hours that end": {"operations.hours": "08:20-09:20"},
    "sensors that sleep": {"sources.send_period_s": 120},
    "a mast that asks": MAST | {"radio.model": "lora"},
    "a mast that listens": MAST | {"radio.model": "lora", "sources.send_period_s": 200},
}


@pytest.mark.parametrize("case", CASES)
def test_it_gives_the_age_and_the_error_of_a_flight(case):
    mission = load_mission("day", slots=750, settings=FIELD | CASES[case])
    found, flown = FastModel().predict(mission), Flight(mission).finish()
    assert found.scores.age_s[0] == pytest.approx(flown["mean_aoi_whole"] * 8, rel=0.15)
    assert found.scores.mse[0] == pytest.approx(flown["mse_whole"], rel=0.15)
    assert abs(found.sorties - flown["sorties"]) <= 1
    assert not found.unheard.any()


@pytest.mark.parametrize("model", ["ou", "cycle", "hold"])
def test_it_measures_against_a_log_as_the_fusion_centre_does(tmp_path, model):
    keys = MAST | {"mission.slot_s": 60, "sources.model": model, "sources.send_times": "replay"}
    keys |= {"radio.settings.power_dbm": 60, "radio.settings.antenna_gain_db": 30}  # None is lost.
    mission = load_mission(write_farm(tmp_path), slots=300, settings=keys)
    found, flown = FastModel().predict(mission).scores, Flight(mission).finish()
    assert found.age_s[0] == pytest.approx(flown["mean_aoi_whole"] * 60, rel=0.02)
    assert found.measured_mse[0] == pytest.approx(flown["measured_mse_whole"], rel=0.1, abs=1e-4)
