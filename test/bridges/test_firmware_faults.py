"""Failures in flight, judged by the truth. `make test-sitl` runs these on real firmware."""

import math

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mav

from support.autopilot_swarm import BOOT_S
from tcu_ros.bridges import status_text
from tcu_ros.messages import UavState

FOUR = ("ardupilot", "ardupilot", "px4", "px4")
CROSS = np.array([[440, 500, 25], [560, 500, 25], [500, 440, 25], [500, 560, 25]])
FLOOR = {"swarm.min_altitude_m": 15}
DEADLINE_S = 0.8


def speed(vehicle):
    return math.hypot(*vehicle.body.velocity_mps)


def apart_m(flight, first, second):
    return math.dist(*flight.positions()[[first, second]])


def test_two_of_each_stay_apart_and_above_the_floor_and_come_home_to_their_pads(swarm):
    flight = swarm(FOUR, CROSS.tolist(), FLOOR).take_off()
    across = CROSS[[1, 0, 3, 2]] * (1, 1, 0) - (0, 0, 30)  # through each other, and the floor
    while apart_m(flight, 0, 1) > 75:
        flight.fly(across, late_s=DEADLINE_S)
    for uav in range(4):
        flight.fleet.act(uav, "cut")
    flight.fly(across, slots=10, late_s=DEADLINE_S)
    assert flight.tally.summary()["min_separation_m"] < flight.fleet.closest_m
    for uav in range(4):
        flight.fleet.act(uav, "mend")
    flight.fly(across, slots=3)
    assert [bridge.engage() for bridge in flight.bridges.values()] == [""] * 4
    schedule = flight.fly(across, slots=25, late_s=DEADLINE_S)
    assert (schedule.state == UavState.ACTIVE).all()
    print(f"closest {flight.fleet.closest_m:.1f} m, lowest {flight.lowest_m:.1f} m")
    assert flight.fleet.closest_m < 35  # They were pressed together.
    assert flight.lowest_m >= 15

    flight.end()
    off_m = np.linalg.norm(flight.positions() - flight.mission.pads, axis=1)
    print(f"closest {flight.fleet.closest_m:.1f} m, landed {off_m.round(2)} m from the pads")
    assert flight.fleet.closest_m >= 10
    assert off_m.max() < 1


def test_two_of_four_stay_with_their_pilots_through_a_dead_link_an_order_and_the_end(swarm):
    flight = swarm(FOUR, CROSS.tolist(), FLOOR, retake=True).take_off()
    piloted = {uav: flight.vehicles[uav] for uav in (1, 3)}
    for vehicle in piloted.values():
        vehicle.rules.move_sticks((0, 0, 0))
    flight.fly(CROSS, slots=2)
    flight.fleet.act(1, "pilot")  # by the switch
    for uav in piloted:
        flight.fleet.act(uav, "cut")
    flight.fly(CROSS, slots=4)
    for sticks_mps in ((0, 8, 0), (0, 0, 0)):  # by the sticks, from the failsafe's hold
        piloted[3].rules.move_sticks(sticks_mps)
        flight.fly(CROSS, slots=2)
    asked = [vehicle.commands[mav.MAV_CMD_DO_SET_MODE] for vehicle in piloted.values()]
    modes, tick = set(), flight.tick
    flight.tick = lambda: (tick(), modes.add(tuple(v.rules.mode for v in piloted.values())))
    for uav in piloted:
        flight.fleet.act(uav, "mend")
    flight.fly(CROSS, slots=5)
    assert all("a pilot has it" in flight.bridges[uav].engage() for uav in piloted)
    for uav in piloted:
        flight.scheduler.roster.send_home(uav)
    flight.fly(CROSS, slots=5)
    flight.end()
    flight.run(5)
    assert modes == {("LOITER", "POSCTL")}
    assert [vehicle.commands[mav.MAV_CMD_DO_SET_MODE] for vehicle in piloted.values()] == asked
    assert [vehicle.body.airborne for vehicle in flight.vehicles.values()] == [False, True] * 2
    assert flight.fleet.closest_m >= 10


