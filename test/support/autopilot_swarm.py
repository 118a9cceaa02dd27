"""Bridges, their vehicles and the real scheduler in one process, with no ROS.

The vehicles are stand-ins on a stepped clock, or the firmware that `make test-sitl` names, on the
wall's. Either way the tests judge by `body`, which is the simulator's truth.
"""

import math
import os
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from support.autopilot_rig import LOW_FLIGHT, entry
from tcu_ros.api import load_mission
from tcu_ros.bridges import status_text
from tcu_ros.bridges.bridge import TICK_S
from tcu_ros.bridges.factory import connect
from tcu_ros.bridges.stand_in.fleet import Fleet
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.ground.summary import Tally
from tcu_ros.messages import Pilots, UavReport, UavState
from tcu_ros.safety.slot import SlotPlan
from tcu_ros.sim.flight import Flight

BINARIES = {
    kind: Path(path)
    for kind in ("px4", "ardupilot")
    if (path := os.environ.get(f"TCU_SITL_{kind.upper()}"))
}
SITL_SPEEDUP = float(os.environ.get("TCU_SITL_SPEEDUP") or 1)
BOOT_S = 200
ALONE = [[500, 500, 20]]


class Swarm:
    """`truly` changes the scenario for the vehicles alone. `modes` has all that they have been in
    since slot 0. The bridges in `out_of_touch` still fly their vehicles, but neither hear the
    scheduler nor are heard by it."""

    def __init__(
        self,
        kinds,
        starts=ALONE,
        settings=None,
        parameters=None,
        adapter=None,
        truly=None,
        **autopilot,
    ):
        self.is_real = any(kind in BINARIES for kind in kinds)
        self._speedup = SITL_SPEEDUP if self.is_real else 1.0
        autopilot = {"set_parameters": len(kinds) > 1, "speedup": self._speedup} | autopilot
        own = {
            "swarm.uavs": len(kinds),
            "swarm.battery_j": 300e3,
            "swarm.start_positions_m": starts,
            "swarm.autopilots": {uav: entry(kind, **autopilot) for uav, kind in enumerate(kinds)},
            "airframe.lag_s": 0,
            "mission.slots": 10_000,
        }
        settings = LOW_FLIGHT | own | (settings or {})
        self.mission = mission = load_mission(settings=settings)
        world = load_mission(settings=settings | truly) if truly else mission
        self.fleet, self.modes = Fleet(world, BINARIES, parameters), set()
        self.vehicles = self.fleet.vehicles
        self.bridges = {uav: connect(mission, uav, adapter) for uav in self.vehicles}
        self.scheduler, self.tally = Scheduler(mission), Tally(mission)
        self.now_s, self.lowest_m = 0.0, math.inf
        self._status, self._slot = Flight(mission).step().status, 0
        self._said, self._gone = {}, set()
        self.out_of_touch = set()
        self._booted = time.monotonic()

    def tick(self):
        self.now_s += TICK_S
        while self.is_real and self._wall_s() < self.now_s:
            time.sleep(0.005)
            self.fleet.tick(self._wall_s())
        self.now_s = max(self.now_s, self._wall_s()) if self.is_real else self.now_s
        self.fleet.tick(self.now_s)
        if self._slot:
            self.lowest_m = min(self.lowest_m, self.positions()[:, 2].min())
            self.modes |= {vehicle.rules.mode for vehicle in self.vehicles.values()}
        for uav, bridge in self.bridges.items():
            if uav in self._gone:
                continue
            bridge.others = self._heard() if bridge.ending else {}
            bridge.tick(self.now_s)
            is_heard = bridge.heard and uav not in self.out_of_touch
            if is_heard and (fix := bridge.adapter.fix).arrived_s == self.now_s:
                self._said[uav] = self.now_s, fix.position_m, bridge.energy(self._slot)
            if bridge.is_released(self.now_s):
                self._gone.add(uav)

    def run(self, duration_s):
        end_s = self.now_s + duration_s - 1e-6
        while self.now_s < end_s:
            self.tick()

    def until(self, condition, within_s=30):
        began_s = self.now_s
        while not condition():
            assert self.now_s - began_s < within_s, self.says()
            self.tick()

    def says(self):
        return [status_text.describe(bridge) for bridge in self.bridges.values()]

    def take_off(self):
        """The operator's leave lapses, so it is given when every vehicle is fit to fly."""
        bridges = self.bridges.values()
        self.until(lambda: all(b.heard and not b.obstacle_to_arming() for b in bridges), BOOT_S)
        assert not any(bridge.engage() for bridge in bridges)
        self.until(lambda: all(bridge.state == UavState.ACTIVE for bridge in bridges), BOOT_S)
        return self

    def fly(self, goals, slots=1, late_s=0.0, orders=()):
        """Each UAV makes for its goal as fast as the gate allows, on plans that come late."""
        for _ in range(slots):
            pilots = Pilots(self._slot, 0, *np.full((3, len(self.mission.clusters)), 1e-5))
            reports = {uav: UavReport(*said, pilots) for uav, said in self._heard().items()}
            time_s = self._status.time_s and self._status.time_s + self._slot * self.mission.slot_s
            status = replace(self._status, slot=self._slot, time_s=time_s)
            slot = self.scheduler.open_slot(status, reports, pending=orders)
            verdict = None
            if slot.state is not None:
                wanted = np.array(goals, float)[slot.state.uavs] - slot.state.positions
                verdict = self.scheduler.certify(slot, SlotPlan.idle(self.mission, wanted))
            schedule = self.scheduler.issue(slot, verdict)
            self.tally.add_schedule(schedule)
            began_s = self.now_s
            self.run(late_s)
            for uav, bridge in self.bridges.items():
                if uav in self.out_of_touch:
                    continue
                bridge.hear(schedule, began_s)
                if uav in schedule.commanded():
                    bridge.obey(schedule.command(uav, self.mission.clusters.names), self.now_s)
            self.run(began_s + self.mission.slot_s - self.now_s)
            self._slot += 1
        return schedule

    def fly_until(self, goals, condition, most_slots):
        """Returns the first schedule that meets the condition."""
        for _ in range(most_slots):
            if condition(schedule := self.fly(goals)):
                return schedule
        raise AssertionError(self.says())

    def end(self, within_s=200):
        """End the mission, and run until every bridge has exited."""
        for bridge in self.bridges.values():
            bridge.release(self.now_s)
        self.until(lambda: self._gone == self.bridges.keys(), within_s)

    def positions(self):
        return np.array([vehicle.body.position_m for vehicle in self.vehicles.values()])

    def close(self):
        for bridge in self.bridges.values():
            bridge.adapter.close()
        self.fleet.close()
        if self.is_real:
            print(f"the slowest firmware ran at {self.fleet.pace:.0%} of its speed")

    def _wall_s(self):
        return (time.monotonic() - self._booted) * self._speedup

    def _heard(self):
        return {
            uav: (position, energy)
            for uav, (said_s, position, energy) in self._said.items()
            if self.now_s - said_s <= 1 or energy.state == UavState.LANDED
        }
