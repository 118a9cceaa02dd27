"""`tcu export` for a whole field: several sorties, sensors that sleep, and DJI's format."""

import re
import shlex
import zipfile
from contextlib import closing
from datetime import datetime
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml

from support.land import clearance_m
from support.routes import DATUM, Plan, on_map
from tcu_ros.api import load_mission
from tcu_ros.cli.main import main
from tcu_ros.files._store import Store, Stored
from tcu_ros.report.export._handling import Handling

FIELD = DATUM | {"swarm.uavs": 1, "swarm.aircraft": "mavic3", "swarm.max_speed_mps": 12}
FIELD |= {"swarm.start_positions_m": [[20, 20, 40]], "swarm.min_altitude_m": 30}
FIELD |= {"radio.model": "ieee802154", "sources.min_payload_bits": 256, "mission.slots": 5}
FIELD |= {"planner.name": "whittle", "deployment.clusters": 12}
NOW = "2027-06-01T09:00:00+02:00"
NOW_S = datetime.fromisoformat(NOW).timestamp()
WPML = {"k": "http://www.opengis.net/kml/2.2", "w": "http://www.dji.com/wpmz/1.0.2"}


@pytest.fixture
def export(tmp_path, monkeypatch, capsys, caplog):
    monkeypatch.chdir(tmp_path)

    def run(words, settings=None, code=0):
        Path("field.yaml").write_text(yaml.safe_dump(FIELD | (settings or {})))
        caplog.clear()
        assert main(["export", *shlex.split(words)]) == code
        return "\n".join([*capsys.readouterr(), *caplog.messages])

    return run


def plans(origin=None):
    paths = sorted(Path().glob("r*.plan"), key=lambda path: (len(path.name), path.name))
    return [Plan(path.read_text(), *[origin] * bool(origin)) for path in paths]


def test_a_battery_that_cannot_cover_the_valley_gives_sorties_that_do(export):
    words = "valley --uavs 1 --slots 5 --out r.plan r.kml --set swarm.battery_j=90e3"
    said = export(f"{words} 'swarm.start_positions_m=[[30, 20, 40]]'")
    mission, found = load_mission("valley"), plans((45, -30))
    assert "2 sorties if it reaches 12 m/s; it serves 10 of 10" in said
    assert sorted(path.name for path in Path().glob("r*")) == [
        *("r-2.kml", "r-2.plan", "r.kml", "r.plan")
    ]
    assert max(map(int, re.findall(r"(\d+)% of the battery", said))) <= 80
    hovers = np.vstack([plan.points[plan.waits_s > 0] for plan in found])
    for site in mission.clusters.positions:
        assert np.hypot(*(hovers - site[:2]).T).min() < 1
    for plan in found:
        assert plan.points[[0, -1]] == pytest.approx(np.tile((30, 20), (2, 1)), abs=0.02)
        corners = np.column_stack([plan.points, plan.heights_m + mission.ground_m(plan.points[0])])
        flown = np.concatenate(np.linspace(corners[:-1], corners[1:], 200))
        assert 32 < mission.height_m(flown).min() < mission.height_m(flown).max() < 118
        assert clearance_m(mission.scenario.safety.no_fly_m[0], flown) > 5


def test_what_no_sortie_can_serve_is_named_with_its_cause(export):
    Path("sites.csv").write_text("name,x,y\nnear,300,0\nfar,14000,0\nwalled,0,900")
    wall = [[-600, 300], [600, 300], [600, 1500], [-600, 1500]]
    own = {"deployment.sites": "sites.csv", "deployment.clusters": 3, "safety.no_fly_m": [wall]}
    said = export("field.yaml --out r.plan", own)
    assert "it serves 1 of 3" in said
    assert "does not serve 'far': the flight there and back takes over 80%" in said
    assert "does not serve 'walled': the radio's model does not hear" in said


