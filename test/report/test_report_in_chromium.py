"""Each view of the report, in a real browser."""

import csv
import re

import numpy as np
import pytest
from selenium.webdriver import Keys

from support.docks import docked
from support.operations import box
from support.page_browser import chromium
from support.page_missions import FORMULA, HOSTILE, assert_shows, record, write_sites
from tcu_ros.cli.main import main
from tcu_ros.messages import UavState
from tcu_ros.report.page import replay

NOISY = {
    "radio.z_own": 0,
    "radio.z_int": 0,
    "radio.pilot_nmse": 0.3,
    "sources.min_payload_bits": 2e6,
}
VIEWS = "overview", "sensors", "events", "research"


@pytest.fixture(scope="module")
def window():
    with chromium() as browser:
        yield browser


@pytest.fixture
def browser(window):
    window.resize(1366, 768)
    yield window
    assert window.errors() == []


def show(browser, *recordings):
    page = recordings[0].with_suffix(".html")
    assert main(["report", *map(str, recordings), "--out", str(page), "--force"]) == 0
    browser.open(page.as_uri())


def go_to(browser, slot):
    browser.js("openMoment(arguments[0], true)", slot)
    browser.wait(lambda: browser.slot() == slot)


@pytest.fixture(scope="module")
def farm(tmp_path_factory):
    """Its recording, its summary and its records. It loses uav3 in slot 8."""
    folder = tmp_path_factory.mktemp("farm")
    settings = NOISY | {
        "deployment.sites": str(write_sites(folder, mean=1013)),
        "swarm.failures": [{"uav": 3, "slot": 8}],
        "mission.name": "<i>",
        "mission.start": "2026-06-01T23:59:55+05:30",
        "display.unit": "<hPa>",
    }
    return folder / "farm.mcap", *record(folder / "farm.mcap", settings=settings)


def test_the_overview_names_what_is_wrong_and_shows_each_battery(browser, farm):
    path, _, records = farm
    show(browser, path)
    assert re.match(r"The mission was completed after 12 s\. uav3 is lost", browser.text("#status"))
    assert browser.find("#status-bar").get_attribute("data-level") == "alarm"
    assert browser.texts("#clock, #now small") == ["00:00:06", "Tue, 2 Jun 2026, UTC+05:30"]
    assert browser.texts("#simulated, #phase") == ["Simulated", "Recording"]
    assert "uav3 · lost" in browser.js("return map.labels")

    go_to(browser, 3)
    stalest = records[3].status.names[records[3].status.age.argmax()]
    assert browser.text("#status").startswith("All was well at 23:59:58. 4 UAVs flying.")
    assert stalest in browser.texts(".stalest .what b")
    assert not browser.find("#alerts").is_displayed()
    shares = records[3].schedule.energy_j / records[0].schedule.energy_j
    assert browser.texts(".uavs .percent") == [f"{share:.0%}" for share in shares]
    assert all(text.endswith(" min") for text in browser.texts(".uavs .lasts"))
    assert browser.js("return performance.getEntriesByType('resource')") == []
    assert browser.js("return 'Plotly' in window") is False


def test_the_table_has_each_reading_with_its_time_and_sorts_filters_and_saves(
    browser, farm, tmp_path
):
    path, _, records = farm
    show(browser, path)
    browser.view("sensors")
    status = records[-1].status
    rows = {row[0][0]: row for row in browser.rows("#sensors")}
    assert rows.keys() == set(status.names)
    for k, name in enumerate(status.names):
        (reading, time), age = rows[name][1], status.age[k]
        value, unit = reading.split()
        assert (unit, rows[name][3]) == ("<hPa>", [f"{age} s"])
        assert float(value) == pytest.approx(records[11 - age].status.truth[k], abs=0.05)
        assert time == (f"00:00:{6 - age:02d}" if age <= 6 else f"1 Jun 23:59:{66 - age}")
        assert rows[name][4] == ["Not known"]
        is_served = k in records[-1].schedule.cluster
        assert ("is hearing it now" in rows[name][5][0] or "lost" in rows[name][5][0]) == is_served
    browser.click("#sensors thead button", "Last reading")
    assert browser.texts("#sensors .name") == [status.names[k] for k in status.reading.argsort()]

    download = {"behavior": "allow", "downloadPath": str(tmp_path)}
    browser.driver.execute_cdp_cmd("Browser.setDownloadBehavior", download)
    browser.click("#sensor-filters button", "Save as CSV")
    browser.wait((tmp_path / "sensors.csv").exists)
    saved = list(csv.DictReader((tmp_path / "sensors.csv").read_text("utf-8-sig").splitlines()))
    assert {row["name"] for row in saved} == {*status.names, f"'{FORMULA}"} - {FORMULA}
    assert {row["simulated"] for row in saved} == {"true"}

    browser.find("#sensor-search").send_keys("pon")
    browser.wait(lambda: browser.texts("#sensors .name") == ["Pond"])
    browser.click("#sensors .name")
    truth = [each.status.truth[2] for each in records]
    assert browser.trace("history", "simulated truth")["y"] == pytest.approx(truth, abs=0.01)
    taken = sorted({r.status.slot - r.status.age[2] for r in records} - {-1})
    readings = browser.trace("history", "readings")["y"]
    assert readings == pytest.approx([truth[slot] for slot in taken], abs=0.05)


