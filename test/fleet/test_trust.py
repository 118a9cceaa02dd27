"""A UAV whose pose jumps, or that ignores its commands, is named and kept clear of."""

from dataclasses import replace

import numpy as np
import pytest

from tcu_ros.api import Flight, SlotPlan, load_mission, safe_velocity
from tcu_ros.events import Kind, changes
from tcu_ros.fleet.trust import STEADY_SLOTS
from tcu_ros.messages import Doubt, UavState
from tcu_ros.planning.heuristics import AoiOnly
from tcu_ros.report.problems import problems

GOAL = np.array([500.0, 500.0, 100.0])


class Converge(AoiOnly):
    def plan(self, state):
        wanted = GOAL - state.positions
        return SlotPlan.idle(self.mission, safe_velocity(self.mission, state, wanted))


def converging(slots, other_m, **settings):
    starts = {"swarm.uavs": 2, "swarm.start_positions_m": [other_m, [500, 700, 100]]}
    return Flight(load_mission(slots=slots, settings=starts | settings), Converge)


def misreport(flight, change):
    original = flight.uavs[1].report
    flight.uavs[1].report = lambda slot: change(slot, original(slot))


def test_a_jump_is_not_flown_on_and_the_others_keep_clear_of_the_place_that_it_claims():
    flight = converging(12, [500, 465, 100])
    misreport(flight, lambda slot, r: replace(r, position=GOAL) if 2 <= slot < 7 else r)
    schedules = [record.schedule for record in flight]
    for schedule in schedules[2:7]:
        assert (schedule.doubt[1], schedule.state[1]) == (Doubt.JUMPED, UavState.SILENT)
        assert schedule.position_m[1, 1] > 690
        assert np.linalg.norm(schedule.position_m[0] + schedule.velocity_mps[0] - GOAL) > 14.9
    assert (schedules[7].doubt[1], schedules[7].state[1]) == (Doubt.NONE, UavState.ACTIVE)
    event = changes(schedules[1], schedules[2])[0]
    assert (event.kind, event.uavs) == (Kind.DOUBT, (1,))
    assert "not trusted for a time: uav1 (its pose jumped)" in problems(flight.summary())


def test_a_new_position_that_holds_is_believed_in_the_end():
    flight = converging(12, [100, 100, 100])
    shift = np.array([400.0, 0, 0])
    misreport(flight, lambda slot, r: replace(r, position=r.position + shift * (slot >= 2)))
    doubts = [record.schedule.doubt[1] for record in flight]
    assert doubts == [0, 0, *[Doubt.JUMPED] * STEADY_SLOTS, 0, 0, 0, 0, 0]


@pytest.mark.parametrize("own_mps", [(0.0, 0.0, 0.0), (4.0, 0.0, 0.0)], ids=["stuck", "flyaway"])
def test_one_that_ignores_its_commands_is_left_out_and_tried_again_only_if_it_keeps_still(own_mps):
    flight = converging(45, [100, 100, 100])
    start = flight.mission.starts[1]
    misreport(flight, lambda slot, r: replace(r, position=start + slot * np.array(own_mps)))
    schedules = [record.schedule for record in flight]
    named = next(s.slot for s in schedules if s.doubt[1] == Doubt.IGNORES_COMMANDS)
    assert named <= 6
    assert {s.state[1] for s in schedules[named : named + 25]} == {UavState.UNAVAILABLE}
    assert any(s.state[1] == UavState.ACTIVE for s in schedules[named:]) == (not any(own_mps))
    assert "ignores its commands" in flight.summary()["uavs_doubted_names"]


@pytest.mark.parametrize(
    "settings",
    [
        {"airframe.lag_s": 2.0},
        {"airframe.wind_mps": [3, 0, 0], "airframe.gust_mps": 1.0, "airframe.lag_s": 0.5},
        {"swarm.failures": [{"uav": 1, "slot": 3, "until": 20}]},
        {"swarm.max_speed_mps": 40, "safety.descent_speed_mps": 50, "swarm.battery_j": 9000},
    ],
    ids=["lag", "wind", "silence", "fast landing"],
)
def test_an_honest_uav_is_never_doubted(settings):
    assert converging(60, [100, 100, 100], **settings).finish()["uavs_doubted"] == 0


def test_the_summary_names_each_kind_of_doubt():
    flight = converging(20, [100, 100, 100])
    misreport(flight, lambda slot, r: replace(r, position=GOAL * (1, 0, 1)) if slot >= 2 else r)
    named = flight.finish()["uavs_doubted_names"]
    assert named == "uav1 (its pose jumped; it ignores its commands)"
