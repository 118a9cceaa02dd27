"""An exported plan, with its fence, uploaded to real firmware and flown. For `make test-sitl`."""

import copy
import re
from contextlib import ExitStack, closing
from datetime import datetime

import numpy as np
import pytest
import shapely
import yaml

from support.autopilot_rig import entry
from support.autopilot_swarm import BINARIES, SITL_SPEEDUP
from support.ground_station import GroundStation
from support.routes import FC, Plan, lat_lon, wavy, write_fences
from tcu_ros.api import load_mission
from tcu_ros.bridges.stand_in.fleet import Fleet
from tcu_ros.cli.main import main

pytestmark = pytest.mark.skipif(not BINARIES, reason="only real firmware flies a mission by itself")

SITES = {"east": (520, 40), "corner": (480, 420), "north": (40, 380)}
CIRCLES = [(260, 20, 60), (510, 230, 45), (20, 200, 50)]
WOOD = wavy(260, 400, 60, 90)
INSIDE = wavy(270, 220, 480, 40)
NOW = "2027-06-01T09:00:00+00:00"
PERIOD_S, PHASES_S = 150, (30, 100, 60)
FIRMWARES = {"px4": "PX4", "ardupilot": "ArduCopter"}


@pytest.fixture
def exported(tmp_path, capsys):
    """The plan, and what the command said. The sensors sleep, and their clocks are known."""
    now_s = datetime.fromisoformat(NOW).timestamp()
    rows = ["name,x,y", *(f"{name},{x},{y}" for name, (x, y) in SITES.items())]
    (tmp_path / "sites.csv").write_text("\n".join(rows))
    rows = ["name,theta,sigma,send_period,send_period_sd,send_jitter,last_sent_1970"]
    for name, phase_s in zip(SITES, PHASES_S, strict=True):
        rows.append(f"{name},0.001,0.03,{PERIOD_S},0.01,0.1,{now_s + phase_s - PERIOD_S}")
    (tmp_path / "fit.csv").write_text("\n".join(rows))
    settings = {
        "area.datum": {"lat_deg": FC[0], "lon_deg": FC[1], "altitude_m": 500},
        "deployment.sites": "sites.csv",
        "sources": {"fit": "fit.csv", "send_period_s": PERIOD_S, "min_payload_bits": 256},
        "radio.model": "ieee802154",
        "safety.no_fly": write_fences(tmp_path / "zones.plan", CIRCLES, [WOOD], INSIDE),
        "swarm": {"uavs": 1, "battery_j": 600e3, "max_speed_mps": 8, "min_altitude_m": 20},
        "swarm.start_positions_m": [[10, 10, 30]],
    }
    (scenario := tmp_path / "field.yaml").write_text(yaml.safe_dump(settings))
    assert main(["export", str(scenario), "--after", NOW, "--out", str(tmp_path / "r.plan")]) == 0
    return scenario, Plan((tmp_path / "r.plan").read_text()), capsys.readouterr().out


@pytest.fixture
def station(exported, kind):
    """Its vehicle has the parameters that the command has named."""
    if kind not in BINARIES:
        pytest.skip(f"no binary was given for {kind}")
    scenario, _, said = exported
    named = re.search(rf"{FIRMWARES[kind]}: (.*)", said)[1]
    parameters = {name: float(value) for name, value in re.findall(r"(\w+)=(\S+)", named)}
    autopilots = {"swarm.autopilots": {0: entry(kind, speedup=SITL_SPEEDUP)}}
    mission = load_mission(scenario, settings=autopilots)
    with ExitStack() as stack:
        fleet = stack.enter_context(closing(Fleet(mission, BINARIES, parameters)))
        own = GroundStation(fleet, mission.scenario.swarm.autopilots[0])
        stack.callback(own.close)
        own.until(lambda: own.now_s > 45, np.inf)
        assert not fleet.unknown_parameters()
        yield own


def test_it_flies_the_route_inside_its_fence_and_is_there_when_each_sensor_sends(exported, station):
    _, plan, said = exported
    assert (plan.items, len(plan.circles)) == (63, 3)
    assert station.upload_fence(plan.whole)
    assert station.upload_route(plan.whole)
    began_s, stated_s = station.start(), 60 * float(re.search(r"about (\S+) min", said)[1])
    station.until(lambda: not station.vehicle.rules.armed, 2 * stated_s)
    times_s, *track = np.array(station.track).T
    times_s, track = times_s - began_s, np.column_stack(track[:2])
    closed = [shapely.Point(x, y).buffer(r) for x, y, r in CIRCLES] + [shapely.Polygon(WOOD)]
    clear_m = shapely.LineString(track).distance(shapely.union_all(closed))
    print(f"{times_s[-1]:.0f} s, of {stated_s:.0f} s stated; {clear_m:.1f} m from the zones")
    assert times_s[-1] == pytest.approx(stated_s, rel=0.08)
    assert clear_m > 3
    assert plan.open_air.covers(shapely.LineString(track))
    assert np.hypot(*(track[-1] - (10, 10))) < 3
    late = datetime.fromisoformat(plan.whole["tcu_ros"]["takeOff"]) - datetime.fromisoformat(NOW)
    for site, phase_s in zip(SITES.values(), PHASES_S, strict=True):
        there_s = times_s[np.hypot(*(track - site).T) < 5] + late.total_seconds()
        sends_s = there_s[-1] - (there_s[-1] - phase_s) % PERIOD_S
        print(
            f"there {sends_s - there_s[0]:.0f} s before it, and {there_s[-1] - sends_s:.0f} s after"
        )
        assert there_s[0] < sends_s


def test_the_fence_is_on_and_is_as_large_as_the_firmware_takes(exported, station, kind):
    plan, rules = copy.deepcopy(exported[1].whole), station.vehicle.rules
    larger = copy.deepcopy(plan)
    larger["geoFence"]["polygons"].append({"inclusion": False, "polygon": lat_lon(WOOD[::12])})
    assert not station.upload_fence(larger)
    assert station.upload_fence(plan)
    take_off, speed, first, *_, land = plan["mission"]["items"]
    beyond = copy.deepcopy(first)
    beyond["params"][4:6] = lat_lon((400, 20))[0]  # Straight through the first circle.
    plan["mission"]["items"] = [take_off, speed, first, beyond, land]
    assert station.upload_route(plan)
    began_s = station.start()
    station.until(lambda: station.now_s > began_s + 90, 100)
    furthest_m = np.array(station.track)[:, 1].max()
    print(f"stopped {furthest_m - 200:.1f} m inside the circle, in {rules.mode}")
    assert 150 < furthest_m < 240
    assert rules.mode in (("LOITER",) if kind == "px4" else ("BRAKE",))
