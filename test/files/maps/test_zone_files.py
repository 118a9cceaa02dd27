"""A zone is the same in every format, and one that cannot be used gets a clear message."""

import json
import zipfile

import numpy as np
import pymap3d
import pytest

from support.fields import SHORT_RANGE
from support.land import CUP, clearance_m
from tcu_ros.api import InputError, Mission, load_mission
from tcu_ros.checks.preflight import preflight

FC = {"lat_deg": -16.8, "lon_deg": 179.996}  # The antimeridian runs through the field.
MOAT = [
    [[100, 100], [900, 100], [900, 900], [100, 900]],
    [[200, 200], [800, 200], [800, 800], [200, 800]],
]


def lon_lat(corners):
    east, north = np.array([*corners, corners[0]], float).T
    lat, lon, _ = pymap3d.enu2geodetic(east, north, 0 * east, *FC.values(), 0)
    return np.column_stack([lon, lat]).tolist()


def geojson(*rings, kind="Polygon"):
    feature = {"type": "Feature", "geometry": {"type": kind, "coordinates": rings}}
    return json.dumps({"type": "FeatureCollection", "features": [feature]})


def kml(ring):
    text = " ".join(f"{lon},{lat},0" for lon, lat in ring)
    return (
        '<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><Placemark><Polygon><outerBoundaryIs>'
        f"<LinearRing><coordinates>{text}</coordinates></LinearRing></outerBoundaryIs></Polygon>"
        "</Placemark></Folder></kml>"
    )


def plan(polygons=(), circles=()):
    return json.dumps({"fileType": "Plan", "geoFence": {"polygons": polygons, "circles": circles}})


def fence(corners, inclusion=False):
    return {"inclusion": inclusion, "polygon": [at[::-1] for at in lon_lat(corners)[:-1]]}


def with_file(path, text, **settings):
    if path.suffix == ".kmz":
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    else:
        path.write_text(text)
    return load_mission(settings={"safety.no_fly": str(path), "area.datum": FC} | settings)


FILES = {
    "cup.geojson": geojson(lon_lat(CUP)),
    "cup.json": geojson([lon_lat(CUP)[::-1]], kind="MultiPolygon"),
    "cup.kml": kml(lon_lat(CUP)),
    "cup.kmz": kml(lon_lat(CUP)),
    "cup.plan": plan([fence(MOAT[0], inclusion=True), fence(CUP)]),
}


@pytest.mark.parametrize("name", FILES)
def test_each_format_gives_the_same_zone_which_outlives_its_file(tmp_path, name):
    stored = with_file(tmp_path / name, FILES[name]).to_json()
    (tmp_path / name).unlink()
    points = np.random.default_rng(0).uniform(250, 750, (60, 2))
    expected_m = [clearance_m(CUP, point) for point in points]
    assert Mission.from_json(stored).zones.room_m(points) == pytest.approx(expected_m, abs=0.02)


def test_a_plan_s_circle_is_covered_and_its_inclusion_fence_is_the_geofence(tmp_path):
    circle = {"center": lon_lat([[200, 700]])[0][::-1], "radius": 80}
    text = plan([fence(MOAT[0], inclusion=True)], [{"circle": circle, "inclusion": False}])
    rim = (200 + 700j + 80 * np.exp(1j * np.arange(100))).view(float).reshape(-1, 2)
    mission = with_file(tmp_path / "a.plan", text)
    room_m = mission.zones.room_m(rim)
    assert -0.5 < room_m.min() <= room_m.max() < 0.01
    assert sorted(mission.fence.corners.round().tolist()) == sorted(MOAT[0])


