"""A program that drives the ground station's classes of release d5a80ad, by its import paths.

Every test here passes on that release, so change none of them to suit a later one.
"""

from dataclasses import replace

import numpy as np
import pytest
from tcu_ros.ground.dock import Dock
from tcu_ros.ground.ferrying import Ferrying
from tcu_ros.ground.roster import Roster
from tcu_ros.ground.strays import Strays
from tcu_ros.ground.trust import Trust
from tcu_ros.ground.whereabouts import Whereabouts
from tcu_ros.safety.errand import Errand, Runner, errand_fault

from tcu_ros.api import Flight, load_mission
from tcu_ros.ground.ending import Ending, Sorties
from tcu_ros.ground.scheduler import Scheduler
from tcu_ros.ground.summary import Tally
from tcu_ros.messages import NO_CLUSTER, Command, Doubt, Energy, Mode, Pilots, UavReport, UavState
from tcu_ros.safety.homing import Homing
from tcu_ros.safety.onboard import Onboard

SMALL = {
    "planner.name": "aoi-only",
    "mission.slot_s": 4,
    "area.side_m": 400,
    "deployment.clusters": 5,
    "swarm.uavs": 3,
    "swarm.max_speed_mps": 12,
    "swarm.min_altitude_m": 20,
    "swarm.start_altitude_m": 30,
}
DOCKED = SMALL | {"dock.pads": 1, "dock.turnaround_s": 60}
FERRIED = SMALL | {
    "connectivity.mode": "ferry",
    "area.side_m": 1000,
    "deployment.clusters": 8,
    "swarm.battery_j": 120e3,
    "radio.model": "ieee802154",
    "radio.settings": {"swarm_power_dbm": -3},
}
EAST = np.array([1.0, 0.0, 0.0])


def mission_of(settings, slots=300):
    return load_mission(slots=slots, settings=settings)


def report(mission, uav, slot, position=None, energy_j=45e3, state=UavState.ACTIVE, **said):
    position = mission.starts[uav].copy() if position is None else position
    pilots = Pilots(slot, uav, *np.zeros((3, len(mission.clusters))))
    return UavReport(position, Energy(slot, uav, energy_j, state, **said), pilots)


def reports(mission, slot, without=()):
    return {uav: report(mission, uav, slot) for uav in range(mission.uavs) if uav not in without}


def fly_until(flight, condition):
    return next(record for record in flight if condition(record.schedule))


def covers(keep_outs, position):
    return min(each.distance_m(position[None])[0] for each in keep_outs) < 1e-6


def test_a_roster_takes_reports_and_tells_what_to_keep_clear_of():
    mission = mission_of(SMALL)
    roster = Roster(mission)
    assert roster.state.tolist() == [UavState.ACTIVE] * 3
    assert roster.positions == pytest.approx(mission.starts)
    assert roster.energy_j.tolist() == [50e3] * 3
    assert (roster.errands, roster.retired, roster.next_up) == ({}, set(), None)
    assert roster.update(reports(mission, 0), 0) == []
    assert [len(each) for each in roster.obstacles()] == [0, 0]

    moved = mission.starts[0] + 5 * EAST
    heard = {0: report(mission, 0, 1, moved, 40e3, overhead_j=100.0), 2: report(mission, 2, 1)}
    (note,) = roster.update(heard, 1)
    assert note.startswith("uav1 is silent")
    assert roster.state.tolist() == [UavState.ACTIVE, UavState.SILENT, UavState.ACTIVE]
    assert roster.positions[0] == pytest.approx(moved)
    assert (roster.energy_j[0], roster.overhead_j[0], roster.usable_j[0]) == (40e3, 100, 39_900)
    assert roster.having(UavState.ACTIVE).tolist() == [0, 2]
    assert roster.airborne().tolist() == [0, 1, 2]
    points, columns = roster.obstacles()
    assert np.linalg.norm(points - mission.starts[1], axis=1).min() < 1
    assert columns.shape[1:] == (3,)

    roster.update(reports(mission, 2))  # The slot may be left out.
    assert roster.state.tolist() == [UavState.ACTIVE] * 3


