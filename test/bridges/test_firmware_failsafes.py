"""The autopilots' own failsafes, judged by the truth. `make test-sitl` runs these on firmware."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mav

from support.autopilot_swarm import ALONE, BOOT_S
from tcu_ros.bridges import status_text
from tcu_ros.messages import UavState

STARTS = [[470, 500, 15], [500, 470, 15]]
ACROSS = [[530, 500, 15], [500, 530, 15]]  # Their ways home cross, equally far from each.
# PX4's simulator measures no current, unless its build has been given this parameter.
COUNTED = {"BAT1_CAPACITY": 1100.0, "SIM_BAT_CURRENT": 11.0}


def refused(flight):
    """The parameters that keep every vehicle on the ground, though it has leave to arm."""
    bridges = flight.bridges.values()
    flight.until(lambda: all(b.heard and b.inspection.is_complete for b in bridges), BOOT_S)
    assert not any(bridge.engage() for bridge in bridges)
    flight.run(5)
    assert not any(v.commands[mav.MAV_CMD_COMPONENT_ARM_DISARM] for v in flight.vehicles.values())
    names = {each.parameter for bridge in bridges for each in bridge.inspection.refusals}
    assert all(name in said for name in names for said in flight.says())
    return names


def set_on_all(flight, name, value):
    for vehicle in flight.vehicles.values():
        vehicle.rules.set_parameter(name, value)


def hover_across(flight):
    flight.fly([ACROSS[0], STARTS[1]], slots=12)
    flight.fly_until(ACROSS, lambda s: np.abs(s.position_m - ACROSS).max() < 2, 40)
    flight.scheduler.holding = True


def are_down(schedule):
    return (schedule.state == UavState.LANDED).all()


def sag(flight):
    if flight.is_real:
        set_on_all(flight, "SIM_BATT_VOLTAGE", 10.5)
    else:
        assert not any(flight.fleet.act(uav, "sag") for uav in flight.vehicles)


def test_two_px4s_that_count_their_flight_time_are_refused_or_else_brought_home_first(swarm):
    parameters = COUNTED | {"COM_OBL_RC_ACT": 5}
    settings = {"swarm.battery_j": 60e3}
    flight = swarm(["px4"] * 2, STARTS, settings, parameters, set_parameters=False)
    assert refused(flight) == {"BAT1_CAPACITY"}
    set_on_all(flight, "BAT1_CAPACITY", -1.0)
    flight.until(lambda: all(b.state == UavState.ACTIVE for b in flight.bridges.values()), 60)
    set_on_all(flight, "BAT1_CAPACITY", COUNTED["BAT1_CAPACITY"])  # too late to refuse
    hover_across(flight)
    schedule = flight.fly_until(ACROSS, are_down, 300)
    off_m = np.linalg.norm(flight.positions() - flight.mission.pads, axis=1)
    left = (schedule.energy_j / 60e3).round(2)
    print(f"closest {flight.fleet.closest_m:.1f} m, {off_m.round(2)} m off, with {left} left")
    assert flight.modes <= {"OFFBOARD", "LAND", "LOITER"}
    assert flight.fleet.closest_m >= 10
    assert off_m.max() < 1


def test_on_a_dead_link_px4_returns_for_its_flight_time_no_sooner_than_was_said(swarm):
    parameters = COUNTED | {"COM_OBL_RC_ACT": 5, "RTL_TIME_MARGIN": 150}
    flight = swarm(["px4"], settings={"swarm.battery_j": 60e3}, parameters=parameters).take_off()
    flight.fly([[530, 500, 20]], slots=12)
    rules, bridge = flight.vehicles[0].rules, flight.bridges[0]
    holds_s, cut_s = bridge.energy(0).holds_s, flight.now_s
    flight.fleet.act(0, "cut")
    flight.run(2)
    if "SIM_BAT_CURRENT" in flight.fleet.unknown_parameters() and flight.is_real:
        pytest.skip("this build's simulator measures no current")
    flight.until(lambda: rules.mode == "RTL", 200)
    print(f"it was said to hold for {holds_s:.0f} s, and did for {flight.now_s - cut_s:.0f} s")
    assert 0 < holds_s < flight.now_s - cut_s
    flight.fleet.act(0, "mend")
    flight.until(lambda: bridge.heard, 5)
    assert bridge.energy(0).autopilot_returning


def test_two_arducopters_that_would_return_on_a_sag_are_refused(swarm):
    parameters = {"BATT_FS_LOW_ACT": 2, "FS_OPTIONS": 28}
    flight = swarm(["ardupilot"] * 2, STARTS, parameters=parameters, set_parameters=False)
    assert refused(flight) == {"BATT_FS_LOW_ACT"}


def test_once_that_is_mended_two_arducopters_that_sag_stay_apart(swarm):
    flight = swarm(["ardupilot"] * 2, STARTS, parameters={"BATT_FS_LOW_ACT": 2}).take_off()
    hover_across(flight)
    sag(flight)
    flight.fly_until(ACROSS, are_down, 90)
    print(f"closest {flight.fleet.closest_m:.1f} m")
    assert flight.modes == {"GUIDED", "LAND"}
    assert flight.fleet.closest_m >= 10


def test_a_lone_arducopter_is_landed_before_its_voltage_falls_to_its_failsafe(swarm):
    parameters = {"BATT_FS_LOW_ACT": 2, "BATT_LOW_VOLT": 11.2}
    flight = swarm(["ardupilot"], settings={"swarm.battery_j": 60e3}, parameters=parameters)
    flight.vehicles[0].body.power_ratio = 2.1  # as its simulator draws
    schedule = flight.take_off().fly_until([[560, 500, 20]], are_down, 200)
    print(f"it landed with {schedule.energy_j[0] / 60e3:.0%}")
    assert flight.modes == {"GUIDED", "LAND"}
    assert math.dist(flight.positions()[0], flight.mission.pads[0]) < 1


def test_one_that_returns_by_itself_is_reported_so_all_the_way(swarm):
    flight = swarm(["ardupilot"], parameters={"BATT_FS_LOW_ACT": 2}).take_off()
    bridge, goal = flight.bridges[0], [[600, 500, 20]]
    flight.fly(goal, slots=20)
    assert not bridge.energy(0).autopilot_returning
    sag(flight)
    flight.fly_until(goal, lambda _: bridge.energy(0).autopilot_returning, 20)
    while flight.positions()[0, 2] > 2:
        said = bridge.energy(0)
        assert (said.state, said.autopilot_returning) == (UavState.UNAVAILABLE, True)
        assert said.holds_s == 0
        assert bridge.adapter.fix.position_m == pytest.approx(flight.positions()[0], abs=3)
        flight.fly(goal)
    flight.fly_until(goal, are_down, 20)
    assert not bridge.energy(0).autopilot_returning


FENCES = {
    "ardupilot": ({"FENCE_ENABLE": 1}, {"FENCE_RADIUS", "FENCE_ALT_MAX"}),
    "px4": (
        {"GF_MAX_HOR_DIST": 300.0, "GF_MAX_VER_DIST": 100.0},
        {"GF_MAX_HOR_DIST", "GF_MAX_VER_DIST"},
    ),
}


def test_a_fence_that_is_smaller_than_the_missions_is_refused(swarm, kind):
    parameters, names = FENCES[kind]
    assert refused(swarm([kind], parameters=parameters)) == names


def test_once_that_is_mended_it_flies_past_where_the_fence_was(swarm, kind):
    flight = swarm([kind], ALONE, {"swarm.max_speed_mps": 10}, FENCES[kind][0], set_parameters=True)
    flight.take_off()
    flight.fly_until([[830, 500, 110]], lambda s: (s.position_m[0] > (820, 0, 105)).all(), 120)
    assert flight.modes == {flight.vehicles[0].rules.guided_mode}


def test_a_slow_link_is_refused_and_widens_the_margins_if_it_comes_in_flight(swarm, kind):
    flight = swarm([kind])
    bridge = flight.bridges[0]
    flight.until(lambda: bridge.heard and not bridge.obstacle_to_arming(), BOOT_S)
    flight.fleet.act(0, "lag")
    flight.until(lambda: bridge.heard and "6 s there and back" in bridge.obstacle_to_arming())
    flight.fleet.act(0, "mend")
    flight.take_off()
    lag_s = bridge.energy(0).lag_s
    flight.vehicles[0].radio.delay_s = 0.35
    flight.run(6)
    assert 0.5 <= bridge.energy(0).lag_s - lag_s <= 1
    assert "its link takes over 0.4 s" in str(status_text.warnings(bridge))


@pytest.mark.parametrize(("kind", "retake"), [("px4", True), ("px4", False), ("ardupilot", False)])
def test_without_its_uplink_it_is_unavailable_and_rejoins_as_after_any_loss(swarm, kind, retake):
    flight = swarm([kind], parameters={"COM_OBL_RC_ACT": 5}, retake=retake).take_off()
    flight.fleet.act(0, "mute")
    assert flight.fly(ALONE, slots=6).state[0] == UavState.UNAVAILABLE
    assert "check the uplink" in flight.says()[0]
    flight.fleet.act(0, "mend")
    rejoins = retake or kind == "ardupilot"
    assert (flight.fly(ALONE, slots=7).state[0] == UavState.ACTIVE) == rejoins
