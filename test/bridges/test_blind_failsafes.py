"""Each failsafe that can move a vehicle: what it does to the stand-in, and what the bridge does."""

import math

import pytest

from support.autopilot_rig import entry
from tcu_ros.api import load_mission
from tcu_ros.bridges import status_text
from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.parameters import REVIEWERS
from tcu_ros.bridges.parameters.review import Review
from tcu_ros.bridges.stand_in.fleet import RULES
from tcu_ros.messages import UavState

HOLDS = {"COM_OBL_RC_ACT": 5}
WIDE = {"FENCE_ENABLE": 1, "FENCE_RADIUS": 5000, "FENCE_ALT_MAX": 500}
ZONE = {"safety.no_fly_m": [[[100, 100], [110, 100], [110, 110], [100, 110]]]}


def review(kind, changes, vehicles=2, settings=None, has_rc=False):
    autopilots = {uav: entry(kind) for uav in range(vehicles)}
    mission = load_mission(settings={"swarm.autopilots": autopilots} | (settings or {}))
    values = RULES[kind].stock | HOLDS | changes
    found = Review(mission, 0, REVIEWERS[kind].table, values, has_rc=has_rc)
    REVIEWERS[kind].judge(found)
    return found


def refusals(*args, **options):
    return {each.parameter: each.wanted for each in review(*args, **options).refusals}


@pytest.mark.parametrize(
    ("kind", "changes", "mend"),
    [
        ("px4", {"COM_LOW_BAT_ACT": 3}, {"COM_LOW_BAT_ACT": 2}),
        ("px4", {"BAT1_CAPACITY": 5000}, {"BAT1_CAPACITY": -1}),
        ("px4", {"BAT2_CAPACITY": 5000}, {"BAT2_CAPACITY": -1}),
        ("px4", {"BAT1_CAPACITY": 5000, "COM_FLTT_LOW_ACT": 3}, {"COM_FLTT_LOW_ACT": 1}),
        ("px4", {"COM_FLT_TIME_MAX": 600}, {"COM_FLT_TIME_MAX": -1}),
        ("px4", {"COM_WIND_MAX": 9}, {"COM_WIND_MAX": -1}),
        ("px4", {"COM_WIND_MAX": 9, "COM_WIND_MAX_ACT": 3}, {"COM_WIND_MAX_ACT": 1}),
        ("px4", {"COM_POS_LOW_EPH": 3}, {"COM_POS_LOW_EPH": -1}),
        ("px4", {"COM_POS_LOW_EPH": 3, "COM_POS_LOW_ACT": 3}, {"COM_POS_LOW_ACT": 1}),
        ("px4", {"GF_ACTION": 3}, {"GF_ACTION": 2}),
        ("px4", {"COM_IMB_PROP_ACT": 1}, {"COM_IMB_PROP_ACT": 2}),
        ("px4", {"COM_ACT_FAIL_ACT": 3}, {"COM_ACT_FAIL_ACT": 2}),
        ("px4", {"NAV_TRAFF_AVOID": 2}, {"NAV_TRAFF_AVOID": 4}),
        ("px4", {"COM_GNSSLOSS_ACT": 1}, {"COM_GNSSLOSS_ACT": 2}),
        ("px4", {"COM_ARM_ODID": 3}, {"COM_ARM_ODID": 4}),
        ("px4", {"COM_TRAFF_AVOID": 3}, {"COM_TRAFF_AVOID": 4}),
        ("px4", {"COM_PARACHUTE": 2}, {"COM_PARACHUTE": 1}),
        ("px4", {"NAV_DLL_ACT": 2}, {"NAV_DLL_ACT": 0}),
        ("px4", {"COM_OBL_RC_ACT": 3}, {"COM_OBL_RC_ACT": 5}),
        ("ardupilot", {"FS_GCS_ENABLE": 1}, {"FS_GCS_ENABLE": 0}),
        ("ardupilot", {"BATT_FS_LOW_ACT": 2}, {"BATT_FS_LOW_ACT": 1}),
        ("ardupilot", {"BATT_FS_CRT_ACT": 4}, {"BATT_FS_CRT_ACT": 1}),
        ("ardupilot", {"BATT2_FS_LOW_ACT": 6}, {"BATT2_FS_LOW_ACT": 1}),
        ("ardupilot", {"BATTG_FS_CRT_ACT": 2}, {"BATTG_FS_CRT_ACT": 1}),
        ("ardupilot", {"PRX1_TYPE": 4}, {"AVOID_BACKUP_SPD": 0}),
        ("ardupilot", WIDE, {"FENCE_ACTION": 4}),
        ("ardupilot", {"EK3_DRAG_MCOEF": 0.1}, {"FS_DR_ENABLE": 1}),
        ("ardupilot", {"AVD_ENABLE": 1, "AVD_F_ACTION": 3}, {"AVD_F_ACTION": 1}),
        ("ardupilot", {"AFS_ENABLE": 1}, {"AFS_ENABLE": 0}),
    ],
)
def test_a_flight_of_its_own_is_refused_wherever_there_is_something_to_hit(kind, changes, mend):
    assert refusals(kind, changes) == refusals(kind, changes, 1, ZONE) == mend
    assert refusals(kind, changes | mend) == refusals(kind, changes, 1) == {}


