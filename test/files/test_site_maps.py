"""Invented site files in the forms that maps, receivers and surveyors give."""

import io
import zipfile

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcu_ros.errors import InputError
from tcu_ros.files.geodata import parse_features
from tcu_ros.files.options import FileOptions
from tcu_ros.files.sites import read_sites

PLACES = {"FC": (45.0, -33.0), "N": (45.01, -33.0), "E": (45.0, -32.99)}
# On its zone's meridian, 45° N is 4,982,950.4 m up the grid, whose scale there is 0.9996.
GRID = "FC,500000,4982950.4{0}\nN,500000,4984061.28{0}\nE,500788.15,4982950.45{0}\n"
RING = "<LinearRing><coordinates>1,2 3,4\n5, 6,0 1,2</coordinates></LinearRing>"


def each(pattern):
    places = PLACES.items()
    return "".join(pattern.format(name=n, lat=y, lon=x, west=-x) + "\n" for n, (y, x) in places)


def read(folder, content, **options):
    (folder / "sites").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sites(folder / "sites", files=FileOptions(**options))


def zipped(text):
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("files/pin.png", "")
        archive.writestr("doc.kml", text)
    return stream.getvalue()


KML = (
    '<?xml version="1.0" encoding="UTF-8"?><kml xmlns="http://earth.google.com/kml/2.1"><Folder>'
    + each(
        "<Placemark><name><![CDATA[{name}]]></name><LookAt><latitude>1</latitude></LookAt>"
        '<ExtendedData><Data name="weight"><value>2</value></Data></ExtendedData>'
        "<Point><coordinates>\n {lon}, {lat},12 </coordinates></Point></Placemark>"
    )
    + f"<Placemark><Polygon><outerBoundaryIs>{RING}</outerBoundaryIs></Polygon></Placemark>"
    "</Folder></kml>"
)
FORMS = {
    "KML": KML,
    "KML in UTF-16": KML.encode("utf-16"),
    "KMZ": zipped(KML),
    "GPX": '<gpx xmlns="http://www.topografix.com/GPX/1/1"><metadata><name>m</name></metadata>'
    + each('<wpt lat="{lat}" lon="{lon}"><name>{name}</name></wpt>')
    + '<trk><trkseg><trkpt lat="1" lon="2"/></trkseg></trk></gpx>',
    "one cell": "name,location\n" + each('{name},"{lat}, {lon}"'),
    "one cell, as headed": "name;lon/lat\n" + each("{name};[{lon},{lat}]"),
    "one cell, with letters": "name;where\n" + each("{name};{west}°W {lat}°N"),
    "one cell, in minutes": "name;GPS\nFC;45°N 33°W\nN;45°0'36\"N 33°0'W\nE;45°N, 32°59.4'W",
    "well-known text": "WKT,name\n" + each("POINT ({lon} {lat}),{name}"),
    "spaces": "Survey of May\n  site   lat  lon\n" + each("  {name}   {lat}\t{lon} "),
    "a header in a comment": "# id lon lat\n" + each("{name} {lon} {lat}"),
    "UTM with zones": "name,UTM easting,UTM northing,zone\n" + GRID.format(",25T"),
    "UTM beside degrees": "name,x,y,lat,lon\n" + each("{name},1,2,{lat},{lon}"),
}
EAST_NORTH_M = np.array([[0, 1111.32], [788.47, 0]])


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_sites(tmp_path, form):
    sites = read(tmp_path, FORMS[form])
    assert sites.names == ("N", "E")
    assert sites.datum_deg == pytest.approx(PLACES["FC"], abs=1e-6)
    assert sites.east_north_m == pytest.approx(EAST_NORTH_M, abs=0.06)


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("name,x,y\n" + GRID.format(""), {"crs": "EPSG:32625"}),
        (each("{name} {lon} {lat}"), {"columns": {"name": 1, "lon": 2, "lat": 3}}),
        ("name;at\n" + each("{name};[{lon}, {lat}]"), {"columns": {"lonlat": "at"}}),
        ("name,x,y\n" + each("{name},{lon},{lat}"), {"columns": {"lon": "x", "lat": "y"}}),
    ],
)
def test_an_option_settles_what_the_file_cannot(tmp_path, content, options):
    assert read(tmp_path, content, **options).east_north_m == pytest.approx(EAST_NORTH_M, abs=0.06)


def test_a_map_s_data_is_kept_and_its_other_shapes_are_named(tmp_path, caplog):
    assert read(tmp_path, KML).parameters["weight"].tolist() == [2, 2]
    assert "left out 1 that are not points: feature 4: a 'Polygon'" in caplog.text
    ring = [["1", "2"], ["3", "4"], ["5", "6", "0"], ["1", "2"]]
    assert parse_features(KML.encode(), "f")[3].shapes == [("polygon", [ring])]


@pytest.mark.parametrize(
    "rows", ["a,-30,45\nb,-31,46", "a,8.54171,47.37691\nb,16.37381,48.20821", "a,11.51234,48.1"]
)
def test_degrees_under_x_and_y_are_refused_unless_they_are_said_to_be_metres(tmp_path, rows):
    with pytest.raises(InputError, match="look like degrees"):
        read(tmp_path, "name,x,y\n" + rows)
    assert read(tmp_path, "name,x,y\n" + rows, columns={"x_m": "x"}).datum_deg is None


def test_a_room_in_metres_is_not_taken_for_degrees(tmp_path):
    sites = read(tmp_path, "moteid x_location y_location\n1 20.5 22\n2 3.5 9")
    assert sites.east_north_m.tolist() == [[20.5, 22], [3.5, 9]]


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("name;at\na;[1.5, 2.5]", {}, "ambiguous; give `--column latlon=at` or"),
        (
            "name,x,y,zone\n" + GRID.format(",25T") + "S,500000,4982000,25S",
            {},
            "row 5: the UTM zone",
        ),
        ("name,x,y\na,500,900", {"crs": "EPSG:0"}, "'EPSG:0' is not known"),
        ("name,lat,lon\nFC,,\na,1,2", {"skip_bad": True}, "one fusion centre, with a position"),
        ("name,lat,lon\na,,", {"skip_bad": True}, "no sensor"),
        ("<gpx><trk/></gpx>", {}, "no points or waypoints"),
        (KML[:300], {}, "not valid KML or GPX"),
        (zipped(KML)[:200], {}, "not a readable KMZ"),
    ],
)
def test_what_cannot_be_placed_is_refused(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, content, **options)


@settings(derandomize=True, deadline=None, max_examples=150, database=None)
@given(st.sampled_from(list(FORMS.values())), st.floats(0, 1), st.binary(max_size=2), st.booleans())
def test_a_damaged_map_is_read_or_refused(tmp_path_factory, clean, where, damage, skip_bad):
    data = clean.encode() if isinstance(clean, str) else clean
    at = int(where * len(data))
    try:
        damaged = data[:at] + damage + data[at + 3 :]
        sites = read(tmp_path_factory.getbasetemp(), damaged, skip_bad=skip_bad)
    except InputError:
        return
    assert np.isfinite(sites.east_north_m).all()
    assert len(set(sites.names)) == len(sites.east_north_m)
