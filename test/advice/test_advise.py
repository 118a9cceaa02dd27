"""`tcu advise`, from an owner's files to the page and the scenario."""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from support.advice import advised, write_farm
from tcu_ros.access._gateways import WELL, gateway_chances
from tcu_ros.advice import _advise, _report
from tcu_ros.advice._masts import Masts
from tcu_ros.advice._option import Brief, Option
from tcu_ros.advice._prices import Prices, read_prices
from tcu_ros.advice._search import Search
from tcu_ros.advice._site import Site
from tcu_ros.advice._timetable import Timetable
from tcu_ros.api import load_mission, load_scenario
from tcu_ros.cli.main import main
from tcu_ros.scenario._operations import Hours

LORA = ("--set", "radio.model=lora", "mission.slot_s=120")
HOURS = 3600


@pytest.fixture
def farm(tmp_path):
    return write_farm(tmp_path)


def test_a_field_that_one_mast_hears_gets_no_drone(tmp_path, capsys):
    farm = write_farm(tmp_path, names=("<b>well</b>", "$barn$", "pond", "gate"))
    advice = advised(capsys, farm, "--target-age-s", "3600", *LORA)
    best = advice["best"]
    assert (best["gateways"], best["uavs"], best["sorties_per_day"]) == (1, 0, 0)
    assert best["cost_per_year"] == min(each["cost_per_year"] for each in advice["options"]) == 700
    assert {each["kind"] for each in advice["options"]} == {"gateways", "by hand", "docked"}
    flown = advice["confirmation"]
    assert flown["flown"] == pytest.approx(flown["modelled"], rel=0.05)
    page = (tmp_path / "advice" / "advice.html").read_text()
    assert "1 gateway and no UAV" in page
    assert "(example)" in page
    assert "<svg" in page
    assert "<b>" not in page

    written = tmp_path / "advice" / "scenario.yaml"
    assert main(["check", str(written)]) == 0
    assert "1, with 4 of the sensors well in range" in capsys.readouterr().out
    written.write_text(mine := written.read_text().replace("6.0]", "9.0]"))
    again = ["advise", str(farm), "--target-age-s", "3600", "--out", str(written.parent)]
    assert main(again) == 2
    assert written.read_text() == mine


def test_a_drone_flies_as_little_as_the_target_needs_and_its_scenario_does_so(farm, capsys):
    words = "--target-age-s", str(9 * HOURS), "--max-gateways", "0"
    advice = advised(capsys, farm, *words, "--set", "operations.hours=07:00-21:00", workers=1)
    best, flown = advice["best"], advice["confirmation"]
    assert (best["uavs"], best["sorties_per_day"], len(best["rounds"])) == (1, 2, 2)
    assert "07:00" <= best["rounds"][0] < best["rounds"][1] < "21:00"
    assert best["worst_day"]["age_s"] == pytest.approx(6 * HOURS, rel=0.02)
    assert flown["flown"] == pytest.approx(6 * HOURS, rel=0.02)
    assert flown["summary"]["sorties"] == 2
    mission = load_mission(farm.parent / "advice" / "scenario.yaml")
    assert list(mission.scenario.dock.rounds) == best["rounds"]
    assert mission.scenario.operations.hours == "07:00-21:00"


def test_a_storm_that_the_fit_never_saw_decides(tmp_path):
    site = Site(load_scenario(write_farm(tmp_path, storm_day=4)))
    assert len(site.edges_s) - 1 == 4
    assert site.mission.clusters.sigma == pytest.approx(0.5 / math.sqrt(900), rel=0.4)
    search = Search(site.mission, site.edges_s, Brief("rms", 5.0))
    outcome = search.outcome(Option(uavs=1, pads=1, rounds=("00:00", "12:00"), starvation_slots=40))
    assert outcome.days["rms"].argmax() == 2
    assert outcome.typical() < 5 < 15 < outcome.worst()
    assert not outcome.meets_target


def test_prices_and_the_radio_change_the_answer(farm, capsys):
    (prices := farm.parent / "prices.yaml").write_text("gateway_per_year: 10")
    weak = "radio.settings.clutter_loss_db=28"
    advice = advised(capsys, farm, "--target-age-s", "7200", "--prices", str(prices), *LORA, weak)
    assert advice["best"]["cost_per_year"] == 10 * advice["best"]["gateways"]
    assert "gateway_per_year" not in advice["example_prices"]
    better, worse = advice["radio"]
    assert (better["extra_loss_db"], worse["extra_loss_db"]) == (-10, 10)
    assert better["chosen"]["meets_target"]
    assert not worse["chosen"]["meets_target"]
    assert better["best"]["gateways"] <= advice["best"]["gateways"] < worse["best"]["gateways"]


