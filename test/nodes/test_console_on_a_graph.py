"""An operator's day at the page: a real browser, a real launch, and the monitor's own service."""

import json
import os
import re
import signal
import time
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from selenium.webdriver import Keys

from support.operations import box
from support.page_browser import chromium
from support.page_missions import HOSTILE, write_sites
from support.readings import chirpstack, site_settings, uplink
from support.ros_graph import Domain, wait_until
from support.servers import Mosquitto
from tcu_ros.report.recording.playback import Playback

ARGUMENTS = {
    "planner": "tcu-fast",
    "uavs": 2,
    "slots": 100_000,
    "real_time_factor": 3,
    "patience_s": 3,
    "swarm.battery_j": 1e8,
    "swarm.max_speed_mps": 100,
    "safety.descent_speed_mps": 50,
    "safety.climb_speed_mps": 50,
    "operations.max_wind_mps": 10,
    "operations.calm_s": 0,
    "markers": "false",
    "page_port": 0,
}


def test_a_day_at_the_console(tmp_path):
    arguments = ARGUMENTS | {"sites": write_sites(tmp_path), "record": tmp_path / "day.mcap"}
    with Domain() as domain, chromium() as browser:
        launch = domain.launch(*(f"{name}:={value}" for name, value in arguments.items()))
        address = wait_until(lambda: re.search(r"orders at (\S+)#token=\S+", launch.stderr))
        desk = SimpleNamespace(pids=launch.pids, url=address[1], address=address[0].split()[-1])
        unlock(browser, desk)
        hold_land_and_resume(browser)
        change_the_sensors(browser)
        close_and_lift_a_zone_on_a_phone(browser)
        report_the_wind(browser)
        stall(browser, desk)
        end_the_mission(browser)
        assert launch.wait() == 0
        assert browser.js("return window.hit") is None
        assert [each for each in browser.errors() if "/token" not in each] == []

    list(playback := Playback(arguments["record"]))
    assert {each.source for each in playback.orders()} == {"the page"}
    assert [each.verb + "!" * bool(each.refusal) for each in playback.orders()] == [
        *("hold", "resume", "land", "resume"),
        *("add_sensor!", "add_sensor", "set_sensor", "set_sensor", "set_sensor"),
        *("add_no_fly!", "add_no_fly", "lift_no_fly", "report_wind", "report_wind"),
        *("hold", "return_home", "return_home"),
    ]


def test_real_readings_show_with_their_digits_their_times_and_their_alerts(tmp_path):
    taken_s, record = round(time.time()) - 300, tmp_path / "real.mcap"
    with Mosquitto(tmp_path / "mqtt") as broker, Domain() as domain, chromium() as browser:
        settings = site_settings(tmp_path, [chirpstack(broker.start())], stuck_readings=3)
        settings |= {"display.unit": "cm", "operations.timezone": "UTC", "slots": 9999}
        settings |= {"operations.rotate_s": 3, "record": str(record), "page_port": 0}
        words = [f"{k}:={v if type(v) is str else json.dumps(v)}" for k, v in settings.items()]
        launch = domain.launch(*words, "markers:=false", "patience_s:=3")
        browser.open(wait_until(lambda: re.search(r"mission at (\S+)", launch.stderr))[1])
        browser.sees("#status", "3 of 3 sensors have not been heard yet")
        assert browser.texts("#simulated") == []
        broker.publish([uplink("south", taken_s + n, 20.5, n) for n in range(3)])
        broker.publish([uplink("north", taken_s - 60 * n, 20.12345 + n / 50, n) for n in (2, 1, 0)])
        browser.sees("#status", "south is stuck")
        browser.view("sensors")
        browser.sees("#sensors", "20.12345 cm")
        north = next(row for row in browser.rows("#sensors") if row[0] == ["north"])
        assert north[1][1].endswith(time.strftime("%H:%M:%S", time.gmtime(taken_s)))
        assert re.match(r"[5-9] min", north[3][0])
        browser.click("#sensors .name", "north")
        browser.wait(lambda: len(browser.trace("history", "readings")["y"]) == 3)
        seen = browser.slot()
        browser.wait(lambda: browser.slot() > seen + 3)
        launch.process.send_signal(signal.SIGINT)
        launch.wait()
        assert browser.errors() == []
    list(last := Playback(tmp_path / f"real.{seen // 3 + 2:04d}.mcap"))
    assert (last.alerts.kind, last.alerts.subject) == (("stuck",), ("south",))


def draft(browser, order, within="main"):
    browser.click(f"{within} [data-order='{order}']")


def fill(browser, **values):
    for name, value in values.items():
        (field := browser.find(f"dialog [name='{name}']")).clear()
        field.send_keys(str(value))


def confirm(browser, outcome="In force since"):
    """Returns the answer, and closes the dialog if the order is in force."""
    browser.click("#confirm")
    answer = browser.sees("#answer", outcome)
    if outcome.startswith("In force"):
        browser.click("#cancel")
    return answer


def unlock(browser, desk):
    browser.open(desk.url)
    browser.sees("#status", "All is well")
    assert browser.texts("[data-order], #orders") == []
    browser.click("#unlock")
    fill(browser, token="guess")
    assert "not the token" in confirm(browser, "Refused")
    fill(browser, token=desk.address)
    browser.click("#confirm")
    browser.sees("#fleet", "Land all")
    browser.js("sessionStorage.clear()")
    browser.open(desk.address)
    browser.sees("#fleet", "Land all")
    assert "token" not in browser.driver.current_url
    browser.driver.refresh()
    browser.sees("#fleet", "Land all")


