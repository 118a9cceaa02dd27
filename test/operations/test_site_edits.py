"""What an edit of the site file orders, when a mission is resumed."""

import numpy as np
import pytest

from tcu_ros._changes import columns_of
from tcu_ros.api import Flight, InputError, Mission, load_scenario
from tcu_ros.ground._site_edits import edits
from tcu_ros.ros._kept_mission import KeptMission
from tcu_ros.ros.checkpoint import Checkpoints
from tcu_ros.ros.mission_record import MissionRecord


def resumed(folder, before, after, **settings):
    """The flight of the first file, given the second one's orders; and those orders."""
    sites = folder / "sites.csv"
    for text, launch in ((before, ("first", False, 0)), (after, ("second", True, 0))):
        sites.write_text(text)
        given = load_scenario(overrides={"deployment.sites": str(sites)} | settings)
        read = Mission.from_scenario(given)
        checkpoints = Checkpoints(str(folder / "state"), "/", read, pytest.fail)
        kept = KeptMission.open(checkpoints, given, read, launch)
        MissionRecord.open(checkpoints := checkpoints.of(kept.flown), *launch).save(checkpoints)
        kept.save(checkpoints)
    flight = Flight(kept.flown)
    orders = edits(given, kept.read_before, kept.read.clusters, kept.flown.clusters.names)
    for order in orders:
        flight.give(order)
    flight.step()
    return flight.mission, orders


def rows(numbers, weight=""):
    return "name,x,y,weight\n" + "".join(f"s{n},{n},{n % 7 * 30},{weight}\n" for n in numbers)


def test_a_row_put_first_in_a_long_file_changes_no_other_sensor(tmp_path):
    mission, orders = resumed(tmp_path, rows(range(1, 300)), rows(range(300)), **{"swarm.uavs": 1})
    assert [(each.verb, each.name) for each in orders] == [("add_sensor", "s0")]
    assert mission.clusters.names[-2:] == ("s299", "s0")


def test_an_edit_of_too_many_rows_is_refused(tmp_path):
    with pytest.raises(InputError, match="change 300 sensors"):
        resumed(tmp_path, rows(range(300)), rows(range(300), weight=2))


@pytest.mark.parametrize("origin", ["", "FC,46.0,8.0\n"])
def test_sites_in_degrees_keep_their_places_when_one_is_added(tmp_path, origin):
    before = f"name,lat,lon\n{origin}a,46.001,8.001\nb,46.002,8.003\n"
    mission, orders = resumed(tmp_path, before, f"{before}c,45.99,8.001\n")
    assert [each.name for each in orders] == ["c"]
    a, _, c = mission.clusters.positions
    assert a - c == pytest.approx((0, 1223, 0), abs=2)
    assert mission.fence.room_m(mission.clusters.positions).min() > 0


def test_a_renamed_row_takes_its_device_along_and_a_period_is_taken_up(tmp_path):
    head = "name,x,y,device,period\n"
    before, after = "a,0,90,01,60\nb,90,0,02,60\n", "north,0,90,01,60\nb,90,0,02,120\n"
    clusters = resumed(tmp_path, head + before, head + after)[0].clusters
    assert (clusters.names, clusters.devices) == (("a", "b", "north"), ("a", "02", "01"))
    assert np.array_equal(columns_of(clusters)["period"][clusters.enabled], [120, 60])
