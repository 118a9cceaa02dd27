"""The ground station and the UAVs in separate network namespaces."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

TESTS = Path(__file__).parents[1]
UNSHARE = ["unshare", "--map-root-user", "--net"]


def run_rig(name, tmp_path):
    missing = [tool for tool in ("unshare", "nsenter", "ip", "nft") if not shutil.which(tool)]
    assert not missing, "`make test` installs these, and puts them on PATH"
    if subprocess.run([*UNSHARE, "true"], check=False).returncode:
        pytest.skip("this user may not make network namespaces")
    path = tmp_path / "found.json"
    subprocess.run([*UNSHARE, sys.executable, "-m", f"support.{name}", path], check=True, cwd=TESTS)
    return json.loads(path.read_text())


def test_whatever_ros_has_set_no_other_machine_finds_a_mission_unless_it_is_asked_for(tmp_path):
    assert run_rig("discovery_rig", tmp_path) == {
        "local": ["closed", "open"],
        "neighbour": ["open"],
        "peer": ["open"],
    }


def test_packet_loss_and_a_partition(tmp_path):
    flight = run_rig("partition_rig", tmp_path)
    print(flight)
    served, broke_in, mended_in = flight["served"], flight["broke_in"], flight["mended_in"]

    assert min(flight["packets_lost"]) > 0
    assert set(served[broke_in + 1 : mended_in - 1]) == {0}  # So the link carried the traffic.
    assert flight["dead"] == []
    assert 10 <= flight["separation_m"] < 20  # They did press toward each other.
    assert any(served[mended_in : mended_in + 3])