@pytest.mark.parametrize(
    ("kind", "mend"), [("px4", {"COM_RCL_EXCEPT": 6}), ("ardupilot", {"FS_OPTIONS": 28})]
)
def test_a_return_without_rc_is_refused_only_if_there_is_an_rc_link(kind, mend):
    assert refusals(kind, {}, has_rc=True) == mend
    assert refusals(kind, mend, has_rc=True) == refusals(kind, {}) == {}
    assert mend.keys() <= {each.parameter for each in review(kind, {}).warnings}


@pytest.mark.parametrize(
    ("kind", "changes", "mend"),
    [
        ("px4", {"GF_ACTION": 4}, {"GF_ACTION": 5}),
        ("px4", {"NAV_RCL_ACT": 6}, {"NAV_RCL_ACT": 3}),
        ("px4", {"COM_WIND_MAX_ACT": 4}, {"COM_WIND_MAX_ACT": 5}),
        ("ardupilot", {"BATT_FS_CRT_ACT": 5}, {"BATT_FS_CRT_ACT": 1}),
        ("ardupilot", {"FS_EKF_THRESH": 0}, {"FS_EKF_THRESH": 0.8}),
    ],
)
def test_a_fall_or_a_drift_is_refused_beside_another_vehicle(kind, changes, mend):
    assert refusals(kind, changes) == mend
    assert refusals(kind, changes | mend) == refusals(kind, changes, 1, ZONE) == {}


@pytest.mark.parametrize(
    ("kind", "changes", "action", "way"),
    [
        ("px4", {"GF_ACTION": 4, "GF_MAX_VER_DIST": 5}, None, (0, 0, -8)),
        ("ardupilot", {"BATT_FS_CRT_ACT": 5, "BATT_CRT_MAH": 2000}, "drain", (0, 0, -8)),
        ("ardupilot", {"PRX1_TYPE": 4}, "traffic", (0, -0.5, 0)),
    ],
)
def test_the_stand_in_falls_and_backs_away_as_they_say(rig, kind, changes, action, way):
    flight = rig(kind).take_off()
    flight.command(slots=2)
    flight.rules.parameters |= changes
    before_m = flight.body.position_m
    assert not (action and flight.fleet.act(0, action))
    flight.command(slots=3)
    assert (flight.body.position_m - before_m) @ way > math.hypot(*way) ** 2


def test_a_smart_battery_sends_px4_home_with_no_capacity_set_and_that_is_refused_too(rig):
    flight = rig("px4", ZONE, set_parameters=True)
    flight.body.is_smart, flight.rules.parameters["RTL_TIME_MARGIN"] = True, 2000
    flight.until(lambda: "remaining flight time is low" in flight.bridge.obstacle_to_arming())
    flight.take_off().command(slots=7)
    assert flight.bridge.inspection.changes.keys() == {"RTL_TIME_FACTOR", "RTL_TIME_MARGIN"}
    assert not flight.rules.failsafe
    flight.rules.parameters["RTL_TIME_MARGIN"] = 2000
    flight.until(lambda: flight.rules.mode == "RTL", 7)


def test_the_rc_link_is_seen_before_arming(rig, kind):
    flight = rig(kind, ZONE)
    flight.run(8)
    assert flight.bridge.obstacle_to_arming() == ""
    flight.rules.move_sticks((0, 0, 0))
    flight.run(2)
    assert "if its RC link fails, blind to the no-fly zones" in flight.bridge.obstacle_to_arming()


