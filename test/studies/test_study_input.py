"""A user's sweep, and what bad input is told."""

from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


def test_the_example_sweep_runs(study):
    run = study(EXAMPLES / "sweep.yaml", "--seeds 1 --slots 2")
    assert run.code == 0
    assert run.table("missions").groupby(["planner", "radio.pilot_nmse"]).ngroups == 12


def test_a_sweep_of_ones_own_planner_over_files_beside_it(study, own_planners, tmp_path):
    (tmp_path / "field.yaml").write_text("swarm: {uavs: 2, battery_j: 9e4}")
    (tmp_path / "sites.csv").write_text("name,x,y\na,100,0\nb,0,200\nc,50,50\n")
    (tmp_path / "mine.yaml").write_text(
        "scenario: field.yaml\nplanners: in-turn\nseeds: 2\n"
        "set: {mission: {slots: 3}, swarm: {uavs: 1}}\n"
        "vary: {deployment.sites: [sites.csv, null], radio.z_own: [2, 5]}\n"
    )
    missions = study(tmp_path / "mine.yaml").table("missions")
    assert list(missions.clusters) == [3, 3, 15, 15] * 2
    assert set(missions.uavs) == {1}
    assert missions.min_energy_j.min() > 8e4


def test_a_users_text_stays_text(study, tmp_path):
    (tmp_path / "odd.yaml").write_text("vary: {mission.name: ['=1+1', '<b>|$\\x$']}")
    run = study(tmp_path / "odd.yaml", "--seeds 1 --slots 2", draw=True)
    assert run.table("missions").scenario[0] == run.table("cases")["mission.name"][0] == "'=1+1"
    assert r"\<b>\|$" in run.out


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("version: 2\nnew: 1", "upgrade tcu_ros"),
        ("planner: whittle", "planner: unknown key; did you mean planners?"),
        ("planners: [witle]", "did you mean whittle?"),
        ("metrics: [meanaoi]", "did you mean mean_aoi?"),
        ("seeds: 0", "seeds: must be greater than or equal to 1"),
        ("vary: {swarm.uavs: 3}", "vary.swarm.uavs: must be a list"),
        ("vary: {swarm.uav: [3]}", "did you mean swarm.uavs?"),
        ("vary: {swarm.uavs: [3, 3]}", "a value is there twice"),
        ("vary: {swarm.uavs: [3, 0]}", "swarm.uavs: must be greater than or equal to 1"),
        ("vary: {mission.seed: [1, 2]}", "use `seeds` for this"),
        ("set: {swarm.uavs: 2}\nvary: {swarm.uavs: [3]}", "under `set` too"),
        ("scenario: absent.yaml", "absent.yaml"),
        ("- nominal", "the file holds a list"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_flight(study, tmp_path, text, message):
    (tmp_path / "bad.yaml").write_text(text)
    run = study(tmp_path / "bad.yaml")
    assert run.code == 2
    assert "bad.yaml" in run.err
    assert message in run.err
    assert not study.out.exists()


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("nominl", "", "did you mean nominal?"),
        ("nominal", "--planners tcu-fsat", "did you mean tcu-fast?"),
        ("nominal", "--seeds 1000000", "over the limit of 20,000"),
        ("nominal", "--target-mse 2", "only `tcu study fleet` takes this"),
        ("nominal", "cross", "only fleet takes a scenario"),
        ("scaling", "--uavs 7", "swarm.uavs: the scaling study sets this itself"),
        ("failure", "--planners bcd random", "takes one planner"),
        ("convergence", "--planner random", "has no starts to trace"),
        ("all", "--planner random", "name one study"),
        ("fleet", "--min-uavs 4 --max-uavs 2", "must not be below"),
    ],
)
def test_bad_options_are_refused_before_any_flight(study, name, options, message):
    run = study(name, options)
    assert (run.code, study.out.exists()) == (2, False)
    assert message in run.err
