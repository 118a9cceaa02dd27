"""Stored missions: shared, resumed, and never mixed up."""

import json
import shutil
from pathlib import Path

import pytest

from tcu_ros.studies import fingerprint
from tcu_ros.studies.catalogue import studies_named
from tcu_ros.studies.results import Results
from tcu_ros.studies.store import Store
from tcu_ros.studies.study import Request

SHORT = "--planner aoi-only --seeds 2 --slots 4"
FIXTURES = Path(__file__).parent / "version_1"


def test_studies_that_share_missions_fly_them_once(study):
    assert "0 of 2 missions stored" in study("nominal", SHORT).err
    assert "2 of 6 missions stored" in study("mu", SHORT).err
    failure = study("failure", SHORT)
    assert "2 of 4 missions stored" in failure.err
    assert set(failure.table("missions").scenario) == {"failure", "nominal"}
    assert "2 of 3 missions stored" in study("nominal", f"{SHORT} --seeds 3").err


def test_other_settings_are_flown_anew_and_leave_no_old_file(study):
    first = study("nominal", f"{SHORT} --planners random")
    before = first.table("missions").query("planner == 'aoi-only'")
    (first.folder / "notes.txt").write_text("mine")
    second = study("nominal", f"{SHORT} --set radio.pilot_nmse=0.1")
    assert "0 of 2 missions stored" in second.err
    assert second.table("missions").attempts.sum() < before.attempts.sum()
    assert not (second.folder / "paired.csv").exists()
    assert (second.folder / "notes.txt").exists()


def test_an_edited_site_file_is_flown_anew(study, tmp_path):
    for east_m in (100, 300):
        (tmp_path / "sites.csv").write_text(f"name,x,y\na,{east_m},0\nb,0,200\n")
        assert "0 of 2" in study("nominal", f"{SHORT} --sites {tmp_path / 'sites.csv'}").err


def test_an_edited_planner_is_flown_anew(study, own_planners):
    options = f"{SHORT} --planners in-turn"
    assert study("nominal", options).code == 0
    own_planners.write_text(own_planners.read_text().replace("first +", "first + 1 +"))
    fingerprint.fingerprint.cache_clear()  # As in a new process.
    fingerprint._read.cache_clear()
    assert "2 of 4 missions stored" in study("nominal", options).err


def test_the_fingerprint_follows_a_packages_imports_and_no_further(tmp_path, monkeypatch):
    files = {"__init__": "", "top": "from . import used", "used": "a = 1", "unused": "a = 1"}
    (tmp_path / "traced").mkdir()
    monkeypatch.syspath_prepend(tmp_path)

    def digest(**changes):
        for name, text in (files | changes).items():
            (tmp_path / "traced" / f"{name}.py").write_text(text)
        fingerprint._read.cache_clear()
        return fingerprint.fingerprint.__wrapped__("traced.top")

    assert digest() == digest(unused="a = 2") != digest(used="a = 2")


def test_a_failed_mission_is_reported_loses_nothing_and_is_tried_again(study, own_planners):
    options = "--planners raises in-turn --seeds 3 --slots 4"
    run = study("nominal", options)
    assert run.code == 1
    assert "planner raises, seed 1: raises failed in slot 0: ZeroDivisionError: no luck" in run.out
    assert len(run.table("missions")) == 5
    assert set(run.table("paired").seeds) == {2}
    assert "5 of 6 missions stored" in study("nominal", options).err


def test_a_study_whose_every_mission_fails_says_so(study, own_planners):
    run = study("nominal", "--planner raises --seed 1 --seeds 1")
    assert (run.code, "no luck" in run.out) == (1, True)


def test_a_damaged_file_is_flown_again(study):
    before = study("nominal", SHORT).table("slots")
    damaged = next((study.out / "missions").iterdir())
    damaged.write_bytes(damaged.read_bytes()[:100])
    run = study("nominal", SHORT)
    assert "1 of 2 missions stored" in run.err
    assert run.table("slots").equals(before)


@pytest.mark.parametrize("pattern", ["missions/*.json", "nominal/study.json"])
def test_a_newer_format_is_refused_and_kept(study, pattern):
    study("nominal", SHORT)
    path = next(study.out.glob(pattern))
    path.write_text(newer := json.dumps({"format_version": 2}))
    run = study("nominal", SHORT)
    assert run.code == 2
    assert f"{path}: has format version 2" in run.err
    assert path.read_text() == newer


def test_a_folder_of_the_users_own_is_left_alone(study):
    (study.out / "nominal").mkdir(parents=True)
    (study.out / "nominal/report.md").write_text("mine")
    assert "holds files that no study wrote" in study("nominal", SHORT).err
    assert (study.out / "nominal/report.md").read_text() == "mine"


def test_a_version_1_result_is_still_read(study):
    (path,) = (FIXTURES / "missions").iterdir()
    results = Results.of([({"planner": "random"}, Store(path.parent).get(path.stem))])
    (nominal,) = studies_named("nominal", Request(planners=("random",)))
    claims = {claim.metric: claim.ours.mean for claim in nominal.findings(results).claims}
    assert claims["mse"] == pytest.approx(results.during(2).by_seed("mse")[0])

    shutil.copytree(FIXTURES, study.out)
    assert study("nominal", SHORT).code == 0
