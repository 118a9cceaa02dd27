"""Write what a release offers, stores and flies into a folder of `released/`.

Run it in the release's checkout, with that checkout's environment:

    PYTHONPATH=.:test python test/compatibility/pin.py FOLDER [STEP ...]
"""

import json
import shutil
import sys
import time
from contextlib import chdir, closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import surface
import yaml

from tcu_ros.api import Flight, load_mission, load_scenario
from tcu_ros.cli.main import main
from tcu_ros.ground.summary import TIMING_KEYS
from tcu_ros.report.recording.flight_recorder import FlightRecorder
from tcu_ros.resources import share_dir

DOCK = {
    "mission.slot_s": 4,
    "area.side_m": 400,
    "deployment.clusters": 5,
    "swarm.uavs": 3,
    "swarm.max_speed_mps": 12,
    "swarm.min_altitude_m": 20,
    "swarm.start_altitude_m": 30,
    "dock.pads": 1,
    "dock.turnaround_s": 60,
}
FERRY = DOCK | {
    "connectivity.mode": "ferry",
    "area.side_m": 1000,
    "deployment.clusters": 8,
    "swarm.battery_j": 120e3,
    "radio.model": "ieee802154",
    "radio.settings": {"swarm_power_dbm": -3},
}
HOVER = {"planner.motion": "hover"}
ZONE = {"safety.no_fly_m": [[[570, 380], [650, 380], [650, 650], [570, 650]]]}
WIND = {"airframe.wind_mps": [1.5, -1, 0], "airframe.gust_mps": 0.2, "airframe.lag_s": 0.4}
LOST = {"swarm.failures": [{"uav": 1, "slot": 10}]}
HASTY = {"area.side_m": 1200, "planner.settings": {"patrol": {"effort": 10}}}
PACKETS = {"sources.min_payload_bits": 256, "area.side_m": 400}

# The scenario, the planner, the seed, the slots and other settings.
EXACT = {
    "nominal": ("nominal", "tcu-sca", 0, 100, {}),
    "nominal-fast": ("nominal", "tcu-fast", 1, 20, {}),
    "whittle": ("nominal", "whittle", 2, 12, {}),
    "heavy": ("heavy", "tcu-fast", 3, 8, HOVER),
    "wind": ("nominal", "aoi-only", 4, 12, WIND),
    "802154": ("nominal", "aoi-only", 5, 12, HOVER | PACKETS | {"radio.model": "ieee802154"}),
    "lora": ("nominal", "whittle", 6, 12, HOVER | PACKETS | {"radio.model": "lora"}),
    "wifi": ("nominal", "nearest", 7, 12, HOVER | PACKETS | {"radio.model": "wifi"}),
}
BOUNDED = {
    "orchard": ("orchard", "patrol", 0, 150, {"deployment.clusters": 10} | HASTY),
    "dock": ("nominal", "aoi-only", 0, 200, DOCK),
    "ferry": ("nominal", "aoi-only", 0, 200, FERRY),
    "zone": ("nominal", "aoi-only", 0, 80, ZONE | {"mission.slot_s": 2}),
    "terrain": ("valley", "aoi-only", 0, 110, {"mission.slot_s": 4}),
    "lost": ("nominal", "tcu-fast", 0, 60, LOST),
    "lost-at-a-dock": ("nominal", "aoi-only", 0, 150, DOCK | LOST),
    "battery": ("nominal", "aoi-only", 0, 200, {"swarm.battery_j": 18e3}),
}
"""Flights that meet a limit, give way, go home or lose a UAV. A release may improve on them."""
TOLERANCE = 0.05

SWEEP = {
    "version": 1,
    "scenario": "nominal",
    "planners": ["aoi-only", "random"],
    "seeds": 2,
    "set": {"mission.slots": 10},
    "vary": {"radio.model": ["paper", "lora"]},
    "metrics": ["mse_whole"],
}
RESUMED = {"planner": "aoi-only", "uavs": 3, "clusters": 6, "slots": 20, "real_time_factor": 0}
RESUMED |= {"swarm.failures": "[{uav: 1, slot: 3, until: 6}]", "planner.motion": "hover"}
CUT_OFF_IN = 12


def write(path, content):
    """As JSON, with a line for each item."""
    if isinstance(content, list):
        path.write_text("[\n" + ",\n".join(map(json.dumps, content)) + "\n]\n")
    else:
        path.write_text(json.dumps(content, indent=1) + "\n")


def figures(summary):
    return {k: v for k, v in summary.items() if k not in (*TIMING_KEYS, "tcu_ros_version")}


def portable(mission):
    """With only the names of the files that it was read from."""
    scenario = mission.scenario
    for section, key in ("area", "terrain"), ("deployment", "sites"), ("sources", "replay"):
        if path := getattr(part := getattr(scenario, section), key):
            part = part.model_copy(update={key: Path(path).name})
            scenario = scenario.model_copy(update={section: part})
    return replace(mission, scenario=scenario)


def interface(out):
    (out / "interface.txt").write_text("\n".join(surface.interface()) + "\n")
    write(out / "commands.json", surface.commands())
    shutil.copytree(share_dir() / "msg", out / "msg", dirs_exist_ok=True)


