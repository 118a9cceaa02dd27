"""A real graph with one UAV on each back end."""

import os
from contextlib import ExitStack

from support.airfield import Airfield
from support.autopilot_rig import LOW_FLIGHT, entry
from support.autopilot_swarm import BINARIES
from support.ros_graph import Domain, Graph, wait_until
from tcu_ros.messages import UavState
from tcu_ros.ros import topics

SPEEDUP = 1 if BINARIES else 2  # Firmware and a whole graph leave a small machine no time to spare.
EMULATOR, PX4, ARDUPILOT, MAVROS = range(4)
BRIDGED = (PX4, ARDUPILOT, MAVROS)
EAST_FENCE_M = 1200


class FourBackEnds(ExitStack):
    """An emulator, PX4, ArduPilot and MAVROS, in the air, in a line 20 m from the east fence."""

    def __init__(self, without=()):
        super().__init__()
        with ExitStack() as stack:
            domain = stack.enter_context(Domain())
            self.outside = domain.outsider()
            self.schedules = self.outside.listen(topics.SCHEDULE)
            self.nodes = domain.enter_context(Graph(domain, _arguments()))
            for name in self.nodes.processes.keys() - set(without):
                self.start(name)
            self.mission = self.nodes.mission
            self.field = stack.enter_context(Airfield(domain, self.mission))
            wait_until(self._is_up, poll_s=0.2)
            self.push(stack.pop_all())

    def start(self, name):
        """In a session of its own, as `tcu launch` starts it, for its own share of the CPU."""
        self.nodes.start(name, before=os.setsid)

    def _is_up(self):
        """The operator launches them, and does so again if a stall has spoilt a take-off."""
        words = {uav: self.says(uav, "autopilot") for uav in BRIDGED}
        for uav in (PX4, ARDUPILOT):
            if words[uav].startswith("on the ground"):
                self.outside.call(f"uav{uav}/engage")
        return set(words.values()) == {"flown by the bridge"}

    def says(self, uav, subject):
        """The bridge's word on /diagnostics."""
        return self.outside.diagnosis(f"bridge{uav}: uav{uav} {subject}").message

    def until_state(self, uavs, state):
        """The first schedule from now on in which these UAVs are all in that state."""
        seen = len(self.schedules)

        def found():
            fitting = (s for s in self.schedules[seen:] if all(s.state[u] == state for u in uavs))
            return next(fitting, None)

        return wait_until(found)

    def is_whole(self):
        gone = (UavState.RETURNING, UavState.LANDING, UavState.LANDED)
        return not any(state in gone for s in self.schedules[-1:] for state in s.state)


def _arguments():
    autopilots = {
        PX4: entry("px4", retake=True, set_parameters=True, speedup=SPEEDUP),
        ARDUPILOT: entry("ardupilot", set_parameters=True, speedup=SPEEDUP),
        MAVROS: {"kind": "mavros", "mavros_prefix": "/drone", "speedup": SPEEDUP},
    }
    west, east = -100, EAST_FENCE_M
    return LOW_FLIGHT | {
        "real_time_factor": SPEEDUP,
        "slots": 10_000,
        "swarm.battery_j": 200_000,
        "swarm.autopilots": autopilots,
        "swarm.min_altitude_m": 4,
        "safety.tracking_margin_m": 6,
        "swarm.start_positions_m": [[east - 20, 400 + 60 * uav, 10] for uav in range(4)],
        "safety.geofence_m": [[west, west], [east, west], [east, east], [west, east]],
        "area.datum": LOW_FLIGHT["area.datum"] | {"geoid_height_m": 19},
    }
