"""PX4's parameters."""

from __future__ import annotations

import math

from tcu_ros.bridges.parameters import _fence
from tcu_ros.bridges.parameters._flight_time import FlightTimeFailsafe
from tcu_ros.bridges.parameters.review import (
    RESPONSE_S,
    Handling,
    Parameter,
    Review,
    Reviewer,
    braking_lag_s,
)

_POSITION, _RETURN, _LAND, _HOLD = 0, 3, 4, 5
_CAPACITIES = "BAT1_CAPACITY", "BAT2_CAPACITY", "BAT3_CAPACITY"
_ON_FAILURE = {  # The value that returns, one that stays in its column, and the cause.
    "COM_IMB_PROP_ACT": (1, 2, "on an unbalanced propeller"),
    "COM_ACT_FAIL_ACT": (3, 2, "if a motor fails"),
    "NAV_TRAFF_AVOID": (2, 4, "when other traffic comes near"),
    "COM_GNSSLOSS_ACT": (1, 2, "if a GNSS receiver fails"),
    "COM_ARM_ODID": (3, 4, "if its remote ID fails"),
    "COM_TRAFF_AVOID": (3, 4, "if its traffic receiver fails"),
}
_TERMINATING = {  # The values that stop the motors, one that lands, and the cause.
    "NAV_RCL_ACT": ((5, 6), 3, "if its RC link fails"),
    "GF_ACTION": ((4,), 5, "at its own fence"),
    "COM_WIND_MAX_ACT": ((4,), 5, "in a strong wind"),
    "COM_POS_LOW_ACT": ((4,), 5, "when its position is inaccurate"),
    "COM_GNSSLOSS_ACT": ((3,), 2, "if a GNSS receiver fails"),
    "COM_ARM_ODID": ((5,), 4, "if its remote ID fails"),
}
# A release that lacks the action of a limit always returns at it.
_STOCK = {  # None: the vehicle must answer.
    "COM_OF_LOSS_T": None,
    "COM_OBL_RC_ACT": None,
    "NAV_DLL_ACT": None,
    "COM_DL_LOSS_T": 10.0,
    "NAV_RCL_ACT": 2.0,
    "COM_RCL_EXCEPT": 0.0,
    "COM_LOW_BAT_ACT": 0.0,
    "BAT_CRIT_THR": 0.07,
    "BAT_AVRG_CURRENT": 15.0,
    **dict.fromkeys(_CAPACITIES, -1.0),
    "COM_FLT_TIME_MAX": -1.0,
    "COM_WIND_MAX": -1.0,
    "COM_POS_LOW_EPH": -1.0,
    **dict.fromkeys(("COM_FLTT_LOW_ACT", "COM_WIND_MAX_ACT", "COM_POS_LOW_ACT"), float(_RETURN)),
    **dict.fromkeys(_ON_FAILURE, 0.0),
    "COM_PARACHUTE": 0.0,
    "GF_ACTION": 2.0,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "RTL_RETURN_ALT": 60.0,
    "RTL_DESCEND_ALT": 30.0,
    "RTL_TIME_FACTOR": 1.1,
    "RTL_TIME_MARGIN": 100.0,
    "RTL_LAND_DELAY": 0.0,
    "MPC_ACC_HOR": None,
    "MPC_JERK_AUTO": 4.0,
    "MPC_XY_VEL_P_ACC": 1.8,
    "MPC_XY_VEL_MAX": 12.0,
    "MPC_XY_CRUISE": 5.0,
    "MPC_Z_VEL_MAX_DN": 1.5,
    "MPC_Z_V_AUTO_UP": 3.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "MPC_LAND_SPEED": 0.7,
    "SIM_BAT_MIN_PCT": 0.0,
}
_WITHOUT_SET_POINTS = {
    _POSITION: "follows its sticks, and sinks if nobody holds the throttle",
    1: "drifts in the altitude mode",
    2: "is left to manual control",
    _RETURN: "returns",
    _LAND: "lands where it is",
    _HOLD: "holds its place",
}
_WITHOUT_GROUND_STATION = {0: "", 1: "", 2: "returns", 3: "lands where it is"}
_HOLD_AHEAD_S = 0.6  # It aims this much flight beyond a stop with no limit on the jerk.
_FALLS = "stops its motors"
_IN_HOLD_AND_OFFBOARD = 0b110  # of the modes that go on without RC


