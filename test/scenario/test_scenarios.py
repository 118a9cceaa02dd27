import json
from pathlib import Path

import jsonschema
import numpy as np
import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from tcu_ros.errors import InputError
from tcu_ros.files.yaml_file import read_yaml
from tcu_ros.scenario.json_schema import json_schema
from tcu_ros.scenario.keys import known_keys
from tcu_ros.scenario.loading import BUILT_IN, load_scenario, parse_assignments
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.schema import Scenario

ROOT = Path(__file__).parents[2]
SCHEMA = ROOT / "config" / "scenario.schema.json"
OTHERS = ("sweep", "prices")  # The examples that are no scenarios.
SHIPPED = [
    *(ROOT / "config" / f"{name}.yaml" for name in BUILT_IN),
    *(path for path in sorted(ROOT.glob("examples/*.yaml")) if path.stem not in OTHERS),
]


def load(folder, text, overrides=None):
    (folder / "s.yaml").write_text(text, encoding="utf-8")
    return load_scenario(folder / "s.yaml", overrides)


def problems(folder, text, overrides=None):
    with pytest.raises(InputError) as caught:
        load(folder, text, overrides)
    return [problem.removeprefix(f"{folder}/") for problem in caught.value.problems]


def test_nominal_yaml_lists_every_key_with_its_default():
    assert read_yaml(ROOT / "config" / "nominal.yaml") == Scenario().model_dump(mode="json")


def test_the_json_schema_is_current():
    assert json.loads(SCHEMA.read_text(encoding="utf-8")) == json.loads(json_schema()), (
        "run: python -m tcu_ros.scenario.json_schema > config/scenario.schema.json"
    )


def test_the_json_schema_accepts_what_ships_and_refuses_mistakes():
    validator = jsonschema.Draft202012Validator(json.loads(SCHEMA.read_text(encoding="utf-8")))
    for path in SHIPPED:
        validator.validate(read_yaml(path))
    for wrong in ({"swarm": {"uav": 3}}, {"swarm": {"uavs": 0}}, {"version": 2}):
        assert not validator.is_valid(wrong)


def test_every_problem_is_reported_at_once(tmp_path):
    text = """
    mission: {slots: 0, slot_s: 1 s}
    swarm: {batery_j: 5, failures: [{uav: 9, slot: 1}], max_speed_mps: .nan}
    raido: {z_own: 1}
    planner: {mu: true, name: }
    """
    such_as = "such as 1500 or 2.5e-3"
    assert problems(tmp_path, text) == [
        "s.yaml: mission.slots: must be greater than or equal to 1, not 0",
        f"s.yaml: mission.slot_s: must be a plain number in SI units, {such_as}, not '1 s'",
        "s.yaml: swarm.max_speed_mps: must be a finite number, not nan",
        "s.yaml: swarm.batery_j: unknown key; did you mean swarm.battery_j?",
        "s.yaml: planner.name: this key has no value; give it one, or remove it",
        "s.yaml: planner.mu: true or false does not fit here, not True",
        "s.yaml: raido: unknown key; did you mean radio?",
        "s.yaml: swarm.failures: there is no UAV 9; they count from 0 to 3",
    ]


def test_keys_out_of_order_are_reported_beside_a_bad_key_but_not_because_of_one(tmp_path):
    both = problems(tmp_path, "swarm: {uavs: 0, min_altitude_m: 200}")
    assert len(both) == 2
    assert "min_altitude_m (200) must not exceed max_altitude_m (150)" in both[1]
    assert len(problems(tmp_path, "swarm: {max_altitude_m: high, min_altitude_m: 200}")) == 1


@pytest.mark.parametrize(
    ("wrong", "right"),
    [
        ("uavs", "swarm.uavs"),
        ("radio.mu", "planner.mu"),
        ("area.side", "area.side_m"),
        ("swarm.separation", "safety.separation_m"),
    ],
)
def test_an_unknown_key_gets_the_nearest_right_one(wrong, right):
    with pytest.raises(InputError, match=rf"as overridden\): {wrong}: .*did you mean {right}\?"):
        load_scenario("nominal", {wrong: 1})


