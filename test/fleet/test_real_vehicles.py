"""What the ground station does with a real vehicle's handling, and with its silence."""

from dataclasses import replace

import numpy as np
import pytest

from tcu_ros.api import load_mission
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.ground.summary import Tally
from tcu_ros.messages import Energy, Pilots, UavReport, UavState
from tcu_ros.safety.keep_out import KeepOut
from tcu_ros.sim.flight import Flight

STARTS = [[500, 500, 100], [600, 500, 100]]


class Ground:
    """A holding swarm of two real vehicles, whose reports the test makes up."""

    def __init__(self, **handling):
        swarm = {"uavs": 2, "start_positions_m": STARTS, "battery_j": 1e6}
        swarm["autopilots"] = {0: {"kind": "px4"}, 1: {"kind": "mavros"}}
        mission = load_mission(settings={"swarm": swarm, "planner.name": "nearest"})
        self.scheduler, self.tally = Scheduler(mission), Tally(mission)
        self.scheduler.holding = True
        self.status, self.slot = Flight(mission).step().status, 0
        self.handling = {"timeout_s": 3.0, "lag_s": 1.5, "holds_s": 1000.0} | handling

    def step(self, *positions):
        """None for a vehicle that is silent."""
        reports = {
            uav: UavReport(
                np.array(position, float),
                Energy(self.slot, uav, 1e6, UavState.ACTIVE, **self.handling),
                Pilots(self.slot, uav, *np.full((3, 15), 1e-5)),
            )
            for uav, position in enumerate(positions)
            if position is not None
        }
        schedule = self.scheduler.decide(replace(self.status, slot=self.slot), reports)
        self.tally.add_schedule(schedule)
        self.slot += 1
        return schedule


def test_the_separation_allows_for_a_silent_vehicles_coast_and_shrinks_with_time():
    ground = Ground()
    for east in (500, 505):
        ground.step((east, 500, 100), STARTS[1])
    claimed_m = [ground.step(None, STARTS[1]).min_separation_m for _ in range(10)]
    assert 60 < claimed_m[0] < 95 - 5 * (3 + 1.5)
    assert (np.diff(claimed_m) < 0).all()
    assert ground.tally.summary()["unseen_slots"] == 10


@pytest.mark.parametrize(("holds_s", "gives_way"), [(0.0, True), (1000.0, False)])
def test_the_others_clear_the_way_home_of_one_whose_failsafe_returns(holds_s, gives_way):
    ground, on_the_way = Ground(holds_s=holds_s), (600, 502, 70)
    ground.step((700, 500, 100), on_the_way)
    velocities = [ground.step(None, on_the_way).velocity_mps[1] for _ in range(12)]
    assert any(north > 1 for _, north, _ in velocities) == gives_way


def test_nothing_is_claimed_for_a_vehicle_that_turns_up_where_no_failsafe_would_take_it():
    ground = Ground()
    ground.step(*STARTS)
    assert min(ground.step(None, STARTS[1]).min_separation_m for _ in range(20)) > 80
    assert ground.step((700, 500, 100), STARTS[1]).min_separation_m == 0


def test_a_restarted_scheduler_assumes_the_worst_of_one_that_was_already_silent():
    ground = Ground()
    ground.step(*STARTS)
    last = ground.step(None, STARTS[1])
    ground.scheduler = Scheduler(ground.scheduler.mission)
    ground.scheduler.resume(last)
    assert ground.step(None, STARTS[1]).min_separation_m < 100 - 5 * (3 + 1.5)


def test_the_return_is_planned_on_the_energy_that_the_vehicle_can_use():
    assert (Ground().step(*STARTS).state == UavState.ACTIVE).all()
    ground = Ground(overhead_j=0.99e6)
    assert (ground.step(*STARTS).state == UavState.RETURNING).all()
    assert ground.tally.summary()["low_battery_returns"] == 2


def test_the_gap_between_two_keep_outs_is_that_of_their_nearest_points():
    rng, shares = np.random.default_rng(0), np.linspace(0, 1, 400)[:, None]
    for _ in range(50):
        starts, steps = rng.uniform(-20, 20, (2, 2, 3))
        steps[1, 2] = 0
        sheet, line = KeepOut.along(starts[0], steps[0], 2.0), KeepOut.along(starts[1], steps[1])
        points = starts[1] + shares * steps[1]
        apart_m = np.linalg.norm(sheet.nearest(points) - points, axis=1)
        assert sheet.gap_m(line) == pytest.approx(apart_m.min(), abs=0.1)