def flights(out):
    flown = []
    for name, row in (EXACT | BOUNDED).items():
        named = dict(zip(("scenario", "planner", "seed", "slots", "settings"), row, strict=True))
        flight = Flight(load_mission(**named))
        schedules = [record.schedule for record in flight]
        pinned = {
            "cluster": [each.cluster.tolist() for each in schedules],
            "state": [each.state.tolist() for each in schedules],
            "last_position_m": schedules[-1].position_m.round(3).tolist(),
            "last_power_w": schedules[-1].sensor_power_w.round(7).tolist(),
        }
        pinned = pinned if name in EXACT else {"tolerance": TOLERANCE}
        flown.append({"name": name, **named, **pinned, "summary": figures(flight.summary())})
    write(out / "flights.json", flown)


def files(out):
    examples = share_dir() / "examples"
    nominal = load_scenario("nominal").model_dump(mode="json")
    (out / "scenario.yaml").write_text(yaml.safe_dump(nominal, sort_keys=False))
    (out / "sweep.yaml").write_text(yaml.safe_dump(SWEEP, sort_keys=False))
    shutil.copy(examples / "sites.csv", out)
    fit = ["--model", "best", "--force", "--out", str(out / "fit.csv")]
    assert main(["fit", str(examples / "days.csv"), *fit]) == 0
    shutil.rmtree(out / "study", ignore_errors=True)
    short = ["--planners", "random", "--seeds", "2", "--slots", "4", "--workers", "0"]
    with chdir(out):
        assert main(["study", "nominal", *short, "--out", "study"]) == 0
    for figure in [*out.glob("study/**/*.png"), *out.glob("study/**/*.pdf")]:
        figure.unlink()

    settings = {"dock.pads": 1, "mission.slot_s": 4, "swarm.uavs": 3}
    settings |= {"swarm.failures": [{"uav": 1, "slot": 2, "until": 5}]}
    flight = Flight(portable(load_mission("valley", slots=16, settings=settings)))
    with closing(FlightRecorder(out / "flight.mcap", flight, overwrite=True)) as recorder:
        for record in flight:
            recorder.add(record)
    write(out / "flight.json", flight.summary())

    settings = {
        "deployment.sites": examples / "sites.csv",
        "sources.replay": examples / "log.csv",
        "swarm.aircraft": "mavic3",
        "swarm.autopilots": {0: {"kind": "px4"}},
    }
    mission = load_mission(slots=20, settings=settings | LOST)
    (out / "mission.json").write_text(portable(mission).to_json())


def tally(out):
    """A checkpoint whose tally has every kind of entry: a dock, packets, a doubt and a failure."""
    from tcu_ros.ground.ending import Ending
    from tcu_ros.ground.summary import Tally
    from tcu_ros.messages import Doubt
    from tcu_ros.ros.checkpoint import Checkpoints, Saved

    settings = FERRY | LOST | ZONE | {"swarm.battery_j": 40e3}
    named = {"planner": "aoi-only", "slots": 100, "settings": settings}
    flight = Flight(load_mission(**named))
    kept = Tally(flight.mission)
    kept.add_status(flight.fusion.status)
    for record in (flight.step() for _ in range(70)):
        if record.schedule.slot == 20:
            record.schedule.doubt[2] = Doubt.JUMPED
        if record.schedule.slot != 30:
            kept.add_schedule(record.schedule)
        kept.add_status(flight.fusion.status)
    kept.restarts = 2
    kept.cut_short(Ending.FAILED, "a node died")
    checkpoints = Checkpoints(str(out / "tally"), "/", flight.mission, print)
    checkpoints.save("one", Saved(flight.fusion.status, record.schedule, kept))
    write(out / "tally.json", {"mission": named, "summary": kept.summary()})


def graph(out):
    from support import graph_faults
    from support.ros_graph import Domain, wait_until

    with Domain() as domain:
        outside = domain.outsider()
        domain.graph(surface.GRAPH)
        outside.diagnosis("monitor: nodes")
        time.sleep(15)  # Nothing says that a graph has shown all that it has.
        write(out / "graph.json", surface.endpoints(outside.node))

    with Domain() as domain, TemporaryDirectory() as scratch:
        folder, gate, summary = out / "checkpoint", Path(scratch, "gate"), Path(scratch, "summary")
        shutil.rmtree(folder, ignore_errors=True)
        nodes = domain.graph(RESUMED | {"checkpoint": folder}, without=["fusion"])
        nodes.start("fusion", before=partial(graph_faults.pause_in, "fusion", CUT_OFF_IN, gate))
        wait_until(gate.exists)
        nodes.kill(*nodes.processes)
        copy = shutil.copytree(folder, Path(scratch, "copy"))
        nodes = domain.graph(RESUMED | {"checkpoint": copy, "resume": "true", "summary": summary})
        assert set(nodes.wait().values()) == {0}
        resumed = figures(json.loads(summary.read_text()))
    write(out / "checkpoint.json", {"arguments": RESUMED, "slot": CUT_OFF_IN, "summary": resumed})


if __name__ == "__main__":
    folder, steps = Path(sys.argv[1]).absolute(), (interface, flights, files, tally, graph)
    folder.mkdir(exist_ok=True)
    print(f"pinning {surface.PACKAGE}")
    for name in sys.argv[2:] or [step.__name__ for step in steps]:
        {step.__name__: step for step in steps}[name](folder)