def test_the_hint_for_a_flown_track_works_and_no_later_sortie_replaces_a_file(export):
    small = {"swarm.battery_j": 45e3}
    assert "`--uavs 1`, and not --as-flown" in export("field.yaml --as-flown --out r.plan", small)
    Path("r.plan").rename("r-2.plan")
    assert "r-2.plan: the file exists" in export("field.yaml --uavs 1 --out r.plan", small, 2)
    assert not Path("r.plan").exists()
    assert "serves 12 of 12" in export("field.yaml --uavs 1 --out r.plan --force", small)
    assert "r-2.plan is not part of this export" in export("field.yaml --out r.plan --force")


def sendings_s(seed, count, period_s):
    """Each sensor has its own period, and each gap a jitter. The first 40 are before `NOW`."""
    rng = np.random.default_rng(seed)
    gaps_s = period_s * (rng.uniform(0.985, 1.015, (count, 1)) + rng.normal(0, 0.005, (count, 200)))
    times_s = gaps_s.cumsum(1)
    return times_s - times_s[:, 39:40] + NOW_S - rng.uniform(600, 600 + period_s, (count, 1))


def heard(mission, plan, take_off_s, times_s, pace):
    """The sensors that send while it hovers within 100 m. `pace` stretches the time under way."""
    handling, found = Handling(mission, 12), set()
    corners = np.column_stack([plan.points, plan.heights_m])
    now_s = take_off_s + pace * handling.take_off(plan.heights_m[0])[0]
    for at, wait_s in enumerate(plan.waits_s):
        now_s += pace * handling.along(corners[max(at - 1, 0) : at + 1])[0]
        is_near = np.hypot(*(mission.clusters.positions[:, :2] - plan.points[at]).T) < 100
        sends = ((times_s >= now_s) & (times_s <= now_s + wait_s)).any(1)
        found |= set(np.flatnonzero(is_near & sends).tolist())
        now_s += wait_s
    return found


@pytest.mark.parametrize(("seed", "period_s"), [(1, 300), (2, 900)])
def test_the_waits_meet_the_sendings_of_a_store_for_as_long_as_it_says(export, seed, period_s):
    own = {"sources.send_period_s": period_s, "mission.seed": seed}
    mission, times_s = load_mission(settings=FIELD | own), sendings_s(seed, 12, period_s)
    said = export(f"field.yaml --out r.plan --after {NOW}", own)
    assert "name a store of their recent readings in readings.store" in said
    assert "it may take off at any time" in said
    blind = plans()
    for take_off_s in (NOW_S, NOW_S + 4321):
        assert len(set().union(*(heard(mission, p, take_off_s, times_s, 1) for p in blind))) == 12

    for path in Path().glob("r*.plan"):
        path.unlink()
    with closing(Store("farm.sqlite", create=True)) as store:
        stamps = zip(mission.clusters.names, np.rint(times_s[:, :40] * 1e6).tolist(), strict=True)
        store.write([Stored(name, int(us), 1.0, int(us)) for name, row in stamps for us in row])
    said = export(f"field.yaml --out r.plan --after {NOW}", own | {"readings.store": "farm.sqlite"})
    assert "whole period" not in said
    timed, tables = plans(), [each.whole["tcu_ros"] for each in plans()]
    assert sum(p.waits_s.sum() for p in timed) < 0.6 * sum(p.waits_s.sum() for p in blind)
    assert f"Take off at {tables[0]['takeOff']}. It is valid from {tables[0]['validFrom']}" in said

    def met(key, late_s=0.0, pace=1.0):
        times = (datetime.fromisoformat(table[key]).timestamp() + late_s for table in tables)
        pairs = zip(timed, times, strict=True)
        return len(set().union(*(heard(mission, p, t, times_s, pace) for p, t in pairs)))

    assert datetime.fromisoformat(tables[0]["takeOff"]).timestamp() >= NOW_S
    assert [met("takeOff", pace=pace) for pace in (0.93, 1.0, 1.07)] == [12] * 3
    assert min(met("validFrom"), met("validUntil")) >= 11
    assert met("validUntil", late_s=period_s / 3) < 9


