"""The part of `tcu check` that listens to the scenario's vehicles."""

from __future__ import annotations

import time
from collections.abc import Callable
from contextlib import ExitStack

from tcu_ros.bridges.bridge import TICK_S
from tcu_ros.bridges.checkup import Checkup
from tcu_ros.bridges.factory import connect
from tcu_ros.checks.preflight import Finding
from tcu_ros.errors import InputError, MissionError
from tcu_ros.scenario.adapters import load_adapter
from tcu_ros.scenario.mission import Mission

_GLANCE_S, _PATIENCE_S = 2.5, 20.0


def check_vehicles(mission: Mission, *, required: bool) -> tuple[list[Finding], dict[str, str]]:
    """The findings, and a line of the outline for each vehicle. `required`: all must be heard."""
    checkups, absent = _listen(mission, _PATIENCE_S if required else _GLANCE_S)
    findings, outline = [], {}
    for uav in sorted(mission.scenario.swarm.autopilots):
        key = f"swarm.autopilots.{uav}"
        if uav in absent:
            outline[f"uav{uav}"] = f"NOT CHECKED: {absent[uav]}"
            findings += [Finding("error", key, absent[uav])] * required
            continue
        for level, text in checkups[uav].verdicts():
            if level == "note":
                outline[f"uav{uav}"] = text
            else:
                findings.append(Finding(level, key, text))
    return findings, outline


def _listen(mission: Mission, patience_s: float) -> tuple[dict[int, Checkup], dict[int, str]]:
    """Each vehicle's checkup, and why each of the rest was not heard."""
    checkups, absent = {}, {}
    with ExitStack() as stack:
        wait: Callable[[float], None] = time.sleep
        node, bridges = None, {}
        for uav, entry in sorted(mission.scenario.swarm.autopilots.items()):
            try:
                adapter = load_adapter(uav, entry.kind)
                if not (adapter.reads_parameters or entry.kind == "mavros"):
                    absent[uav] = f"a vehicle of kind {entry.kind} is checked only at the launch"
                    continue
                if node is None and adapter.needs_node:
                    from tcu_ros.ros.lone_node import lone_node

                    node, wait = stack.enter_context(lone_node("check"))
                bridges[uav] = bridge = connect(mission, uav, node=node)
            except (InputError, MissionError) as error:  # no ROS here, or a launch has the port
                absent[uav] = str(error)
                continue
            stack.callback(bridge.adapter.close)
            checkups[uav] = Checkup(mission, uav, bridge, patience_s)
        while sum(checkup.tick(time.monotonic()) for checkup in checkups.values()):
            until = time.monotonic() + TICK_S
            while (left_s := until - time.monotonic()) > 0:
                wait(left_s)
        absent |= {
            uav: bridges[uav].adapter.describe_silence()
            for uav, checkup in checkups.items()
            if not checkup.is_connected
        }
    return checkups, absent
