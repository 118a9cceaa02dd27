"""What `swarm.aircraft` sets in a scenario."""

from __future__ import annotations

from collections.abc import Iterator

from tcu_ros.model.aircraft import AIRCRAFT
from tcu_ros.model.parameters import Propulsion
from tcu_ros.scenario.schema import Scenario, Swarm


def with_aircraft(scenario: Scenario) -> Scenario:
    """Put in the aircraft's battery and power model. A value of the user's own stays.

    That is any but the paper's and the other aircraft's: a file may list every key, and a loaded
    scenario may be given another aircraft.
    """
    swarm = scenario.swarm
    if swarm.aircraft is None:
        return scenario
    aircraft, known = AIRCRAFT[swarm.aircraft], AIRCRAFT.values()
    if swarm.battery_j in (Swarm.model_construct().battery_j, *(each.battery_j for each in known)):
        swarm = swarm.model_copy(update={"battery_j": aircraft.battery_j})
    stock = [Propulsion.model_construct(), *(each.propulsion for each in known)]
    own = {k: v for k, v in scenario.propulsion if all(v != getattr(each, k) for each in stock)}
    propulsion = aircraft.propulsion.model_copy(update=own)
    return scenario.model_copy(update={"swarm": swarm, "propulsion": propulsion})


def aircraft_conflicts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    swarm, dock = scenario.swarm, scenario.dock
    if swarm.aircraft and swarm.max_speed_mps > (made := AIRCRAFT[swarm.aircraft]).top_speed_mps:
        yield "swarm.max_speed_mps", f"the {made.title} flies at {made.top_speed_mps:g} m/s at most"
    if dock.max_age_s is not None and not dock.pads:
        yield "dock.max_age_s", "UAVs can rest only at a dock; set dock.pads to 1 or more"
    if dock.rounds and not dock.pads:
        yield "dock.rounds", "UAVs can rest only at a dock; set dock.pads to 1 or more"
    if dock.rounds and dock.max_age_s is not None:
        yield "dock.rounds", "dock.max_age_s also says when to fly; leave one of them out"