def test_timed_sorties_begin_with_the_mission_and_keep_to_its_hours(export):
    own = {"sources.send_period_s": 600, "readings.store": "farm.sqlite"}
    own |= {"mission.start": NOW, "operations.hours": "08:00-09:10"}
    names, times_s = load_mission(settings=FIELD).clusters.names, sendings_s(3, 12, 600)
    with closing(Store("farm.sqlite", create=True)) as store:
        stamps = zip(names, np.rint(times_s[:, :40] * 1e6).tolist(), strict=True)
        store.write([Stored(name, int(us), 1.0, int(us)) for name, row in stamps for us in row])
    said = export("field.yaml --out r.plan", own)
    assert re.fullmatch(r"2027-06-02T08:\d\d:\d\d\+02:00", plans()[0].whole["tcu_ros"]["takeOff"])
    assert "serves 12 of 12" in said
    said = export("field.yaml --out s.plan", own | {"operations.hours": "08:00-08:05"}, 2)
    assert "a sortie does not fit into them" in said


def test_a_period_longer_than_the_battery_with_no_phase_is_refused(export):
    said = export("field.yaml --out r.plan", {"sources.send_period_s": 3600}, 2)
    assert "when they next send is not known well enough" in said
    assert "--after noon: give a date and time" in export(
        "field.yaml --out r.plan --after noon", None, 2
    )
    assert not plans()


@pytest.mark.parametrize(("aircraft", "number"), [("m30", 67), ("m350", 89), ("mavic3", 77)])
def test_a_kmz_has_the_route_of_the_plan_at_a_speed_that_dji_allows(export, aircraft, number):
    own = {"swarm.aircraft": aircraft, "swarm.max_speed_mps": 20, "deployment.clusters": 4}
    said, (plan,) = export("field.yaml --out r.kmz r.plan", own), plans()
    assert "no DJI aircraft has flown" in said
    assert ("Enterprise" in said) == (aircraft == "mavic3")
    with zipfile.ZipFile("r.kmz") as archive:
        assert archive.namelist() == ["wpmz/template.kml", "wpmz/waylines.wpml"]
        roots = [ElementTree.fromstring(archive.read(name)) for name in archive.namelist()]
    for root, mode, height in zip(
        roots, ("heightMode", "executeHeightMode"), ("height", "executeHeight"), strict=True
    ):
        config, marks = root.find(".//w:missionConfig", WPML), root.findall(".//k:Placemark", WPML)

        def column(path, marks=marks):
            return [mark.findtext(path, "0", WPML) for mark in marks]

        assert config.findtext(".//w:droneEnumValue", None, WPML) == str(number)
        assert config.findtext("w:finishAction", None, WPML) == "autoLand"
        assert root.findtext(f".//w:{mode}", None, WPML) == "relativeToStartPoint"
        assert root.findtext(".//w:autoFlightSpeed", None, WPML) == "15"
        assert column("w:index") == list(map(str, range(len(marks))))
        lon, lat = np.array([text.split(",") for text in column("k:Point/k:coordinates")], float).T
        assert shapely.LineString(on_map(lat, lon)).equals_exact(
            shapely.LineString(plan.points), 0.01
        )
        assert np.array(column(f"w:{height}"), float) == pytest.approx(plan.heights_m)
        assert np.array(column(".//w:hoverTime"), float) == pytest.approx(plan.waits_s)
        assert plan.waits_s.any()


def test_a_kmz_needs_an_aircraft_of_dji_and_the_hint_gives_one(export):
    said = export("field.yaml --out r.plan r.kmz", {"swarm.aircraft": "x500"}, 2)
    assert "x500 is not DJI's" in said
    assert not plans()
    export("field.yaml --out r.kmz " + re.search("`(.*?)`", said)[1], {"swarm.aircraft": "x500"})
    assert zipfile.is_zipfile("r.kmz")
