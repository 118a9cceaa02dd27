"""`Flight` beside GrADyS-SIM NextGen: `python benchmarks/gradys.py --python PYTHON`.

PYTHON has `gradysim` installed. Both fly `orchard`'s UAVs over its sensors, a step a slot. There,
the UAVs follow the loops that `patrol` found and call once a slot. Each sensor in range answers.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import argparse
import json
import statistics
import subprocess
import sys
import time
from typing import Any

ROUNDS = 3


def theirs(field: dict[str, Any]) -> dict[str, float]:  # noqa: C901  Its protocols are classes.
    from gradysim.protocol.interface import IProtocol
    from gradysim.protocol.messages.communication import BroadcastMessageCommand, SendMessageCommand
    from gradysim.protocol.plugin import mission_mobility as missions
    from gradysim.simulator.handler import communication, mobility, timer
    from gradysim.simulator.simulation import SimulationBuilder, SimulationConfiguration

    slot_s, routes, heard = field["slot_s"], iter(field["routes"]), set()

    class Sensor(IProtocol):
        def initialize(self) -> None: ...
        def handle_timer(self, name: str) -> None: ...
        def handle_telemetry(self, telemetry: Any) -> None: ...
        def finish(self) -> None: ...

        def handle_packet(self, message: str) -> None:
            if message.startswith("call"):
                answer = SendMessageCommand(f"reading {self.provider.get_id()}", int(message[4:]))
                self.provider.send_communication_command(answer)

    class Uav(Sensor):
        def initialize(self) -> None:
            settings = missions.MissionMobilityConfiguration(
                speed=field["speed_mps"], loop_mission=missions.LoopMission.RESTART
            )
            self.mission = missions.MissionMobilityPlugin(self, settings)
            self.mission.start_mission([tuple(each) for each in next(routes)])
            self.handle_timer("call")

        def handle_timer(self, name: str) -> None:
            call = BroadcastMessageCommand(f"call {self.provider.get_id()}")
            self.provider.send_communication_command(call)
            self.provider.schedule_timer(name, self.provider.current_time() + slot_s)

        def handle_packet(self, message: str) -> None:
            if message.startswith("reading"):
                heard.add(message)

    builder = SimulationBuilder(
        SimulationConfiguration(duration=field["slots"] * slot_s, execution_logging=False)
    )
    for kind, places in ((Sensor, field["sensors"]), (Uav, field["starts"])):
        for place in places:
            builder.add_node(kind, tuple(place))
    medium = communication.CommunicationMedium(transmission_range=field["range_m"])
    builder.add_handler(communication.CommunicationHandler(medium))
    builder.add_handler(timer.TimerHandler())
    builder.add_handler(
        mobility.MobilityHandler(mobility.MobilityConfiguration(update_rate=slot_s))
    )
    simulation, began = builder.build(), time.process_time()
    simulation.start_simulation()
    return {"cpu_s": time.process_time() - began, "heard": len(heard)}


def ours() -> tuple[dict[str, float], dict[str, Any]]:
    """The time of the slots after the search for routes has ended, and the same field for them."""
    import numpy as np

    from tcu_ros.api import Flight, load_mission
    from tcu_ros.planning.patrol.field import Field

    flight = Flight(mission := load_mission("orchard"))
    for _ in range(early := mission.slots // 10):
        flight.step()
    began = time.process_time()
    summary = flight.finish()
    cpu_s, field = time.process_time() - began, Field(mission)
    routes = [
        np.roll(field.ways.outline(loop.points), place * len(loop.points) // loop.crew, 0).tolist()
        for loop in flight.scheduler.supervisor.planner.routes.loops
        for place in range(loop.crew)
    ]
    return {"cpu_s": cpu_s, "heard": len(mission.clusters) - summary["never_heard"]}, {
        "slots": mission.slots - early,
        "slot_s": mission.slot_s,
        "speed_mps": mission.scenario.swarm.max_speed_mps,
        "range_m": float(np.hypot(field.discs.radii_m.max(), routes[0][0][2])) + 1,
        "sensors": mission.clusters.positions.tolist(),
        "starts": mission.starts.tolist(),
        "routes": routes,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--python", help="an interpreter with gradysim")
    if (python := parser.parse_args().python) is None:  # This is that interpreter.
        print(json.dumps(theirs(json.load(sys.stdin))))
        return
    print("| `Flight` [ms a slot] | GrADyS-SIM | Ratio | Sensors heard |\n|--:|--:|--:|--:|")
    ratios = []
    for _ in range(ROUNDS):
        own, field = ours()
        output = subprocess.check_output([python, __file__], input=json.dumps(field), text=True)
        other = json.loads(output.splitlines()[-1])
        own_ms, other_ms = (1e3 * each["cpu_s"] / field["slots"] for each in (own, other))
        ratios.append(own_ms / other_ms)
        heard = f"{own['heard']}, {other['heard']}"
        print(f"| {own_ms:.2f} | {other_ms:.2f} | {ratios[-1]:.1f} | {heard} |")
    print(f"\nGrADyS-SIM is {statistics.median(ratios):.1f} times as fast.")


if __name__ == "__main__":
    main()
