"""Fly across a lossy link that breaks for 5 s, and write what happened as JSON.

Run it as `unshare --map-root-user --net python -m support.partition_rig FILE`. The ground station
is in that new network namespace and the UAVs are in a second one. Only a veth pair joins them, so
discovery on its subnet reaches nothing else.
"""

import ctypes
import json
import os
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from functools import partial
from pathlib import Path

import numpy as np
from tcu_ros.msg import Delivery

from support import graph_faults
from support.ros_graph import Domain, wait_until
from tcu_ros.model.arrays import closest_approach
from tcu_ros.ros import topics

CLONE_NEWNET = 0x40000000
PARTITION_S = 5.0
LOSSY, BROKEN = "numgen random mod 100 < 10 counter drop", "counter drop"


def shell(line, **options):
    return subprocess.run(
        line.split(), check=True, text=True, capture_output=True, **options
    ).stdout


def wire(air_pid):
    shell(f"ip link add ground type veth peer name air netns {air_pid}")
    ends = ("", "ground", 1), (f"nsenter -t {air_pid} -n", "air", 2)
    for inside, device, host in ends:
        shell(f"{inside} ip link set lo up")
        shell(f"{inside} ip address add 10.77.0.{host}/24 dev {device}")
        shell(f"{inside} ip link set {device} up")
    # The kernel takes up to a second more, and Fast DDS never uses a link that it found down.
    wait_until(lambda: all("state UP" in shell(f"{at} ip link show {dev}") for at, dev, _ in ends))


def impair(air_pid, rule):
    """Apply the rule to what each side receives. Returns what each dropped under the last one."""
    dropped = []
    for inside, device in (("", "ground"), (f"nsenter -t {air_pid} -n", "air")):
        words = shell(f"{inside} nft list ruleset").split()
        dropped.append(int(words[words.index("packets") + 1]) if words else 0)
        chain = f'type filter hook prerouting priority 0; iifname "{device}" {rule};'
        rules = f"flush ruleset\ntable inet link {{\nchain incoming {{ {chain} }}\n}}\n"
        shell(f"{inside} nft -f -", input=rules)
    return dropped


def enter(air_pid):
    with Path(f"/proc/{air_pid}/ns/net").open() as air:
        if ctypes.CDLL(None, use_errno=True).setns(air.fileno(), CLONE_NEWNET):
            raise OSError(ctypes.get_errno(), "setns")


def take_off(air_pid, log):
    enter(air_pid)
    graph_faults.log_true_steps(log)


def true_separation_m(log, starts):
    """The least distance along every step that the airframes really flew."""
    rows, before, least_m = np.loadtxt(log), starts, np.inf
    for slot in np.unique(rows[:, 1]):
        after, flown = before.copy(), rows[rows[:, 1] == slot]
        after[flown[:, 0].astype(int)] = flown[:, 2:]
        before, least_m = after, min(least_m, closest_approach(before, after))
    return least_m


def fly(domain, air_pid):
    statuses, log = domain.outsider().listen(topics.STATUS), domain.new_file()
    emulators = [f"emulator{uav}" for uav in range(4)]
    arguments = {"planner": "aoi-only", "slots": 250, "swarm.ring_radius_m": 30}
    nodes = domain.graph(arguments, without=["scheduler", *emulators])
    nodes.start("scheduler", before=partial(graph_faults.steer, graph_faults.into_the_centre))
    for name in emulators:
        nodes.start(name, before=partial(take_off, air_pid, log))

    def served():
        """How many clusters were served in each slot."""
        return {s.slot - 1: list(s.outcomes).count(Delivery.DELIVERED) for s in list(statuses)}

    wait_until(lambda: sum(served().values()) >= 10)
    lost = impair(air_pid, BROKEN)
    broke_in = statuses[-1].slot
    time.sleep(PARTITION_S)
    impair(air_pid, LOSSY)
    mended_in = statuses[-1].slot
    wait_until(lambda: sum(n for slot, n in served().items() if slot >= mended_in) >= 16)
    dead = nodes.dead()
    return {
        "packets_lost": lost,
        "broke_in": broke_in,
        "mended_in": mended_in,
        "served": [served().get(slot) for slot in range(max(served()) + 1)],
        "separation_m": true_separation_m(log, nodes.mission.starts),
        "dead": dead,
    }


@contextmanager
def joined_namespace():
    """A second network namespace, wired to this one. Yields the id of a process in it."""
    if [name for _, name in socket.if_nameindex() if name != "lo" and is_up(name)]:
        sys.exit("run this in a new network namespace")
    with subprocess.Popen(["unshare", "--net", "cat"], stdin=subprocess.PIPE) as air:
        own = Path("/proc/self/ns/net").readlink()
        wait_until(lambda: Path(f"/proc/{air.pid}/ns/net").readlink() != own)
        wire(air.pid)
        yield air.pid


def main():
    with joined_namespace() as air_pid:
        os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="SUBNET", TCU_ROS_DISCOVERY="subnet")
        impair(air_pid, LOSSY)
        with Domain() as domain:
            Path(sys.argv[1]).write_text(json.dumps(fly(domain, air_pid)))


def is_up(device):
    return bool(shell(f"ip link show dev {device} up"))


if __name__ == "__main__":
    main()