def test_names_stay_text(browser, farm):
    show(browser, farm[0])
    assert browser.texts("#title") == ["<i>"]
    browser.mouse(browser.on_map(*browser.js("return sensorRows()[0].at")))
    assert browser.texts("#map-pick h2") == [HOSTILE]
    browser.click("#map-pick button", "History")
    browser.trace("history", "estimate")
    assert browser.texts("#sensor-panel h2.name") == [HOSTILE]
    browser.view("research")
    assert HOSTILE in browser.texts("#priorities td")
    assert browser.js("return [window.hit, document.images.length]") == [None, 0]


def test_long_names_that_begin_alike_differ_on_the_map(browser, tmp_path):
    rows = [f"Soil moisture probe in row {n} of the north field,{99 * n},300" for n in (1, 2)]
    (tmp_path / "sites.csv").write_text("\n".join(["name,x,y", *rows, "Well,500,500"]))
    record(tmp_path / "a.mcap", 1, settings={"deployment.sites": str(tmp_path / "sites.csv")})
    show(browser, tmp_path / "a.mcap")
    first, second, _ = browser.js("return layoutOf(app.run, app.frame).short")
    assert ("row 1" in first, "row 2" in second) == (True, True)


def test_the_researchers_view_has_the_summary_the_charts_and_the_plan(browser, farm):
    path, summary, records = farm
    show(browser, path)
    browser.view("research")
    assert_shows(browser.figures(), summary)
    assert browser.trace("mse", "predicted")["y"] == [each.status.mean_mse for each in records]
    assert browser.trace("lambda2", "floor")["y"] == [0.5] * 12
    browser.find("#slider").send_keys(Keys.END, Keys.LEFT, Keys.LEFT)
    browser.wait(lambda: browser.slot() == 9)
    schedule, names = records[9].schedule, records[9].status.names
    assert browser.texts("#priorities td")[0] == names[schedule.priority.argmax()]
    margins = [float(text) for text in browser.texts("#links td:nth-child(2)")]
    assert margins == pytest.approx(schedule.margin_db[schedule.cluster >= 0], abs=0.06)
    browser.click("#play")
    browser.wait(lambda: browser.slot() == 11 and not browser.js("return player.timer"))


def test_an_event_opens_its_own_moment_though_most_slots_are_left_out(browser, farm, monkeypatch):
    monkeypatch.setattr(replay, "MOST_FRAMES", 2)
    monkeypatch.setattr(replay, "_LEAST_PACKED_BYTES", 0)
    show(browser, farm[0])
    assert browser.js("return [app.run.stride, app.run.histories.length]") == [8, 6]
    browser.view("events")
    assert re.fullmatch(r"uav3 is silent, with \d+% of its battery", browser.text(".alarm .text"))
    browser.click("#event-filters button", "Lost updates")
    slots = [
        int(each)
        for each in browser.js("return [...byId('events').children].map(e => e.dataset.slot)")
    ]
    assert any(slot % 8 for slot in slots)
    assert len(browser.texts("#events .routine")) == len(slots)
    for slot in slots:
        browser.view("events")
        browser.click(f"#events [data-slot='{slot}'] button")
        browser.wait(lambda slot=slot: browser.slot() == slot)
        assert browser.js("return map.scene.outages.length") > 0


