"""What `tcu check`, `tcu fit` and `tcu run` make of sensors that sleep."""

import json
import re

import numpy as np
import pytest

from support.readings import site_settings
from tcu_ros.api import load_mission
from tcu_ros.checks.preflight import preflight
from tcu_ros.cli.main import main


def test_the_check_gives_the_least_age_that_the_clocks_allow(capsys):
    assert main(["check", "vineyard", "--strict"]) == 0
    assert "every 5 min; with every frame heard, the mean age is 150 s" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"planner.name": "shared-tour"}, "planner.name: shared-tour does not know .* to patrol"),
        ({"mission.slots": 100}, "mission.slots: .* may not send at all"),
        ({"dock.max_age_s": 200}, "dock.max_age_s: no planner can hear .* above 5 min"),
        ({"radio.model": "lora", "sources.send_period_s": 20}, "send_period_s: .* duty cycle"),
    ],
)
def test_the_check_warns_of_what_the_clocks_rule_out(settings, said):
    findings = preflight(load_mission("vineyard", settings=settings))
    assert re.search(said, "\n".join(f"{each.key}: {each.message}" for each in findings))


def test_any_planner_will_do_where_every_frame_is_heard_from_anywhere():
    settings = {"planner.name": "nearest", "radio.model": "lora"}
    assert not preflight(load_mission("vineyard", settings=settings))


def test_a_real_receiver_on_a_uav_is_told_to_give_the_period(tmp_path):
    settings = site_settings(tmp_path, [{"kind": "ros", "uav": 0}]) | {"swarm.uavs": 1}
    for period_s, is_warned in ((None, True), (60, False)):
        mission = load_mission("orchard", settings=settings | {"sources.send_period_s": period_s})
        assert ("sources.send_period_s" in [each.key for each in preflight(mission)]) == is_warned


def test_a_fit_finds_the_clocks_and_a_mission_flies_by_them(tmp_path, capsys):
    rng, rows = np.random.default_rng(0), ["sensor,time,value"]
    for name, period_s in (("a", 907.0), ("b", 1088.0)):
        times_s = 1.8e9 + rng.normal(period_s, 2, 200).cumsum()[rng.random(200) < 0.8]
        rows += [f"{name},{t:.0f},{np.sin(t / 9e3) + rng.normal(0, 0.1)}" for t in times_s]
    (log := tmp_path / "log.csv").write_text("\n".join(rows))
    fit = tmp_path / "fit.csv"
    assert main(["fit", str(log), "--json", "--out", str(fit)]) == 0
    clocks = [each["clock"] for each in json.loads(capsys.readouterr().out).values()]
    assert [each["period_s"] for each in clocks] == pytest.approx([907, 1088], abs=1)
    mission = load_mission(settings={"sources.fit": str(fit), "sources.send_times": "clock"})
    assert mission.clusters.clocks[:, 0] == pytest.approx([907, 1088], abs=1)
    assert not load_mission(settings={"sources.fit": str(fit)}).sensors_sleep


def test_a_run_counts_frames_and_not_attempts(capsys):
    assert main(["run", "vineyard", "--slots", "200"]) == 0
    out = capsys.readouterr().out
    assert re.search(r"\d+ heard of \d+ sent", out)
    assert "success rate" not in out
