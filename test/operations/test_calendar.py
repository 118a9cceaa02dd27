"""A mission's start, its hours, the wind, and a mission with no end."""

from datetime import datetime

import pytest

from support.docks import FERRIED, WIND, Watch, docked
from support.operations import all_down, any_active, assert_safe, fly, true_positions, until
from tcu_ros.api import Flight, InputError, Mission, load_mission, load_scenario
from tcu_ros.checks.preflight import preflight
from tcu_ros.cli.main import main
from tcu_ros.ground.ending import Ending
from tcu_ros.messages import Recall, UavState
from tcu_ros.report.terminal import format_summary
from tcu_ros.scenario._operations import Hours


def at(text):
    return datetime.fromisoformat(text).timestamp()


def hours(value, **settings):
    return Hours(load_scenario(overrides={"operations.hours": value} | settings))


@pytest.mark.parametrize(
    ("value", "now", "opens", "closes"),
    [
        ("06:00-20:00", "2026-06-01T03:00+02", "2026-06-01T06:00+02", "2026-06-01T20:00+02"),
        ("06:00-20:00", "2026-06-01T20:00+02", "2026-06-02T06:00+02", "2026-06-02T20:00+02"),
        ("22:00-4:30", "2026-06-01T01:00+02", "2026-06-01T01:00+02", "2026-06-01T04:30+02"),
        ("18:00-24:00", "2026-06-01T12:00+02", "2026-06-01T18:00+02", "2026-06-02T00:00+02"),
        ("01:00-06:00", "2026-03-28T12:00+01", "2026-03-29T01:00+01", "2026-03-29T06:00+02"),
    ],
)
def test_hours_keep_to_the_local_clock(value, now, opens, closes):
    oslo = hours(value, **{"operations.timezone": "Europe/Oslo"})
    assert oslo.span(at(now)) == (at(opens), at(closes))


@pytest.mark.parametrize(
    ("lat_deg", "lon_deg", "now", "sunrise", "sunset", "within_s"),
    [  # London at midsummer, Sydney at midwinter, and the end of Tromsø's polar night.
        (51.507, -0.128, "2024-06-21T00:00Z", "2024-06-21T04:43+01", "2024-06-21T21:22+01", 90),
        (-33.87, 151.21, "2024-06-20T12:00Z", "2024-06-21T07:00+10", "2024-06-21T16:54+10", 90),
        (69.65, 18.96, "2024-12-21T12:00Z", "2025-01-15T12:00+01", "2025-01-15T12:00+01", 3600),
    ],
)
def test_daylight_is_that_of_the_almanac(lat_deg, lon_deg, now, sunrise, sunset, within_s):
    place = {"area.datum": {"lat_deg": lat_deg, "lon_deg": lon_deg}}
    span = hours("daylight", **place).span(at(now))
    assert span == pytest.approx((at(sunrise), at(sunset)), abs=within_s, rel=0)


@pytest.mark.parametrize("settings", [{}, WIND, FERRIED, {"dock.pads": 0, "swarm.battery_j": 4e5}])
def test_the_swarm_is_down_before_the_hours_end_and_flies_when_they_begin(settings):
    calendar = {"mission.start": "2026-06-01T19:50+02:00", "operations.hours": "20:05-20:00"}
    flight = Flight(docked(300, **calendar, **settings))
    ends_s, begins_s, flown = at("2026-06-01T20:00+02"), at("2026-06-01T20:05+02"), []
    for record in flight:
        schedule = record.schedule
        assert schedule.time_s == at("2026-06-01T19:50+02") + 4 * schedule.slot
        is_night = ends_s <= schedule.time_s < begins_s
        assert (schedule.grounded, schedule.resumes_s) == (
            ("it is outside the hours 20:05-20:00", begins_s) if is_night else ("", 0)
        )
        if ends_s - 4 <= schedule.time_s < begins_s:
            assert not true_positions(flight)[:, 2].any()
        flown += [schedule.time_s - ends_s] * (not all_down(schedule))
    assert max(t for t in flown if t < 0) > -200
    assert 300 < min(t for t in flown if t > 0) < 320
    assert flight.summary()["ended"] == "completed"
    assert_safe(flight)


@pytest.mark.parametrize("pads", [0, 1])
def test_uavs_that_have_lost_their_link_are_down_before_the_hours_end_too(pads):
    calendar = {"mission.start": "2026-06-01T19:53+02:00", "operations.hours": "06:00-20:00"}
    lost = [{"uav": 0, "slot": 15}, {"uav": 1, "slot": 30}]
    settings = {"swarm.failures": lost, "swarm.battery_j": 4e5, "dock.pads": pads}
    watch = Watch(flight := Flight(docked(200, **calendar, **settings))).fly(105)
    assert watch.records[-1].schedule.closes_s == at("2026-06-01T20:00+02")
    assert watch.positions[50][:2, 2].all()
    assert abs(true_positions(flight) - flight.mission.pads).max() < 3
    assert watch.separation_m >= flight.mission.scenario.safety.separation_m


