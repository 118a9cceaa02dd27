"""The patrol's renamed classes and members answer to their released names."""

from tcu_ros.planning.patrol.berths import Berth, Berthing
from tcu_ros.planning.patrol.silences import Silences

from support.fields import field_mission
from tcu_ros.api import Flight
from tcu_ros.planning.patrol.field import Field
from tcu_ros.planning.patrol.homeward import Homeward


def test_a_program_shares_out_a_patrol_s_loops_by_the_released_names():
    flight = Flight(mission := field_mission(slots=50))
    state, routes = flight.observe(), flight.scheduler.supervisor.planner.routes
    silences = Silences(field := Field(mission))
    berths = Berthing(field, routes, Homeward(field, silences=silences)).berths(state, [0, 1])
    assert [type(berths[row]) for row in (0, 1)] == [Berth, Berth]
    assert not silences.is_hopeless(0, state)
    forecast = routes.forecast
    assert forecast.company is forecast.in_range
    forecast.perches = [0j]
    assert forecast.loiter_points == [0j]
