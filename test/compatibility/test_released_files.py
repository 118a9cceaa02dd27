"""What a release stored opens whole."""

import csv
import json
import shutil

import pytest
import yaml

from compatibility.releases import each_release, part, read
from tcu_ros.api import Mission, load_mission, load_scenario
from tcu_ros.cli.main import main
from tcu_ros.report.recording.playback import Playback
from tcu_ros.studies.results import Results
from tcu_ros.studies.store import Store


@each_release("scenario.yaml")
def test_a_scenario_keeps_every_key_and_every_default(release):
    then = yaml.safe_load((release / "scenario.yaml").read_text())
    for source in (release / "scenario.yaml", "nominal"):
        assert part(load_scenario(source).model_dump(mode="json"), then) == then


@each_release("mission.json")
def test_a_mission_s_json_opens_whole_and_its_entries_keep_their_defaults(release):
    then = read(release / "mission.json")
    now = json.loads(Mission.from_json(json.dumps(then)).to_json())
    failures = [each["scenario"]["swarm"].pop("failures")[0] for each in (now, then)]
    assert part(*failures) == failures[1]
    assert now.pop("version") >= then.pop("version")
    assert part(now, then) == then
    bare = load_scenario("nominal", {"swarm.autopilots": {0: {"kind": "px4"}}})
    autopilots = then["scenario"]["swarm"]["autopilots"]
    assert part(bare.model_dump(mode="json")["swarm"]["autopilots"], autopilots) == autopilots


@each_release("flight.mcap")
def test_a_recording_gives_back_its_summary_and_becomes_a_page(release, tmp_path):
    then = read(release / "flight.json")
    del then["tcu_ros_version"]
    playback = Playback(release / "flight.mcap")
    assert len(list(playback)) == then["slots"]
    assert playback.is_whole
    assert part(playback.summary(), then) == pytest.approx(then)
    page, table = tmp_path / "page.html", tmp_path / "slots.csv"
    assert main(["report", str(playback.path), "--out", str(page), "--csv", str(table)]) == 0
    assert "uav1 is silent" in table.read_text(encoding="utf-8")


@each_release("fit.csv")
def test_a_fit_gives_a_mission_its_numbers(release):
    files = {"deployment.sites": release / "sites.csv", "sources.fit": release / "fit.csv"}
    clusters = load_mission(settings=files).clusters
    with (release / "fit.csv").open(encoding="utf-8-sig") as file:
        rows = {row["name"]: row for row in csv.DictReader(file)}
    for key in {"mean", "theta", "sigma", "noise_sd"} & set(rows["Pond"]):
        assert getattr(clusters, key).tolist() == [
            float(rows[name][key] or 0) for name in clusters.names
        ]


@each_release("study")
def test_a_study_s_missions_open_whole_and_outlive_a_new_run(release, tmp_path):
    out = shutil.copytree(release / "study", tmp_path / "study")
    paths = sorted((out / "missions").iterdir())
    records = [Store(out / "missions").get(path.stem) for path in paths]
    assert records == [json.loads(path.read_text()) for path in paths]
    results = Results.of([({"planner": "random"}, record) for record in records])
    with (out / "nominal" / "missions.csv").open(encoding="utf-8-sig") as file:
        then = list(csv.DictReader(file))
    assert sorted(results.missions.mse) == pytest.approx(sorted(float(row["mse"]) for row in then))

    short = ["--planners", "random", "--seeds", "2", "--slots", "4", "--workers", "0"]
    assert main(["study", "nominal", *short, "--out", str(out)]) == 0
    assert all(path.exists() for path in paths)
    with (out / "nominal" / "missions.csv").open(encoding="utf-8-sig") as file:
        now = list(csv.DictReader(file))
    assert set(then[0]) <= set(now[0])
    assert [float(row["mse"]) for row in now] == pytest.approx([float(row["mse"]) for row in then])


@each_release("sweep.yaml")
def test_a_sweep_still_runs(release, tmp_path):
    short = ["--seeds", "1", "--slots", "2", "--workers", "0", "--out", str(tmp_path)]
    assert main(["study", str(release / "sweep.yaml"), *short]) == 0
    sweep = yaml.safe_load((release / "sweep.yaml").read_text())
    (values,) = sweep["vary"].values()
    rows = (tmp_path / "sweep" / "missions.csv").read_text().splitlines()
    assert len(rows) == 1 + len(sweep["planners"]) * len(values)
