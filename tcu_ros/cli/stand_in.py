"""`tcu stand-in`: play the MAVLink vehicles of a scenario, until Ctrl-C."""

from __future__ import annotations

import argparse
import math
import os
import select
import signal
import time
from contextlib import closing, suppress

from tcu_ros.api import load_mission
from tcu_ros.bridges.stand_in.fleet import ACTIONS, TICK_S, Fleet
from tcu_ros.bridges.stand_in.server import StandIn
from tcu_ros.cli import options


def add_arguments(parser: argparse.ArgumentParser) -> None:
    options.add_scenario(parser)
    actions = "; ".join(f"{name}: {effect}" for name, effect in ACTIONS.items())
    parser.epilog = f"While it runs, type an action and a UAV, such as `cut 2`. {actions}."


def run(args: argparse.Namespace) -> int:
    mission = load_mission(args.scenario, settings=options.overrides(args))
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)  # As a background job, it must not be stopped.
    with closing(Fleet(mission)) as fleet:
        with suppress(KeyboardInterrupt):
            for uav, vehicle in fleet.vehicles.items():
                autopilot = mission.scenario.swarm.autopilots[uav]
                lat_deg, lon_deg, altitude_m = vehicle.body.place()
                place = f"{lat_deg:.7f},{lon_deg:.7f},{altitude_m:.1f}"
                print(f"uav{uav}: {autopilot.kind} for {autopilot.endpoint}, standing at {place}")
            print(f"Type an action and a UAV ({', '.join(ACTIONS)}), or Ctrl-C.", flush=True)
            _serve(fleet)
        if math.isfinite(fleet.closest_m):
            print(f"The vehicles were never closer than {fleet.closest_m:.1f} m.")
    return 0


def _serve(fleet: Fleet) -> None:
    booted, keyboard = time.monotonic(), _Keyboard()
    shown: dict[int, str] = {}
    while True:
        for line in keyboard.lines(TICK_S / fleet.speedup):
            if refusal := _act(fleet, line):
                print(refusal, flush=True)
        now_s = (time.monotonic() - booted) * fleet.speedup
        fleet.tick(now_s)
        for uav, vehicle in fleet.vehicles.items():
            if (state := _describe(vehicle)) != shown.get(uav):
                shown[uav], body = state, vehicle.body
                figures = f"{body.height_m:.0f} m up, {body.energy_j:.0f} J"
                print(f"{now_s:7.1f} s  uav{uav}: {state}, {figures}", flush=True)


def _act(fleet: Fleet, line: str) -> str:
    uavs = {str(uav): uav for uav in fleet.vehicles}
    match line.lower().split():
        case []:
            return ""
        case [action, uav] if action in ACTIONS and uav in uavs:
            return fleet.act(uavs[uav], action)
    return f"Type one of {', '.join(ACTIONS)}, and then one of {', '.join(uavs)}."


def _describe(vehicle: StandIn) -> str:
    rules = vehicle.rules
    flight = "flying" if vehicle.body.airborne else "armed" if rules.armed else "disarmed"
    return f"{rules.mode}, {flight}" + ("" if vehicle.linked else ", link cut")


class _Keyboard:
    """Whole lines from standard input, for as long as there is one."""

    def __init__(self) -> None:
        self._watched, self._pending = [0], b""

    def lines(self, wait_s: float) -> list[str]:
        try:
            if not select.select(self._watched, [], [], wait_s)[0]:
                return []
            data = os.read(0, 4096)
        except OSError:
            data = b""
        if not data:
            self._watched = []
        *lines, self._pending = (self._pending + data).split(b"\n")
        return [line.decode(errors="replace") for line in lines]