@pytest.mark.parametrize(
    ("changes", "names"),
    [
        ({"FENCE_AUTOENABLE": 3}, {"FENCE_RADIUS", "FENCE_ALT_MAX"}),
        ({"FENCE_ENABLE": 1, "FENCE_TYPE": 8, "FENCE_ALT_MIN": 5}, {"FENCE_ALT_MIN"}),
        ({"GUID_OPTIONS": 33}, {"GUID_OPTIONS"}),
        ({"FENCE_ENABLE": 1, "FENCE_TYPE": 4, "RTL_ALT": 20_000}, {"RTL_ALT"}),
    ],
)
def test_what_would_stop_or_mislead_even_a_lone_arducopter_is_refused(changes, names):
    mend = refusals("ardupilot", changes, 1)
    assert mend.keys() == names
    assert refusals("ardupilot", changes | mend, 1) == {}


@pytest.mark.parametrize(
    ("changes", "words"), [({}, "does nothing"), (WIDE, "which the bridge cannot see")]
)
def test_a_loaded_fence_is_warned_of(changes, words):
    assert words in str(review("ardupilot", changes | {"FENCE_TOTAL": 6}, 1).warnings)


@pytest.mark.parametrize(
    ("kind", "changes", "action", "mode"),
    [
        ("px4", {"COM_LOW_BAT_ACT": 3, "BAT_CRIT_THR": 0.6}, "drain", "RTL"),
        ("px4", {"COM_LOW_BAT_ACT": 3, "BAT_EMERGEN_THR": 0.6}, "drain", "LAND"),
        ("px4", {"BAT1_CAPACITY": 300}, None, "RTL"),
        ("px4", {"COM_FLT_TIME_MAX": 3}, None, "RTL"),
        ("px4", {"COM_WIND_MAX": 0.2}, None, "RTL"),
        ("px4", {"GF_MAX_VER_DIST": 5}, None, "LOITER"),
        ("px4", {"GF_MAX_VER_DIST": 5, "GF_ACTION": 3}, None, "RTL"),
        ("px4", {"COM_IMB_PROP_ACT": 1}, "damage", "RTL"),
        ("px4", {"COM_ACT_FAIL_ACT": 3}, "damage", "RTL"),
        ("px4", {"NAV_TRAFF_AVOID": 2}, "traffic", "RTL"),
        ("ardupilot", {"BATT_FS_CRT_ACT": 2, "BATT_CRT_MAH": 2000}, "drain", "RTL"),
        ("ardupilot", {"FENCE_ENABLE": 1, "FENCE_ALT_MAX": 5}, None, "RTL"),
        ("ardupilot", {"AVD_ENABLE": 1, "AVD_F_ACTION": 3}, "traffic", "AVOID_ADSB"),
        ("ardupilot", {"EK3_DRAG_MCOEF": 0.1}, "blind", "RTL"),
    ],
)
def test_a_failsafe_that_does_act_is_reported_and_not_fought(rig, kind, changes, action, mode):
    flight = rig(kind, {"airframe.wind_mps": [0.3, 0, 0]}, retake=True).take_off()
    flight.rules.parameters |= changes
    assert not (action and flight.fleet.act(0, action))
    flight.until(lambda: flight.rules.mode == mode, 8)
    flight.run(1.5)
    said = flight.bridge.energy(0)
    assert flight.rules.mode == mode
    if action != "blind":
        assert (said.state, said.autopilot_returning) == (UavState.UNAVAILABLE, mode == "RTL")
    assert flight.bridge.heard == (action != "blind")


def test_a_lost_packet_is_no_reason_to_retake_px4_from_the_hold_at_its_fence(rig):
    flight = rig("px4", retake=True).take_off()
    flight.rules.parameters["GF_MAX_VER_DIST"] = 5
    flight.run(4)
    for action, duration_s in (("mute", 0.6), ("mend", 6)):
        flight.fleet.act(0, action)
        flight.run(duration_s)
    assert flight.rules.mode == "LOITER"


def test_arducopter_stalls_short_of_a_fence_that_is_enabled_in_flight_and_is_warned_of(rig):
    flight = rig("ardupilot").take_off()
    flight.rules.parameters |= {"FENCE_ENABLE": 1, "FENCE_RADIUS": 20}
    flight.command((5, 0, 0), slots=20)
    assert flight.body.position_m[0] - flight.body.origin_m[0] == pytest.approx(18, abs=1)
    assert "FENCE_RADIUS is 20" in str(status_text.warnings(flight.bridge))


