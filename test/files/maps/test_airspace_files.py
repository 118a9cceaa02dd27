"""Official airspace and layers: circles, arcs and floors, and no shape left out in silence."""

import json
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pytest
import shapely
from pyproj import Transformer

from support.routes import DATUM, FC, lat_lon
from tcu_ros.api import InputError, load_mission

SQUARE = [(600, 100), (800, 100), (800, 300), (600, 300), (600, 100)]
MILE_M = 1852


def with_zones(path, text=None, ground_m=400, **settings):
    if text is not None:
        path.write_text(text if isinstance(text, str) else json.dumps(text))
    datum = DATUM["area.datum"] | {"altitude_m": ground_m}
    own = {"safety.no_fly": str(path), "area.datum": datum, "swarm.max_altitude_m": 120}
    return load_mission(settings=own | {k.replace("__", "."): v for k, v in settings.items()})


def area_m2(mission):
    return mission.zones.area.area if mission.zones else 0.0


def lon_lat(points):
    return [place[::-1] for place in lat_lon(points)]


def dms(east, north):
    parts = (
        (int(each), int(each % 1 * 60), each * 3600 % 60) for each in lat_lon([east, north])[0]
    )
    return "{:02}:{:02}:{:06.3f} N {:03}:{:02}:{:06.3f} E".format(*(n for p in parts for n in p))


def openair(*lines, floor="GND", name="Quarry"):
    return "\n".join(["* invented", "AC R", f"AN {name}", f"AL {floor}", "AH FL65", *lines, ""])


DISC_M2, CENTRE = np.pi * (0.1 * MILE_M) ** 2, f"V X={dms(500, 800)}"
NORTH, EAST = dms(500, 800 + 0.1 * MILE_M), dms(500 + 0.1 * MILE_M, 800)
OUTLINES = {
    "circle": ([CENTRE, "DC 0.1"], DISC_M2),
    "clockwise": ([CENTRE, f"DP {dms(500, 800)}", f"DB {NORTH}, {EAST}"], DISC_M2 / 4),
    "anticlockwise": (
        [CENTRE, "V D=-", f"DP {dms(500, 800)}", f"DB {NORTH},{EAST}"],
        DISC_M2 * 0.75,
    ),
    "across north": ([CENTRE, "DA 0.1,270,90"], DISC_M2 / 2),
    "points": ([f"DP {dms(*corner)} * a remark" for corner in SQUARE], 200**2),
}


@pytest.mark.parametrize("name", OUTLINES)
def test_openair_s_outlines(tmp_path, name):
    lines, expected_m2 = OUTLINES[name]
    mission = with_zones(tmp_path / "a.txt", openair(*lines), safety__tracking_margin_m=0)
    assert area_m2(mission) == pytest.approx(expected_m2, rel=0.01)


@pytest.mark.parametrize(
    ("floor", "ground_m", "is_closed"),
    [
        ("300ft AGL", 400, True),
        ("500 ft AGL", 400, False),
        ("2000ft MSL", 400, False),
        ("2000ft MSL", 550, True),
        ("600 m", 400, False),
        ("FL30", 400, True),  # In a deep low it sinks to the mission.
        ("FL65", 400, False),
        ("by NOTAM", 400, True),
    ],
)
def test_a_zone_is_open_only_below_a_floor_that_is_known(tmp_path, floor, ground_m, is_closed):
    mission = with_zones(tmp_path / "a.txt", openair(CENTRE, "DC 0.1", floor=floor), ground_m)
    assert (mission.zones is not None, mission.landscape.doubts) == (is_closed, ())


def test_over_unknown_ground_a_floor_above_the_sea_closes_the_zone_and_says_so(tmp_path):
    mission = with_zones(tmp_path / "a.txt", openair(CENTRE, "DC 0.1", floor="2000ft MSL"), None)
    assert mission.zones is not None
    assert "if the ground is under 490 m" in mission.landscape.doubts[0]


