"""What is known of a vehicle before it is armed, and what `tcu check` says of it."""

import socket
import threading
import time
from contextlib import closing, contextmanager

import numpy as np
import pytest
from pymavlink.dialects.v20 import common as mav

from support.autopilot_rig import LOW_FLIGHT, entry, low_mission
from support.mavros_mock import behind_mavros
from tcu_ros.api import load_mission
from tcu_ros.bridges import status_text
from tcu_ros.bridges.parameters import REVIEWERS
from tcu_ros.bridges.parameters.review import Review
from tcu_ros.bridges.stand_in.fleet import RULES, Fleet
from tcu_ros.cli.main import main
from tcu_ros.messages import UavState

ARM = mav.MAV_CMD_COMPONENT_ARM_DISARM


def reviewed(kind, changes, vehicles=1, values=None, **autopilot):
    autopilots = {uav: entry(kind, **autopilot) for uav in range(vehicles)}
    mission, reviewer = load_mission(settings={"swarm.autopilots": autopilots}), REVIEWERS[kind]
    review = Review(mission, 0, reviewer.table, values or RULES[kind].stock | changes)
    return reviewer.judge(review), {each.parameter: each.wanted for each in review.refusals}


@pytest.mark.parametrize(
    ("kind", "changes", "vehicles", "refused"),
    [
        ("px4", {}, 1, {}),
        ("px4", {}, 2, {"COM_OBL_RC_ACT": 5}),
        ("px4", {"COM_OBL_RC_ACT": 7}, 1, {"COM_OBL_RC_ACT": 5}),
        ("px4", {"COM_OBL_RC_ACT": 5, "NAV_DLL_ACT": 2}, 2, {"NAV_DLL_ACT": 0}),
        ("px4", {"NAV_DLL_ACT": 2, "RTL_RETURN_ALT": 200}, 1, {"RTL_RETURN_ALT": 150}),
        ("px4", {"COM_OF_LOSS_T": 0, "MPC_ACC_HOR": 0}, 1, {"COM_OF_LOSS_T": 1, "MPC_ACC_HOR": 3}),
        ("ardupilot", {}, 2, {}),
        ("ardupilot", {"FS_GCS_ENABLE": 1}, 1, {}),
        ("ardupilot", {"FS_GCS_ENABLE": 1}, 2, {"FS_GCS_ENABLE": 0}),
        ("ardupilot", {"BATT_FS_LOW_ACT": 2, "RTL_ALT": 20_000}, 1, {"RTL_ALT": 15_000}),
        ("ardupilot", {"WPNAV_ACCEL": 40}, 1, {"WPNAV_ACCEL": 250}),
    ],
)
def test_what_cannot_be_made_safe_is_refused_and_the_mend_mends_it(
    kind, changes, vehicles, refused
):
    assert reviewed(kind, changes, vehicles)[1] == refused
    assert reviewed(kind, changes | refused, vehicles)[1] == {}


def test_ardupilots_newer_names_are_read_in_their_own_units():
    values = {"GUID_TIMEOUT": 3, "FS_GCS_ENABLE": 1, "WP_ACC": 2.5, "RTL_ALT_M": 200}
    handling, refused = reviewed("ardupilot", {}, values=values)
    assert handling.lag_s == reviewed("ardupilot", {})[0].lag_s
    assert refused == {"RTL_ALT_M": 150}


@pytest.mark.parametrize("allowed", [False, True])
def test_a_parameter_changes_only_by_leave(rig, allowed):
    flight = rig("px4", set_parameters=allowed)
    flight.rules.parameters["COM_OBL_RC_ACT"] = 6
    flight.bridge.engage()
    flight.run(10)
    changes = {"COM_OBL_RC_ACT": 5 if allowed else 6}
    assert flight.rules.parameters == flight.rules.stock | changes
    assert flight.rules.armed == allowed
    assert ("COM_OBL_RC_ACT was 6" in str(status_text.warnings(flight.bridge))) == allowed


def test_a_vehicle_that_does_not_tell_its_time_out_is_not_armed(rig):
    flight = rig("ardupilot")
    flight.rules.timeout_name = "FS_GCS_TIMEOUT"
    del flight.rules.parameters["GUID_TIMEOUT"], flight.rules.parameters["LAND_SPEED"]
    flight.bridge.engage()
    flight.run(8)
    assert flight.bridge.problem == "no value yet for GUID_TIMEOUT"


def test_a_low_first_fix_does_not_anchor_the_frame(rig, kind):
    flight = rig(kind, {"area.datum.altitude_m": None})
    flight.body.gnss_error_m = np.array([0, 0, -15.0])
    flight.run(5)
    flight.body.gnss_error_m = np.zeros(3)
    flight.run(2)
    assert flight.take_off().body.position_m[2] == pytest.approx(12, abs=1.1)


def test_a_gnss_altitude_that_stays_too_high_does_not_take_it_under_the_floor(rig):
    flight = rig("px4")
    flight.body.gnss_error_m = np.array([0, 0, 9.0])
    flight.take_off().command((0, 0, -3), slots=10)
    assert 8 <= flight.body.position_m[2] < 9