def _judge(review: Review) -> Handling:
    review.require_timeout("COM_OF_LOSS_T")
    action = int(review["COM_OBL_RC_ACT"])
    on_silence = f"it {_WITHOUT_SET_POINTS.get(action, _FALLS)}"
    if action != _HOLD:
        is_fatal = review.has_company or action not in (_POSITION, _RETURN, _LAND)
        if is_fatal or action == _POSITION:
            review.object("COM_OBL_RC_ACT", _HOLD, f"on a dead link {on_silence}", refuse=is_fatal)
    if action == _RETURN:
        review.require_no_return("COM_OBL_RC_ACT", _HOLD, "on a dead link")
    holds_s = math.inf if action == _HOLD else 0.0

    later = _WITHOUT_GROUND_STATION.get(int(review["NAV_DLL_ACT"]), _FALLS)
    if later:
        holds_s = min(holds_s, review["COM_DL_LOSS_T"])
        on_silence += f"; with no ground station for {review['COM_DL_LOSS_T']:g} s it {later}"
        if review.must_stay or later == _FALLS:
            danger = ", ".join(
                filter(None, [f"with no ground station it {later}", review.must_stay])
            )
            review.object("NAV_DLL_ACT", 0, danger)

    if later == "returns":
        review.require_no_return("NAV_DLL_ACT", 0, "with no ground station")

    if review["NAV_RCL_ACT"] > 1:
        returns = review["NAV_RCL_ACT"] == 2
        review.advise_flying_on_without_rc("COM_RCL_EXCEPT", _IN_HOLD_AND_OFFBOARD, returns=returns)

    acts_when_low = review["COM_LOW_BAT_ACT"] != 0
    if not acts_when_low:
        danger = "on a dead link it flies until it falls"
        review.object("COM_LOW_BAT_ACT", 2, danger, refuse=False)
    if review["COM_LOW_BAT_ACT"] in (1, 3):
        review.require_no_return("COM_LOW_BAT_ACT", 2, "on a low battery")
    flight_time = _judge_flight_time(review)
    _judge_limits(review)
    _judge_failures(review)
    is_low = review.require_low_return("RTL_RETURN_ALT")
    return Handling(
        lag_s=_lag_s(review),
        timeout_s=review["COM_OF_LOSS_T"],
        holds_s=holds_s,
        on_silence=on_silence,
        top_mps=review["MPC_XY_VEL_MAX"],
        descent_mps=review["MPC_Z_VEL_MAX_DN"],
        touchdown_mps=review["MPC_LAND_SPEED"],
        reserve_share=review["BAT_CRIT_THR"] if acts_when_low else 0.0,
        returns_well=is_low and review["RTL_LAND_DELAY"] >= 0,
        minds_ground_station=review["NAV_DLL_ACT"] != 0,
        longest_flight_s=review["COM_FLT_TIME_MAX"] if review["COM_FLT_TIME_MAX"] > 0 else math.inf,
        flight_time=flight_time,
    )