@pytest.mark.parametrize(
    ("changes", "measures_current"),
    [({"COM_FLT_TIME_MAX": 60}, True), ({"BAT1_CAPACITY": 900, "BAT_AVRG_CURRENT": 14}, False)],
)
def test_a_lone_px4_is_landed_before_its_time_is_up(rig, changes, measures_current):
    flight = rig("px4", {"swarm.battery_j": 35e3})
    flight.rules.parameters |= changes
    flight.body.measures_current = measures_current
    flight.take_off().command((4, 0, 0), slots=5)
    flight.until(lambda: flight.rules.failsafe or flight.bridge.state == UavState.LANDED, 120)
    assert not flight.rules.failsafe
    assert flight.body.position_m == pytest.approx(flight.mission.pads[0], abs=1)


def test_one_whose_failsafe_would_act_at_once_is_not_armed(rig):
    flight = rig("px4")
    flight.rules.parameters["BAT1_CAPACITY"] = 400
    flight.run(8)
    assert "before its failsafe for remaining flight time" in flight.bridge.obstacle_to_arming()


@pytest.mark.parametrize(
    ("voltage_v", "full_v", "rated_v", "share"),
    [
        (12.6, None, 0, 1),
        (10.9, None, 0, 0.07),
        (23.04, None, 0, 0.5),
        (21.0, None, 25.2, 0.04),
        (21.0, 25.2, 0, 0.04),
        (26.1, 26.1, 0, 1),
    ],
)
def test_a_count_from_boot_is_held_to_the_resting_voltage(voltage_v, full_v, rated_v, share):
    gauge = Gauge(1000)
    gauge.counts_from_boot = gauge.is_resting = True
    gauge.voltmeter.stated_full_v, gauge.voltmeter.rated_v = full_v, rated_v
    gauge.report(1.0, 0.0, 0.0, voltage_v=voltage_v)
    assert gauge.energy_j == pytest.approx(1000 * share, abs=10)
    gauge.is_resting = False
    gauge.report(0.97, 30.0, 200.0, voltage_v=voltage_v - 1)
    assert gauge.energy_j == pytest.approx(1000 * share - 30, abs=10)


def test_a_first_take_off_on_a_spent_pack_that_arducopter_counts_as_full_is_refused(rig):
    flight = rig("ardupilot", full_v=12.6)
    flight.body.energy_j = 2000
    flight.fleet.act(0, "restart")
    flight.run(8)
    assert flight.rules.charge == pytest.approx(1)
    assert "will not take it up and down" in flight.bridge.obstacle_to_arming()


def test_one_that_reports_no_charge_is_not_relaunched(swarm):
    start = [[20, 0, 12]]
    flight = swarm(["px4"], start, {"dock.pads": 1, "dock.relaunch": "auto"}).take_off()
    flight.bridges[0].adapter.battery.report = lambda *_, **__: None
    flight.vehicles[0].rules.pilot("LAND")
    assert flight.fly(start, slots=40).state[0] == UavState.LANDED
    assert "a relaunch needs a measured charge" in flight.says()[0]


@pytest.mark.parametrize(("rate_hz", "is_refused"), [(3.6, False), (1.5, True)])
def test_slow_positions_are_allowed_for_or_refused(rig, rate_hz, is_refused):
    flight = rig("px4")
    flight.run(8)
    lag_s = flight.bridge.energy(0).lag_s
    assert "positions come" not in str(status_text.warnings(flight.bridge))
    flight.vehicle.rates_hz[33] = rate_hz  # GLOBAL_POSITION_INT
    flight.run(10)
    assert "under 5 Hz" in str(status_text.warnings(flight.bridge))
    assert flight.bridge.energy(0).lag_s >= lag_s + 1 / rate_hz - 0.2
    assert ("under 2 Hz" in flight.bridge.obstacle_to_arming()) == is_refused


def test_only_a_vehicle_that_the_bridge_has_is_said_to_be_flown_down(swarm):
    flight = swarm(["px4"] * 3, [[400 + 60 * uav, 500, 12] for uav in range(3)]).take_off()
    for uav in (1, 2):
        flight.fleet.act(uav, "cut")
    flight.run(4)
    flight.fleet.act(1, "mend")
    flight.run(2)
    for bridge in flight.bridges.values():
        bridge.release(flight.now_s)
    assert [bridge.way_down for bridge in flight.bridges.values()] == [
        "is flown down now",
        "is in LOITER, and is flown down only if it is handed back",
        "is not heard, and is flown down only if its link returns",
    ]
