"""The state machine over UDP, against each autopilot's rules."""

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mav

from tcu_ros.bridges.battery import Gauge
from tcu_ros.bridges.bridge import Phase
from tcu_ros.messages import Mode, UavState

SET_MODE, ARM = mav.MAV_CMD_DO_SET_MODE, mav.MAV_CMD_COMPONENT_ARM_DISARM


def speed(flight):
    return np.linalg.norm(flight.body.velocity_mps)


def test_it_never_arms_unasked(rig, kind):
    flight = rig(kind)
    flight.command((1, 1, 1), slots=6)
    assert flight.bridge.heard
    assert flight.bridge.state == UavState.UNAVAILABLE
    assert set(flight.vehicle.commands) == {mav.MAV_CMD_SET_MESSAGE_INTERVAL}


def test_it_climbs_to_its_start_in_wind_and_reports_the_mission_frame(rig, kind):
    flight = rig(kind, {"airframe.wind_mps": [0.5, -0.5, 0]}).take_off()
    assert flight.body.position_m == pytest.approx(flight.mission.starts[0], abs=1.1)
    assert flight.bridge.adapter.fix.position_m == pytest.approx(flight.body.position_m, abs=0.3)
    assert flight.vehicle.commands[SET_MODE] == flight.vehicle.commands[ARM] == 1


@pytest.mark.parametrize("datum", [None, {"lat_deg": 69.6, "lon_deg": -179.99}])
def test_the_place_of_arming_fills_in_what_the_datum_leaves_open(rig, datum):
    flight = rig("px4", {"area.datum": datum}).take_off()
    flight.command((3, -4, 0), slots=3)
    flight.command(slots=2)
    assert flight.bridge.adapter.fix.position_m == pytest.approx(flight.body.position_m, abs=0.1)


@pytest.mark.parametrize(
    ("datum", "complaint"),
    [
        ({"lat_deg": -35.361, "lon_deg": 149.16}, "stands 111 m from its start"),
        ({"lat_deg": -35.36, "lon_deg": 149.16, "altitude_m": 0}, "ground is +584 m"),
    ],
)
def test_a_wrong_datum_keeps_it_on_the_ground(rig, datum, complaint):
    flight = rig("px4", believed={"area.datum": datum})
    flight.bridge.engage()
    flight.run(5)
    assert complaint in flight.bridge.problem
    assert not flight.vehicle.commands[ARM]


def test_a_flat_battery_keeps_it_on_the_ground(rig):
    flight = rig("px4")
    flight.body.energy_j = 2000
    flight.bridge.engage()
    flight.run(5)
    assert "charge it" in flight.bridge.problem
    assert not flight.vehicle.commands[ARM]


def test_a_refusal_is_shown_in_the_autopilots_words_and_tried_again(rig, kind, monkeypatch):
    flight = rig(kind)
    monkeypatch.setattr(flight.rules, "arm", lambda: "PreArm: compass")
    flight.bridge.engage()
    flight.until(lambda: flight.bridge.problem == "arming is refused: PreArm: compass")
    monkeypatch.undo()
    flight.until(lambda: flight.bridge.state == UavState.ACTIVE)
    assert flight.bridge.problem == ""


def test_a_disarm_during_take_off_is_final(rig):
    flight = rig("ardupilot")
    flight.bridge.engage()
    flight.until(lambda: flight.vehicle.commands[mav.MAV_CMD_NAV_TAKEOFF])
    flight.rules.disarm()
    flight.run(8)
    assert "arming was undone" in flight.bridge.problem
    assert flight.vehicle.commands[ARM] == 1


def test_a_link_lost_before_arming_only_delays_the_take_off(rig):
    flight = rig("px4")
    flight.bridge.engage()
    flight.until(lambda: flight.rules.mode == "OFFBOARD")
    flight.vehicle.linked = False
    flight.run(10)
    flight.vehicle.linked = True
    flight.until(lambda: flight.bridge.state == UavState.ACTIVE)
    assert flight.vehicle.commands[ARM] == 1


def test_a_pilot_takes_off_and_hands_over(rig, kind):
    flight = rig(kind)
    flight.fleet.act(0, "takeoff")
    flight.run(6)
    assert flight.bridge.phase is Phase.PILOT
    assert flight.fleet.act(0, "guided") == ""
    flight.until(lambda: flight.bridge.state == UavState.ACTIVE, 1)
    assert not flight.vehicle.commands[SET_MODE] + flight.vehicle.commands[ARM]