def test_a_roster_guides_those_that_are_sent_called_or_drained_home():
    mission = mission_of(SMALL)
    roster = Roster(mission)
    away = {uav: report(mission, uav, 0, mission.starts[uav] + 20 * EAST) for uav in (0, 1)}
    roster.send_home(0)
    roster.update(away | {2: report(mission, 2, 0)}, 0)
    assert roster.state.tolist() == [UavState.RETURNING, UavState.ACTIVE, UavState.ACTIVE]
    roster.call_home(2)
    assert roster.state[2] == UavState.RETURNING
    assert roster.retired == {0}
    assert [roster.is_sent_home(uav) for uav in range(3)] == [True, False, True]
    mode, velocity = roster.guide_departures()
    assert mode.tolist() == [Mode.RETURN, Mode.HOLD, Mode.LAND]
    assert velocity[0] == pytest.approx(-5 * EAST, abs=0.01)
    assert not velocity[1:].any()
    assert np.linalg.norm(roster.obstacles()[1] - mission.pads[0], axis=1).min() < 1e-6

    landed = report(mission, 2, 1, mission.pads[2], state=UavState.LANDED)
    roster.update({0: away[0], 1: report(mission, 1, 1, away[1].position, 3e3), 2: landed}, 1)
    assert roster.state[1] in (UavState.RETURNING, UavState.LANDING)
    assert roster.state[2] == UavState.LANDED
    roster.welcome(2)
    assert not roster.is_sent_home(2)


def test_a_flight_s_roster_takes_orders_and_matches_its_schedules():
    flight = Flight(mission_of(DOCKED))
    roster, dock = flight.scheduler.roster, flight.scheduler.dock
    schedule = fly_until(flight, lambda now: now.slot == 3).schedule
    assert roster.state.tolist() == schedule.state.tolist()
    assert roster.positions == pytest.approx(schedule.position_m)
    assert roster.energy_j == pytest.approx(schedule.energy_j)
    assert roster.whereabouts.horizon_s == 4
    assert roster.trust.doubts.tolist() == [Doubt.NONE] * 3
    assert (roster.strays.down, flight.scheduler.ferrying) == (set(), None)
    assert dock.spare_s[0] > 0

    roster.send_home(0)
    roster.call_home(1)
    fly_until(flight, lambda now: now.state[0] == now.state[1] == UavState.LANDED)
    assert roster.retired == {0}
    assert roster.positions[:2, :2] == pytest.approx(flight.mission.pads[:2, :2], abs=2)
    assert 1 in dock.modes
    assert 0 not in dock.modes
    fly_until(flight, lambda now: now.state[1] == UavState.ACTIVE)
    assert roster.state[0] == UavState.LANDED


def test_a_new_roster_or_scheduler_carries_on_from_a_schedule():
    mission = mission_of(SMALL | {"swarm.failures": [{"uav": 1, "slot": 2}]})
    schedule = fly_until(Flight(mission), lambda now: now.slot == 4).schedule
    roster, scheduler = Roster(mission), Scheduler(mission)
    roster.restore(schedule)
    scheduler.resume(schedule)
    for each in roster, scheduler.roster:
        assert each.state.tolist() == [UavState.ACTIVE, UavState.SILENT, UavState.ACTIVE]
        assert each.positions == pytest.approx(schedule.position_m)
        assert each.energy_j == pytest.approx(schedule.energy_j)


def test_a_flight_s_lost_uav_is_forgotten_once_it_must_have_landed():
    flight = Flight(mission_of(DOCKED | {"swarm.failures": [{"uav": 0, "slot": 3}]}))
    roster = flight.scheduler.roster
    fly_until(flight, lambda now: now.slot == 5)
    assert (roster.strays.down, roster.strays.silent_s[0]) == (set(), 12)
    fly_until(flight, lambda _: roster.strays.down)
    assert roster.strays.down == {0}
    assert flight.uavs[0].airframe.onboard.state == UavState.LANDED
    assert 0 not in roster.airborne()


def test_a_dock_turns_a_landed_uav_round_and_launches_it():
    mission = mission_of(DOCKED | {"swarm.uavs": 1})
    roster, status = Roster(mission), Flight(mission).fusion.status
    dock = Dock(mission, roster)

    def advance(slot, energy_j, held=()):
        heard = {0: report(mission, 0, slot, mission.pads[0], energy_j, UavState.LANDED)}
        roster.update(heard, slot)
        dock.advance(replace(status, slot=slot), heard, held)
        return dock.modes, dock.turnaround_s.tolist()

    assert advance(0, 9e3) == ({0: Mode.TURN_ROUND}, [60])
    assert advance(1, 9e3) == ({0: Mode.TURN_ROUND}, [56])
    assert advance(15, 50e3, held=[0]) == ({0: Mode.STAND_BY}, [0])
    assert advance(16, 50e3) == ({0: Mode.TAKE_OFF}, [0])
    assert roster.next_up == 0