@pytest.mark.parametrize("pads", [0, 1])
def test_a_mission_that_starts_at_night_starts_on_the_ground_whatever_is_ordered(pads):
    calendar = {"mission.start": "2024-06-21T04:38+01:00", "operations.hours": "daylight"}
    london = {"area.datum": {"lat_deg": 51.507, "lon_deg": -0.128}, "dock.pads": pads}
    flight = Flight(docked(200, **calendar, **london))
    assert flight.resume() == "the order is taken, but the swarm stays down: it is dark"
    first = until(flight, lambda s: not all_down(s)).schedule
    assert first.time_s == pytest.approx(at("2024-06-21T04:43+01"), abs=90, rel=0)
    assert first.energy_j.max() == flight.mission.scenario.swarm.battery_j or pads == 0
    until(flight, any_active)


def test_the_swarm_lands_in_a_wind_and_waits_for_a_lasting_calm():
    flight = Flight(docked(900, **{"operations.max_wind_mps": 8, "operations.calm_s": 200}))
    flight.report_wind(8)
    assert any_active(fly(flight, 5)[-1].schedule)
    assert "kept down: the wind is 9.5 m/s, over the limit of 8 m/s" in flight.report_wind(9.5)
    schedule = flight.step().schedule
    assert schedule.recall[0] == Recall.WIND
    assert UavState.ACTIVE not in schedule.state
    until(flight, all_down)
    for speed_mps, slots in ((None, 80), (3, 40), (12, 1), (3, 30), (4, 20)):
        if speed_mps:
            flight.report_wind(speed_mps)
        assert all(all_down(record.schedule) for record in fly(flight, slots))
    assert not flight.step().schedule.grounded
    until(flight, any_active, 10)


def test_a_mission_with_no_end_flies_until_it_is_stopped():
    mission = docked(None, **{"mission.slots": None, "planner.name": "tcu-fast"})
    assert not [each for each in preflight(mission) if each.level == "error"]
    flight = Flight(Mission.from_json(mission.to_json()))
    fly(flight, 120)
    flight.cut_short(Ending.INTERRUPTED)
    summary = flight.summary()
    assert (summary["slots"], summary["slots_planned"]) == (120, None)
    assert "was interrupted after 120 slots" in format_summary(summary)


@pytest.mark.parametrize("command", [["export", "nominal"], ["study", "nominal"]])
def test_what_needs_the_whole_mission_refuses_one_with_no_end(command, tmp_path, capsys):
    assert main([*command, "--set", "mission.slots=null", "--out", str(tmp_path / "a.plan")]) == 2
    assert "needs a mission with an end" in capsys.readouterr().err


def test_the_terminal_dates_the_events_of_a_mission_with_a_start(capsys):
    calendar = "mission.start=2026-06-01T05:59:58+02:00", "operations.hours=06:00-20:00"
    assert main(["run", "--slots", "4", "--planner", "nearest", "--set", *calendar]) == 0
    assert "slot 2, 2026-06-01 06:00:00: the swarm may fly again" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"operations.hours": "6-20"}, "two times of day"),
        ({"operations.hours": "06:00-25:00"}, "two times of day"),
        ({"operations.hours": "00:00-24:00"}, "two different times"),
        ({"operations.hours": "daylight"}, "give area.datum"),
        ({"operations.timezone": "Mars/Olympus"}, "must name a time zone"),
        ({"mission.start": "tomorrow"}, "mission.start"),
        ({"mission.start": 600}, "from 1971"),
        ({"operations.keep_recordings": 3}, "set rotate_s"),
    ],
)
def test_a_bad_calendar_is_refused_by_its_key(settings, cause):
    with pytest.raises(InputError, match=cause):
        load_mission(settings=settings)


def warned(**settings):
    mission = docked(100, **{"swarm.max_altitude_m": 120} | settings)
    return [each.key for each in preflight(mission) if each.level == "warning"]


def test_the_check_warns_above_120_m_of_flat_ground_and_of_hours_that_never_come():
    assert warned() == []
    assert warned(**{"swarm.max_altitude_m": 121}) == ["swarm.max_altitude_m"]
    assert warned(**{"area.datum": {"lat_deg": 46, "lon_deg": 8}}) == ["area.terrain"]
    night = {"mission.start": "2026-06-01T02:00Z", "operations.hours": "06:00-20:00"}
    assert warned(**night) == warned(**night | {"operations.hours": "02:00-02:01"})
    assert warned(**night) == ["operations.hours"]
    assert "area.terrain" not in [each.key for each in preflight(load_mission("valley"))]


def test_the_papers_own_ceiling_gets_a_note_until_something_real_is_named(capsys):
    arguments = ["check", "nominal", "--planner", "tcu-fast", "--strict"]
    assert main(arguments) == 0
    assert "note: nominal: swarm.max_altitude_m: UAVs may climb to 150 m" in capsys.readouterr().err
    assert main([*arguments, "--set", "swarm.aircraft=mavic3"]) == 2
    assert "more than 120 m" in capsys.readouterr().err


def test_the_check_shows_the_hours_as_it_understood_them(tmp_path, capsys):
    (path := tmp_path / "farm.yaml").write_text(
        "mission: {slots: null, start: 2026-06-01 05:00:00}\nswarm: {aircraft: mavic3}\n"
        "operations: {hours: 06:00-20:00, timezone: Europe/Oslo}\ndock: {pads: 1}\n"
    )
    assert main(["check", str(path)]) == 0
    shown = capsys.readouterr().out
    assert "from 2026-06-01 06:00 CEST to 2026-06-01 20:00 CEST" in shown
    assert "no end" in shown
