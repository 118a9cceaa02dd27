"""Emulated sensors that send on their own clocks, to receivers that only listen."""

import numpy as np
import pytest

from support.sleepers import MAST, at_sites, listened, sleeping
from tcu_ros.api import Flight, InputError, Mission, full_power_plan, load_mission

NEAR = [(10, 0), (0, 12), (-9, 5)]


def times_s(mission, k):
    sendings = mission.true_sendings.between(0, mission.slots * mission.slot_s)
    return np.array([each.time_s for each in sendings if each.cluster == k])


def test_each_has_its_own_phase_rate_and_jitter_whoever_plans():
    mission = sleeping({"deployment.clusters": 60}, slots=1500)
    every_s = [times_s(mission, k) for k in range(60)]
    periods_s = [np.diff(each).mean() for each in every_s]
    assert 0.004 < np.std(periods_s) / 120 < 0.015
    assert np.mean([np.diff(each).std() for each in every_s]) == pytest.approx(0.6, rel=0.1)
    assert np.std([each[0] for each in every_s]) == pytest.approx(120 / 12**0.5, rel=0.25)
    other = Mission.from_json(sleeping(planner="nearest", slots=1500).to_json())
    assert (times_s(other, 3) == every_s[3]).all()


def test_a_mast_beside_them_gives_half_of_the_period_and_a_faded_rssi(tmp_path):
    summary, frames, ages = listened(sleeping(MAST | at_sites(tmp_path, NEAR), slots=1500))
    assert ages[100:].mean() == pytest.approx(60 + 4, rel=0.08)
    assert summary["frames_sent"] - 2 <= summary["frames_heard"] == len(frames)
    assert summary["measured_mse"] == pytest.approx(summary["mse"], rel=0.4)
    assert summary["mse"] == pytest.approx(summary["mse_lower_bound"], rel=0.1)
    assert 3.5 < np.std([each.rssi_dbm for each in frames if each.cluster == 0]) < 8


def test_lora_frames_collide_as_in_aloha(tmp_path):
    ring = [(80 * np.cos(turn), 80 * np.sin(turn)) for turn in np.linspace(0, 6, 120)]
    lost = {}
    for period_s in (40, 400):
        settings = MAST | at_sites(tmp_path, ring) | {"sources.send_period_s": period_s}
        summary, _, _ = listened(sleeping(settings | {"radio.model": "lora"}, slots=period_s))
        lost[period_s] = 1 - summary["frames_heard"] / summary["frames_sent"]
    assert lost[40] > 0.15
    assert lost[40] > 4 * lost[400] > 0


def test_a_planner_that_asks_a_sleeper_is_refused_and_no_pilot_is_free():
    flight = Flight(sleeping())
    state = flight.observe()
    assert not state.pilots.any()
    record = flight.step(full_power_plan(flight.mission, state, np.arange(2)))
    assert not record.schedule.updates()
    assert any("it sleeps" in note for note in record.schedule.notes)


def test_the_paper_s_method_still_flies_when_its_sensors_sleep():
    settings = {"sources.send_period_s": 2, "swarm.uavs": 2, "deployment.clusters": 5}
    summary = Flight(load_mission(slots=5, settings=settings)).finish()
    assert (summary["ended"], summary["outages"], summary["bailouts"]) == ("completed", 0, 0)
    assert summary["frames_heard"] > 5


def test_they_send_at_the_times_of_a_log_and_carry_its_values(tmp_path):
    logged = {"s0": np.arange(0, 2000, 97.0), "s1": np.delete(np.arange(0, 2000, 143.0), [3, 4])}
    rows = [f"{name},{1.8e9 + t},{np.sin(t)}" for name, each in logged.items() for t in each]
    (log := tmp_path / "log.csv").write_text("\n".join(["sensor,time,value", *rows]))
    settings = MAST | at_sites(tmp_path, NEAR[:2]) | {"sources.send_period_s": None}
    settings |= {"sources.replay": str(log), "sources.send_times": "replay"}
    mission = Mission.from_json(sleeping(settings).to_json())
    assert mission.clusters.clocks[:, 0] == pytest.approx([97, 143], rel=1e-3)
    _, frames, _ = listened(mission)
    for k, each in enumerate(logged.values()):
        heard_s = [f.sent_s for f in frames if f.cluster == k and f.sent_s]  # At 0 they collide.
        assert heard_s == pytest.approx(each[each < 1600][1:])
    assert [f.sample for f in frames] == pytest.approx([np.sin(f.sent_s) for f in frames])


@pytest.mark.parametrize("kept", [2, True])
def test_a_backlog_comes_once_in_order_and_takes_time(tmp_path, kept):
    settings = at_sites(tmp_path, [(2400, 0)]) | {"swarm.uavs": 1, "sources.send_period_s": 30}
    settings |= {"swarm.start_positions_m": [[0, 0, 40]], "sources.buffer_readings": kept}
    mission = sleeping(settings | {"area.side_m": 3000}, slots=110)
    summary, frames, ages = listened(mission)
    late = [each for each in frames if each.taken_s < each.sent_s]
    missed_s = [t for t in times_s(mission, 0) if t < frames[0].sent_s]
    assert len(missed_s) > 4
    expected_s = missed_s if kept is True else missed_s[-kept:]
    assert [each.taken_s for each in late][: len(expected_s)] == expected_s
    assert len({each.counter for each in frames}) == len(frames)
    assert np.diff([each.sent_s for each in late]).min() >= 10 - 1e-6
    assert summary["backlog_heard"] == len(late)
    assert ages[int(late[0].sent_s / 4), 0] >= 10  # An old reading does not make it fresh.


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"sources.send_times": "replay"}, "sources.send_times: replay needs a log"),
        ({"sources.buffer_readings": 5}, "only sensors that sleep keep a backlog"),
        ({"sources.send_times": "clock"}, "sources.send_period_s: the sensors sleep"),
        ({"sources.send_period_s": 0}, "sources.send_period_s"),
        ({"truth.dead_sensors": ["clustre1"]}, "truth.dead_sensors: there is no sensor"),
    ],
)
def test_a_setting_that_cannot_hold_is_named(settings, said):
    with pytest.raises(InputError, match=said):
        Flight(load_mission("orchard", settings=settings))


def test_a_site_file_gives_each_its_own_period(tmp_path):
    mission = sleeping(at_sites(tmp_path, NEAR, period=[20, "", 300]))
    assert mission.clusters.clocks[:, 0].tolist() == [20, 120, 300]