def test_the_keyboard_reaches_a_sensor_and_moves_the_map(browser, farm):
    show(browser, farm[0])

    def tab_to(selector):
        for _ in range(40):
            browser.press(Keys.TAB)
            if browser.js("return document.activeElement.matches(arguments[0])", selector):
                return
        raise AssertionError(f"Tab does not reach {selector}")

    tab_to("#map")
    scale, (east, _) = browser.js("return [map.camera.scale, map.camera.centre]")
    browser.press("+", Keys.RIGHT)
    assert browser.js("return map.camera.scale") == pytest.approx(1.5 * scale)
    assert browser.js("return map.camera.centre[0]") > east
    tab_to(".uavs button")
    browser.press(Keys.ENTER)
    assert "Flight time left" in browser.texts(".uavs .more dt")
    tab_to("#sensor-summary a")
    browser.press(Keys.ENTER)
    browser.wait(browser.find("#sensors").is_displayed)
    tab_to("#sensors .name")
    name = browser.js("return document.activeElement.textContent")
    browser.press(Keys.ENTER)
    assert browser.texts("#sensor-panel:focus h2.name") == [name]
    browser.press(Keys.ESCAPE)
    assert browser.texts("#sensors .name:focus") == [name]


def test_on_a_phone_nothing_is_too_wide_a_swipe_scrolls_and_the_map_takes_fingers(browser, farm):
    browser.resize(390, 844, touch=True)
    show(browser, farm[0])
    go_to(browser, 3)
    browser.touch([browser.on_map(*browser.js("return sensorRows()[2].at"))])
    browser.sees("#map-pick h2", "Pond")
    scale, (x, y) = browser.js("return map.camera.scale"), browser.middle("#map")
    browser.touch([(x - 30, y - 120), (x - 60, y - 120)], [(x + 30, y - 120), (x + 60, y - 120)])
    assert browser.js("return map.camera.scale") == pytest.approx(2 * scale, rel=0.05)
    for view in VIEWS[::-1]:
        browser.touch([browser.middle(f"#tabs a[href='#{view}']")])
        browser.wait(browser.find(f"#view-{view}").is_displayed)
        assert browser.js("return [innerWidth, document.documentElement.scrollWidth]") == [390, 390]
        if view == "sensors":
            browser.click("#sensor-panel [aria-label='Close']")
            assert browser.find("#sensors tbody th").size["width"] > 150
        if view == "research":
            browser.trace("aoi", "mean")
            (x, y), top = browser.middle("#aoi"), browser.js("return scrollY")
            browser.touch([(x, y + 60), (x, y - 60)])
            browser.wait(lambda top=top: browser.js("return scrollY") > top + 50)
            assert (browser.slot(), browser.js("return charting.window")) == (3, None)
            browser.wait(
                lambda: (
                    browser.js("return scrollY")
                    == (browser.painted() or browser.js("return scrollY"))
                )
            )


def test_a_ferry_is_drawn_on_its_route_and_its_deliveries_are_told(browser, tmp_path):
    quick = {"planner.settings.patrol.effort": 0, "mission.slot_s": 4}
    records = record(tmp_path / "v.mcap", 70, "patrol", "valley", quick)[1]
    show(browser, tmp_path / "v.mcap")
    away = [r.schedule.slot for r in records if r.schedule.silent_s[0]][:6]
    assert records[away[0]].schedule.state[0] == UavState.FERRYING
    places = []
    for slot in away[::5]:
        go_to(browser, slot)
        places += browser.js("return map.scene.away.map(({at}) => at)")
    assert np.linalg.norm(np.diff(places, axis=0)) == pytest.approx(5 * 4 * 12, rel=0.25)
    assert "uav0 · out of contact" in browser.js("return map.labels")
    assert browser.texts(".uavs .doing")[0].startswith("Out of contact for 2")
    drawn = {x for route in browser.js("return map.scene.routes") for x, _ in route}
    assert drawn == set(records[away[5]].schedule.loop_m[::3].round()) != set()
    browser.click("#map-tools button", "Key")
    symbols = "Object.keys(map.scene).filter(n => map.scene[n].length).map(n => SYMBOLS[n].label)"
    assert set(browser.js(f"return {symbols}")) <= set(browser.texts("#map-key li"))
    browser.view("sensors")
    carried = [row for row in browser.rows("#sensors") if "On the route of uav0" in row[5][0]]
    assert carried
    assert all(row[4][0].startswith("in ") for row in carried)
    browser.view("events")
    assert (
        0
        < browser.js("return Math.max(...app.run.frames.map(f => f.sensors.in_range.length))")
        < 10
    )
    assert any(text.startswith("A ferry delivered") for text in browser.texts("#events .text"))