def test_head_on_with_both_links_cut_at_48_m(swarm, kind):
    starts = [[440, 500, 16], [560, 500, 16]]
    flight = swarm([kind] * 2, starts).take_off()
    while apart_m(flight, 0, 1) > 48:
        flight.fly(starts[::-1], late_s=0.45)
    for uav in range(2):
        flight.fleet.act(uav, "cut")
    flight.fly(starts[::-1], slots=10)
    claimed_m = flight.tally.summary()["min_separation_m"]
    print(f"closest {flight.fleet.closest_m:.1f} m, claimed {claimed_m:.1f} m")
    assert claimed_m <= flight.fleet.closest_m >= 10


def test_it_coasts_no_further_than_it_is_sized_for(swarm, kind):
    flight = swarm([kind], parameters={"COM_OBL_RC_ACT": 5}).take_off()
    while speed(flight.vehicles[0]) < 4.8:  # PX4's simulator has much drag, and is slow to it.
        flight.fly([[700, 500, 20]])
        assert flight.positions()[0, 0] < 650
    flight.fleet.act(0, "cut")
    cut_m, furthest_m = flight.positions()[0, 0], 0.0
    for _ in range(16):
        flight.run(0.5)
        furthest_m = max(furthest_m, flight.positions()[0, 0] - cut_m)
    handling = flight.bridges[0].inspection.handling
    sized_m = 5 * (handling.timeout_s + handling.lag_s)
    print(f"coasted {furthest_m:.1f} m, sized for {sized_m:.1f} m")
    assert 0.4 * sized_m < furthest_m < sized_m
    assert "it holds its place" in status_text.farewell(flight.bridges[0])


@pytest.mark.parametrize("kind", ["px4"])
@pytest.mark.parametrize("retake", [False, True])
def test_a_pilot_who_flies_the_failsafe_mode_keeps_it_when_the_link_returns(swarm, kind, retake):
    flight = swarm([kind], retake=retake).take_off()
    rules = flight.vehicles[0].rules
    rules.move_sticks((0, 0, 0))
    flight.fleet.act(0, "cut")
    flight.until(lambda: rules.mode == "POSCTL")
    rules.move_sticks((0, 5, 0))
    flight.run(3)
    flight.fleet.act(0, "mend")
    for sticks_mps in [(0, 5, 0)] * 4 + [(0, 0, 0)] * 5:
        rules.move_sticks(sticks_mps)
        flight.run(1)
        assert rules.mode == "POSCTL"
    assert "a pilot has it" in flight.bridges[0].engage()
    rules.pilot("POSCTL")  # That ends the failsafe, and the pilot can hand it over.
    flight.run(4)
    assert rules.mode == "POSCTL"
    flight.fleet.act(0, "guided")
    flight.until(lambda: flight.bridges[0].state == UavState.ACTIVE)


def test_a_pilot_who_takes_over_just_before_the_end_keeps_it(swarm, kind):
    flight = swarm([kind]).take_off()
    vehicle, bridge = flight.vehicles[0], flight.bridges[0]
    vehicle.rules.move_sticks((0, 0, 0))
    flight.run(1)
    flight.until(lambda: bridge.adapter.status.arrived_s == flight.now_s)  # The next is far off.
    asked = vehicle.commands[mav.MAV_CMD_DO_SET_MODE]
    flight.fleet.act(0, "pilot")
    flight.run(0.1)
    flight.end()
    flight.run(3)
    assert vehicle.rules.mode == vehicle.rules.manual_mode
    assert vehicle.commands[mav.MAV_CMD_DO_SET_MODE] == asked


def test_the_bridge_stays_as_the_ground_station_for_as_long_as_a_pilot_flies(swarm, kind):
    parameters = {"NAV_DLL_ACT": 2} if kind == "px4" else {"FS_GCS_ENABLE": 1}
    flight = swarm([kind], parameters=parameters).take_off()
    rules, bridge = flight.vehicles[0].rules, flight.bridges[0]
    flight.fleet.act(0, "pilot")
    flight.run(2)
    bridge.release(flight.now_s)
    flight.run(15)
    assert rules.mode == rules.manual_mode
    assert not bridge.is_released(flight.now_s)
    rules.pilot("LAND")
    flight.end()


@pytest.mark.parametrize("kind", ["ardupilot"])
def test_a_link_failsafe_that_is_enabled_acts_on_our_link(swarm, kind):
    flight = swarm([kind], parameters={"FS_GCS_ENABLE": 1}).take_off()
    flight.fleet.act(0, "cut")
    flight.until(lambda: flight.vehicles[0].rules.mode == "RTL", 10)
    assert "for 5 s it returns" in status_text.farewell(flight.bridges[0])


