"""A mission that a release left in flight resumes, with its figures."""

import base64
import json
import os
import pickle
import shutil
from dataclasses import replace

import pytest
from mcap.reader import make_reader

from compatibility.releases import RELEASES, each_release, part, read
from support.later_release import with_new_keys
from support.ros_graph import Domain
from tcu_ros.api import InputError, Mission, load_mission
from tcu_ros.compat._mission_json import released_json
from tcu_ros.messages import UavState
from tcu_ros.ros.checkpoint import CHECKPOINT_VERSION, FLIGHT, ORDERS, Checkpoints

(VERSION_1,) = (release for release in RELEASES if release.name == "d5a80ad")


def load(folder, mission):
    return Checkpoints(str(folder), "/", mission, pytest.fail).load("one")


@each_release("checkpoint")
def test_real_nodes_resume_it_and_end_as_the_release_s_own_did(release, tmp_path):
    then, path = read(release / "checkpoint.json"), tmp_path / "summary.json"
    folder = shutil.copytree(release / "checkpoint", tmp_path / "state")
    resume = {"checkpoint": folder, "resume": "true", "summary": path}
    with Domain() as domain:
        nodes = domain.graph(then["arguments"] | resume)
        assert set(nodes.wait().values()) == {0}
    assert f"[fusion]: carrying on from slot {then['slot']}" in nodes.output
    now = read(path)
    for key, value in then["summary"].items():
        assert now[key] == (pytest.approx(value, 1e-3) if isinstance(value, float) else value), key
    assert {read(folder / name)["version"] for name in (FLIGHT, ORDERS)} == {CHECKPOINT_VERSION}


@each_release("tally")
@pytest.mark.parametrize("later", [lambda same: same, with_new_keys], ids=["today", "later"])
def test_every_figure_of_a_tally_comes_back_and_is_saved_again(release, later, tmp_path):
    then = read(release / "tally.json")
    del then["summary"]["tcu_ros_version"]
    mission = later(load_mission(**then["mission"]))
    saved = load(release / "tally", mission)
    assert part(saved.tally.summary(), then["summary"]) == pytest.approx(then["summary"])
    Checkpoints(str(tmp_path), "/", mission, pytest.fail).save("one", saved)
    assert load(tmp_path, mission).tally.summary() == saved.tally.summary()


@each_release("tally")
def test_another_mission_is_refused(release):
    named = read(release / "tally.json")["mission"]
    for other in load_mission(**named, seed=1), with_new_keys(load_mission(**named), lights=True):
        with pytest.raises(InputError, match="another mission's"):
            load(release / "tally", other)


def test_a_uav_that_version_1_had_in_the_air_counts_if_it_then_lands_away():
    saved = load(VERSION_1 / "tally", load_mission(**read(VERSION_1 / "tally.json")["mission"]))
    before = saved.schedule
    is_guided = (before.state != UavState.SILENT) & (before.state != UavState.LANDED)
    state, position_m = before.state.copy(), before.position_m.copy()
    state[is_guided], position_m[is_guided] = UavState.LANDED, (50, 50, 0)
    saved.tally.add_schedule(replace(before, slot=70, state=state, position_m=position_m))
    assert saved.tally.summary()["uavs_unreturned"] == is_guided.sum() > 0


def test_version_1_s_key_is_made_again_with_terrain_a_log_and_an_autopilot():
    with (VERSION_1 / "flight.mcap").open("rb") as file:
        over_terrain = next(make_reader(file).iter_metadata()).metadata["mission"]
    for text in over_terrain, (VERSION_1 / "mission.json").read_text():
        assert released_json(with_new_keys(Mission.from_json(text))) == text


def test_version_1_s_pickle_runs_no_code(tmp_path):
    class MakesAFolder:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    contents = read(VERSION_1 / "tally" / FLIGHT)
    mission = load_mission(**read(VERSION_1 / "tally.json")["mission"])
    foreign = base64.b64encode(pickle.dumps(MakesAFolder())).decode()
    for packed, cause in (foreign, "mkdir is not data"), (contents["tally"][:400], "damaged"):
        (tmp_path / FLIGHT).write_text(json.dumps(contents | {"tally": packed}))
        with pytest.raises(InputError, match=cause):
            load(tmp_path, mission)
    assert not (tmp_path / "made").exists()
