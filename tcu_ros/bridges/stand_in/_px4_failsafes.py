"""The failsafes of the stand-in's PX4 that have nothing to do with its links."""

from __future__ import annotations

import math

from tcu_ros.bridges.stand_in.rules import Rules

STOCK = {
    "COM_FAIL_ACT_T": 5.0,
    "BAT_EMERGEN_THR": 0.05,
    "BAT1_CAPACITY": -1.0,
    "BAT_AVRG_CURRENT": 15.0,
    "RTL_TIME_FACTOR": 1.1,
    "RTL_TIME_MARGIN": 100,
    "RTL_DESCEND_ALT": 10.0,
    "MPC_XY_CRUISE": 5.0,
    "MPC_Z_V_AUTO_UP": 3.0,
    "MPC_Z_V_AUTO_DN": 1.5,
    "COM_FLT_TIME_MAX": -1,
    "COM_WIND_MAX": -1.0,
    "COM_POS_LOW_EPH": -1.0,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "COM_IMB_PROP_ACT": 0,
    "COM_ACT_FAIL_ACT": 0,
    "NAV_TRAFF_AVOID": 1,
}


def actions(px4: Rules, flown_s: float) -> dict[str, str]:
    """The mode that each present cause calls for, if any."""
    body, values = px4.body, px4.parameters
    away_m = math.dist(body.position_m[:2], body.origin_m[:2])
    is_outside = 0 < values["GF_MAX_HOR_DIST"] < away_m
    is_outside |= 0 < values["GF_MAX_VER_DIST"] < body.height_m
    causes = {
        "critical battery": (
            px4.charge < values["BAT_CRIT_THR"],
            {1: "RTL", 2: "LAND", 3: "RTL"}.get(int(values["COM_LOW_BAT_ACT"])),
        ),
        "empty battery": (
            px4.charge < values["BAT_EMERGEN_THR"],
            {1: "RTL", 2: "LAND", 3: "LAND"}.get(int(values["COM_LOW_BAT_ACT"])),
        ),
        "remaining flight time": (0 < (px4.time_left_s or 0) <= _return_s(px4, away_m), "RTL"),
        "maximum flight time": (0 < values["COM_FLT_TIME_MAX"] < flown_s, "RTL"),
        "wind": (values["COM_WIND_MAX"] > 0 and body.wind_mps > values["COM_WIND_MAX"], "RTL"),
        "accuracy": (
            values["COM_POS_LOW_EPH"] > 0 and px4.mode == "LOITER" and not px4.has_fix,
            "RTL",
        ),
        "fence": (
            is_outside,
            {2: "LOITER", 3: "RTL", 4: "TERMINATE", 5: "LAND"}.get(int(values["GF_ACTION"])),
        ),
        "propeller": (px4.is_damaged, {1: "RTL", 2: "LAND"}.get(int(values["COM_IMB_PROP_ACT"]))),
        "motor": (
            px4.is_damaged,
            {1: "LOITER", 2: "LAND", 3: "RTL", 4: "TERMINATE"}.get(int(values["COM_ACT_FAIL_ACT"])),
        ),
        "traffic": (
            px4.has_traffic,
            {2: "RTL", 3: "LAND", 4: "LOITER"}.get(int(values["NAV_TRAFF_AVOID"])),
        ),
    }
    return {cause: mode or "" for cause, (is_present, mode) in causes.items() if is_present}


def _return_s(px4: Rules, away_m: float) -> float:
    """The time that it wants to have left."""
    values, height_m = px4.parameters, px4.body.height_m
    climb_m = max(values["RTL_RETURN_ALT"] - height_m, 0.0) * (away_m > 2)
    slow_m = min(values["RTL_DESCEND_ALT"], height_m + climb_m)
    time_s = climb_m / values["MPC_Z_V_AUTO_UP"] + away_m / values["MPC_XY_CRUISE"]
    time_s += (height_m + climb_m - slow_m) / values["MPC_Z_V_AUTO_DN"]
    time_s += slow_m / values["MPC_LAND_SPEED"] + values["RTL_LAND_DELAY"]
    return values["RTL_TIME_FACTOR"] * time_s + values["RTL_TIME_MARGIN"]