@pytest.mark.parametrize(
    ("words", "remedy"),
    [
        (["300", *LORA, "mission.slot_s=20", "sources.send_times=replay"], "sent 2 times as often"),
        (["1800", "--max-gateways", "0", "--set", "operations.hours=08:00-18:00"], "at night"),
    ],
)
def test_with_no_option_it_says_what_would_do(farm, capsys, words, remedy):
    advice = advised(capsys, farm, "--max-uavs", "1", "--target-age-s", *words)
    assert advice["best"] is None
    assert not any(each["meets_target"] for each in advice["options"])
    assert remedy in advice["remedies"][0]
    assert [each.name for each in (farm.parent / "advice").iterdir()] == ["advice.html"]


def test_an_option_that_fails_in_flight_is_not_advised(farm):
    site = Site(load_scenario(farm, {"mission.slot_s": 300}))
    search = Search(site.mission, site.edges_s, Brief("age_s", 3600))
    (sound,), _ = search.without_flying(10)
    flattered = replace(sound, option=Option(sound.option.gateways[:2]))
    options = [flattered, sound]
    best, _ = _advise._confirmed(site, search, options, lambda steps, *_: steps)
    assert best is sound
    assert "never heard" in options[0].refuted
    assert not options[0].meets_target


def test_the_paper_s_aircraft_gives_way_to_a_real_one_unless_it_was_chosen(farm):
    sites = {"deployment.sites": farm.parent / "sites.csv"}
    assert Site(load_scenario("nominal", sites)).scenario.swarm.aircraft == "mavic3"
    own = Site(load_scenario(farm, {"swarm.battery_j": 50_000})).scenario.swarm
    assert (own.aircraft, own.battery_j, own.max_speed_mps) == (None, 50_000, 8)


def test_a_short_log_is_fitted_whole_and_says_so():
    farm = Path(__file__).parents[2] / "examples" / "farm.yaml"
    site = Site(load_scenario(farm, {"sources.model": "ou"}))
    advice = _advise.Advice(site, Brief("rms", 1), [], None, None, [], [])
    assert "no figure here has been tested" in " ".join(_report.assumptions(advice))
    assert site.mission.replay is None


def test_gateways_are_placed_over_the_terrain():
    hilly = load_mission("valley", settings={"radio.model": "lora"})
    hilly.radio.extra_loss_db = 15.0
    placed = np.array(Masts(hilly, 6.0).fewest(WELL))
    antennas = hilly.landscape.on_ground(placed)
    assert gateway_chances(hilly, hilly.radio, antennas).max(0).min() >= WELL
    assert gateway_chances(hilly, hilly.radio, np.array([[0, 0, 6.0]])).min() < WELL
    assert len(placed) < len(hilly.clusters)


@pytest.mark.parametrize("hours", ["daylight", "22:00-04:00"])
@pytest.mark.parametrize("count", [1, 2, 5])
def test_rounds_lie_within_every_day_s_hours(hours, count):
    keys = {"operations.hours": hours, "area.datum": {"lat_deg": 60, "lon_deg": 10}}
    keys |= {"mission.start": "2026-10-01T00:00+02:00", "mission.slots": 20 * 21_600}
    mission = load_mission("day", settings=keys)
    rounds = Timetable(mission).of(count)
    assert len(rounds) == count
    for day in range(1, 19):
        for each in rounds:
            time_s = mission.start_s + 86_400 * day + 3600 * int(each[:2]) + 60 * int(each[3:])
            assert Hours(mission.scenario).left_s(time_s) > 300


@pytest.mark.parametrize(
    ("prices", "cause"),
    [
        ("gateway_per_yaer: 1", "gateway_per_year"),
        ("pilot_hour: -1", "pilot_hour"),
        ("{currency: USD, pilot_hour: 9}", "not in USD"),
        ("version: 2", "upgrade"),
    ],
)
def test_bad_prices_are_refused_by_name(tmp_path, capsys, prices, cause):
    (file := tmp_path / "prices.yaml").write_text(prices)
    assert main(["advise", "orchard", "--target-rms", "1", "--prices", str(file)]) == 2
    assert cause in capsys.readouterr().err


def test_the_example_file_has_the_default_prices():
    given = read_prices(Path(__file__).parents[2] / "examples" / "prices.yaml")
    assert given.model_dump() == Prices().model_dump()
    assert not given.examples()


@pytest.mark.parametrize(("radio", "would_do"), [("lora", True), ("ieee802154", False)])
def test_check_says_when_a_mast_would_do(capsys, radio, would_do):
    keys = f"radio.model={radio}", "planner.settings.patrol.effort=0", "area.side_m=900"
    assert main(["check", "orchard", "--set", *keys]) == 0
    assert ("2 m mast at the FC" in capsys.readouterr().out) == would_do
