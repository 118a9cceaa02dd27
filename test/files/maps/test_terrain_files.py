"""Each elevation format gives the ground that was written, and a bad grid a clear message."""

import zipfile
from pathlib import Path

import numpy as np
import pymap3d
import pytest
import rasterio
from PIL import Image
from pyproj import Transformer
from rasterio.transform import Affine

from support.land import AXIS_M, height_over, hills, write_asc, write_land
from tcu_ros.api import InputError, Mission, load_mission
from tcu_ros.checks.preflight import preflight
from tcu_ros.files.maps import relief

pytestmark = pytest.mark.filterwarnings(
    "ignore:Use `@` matmul"
)  # Older releases of affine lack it.

FC = {"lat_deg": -33.5, "lon_deg": -70.5}
CELL_DEG, WEST, NORTH = 1 / 1200, -70.52, -33.47
LON, LAT = np.meshgrid(WEST + CELL_DEG * np.arange(60), NORTH - CELL_DEG * np.arange(50))


def slope(lat, lon):
    """Whole metres at each node, and a plane between them."""
    return 800 + 2400 * (lat - FC["lat_deg"]) - 3600 * (lon - FC["lon_deg"])


HEIGHTS = slope(LAT, LON).round()


def on(path, **settings):
    return load_mission(settings={"area.terrain": str(path), "area.datum": FC} | settings)


IN_DEGREES = Affine(CELL_DEG, 0, WEST - CELL_DEG / 2, 0, -CELL_DEG, NORTH + CELL_DEG / 2)


def by_gdal(path, heights=HEIGHTS, crs="EPSG:4326", transform=IN_DEGREES, tags=(), **options):
    bands = heights.reshape(-1, *heights.shape[-2:])
    size = dict(zip(("count", "height", "width"), bands.shape, strict=True))
    options = {"driver": "GTiff", "dtype": bands.dtype} | size | options
    with rasterio.open(path, "w", crs=crs, transform=transform, **options) as file:
        file.update_tags(**dict(tags))
        file.write(bands)


def projected(code, cell=40.0, turn_deg=0.0):
    """The heights on 150 × 150 cells of a map projection about the FC, and where they lie."""
    to_map = Transformer.from_crs(4326, code, always_xy=True)
    place = Affine.translation(*to_map.transform(FC["lon_deg"], FC["lat_deg"]))
    place *= Affine.rotation(turn_deg) * Affine.scale(cell, -cell) * Affine.translation(-70, -80)
    x, y = place * tuple(np.meshgrid(*[np.arange(150) + 0.5] * 2))
    return slope(*to_map.transform(x, y, direction="INVERSE")[::-1]), place


def in_projection(path, code, cell=40.0, turn_deg=0.0, unit_m=1.0, vertical="", **options):
    heights_m, place = projected(code, cell, turn_deg)
    by_gdal(path, heights_m / unit_m, code + vertical, place, **options)


def in_tiles(folder):
    """The mission lies across all four. One is in another projection, and one is a text file."""
    folder.mkdir()
    heights_m, place = projected("EPSG:32719")
    by_gdal(folder / "nw.tif", heights_m[:70, :80], "EPSG:32719", place)
    by_gdal(folder / "sw.tif", heights_m[70:, :80], "EPSG:32719", place * Affine.translation(0, 70))
    corner = place * Affine.translation(80, 0)
    by_gdal(folder / "ne.asc", heights_m[:70, 80:], "EPSG:32719", corner, driver="AAIGrid")
    by_gdal(folder / "se.tif", HEIGHTS[25:, 25:], transform=IN_DEGREES * Affine.translation(25, 25))


def by_libtiff(path, compression, predictor):
    tags = {33550: (CELL_DEG, CELL_DEG, 0.0), 33922: (0.0, 0.0, 0.0, *IN_DEGREES * (0, 0), 0.0)}
    tags |= {34735: (1, 1, 0, 2, 1024, 0, 1, 2, 2048, 0, 1, 4326), 317: predictor}
    image = Image.fromarray(HEIGHTS.astype("f4"))
    image.save(path, compression=compression, tiffinfo=tags, strip_size=2000)


def hgt(path):
    lon, lat = np.meshgrid(-71 + np.arange(1201) / 1200, -33 - np.arange(1201) / 1200)
    data = slope(lat, lon).round().astype(">i2").tobytes()
    if path.suffix == ".hgt":
        return path.write_bytes(data)
    with zipfile.ZipFile(path, "w") as archive:
        return archive.writestr("S34W071.hgt", data)