def test_a_country_with_a_fault_far_away_is_read_and_one_nearby_is_refused(tmp_path):
    places = [(east, north) for east in range(-20, 20) for north in range(-20, 20)]
    blocks = [openair(f"V X={dms(e * 8e3 + 500, n * 8e3 + 800)}", "DC 0.1") for e, n in places]
    blocks.append(openair(f"V X={dms(150e3, 0)}", "DC wide", name="Far"))
    path = tmp_path / "a.txt"
    assert area_m2(with_zones(path, "".join(blocks))) == pytest.approx(DISC_M2, rel=0.01)
    path.write_text(blocks[0] + openair(f"V X={dms(9e3, 0)}", "DC wide", name="Near"))
    with pytest.raises(InputError, match=r"'Near'.*'DC wide', is not a number.*add 'line 9' to"):
        with_zones(path)
    assert with_zones(path, safety__no_fly_except=["line 9"]).zones is None


def ed269(shape, unit="M", lower=0, **about):
    volume = {"uomDimensions": unit, "lowerLimit": lower, "lowerVerticalReference": "AGL"}
    zone = {"identifier": "Z1", "restriction": "PROHIBITED"} | about
    return {"features": [zone | {"geometry": [volume | {"horizontalProjection": shape}]}]}


def ed318(shape, lower=0, **about):
    layer = {"lower": lower, "lowerReference": "AGL", "upper": 900, "uom": "m"}
    about = {"name": [{"text": "Prison", "lang": "en"}], "type": "PROHIBITED"} | about
    feature = {"type": "Feature", "properties": about, "geometry": shape | {"layer": layer}}
    return {"type": "FeatureCollection", "features": [feature]}


MIDDLE, POLYGON = lon_lat([500, 800])[0], {"type": "Polygon", "coordinates": [lon_lat(SQUARE)]}
ROUND = {"type": "Point", "coordinates": MIDDLE, "extent": {"subType": "Circle", "radius": 100}}
EU = {
    "feet": (ed269({"type": "Circle", "center": MIDDLE, "radius": 328.1}, "FT"), np.pi * 1e4),
    "low in feet": (ed269(POLYGON, "FT", 300), 200**2),
    "high in metres": (ed269(POLYGON, "M", 300), 0),
    "free": (ed269(POLYGON, restriction="NO_RESTRICTION"), 0),
    "by permission": (ed318(ROUND, type="REQ_AUTHORIZATION"), np.pi * 1e4),
    "both": (ed318({"type": "GeometryCollection", "geometries": [ROUND, POLYGON]}), 71_416),
    "overhead": (ed318(ROUND, 150), 0),
}


@pytest.mark.parametrize("name", EU)
def test_the_eu_s_zones(tmp_path, name):
    document, expected_m2 = EU[name]
    assert area_m2(with_zones(tmp_path / "a.json", document)) == pytest.approx(
        expected_m2, rel=0.01
    )


@pytest.mark.parametrize(
    "shape",
    [
        ROUND | {"extent": {"subType": "Ellipse", "radius": 100}},
        ROUND | {"extent": {"subType": "Circle"}},
        {"type": "Corridor", "coordinates": lon_lat(SQUARE)},
        {"type": "LineString", "coordinates": lon_lat(SQUARE[:2])},
    ],
)
def test_a_shape_that_is_not_understood_is_an_error_beside_one_that_is(tmp_path, shape):
    features = ed318(ROUND, name="Fine")["features"] + ed318(shape)["features"]
    with pytest.raises(InputError, match=r"feature 2 \('Prison'\).*may touch the mission"):
        with_zones(path := tmp_path / "a.json", {"features": features})
    mission = with_zones(path, safety__no_fly_except=["prison"])
    assert area_m2(mission) == pytest.approx(np.pi * 1e4, rel=0.01)