@pytest.mark.parametrize("heeded", [False, True])
def test_the_warning_of_a_lost_rc_link_is_true_and_its_advice_works(swarm, kind, heeded):
    name, wanted = {"px4": ("COM_RCL_EXCEPT", 6), "ardupilot": ("FS_OPTIONS", 28)}[kind]
    flight = swarm([kind], parameters={name: wanted} if heeded else {}, at_end="hold").take_off()
    rules, bridge = flight.vehicles[0].rules, flight.bridges[0]
    advice = {each.parameter: each.wanted for each in bridge.inspection.warnings}
    assert advice.get(name) == (None if heeded else wanted)
    rules.move_sticks((0, 0, 0))
    flight.run(2)
    flight.fleet.act(0, "deaf")
    flight.run(10)
    assert rules.mode == (rules.guided_mode if heeded else "RTL")
    assert bridge.state == (UavState.ACTIVE if heeded else UavState.UNAVAILABLE)


@pytest.mark.parametrize("at_end", ["hold", "land", "return"])
def test_at_end_does_what_it_says(swarm, kind, at_end):
    flight = swarm([kind], at_end=at_end).take_off()
    flight.fly([[600, 500, 20]], slots=5)
    flight.scheduler.holding = True
    flight.fly([[600, 500, 20]], slots=10)
    body, left_m = flight.vehicles[0].body, flight.positions()[0]
    flight.end()
    if at_end == "hold":
        flight.run(12)
    else:
        flight.until(lambda: not body.airborne, 120)
    wanted_m = {"hold": left_m, "land": left_m * (1, 1, 0), "return": flight.mission.pads[0]}
    off_m = math.dist(body.position_m, wanted_m[at_end])
    print(f"{off_m:.2f} m off")
    # PX4's own return mode is only as good as the home that its noisy simulator gave it.
    home_m = 2 if kind == "px4" and flight.is_real else 1
    assert off_m < (home_m if at_end == "return" else 3)


@pytest.mark.parametrize("kind", ["ardupilot"])
def test_one_that_hovers_far_out_leaves_in_time_though_cruise_saves_it_nothing(swarm, kind):
    flight = swarm([kind], settings={"swarm.max_speed_mps": 12, "swarm.battery_j": 90e3})
    body = flight.vehicles[0].body
    body.power_ratio, body.gains_in_cruise = 2.1, False  # The firmware's simulator is so already.
    flight.take_off()
    while flight.fly([[1100, 500, 60]]).state[0] != UavState.LANDED:
        flight.scheduler.holding = body.position_m[0] > 1050
    left_j = flight.bridges[0].adapter.battery.energy_j
    print(f"{math.dist(body.position_m, flight.mission.pads[0]):.2f} m off, with {left_j:.0f} J")
    assert math.dist(body.position_m, flight.mission.pads[0]) < 1
    assert left_j > 0


def test_without_gnss_it_is_silent_at_once_and_says_why(swarm, kind):
    flight = swarm([kind]).take_off()
    flight.fly([[700, 500, 20]], slots=3)
    flight.fleet.act(0, "blind")
    assert flight.fly([[700, 500, 20]], slots=7).state[0] == UavState.SILENT
    assert "GNSS receiver" in flight.says()[0]
    for _ in range(10):
        assert flight.fly([[700, 500, 20]]).state[0] == UavState.SILENT


def test_a_misspelt_parameter_is_not_taken_for_set(swarm, kind):
    name = {"px4": "COM_OF_LOSS_T", "ardupilot": "GUID_TIMEOUT"}[kind]
    flight = swarm([kind], parameters={name: 2, name[:-1]: 2})
    flight.until(flight.fleet.unknown_parameters, BOOT_S)
    assert flight.fleet.unknown_parameters() == {name[:-1]}


def test_a_parameter_is_refused_by_name_and_changed_only_by_leave(swarm, kind):
    name = {"px4": "COM_OF_LOSS_T", "ardupilot": "GUID_TIMEOUT"}[kind]
    flight = swarm([kind], parameters={name: 30})
    flight.bridges[0].engage()
    flight.until(lambda: f"{name} is 30, so it flies on for 30 s" in flight.says()[0], BOOT_S)
    flight.run(5)
    assert "set it to 1; or allow the change with set_parameters" in flight.says()[0]
    assert not flight.vehicles[0].commands[mav.MAV_CMD_COMPONENT_ARM_DISARM]
