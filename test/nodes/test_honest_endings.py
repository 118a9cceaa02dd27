"""A mission that lost slots or nodes says so, and one that failed exits with 1."""

import json
import signal
from functools import partial

import numpy as np
import pytest
from tcu_ros.msg import Energy, Schedule

from support import graph_faults
from support.ros_graph import PATIENT, Domain, wait_until
from support.ros_outsider import first
from tcu_ros.ros import convert, topics
from tcu_ros.ros.base_node import ERROR

PACED = {"planner": "aoi-only", "uavs": 2, "clusters": 6, "real_time_factor": 10}


def test_slots_that_pass_while_the_scheduler_is_stuck_are_counted_against_the_mission(tmp_path):
    path, gate = tmp_path / "summary.json", tmp_path / "gate"
    arguments = PACED | {"slots": 9999, "swarm.battery_j": 1e7, "patience_s": 1, "summary": path}
    with Domain() as domain:
        outside = domain.outsider()
        statuses = outside.listen(topics.STATUS)
        nodes = domain.graph(arguments, without=["scheduler"])
        nodes.start("scheduler", before=partial(graph_faults.pause_in, "scheduler", 0, gate))
        first(statuses, lambda s: s.slot >= 10)
        gate.unlink()
        first(statuses, lambda s: s.deliveries >= 6)
        nodes.signal("monitor", signal.SIGINT)
        nodes.wait()
    summary = json.loads(path.read_text())
    assert summary["deadline_misses"] >= summary["unscheduled_slots"] >= 10
    assert summary["success_rate"] <= (summary["slots"] - 10) / summary["slots"]
    assert f"{summary['unscheduled_slots']} slots passed with no schedule" in nodes.output


@pytest.mark.parametrize(
    ("victims", "signum"),
    [(["scheduler"], signal.SIGINT), (["emulator0", "emulator1"], signal.SIGKILL)],
    ids=["scheduler", "emulators"],
)
def test_a_mission_that_nobody_flies_to_its_end_has_failed(victims, signum, tmp_path):
    path, gate = tmp_path / "summary.json", tmp_path / "gate"
    with Domain() as domain:
        nodes = domain.graph(PACED | {"slots": 12, "summary": path}, without=["fusion"])
        nodes.start("fusion", before=partial(graph_faults.pause_in, "fusion", 3, gate))
        wait_until(gate.exists)
        for name in victims:
            nodes.signal(name, signum)
        wait_until(lambda: nodes.dead() == victims)
        gate.unlink()
        assert nodes.wait()["monitor"] == 1
    summary = json.loads(path.read_text())
    assert (summary["ended"], summary["slots"]) == ("failed", 12)
    assert "no UAV was commanded in the last" in summary["ended_cause"]
    assert not summary["certificate_holds"]
    assert summary["unscheduled_slots"] + summary["silent_uav_slots"] / 2 >= 8


def test_a_second_publisher_of_a_pose_is_named_and_its_uav_gets_no_command():
    with Domain() as domain:
        outside = domain.outsider()
        schedules, poses = outside.listen(topics.SCHEDULE), outside.publisher(topics.POSE.of(1))
        arguments = PACED | PATIENT | {"slots": 9999, "swarm.battery_j": 1e7}
        nodes = domain.graph(arguments, without=["scheduler"])
        nodes.start("scheduler", before=graph_faults.no_deadline)
        first(schedules, lambda s: s.slot >= 2)
        is_on = [True]

        def impostor(status):
            if is_on[0]:
                stamp = convert.slot_stamp(nodes.mission, status.slot)
                poses.publish(convert.pose_message(stamp, np.array([300.0, 300.0, 175.0])))

        outside.subscribe(topics.STATUS, impostor, topics.FRESH)
        named = first(schedules, lambda s: s.doubt[1] == Schedule.TWO_PUBLISHERS)
        assert (named.state[1], named.cluster[1]) == (Energy.SILENT, -1)
        wait_until(lambda: "two publishers" in outside.diagnosis("scheduler: swarm", ERROR).message)
        is_on[0] = False
        first(schedules, lambda s: s.slot > named.slot and s.state[1] == Energy.ACTIVE)
        assert {round(s.position_m[5]) for s in list(schedules)} == {100}
        assert "uav1 is not trusted (two publishers)" in nodes.output


def test_a_pose_of_another_clock_or_frame_is_logged_once_with_the_mend():
    with Domain() as domain:
        outside = domain.outsider()
        poses = outside.publisher(topics.POSE.of(0))
        nodes = domain.graph({"uavs": 1}, without=["fusion", "emulator0"])
        stamped = convert.pose_message(outside.node.get_clock().now().to_msg(), np.ones(3))
        framed = convert.pose_message(convert.time_stamp(0), np.ones(3))
        framed.header.frame_id = "odom"

        def many_dropped():
            poses.publish(stamped)
            poses.publish(framed)
            counts = [int(pair.value) for pair in outside.diagnosis("scheduler: messages").values]
            return len(counts) == 2 and min(counts) > 2

        wait_until(many_dropped, poll_s=0.1)
    assert nodes.output.count("launch with swarm.autopilots.0.kind:=ros") == 1
    assert nodes.output.count("its frame is 'odom'; give it in map") == 1


def test_a_launch_shows_the_checks_errors_announces_a_breach_and_exits_with_1():
    gale = ["airframe.wind_mps:=[30, 0, 0]", "uavs:=1", "slots:=40", "real_time_factor:=0"]
    with Domain() as domain:
        launch = domain.launch("nominal", "planner:=aoi-only", "page:=false", *gale)
        assert launch.wait() == 1
        assert "tcu check refuses airframe.wind_mps" in launch.stderr
        assert "BREACH: uav0 is outside the geofence" in launch.stderr
        assert launch.stdout.splitlines()[1].startswith("  ! BREACH of the geofence")
