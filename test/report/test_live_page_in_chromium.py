"""The live page in a real browser, with its own server and a flight that the test steps."""

import io
import math
import threading
import time
from contextlib import closing, contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pymap3d
import pytest
from PIL import Image

from support.page_browser import chromium
from tcu_ros.api import Flight, load_mission
from tcu_ros.report.page._orders import read_order
from tcu_ros.report.page.live import LiveMission
from tcu_ros.report.page.server import PageServer


@pytest.fixture(scope="module")
def browser():
    with chromium() as browser:
        yield browser


class Watched:
    def __init__(self, browser, settings=None, most_slots=1000, give=None):
        self.flight = Flight(load_mission(planner="tcu-fast", slots=1000, settings=settings))
        self.live = LiveMission(self.flight.mission, 1e-3, most_slots)  # So that it never stalls.
        self.live.add(self.flight.fusion.status)
        self.server, self._browser = PageServer(self.live, "127.0.0.1", 0, give), browser
        browser.open(self.server.url + f"#token={self.server.token}" * bool(give))

    def fly(self, slots):
        for _ in range(slots):
            schedule = self.flight.step().schedule
            self.live.add(schedule)
            self.live.add(self.flight.fusion.status)
        newest = "return app.run?.frames.at(-1)?.slot"
        self._browser.wait(lambda: self._browser.js(newest) == schedule.slot)
        self._browser.wait(lambda: self._browser.js("return restTimer") is None)
        self._browser.painted()

    def close(self):
        self.server.close()


def test_a_zoom_holds_and_a_double_click_keeps_following(browser):
    with closing(Watched(browser)) as watched:
        browser.sees("#status", "Waiting for the mission to begin")
        watched.fly(40)
        browser.view("research")
        browser.trace("mse", "predicted")
        (x, y), shown = browser.middle("#mse"), "return byId('mse').layout.xaxis.range"
        browser.mouse((x - 60, y), (x + 60, y))
        browser.sees("#zoomed", "Zoomed to")
        zoomed = browser.js(shown)
        watched.fly(5)
        assert 0 < zoomed[0] < zoomed[1] < 39
        assert browser.js(shown) == zoomed
        browser.mouse((x, y), clicks=2)
        time.sleep(0.5)  # A single click acts only after the time in which a second may come.
        watched.fly(5)
        assert (browser.js(shown), browser.slot()) == ([0, 49], 49)
        browser.sees("#phase", "Live")
    assert browser.errors() == []


def test_a_frozen_view_stays_put_and_still_warns_of_the_present(browser):
    settings = {"swarm.failures": [{"uav": 1, "slot": 12}]}
    with closing(Watched(browser, settings, most_slots=5)) as watched:
        watched.fly(4)
        browser.click("#play", "Freeze the view")
        watched.fly(30)
        assert (browser.slot(), browser.text("#phase")) == (3, "Looking back")
        assert browser.text("#status").startswith("uav1 is lost: no contact for")
        browser.view("events")
        browser.click("#events .alarm button")
        browser.wait(lambda: browser.slot() == 12)
        browser.click("#play", "Back to live")
        assert browser.slot() == 33
    browser.sees("#phase", "Ended")
    browser.view("sensors")
    browser.click("#sensors .name")
    browser.sees("#sensor-readings", "Those that this page has kept")
    assert browser.errors() == []


def test_it_says_when_the_hours_keep_the_swarm_down(browser):
    day = {"mission.start": "2026-01-10T12:00Z", "operations.hours": "06:00-20:00"}
    with closing(Watched(browser, day)) as watched:
        watched.fly(1)
        assert browser.text("#hours") == "The swarm is down by 20:00:00, when the hours end."
    night = {"mission.start": "2026-01-10T23:00", "operations.timezone": "Asia/Tokyo"}
    with closing(Watched(browser, night | {"operations.hours": "06:00-20:00"})) as watched:
        watched.fly(2)
        assert "kept down until 11 Jan 06:00:00, since it is outside" in browser.text("#status")
        assert browser.text("#clock") == "23:00:01"
        assert set(browser.texts(".stalest .what small")) == {"No UAV is collecting"}


def test_an_order_with_no_answer_is_sent_again_under_its_id(browser):
    given, outcomes = [], iter(["unknown", "refused", "in force"])

    def give(content):
        given.append(read_order(watched.flight.mission, content))
        return {"outcome": next(outcomes), "message": "so it is"}

    with closing(watched := Watched(browser, give=give)):
        watched.fly(1)
        browser.click("[data-order='land']")
        for answer in ("No answer", "Refused", "In force"):
            browser.click("#confirm")
            browser.sees("#answer", answer)
    assert given[0] == given[1]
    assert given[1].id != given[2].id


def test_a_lost_connection_never_looks_live(browser):
    with closing(watched := Watched(browser, give=print)):
        watched.fly(2)
        browser.sees("#fleet", "Land all")
        with watched.live._changed:  # The server falls silent, as behind a broken network.
            browser.sees("#phase", "No connection")
            assert browser.text("#status").startswith("No connection to the mission for")
            assert browser.texts("[data-order]") == []
            browser.wait(lambda: browser.js("return app.offlineTicks") > 1)
        browser.sees("#latest", "This page had no connection to the mission for")
        browser.sees("#phase", "Live")


@contextmanager
def tile_server():
    """Each tile's red and green are its column and its row. It has none beyond level 14."""

    class Tiles(BaseHTTPRequestHandler):
        def do_GET(self):
            z, x, y = map(int, self.path.strip("/").removesuffix(".png").split("/"))
            self.send_response(200 if z <= 14 else 404)
            self.end_headers()
            if z <= 14:
                Image.new("RGB", (8, 8), (x % 256, y % 256, z)).save(tile := io.BytesIO(), "PNG")
                self.wfile.write(tile.getvalue())

        def log_message(self, *_):
            pass

    with ThreadingHTTPServer(("127.0.0.1", 0), Tiles) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{{z}}/{{x}}/{{y}}.png"
        server.shutdown()


def test_the_map_lies_on_the_user_s_tiles_and_picture(browser, tmp_path):

    picture = Image.new("RGB", (40, 40), "blue")
    picture.paste("red", (0, 0, 40, 20))
    picture.save(tmp_path / "farm.png")
    with tile_server() as tiles:
        display = {"tiles": tiles, "picture": str(tmp_path / "farm.png"), "credit": "<b>mine"}
        settings = {f"display.{key}": value for key, value in display.items()}
        settings |= {"display.picture_bounds_m": [-400, 200, -100, 800]}
        settings |= {"area.datum": {"lat_deg": -41.3, "lon_deg": 174.8}}
        with closing(Watched(browser, settings)) as watched:
            watched.fly(1)
            lat, lon, _ = pymap3d.enu2geodetic(1150, 420, 0, -41.3, 174.8, 0)
            column = (lon + 180) / 360 * 2**14
            row = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) * 2**13
            tile = [int(column) % 256, int(row) % 256, 14]
            browser.wait(lambda: browser.map_colour(1150, 420) == tile)
            assert browser.map_colour(-150, 700) == pytest.approx([255, 0, 0], abs=8)
            assert browser.map_colour(-150, 300) == pytest.approx([0, 0, 255], abs=8)
            assert browser.text(".credit") == "<b>mine"
            browser.click("#map-tools button", "Imagery")
            assert min(browser.map_colour(-150, 700)) > 200
    assert all("404" in each for each in browser.errors())