BOW_TIE = [[0, 0], [100, 100], [100, 0], [0, 100]]
BAD = {
    "crossed.geojson": (geojson(lon_lat(BOW_TIE)), "feature 1: its sides cross"),
    "metres.geojson": (geojson(CUP), "feature 1: its corners are not degrees"),
    "words.kml": (kml([["a", "b"]] * 4), "must be a longitude and a latitude"),
    "line.geojson": (geojson(*lon_lat(CUP), kind="LineString"), "no polygon"),
    "two.geojson": (geojson(lon_lat(CUP[:2])), "at least three corners"),
    "empty.plan": (plan(), "no exclusion fence"),
    "odd.plan": (plan([{"polygon": 3}]), "not as QGroundControl writes it"),
    "zones.csv": ("x,y\n1,2\n", "not GeoJSON, KML"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_file_that_cannot_be_used_is_refused_with_its_cause(tmp_path, name):
    with pytest.raises(InputError, match=f"{name}: .*{BAD[name][1]}"):
        with_file(tmp_path / name, BAD[name][0])


def test_zones_that_lie_elsewhere_are_not_taken_in_silence(tmp_path, caplog):
    antipode = [[lon % 360 - 180, -lat] for lon, lat in lon_lat(CUP)]
    assert with_file(tmp_path / "a.geojson", geojson(antipode)).zones is None
    assert "no zone reaches inside the geofence" in caplog.text


def test_corners_out_of_order_and_a_start_in_a_zone_are_refused():
    with pytest.raises(InputError, match=r"no_fly_m: zone 2: its sides cross .* at 50, 50"):
        load_mission(settings={"safety.no_fly_m": [CUP, BOW_TIE]})
    starts = {"swarm.uavs": 2, "swarm.start_positions_m": [[0, 0, 60], [340, 340, 60]]}
    with pytest.raises(InputError, match="uav1 starts in a no-fly zone"):
        load_mission(settings={"safety.no_fly_m": [CUP]} | starts)


def test_starts_that_the_scenario_leaves_open_move_out_of_a_zone():
    mission = load_mission(settings={"safety.no_fly_m": MOAT[1:], "swarm.uavs": 9})
    assert clearance_m(MOAT[1], np.vstack([mission.starts, mission.pads])) > 0.99
    apart_m = np.linalg.norm(mission.pads[:, None] - mission.pads, axis=-1)
    assert np.sort(apart_m)[:, 1].min() >= 10


def test_the_default_fence_grows_to_hold_a_way_round():
    wall = [[700, -900], [720, -900], [720, 1500], [700, 1500]]
    mission = load_mission(settings={"safety.no_fly_m": [wall]})
    assert max(at.imag for at in mission.paths.corners(500 + 500j, 900 + 500j)) == 1501


def test_a_gap_too_narrow_for_the_way_back_is_closed_with_all_behind_it():
    walls = [[[700, y], [700.1, y], [700.1, y + 700], [700, y + 700]] for y in (-200, 501)]
    box = [[-100, -100], [1100, -100], [1100, 1100], [-100, 1100]]
    mission = load_mission(settings={"safety.no_fly_m": walls, "safety.geofence_m": box})
    assert mission.zones.contains(np.array([[704.0, 500.5], [1000, 0], [690, 500]])).tolist() == [
        1,
        1,
        0,
    ]


def test_sensors_in_a_zone_or_ringed_by_one_cannot_be_reached(tmp_path):
    rows = "name,x,y,theta,sigma\nedge,120,500,1,1\nisland,500,500,1,1\nfree,0,900,1,1\n"
    (tmp_path / "sites.csv").write_text(rows)
    own = {"deployment.sites": str(tmp_path / "sites.csv"), "planner.name": "nearest"}
    own |= {"swarm.uavs": 1, "swarm.start_positions_m": [[0, 0, 40]]}
    mission = with_file(tmp_path / "a.geojson", geojson(*map(lon_lat, MOAT)), **SHORT_RANGE | own)
    (finding,) = [each for each in preflight(mission) if each.level == "error"]
    assert finding.key == "safety.no_fly"
    assert finding.message.startswith(
        "cannot be reached: 'island'. No-fly zones keep every UAV 401 m"
    )