def _judge_flight_time(review: Review) -> FlightTimeFailsafe | None:
    """Any battery with a capacity sets this failsafe off, and so does a smart one that has none.

    The bridge follows only the first capacity.
    """
    counted = [name for name in _CAPACITIES if review[name] > 0]
    if review.mission.scenario.dock.pads and _CAPACITIES[0] in counted:
        danger = "it sees a charge only after a restart, which the dock must then give it"
        review.object(_CAPACITIES[0], -1, danger, refuse=False)
    allowances = [name for name in ("RTL_TIME_FACTOR", "RTL_TIME_MARGIN") if review[name] > 0]
    if review["COM_FLTT_LOW_ACT"] != _RETURN or not allowances:
        return None
    if counted or review.reports_time_left:
        mends = dict.fromkeys(counted, -1) or dict.fromkeys(allowances, 0)
        for mend in ({"COM_FLTT_LOW_ACT": 1} if "COM_FLTT_LOW_ACT" in review else mends).items():
            review.require_no_return(*mend, "when its remaining flight time is low")
    if _CAPACITIES[0] not in counted:
        return None
    return FlightTimeFailsafe(
        capacity_as=review[_CAPACITIES[0]] * 3.6,
        first_current_a=review["BAT_AVRG_CURRENT"],
        factor=review["RTL_TIME_FACTOR"],
        margin_s=review["RTL_TIME_MARGIN"]
        + review["RTL_TIME_FACTOR"] * max(review["RTL_LAND_DELAY"], 0.0),
        return_height_m=review["RTL_RETURN_ALT"],
        slow_height_m=review["RTL_DESCEND_ALT"],
        cruise_mps=review["MPC_XY_CRUISE"],
        climb_mps=review["MPC_Z_V_AUTO_UP"],
        descent_mps=review["MPC_Z_V_AUTO_DN"],
        touchdown_mps=review["MPC_LAND_SPEED"],
    )


def _judge_limits(review: Review) -> None:
    if review["COM_FLT_TIME_MAX"] > 0:
        review.require_no_return("COM_FLT_TIME_MAX", -1, "after that many seconds")
    for limit, action, when in (
        ("COM_WIND_MAX", "COM_WIND_MAX_ACT", "in a strong wind"),
        ("COM_POS_LOW_EPH", "COM_POS_LOW_ACT", "when its position is inaccurate"),
    ):
        if review[limit] > 0 and review[action] == _RETURN:
            review.require_no_return(*((action, 1) if action in review else (limit, -1)), when)
    if review["GF_ACTION"] == _RETURN:
        review.require_no_return("GF_ACTION", 2, "at its own fence")
    if review["GF_ACTION"] > 1 and review["GF_MAX_HOR_DIST"] > 0:
        _fence.require_radius(review, "GF_MAX_HOR_DIST")
    if review["GF_ACTION"] > 1 and review["GF_MAX_VER_DIST"] > 0:
        _fence.require_ceiling(review, "GF_MAX_VER_DIST")


def _judge_failures(review: Review) -> None:
    for name, (returning, wanted, when) in _ON_FAILURE.items():
        if review[name] == returning:
            review.require_no_return(name, wanted, when)
    for name, (terminating, wanted, when) in _TERMINATING.items():
        if review[name] in terminating:
            review.require_no_fall(name, wanted, when)
    if review["COM_PARACHUTE"] in (2, 3):  # Later releases differ in which of these returns.
        review.require_no_return("COM_PARACHUTE", 1, "if its parachute is unhealthy")


def _lag_s(review: Review) -> float:
    """The hold mode plans a stop within its limits, and follows that through the velocity loop.

    OFFBOARD brakes by that loop alone, which is sooner.
    """
    speed_mps = review.mission.scenario.swarm.max_speed_mps
    acceleration_mps2 = review["MPC_ACC_HOR"]
    jerk_mps3 = min(review["MPC_JERK_AUTO"], acceleration_mps2 / (2 * _HOLD_AHEAD_S))
    holding_s = braking_lag_s(speed_mps, acceleration_mps2, jerk_mps3)
    review.require_braking("MPC_ACC_HOR", holding_s, 3.0)
    review.require_braking("MPC_JERK_AUTO", holding_s, 4.0)
    following_s = 1 / max(review["MPC_XY_VEL_P_ACC"], 1e-3) + RESPONSE_S
    review.require_braking("MPC_XY_VEL_P_ACC", following_s, 1.8)
    return holding_s + following_s - RESPONSE_S


REVIEWER = Reviewer({name: Parameter({name: 1.0}, stock) for name, stock in _STOCK.items()}, _judge)
