"""The summary covers every slot flown, and says what went wrong before anything else."""

import json
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest

from support.situations import mission_with
from tcu_ros.api import Flight
from tcu_ros.cli.main import main
from tcu_ros.ground.ending import Ending
from tcu_ros.planning.heuristics import AoiOnly
from tcu_ros.report.problems import problems
from tcu_ros.report.recording.flight_recorder import FlightRecorder
from tcu_ros.report.recording.playback import Playback
from tcu_ros.report.terminal import format_summary

RELEASED = Path(__file__).parents[1] / "compatibility/released/2cc284e"
LOW = {"swarm.start_altitude_m": 6, "swarm.min_altitude_m": 5, "planner.motion": "hover"}


def replayed(path):
    playback = Playback(path)
    list(playback)
    return playback.summary()


@pytest.mark.parametrize("settings", [{"mission.slots": 9}, LOW | {"swarm.battery_j": 2500}])
def test_the_whole_mission_is_every_slot_flown_and_no_other(settings):
    flight = Flight(mission_with(settings, planner="tcu-fast"))
    statuses = [record.status for record in flight]
    summary = flight.summary()
    assert len(statuses) == summary["slots"] < 20
    assert summary["mse_whole"] == pytest.approx(np.mean([s.mean_mse for s in statuses]))
    assert summary["mean_aoi_whole"] == pytest.approx(np.mean([s.age for s in statuses]))
    assert summary["peak_aoi_whole"] == np.max([s.age for s in statuses])
    assert summary["sorties"] == 4
    assert summary["expected_outages"] == pytest.approx(1e-5 * summary["attempts"])


def test_a_mission_that_goes_well_has_nothing_to_lead_with():
    flight = Flight(mission_with(slots=12))
    flight.step()
    assert (flight.summary()["ended"], problems(flight.summary())) == (None, [])
    summary = flight.finish()
    assert (summary["ended"], summary["never_heard"], summary["restarts"]) == ("completed", 0, 0)
    assert format_summary(summary).splitlines()[1].endswith(" 15 of 15 were heard")


def test_the_clusters_that_were_never_heard_are_counted_and_named():
    flight = Flight(mission_with(planner="nearest", slots=6))
    heard = {d.cluster_name for r in flight for d in r.deliveries if d.outcome == 1}
    summary, unheard = flight.summary(), set(flight.mission.clusters.names) - heard
    assert summary["never_heard"] == len(unheard) > 5
    first = format_summary(summary).splitlines()[1]
    assert f"{len(unheard)} of 15 sensors were never heard" in first
    assert {name for name in flight.mission.clusters.names if f"'{name}'" in first} == unheard


@pytest.mark.parametrize(
    ("battery_j", "ended", "cause"), [(2500, "battery", "ran low"), (5e4, "returned", "sent home")]
)
def test_an_early_end_has_its_cause_live_and_in_the_recording(tmp_path, battery_j, ended, cause):
    flight = Flight(mission_with(LOW | {"swarm.battery_j": battery_j}, planner="tcu-fast"))
    with closing(FlightRecorder(tmp_path / "a.mcap", flight)) as recorder:
        for record in flight:
            recorder.add(record)
            if ended == "returned":
                flight.scheduler.return_home()
    summary = flight.summary()
    assert (summary["ended"], summary["low_battery_returns"]) == (ended, 4 * (ended == "battery"))
    assert f"ended early after {summary['slots']} of 100 slots" in problems(summary)[0]
    assert cause in problems(summary)[0]
    assert replayed(tmp_path / "a.mcap") == summary


@pytest.mark.parametrize(
    ("error", "code", "ended"), [(KeyboardInterrupt, 130, "interrupted"), (KeyError, 1, "failed")]
)
def test_a_run_that_is_cut_short_says_so(tmp_path, capsys, monkeypatch, error, code, ended):
    assign = AoiOnly.assign

    def stops_in_slot_3(self, state):
        if state.slot == 3:
            raise error("no more")
        return assign(self, state)

    monkeypatch.setattr(AoiOnly, "assign", stops_in_slot_3)
    monkeypatch.setattr("signal.signal", lambda *_: None)
    options = ["--planner", "aoi-only", "--set", "planner.fallback=false", "--json"]
    assert main(["run", *options, "--record", str(tmp_path / "a.mcap")]) == code
    summary = json.loads(capsys.readouterr().out)
    assert (summary["ended"], summary["slots"]) == (ended, 3)
    assert ("no more" in problems(summary)[0]) == (ended == "failed")
    assert replayed(tmp_path / "a.mcap") == summary


def test_a_finished_flight_cannot_be_interrupted():
    flight = Flight(mission_with(slots=1))
    flight.finish()
    flight.cut_short(Ending.INTERRUPTED)
    assert flight.summary()["ended"] == "completed"


def test_a_summary_of_the_first_release_is_still_shown():
    text = format_summary(json.loads((RELEASED / "flight.json").read_text()))
    assert "second half" in text
    assert "age of the data" not in text
