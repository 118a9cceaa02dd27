"""Emulated receivers on masts, with UAVs and with none."""

import numpy as np
import pytest

from support.docks import Watch
from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.api import Flight, InputError, fly, load_mission
from tcu_ros.checks.preflight import preflight

MAST = [{"position_m": [0, 0, 6]}]


def test_a_mast_alone_hears_a_field_of_lora_sensors():
    settings = {"swarm.uavs": 0, "gateways": MAST, "radio.model": "lora"}
    summary = fly("orchard", slots=300, settings=settings)
    assert (summary["ended"], summary["never_heard"], summary["sorties"]) == ("completed", 0, 0)
    assert summary["measured_mse"] == pytest.approx(summary["mse"], rel=0.5)


def test_the_check_names_those_that_no_mast_hears():
    mission = load_mission("orchard", settings={"swarm.uavs": 0, "gateways": MAST})
    assert [(each.level, each.key) for each in preflight(mission)] == [("warning", "gateways")]
    with pytest.raises(InputError, match="unless there are gateways"):
        load_mission(settings={"swarm.uavs": 0})


def test_uavs_leave_to_a_mast_the_sensors_that_it_hears_well(tmp_path):
    places = [(-600, 0), (-620, 20), (300, 0), (500, 300), (500, -300)]
    rows = [f"s{k},{east},{north},0.0005,0.03" for k, (east, north) in enumerate(places)]
    (path := tmp_path / "sites.csv").write_text("\n".join(["name,x,y,theta,sigma", *rows]))
    settings = {"deployment.sites": str(path), "swarm.uavs": 1}
    settings |= {
        "swarm.start_positions_m": [[0, 0, 40]],
        "gateways": [{"position_m": [-610, 5, 6]}],
    }
    mission = load_mission("orchard", slots=200, settings=settings)
    assert left_to_gateways(mission).tolist() == [True, True, False, False, False]
    watch = Watch.of(mission)
    assert np.array(watch.positions)[..., 0].min() > -100
    assert watch.flight.summary()["never_heard"] == 0


def test_patrol_s_routes_leave_out_the_sensors_that_a_gateway_hears():
    keys = {"deployment.clusters": 8, "planner.settings.patrol.effort": 1}
    east, north, _ = load_mission("orchard", settings=keys).clusters.positions[3].tolist()
    keys["gateways"] = [{"position_m": [east, north, 6]}]
    routes = Flight(load_mission("orchard", settings=keys)).scheduler.supervisor.planner.routes
    assert len({stop for loop in routes.loops for stop in loop.stops}) == 7


def test_gateways_alone_listen_among_hills_and_zones():
    keys = {"swarm.uavs": 0, "connectivity.mode": "connected", "radio.model": "lora"}
    keys["gateways"] = [{"position_m": [800, 0, 30]}]
    summary = Flight(load_mission("valley", slots=30, settings=keys)).finish()
    assert summary["never_heard"] < summary["clusters"] / 2
