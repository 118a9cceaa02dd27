"""`tcu export`: its files are read back by other readers, and their legs checked on the ground."""

import json
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from pymavlink import mavwp

from support.fields import SHORT_RANGE
from support.land import CUP, along, clearance_m, height_over, hills, write_land
from support.page_missions import HOSTILE, record
from support.routes import DATUM, on_map
from tcu_ros.api import load_mission, load_scenario
from tcu_ros.cli.main import main
from tcu_ros.report.export.route import Route

SITES = {HOSTILE: (500, 560), "Ridge": (800, 480), "Yard": (480, 150)}
PAD = (200, 200)
KML = "{http://www.opengis.net/kml/2.2}"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("export")
    rows = [f'"{name}",{x},{y},0.0005,0.03' for name, (x, y) in SITES.items()]
    (folder / "sites.csv").write_text("\n".join(["name,x,y,theta,sigma", *rows]))
    settings = SHORT_RANGE | DATUM | {"planner.name": "patrol", "mission.slots": 150}
    settings |= {"area.terrain": write_land(folder), "safety.no_fly_m": [CUP], "swarm.uavs": 1}
    settings |= {"deployment.sites": str(folder / "sites.csv"), "planner.fallback": False}
    settings |= {"swarm.start_positions_m": [[*PAD, 40]], "swarm.max_altitude_m": 120}
    scenario = load_scenario("nominal", settings).model_dump(mode="json")
    (folder / "field.yaml").write_text(yaml.safe_dump(scenario))
    files = [folder / f"route.{ending}" for ending in ("plan", "waypoints", "kml")]
    assert export(folder / "field.yaml", "--out", *files) == 0
    return folder


def export(*words):
    return main(["export", *map(str, words)])


def waypoints(path):
    loader = mavwp.MAVWPLoader()
    return [loader.wp(row) for row in range(loader.load(str(path)))]


def test_the_legs_visit_every_sensor_clear_of_the_zone_and_within_the_band(folder):
    home, takeoff, speed, *legs, land = waypoints(folder / "route.waypoints")
    assert [each.command for each in (takeoff, speed, *legs, land)] == [
        22,
        178,
        *[16] * len(legs),
        21,
    ]
    assert {each.frame for each in (takeoff, *legs, land)} == {3}
    assert speed.param2 == 12
    assert home.z == pytest.approx(hills(*PAD), abs=0.01)
    lat, lon, over_home_m = np.array(
        [(each.x, each.y, each.z) for each in (takeoff, *legs, land)]
    ).T
    corners = np.column_stack([on_map(lat, lon), over_home_m + hills(*PAD) - hills(0, 0)])
    assert corners[[0, -2, -1], :2] == pytest.approx(np.tile(PAD, (3, 1)), abs=0.01)
    flown = along(corners[:-1], 200)
    assert clearance_m(CUP, flown) > 5
    assert 32 < height_over(hills, flown).min() < height_over(hills, flown).max() < 118
    assert max(np.hypot(*(flown[:, :2] - site).T).min() for site in SITES.values()) < 150
    assert len(legs) < 60


def test_the_plan_has_the_same_items_and_gives_its_zone_back(folder):
    plan = json.loads((folder / "route.plan").read_text())
    rows = waypoints(folder / "route.waypoints")[1:]
    assert [
        (item["command"], item["frame"], *item["params"][4:]) for item in plan["mission"]["items"]
    ] == [(row.command, row.frame, row.x, row.y, row.z) for row in rows]
    assert [fence["inclusion"] for fence in plan["geoFence"]["polygons"]] == [True, False]
    mission = load_mission(settings=DATUM | {"safety.no_fly": str(folder / "route.plan")})
    assert mission.zones.room_m(np.array(CUP, float)) == pytest.approx([0] * 8, abs=0.01)


def test_the_kml_has_the_route_above_sea_level_and_names_as_text(folder):
    root = ElementTree.parse(folder / "route.kml")
    marks = {mark.findtext(f"{KML}name"): mark for mark in root.iter(f"{KML}Placemark")}

    def places(name):
        text = marks[name].findtext(f".//{KML}coordinates")
        return np.array([place.split(",") for place in text.split()], float)

    home, _, _, *legs, _ = waypoints(folder / "route.waypoints")
    assert places("uav0")[1:-1] == pytest.approx(np.array([(a.y, a.x, a.z + home.z) for a in legs]))
    assert marks["uav0"].findtext(f".//{KML}altitudeMode") == "absolute"
    assert on_map(*places(HOSTILE)[:, 1::-1].T)[0] == pytest.approx(SITES[HOSTILE], abs=0.01)
    assert len(places("no-fly zone 1")) == len(CUP) + 1


def test_a_recorded_hover_becomes_a_wait(tmp_path, caplog):
    record(tmp_path / "a.mcap", 8, settings=DATUM | {"planner.motion": "hover"})
    assert export(tmp_path / "a.mcap", "--uav", 2, "--out", tmp_path / "a.waypoints") == 0
    _, takeoff, _, hover, _ = waypoints(tmp_path / "a.waypoints")
    assert (takeoff.z, hover.z, hover.param1) == (100, 100, 7)
    assert on_map([hover.x], [hover.y])[0] == pytest.approx((450, 500), abs=0.01)
    assert "fly one exported route at a time" in caplog.text


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["nominal", "--out", "new.plan"], "area.datum: a route is in latitude and longitude"),
        (["valley", "--out", "new.gpx"], "must end in one of .plan, .waypoints, .kml"),
        (["valley", "--out", "new.plan", "--uav", "2"], "the UAVs count from 0 to 1"),
        (["valley", "--out", "new.kml", "old.plan"], "old.plan: the file exists"),
        (["a.mcap", "--out", "new.kml", "--seed", "1"], "a recording cannot be changed"),
    ],
)
def test_a_refusal_writes_nothing(tmp_path, monkeypatch, capsys, words, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "old.plan").write_text("mine")
    assert export(*words) == 2
    assert cause in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("old.plan", "mine")]


def test_the_time_allows_for_an_autopilots_slow_take_off_and_touchdown():
    """PX4's simulator took 24 to 25 s to climb 40 m, and 57 to 66 s to land from 62 m."""
    mission = load_mission()
    pad = mission.pads[0]

    def duration_s(*heights_m):
        waypoints = np.array([pad + np.array([0, 0, each]) for each in heights_m])
        return Route(mission, 0, waypoints, np.zeros(len(heights_m)), []).duration_s

    assert duration_s(40, 62) - duration_s(0, 0) == pytest.approx(24.5 + 61, rel=0.1)
