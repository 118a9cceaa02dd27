"""Sensors that sleep, on a running graph: emulated ones, and real ones behind a broker."""

import json
import signal
import time
from functools import partial

import numpy as np
import pytest

from support import graph_faults
from support.readings import chirpstack, site_settings, uplink
from support.ros_graph import PATIENT, Domain, wait_until, without_timings
from support.ros_outsider import first
from support.servers import Mosquitto
from support.sleepers import FIELD
from tcu_ros.api import Flight
from tcu_ros.report.recording.playback import Playback
from tcu_ros.ros import topics

QUICK = FIELD | {"deployment.clusters": 5, "area.side_m": 600, "sources.send_period_s": 30}
QUICK |= {"sources.buffer_readings": 3, "gateways": [{"position_m": [0, 0, 6]}]}


def arguments(settings):
    texts = {key: v if type(v) is str else json.dumps(v) for key, v in settings.items()}
    return texts | {"scenario": "orchard", "planner": "patrol"}


def test_the_graph_flies_what_one_process_does_and_its_recording_says_so(tmp_path):
    settings = arguments(QUICK | {"truth.extra_loss_db": 12}) | {"slots": 90, "real_time_factor": 0}
    words = [f"{key}:={text}" for key, text in settings.items() if key != "scenario"]
    files = [f"record:={tmp_path / 'a.mcap'}", f"summary:={tmp_path / 'a.json'}"]
    with Domain() as domain:
        assert domain.launch("orchard", *words, *files, "page_port:=0").wait() == 0
    playback = Playback(tmp_path / "a.mcap")
    expected = without_timings(Flight(playback.mission).finish())
    assert without_timings(json.loads((tmp_path / "a.json").read_text())) == expected
    assert len(list(playback)) >= 90
    keys = "frames_heard", "backlog_heard", "site_loss_db", "clocks_learned"
    assert [playback.summary()[key] for key in keys] == [expected[key] for key in keys]
    assert all(expected[key] for key in keys)


def test_clocks_and_the_site_survive_the_death_of_the_ground_station(tmp_path):
    settings = arguments(QUICK | {"truth.extra_loss_db": -14, "truth.dead_sensors": [1]})
    with Domain() as domain:
        outside = domain.outsider()
        statuses, schedules = outside.listen(topics.STATUS), outside.listen(topics.SCHEDULE)
        nodes = domain.graph(settings | {"slots": 64, "real_time_factor": 0}, without=["fusion"])
        nodes.start(
            "fusion", before=partial(graph_faults.pause_in, "fusion", 60, tmp_path / "gate")
        )
        wait_until((tmp_path / "gate").exists)
        status = first(statuses, lambda each: each.slot == 59)
        schedule = first(schedules, lambda each: each.slot == 59)
        nodes.kill("fusion", "scheduler", "monitor")
        for name in ("monitor", "fusion", "scheduler"):
            nodes.start(name)
        assert set(nodes.wait().values()) == {0}
        later = first(statuses, lambda each: each.slot == 63)
        ours = first(schedules, lambda each: each.slot == 63)
    assert np.count_nonzero(status.gaps_learned) == 4
    assert (np.array(later.gaps_learned) >= status.gaps_learned).all()
    assert later.period_s == pytest.approx(status.period_s, rel=0.005)
    assert schedule.site_loss_db < -8
    assert ours.site_loss_db == pytest.approx(schedule.site_loss_db, abs=2)
    assert list(ours.given_up) == list(schedule.given_up) == ["cluster1"]


def test_real_frames_teach_the_clocks_and_the_next_mission_starts_with_them(tmp_path):
    due_s = time.time() + 150
    times_s = [due_s - 303.0 * n for n in (9, 8, 6, 5, 2, 1)]
    with Mosquitto(tmp_path / "mqtt") as broker:
        settings = site_settings(tmp_path, [chirpstack(broker.start()) | {"uav": 0}])
        settings |= {"swarm.uavs": 1, "sources.send_period_s": 300, "swarm.battery_j": 1e8}
        settings |= {"mission.slot_s": 0.25, "mission.slots": 9999}
        for sent in (times_s, []):
            with Domain() as domain:
                outside = domain.outsider()
                statuses, schedules = outside.listen(topics.STATUS), outside.listen(topics.SCHEDULE)
                nodes = domain.graph(arguments(settings) | PATIENT | {"real_time_factor": 1})
                first(statuses, lambda status: status.slot >= 1)
                for count, time_s in enumerate(sent):
                    broker.publish([uplink("north", time_s, 20.0, count)])
                    first(statuses, lambda s: abs(s.last_sent_s[0] - time_s) < 0.01)  # noqa: B023
                status = first(statuses, lambda s: abs(s.last_sent_s[0] + 303 - due_s) < 0.01)
                assert status.period_s[0] == pytest.approx(303, abs=1)
                assert status.gaps_learned[0] >= 4
                assert np.isnan(status.last_sent_s[1:]).all()
                if not sent:
                    plan = first(schedules, lambda s: s.next_visit_s and s.next_visit_s[0] >= 0)
                    assert time.time() + plan.next_visit_s[0] == pytest.approx(due_s, abs=20)
                nodes.signal("monitor", signal.SIGINT)
                nodes.wait()
