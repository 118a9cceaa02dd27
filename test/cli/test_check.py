import re
from pathlib import Path

import pytest

from support.ros_graph import NO_OBSERVERS, TCU, Domain
from tcu_ros.api import fly, load_mission
from tcu_ros.checks import estimates
from tcu_ros.cli.main import main
from tcu_ros.model.arrays import norm
from tcu_ros.scenario.loading import BUILT_IN, load_scenario

FARM = str(Path(__file__).parents[2] / "examples" / "farm.yaml")
APART = "swarm.uavs=2 swarm.start_positions_m=[[0,0,100],[{},0,100]]"


def check(capsys, *arguments):
    code = main(["check", *arguments])
    return code, *capsys.readouterr()


@pytest.mark.parametrize("scenario", [*BUILT_IN, FARM])
def test_everything_that_ships_is_ready_to_fly(capsys, scenario):
    is_timed = load_scenario(scenario).planner.name == "tcu-sca"  # So its pace can be in doubt.
    code, out, err = check(capsys, scenario, *["--planner", "tcu-fast"] * is_timed)
    assert code == 0
    assert out.startswith(f"{scenario}: ready to fly")
    expected = {"y": ["connectivity.edge_floor"], FARM: ["swarm.max_altitude_m", "area.terrain"]}
    assert re.findall(r"warning: \S+ (\S+):", err) == expected.get(scenario, [])


@pytest.mark.parametrize("verb", ["check", "run", "launch"])
def test_each_verb_names_the_clusters_that_its_planner_will_not_hear(verb):
    flag = "{}:={}" if verb == "launch" else "--{}={}"
    words = [flag.format(*each) for each in (("planner", "tcu-fast"), ("slots", 60))]
    words += ["real_time_factor:=0", *NO_OBSERVERS] * (verb == "launch")
    with Domain() as domain:
        program = domain.start(*TCU, verb, "orchard", *words)
        assert program.wait() == (2 if verb == "check" else 0)
    assert re.search(r"of 40 sensors cannot be heard .*'cluster\d+'.* to patrol", program.stderr)
    assert re.search(r"out of reach: 'cluster\d+'.* raise mission.slots", program.stderr)


ERRORS = {
    "sources.min_payload_bits=1e9": "deployment: out of reach: 'cluster0'",
    "radio.uplink_gain_db=-150": "deployment: out of reach",
    APART.format(4): "start_positions_m: uav0 and uav1 start 4.0 m apart.*separation of 10 m",
    APART.format(9000): "start_positions_m: the start breaks a connectivity.*does not get back",
    "connectivity.lambda_min=5": "lambda_min: .*at most 4",
    "mission.slots=1000": "battery_j: the battery is shorter than the mission",
    "swarm.uavs=5": "eta: η = 0.05 is outside the union certificate.*0.03 or less",
    "airframe.wind_mps=[4,4,0]": "wind_mps: no UAV can hold its place",
    "swarm.autopilots.0.kind=px4 swarm.autopilots.1.kind=mavros": "area.datum",
    "swarm.batery_j=1": "did you mean swarm.battery_j",
}


@pytest.mark.parametrize("settings", ERRORS)
def test_what_cannot_work_is_an_error(capsys, settings):
    code, out, err = check(capsys, "--planner", "tcu-fast", "--set", *settings.split(" "))
    assert (code, out) == (2, "")
    assert re.search(f"tcu: error: nominal.*{ERRORS[settings]}", err)


WARNINGS = {
    APART.format(2700): "start_positions_m: .*a link's probability.*flies back",
    "swarm.start_altitude_m=30": "swarm.start: .*least altitude.*flies back",
    "mission.slots=200": "battery_j: .*may have to leave early",
    "sources.min_payload_bits=2.1e7": "deployment: barely in reach",
    "swarm.failures=[{'uav':1,'slot':100}]": "failures: .*after the mission's end",
}


@pytest.mark.parametrize("settings", WARNINGS)
def test_what_works_with_a_catch_is_a_warning_unless_strict(capsys, settings):
    arguments = "--planner", "tcu-fast", "--set", *settings.split(" ")
    code, out, err = check(capsys, *arguments)
    assert code == 0
    also_unheard = "min_payload_bits" in settings  # The planner does not fly over each of them.
    assert f"ready to fly, with {1 + also_unheard} warning" in out
    assert re.search(f"tcu: warning: nominal.*{WARNINGS[settings]}", err)
    assert check(capsys, "--strict", *arguments)[0] == 2


def test_the_default_planner_loads(capsys):
    code, out, _ = check(capsys)
    assert code == 0
    assert "planned by tcu-sca" in out


def test_findings_come_together(capsys):
    code, _, err = check(capsys, "--planner", "tcu-fsat", "--uavs", "5", "--slots", "999")
    keys = re.findall(r"error: nominal: (\S+):", err)
    assert (code, keys) == (2, ["swarm.battery_j", "connectivity.eta", "planner.name"])
    assert "did you mean tcu-fast?" in err


def test_a_site_out_of_reach_is_named(capsys, tmp_path):
    (tmp_path / "sites.csv").write_text("name,x,y\nPump,100,0\nLighthouse,150000,0\n")
    code, _, err = check(capsys, "--sites", str(tmp_path / "sites.csv"), "--planner", "tcu-fast")
    assert code == 2
    assert re.search("reach.*'Lighthouse'", err)
    assert "Pump" not in err


def test_a_size_that_the_planner_cannot_keep_up_with_names_the_fast_one(capsys):
    code, _, err = check(capsys, "large", "--planner", "tcu-sca")
    assert code == 2
    assert re.search("error: large: planner.name: .*tcu-fast", err)
    _, _, err = check(capsys, "--slots", "5", "--set", "mission.slot_s=0.001")
    assert re.search("warning: nominal: planner.name: tcu-sca needs .*tcu-fast", err)


def test_the_endurance_is_the_slot_in_which_a_hovering_swarm_leaves():
    settings = {"swarm.battery_j": 15e3, "planner.motion": "hover"}
    slots = int(estimates.hover_endurance_s(load_mission(settings=settings)))

    def slots_served(slots):
        return fly(planner="tcu-fast", slots=slots, settings=settings)["attempts"] / 4

    assert slots_served(slots) == slots
    assert slots_served(slots + 10) <= slots + 2


def test_the_recovery_is_as_long_as_in_flight():
    settings = {"deployment.arm_m": 2800, "mission.slots": 30, "planner.name": "tcu-fast"}
    _, slots = estimates.start_recovery(load_mission("y", settings=settings))
    assert slots == fly("y", settings=settings)["recovery_slots"] > 0


def test_the_chance_of_service_is_the_success_rate_of_a_lone_link():
    settings = {"swarm.uavs": 1, "deployment.clusters": 1, "radio.uplink_gain_db": -102}
    settings |= {"planner.motion": "hover", "planner.name": "tcu-fast", "mission.slots": 200}
    mission = load_mission(settings=settings)
    distance_m = norm(mission.starts - mission.clusters.positions)
    [chance] = estimates.service_chance(mission, distance_m)
    assert 0.2 < chance < 0.8
    assert fly(settings=settings)["success_rate"] == pytest.approx(chance, abs=0.1)