def test_a_sleeping_sensor_shows_its_period_and_its_planned_meeting(browser, tmp_path):
    small = {"deployment.clusters": 6, "area.side_m": 500, "swarm.uavs": 2}
    settings = small | {"sources.send_period_s": 30, "truth.dead_sensors": [1]}
    records = record(tmp_path / "v.mcap", 200, "patrol", "vineyard", settings)[1]
    show(browser, tmp_path / "v.mcap")
    browser.view("sensors")
    visits_s, rows = records[-1].schedule.next_visit_s, browser.rows("#sensors")
    planned = np.flatnonzero(visits_s >= 1)
    assert len(planned) > 0
    for k in planned:
        minutes, seconds = divmod(398 + round(visits_s[k]), 60)
        assert rows[k][4][1] == f"T+00:{minutes:02d}:{seconds:02d}"
    assert (rows[1][1], rows[1][4]) == (["Not heard yet"], ["Not known"])
    assert records[-1].schedule.given_up == ("cluster1",)
    assert rows[1][5][0] == "It is taken for dead, and tried only rarely"
    assert "cluster1 is taken for dead" in browser.text("#status")
    browser.click("#sensors .name", f"cluster{planned[0]}")
    assert re.search(r"It sends every(29|30|31) snext at T\+", browser.text("#sensor-panel .facts"))


def test_each_moment_has_the_orders_the_sensors_and_the_zones_of_its_time(browser, tmp_path):
    orders = {
        1: lambda flight: flight.add_sensor("well", [400, 250]),
        3: lambda flight: flight.add_no_fly(box(850, 850, 50), "harvest"),
        5: lambda flight: flight.set_sensor("cluster2", enabled=False),
        7: lambda flight: flight.hold(1),
        9: lambda flight: flight.lift_no_fly("harvest"),
    }
    record(tmp_path / "o.mcap", orders=orders)
    show(browser, tmp_path / "o.mcap")
    counts = "return [sensorRows().length, map.scene.zones.length, map.scene.off.length]"
    for slot, expected in ((0, [15, 0, 0]), (2, [16, 0, 0]), (6, [16, 1, 1]), (10, [16, 0, 1])):
        go_to(browser, slot)
        assert browser.js(counts) == expected
    assert browser.texts(".order") == ["Hold: uav1, since T+00:00:08", "1 sensor off"]
    browser.click("#orders")
    assert len(browser.texts("#order-list li")) == 3
    assert browser.texts("[data-order]") == []
    browser.press(Keys.ESCAPE)
    browser.view("sensors")
    assert browser.rows("#sensors")[2][5] == ["It is switched off"]
    browser.click("#sensors .name", "well")
    assert browser.trace("history", "estimate")["y"][:2] == [None, None]
    browser.view("events")
    browser.click("#event-filters button", "Orders")
    assert len(browser.texts("#events li")) == len(orders)


def test_a_stay_on_the_pad_has_its_times_and_its_charge(browser, tmp_path):
    scenario = docked(60, **{"swarm.uavs": 1, "swarm.battery_j": 20e3}).scenario
    record(tmp_path / "d.mcap", 60, scenario.planner.name, scenario)
    show(browser, tmp_path / "d.mcap")
    browser.view("events")
    browser.find("#event-search").send_keys("leaves the pad")
    browser.painted()
    assert re.fullmatch(
        r"uav0 leaves the pad after .+; its battery went from \d+% to \d+%",
        browser.texts("#events .text")[0],
    )
    script = """const {from, to} = timeline.spans.find(({code}) => code === STATES.length);
        const {x, y, width} = byId("timeline").getBoundingClientRect();
        return [x + 48 + (width - 52) * (from + to) / 2 / timeline.end, y + 8]"""
    browser.mouse(browser.js(script))
    assert re.fullmatch(
        r"uav0: on a pad from T\+\S+ to T\+\S+, .+", browser.text("#timeline-detail")
    )


