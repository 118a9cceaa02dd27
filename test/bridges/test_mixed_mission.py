"""The shipped mixed mission, flown low and short, by the real `tcu launch`."""

import json
import signal
import sys
import time
from functools import partial
from itertools import combinations
from pathlib import Path

import numpy as np
import pytest

from support.airfield import Airfield
from support.autopilot_graph import SPEEDUP
from support.autopilot_rig import entry, free_port
from support.ros_graph import Domain, wait_until
from tcu_ros.errors import InputError
from tcu_ros.launching.arguments import read_arguments
from tcu_ros.ros import convert, topics

MIXED = str(Path(__file__).parents[2] / "examples" / "mixed.yaml")
SLOTS = 10
LOW = {"swarm.min_altitude_m": 5, "swarm.start_altitude_m": 8}


def true_separation_m(field, poses, opened):
    """The least over every tick of the stand-ins. An emulator moves evenly through its slots."""
    times, positions = field.track()
    paths = list(positions.swapaxes(0, 1))
    for heard in poses:
        known = {pose.header.stamp.sec: convert.read_pose(pose) for pose in heard}
        slots = sorted(known.keys() & opened.keys())
        axes = np.transpose([known[slot] for slot in slots])
        paths.append(np.transpose([np.interp(times, [opened[s] for s in slots], a) for a in axes]))
    return min(np.linalg.norm(a - b, axis=1).min() for a, b in combinations(paths, 2))


def test_two_emulators_and_two_mavlink_vehicles_in_wind(tmp_path):
    arguments = {
        "scenario": MIXED,
        "planner": "tcu-fast",
        "slots": SLOTS,
        "real_time_factor": SPEEDUP,
        "summary": tmp_path / "summary.json",
        **LOW,
    }
    for uav in (2, 3):
        changes = {"endpoint": f"udpin:127.0.0.1:{free_port()}", "speedup": SPEEDUP}
        arguments |= {f"swarm.autopilots.{uav}.{key}": value for key, value in changes.items()}
    mission = read_arguments({name: str(value) for name, value in arguments.items()}).mission
    with Domain() as domain, Airfield(domain, mission) as field:
        outside, opened = domain.outsider(), {}
        poses = [outside.listen(topics.POSE.of(uav)) for uav in (0, 1)]
        outside.subscribe(topics.STATUS, lambda s: opened.setdefault(s.slot, time.monotonic()))
        launch = domain.launch(*(f"{name}:={value}" for name, value in arguments.items()))
        assert launch.wait() == 0
        assert true_separation_m(field, poses, opened) >= 10
        assert max(field[2].from_pad_m, field[3].from_pad_m) < 1
    summary = json.loads(arguments["summary"].read_text())
    assert summary["success_rate"] >= 0.95
    assert summary["attempts"] >= 0.75 * 4 * SLOTS  # More than the emulators alone could make.
    assert summary["min_separation_m"] >= 10


def test_one_entry_makes_an_autopilot_and_ctrl_c_sends_it_home():
    autopilots = {1: entry("px4", arm=True, speedup=SPEEDUP)}
    with Domain() as domain:
        others = ("fusion", *(f"emulator{uav}" for uav in range(4)))
        nodes = domain.graph({"swarm.autopilots": autopilots, "real_time_factor": SPEEDUP}, others)
        with Airfield(domain, nodes.mission) as field:
            wait_until(lambda: field[1].position_m[2] > 7)
            # Its lost-link return follows from the schedule, though no other vehicle is real.
            listeners = partial(domain.outsider().node.get_subscriptions_info_by_topic, "/schedule")
            wait_until(lambda: "bridge1" in {each.node_name for each in listeners()})
            for name in ("bridge1", "scheduler", "monitor"):
                nodes.signal(name, signal.SIGINT)
            assert set(nodes.wait().values()) == {0}
            assert field[1].mode == "RTL"
            assert "uav1 is left to its autopilot in RTL" in nodes.output


@pytest.mark.parametrize(
    ("texts", "complaint"),
    [
        ({"real_time_factor": "0"}, "real_time_factor: an autopilot flies in real time"),
        ({"real_time_factor": "5"}, "set this to 1"),
        ({"area.datum": "null"}, "area.datum: several autopilots"),
        ({"area.datum.altitude_m": "5", "swarm.autopilots": "{0: {kind: mavros}}"}, "geoid_height"),
        ({"swarm.autopilots": "{0: {kind: mavros, arm: true}}"}, "cannot arm without mavros_msgs"),
    ],
)
def test_a_launch_that_the_vehicles_cannot_follow_is_refused(texts, complaint, monkeypatch):
    monkeypatch.setitem(sys.modules, "mavros_msgs", None)
    with pytest.raises(InputError, match=complaint):
        read_arguments({"scenario": MIXED, "planner": "tcu-fast"} | texts)