def test_it_looks_again_at_a_vehicle_that_seemed_to_stand_elsewhere(rig):
    flight = rig("ardupilot")
    flight.body.gnss_error_m = np.array([0, 8.0, 0])
    flight.bridge.engage()
    flight.run(8)
    assert "stands 8 m from its start" in flight.bridge.problem
    flight.body.gnss_error_m = np.zeros(3)
    flight.until(lambda: flight.bridge.state == UavState.ACTIVE)


def test_it_does_not_arm_in_the_hands_of_whoever_carries_it_to_its_start(rig):
    flight = rig("px4")
    flight.body.velocity_mps = np.array([1.0, 0, 0])
    flight.bridge.engage()
    flight.run(6)
    flight.body.velocity_mps = np.zeros(3)
    assert flight.until(lambda: flight.vehicle.commands[ARM]) > 10


def test_px4s_reasons_are_shown_whole(rig, monkeypatch):
    flight = rig("px4")
    reasons = ["Preflight Fail: Accel 0 inconsistent between IMUs, so check the calibration\t", "B"]
    monkeypatch.setattr(flight.rules, "complaints", lambda: reasons)
    flight.bridge.engage()
    flight.until(lambda: flight.bridge.problem == f"arming is refused: {reasons[0][:-1]}; B")


@pytest.mark.parametrize(
    ("routed", "adapter"), [(False, None), (True, None), (True, behind_mavros)]
)
def test_a_second_vehicle_with_the_same_id_is_never_taken_for_the_first(rig, routed, adapter):
    flight = rig("px4", adapter=adapter).take_off()
    elsewhere = {"swarm.start_positions_m": [[500 + 30 * uav, 500, 12] for uav in range(4)]}
    twin_entry = flight.mission.scenario.swarm.autopilots[0].model_dump()
    with closing(Fleet(low_mission(twin_entry, elsewhere))) as twins:
        if routed:  # Its packets come from the first one's address.
            twins.vehicles[0].link.send.file = flight.vehicle.link.transport
        for _ in range(200):
            twins.tick(flight.now_s + 7)
            flight.tick()
            assert flight.bridge.state != UavState.LANDED
            if flight.bridge.heard:
                assert flight.bridge.adapter.fix.position_m == pytest.approx(
                    flight.body.position_m, abs=2
                )
    assert flight.bridge.heard != routed
    words = status_text.describe(flight.bridge), *status_text.warnings(flight.bridge)
    assert "two vehicles answer" in " ".join(words)


@contextmanager
def connected(autopilot, parameters):
    """A stand-in on the wall's clock, and the arguments of `tcu check` for it."""
    settings = LOW_FLIGHT | {"swarm.min_altitude_m": 4, "swarm.autopilots.0": autopilot}
    stop, booted = threading.Event(), time.monotonic()
    with closing(Fleet(low_mission(autopilot), parameters=parameters)) as fleet:

        def serve():
            while not stop.wait(0.05):
                fleet.tick(time.monotonic() - booted)

        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield fleet.vehicles[0], [f"--set={key}={value}" for key, value in settings.items()]
        finally:
            stop.set()
            thread.join()


def test_check_judges_a_connected_vehicle_and_changes_nothing(capsys):
    with connected(entry("px4", arm=True), {"COM_OBL_RC_ACT": 6}) as (vehicle, settings):
        vehicle.rules.has_fix = False
        assert main(["check", "--vehicles", *settings]) == 2
    said = capsys.readouterr().err
    assert "COM_OBL_RC_ACT is 6, so on a dead link it stops its motors; set it to 5" in said
    assert "its GNSS receiver has no 3D fix" in said
    assert "its autopilot says: Arming denied: no position estimate" in said
    assert not vehicle.commands[ARM] + vehicle.commands[mav.MAV_CMD_DO_SET_MODE]


def test_check_says_what_the_margins_are_sized_from(capsys):
    with connected(entry("ardupilot", set_parameters=True), {"GUID_TIMEOUT": 9}) as (
        vehicle,
        given,
    ):
        assert main(["check", "--vehicles", *given]) == 0
    out, err = capsys.readouterr()
    assert "the launch will" in err
    assert "uav0      on a dead link it can coast 53 m" in out
    assert vehicle.rules.parameters["GUID_TIMEOUT"] == 9


@pytest.mark.parametrize(("flags", "code"), [([], 0), (["--vehicles"], 2)])
def test_check_says_which_vehicles_it_could_not_check(flags, code, capsys):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as taken:
        taken.bind(("127.0.0.1", 0))
        autopilot = entry("px4", endpoint=f"udpin:127.0.0.1:{taken.getsockname()[1]}")
        settings = f"--set=swarm.autopilots.0={autopilot}", "--set=planner.name=tcu-fast"
        assert main(["check", *flags, *settings]) == code
    out, err = capsys.readouterr()
    assert ("0: cannot open udpin" in err) if code else ("NOT CHECKED: cannot open" in out)
