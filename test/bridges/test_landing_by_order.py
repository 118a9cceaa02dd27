"""A real vehicle is landed by an order or by the hours, and flies again, with no dock."""

from datetime import UTC, datetime, timedelta

import pytest

from support.airfield import Airfield
from support.autopilot_rig import LOW_FLIGHT, entry
from support.ros_graph import Domain, wait_until
from support.ros_outsider import first
from tcu_ros.messages import Mode, UavState
from tcu_ros.orders import Order, OrderKind
from tcu_ros.ros import topics

START, AWAY = [[20, 0, 12]], [[50, 10, 12]]


def is_in(state):
    return lambda schedule: schedule.state[0] == state


@pytest.mark.parametrize(("kind", "relaunch"), [("px4", "operator"), ("ardupilot", "auto")])
def test_it_lands_on_its_stand_and_flies_when_it_is_resumed(swarm, kind, relaunch):
    flight = swarm([kind], START, {"dock.relaunch": relaunch}).take_off()
    flight.fly(AWAY, slots=8)
    flight.fly(AWAY, orders=[Order(OrderKind.LAND, number=1)])
    flight.fly_until(AWAY, is_in(UavState.LANDED), 90)
    assert flight.fly(AWAY, slots=10).mode[0] == Mode.STAND_BY
    assert flight.positions()[0] == pytest.approx((20, 0, 0), abs=2)
    assert not flight.vehicles[0].rules.armed
    flight.fly(AWAY, orders=[Order(OrderKind.RESUME, number=2)])
    if relaunch == "operator":
        assert flight.fly(AWAY, slots=10).mode[0] == Mode.TAKE_OFF
        assert not flight.vehicles[0].rules.armed
        assert not flight.bridges[0].engage()
    flight.fly_until(AWAY, is_in(UavState.ACTIVE), 60)
    assert flight.positions()[0, 2] > 8


def test_it_does_not_arm_before_the_hours_even_when_it_is_engaged(swarm, kind):
    calendar = {"mission.start": "2026-06-01T05:59:30Z"}
    flight = swarm([kind], START, calendar | {"operations.hours": "06:00-20:00"})
    bridge = flight.bridges[0]
    flight.until(lambda: bridge.heard and not bridge.obstacle_to_arming(), 200)
    flight.fly(START, slots=2)
    bridge.engage()
    assert flight.fly(START, slots=25).mode[0] == Mode.STAND_BY
    assert not flight.vehicles[0].rules.armed
    flight.fly_until(START, lambda schedule: schedule.mode[0] == Mode.TAKE_OFF, 10)
    assert not bridge.engage()
    flight.fly_until(START, is_in(UavState.ACTIVE), 60)
    assert flight.positions()[0, 2] > 8


def test_a_launch_after_the_hours_does_not_arm_though_its_start_was_within_them():
    opens, start, closes = (datetime.now(UTC) - timedelta(hours=ago) for ago in (3, 2, 1))
    arguments = LOW_FLIGHT | {
        "uavs": 1,
        "swarm.autopilots": {0: entry("px4", arm=True)},
        "mission.start": start.isoformat(),
        "operations.hours": f"{opens:%H:%M}-{closes:%H:%M}",
    }
    with Domain() as domain:
        outside = domain.outsider()
        schedules, nodes = outside.listen(topics.SCHEDULE), domain.graph(arguments)
        with Airfield(domain, nodes.mission) as field:
            schedule = first(schedules, lambda each: each.slot >= 2)
            assert schedule.grounded.startswith("it is outside the hours")
            assert (list(schedule.mode), field[0].position_m[2]) == ([Mode.STAND_BY], 0)
            # Even a lone vehicle needs the schedules, for their zones and their hours.
            listeners = outside.node.get_subscriptions_info_by_topic
            wait_until(lambda: "bridge0" in {each.node_name for each in listeners("/schedule")})
