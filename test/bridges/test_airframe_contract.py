"""Every back end, on a real graph, with the test in the place of the ground station."""

import time
from dataclasses import replace

import numpy as np
import pytest

from support.autopilot_graph import BRIDGED, EAST_FENCE_M, EMULATOR, SPEEDUP, FourBackEnds
from support.ros_graph import wait_until
from tcu_ros.messages import Command, Mode, UavState
from tcu_ros.ros import convert, topics
from tcu_ros.sim.flight import Flight

UAVS = range(4)


class GroundStation:
    def __init__(self, swarm):
        self.swarm, self.outside, self.slot = swarm, swarm.outside, -1
        self.poses, self.energies, self.pilots = (
            [self.outside.listen(topic.of(uav)) for uav in UAVS]
            for topic in (topics.POSE, topics.ENERGY, topics.PILOTS)
        )
        self._sample = Flight(swarm.mission).step()
        orders = [topic.of(uav) for topic in (topics.CMD_VEL, topics.COMMAND) for uav in UAVS]
        for topic in (topics.SCHEDULE, *orders):
            wait_until(self.outside.publisher(topic).get_subscription_count)
        self.fly((0, 0, 0), slots=2)

    def fly(self, velocity, slots):
        """With no velocity, the slots pass with no commands."""
        for _ in range(slots):
            self._open()
            if velocity is not None:
                self._order(np.array(velocity, float))
            time.sleep(1 / SPEEDUP)

    def fly_a_leg(self, velocity):
        """Until each UAV has been seen at that speed and has gone three slots' way.

        The vehicles keep the wall's time, so a busy machine loses them some of their commands.
        """
        speed_mps, start = np.linalg.norm(velocity), self.positions()
        trail, at_speed = [start], set()

        def is_flown():
            self.fly(velocity, slots=1)
            speeds = {uav: self.swarm.field[uav].speed_mps for uav in BRIDGED}
            trail.append(self.positions())
            speeds[EMULATOR] = np.linalg.norm((trail[-1] - trail[-2])[EMULATOR])
            at_speed.update(u for u in UAVS if speeds[u] == pytest.approx(speed_mps, rel=0.15))
            gone_m = np.linalg.norm(trail[-1] - start, axis=1)
            return len(at_speed) == len(UAVS) and gone_m.min() > 3 * speed_mps

        wait_until(is_flown, poll_s=0)

    def come_to_rest(self, velocity):
        """Their positions, once they have stayed put for a slot."""
        trail = [self.positions()]

        def is_still():
            self.fly(velocity, slots=1)
            trail.append(self.positions())
            fastest_mps = max(self.swarm.field[uav].speed_mps for uav in BRIDGED)
            return fastest_mps < 0.5 and trail[-1] == pytest.approx(trail[-2], abs=0.5)

        wait_until(is_still, poll_s=0)
        return trail[-1]

    def positions(self):
        """As the topics report them, at the start of the next slot."""
        self._open()
        self.slot -= 1
        return np.array([convert.read_pose(poses[-1]) for poses in self.poses])

    def _open(self):
        self.slot += 1

        def answered():
            self._send(topics.STATUS, replace(self._sample.status, slot=self.slot))
            pose = self.poses[EMULATOR][-1:]
            placed = pose and pose[0].header.stamp.sec == self.slot
            return placed and all(self.poses) and all(self.energies)

        wait_until(answered)

    def _order(self, velocity):
        stamp = convert.slot_stamp(self.swarm.mission, self.slot)
        for uav in UAVS:
            twist = convert.twist_message(stamp, velocity)
            self.outside.publisher(topics.CMD_VEL.of(uav)).publish(twist)
            self._send(topics.COMMAND.of(uav), Command(self.slot, uav, Mode.FLY, velocity))
        self._send(topics.SCHEDULE, replace(self._sample.schedule, slot=self.slot))

    def _send(self, topic, value):
        self.outside.publisher(topic).publish(convert.to_message(value))


@pytest.fixture(scope="module")
def station():
    with FourBackEnds(without=("scheduler", "fusion")) as swarm:
        yield GroundStation(swarm)
        print(f"the slowest firmware ran at {swarm.field.pace():.0%} of its speed")


def test_the_emulator_and_both_bridges_keep_one_contract(station):
    field = station.swarm.field
    station.fly((0, 0, 0), slots=1)
    at_first = [energies[-1] for energies in station.energies]
    for velocity in ((-4, 0, 0), (0, 4, 0), (0, 0, 2.5), (1.5, -1.5, -1)):
        before = station.come_to_rest(None)  # Told to stop, PX4 creeps. Told nothing, it is held.
        station.fly_a_leg(velocity)
        after = station.come_to_rest((0, 0, 0))
        for uav, step in enumerate(after - before):
            along = step @ velocity / np.linalg.norm(velocity)
            assert along > 0.95 * np.linalg.norm(step), (uav, velocity, step)
        for uav in BRIDGED:  # A sign that is wrong both ways would not show in the reports.
            assert after[uav] == pytest.approx(field[uav].position_m, abs=1)

    station.fly((-4, 0, 0), slots=1)
    last_ordered = station.positions()
    stopped = station.come_to_rest(None)
    assert stopped == pytest.approx(last_ordered, abs=5 * 4)
    station.fly(None, slots=2)
    assert station.positions() == pytest.approx(stopped, abs=1)
    for uav in UAVS:
        energy = station.energies[uav][-1]
        assert (energy.uav, energy.state) == (uav, UavState.ACTIVE)
        flown_s = (energy.slot - at_first[uav].slot) * station.swarm.mission.slot_s
        # The model hovers on 170 W, and ArduCopter's simulator on twice that.
        assert 0 < (at_first[uav].remaining_j - energy.remaining_j) / flown_s < 3 * 170
        assert station.poses[uav][-1].header.frame_id == "map"
        assert station.pilots[uav]


def test_geofence_holds_against_commands_that_cross_it(station):
    held_m = pytest.approx(EAST_FENCE_M - station.swarm.mission.margin_m, abs=3)
    wait_until(lambda: station.fly((5, 0, 0), slots=1) or station.positions()[:, 0] == held_m)
    station.fly((5, 0, 0), slots=6)
    assert station.positions()[:, 0] == held_m
    assert station.swarm.field.track()[1][..., 0].max() < EAST_FENCE_M
    assert all(station.swarm.says(uav, "geofence") == "inside" for uav in BRIDGED)
