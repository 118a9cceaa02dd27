"""A whole mission on real firmware, by the real `tcu launch`. Only `make test-sitl` runs it."""

import json
import time
from itertools import combinations

import numpy as np
import pytest

from support.airfield import Airfield
from support.autopilot_rig import entry
from support.autopilot_swarm import BINARIES
from support.ros_graph import NO_OBSERVERS, Domain
from tcu_ros.launching.arguments import read_arguments


def closest_aloft_m(track):
    pairs = combinations(np.where(track[..., 2:] > 0.5, track, np.nan).swapaxes(0, 1), 2)
    return min(np.nanmin(np.linalg.norm(a - b, axis=1)) for a, b in pairs)


@pytest.mark.skipif(not BINARIES, reason="it takes 20 minutes of real firmware")
def test_patrol_flies_orchard_from_arming_to_landing(tmp_path):
    kinds = sorted(BINARIES) * (4 // len(BINARIES))
    allowed = {"arm": True, "set_parameters": True, "retake": True}
    autopilots = {uav: entry(kind, system_id=uav + 1, **allowed) for uav, kind in enumerate(kinds)}
    arguments = {
        "scenario": "orchard",
        "swarm.autopilots": str(autopilots),
        "area.datum": "{lat_deg: 47.39, lon_deg: 8.54}",
        "real_time_factor": "1",
        "summary": str(tmp_path / "summary.json"),
    }
    mission = read_arguments(arguments).mission
    with Domain() as domain, Airfield(domain, mission) as field:
        launch = domain.launch(*(f"{k}:={v}" for k, v in arguments.items()), *NO_OBSERVERS)
        assert launch.wait(1700) == 0
        times, track = field.track()
        print(f"the slowest firmware ran at {field.pace():.0%} of its speed")
    summary = json.loads((tmp_path / "summary.json").read_text())
    ended = (tmp_path / "summary.json").stat().st_mtime - time.time() + time.monotonic()
    closest_m, in_mission_m = closest_aloft_m(track), closest_aloft_m(track[times < ended])
    from_pad_m = np.linalg.norm((track - mission.pads)[..., :2], axis=2)
    lowest_m = track[from_pad_m > 5][:, 2].min()
    print(f"closest {closest_m:.1f} m, lowest {lowest_m:.1f} m, landed {from_pad_m[-1].round(2)} m")
    assert (summary["planner"], summary["ended"]) == ("patrol", "completed")
    assert summary["never_heard"] == 0
    assert summary["min_energy_j"] > 0  # ArduCopter draws twice the power, and must leave early.
    assert closest_m >= 10
    assert summary["min_separation_m"] < in_mission_m + 2  # to within the GNSS errors
    assert lowest_m >= mission.scenario.swarm.min_altitude_m
    assert from_pad_m[-1].max() < 1
    assert track[-1, :, 2].max() < 0.5
