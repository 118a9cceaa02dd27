"""Landing by order, and flying on."""

import numpy as np
import pytest

from support.docks import FERRIED, WIND, docked
from support.operations import all_down, any_active, assert_safe, fly, true_positions, until
from tcu_ros.api import Flight, InputError, MissionError, Order, OrderKind
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.messages import Recall, UavState

NO_DOCK = {"dock.pads": 0, "swarm.battery_j": 200e3}


@pytest.mark.parametrize("settings", [{}, NO_DOCK, WIND | NO_DOCK, FERRIED])
def test_the_swarm_lands_on_its_stands_stays_there_and_flies_again(settings):
    flight = Flight(docked(900, **settings))
    fly(flight, 20)
    assert flight.land().startswith("the swarm lands, and stays down until it is resumed")
    until(flight, all_down)
    assert abs(true_positions(flight) - flight.mission.pads).max() < 3
    flight.hold()  # Only resume ends a landing.
    waiting = fly(flight, 60)
    assert all(all_down(record.schedule) for record in waiting)
    assert "the operator to resume it" in waiting[-1].schedule.waiting_for
    flight.resume()
    before = until(flight, any_active).status.deliveries
    assert fly(flight, 60)[-1].status.deliveries > before
    assert_safe(flight)


@pytest.mark.parametrize("settings", [{}, NO_DOCK])
def test_one_uav_lands_while_the_others_fly_and_one_is_resumed_alone(settings):
    flight = Flight(docked(900, **settings))
    fly(flight, 5)
    flight.land(0)
    assert flight.step().schedule.recall[0] == Recall.WAIT
    until(flight, lambda s: s.state[0] == UavState.LANDED)
    states = np.array([record.schedule.state for record in fly(flight, 50)])
    assert (states[:, 0] == UavState.LANDED).all()
    assert (states[:, 1:] == UavState.ACTIVE).any()
    flight.land()
    until(flight, all_down)
    flight.resume(1)
    states = np.array([record.schedule.state for record in fly(flight, 60)])
    assert (states != UavState.LANDED).any(0).tolist() == [False, True, False]
    assert [(o.verb, o.uavs) for o in flight.step().schedule.orders] == [
        ("land", (0,)),
        ("land", (2,)),
    ]


def test_a_uav_that_is_resumed_on_its_way_home_lands_and_takes_off_again():
    flight = Flight(docked(200, **NO_DOCK))
    fly(flight, 10)
    flight.land()
    flight.step()
    flight.resume()
    until(flight, lambda s: (s.state == UavState.ACTIVE).all())
    assert flight.summary()["sorties"] == 6


def test_a_lost_uav_is_named_and_lands_when_it_is_heard_again():
    lost = {"swarm.failures": [{"uav": 1, "slot": 8, "until": 20}]}
    flight = Flight(docked(200, **NO_DOCK, **lost))
    fly(flight, 10)
    assert flight.land().endswith("but uav1 is silent")
    assert until(flight, all_down, 50).schedule.energy_j.min() > 150e3
    assert_safe(flight)


def test_with_no_dock_a_spent_battery_is_not_flown_again_and_the_mission_ends():
    flight = Flight(docked(900, **{"dock.pads": 0, "swarm.uavs": 1}))
    until(flight, lambda s: s.energy_j[0] < 17e3 and s.state[0] == UavState.ACTIVE)
    flight.land()
    summary = flight.finish()
    assert (summary["sorties"], summary["uavs_landed"]) == (1, 1)
    assert summary["slots"] < 150


def test_a_swarm_that_waits_can_be_sent_home_for_good():
    flight = Flight(docked(900, **NO_DOCK))
    flight.land()
    until(flight, all_down)
    flight.return_home(0)
    with pytest.raises(MissionError, match="resume is refused: uav0 is returning home"):
        flight.resume(0)
    flight.return_home()
    assert flight.finish()["ended"] == "returned"
    with pytest.raises(MissionError, match="the mission is over"):
        flight.resume()


@pytest.mark.parametrize("settings", [{}, NO_DOCK])
def test_a_new_scheduler_keeps_the_swarm_down_and_lets_it_go(settings):
    flight = Flight(docked(900, **settings))
    flight.land()
    until(flight, all_down)
    last = fly(flight, 2)[-1].schedule
    flight.scheduler = Scheduler(flight.mission)
    flight.scheduler.resume(last)
    assert all(all_down(record.schedule) for record in fly(flight, 40))
    flight.resume()
    assert until(flight, any_active).schedule.orders == ()


def test_an_order_is_carried_out_once_under_its_id():
    flight = Flight(docked(50))
    land = Order(OrderKind.LAND, id="rain")
    answer = flight.give(land)
    flight.resume()
    assert flight.give(land) == answer
    assert flight.step().schedule.orders == ()
    with pytest.raises(InputError, match="another order"):
        flight.give(Order(OrderKind.HOLD, id="rain"))


def test_an_order_cannot_change_a_slot_that_a_planner_has_seen():
    flight = Flight(docked(50))
    flight.observe()
    with pytest.raises(MissionError, match="before observe"):
        flight.land()
