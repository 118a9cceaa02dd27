"""Where the user's aerial picture is laid, and what is said of one that cannot be."""

import numpy as np
import pymap3d
import pyproj
import pytest
import rasterio
from PIL import Image

from tcu_ros.api import load_mission
from tcu_ros.errors import InputError
from tcu_ros.report.page._backdrop import backdrop

LAT, LON = 59.9, 10.7
DATUM = {"area.datum": {"lat_deg": LAT, "lon_deg": LON}}
TO_UTM = pyproj.Transformer.from_crs(4326, 32632, always_xy=True)


def placed(path, **settings):
    mission = load_mission(settings={"display.picture": str(path)} | settings)
    return backdrop(mission, mission.scenario.display)


def on_the_map(x, y):
    lon, lat = TO_UTM.transform(x, y, direction="INVERSE")
    return pymap3d.geodetic2enu(lat, lon, 0, LAT, LON, 0)[:2]


def test_a_geotiff_and_a_world_file_in_utm_lie_turned_to_true_north(tmp_path):
    (x, y), pixels = TO_UTM.transform(LON, LAT), np.zeros((20, 30, 3), np.uint8)
    grid = {"crs": "EPSG:32632", "transform": rasterio.Affine(10, 0, x, 0, -10, y)}
    with rasterio.open(tmp_path / "a.tif", "w", "GTiff", 30, 20, 3, dtype="uint8", **grid) as file:
        file.write(pixels.transpose(2, 0, 1))
    Image.fromarray(pixels).save(tmp_path / "b.tif")
    (tmp_path / "b.tfw").write_text(f"10 0 0 -10 {x + 5} {y - 5}")
    Image.fromarray(pixels).save(tmp_path / "a.jpg")
    (tmp_path / "a.JGW").write_text(
        f"10\r\n0\r\n0\r\n-10\r\n{x + 5}\r\n{y - 5}\r\n".replace(".", ",")
    )
    expected = np.array([on_the_map(x, y), on_the_map(x + 300, y), on_the_map(x, y - 200)])
    assert abs(expected[1, 1]) > 5
    named = {"files.crs": "EPSG:32632"}
    for name, more in (("a.tif", {}), ("b.tif", named), ("a.jpg", named)):
        corners_m = placed(tmp_path / name, **DATUM, **more)["picture"]["corners_m"]
        assert corners_m == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("name", "world", "settings", "words"),
    [
        ("gone.png", None, DATUM, "there is no such file"),
        ("cut.png", None, {"display.picture_bounds_m": [0, 0, 9, 9]}, "cannot be read"),
        ("a.png", None, DATUM, "does not say where it lies"),
        ("a.png", "1 0 0", DATUM, "a.pgw is no world file"),
        ("a.png", "1 0 0 -1 595000 6641000", DATUM, "name the picture's map grid in files.crs"),
        ("a.png", "1e-5 0 0 -1e-5 10.7 59.9", {}, "give area.datum"),
    ],
)
def test_a_picture_that_cannot_be_laid_is_named_and_stops_nothing(
    tmp_path, name, world, settings, words
):
    Image.effect_noise((64, 64), 50).save(tmp_path / "a.png")
    (tmp_path / "cut.png").write_bytes((tmp_path / "a.png").read_bytes()[:200])
    if world:
        (tmp_path / "a.pgw").write_text(world)
    shown = placed(tmp_path / name, **settings)
    assert shown["picture"] is None
    assert words in shown["backdrop_problems"][0]


@pytest.mark.parametrize(
    "url", ["tiles/{z}/{x}/{y}", "http://localhost/{z}", "http://a b/{z}{x}{y}"]
)
def test_tiles_need_a_whole_template(url):
    with pytest.raises(InputError, match=r"display\.tiles: give http"):
        load_mission(settings={"display.tiles": url})