def hold_land_and_resume(browser):
    browser.find("[data-order='land']").send_keys(Keys.ENTER)
    browser.press(Keys.ENTER)  # A stray one cancels.
    assert not browser.find("dialog").is_displayed()
    browser.find("[data-order='hold']").send_keys(Keys.ENTER)
    browser.press(Keys.TAB, Keys.ENTER)
    browser.sees("#answer", "The swarm holds its place")
    browser.press(Keys.ESCAPE)
    browser.sees("#in-force", "Hold: all, since")
    assert browser.texts(".uavs .doing") == ["Holding its place"] * 2
    draft(browser, "resume")
    confirm(browser)
    browser.wait(lambda: not browser.texts(".order"))

    browser.click(".uavs button", "uav1")
    draft(browser, "land", ".more")
    confirm(browser)
    browser.sees("#in-force", "Land: uav1")
    browser.sees(".uavs [data-key='1']", "Waiting for the operator")
    browser.sees("#status", "All is well. 1 of 2 UAVs flying")
    draft(browser, "resume", ".more")
    confirm(browser)
    browser.sees(".uavs [data-key='1']", "Collecting")


def change_the_sensors(browser):
    browser.view("sensors")
    draft(browser, "add_sensor")
    fill(browser, name="pond")
    browser.click("#pick")
    browser.mouse(browser.on_map(500, 400))
    assert float(browser.find("[name='east']").get_property("value")) == pytest.approx(500, abs=3)
    assert "The sensor Pond has that name" in confirm(browser, "Refused")
    fill(browser, name=f"new{HOSTILE}")
    confirm(browser)
    browser.view("sensors")
    browser.click("#sensors .name", "new<")
    browser.wait(lambda: browser.trace("history", "readings")["y"])

    draft(browser, "set_sensor")
    confirm(browser, "Nothing is changed")
    fill(browser, east=300, north=300, weight=4)
    assert "is moved to 300.0, 300.0 m, and weighs 4" in confirm(browser)
    browser.wait(lambda: browser.js("return sensorRows()[6].at") == [300, 300])
    draft(browser, "switch_off")
    confirm(browser)
    browser.sees("#sensor-panel", "It is switched off")
    draft(browser, "switch_on")
    confirm(browser)
    browser.wait(lambda: not browser.texts(".order"))
    browser.click("#sensor-panel [aria-label='Close']")


def close_and_lift_a_zone_on_a_phone(browser):
    browser.resize(390, 844, touch=True)
    browser.click("#orders")
    draft(browser, "add_no_fly", "dialog")
    fill(browser, name="harvest", corners="1, 2\n3, 4\nfive")
    assert "is no corner" in confirm(browser, "Not sent")
    stand = browser.js("return app.run.site.stands_m[0]")
    fill(browser, corners="\n".join(f"{east}, {north}" for east, north in box(*stand, 40)))
    assert "cuts off uav0" in confirm(browser, "Refused")
    browser.click("#pick")
    for corner in box(750, 650, 80):
        browser.touch([browser.on_map(*corner)])
    browser.wait(lambda: len(browser.js("return map.scene.corners")) == 4)
    browser.touch([browser.middle("#picked")])
    confirm(browser)
    browser.sees("#in-force", "1 no-fly zone")
    assert browser.js("return [map.scene.zones.length, document.documentElement.scrollWidth]") == [
        1,
        390,
    ]
    browser.click("#orders")
    draft(browser, "lift_no_fly", "dialog")
    confirm(browser)
    browser.wait(lambda: browser.js("return map.scene.zones.length") == 0)
    browser.resize(1366, 768)


def report_the_wind(browser):
    for speed_mps, status in ((14, "The wind keeps the swarm down"), (3, "2 UAVs flying")):
        browser.click("#orders")
        draft(browser, "report_wind", "dialog")
        fill(browser, speed=speed_mps)
        confirm(browser)
        browser.sees("#status", status)


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        os.kill(pid, signal.SIGCONT)


def stall(browser, desk):
    """An order that is given meanwhile is not confirmed, and takes force afterwards."""
    with stopped(desk.pids()["fusion"]):
        browser.sees("#phase", "Stalled")
        assert re.match(r"Nothing has come from the mission for \d+ s", browser.text("#status"))
        assert browser.driver.title.startswith("Alarm")
        assert "Not live" in browser.text("#map-notice")
        browser.sees("#status", "No answer from fusion")
        browser.sees("#latest", "Nothing comes from the mission")
        draft(browser, "hold")
        confirm(browser, "Not in force yet")
        assert browser.texts(".order") == []
        browser.click("#cancel")
    browser.sees("#in-force", "Hold: all")
    browser.sees("#phase", "Live")
    browser.view("events")
    browser.sees("#events", "The mission goes on, after")


def end_the_mission(browser):
    browser.view("overview")
    browser.click(".uavs button", "uav0")
    draft(browser, "return_home", ".more")
    confirm(browser)
    browser.sees(".uavs [data-key='0']", "Retired")
    browser.click("#orders")
    draft(browser, "return_home", "dialog")
    assert "cannot be undone" in browser.text("dialog p")
    confirm(browser)
    browser.sees("#status", "The mission was called home after")
    assert browser.texts("#view-overview [data-order], #unlock") == []
