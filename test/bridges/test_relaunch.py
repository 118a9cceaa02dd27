"""A vehicle that has landed at a dock flies again only with leave, and on a measured charge."""

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mav

from support.autopilot_swarm import BOOT_S
from support.mavros_mock import behind_mavros
from tcu_ros.bridges import status_text
from tcu_ros.messages import Mode, UavState

START = [[20, 0, 12]]
SHORT_SORTIES = {"dock.pads": 1, "dock.turnaround_s": 5}
POWER_RATIO = {"px4": 1.0, "ardupilot": 2.1}  # as their simulators draw


def first_sortie(swarm, kind, relaunch, **options):
    sortie = {"dock.relaunch": relaunch, "swarm.battery_j": 15e3 * POWER_RATIO[kind]}
    flight = swarm([kind], START, SHORT_SORTIES | sortie, **options)
    flight.vehicles[0].body.power_ratio = POWER_RATIO[kind]
    flight.vehicles[0].body.velocity_error_mps[2] = 0.25  # as PX4's simulator has at times
    flight.take_off().fly_until(START, lambda schedule: schedule.state[0] == UavState.LANDED, 120)
    return flight


def assert_it_flies_again(flight):
    flight.fly_until(START, lambda schedule: schedule.state[0] == UavState.ACTIVE, 60)
    assert flight.positions()[0, 2] > 8
    assert flight.tally.summary()["sorties"] == 2


@pytest.mark.parametrize(("kind", "relaunch"), [("px4", "operator"), ("ardupilot", "auto")])
def test_a_relaunch_needs_the_operator_unless_the_scenario_allows_it(swarm, kind, relaunch):
    flight = first_sortie(swarm, kind, relaunch)
    flight.fly_until(START, lambda schedule: schedule.mode[0] == Mode.TAKE_OFF, 40)
    assert ("call engage" in flight.says()[0]) == (relaunch == "operator")
    if relaunch == "operator":
        assert flight.fly(START, slots=15).state[0] == UavState.LANDED
        assert not flight.bridges[0].engage()
    assert_it_flies_again(flight)


@pytest.mark.parametrize("adapter", [None, behind_mavros])
def test_arducopter_is_told_of_a_charge_without_a_restart_once_it_is_measured(swarm, adapter):
    failsafe = {"BATT_FS_LOW_ACT": 1, "BATT_LOW_MAH": 50, "BATT_LOW_VOLT": 0}
    flight = first_sortie(
        swarm, "ardupilot", "auto", parameters=failsafe, adapter=adapter, truly={"dock.pads": 0}
    )
    vehicle = flight.vehicles[0]
    assert flight.fly(START, slots=15).state[0] == UavState.LANDED
    assert not vehicle.commands[mav.MAV_CMD_BATTERY_RESET]
    vehicle.rules.swap_battery()
    assert_it_flies_again(flight)
    assert vehicle.commands[mav.MAV_CMD_BATTERY_RESET]


def test_arducopter_restarted_on_a_spent_pack_waits_for_a_charge(swarm):
    flight = first_sortie(swarm, "ardupilot", "auto", truly={"dock.pads": 0})
    rules, bridge = flight.vehicles[0].rules, flight.bridges[0]
    battery = bridge.adapter.battery
    flight.fly_until(START, lambda _: not rules.armed, 20)
    if flight.is_real:
        rules.set_parameter("SIM_BATT_VOLTAGE", 10.9)
    flight.fly(START, slots=2)
    assert not flight.fleet.act(0, "restart")
    flight.fly_until(START, lambda _: bridge.heard and battery.overcount_j > 0, BOOT_S)
    flight.fly_until(START, lambda _: bridge.heard and rules.mode == "STABILIZE", BOOT_S)
    assert flight.fly(START, slots=25).state[0] == UavState.LANDED
    counted, believed = (j / battery.capacity_j for j in (battery.overcount_j, battery.energy_j))
    print(f"its autopilot counts {counted + believed:.0%}, and the bridge {believed:.0%}")
    assert believed < 0.4 < 0.95 < counted + believed
    assert not rules.armed
    assert "its resting voltage shows far less" in str(status_text.warnings(bridge))
    rules.swap_battery()
    assert_it_flies_again(flight)


def test_two_at_a_dock_are_called_up_in_turn_and_neither_is_sent_straight_back(swarm):
    starts, battery_j = [[20, 0, 12], [-20, 0, 12]], 18e3
    dock = SHORT_SORTIES | {"dock.pads": 2, "dock.relaunch": "auto", "swarm.battery_j": battery_j}
    flight = swarm(["px4"] * 2, starts, dock).take_off()
    flight.scheduler.holding = True  # Neither is called up until both are ready.
    flight.fly_until(starts, lambda s: s.energy_j.min() < 0.8 * battery_j, 60)
    flight.fly_until(
        starts,
        lambda s: (s.mode == Mode.STAND_BY).all() and s.energy_j.min() > 0.9 * battery_j,
        150,
    )
    flight.scheduler.holding = False
    first = flight.fly_until(starts, lambda s: Mode.TAKE_OFF in s.mode, 5)
    up, next_up = sorted((0, 1), key=lambda uav: first.mode[uav] != Mode.TAKE_OFF)
    second = flight.fly_until(starts, lambda s: s.mode[next_up] == Mode.TAKE_OFF, 120)
    print(f"they were called {second.slot - first.slot} slots apart")
    assert second.energy_j[up] < 0.8 * battery_j
    flight.fly_until(starts, lambda s: s.state[next_up] == UavState.ACTIVE, 60)
    assert flight.fly(starts, slots=5).state[next_up] == UavState.ACTIVE
