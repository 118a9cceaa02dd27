"""Real aircraft against their makers' figures."""

import pytest

from tcu_ros.api import load_mission
from tcu_ros.errors import InputError
from tcu_ros.model.aircraft import AIRCRAFT
from tcu_ros.model.energy import propulsion_power
from tcu_ros.scenario.loading import load_scenario
from tcu_ros.sim.airframe import Airframe


@pytest.mark.parametrize(
    ("name", "speed_mps", "minutes"),
    [
        ("x500", 0, 18),
        ("mavic3", 0, 40),
        ("m30", 0, 36),
        ("m350", 8, 55),
        ("mavic3", 9, 46),  # The models were not given these two.
        ("m30", 10, 41),
    ],
)
def test_endurance_is_the_makers(name, speed_mps, minutes):
    scenario = load_scenario(overrides={"swarm.aircraft": name})
    lasts_s = scenario.swarm.battery_j / propulsion_power(scenario.propulsion, speed_mps)
    assert lasts_s / 60 == pytest.approx(minutes, rel=0.06)


def test_an_emulated_one_hovers_that_long():
    mission = load_mission(settings={"swarm.aircraft": "x500", "mission.slot_s": 5})
    airframe, slots = Airframe(mission, 0), 0
    while airframe.position[2] > 0:
        airframe.fly(slots, None)
        slots += 1
    left_s = airframe.energy_j / propulsion_power(mission.scenario.propulsion, 0.0)
    assert (slots * 5 + left_s) / 60 == pytest.approx(18, rel=0.02)
    assert 0 < left_s < 60


def test_the_users_own_values_stay_and_another_aircrafts_do_not():
    own = {"swarm.battery_j": 2e5, "propulsion.drag_ratio": 2.0}
    mavic = load_scenario(overrides={"swarm.aircraft": "mavic3"})
    assert load_scenario(mavic, {"swarm.aircraft": "m30"}).propulsion == AIRCRAFT["m30"].propulsion
    changed = load_scenario(mavic, own)
    assert (changed.swarm.battery_j, changed.propulsion.drag_ratio) == (2e5, 2.0)
    assert changed.propulsion.induced_power_w == mavic.propulsion.induced_power_w


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"swarm.aircraft": "blimp"}, "swarm.aircraft.*mavic3"),
        ({"swarm.aircraft": "x500", "swarm.max_speed_mps": 20}, "X500 V2 flies at 12 m/s at most"),
        ({"dock.max_age_s": 600}, "rest only at a dock"),
    ],
)
def test_what_cannot_be_is_refused(settings, message):
    with pytest.raises(InputError, match=message):
        load_scenario(overrides=settings)
