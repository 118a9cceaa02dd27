"""Nodes that die together carry on from the checkpoint on disk."""

import json
import signal
from functools import partial

import pytest
from tcu_ros.msg import Command, Energy

from support import graph_faults
from support.ros_graph import PATIENT, Domain, flown, values, wait_until
from support.ros_outsider import first
from tcu_ros.ros import topics
from tcu_ros.sim.flight import Flight

EVERY_NODE = "monitor", "fusion", "scheduler", "emulator0", "emulator1"
SMALL = {"planner": "aoi-only", "uavs": 2, "clusters": 6}


def paused_in(slot, slots, domain, folder):
    """An unpaced graph, whose fusion centre waits in that slot until `folder / "gate"` is gone."""
    arguments = SMALL | {"slots": slots, "real_time_factor": 0, "summary": folder / "summary.json"}
    nodes, gate = domain.graph(arguments, without=["fusion"]), folder / "gate"
    nodes.start("fusion", before=partial(graph_faults.pause_in, "fusion", slot, gate))
    wait_until(gate.exists)
    return nodes


def assert_flown_as_in_one_process(nodes, folder, restarts):
    assert set(nodes.wait().values()) == {0}
    summary = json.loads((folder / "summary.json").read_text())
    assert flown(summary) == flown(Flight(nodes.mission).finish())
    assert summary["restarts"] == restarts


@pytest.mark.parametrize("victims", [("monitor", "fusion"), EVERY_NODE], ids=["two", "all"])
def test_an_unpaced_mission_comes_out_the_same(victims, tmp_path):
    with Domain() as domain:
        nodes = paused_in(12, 20, domain, tmp_path)
        nodes.kill(*victims)
        for name in sorted(victims, key="scheduler".__eq__):
            if name == "scheduler":  # It comes back later than a delivery is waited for.
                wait_until(lambda: "waiting for the deliveries" in nodes.output)
            nodes.start(name)
        assert_flown_as_in_one_process(nodes, tmp_path, len(victims))
    assert f"{len(victims)} nodes died and started again" in nodes.output


def test_a_new_monitor_does_not_end_before_an_old_node_can_hear_it(tmp_path):
    """A stopped process answers no discovery. The mission needs nothing more of it."""
    with Domain() as domain:
        nodes = paused_in(3, 4, domain, tmp_path)
        nodes.kill("monitor")
        nodes.signal("emulator1", signal.SIGSTOP)
        (tmp_path / "gate").unlink()
        nodes.start("monitor")
        wait_until(lambda: "waiting for emulator1" in nodes.output)
        nodes.signal("emulator1", signal.SIGCONT)
        assert_flown_as_in_one_process(nodes, tmp_path, 1)


def test_a_new_monitor_that_hears_no_schedule_before_the_end_has_them_from_the_disk(tmp_path):
    with Domain() as domain:
        nodes = paused_in(3, 12, domain, tmp_path)
        nodes.kill("monitor")
        (tmp_path / "gate").unlink()
        nodes.start("monitor", before=graph_faults.hear_no_schedule)
        assert_flown_as_in_one_process(nodes, tmp_path, 1)


def test_a_paced_mission_keeps_its_slot_and_its_orders_and_counts_every_slot(tmp_path):
    path = tmp_path / "summary.json"
    arguments = SMALL | PATIENT | {"slots": 9999, "real_time_factor": 10, "summary": path}
    with Domain() as domain:
        outside = domain.outsider()
        statuses, schedules = outside.listen(topics.STATUS), outside.listen(topics.SCHEDULE)
        nodes = domain.graph(arguments | {"swarm.battery_j": 1e7})
        first(schedules, lambda s: s.slot >= 5)
        assert outside.order("uav1/hold") == "uav1 holds its place"

        nodes.kill("monitor")  # More slots pass than the topics keep.
        slot = statuses[-1].slot
        first(statuses, lambda s: s.slot > slot + 15)
        nodes.kill(*EVERY_NODE[1:])
        heard, planned = len(statuses), len(schedules)
        for name in EVERY_NODE:
            nodes.start(name)
        wait_until(lambda: len(schedules) > planned + 5)
        before = max(status.slot for status in statuses[:heard])
        assert before <= schedules[planned].slot + 1 <= before + 3
        assert min(status.slot for status in statuses[heard:]) >= before
        both = first(schedules[planned:], lambda s: list(s.state) == [Energy.ACTIVE] * 2)
        assert list(both.mode) == [Command.FLY, Command.HOLD]
        wait_until(lambda: values(outside.diagnosis("monitor: nodes"))["restarts"] == "5")
        nodes.signal("monitor", signal.SIGINT)
        nodes.wait()
    summary = json.loads(path.read_text())
    assert (summary["restarts"], summary["uncounted_slots"]) == (5, 0)
    assert summary["unscheduled_slots"] == 0
    assert summary["ended"] == "interrupted"


def test_a_later_launch_starts_afresh_unless_it_is_told_to_resume(tmp_path):
    path, gate, folder = tmp_path / "summary.json", tmp_path / "gate", tmp_path / "state"
    arguments = {"planner": "aoi-only", "uavs": 1, "slots": 9, "real_time_factor": 0}
    arguments |= {"summary": path, "checkpoint": folder}
    with Domain() as domain:
        crashed = domain.graph(arguments, without=["fusion"])
        crashed.start("fusion", before=partial(graph_faults.pause_in, "fusion", 5, gate))
        wait_until(gate.exists)
        crashed.kill(*crashed.processes)
        afresh = domain.graph(arguments)
        assert set(afresh.wait().values()) == {0}
        assert f"resume:=true checkpoint:={folder / 'previous'}" in afresh.output
        assert "carrying on" not in afresh.output
        expected = json.loads(path.read_text())
        path.unlink()
        resumed = domain.graph(arguments | {"resume": "true", "checkpoint": folder / "previous"})
        assert set(resumed.wait().values()) == {0}
        assert "carrying on from slot 5" in resumed.output
    assert flown(json.loads(path.read_text())) == flown(expected)