WRITERS = {
    "S34W071.hgt": hgt,
    "S34W071.SRTMGL3.hgt.zip": hgt,
    "degrees.asc": lambda path: write_asc(path, HEIGHTS[::-1], (WEST, LAT.min()), CELL_DEG),
    "plain.tif": by_gdal,
    "points.tif": lambda path: by_gdal(path, tags={"AREA_OR_POINT": "Point"}, bigtiff="yes"),
    "cloud.tif": lambda path: by_gdal(path, HEIGHTS.astype("i2"), driver="COG", compress="zstd"),
    "lzw.tif": lambda path: by_libtiff(path, "tiff_lzw", 2),
    "floats.tif": lambda path: by_libtiff(path, "tiff_adobe_deflate", 3),
    "feet.tif": lambda path: by_gdal(path, HEIGHTS / 0.3048, "EPSG:4326+8228"),
    "utm.tif": lambda path: in_projection(path, "EPSG:32719"),
    "next-zone.tif": lambda path: in_projection(path, "EPSG:32718", turn_deg=30),
    "old-datum.tif": lambda path: in_projection(path, "EPSG:24879"),
    "web.tif": lambda path: in_projection(path, "EPSG:3857", driver="COG", blocksize=128),
    "survey-feet.tif": lambda path: in_projection(
        path, "EPSG:32719", unit_m=1200 / 3937, vertical="+6360"
    ),
    "tiles": in_tiles,
}


@pytest.mark.parametrize("name", WRITERS)
def test_the_sensors_sit_on_the_file_s_ground(tmp_path, name):
    WRITERS[name](tmp_path / name)
    mission = on(tmp_path / name)
    lat, lon, altitude_m = pymap3d.enu2geodetic(*mission.clusters.positions.T, *FC.values(), 800)
    assert altitude_m == pytest.approx(slope(lat, lon), abs=0.03)
    assert np.ptp(altitude_m) > 20
    assert mission.terrain.base_m == pytest.approx(800, abs=0.01)


def test_a_grid_in_metres_carries_the_starts_and_the_pads_and_outlives_its_file(tmp_path):
    mission = load_mission(settings={"area.terrain": write_land(tmp_path)})
    (tmp_path / "land.asc").unlink()
    copy = Mission.from_json(mission.to_json())
    assert copy.to_json() == mission.to_json()
    assert np.array_equal(copy.terrain.heights_m, mission.terrain.heights_m)
    assert height_over(hills, copy.starts) == pytest.approx([100] * 4, abs=0.01)
    assert height_over(hills, copy.pads) == pytest.approx([0] * 4, abs=0.01)


def test_the_default_fence_shrinks_to_the_grid(tmp_path):
    path = write_asc(tmp_path / "a.asc", np.zeros((11, 11)), (0, 0), 100)
    corners = load_mission(settings={"area.terrain": path}).fence.corners
    assert (corners.min(), corners.max()) == (-50, 1050)