def test_ferrying_sends_a_uav_to_the_remote_clusters():
    mission = mission_of(FERRIED)
    roster, status = Roster(mission), Flight(mission).fusion.status
    ferrying = Ferrying(mission, roster)
    assert 0 < ferrying.remote.sum() < 8
    status = replace(status, age=np.full(8, 30))
    assert ferrying.near_ages(status).tolist() == np.where(ferrying.remote, 1, 30).tolist()
    heard = {uav: report(mission, uav, 0, energy_j=120e3) for uav in range(3)}
    ferrying.follow(heard)
    roster.update(heard, 0)
    ferrying.dispatch(status, heard, held=range(3))
    assert roster.errands == {}
    ferrying.dispatch(status, heard, held=())
    ((uav, errand),) = roster.errands.items()
    assert roster.state[uav] == UavState.FERRYING
    stops = errand.clusters[errand.clusters != NO_CLUSTER]
    assert len(stops)
    assert ferrying.remote[stops].all()
    ferrying.follow(heard)  # It says that it is active, so its route is over.
    assert roster.errands == {}


def test_a_flight_s_routes_are_in_its_roster_and_come_back_from_a_schedule():
    flight = Flight(mission_of(FERRIED))
    schedule = fly_until(flight, lambda now: len(now.route_uav)).schedule
    uav, errands = int(schedule.route_uav[0]), flight.scheduler.roster.errands
    assert isinstance(flight.scheduler.ferrying, Ferrying)
    assert isinstance(errands[uav], Errand)
    assert errands[uav].waypoints.ravel() == pytest.approx(schedule.route_m)
    roster = Roster(flight.mission)
    Ferrying(flight.mission, roster).restore(schedule)
    assert roster.errands[uav].waypoints == pytest.approx(errands[uav].waypoints)


def test_strays_forecast_a_silent_uav_s_way_home_and_its_landing():
    mission = mission_of(DOCKED)
    strays, positions = Strays(mission), mission.starts + 100 * EAST
    states = np.array([UavState.SILENT, UavState.ACTIVE, UavState.ACTIVE])
    rest = [1, 2], states, positions, np.zeros((3, 3)), np.full(3, 30e3)
    strays.update(1, *rest)
    assert (strays.silent_s.tolist(), strays.down) == ([4, 0, 0], set())
    assert covers(strays.ways(), mission.starts[0] + 50 * EAST)
    assert strays.keep_outs(1) == []
    strays.update(200, *rest)
    assert (strays.down, strays.ways()) == ({0}, [])


def test_whereabouts_bound_a_real_vehicle_that_falls_silent():
    mission = mission_of(SMALL | {"mission.slot_s": 1})
    whereabouts, start = Whereabouts(mission), mission.starts[0]
    assert (0 in whereabouts, whereabouts.horizon_s) == (False, 1)
    whereabouts.hear(0, start, Energy(0, 0, 45e3, 0, timeout_s=2.0, lag_s=1.0, holds_s=60.0))
    assert (0 in whereabouts, 1 in whereabouts) == (True, False)
    assert whereabouts.horizon_s > 2
    whereabouts.expect(np.tile(5 * EAST, (3, 1)), 1.0)
    whereabouts.catch_up(2)
    keep_outs = whereabouts.keep_outs(0, UavState.SILENT)
    assert covers(keep_outs, start)
    assert covers(keep_outs, start + 10 * EAST)
    assert not covers(keep_outs, start - 200 * EAST)
    assert whereabouts.keep_outs(0, UavState.ACTIVE) == []


def test_trust_withholds_a_pose_that_jumps_or_has_two_publishers():
    mission = mission_of(SMALL)
    trust, far = Trust(mission), mission.starts[0] + 900 * EAST
    assert list(trust.screen(0, reports(mission, 0), ())) == [0, 1, 2]
    twice = replace(report(mission, 1, 1), rival_positions=(mission.starts[1], far))
    heard = reports(mission, 1) | {0: report(mission, 0, 1, far), 1: twice}
    assert list(trust.screen(1, heard, ())) == [2]
    assert trust.doubts.tolist() == [Doubt.JUMPED, Doubt.TWO_PUBLISHERS, Doubt.NONE]
    assert covers(trust.keep_outs(0), far)
    assert trust.keep_outs(2) == []