def test_leave_to_arm_does_not_take_a_flying_vehicle(rig, kind):
    flight = rig(kind)
    flight.fleet.act(0, "takeoff")
    flight.bridge.engage()
    flight.run(8)
    assert flight.bridge.phase is Phase.PILOT
    assert not flight.vehicle.commands[SET_MODE]


def test_a_vehicle_outside_the_fence_is_not_taken_over(rig):
    flight = rig("ardupilot", believed={"area.datum": {"lat_deg": -35.0, "lon_deg": 149.16}})
    flight.fleet.act(0, "takeoff")
    flight.run(6)
    flight.fleet.act(0, "guided")
    flight.command((5, 0, 0), slots=3)
    assert "outside the geofence" in flight.bridge.problem
    assert speed(flight) < 0.01


def test_a_pilot_is_never_fought_and_no_old_command_is_replayed(rig, kind):
    flight = rig(kind, retake=True).take_off()
    flight.command((4, 0, 0))
    flight.rules.pilot(flight.rules.manual_mode, (0, 3, 0))
    flight.command((4, 0, 0), slots=5)
    assert flight.bridge.state == UavState.UNAVAILABLE
    flight.fleet.act(0, "pilot")
    flight.run(2)
    left_m = flight.body.position_m
    flight.command((4, 0, 0))
    flight.fleet.act(0, "guided")
    flight.run(3)
    assert flight.bridge.state == UavState.ACTIVE
    assert flight.body.position_m == pytest.approx(left_m, abs=0.1)
    assert flight.vehicle.commands[SET_MODE] == 1


def test_it_brakes_when_the_last_command_has_expired(rig, kind):
    flight = rig(kind).take_off()
    flight.command((5, 0, 0), slots=5)
    assert speed(flight) > 4.9
    last_m = flight.body.position_m
    flight.until(lambda: flight.body.velocity_mps[0] < 0, 4)
    lag_s = flight.bridge.inspection.handling.lag_s
    assert flight.body.position_m[0] - last_m[0] < 5 * (0.3 + lag_s)
    flight.run(8)
    assert speed(flight) < 0.2
    stopped_m = flight.body.position_m
    flight.run(8)
    assert flight.body.position_m == pytest.approx(stopped_m, abs=2)
    assert flight.rules.mode == flight.rules.guided_mode


@pytest.mark.parametrize(
    ("kind", "retake", "rejoins"),
    [("ardupilot", False, True), ("px4", True, True), ("px4", False, False)],
)
def test_after_a_lost_link_px4_rejoins_only_by_leave(rig, kind, retake, rejoins):
    flight = rig(kind, retake=retake).take_off()
    flight.rules.move_sticks((0, 0, 0))
    flight.command((4, 0, 0))
    flight.vehicle.linked = False
    flight.until(lambda: not flight.bridge.heard, 1.1)
    flight.run(5)
    assert "no heartbeat from system 7" in flight.bridge.problem
    flight.vehicle.linked = True
    flight.run(3)
    assert flight.bridge.heard
    assert (flight.bridge.state == UavState.ACTIVE) == rejoins
    assert speed(flight) < 0.1
    flight.take_off()  # The user's request takes it back in any case.
    assert flight.vehicle.commands[ARM] == 1


def test_a_return_chosen_during_a_lost_link_stands(rig, kind):
    flight = rig(kind, retake=True).take_off()
    flight.vehicle.linked = False
    flight.run(2)
    flight.rules.pilot("RTL")
    flight.vehicle.linked = True
    flight.until(lambda: flight.bridge.state == UavState.LANDED)
    assert flight.vehicle.commands[SET_MODE] == 1


def test_without_a_position_it_stops_and_leaves_the_autopilot_to_its_failsafe(rig):
    flight = rig("px4").take_off()
    flight.rules.has_fix = False
    flight.command((5, 0, 0), slots=2)
    assert speed(flight) < 1
    flight.command((5, 0, 0), slots=2)
    assert flight.bridge.problem == "its GNSS receiver has no 3D fix"
    assert flight.rules.mode == "POSCTL"


def test_a_restarted_bridge_picks_up_a_guided_vehicle(rig):
    flight = rig("ardupilot", {"area.datum": {"lat_deg": 10, "lon_deg": 20}}).take_off()
    flight.restart_bridge()
    flight.until(lambda: flight.bridge.state == UavState.ACTIVE, 6)  # It is inspected anew.
    assert flight.bridge.adapter.fix.position_m == pytest.approx(flight.body.position_m, abs=0.3)


