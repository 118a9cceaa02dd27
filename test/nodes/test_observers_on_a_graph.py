"""The page, the recorder and the markers, on a real ROS graph."""

import json
import re
import socket
from pathlib import Path

import pytest
import yaml
from rosbags.rosbag2 import Reader
from selenium.webdriver import Keys

from support.page_browser import chromium
from support.page_missions import HOSTILE, assert_shows, record, write_sites
from support.ros_graph import Domain, wait_until
from tcu_ros.errors import InputError
from tcu_ros.launching import graph, launcher
from tcu_ros.launching.arguments import read_arguments
from tcu_ros.nodes.markers import MARKERS
from tcu_ros.report.recording.playback import Playback


def address(launch):
    return wait_until(lambda: re.search(r"mission at (http://127.0.0.1:\d+/)", launch.stderr))[1]


def recomputed(path):
    playback = Playback(path)
    assert [slot.schedule.slot for slot in playback] == list(range(playback.summary()["slots"]))
    assert playback.is_whole
    return playback.summary()


def test_the_live_page_follows_a_mission_to_its_end(tmp_path):
    """The mission has no end in sight until the test, having seen it live, calls the swarm home."""
    arguments = {
        "planner": "tcu-fast",
        "uavs": 2,
        "sites": write_sites(tmp_path),
        "slots": 100_000,
        "real_time_factor": 3,
        "swarm.battery_j": 1e8,
        "swarm.max_speed_mps": 100,
        "safety.descent_speed_mps": 50,
        "swarm.failures": "[{uav: 1, slot: 2}]",
        "page_port": 0,
        "summary": tmp_path / "summary.json",
    }
    with Domain() as domain, chromium() as browser:
        outside = domain.outsider()
        scenes = outside.listen(MARKERS)
        launch = domain.launch(*(f"{name}:={value}" for name, value in arguments.items()))
        browser.open(address(launch))
        seen = browser.wait(browser.slot)
        browser.wait(lambda: browser.slot() > max(seen, 2))
        browser.sees("#phase", "Live")
        browser.sees("#status", "uav1 is lost")
        browser.view("sensors")
        assert HOSTILE in browser.texts("#sensors .name")
        browser.find("#slider").send_keys(Keys.HOME)
        browser.wait(lambda: browser.texts("#play") == ["Back to live"])
        assert browser.slot() == 0
        browser.find("#play").click()

        assert outside.call("return_home").success
        assert launch.wait() == 0
        browser.wait(lambda: browser.texts("#phase") == ["Ended"])
        browser.view("research")  # Its server has gone by now.
        assert browser.trace("mse", "predicted")["y"]
        summary = json.loads(arguments["summary"].read_text())
        assert_shows(browser.figures(), summary)
        assert browser.slot() == summary["slots"] - 1
        assert browser.js("return window.hit") is None
        assert browser.errors() == []
    drawn = {marker.ns: marker for marker in scenes[-1].markers}
    assert (len(drawn["uavs"].points), len(drawn["clusters"].points)) == (2, 6)
    assert {marker.header.frame_id for marker in drawn.values()} == {"map"}


def test_an_unpaced_mission_is_recorded_whole_though_the_page_s_port_is_taken(tmp_path):
    bag, summary = tmp_path / "graph.mcap", tmp_path / "summary.json"
    with Domain() as domain, socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        launch = domain.launch(
            *("planner:=tcu-fast", "uavs:=2", "slots:=60", "real_time_factor:=0", "markers:=false"),
            *("namespace:=team", f"record:={bag}", f"summary:={summary}", f"page_port:={port}"),
        )
        assert f":{port}/" not in address(launch)
        assert launch.wait() == 0
        assert f"port {port} is in use" in launch.stderr
    assert recomputed(bag) == json.loads(summary.read_text())

    record(tmp_path / "run.mcap", slots=60, settings={"swarm.uavs": 2})
    assert contents(bag, "/team") == contents(tmp_path / "run.mcap", "")


def contents(path, namespace):
    """Each topic's type and the times of its messages."""
    found = {}
    with Reader(path) as reader:
        for connection, time_ns, _ in reader.messages():
            assert connection.topic.startswith(namespace) or connection.topic == "/tf"
            key = connection.topic.removeprefix(namespace), connection.msgtype
            found.setdefault(key, []).append(time_ns)
    return found


def described(**texts):
    launch = read_arguments({"planner": "tcu-fast", **texts})
    return {each.name: launcher.command(each, launch) for each in graph.describe(launch)}


def test_the_page_is_on_loopback_by_default():
    assert 'page_host:="127.0.0.1"' in described()["page"]


def test_a_launch_replaces_a_recording_only_when_asked(tmp_path):
    (tmp_path / "old.mcap").touch()
    with pytest.raises(InputError, match=r"old\.mcap: the file exists.*overwrite:=true"):
        described(record=str(tmp_path / "old.mcap"))
    assert "recorder" in described(record=str(tmp_path / "old.mcap"), overwrite="true")


def test_rviz_is_given_a_configuration_that_shows_the_markers(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match="rviz2 is not on PATH"):
        described(rviz="true")
    (tmp_path / "rviz2").touch(0o755)
    program, option, path, *_ = described(rviz="true", markers="false")["rviz"]
    manager = yaml.safe_load(Path(path).read_text())["Visualization Manager"]
    assert (program, option, manager["Global Options"]["Fixed Frame"]) == ("rviz2", "-d", "map")
    assert manager["Displays"][1]["Topic"]["Value"] == MARKERS.name
