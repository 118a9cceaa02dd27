"""Faults and odd planners for a node of a test graph: `nodes.start(name, before=...)`."""

import math
import os
import signal
import time
from pathlib import Path

import numpy as np

from tcu_ros.api import full_power_plan, safe_velocity
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.ground.summary import Tally
from tcu_ros.nodes.monitor import MonitorNode
from tcu_ros.planning.heuristics import AoiOnly
from tcu_ros.sim.airframe import Airframe

# For each node, a method that it calls once a slot. The first argument has the slot.
_EACH_SLOT = {
    "scheduler": (Scheduler, "decide"),
    "fusion": (FusionCentre, "close_slot"),
    "monitor": (Tally, "add_status"),
    "planner": (AoiOnly, "plan"),
}


def _before_slots(node, action):
    owner, name = _EACH_SLOT[node]
    original = getattr(owner, name)

    def wrapped(self, first, *rest):
        action(first.slot)
        return original(self, first, *rest)

    setattr(owner, name, wrapped)


def die_in(node, slot):
    _before_slots(node, lambda now: now == slot and os.kill(os.getpid(), signal.SIGKILL))


def pause_in(node, slot, gate):
    """Create the file `gate` in that slot, and go on once the test has removed it."""

    def pause(now):
        if now == slot:
            Path(gate).touch()
            while Path(gate).exists():
                time.sleep(0.02)

    _before_slots(node, pause)


def hear_no_schedule():
    MonitorNode._on_schedule = lambda self, message: None


def solver_fails_then_hangs():
    """aoi-only raises an error in its second call, and never returns from its third."""
    calls = []

    def misbehave(slot):
        calls.append(slot)
        if len(calls) == 2:
            raise ArithmeticError("the solver gave up")
        if len(calls) == 3:
            time.sleep(3600)

    _before_slots("planner", misbehave)


def no_deadline():
    """On a busy machine the fallback would step in for a late plan, and fly its own way."""
    Scheduler.budget_s = lambda self, real_time_factor: math.inf


def steer(wanted):
    """aoi-only asks for `wanted(positions)`, as far as the airspace allows."""
    no_deadline()

    def plan(self, state):
        plan = full_power_plan(self.mission, state, self.assign(state))
        plan.velocity = safe_velocity(self.mission, state, wanted(state.positions))
        return plan

    AoiOnly.plan = plan


def east(positions):
    return np.zeros_like(positions) + np.array([5.0, 0.0, 0.0])


def into_the_centre(positions):
    """Everyone heads for one point, so that only the failsafes keep them apart."""
    return np.array([500.0, 500.0, 100.0]) - positions


def log_true_steps(path):
    """The emulator appends `uav slot x y z` after each slot that it flies, commanded or not."""
    original = Airframe.fly

    def fly(self, slot, command):
        velocity = original(self, slot, command)
        with Path(path).open("a") as log:
            log.write(" ".join(map(str, [self.energy(slot).uav, slot, *self.position])) + "\n")
        return velocity

    Airframe.fly = fly