def test_homing_costs_and_flies_the_way_home():
    mission = mission_of(DOCKED)
    homing, over_pad = Homing(mission), mission.starts[0]
    position, nothing = over_pad + 120 * EAST, np.empty((0, 3))
    assert homing.offset(0, position) == pytest.approx(-120 * EAST)
    assert homing.distance_m(0, position) == pytest.approx(120)
    assert homing.way(0, position)[[0, -1], :2] == pytest.approx(
        np.array([position, over_pad])[:, :2]
    )
    assert homing.heading(0, position) == pytest.approx(-12 * EAST)
    assert homing.velocity(0, position, nothing, nothing) == pytest.approx(-12 * EAST)
    assert (homing.is_over_pad(0, over_pad), homing.is_over_pad(0, position)) == (True, False)
    assert 0 < homing.landing_j(position) < homing.return_j(0, over_pad)
    assert homing.return_j(0, over_pad) < homing.return_j(0, position)
    assert homing.leave_j(0, position) == pytest.approx(homing.return_j(0, position) + 5000)
    assert homing.kept_j == 5000
    blocker = position - 15 * EAST
    step = 4 * homing.velocity(0, position, blocker[None], nothing)
    assert np.linalg.norm(step) > 1
    assert min(np.linalg.norm(np.linspace(position, position + step) - blocker, axis=1)) >= 10


def test_a_runner_flies_an_errand_and_waits_for_its_sample():
    mission = mission_of(FERRIED)
    position = mission.starts[0].copy()
    waypoints = np.array([position + 100 * EAST, position])
    errand = Errand(mission, position.copy(), waypoints, np.array([3, NO_CLUSTER]))
    assert errand.corners.shape == (3, 3)
    assert errand.track[:, 0].max() == pytest.approx(waypoints[0, 0])
    assert errand.costs[0][-1] > 200 / 12
    assert (errand.affordable(0, 120e3), errand.affordable(0, 5e3)) == (True, False)
    assert errand.rest(waypoints[0], 1).clusters.tolist() == [NO_CLUSTER]
    assert errand_fault(errand, [], np.empty((0, 3))) == ""
    assert "too near" in errand_fault(errand, [waypoints[:1]], np.empty((0, 3)))

    runner = Runner(errand)
    for _ in range(5):
        position = position + 4 * runner.velocity(position)
    assert position == pytest.approx(waypoints[0], abs=1)
    assert (runner.waypoints_left, runner.unheard) == (2, [3])
    runner.heard.add(3)
    for _ in range(3):
        position = position + 4 * runner.velocity(position)
    assert position == pytest.approx(waypoints[1], abs=1)
    assert (runner.velocity(position), runner.waypoints_left) == (None, 0)


def test_onboard_obeys_holds_and_goes_home_by_itself():
    mission = mission_of(SMALL)
    onboard, position = Onboard(mission, 0), mission.starts[0] + 100 * EAST
    command = Command(0, 0, Mode.FLY, 3 * EAST)
    assert onboard.steer(position, 45e3, command, 0.0) == pytest.approx(3 * EAST)
    position = position + 12 * EAST
    assert onboard.steer(position, 45e3, None, 4.0) == pytest.approx(np.zeros(3), abs=1e-6)
    assert (onboard.state, onboard.runner) == (UavState.ACTIVE, None)
    assert onboard.fenced(position, -99 * EAST) == pytest.approx(-12 * EAST)
    homing, states = Homing(mission), []
    low_j = (homing.return_j(0, position, 0.0) + homing.return_j(0, position, 0.5)) / 2
    for slot in range(2, 30):
        energy_j = low_j - 130 * 4 * (slot - 2)
        position = position + 4 * onboard.steer(position, energy_j, None, 4.0 * slot)
        states.append(onboard.state)
        if position[2] <= 0:
            break
    assert (states[0], states[-1]) == (UavState.RETURNING, UavState.LANDING)
    assert position[:2] == pytest.approx(mission.pads[0, :2], abs=2)


def test_a_tally_and_sorties_sum_up_the_messages_of_a_flight():
    mission = mission_of(SMALL)
    flight, tally, sorties = Flight(mission), Tally(mission), Sorties(mission)
    tally.add_status(flight.fusion.status)
    for record in flight:
        assert tally.ending() is None
        if record.schedule.slot == 3:
            flight.scheduler.return_home()
        for _ in range(2):  # A repeat is ignored.
            tally.add_schedule(record.schedule)
            tally.add_status(flight.fusion.status)
        sorties.add(record.schedule)
    assert tally.summary() == flight.summary()
    assert tally.ending() == sorties.ending(record.schedule)
    assert tally.ending()[0] == Ending.RETURNED
    assert (sorties.take_offs, sorties.low_battery_returns, tally.unscheduled) == (3, 0, 0)
    tally.restarts = 2
    tally.cut_short(Ending.FAILED, "a node died")
    keys = "restarts", "ended", "ended_cause"
    assert [tally.summary()[key] for key in keys] == [2, "failed", "a node died"]
