import csv
import io
import json

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tcu_ros.api import load_mission
from tcu_ros.errors import InputError
from tcu_ros.files.sites import read_sites

seeded = settings(derandomize=True, deadline=None, max_examples=60, database=None)


def read(folder, content, name="sites.csv"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_sites(folder / name)


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def geojson(*points, **members):
    features = [
        {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": position}}
        for name, position in points
    ]
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


ROWS = [["name", "x", "y"], ["Mühle", 1200.5, -30], ["B 2", 40, 60.25]]
SPELLINGS = {
    "clean": "name,x,y\nMühle,1200.5,-30\nB 2,40,60.25",
    "german": "Name;X;Y\r\nMühle;1.200,5;-30\r\nB 2;40;60,25\r\n;;\r\n".encode("cp1252"),
    "unicode text": "NAME\tEasting\tNorthing\nMühle\t1200,5\t−30\nB 2\t40\t60,25".encode("utf-16"),
    "titled": 'sep=,\nFarm; "May\n\nname,x,y,\n\nMu\u0308hle ,"1,200.5" ,-30,\nB\xa02,4e1,60.25,',
    "units": "y [cm],x_km,Sensor\n-3000,1.2005,Mühle\n6025,0.04,B 2\n3025,1.2405,Total",
    "units row": "id,name,x,y\n,,km,m\n1,Mühle,1.2005,-30\n# a remark\n2,B 2,.04,60.25",
    "rule": "name,x,y\n,-,--\nMühle,1200.5,-30\nB 2,40,60.25",
    "fc elsewhere": "name,x,y\nMühle,501200.5,70\nfc,500000,100\nB 2,500040,160.25",
    "workbook": workbook(notes=[["Surveyed in May"]], sites=[["Farm"], [], *ROWS]),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_every_spelling_gives_the_same_sites(tmp_path, spelling):
    sites = read(tmp_path, SPELLINGS[spelling])
    assert sites.names == ("Mühle", "B 2")
    assert sites.east_north_m == pytest.approx(np.array([[1200.5, -30], [40, 60.25]]))


@pytest.mark.parametrize(
    "content",
    [
        "name,lat,lon\nFC,45,-30\nN,45.01,-30\nE,45,-29.99",
        "name;Longitude (°);Latitude (°)\nFC;30 W;45 N\nN;-30;45°0'36\"N\nE;W29,99;45",
        geojson(("FC", [-30, 45]), ("N", [-30, 45.01, 12]), ("E", [-29.99, 45])),
    ],
)
def test_degrees_become_metres_on_the_ellipsoid(tmp_path, content):
    sites = read(tmp_path, content)
    assert sites.datum_deg == (45, -30)
    # At 45°, a degree of latitude is 111.132 km and one of longitude is 78.847 km.
    assert sites.east_north_m == pytest.approx(np.array([[0, 1111.32], [788.47, 0]]), abs=0.06)


def test_with_no_fc_it_goes_amid_the_sites_even_across_the_date_line(tmp_path, caplog):
    sites = read(tmp_path, "name,lat,lon\na,0,179.999\nb,0,-179.999")
    assert sites.east_north_m[:, 0] == pytest.approx([-111.32, 111.32], abs=0.01)
    assert "no row is named FC" in caplog.text


def test_optional_columns_are_converted_and_a_misspelt_one_is_named(tmp_path, caplog):
    text = "name,x,y,θ (1/min),D_max,payload_kbytes,wieght\na,0,9,6,0.5,2,1\nb,9,0,,,,1"
    parameters = read(tmp_path, text).parameters
    first = {key: values[0] for key, values in parameters.items()}
    assert first == pytest.approx({"theta": 0.1, "max_distortion": 0.5, "payload_bits": 16000})
    assert np.isnan(parameters["theta"][1])
    assert "'wieght' (did you mean `weight`?)" in caplog.text


REFUSED = {
    "row 3: duplicate name 'A', as in row 2": "name,x,y\na,1,2\nA,3,4",
    "row 2: latitude 95 is impossible": "name,lat,lon\na,95,2",
    "row 2: x: '1.200' is ambiguous": "name;x;y\na;1.200;2",
    "row 2: more cells than the header": "name,x,y\na,1,5,2,5",
    "row 2: y is missing": "name,x,y\na,1",
    "row 2: y: '10²' is not a number": "name,x,y\na,1,10²",
    "row 2: the name is empty": "name,x,y\n,1,2",
    "row 2: theta is '0'; it must be above 0": "name,x,y,theta\na,1,2,0",
    "row 2: not valid CSV": 'name,x,y\n"a,1,2\nb,3,4',
    "row 1: duplicate columns": "name,x,y,East\na,1,2,3",
    "row 1: .*the unit 'mi'": "name,x (mi),y\na,1,2",
    "row 1: no positions among the headings 'name', 'x', 'lat'": "name,x,lat\na,1,2",
    "row 1: .*look like degrees": "name,x,y\na,11.51,48.12\nb,11.52,48.13",
    "row 2: 'a' is out of reach.*add a row named FC": "name,x,y\na,500000,5300000\nb,0,9\nc,9,0",
    "row 3: 'a' is out of reach.*order of lat and lon": "name,lat,lon\nFC,48,11\na,11,48",
    "there is an FC but no sensor": "name,x,y\nFC,1,2",
    "no header row.*starts with 'a,1,2'": "a,1,2\nb,3,4",
    "the file is empty": "",
    "row 2: x: .*formula with no saved result": workbook(s=[ROWS[0], ["a", "=1+1", 2]]),
    "sheets 'old' and 'new'": workbook(old=ROWS, new=ROWS),
    "not a readable xlsx": workbook(s=ROWS)[:500],
    "feature 2: latitude 120": geojson(("a", [1, 2]), ("b", [30, 120])),
    "`crs` is not WGS 84": geojson(("a", [1, 2]), crs={"properties": {"name": "EPSG:3857"}}),
    "feature 1: .*'Polygon'": geojson(("a", [1, 2])).replace("Point", "Polygon"),
    "duplicate key 'name'": geojson(("a", [1, 2])).replace('"name"', '"name": "b", "name"'),
}


@pytest.mark.parametrize("message", REFUSED)
def test_what_is_ambiguous_or_wrong_names_the_file_the_row_and_the_cause(tmp_path, message):
    with pytest.raises(InputError, match=f"sites.csv: .*{message}"):
        read(tmp_path, REFUSED[message])


def test_problems_come_together_and_in_order_but_not_without_end(tmp_path):
    with pytest.raises(InputError, match=r"row 2: y.*\n.*row 3: x.*\n.*row 4: duplicate"):
        read(tmp_path, "name,x,y\na,1,?\nb,?,2\na,1,2")
    with pytest.raises(
        InputError, match=r"row 3: duplicate.*likewise 998 more: row 4, 5"
    ) as caught:
        read(tmp_path, "name,x,y\n" + "a,1,2\n" * 1000)
    assert len(caught.value.problems) == 1


NAMES = st.text('abcé€,;"<|', min_size=1, max_size=4)
METRES = st.integers(-(10**7), 10**7).map(lambda n: n / 100 + 1000)


@seeded
@given(
    points=st.dictionaries(NAMES, st.tuples(METRES, METRES), min_size=1, max_size=6),
    separator=st.sampled_from(",;\t|"),
    mark=st.sampled_from(".,"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    title=st.lists(st.sampled_from([[], ["Site list"], ["Made", "2024"]]), max_size=3),
)
def test_any_dialect_reads_back(
    tmp_path_factory, points, separator, mark, encoding, quoting, title
):
    stream = io.StringIO()
    rows = [[name, *(f"{v:.2f}".replace(".", mark) for v in xy)] for name, xy in points.items()]
    csv.writer(stream, delimiter=separator, quoting=quoting).writerows([*title, ROWS[0], *rows])
    sites = read(tmp_path_factory.getbasetemp(), stream.getvalue().encode(encoding))
    assert sites.names == tuple(points)
    assert sites.east_north_m == pytest.approx(np.array(list(points.values())))


@settings(seeded, max_examples=200)
@given(
    clean=st.sampled_from([*SPELLINGS.values(), geojson(("FC", [1, 2]), ("a", [1, 2.01]))]),
    where=st.floats(0, 1),
    cut=st.integers(0, 5),
    damage=st.binary(max_size=3) | st.sampled_from([b'"', b"\n", b",", b"e999", b"nan", b"[]"]),
)
def test_a_damaged_file_is_read_or_refused_and_never_crashes(
    tmp_path_factory, clean, where, cut, damage
):
    data = clean.encode() if isinstance(clean, str) else clean
    at = int(where * len(data))
    try:
        sites = read(tmp_path_factory.getbasetemp(), data[:at] + damage + data[at + cut :])
    except InputError as error:
        problems = error.problems
    else:
        problems = ()
        assert np.isfinite(sites.east_north_m).all()
        assert len(set(sites.names)) == len(sites.east_north_m)
    assert all("sites.csv" in problem for problem in problems)


@pytest.mark.parametrize(
    ("given", "warned"),
    [((), "no theta or sigma"), (("theta",), "no sigma"), (("theta", "sigma"), "")],
)
def test_the_paper_s_values_are_warned_of_only_where_they_stand_in(tmp_path, caplog, given, warned):
    (tmp_path / "sites.csv").write_text("name,x,y\na,100,0\nb,0,100")
    own = {f"sources.{key}": 0.01 for key in given}
    load_mission(settings=own | {"deployment.sites": str(tmp_path / "sites.csv")})
    assert warned in caplog.text
    assert ("the paper's values stand in" in caplog.text) == bool(warned)