def write_layer(path, shapes, crs="EPSG:2056", **options):
    """The shapes are on the mission's map."""
    to_crs = Transformer.from_crs(4326, crs, always_xy=True).transform
    shapes = shapely.transform(shapes, lambda at: np.column_stack(to_crs(*np.array(lon_lat(at)).T)))
    names = np.array([f"Mühle {n}" for n in range(len(shapes))], object)
    kind = shapes[0].geom_type
    pyogrio.raw.write(
        path, shapely.to_wkb(shapes), [names], ["name"], geometry_type=kind, crs=crs, **options
    )


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg", "a.zip"])
def test_zones_and_sites_from_layers_in_a_national_grid(tmp_path, name):
    def written(stem, shapes):
        path = (tmp_path / name).with_stem(stem)
        write_layer(path.with_suffix(".shp") if name == "a.zip" else path, shapes)
        if name == "a.zip":
            parts = list(tmp_path.glob(f"{stem}.*"))
            with zipfile.ZipFile(path, "w") as archive:
                for part in parts:
                    archive.write(part, f"layers/{part.name}")
        return path

    sites = written("sites", shapely.points([(0, 500), (900, 700)]))
    mission = with_zones(written("zones", [shapely.Polygon(SQUARE)]), deployment__sites=str(sites))
    assert mission.zones.area.hausdorff_distance(shapely.Polygon(SQUARE)) < 0.05
    assert mission.clusters.names == ("Mühle 0", "Mühle 1")
    assert mission.clusters.positions[:, :2].round().tolist() == [[0, 500], [900, 700]]


def test_every_layer_of_a_geopackage_counts_and_none_may_name_another_file(tmp_path):
    path, square = tmp_path / "a.gpkg", shapely.Polygon(SQUARE)
    write_layer(path, [square], layer="first")
    write_layer(path, [shapely.box(100, 700, 200, 800)], "EPSG:32632", layer="second")
    assert area_m2(with_zones(path)) == pytest.approx(200**2 + 100**2, rel=1e-3)
    with closing(sqlite3.connect(path)) as base, base:
        base.execute("PRAGMA writable_schema = ON")
        link = "CREATE VIRTUAL TABLE more USING VirtualOGR('other.shp')"
        base.execute("INSERT INTO sqlite_master VALUES ('table', 'more', 'more', 0, ?)", [link])
    with pytest.raises(InputError, match="'more' is a virtual table"):
        with_zones(path)
    write_layer(tmp_path / "other.shp", [square])
    source = f"<SrcDataSource>{tmp_path}/other.shp</SrcDataSource>"
    virtual = (
        f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    with pytest.raises(InputError, match="not a shapefile or a GeoPackage"):
        with_zones(tmp_path / "b.shp", virtual)
    (tmp_path / "other.prj").unlink()
    with pytest.raises(InputError, match=r"keep its \.prj file"):
        with_zones(tmp_path / "other.shp")


def test_gdal_is_loaded_only_for_the_files_that_need_it(tmp_path):
    (path := tmp_path / "a.json").write_text(json.dumps(ed318(ROUND)))
    settings = {"safety.no_fly": str(path), "area.datum": {"lat_deg": FC[0], "lon_deg": FC[1]}}
    code = f"import sys, tcu_ros.api as a; a.load_mission('valley', settings={settings})\n"
    code += "print({'rasterio', 'pyogrio'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_a_geopackage_that_names_its_datum_s_shift_grids_is_read_without_them(tmp_path):
    write_layer(path := tmp_path / "a.gpkg", [shapely.Polygon(SQUARE)], "EPSG:32632")
    datum, hint = 'AUTHORITY["EPSG","6326"]', 'EXTENSION["PROJ4_GRIDS","@conus,@alaska"],'
    with closing(sqlite3.connect(path)) as base, base:
        change = "UPDATE gpkg_spatial_ref_sys SET definition = replace(definition, ?, ?)"
        base.execute(change, [datum, hint + datum])
    assert b"PROJ4_GRIDS" in path.read_bytes()
    assert area_m2(with_zones(path)) == pytest.approx(200**2, rel=1e-3)