def test_one_jump_in_a_log_does_not_flatten_the_chart_of_the_error(browser, tmp_path):
    values = np.random.default_rng(0).normal(0, 0.1, 80) + 500 * (np.arange(80) == 40)
    rows = [f"{time},{name},{value}" for name in "ab" for time, value in enumerate(values)]
    (tmp_path / "log.csv").write_text("\n".join(["time,name,value", *rows]))
    (tmp_path / "sites.csv").write_text(
        "name,x,y,theta,sigma,mean\na,99,99,1,0.14,0\nb,200,50,1,0.14,0"
    )
    files = {"deployment.sites": tmp_path / "sites.csv", "sources.replay": tmp_path / "log.csv"}
    record(
        tmp_path / "j.mcap",
        70,
        settings={key: str(path) for key, path in files.items()} | {"swarm.uavs": 1},
    )
    show(browser, tmp_path / "j.mcap")
    browser.view("research")
    peak, top = (
        max(browser.trace("mse", "measured")["y"]),
        "return byId('mse').layout.yaxis.range[1]",
    )
    assert browser.js(top) < 1 < 1e4 < peak
    browser.click(".chart .link", "off the scale")
    assert browser.js(top) >= peak


def test_a_comparison_says_which_planner_is_better_and_by_how_much(browser, tmp_path):
    paths = tmp_path / "<b>a.mcap", tmp_path / "b.mcap"
    worse, records = record(paths[0], 30, "random")
    better, _ = record(paths[1], 30)
    show(browser, *paths)
    gain = 1 - (better["mse_whole"] / worse["mse_whole"]) ** 0.5
    verdict = f"tcu-fast did better than random: estimation error (RMS) {gain:.0%} lower"
    assert browser.text("#status").startswith(verdict)
    assert browser.texts("#differences, #simulated") == ["Simulated"]
    assert_shows(browser.figures("#summaries td:nth-child(2)"), worse)
    assert_shows(browser.figures("#summaries td:nth-child(3)"), better)
    errors = browser.trace("compared-mse", "random")["y"]
    assert errors == [each.status.mean_mse for each in records]
    browser.click("#measures button", "<b>a")
    browser.wait(lambda: browser.slot() == 29 and browser.find("#map").is_displayed())


def test_a_comparison_shows_a_lost_uav_and_that_the_scenarios_differ(browser, farm, tmp_path):
    record(tmp_path / "large.mcap", slots=2, scenario="large")
    show(browser, tmp_path / "large.mcap", farm[0])
    assert "UAVs lost, fallen or stranded 0 against 1" in browser.text("#status")
    assert "does not rank the planners" in browser.text("#differences")
    assert "uav3 is lost" in browser.text("#verdict")
    browser.view("overview")
    assert len(browser.texts(".tiles .tile")) == 100
    assert browser.js("const {scrollWidth: w, scrollHeight: h} = document.body; return [w, h]") == [
        1366,
        768,
    ]
    browser.view("sensors")
    browser.click("#sensor-pages button", "Next")
    assert browser.text("#sensor-pages span") == "51–100 of 1,000 sensors"


def test_every_packet_of_a_slot_is_shown(browser, tmp_path):
    lora = {"radio.model": "lora", "radio.settings.min_spreading_factor": 10}
    settings = lora | {"mission.slot_s": 1.5, "radio.settings.clutter_loss_db": 35}
    _, records = record(tmp_path / "lora.mcap", settings=settings)
    show(browser, tmp_path / "lora.mcap")
    go_to(browser, 0)
    packets = sorted(records[0].schedule.packets, key=lambda packet: packet.uav)
    states = ["on the air" if packet.last_slot else "delivered" for packet in packets]
    assert len(packets) > 4
    assert len(set(states)) == 2
    assert browser.js("return map.scene.hearing.length") == len(packets)
    browser.view("research")
    assert browser.texts("#links td:last-child") == states