@pytest.mark.parametrize(
    ("key", "text", "value"),
    [
        ("radio.max_error_probability", "1e-5", 1e-5),
        ("sources.min_payload_bits", "2E6", 2e6),
        ("area.side_m", "500", 500.0),
        ("mission.slots", "1e3", 1000),
        ("deployment.layout", "Y", "y"),
        ("connectivity.edge_floor", "no", False),
        ("mission.name", "2024", "2024"),
        ("airframe.wind_mps", "[1, 2e0, 0]", (1.0, 2.0, 0.0)),
    ],
)
def test_every_route_reads_a_value_alike(tmp_path, key, text, value):
    section, name = key.split(".")
    nested = load(tmp_path, f"{section}:\n  {name}: {text}")
    routes = [
        nested,
        load(tmp_path, f"{key.upper()}:\xa0{text}"),
        load_scenario("nominal", parse_assignments([f"{key}={text}"])),
        # PyYAML leaves `1e-5` as text, and a caller may pass that on.
        load_scenario("nominal", {key: yaml.safe_load(text) if "slots" not in key else 1e3}),
        Mission.from_json(Mission.from_scenario(nested).to_json()).scenario,
    ]
    found = [getattr(getattr(scenario, section), name) for scenario in routes]
    assert list(map(repr, found)) == [repr(value)] * len(routes)


def test_an_override_wins_and_leaves_the_rest(tmp_path):
    scenario = load(tmp_path, "swarm: {uavs: 3, battery_j: 7}", {"swarm.uavs": 5})
    assert (scenario.swarm.uavs, scenario.swarm.battery_j, scenario.mission.name) == (5, 7, "s")
    with pytest.raises(InputError, match=r"--set planner\.mu: write key=value"):
        parse_assignments(["planner.mu"])


def test_paths_are_relative_to_the_file_or_to_the_command(tmp_path):
    scenario = load(tmp_path, "deployment: {sites: a.csv}", {"sources.fit": "b.csv"})
    assert scenario.deployment.sites == str(tmp_path / "a.csv")
    assert scenario.sources.fit == str(Path.cwd() / "b.csv")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2\nnew_section: 1", "version: this release reads version 1; upgrade"),
        ("swarm: {uavs: 1}\nSwarm.UAVs: 2", "duplicate key"),
        ("swarm: {start_positions_m: [[0, 0, 90]]}", "1 positions for 4 UAVs"),
        ("swarm.uavs: 7\nconnectivity.certificate: exact", "exact stops at 6 UAVs"),
        ("safety.geofence_m: [[0, 0], [9, 9], [9, 0], [0, 9]]", "its sides cross"),
        ("planner: tcu-fast", "planner: expected keys and values under it"),
    ],
)
def test_one_mistake_gets_one_message(tmp_path, text, message):
    [problem] = problems(tmp_path, text)
    assert problem.startswith("s.yaml: ")
    assert message in problem


def test_a_mission_travels_whole_and_a_newer_one_is_refused():
    mission = Mission.from_scenario(load_scenario(ROOT / "examples" / "farm.yaml"))
    copy = Mission.from_json(mission.to_json())
    assert (copy.scenario, copy.clusters.names) == (mission.scenario, mission.clusters.names)
    assert np.array_equal(copy.replay, mission.replay)
    assert np.array_equal(copy.clusters.theta, mission.clusters.theta)
    with pytest.raises(InputError, match="newer release"):
        Mission.from_json('{"version": 99}')


SCALARS = st.sampled_from([None, True, 0, -1, 3, 0.5, 1e300, 10**400, "", "y", "~", "a\0"])
VALUES = st.recursive(SCALARS, lambda v: st.lists(v) | st.dictionaries(SCALARS, v), max_leaves=4)


@settings(derandomize=True, deadline=None, max_examples=100, database=None)
@given(st.dictionaries(st.sampled_from(list(known_keys())), VALUES, min_size=1, max_size=2))
def test_any_settings_give_a_mission_or_a_message(overrides):
    try:
        mission = Mission.from_scenario(load_scenario("cross", overrides))
    except InputError as error:
        messages = error.problems
    else:
        messages = ["fine"]
        assert np.isfinite(mission.starts).all()
    assert messages
    assert all(0 < len(message) < 400 for message in messages)


def test_hamlets_lie_about_the_corners_with_the_sources_that_are_given():
    settings = {"deployment.layout": "hamlets", "deployment.clusters": 400, "area.side_m": 5000}
    settings |= {"sources.theta": 1e-3, "sources.sigma": 2, "sources.weights": [30, 5]}
    clusters = Mission.from_scenario(load_scenario("nominal", settings)).clusters
    off_m = clusters.positions[:, :2] - (clusters.positions[:, :2] / 5000).round() * 5000
    assert off_m.std() == pytest.approx(220, rel=0.1)
    assert (set(clusters.theta), set(clusters.sigma)) == ({1e-3}, {2})
    assert clusters.weight[:3].tolist() == [30, 5, 1]
    with pytest.raises(InputError, match="16 weights for 15 clusters"):
        Mission.from_scenario(load_scenario("nominal", {"sources.weights": [1] * 16}))