def test_without_a_datum_a_flying_vehicle_is_not_placed_by_guess(rig):
    flight = rig("ardupilot", {"area.datum": None}).take_off()
    flight.restart_bridge()
    flight.run(2)
    assert not flight.bridge.heard
    assert "set area.datum" in flight.bridge.problem


def test_it_lands_gently_and_never_arms_again(rig, kind):
    flight = rig(kind).take_off()
    flight.command(mode=Mode.LAND)
    assert flight.bridge.state == UavState.LANDING
    flight.until(lambda: flight.bridge.state == UavState.LANDED)
    assert flight.rules.mode == "LAND"
    assert 0 < flight.body.touchdown_mps < 0.8
    assert flight.bridge.engage() == "it is landed"


def test_alone_and_low_on_energy_it_lands_at_home_in_time(rig, kind):
    flight = rig(kind, {"swarm.battery_j": 11e3, "swarm.start_altitude_m": 30}).take_off()
    flight.command((5, 0, 0), slots=6)
    flight.until(lambda: flight.bridge.state == UavState.LANDED, 90)
    assert flight.body.energy_j > 0
    assert np.linalg.norm(flight.body.position_m - flight.body.origin_m) < 12


@pytest.mark.parametrize("by_current", [True, False])
def test_one_that_draws_twice_the_models_power_still_lands_in_time(rig, by_current):
    flight = rig("px4", {"swarm.battery_j": 30e3, "swarm.start_altitude_m": 40})
    flight.body.power_ratio, flight.body.measures_current = 2.1, by_current
    flight.take_off().command((5, 0, 0), slots=6)
    flight.until(lambda: flight.bridge.state == UavState.LANDED, 90)
    assert flight.body.energy_j > 0
    assert flight.bridge.adapter.battery.power_ratio == pytest.approx(2.1, rel=0.25)


def test_one_that_its_autopilot_holds_to_a_lower_speed_leaves_in_time_to_reach_its_pad(rig):
    flight = rig("px4", {"swarm.battery_j": 16e3, "swarm.max_speed_mps": 10})
    flight.rules.parameters["MPC_XY_VEL_MAX"] = 3.0
    flight.take_off()
    while flight.bridge.state == UavState.ACTIVE:
        flight.command((10, 0, 0))
    flight.until(lambda: flight.bridge.state == UavState.LANDED, 90)
    assert flight.body.position_m == pytest.approx(flight.mission.pads[0], abs=1)


def test_a_level_that_sags_at_take_off_is_not_taken_for_power():
    gauge = Gauge(300e3)
    for second in range(60):
        gauge.report(1 - min(second, 6) * 0.02 - second * 170 / 300e3, None, None)
        gauge.drain(1.0, 170.0)
        assert gauge.power_ratio < 1.1


def test_a_return_altitude_above_the_ceiling_is_not_flown(rig):
    flight = rig("px4", {"swarm.max_altitude_m": 25}).take_off()
    flight.command((5, 0, 0), slots=3)
    flight.bridge.release(flight.now_s)
    flight.until(lambda: flight.bridge.is_released(flight.now_s) or flight.body.height_m > 15, 60)
    assert flight.body.position_m == pytest.approx(flight.mission.pads[0], abs=0.5)


def test_interrupted_as_it_lifts_off_it_lands(rig, kind):
    flight = rig(kind, at_end="hold")
    flight.bridge.engage()
    flight.until(lambda: flight.body.airborne)
    flight.bridge.release(flight.now_s)
    flight.until(lambda: not flight.rules.armed, 5)
    assert flight.rules.mode == "LAND"


def test_a_request_to_take_it_back_lapses_when_the_mode_changes(rig):
    flight = rig("px4", retake=True).take_off()
    flight.vehicle.linked = False
    flight.run(3)
    flight.vehicle.linked = True
    flight.until(lambda: flight.bridge.heard)
    flight.rules.pilot("RTL")
    flight.run(3)
    assert flight.rules.mode == "RTL"


def test_at_the_end_a_pilot_keeps_the_vehicle(rig, kind):
    flight = rig(kind).take_off()
    flight.fleet.act(0, "pilot")
    flight.run(0.5)
    flight.bridge.release(flight.now_s)
    flight.run(3)
    assert flight.rules.mode == flight.rules.manual_mode
