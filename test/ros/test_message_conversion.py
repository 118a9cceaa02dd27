"""Plain classes to ROS messages and back, and what is kept of those that come."""

import math
from dataclasses import fields, replace

import numpy as np
import pytest
from rclpy.serialization import deserialize_message, serialize_message
from transforms3d.quaternions import rotate_vector

from tcu_ros.api import Flight, load_mission
from tcu_ros.ros import convert
from tcu_ros.ros.convert import Dropped
from tcu_ros.ros.inbox import Inbox, Track

NEWER = ("doubt", "overhead_j", "rest_s", "confirmed", "silent_s", "recall", "breach", "entering")
NEWER += ("reading", "reading_time_s")
MISSION = load_mission(planner="tcu-fast", slots=3, settings={"mission.slot_s": 0.1})


@pytest.fixture(scope="module")
def readers():
    record = list(Flight(MISSION))[-1]
    report, command = record.reports[1], record.schedule.command(1, MISSION.clusters.names)
    return {
        "status": (record.status, lambda m: convert.read_status(m, MISSION)),
        "schedule": (record.schedule, lambda m: convert.read_schedule(m, MISSION)),
        "energy": (report.energy, lambda m: convert.read_energy(m, MISSION, 1)),
        "pilots": (report.pilots, lambda m: convert.read_pilots(m, MISSION, 1)),
        "command": (command, lambda m: convert.read_command(m, MISSION, 1)),
        "delivery": (record.deliveries[1], lambda m: convert.read_delivery(m, MISSION, 1)),
    }


def over_the_wire(value):
    message = convert.to_message(value)
    return deserialize_message(serialize_message(message), type(message))


def test_every_field_survives_the_wire_exactly(readers):
    for value, read in readers.values():
        back = read(over_the_wire(value))
        for field in fields(value):
            np.testing.assert_array_equal(getattr(back, field.name), getattr(value, field.name))


@pytest.mark.parametrize("kind", ["status", "schedule", "pilots"])
def test_any_array_of_the_wrong_size_is_dropped(readers, kind):
    value, read = readers[kind]
    arrays = {name: item for name, item in vars(value).items() if isinstance(item, np.ndarray)}
    for name, array in arrays.items():
        if not len(array):
            with pytest.raises(Dropped, match="wrong size"):
                read(over_the_wire(replace(value, **{name: np.zeros(1, array.dtype)})))
            continue
        # A node written for the first release leaves the newer arrays empty.
        empty = [] if name in NEWER else [array[:0]]
        for wrong in (*empty, array[:-1], np.concatenate([array, array])):
            with pytest.raises(Dropped, match="wrong size"):
                read(over_the_wire(replace(value, **{name: wrong})))


@pytest.mark.parametrize("kind", ["status", "schedule", "energy", "pilots", "command", "delivery"])
@pytest.mark.parametrize("bad", [math.nan, math.inf, -math.inf, 1e308])
def test_any_number_that_is_acted_on_must_be_finite(readers, kind, bad):
    only_shown = (
        "margin_db priority min_separation_m objective upper_bound sinr_db error_probability"
    )
    only_shown += " reading reading_time_s" * math.isnan(bad)  # That of a sensor not yet heard.
    value, read = readers[kind]
    for name, item in vars(value).items():
        is_number = not isinstance(item, tuple) and np.asarray(item).dtype == float
        if is_number and np.size(item) and name not in only_shown.split():
            spoiled = np.array(item)
            spoiled.flat[-1] = bad
            with pytest.raises(Dropped):
                read(over_the_wire(replace(value, **{name: spoiled})))


@pytest.mark.parametrize("kind", ["energy", "pilots", "command", "delivery"])
def test_another_uavs_message_is_dropped(readers, kind):
    value, read = readers[kind]
    with pytest.raises(Dropped, match="out of range"):
        read(over_the_wire(replace(value, uav=2)))


def test_a_pose_faces_its_heading_in_the_map_frame():
    message = convert.pose_message(
        convert.slot_stamp(MISSION, 23), np.array([1, 2, 3]), math.pi / 2
    )
    turn = message.pose.orientation
    assert rotate_vector([1, 0, 0], [turn.w, turn.x, turn.y, turn.z]) == pytest.approx([0, 1, 0])
    assert convert.read_pose(message).tolist() == [1, 2, 3]
    assert convert.stamp_slot(MISSION, message.header.stamp) == 23
    message.header.frame_id = "base_link"
    with pytest.raises(Dropped):
        convert.read_pose(message)


def test_the_inbox_keeps_the_first_message_of_a_slot_whatever_the_order():
    inbox = Inbox(5, ahead=1)
    inbox.put(6, "key", "next")
    inbox.put(5, "key", "now")
    for slot, cause in ((4, "late"), (5, "duplicate"), (7, "early")):
        with pytest.raises(Dropped, match=cause):
            inbox.put(slot, "key", "other")
    assert inbox.get("key") == "now"
    inbox.open(6)
    assert inbox.get("key") == "next"


def test_a_track_keeps_the_newest_pose_until_it_is_stale():
    track = Track(1.0)
    track.put(np.zeros(3), stamp_s=50.0, now=0.0)
    track.put(np.array([2.0, 0, 0]), stamp_s=50.5, now=0.5)
    with pytest.raises(Dropped, match="late"):
        track.put(np.ones(3), stamp_s=50.4, now=0.6)
    assert track.velocity.tolist() == [4, 0, 0]
    assert track.position(1.4).tolist() == [2, 0, 0]
    assert track.position(1.6) is None
    track.put(np.ones(3), stamp_s=1.0, now=2.0)  # The vehicle's clock has restarted.
    assert track.position(2.0).tolist() == [1, 1, 1]
