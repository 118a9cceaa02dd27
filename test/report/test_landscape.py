"""The terrain and the zones, on the page and in the markers."""

import base64
import io

import numpy as np
import pytest
from PIL import Image

from support.land import CUP, height_over, write_land
from support.page_browser import chromium
from support.page_missions import record
from tcu_ros.cli.main import main
from tcu_ros.report.landscape import for_the_page
from tcu_ros.report.markers import markers
from tcu_ros.report.recording.playback import Playback


def northern_hill(east, north):
    return 200 + 80 * np.exp(-((east - 500) ** 2 + (north - 900) ** 2) / 150**2)


@pytest.fixture(scope="module")
def flown(tmp_path_factory):
    """A recording whose terrain file is gone."""
    folder = tmp_path_factory.mktemp("land")
    land = {"area.terrain": write_land(folder, northern_hill), "safety.no_fly_m": [CUP]}
    _, records = record(
        folder / "a.mcap", 2, "nearest", settings=land | {"planner.fallback": False}
    )
    (folder / "land.asc").unlink()
    return folder / "a.mcap", Playback(folder / "a.mcap").mission, records


def test_the_relief_has_north_at_the_top(flown):
    relief = for_the_page(flown[1])["relief"]
    picture = Image.open(io.BytesIO(base64.b64decode(relief["source"].partition(",")[2])))
    green = np.array(picture.convert("RGB"))[..., 1]
    rows, columns = (green < green[-1, 0] - 10).nonzero()
    pixel_m = np.divide(relief["size_m"], picture.size) * (1, -1)
    middle_m = relief["west_north_m"] + pixel_m * (columns.mean(), rows.mean())
    assert middle_m == pytest.approx((500, 900), abs=40)


def test_the_page_draws_both(flown):
    assert main(["report", str(flown[0])]) == 0
    with chromium() as browser:
        browser.open(flown[0].with_suffix(".html").as_uri())
        browser.wait(lambda: browser.js("return isLoaded(picture(app.run.site.relief.source))"))
        browser.click("#map-tools button", "Key")
        low, hill = browser.map_colour(60, 500), browser.map_colour(530, 870)
        assert low[1] - low[0] > 5 > hill[1] - hill[0]  # From green to brown.
        assert browser.js("return map.scene.zones.length") == 1
        assert "No-fly zone" in browser.texts("#map-key li")
        assert "Ground from 200 to 280 m" in browser.texts("#map-key")[0]
        assert browser.errors() == []


def test_the_markers_lie_on_the_ground_and_are_not_sent_every_slot(flown):
    first, second = (
        {m["ns"]: m for m in markers(flown[1], each.status, each.schedule)["markers"]}
        for each in flown[2]
    )
    assert first.keys() - second.keys() == {"terrain", "no_fly_zones"}
    mesh, walls = (
        np.array([list(point.values()) for point in first[name]["points"]])
        for name in ("terrain", "no_fly_zones")
    )
    assert np.abs(height_over(northern_hill, mesh)).max() < 0.02
    assert np.linalg.norm(np.diff(mesh, axis=0), axis=1).max() < 100
    assert set(height_over(northern_hill, walls).round()) == {0, 150}
    assert {*map(tuple, walls[:, :2])} == {*map(tuple, CUP)}