def test_a_thinned_grid_keeps_the_uavs_clear_of_what_it_lost(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr(relief, "MAX_NODES", 1000)
    path = write_land(tmp_path, lambda east, north: 12.0 * ((east == 525) & (north == 525)))
    terrain = load_mission(settings={"area.terrain": path}).terrain
    assert terrain.cell_m.tolist() == [50, 50]
    assert terrain.ground_m(np.array([525.0, 525.0])) + terrain.error_m >= 12
    assert "thinned to cells of 50 m" in caplog.text


def holed(value):
    return np.where((LAT[30, 0] == LAT) & (LON[0, 30] == LON), value, HEIGHTS)


def with_prj(path, wkt):
    WRITERS["degrees.asc"](path)
    path.with_suffix(".prj").write_text(wkt)


def cut_short(path, name):
    WRITERS[name](path)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 3 // 5])


BAD = {
    "holes.tif": (lambda p: by_gdal(p, holed(0), nodata=0), "holes.*465 m east"),
    "nan.tif": (lambda p: by_gdal(p, holed(np.nan)), "has holes"),
    "unsaid.tif": (lambda p: by_gdal(p, holed(-32768)), "has holes"),
    "utm.asc": (lambda p: write_asc(p, HEIGHTS, (360_000, 6_290_000)), "set area.terrain_crs"),
    "prj.asc": (lambda p: with_prj(p, 'PROJCS["OSGB",GEOGCS["WGS 84"]]'), "OSGB.*is not known"),
    "grids.asc": (lambda p: with_prj(p, "+proj=longlat +nadgrids=./a.gsb"), "names another file"),
    "small.tif": (lambda p: by_gdal(p, HEIGHTS[:, :30]), "too small: it leaves out 'cluster"),
    "photo.tif": (lambda p: by_gdal(p, np.zeros((3, 9, 9), "u1")), "a picture"),
    "nowhere.tif": (lambda p: Image.fromarray(HEIGHTS.astype("f4")).save(p), "does not say where"),
    "cut.tif": (lambda p: cut_short(p, "plain.tif"), "not a whole GeoTIFF"),
    "cut.asc": (lambda p: cut_short(p, "degrees.asc"), "cut short"),
    "S34W071.hgt": (lambda p: p.write_bytes(bytes(1000)), "not a square SRTM tile"),
    "renamed.hgt": (hgt, "name says where it lies"),
    "word.asc": (lambda p: write_asc(p, HEIGHTS) and p.write_text(p.read_text() + "x"), "line 57"),
    "notes.txt": (lambda p: p.write_text("hills"), "not a GeoTIFF"),
    "missing.tif": (Path.exists, "no such file"),
}


@pytest.mark.parametrize("name", BAD)
def test_a_grid_that_cannot_be_used_is_refused_with_its_cause(tmp_path, name):
    write, cause = BAD[name]
    write(tmp_path / name)
    with pytest.raises(InputError, match=f"{name}: .*{cause}"):
        on(tmp_path / name)


def test_the_keys_that_a_refusal_names_supply_what_a_file_leaves_unsaid(tmp_path):
    in_feet = "+proj=utm +zone=19 +south +datum=WGS84 +units=ft"
    heights_m, place = projected(in_feet, 130.0)
    by_gdal(path := tmp_path / "a.tif", heights_m / 0.3048, None, place)
    with pytest.raises(InputError, match=r"set area\.terrain_crs"):
        on(path)
    with pytest.raises(InputError, match=r"set area\.terrain_unit"):
        on(path, **{"area.terrain_crs": in_feet})
    mission = on(path, **{"area.terrain_crs": in_feet, "area.terrain_unit": "ft"})
    assert mission.terrain.base_m == pytest.approx(800, abs=0.01)


def test_a_list_of_tiles_with_one_missing_has_holes(tmp_path):
    in_tiles(tmp_path / "tiles")
    names = [str(tmp_path / "tiles" / name) for name in ("nw.tif", "sw.tif", "se.tif")]
    with pytest.raises(InputError, match="add any missing tile"):
        on("", **{"area.terrain": names})


def test_no_file_makes_the_reader_open_another(tmp_path):
    by_gdal(tmp_path / "other.tif", HEIGHTS + 500)
    virtual = (
        f'<VRTDataset rasterXSize="60" rasterYSize="50"><SRS>EPSG:4326</SRS><GeoTransform>'
        f"{str(IN_DEGREES.to_gdal())[1:-1]}</GeoTransform><VRTRasterBand><SimpleSource>"
        f"<SourceFilename>{tmp_path}/other.tif</SourceFilename></SimpleSource></VRTRasterBand>"
        "</VRTDataset>"
    )
    for name in ("a.vrt", "b.tif", "c.dem", "d.xyz"):
        (tmp_path / name).write_text(virtual)
        with pytest.raises(InputError, match=f"{name}: not a"):
            on(tmp_path / name)
    by_gdal(tmp_path / "e.tif")
    offset = '<PAMDataset><PAMRasterBand band="1"><Offset>500</Offset></PAMRasterBand></PAMDataset>'
    (tmp_path / "e.tif.aux.xml").write_text(offset)
    assert on(tmp_path / "e.tif").terrain.base_m == pytest.approx(800, abs=0.01)


def test_holes_beside_the_mission_do_no_harm_and_degrees_need_a_datum(tmp_path):
    by_gdal(tmp_path / "a.tif", np.where(LON < -70.51, np.nan, HEIGHTS))
    assert np.isfinite(on(tmp_path / "a.tif").terrain.heights_m).all()
    with pytest.raises(InputError, match=r"set area\.datum"):
        on(tmp_path / "a.tif", **{"area.datum": None})


def test_a_sensor_behind_a_mountain_cannot_be_reached(tmp_path):
    east, _ = np.meshgrid(AXIS_M, AXIS_M)
    path = write_asc(tmp_path / "a.asc", 600.0 * (np.abs(east - 500) < 30))
    (tmp_path / "sites.csv").write_text("name,x,y,theta,sigma\nnear,50,80,1,1\nfar,1100,0,1,1\n")
    settings = {"area.terrain": path, "deployment.sites": str(tmp_path / "sites.csv")}
    settings |= {
        "swarm.uavs": 1,
        "swarm.start_positions_m": [[0, 0, 100]],
        "swarm.max_speed_mps": 15,
    }
    settings |= {
        "radio.uplink_exponent": 5,
        "radio.a2g_threshold_db": 20,
        "sources.min_payload_bits": 1e5,
    }
    findings = preflight(load_mission(planner="nearest", settings=settings))
    (finding,) = [each for each in findings if each.level == "error"]
    assert finding.key == "area.terrain"
    assert finding.message.startswith("cannot be reached: 'far'. The ground blocks")
