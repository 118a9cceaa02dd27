"""A stand-in for each MAVLink vehicle of a scenario, on one clock."""

from __future__ import annotations

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import Any

from tcu_ros.bridges.mavlink.transport import open_transport
from tcu_ros.bridges.sitl.vehicle import Sitl
from tcu_ros.bridges.stand_in.ardupilot import ArduPilot
from tcu_ros.bridges.stand_in.body import Body
from tcu_ros.bridges.stand_in.px4 import Px4
from tcu_ros.bridges.stand_in.rules import Rules
from tcu_ros.bridges.stand_in.server import StandIn
from tcu_ros.errors import InputError
from tcu_ros.scenario.endpoint import Endpoint
from tcu_ros.scenario.mission import Mission

TICK_S = 0.05
RULES: dict[str, type[Rules]] = {"px4": Px4, "ardupilot": ArduPilot}
ACTIONS = {
    "takeoff": "a pilot arms it and climbs to its start",
    "pilot": "a pilot takes over and hovers",
    "guided": "the pilot hands it to the bridge",
    "cut": "the link fails",
    "mute": "only the uplink fails",
    "lag": "the link takes 3 s each way",
    "mend": "the link is whole again",
    "deaf": "the pilot's RC link fails",
    "hear": "it returns",
    "blind": "the GNSS receiver loses its fix",
    "see": "it has a fix again",
    "drain": "the battery loses half of what is left",
    "load": "it draws twice the power from now on",
    "sag": "its pack sags under load from now on",
    "restart": "its autopilot is switched off and on",
    "traffic": "it hears an aircraft nearby",
    "damage": "a propeller and a motor begin to fail",
}
_LAG_S, _SAG_V = 3.0, 2.5


class Fleet:
    """`closest_m` is the least true distance there has been between two of its vehicles.

    `binaries` has real firmware to run in place of the stand-in, by kind. Each vehicle takes
    those of `parameters` that it has.
    """

    def __init__(
        self,
        mission: Mission,
        binaries: Mapping[str, Path] | None = None,
        parameters: Mapping[str, float] | None = None,
    ) -> None:
        self._mission, self._parameters = mission, parameters or {}
        autopilots = mission.scenario.swarm.autopilots
        self.vehicles: dict[int, Any] = {}
        with ExitStack() as undo:
            undo.callback(self.close)
            for uav, entry in autopilots.items():
                if entry.kind in RULES:
                    binary = (binaries or {}).get(entry.kind)
                    self.vehicles[uav] = _stand_in(mission, uav, binary, self._parameters)
            undo.pop_all()
        if not self.vehicles:
            raise InputError(
                f"{mission.scenario.mission.name}: swarm.autopilots: no MAVLink vehicle to stand "
                "in for; add one, such as {0: {kind: px4, arm: true}}"
            )
        self.speedup = autopilots[min(self.vehicles)].speedup
        self.closest_m = math.inf

    @property
    def pace(self) -> float:
        """The share of its due speed at which the slowest real firmware has run."""
        real = (each for each in self.vehicles.values() if isinstance(each, Sitl))
        return min((each.rules.pace.share for each in real), default=1.0)

    def unknown_parameters(self) -> set[str]:
        """Those that no vehicle has. Real firmware can tell only some seconds after its boot."""
        unknown = set(self._parameters)
        for each in self.vehicles.values():
            unknown &= each.lacks if isinstance(each, Sitl) else unknown - each.rules.stock.keys()
        return unknown

    def tick(self, now_s: float) -> None:
        for vehicle in self.vehicles.values():
            vehicle.tick(now_s)
        for first, second in combinations(self.vehicles.values(), 2):
            apart_m = math.dist(first.body.position_m, second.body.position_m)
            self.closest_m = min(self.closest_m, apart_m)

    def act(self, uav: int, action: str) -> str:
        """Play one of ACTIONS, and return the autopilot's refusal, if any."""
        vehicle = self.vehicles[uav]
        rules = vehicle.rules
        if action == "takeoff":
            return rules.pilot_takeoff(float(self._mission.height_m(self._mission.starts[uav])))
        if action in ("pilot", "guided"):
            return rules.pilot(rules.manual_mode if action == "pilot" else rules.guided_mode)
        if action in ("cut", "mute", "lag", "mend"):
            vehicle.linked, vehicle.radio.has_uplink = action != "cut", action != "mute"
            vehicle.radio.delay_s = _LAG_S * (action == "lag")
        elif action in ("deaf", "hear"):
            rules.has_rc = action == "hear"
        elif action in ("blind", "see"):
            rules.has_fix = action == "see"
        elif action == "restart":
            return rules.restart()
        elif isinstance(vehicle, Sitl):
            return "Real firmware simulates its own battery, airframe and traffic."
        else:
            _harm(rules, action)
        return ""

    def close(self) -> None:
        for vehicle in self.vehicles.values():
            vehicle.close()


def _harm(rules: Rules, action: str) -> None:
    if action == "drain":
        rules.body.energy_j /= 2
    elif action == "load":
        rules.body.power_ratio *= 2
    elif action == "sag":
        rules.body.sag_v = _SAG_V
    elif action == "traffic":
        rules.has_traffic = True
    else:
        rules.is_damaged = True


def _stand_in(
    mission: Mission, uav: int, binary: Path | None, parameters: Mapping[str, float]
) -> StandIn | Sitl:
    autopilot = mission.scenario.swarm.autopilots[uav]
    endpoint = Endpoint.parse(autopilot.endpoint).far_end()
    if endpoint.scheme == "serial":
        raise InputError(
            f"{mission.scenario.mission.name}: swarm.autopilots.{uav}.endpoint: a stand-in cannot "
            f"sit behind {endpoint}; rehearse with udpin:127.0.0.1:14540"
        )
    if endpoint.place == "0.0.0.0":  # The bridge listens everywhere, so here too.
        endpoint = replace(endpoint, place="127.0.0.1")
    transport = open_transport(endpoint, autopilot.baud)
    if binary is not None:
        return Sitl(mission, uav, transport, binary, parameters)
    rules = RULES[autopilot.kind](Body(mission, uav))
    rules.parameters |= {name: value for name, value in parameters.items() if name in rules.stock}
    return StandIn(rules, transport, autopilot.system_id)
