"""A user's planner has settings of its own, and sees no more than a real scheduler."""

import os
from pathlib import Path

import pytest

from support.ros_graph import NO_OBSERVERS, Domain
from tcu_ros.api import Flight, InputError, fly, load_mission
from tcu_ros.cli.main import main
from tcu_ros.planning.heuristics import AoiOnly
from tcu_ros.planning.registry import load_planner

FARM = Path(__file__).parents[2] / "examples" / "farm.yaml"
SOURCE = """
from pydantic import Field

from tcu_ros.api import Planner, Section, full_power_plan


class Stubborn(Planner):
    class Settings(Section):
        favourite: int = Field(0, ge=0)

    def plan(self, state):
        return full_power_plan(self.mission, state, [self.settings.favourite, -1, -1, -1])
"""


@pytest.fixture
def installed(tmp_path, monkeypatch):
    (info := tmp_path / "stubborn-1.0.dist-info").mkdir()
    (info / "METADATA").write_text("Name: stubborn\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[tcu_ros.planners]\none-track = stubborn:Stubborn\n")
    (tmp_path / "stubborn.py").write_text(SOURCE)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)


def served(planner, settings, factory=None):
    flight = Flight(load_mission(planner=planner, settings=settings), factory)
    return flight.step().schedule.cluster.tolist()


def test_its_settings_reach_it_and_no_other_planner(installed):
    settings = {"planner.settings.one-track.favourite": 7}
    assert served("one-track", {})[0] == 0
    assert served("one-track", settings)[0] == 7
    assert served("whittle", settings) == served("whittle", {})
    assert (
        served(None, {"planner.settings.Stubborn.favourite": 3}, load_planner("one-track"))[0] == 3
    )


WRONG = {
    "one-track.favorite=1": "one-track.favorite: unknown setting; did you mean favourite?",
    "one-track.favourite=-1": "one-track.favourite: must be greater than or equal to 0, not -1",
    "one-trak.favourite=1": "one-trak: there is no such planner; did you mean one-track?",
}


@pytest.mark.parametrize("setting", WRONG)
@pytest.mark.parametrize("verb", ["check", "run"])
def test_a_wrong_setting_is_named(installed, capsys, verb, setting):
    assert main([verb, "--planner", "one-track", "--set", f"planner.settings.{setting}"]) == 2
    assert f"planner.settings.{WRONG[setting]}" in capsys.readouterr().err


def test_a_planner_with_no_settings_takes_none():
    with pytest.raises(InputError, match="unknown setting; it takes none"):
        fly(planner="random", settings={"planner.settings.random.luck": 1})


def test_its_settings_reach_it_on_the_graph(installed):
    arguments = "planner:=one-track", "planner.settings.one-track.favourite:=7", "slots:=3"
    with Domain() as domain:
        launch = domain.launch(*arguments, "real_time_factor:=0", *NO_OBSERVERS)
        assert launch.wait() == 0
    assert "14 of 15 sensors were never heard" in launch.stdout
    assert "'cluster7'" not in launch.stdout


def test_a_planner_is_told_neither_the_log_nor_the_failures():
    mission = load_mission(FARM, slots=3, settings={"swarm.failures": [{"uav": 1, "slot": 1}]})
    flight = Flight(mission, AoiOnly)
    seen = flight.scheduler.supervisor.planner.mission
    assert (seen.replay, seen.scenario.sources.replay) == (None, None)
    assert seen.scenario.swarm.failures == ()
    assert mission.replay is not None
    assert flight.finish()["uavs_silent"] == 1
