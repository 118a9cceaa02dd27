"""ArduCopter's parameters. Release 4.7 renamed several, and changed centimetres to metres."""

from __future__ import annotations

import math

from tcu_ros.bridges.parameters import _fence
from tcu_ros.bridges.parameters.review import Handling, Parameter, Review, Reviewer, braking_lag_s

GROUND_STATION_IDS = ("SYSID_MYGCS", "MAV_GCS_SYSID")
_CM = 0.01
_LEVELS = {"low": "LOW", "critical": "CRT"}
_PACKS = "23456789ABCDEFG"
_OTHER_PACKS = [f"BATT{n}_FS_{level}_ACT" for n in _PACKS for level in _LEVELS.values()]
_TABLE = {
    "timeout": Parameter({"GUID_TIMEOUT": 1.0}),
    "link action": Parameter({"FS_GCS_ENABLE": 1.0}),
    "link timeout": Parameter({"FS_GCS_TIMEOUT": 1.0}, 5.0),
    "ground station": Parameter(dict.fromkeys(GROUND_STATION_IDS, 1.0), 255),
    "rc action": Parameter({"FS_THR_ENABLE": 1.0}, 1),
    "options": Parameter({"FS_OPTIONS": 1.0}, 16),
    "estimator action": Parameter({"FS_EKF_ACTION": 1.0}, 1),
    "estimator threshold": Parameter({"FS_EKF_THRESH": 1.0}, 0.8),
    "low action": Parameter({"BATT_FS_LOW_ACT": 1.0}, 0),
    "critical action": Parameter({"BATT_FS_CRT_ACT": 1.0}, 0),
    "low charge": Parameter({"BATT_LOW_MAH": 1.0}, 0),
    "critical charge": Parameter({"BATT_CRT_MAH": 1.0}, 0),
    "low voltage": Parameter({"BATT_LOW_VOLT": 1.0}, 10.5),
    "critical voltage": Parameter({"BATT_CRT_VOLT": 1.0}, 0),
    "voltage timer": Parameter({"BATT_LOW_TIMER": 1.0}, 10),
    "full voltage": Parameter({"MOT_BAT_VOLT_MAX": 1.0}, 0),
    **{name: Parameter({name: 1.0}, 0) for name in _OTHER_PACKS},
    "fence": Parameter({"FENCE_ENABLE": 1.0}, 0),
    "automatic fence": Parameter({"FENCE_AUTOENABLE": 1.0}, 0),
    "fence types": Parameter({"FENCE_TYPE": 1.0}, 7),
    "fence action": Parameter({"FENCE_ACTION": 1.0}, 1),
    "fence radius": Parameter({"FENCE_RADIUS": 1.0}, 300.0),
    "fence ceiling": Parameter({"FENCE_ALT_MAX": 1.0}, 100.0),
    "fence floor": Parameter({"FENCE_ALT_MIN": 1.0}, -10.0),
    "fence margin": Parameter({"FENCE_MARGIN": 1.0}, 2.0),
    "fence corners": Parameter({"FENCE_TOTAL": 1.0}, 0),
    "dead reckoning action": Parameter({"FS_DR_ENABLE": 1.0}, 0),
    "body drag": Parameter({"EK3_DRAG_BCOEF_X": 1.0}, 0),
    "rotor drag": Parameter({"EK3_DRAG_MCOEF": 1.0}, 0),
    "traffic avoidance": Parameter({"AVD_ENABLE": 1.0}, 0),
    "traffic action": Parameter({"AVD_F_ACTION": 1.0}, 1),
    "avoidance": Parameter({"AVOID_ENABLE": 1.0}, 3),
    "proximity sensor": Parameter({"PRX1_TYPE": 1.0, "PRX_TYPE": 1.0}, 0),
    "backing speed": Parameter({"AVOID_BACKUP_SPD": 1.0}, 0),
    "vertical backing speed": Parameter({"AVOID_BACKZ_SPD": 1.0}, 0),
    "advanced failsafe": Parameter({"AFS_ENABLE": 1.0}, 0),
    "scripts": Parameter({"SCR_ENABLE": 1.0}, 0),
    "guided options": Parameter({"GUID_OPTIONS": 1.0}, 0),
    "capacity": Parameter({"BATT_CAPACITY": 1.0}, 0),
    "return altitude": Parameter({"RTL_ALT": _CM, "RTL_ALT_M": 1.0}, 15.0),
    "final altitude": Parameter({"RTL_ALT_FINAL": _CM, "RTL_ALT_FINAL_M": 1.0}, 0.0),
    "acceleration": Parameter({"WPNAV_ACCEL": _CM, "WP_ACC": 1.0}),
    "vertical acceleration": Parameter({"WPNAV_ACCEL_Z": _CM, "WP_ACC_Z": 1.0}, 1.0),
    "jerk": Parameter({"PSC_JERK_XY": 1.0, "PSC_JERK_NE": 1.0, "PSC_NE_JERK": 1.0}, 5.0),
    "descent": Parameter({"WPNAV_SPEED_DN": _CM, "WP_SPD_DN": 1.0}, 1.5),
    "touchdown": Parameter({"LAND_SPEED": _CM, "LAND_SPD_MS": 1.0}, 0.5),
}
_WITHOUT_GROUND_STATION = {0: "", 5: "lands where it is", 7: "brakes or lands"}  # Others return.
_LAND, _STAYING = 1, (0, 1, 5, 7)  # of the battery's and dead reckoning's actions
_TERMINATE = 5
_BY_PROXIMITY = 0b10  # of the kinds of avoidance
_STAYING_WITHOUT_RC = 3, 7
_FENCE_BRAKE, _STAYING_AT_FENCE = 4, (0, 2, 4)
_CEILING, _CIRCLE, _POLYGONS, _FLOOR = 1, 2, 4, 8  # of the fence's types
_UNSTABILISED = 0b11_0000  # of the guided mode's options: its position, and its velocity
_IN_GUIDED_AND_LANDING = 0b1100  # of the options: it goes on without RC
_VERTICAL_JERK_MPS3 = 5.0


def _judge(review: Review) -> Handling:
    review.require_timeout("timeout")
    on_silence, holds_s = "it holds its place", math.inf
    later = _WITHOUT_GROUND_STATION.get(int(review["link action"]), "returns")
    if later:
        holds_s = review["link timeout"]
        on_silence += f"; with no ground station for {holds_s:g} s it {later}"
        if review.must_stay:
            review.object("link action", 0, f"on a dead link it {later}, {review.must_stay}")
    if later == "returns":
        review.require_no_return("link action", 0, "on a dead link")
    if review["rc action"]:
        returns = review["rc action"] not in _STAYING_WITHOUT_RC
        review.advise_flying_on_without_rc("options", _IN_GUIDED_AND_LANDING, returns=returns)
    danger = "it drifts and does not land if it loses its position"
    if review["estimator action"] not in (1, 3):
        review.object("estimator action", 1, danger, refuse=review.has_company)
    if review["estimator threshold"] <= 0:
        review.object("estimator threshold", 0.8, danger, refuse=review.has_company)

    charge, voltage_v = _judge_battery(review)
    _judge_fence(review)
    _judge_manoeuvres(review)
    is_low = review.require_low_return("return altitude")
    return Handling(
        lag_s=_lag_s(review),
        timeout_s=review["timeout"],
        holds_s=holds_s,
        on_silence=on_silence,
        descent_mps=review["descent"],
        touchdown_mps=review["touchdown"],
        reserve_share=charge / review["capacity"] if review["capacity"] > 0 else 0.0,
        returns_well=is_low and review["final altitude"] == 0,
        minds_ground_station=bool(later),
        low_voltage_v=voltage_v,
        full_voltage_v=review["full voltage"],
    )


def _judge_battery(review: Review) -> tuple[float, float]:
    """The charge [mAh] and the voltage of its first pack at which it acts."""
    acting = [level for level in _LEVELS if review[f"{level} action"]]
    if not acting:
        review.object("low action", _LAND, "on a dead link it flies until it falls", refuse=False)
    for quantity in ("low action", "critical action", *_OTHER_PACKS):
        if review[quantity] not in _STAYING:
            review.require_no_return(quantity, _LAND, "on a low or sagging battery")
        elif review[quantity] == _TERMINATE:
            review.require_no_fall(quantity, _LAND, "on a low or sagging battery")
    charge, voltage_v = (
        max((review[f"{level} {measure}"] for level in acting), default=0.0)
        for measure in ("charge", "voltage")
    )
    return charge, voltage_v if review["voltage timer"] > 0 else 0.0


def _judge_fence(review: Review) -> None:
    """Its avoidance holds it inside an enabled fence, whatever the action is."""
    types, standoff_m = int(review["fence types"]), review["fence margin"]
    has_polygons = review["fence corners"] > 0 and types & _POLYGONS
    if not (review["fence"] or review["automatic fence"]):
        if has_polygons:
            review.object("fence", 1, "the fence that is loaded does nothing", refuse=False)
        return
    if review["fence action"] not in _STAYING_AT_FENCE:
        review.require_no_return("fence action", _FENCE_BRAKE, "at its own fence")
    if types & _CIRCLE:
        _fence.require_radius(review, "fence radius", standoff_m)
    if types & _CEILING:
        _fence.require_ceiling(review, "fence ceiling", standoff_m)
    if types & _FLOOR:
        _fence.require_floor(review, "fence floor", standoff_m)
    if has_polygons:
        danger = "a loaded fence, which the bridge cannot see, may stop it inside safety.geofence_m"
        review.object("fence types", types & ~_POLYGONS, danger, refuse=False)


def _judge_manoeuvres(review: Review) -> None:
    can_reckon = review["body drag"] > 0 or review["rotor drag"] > 0
    if can_reckon and review["dead reckoning action"] not in _STAYING:
        review.require_no_return("dead reckoning action", _LAND, "by dead reckoning without GNSS")
    if review["traffic avoidance"] and review["traffic action"] > 1:
        review.require_no_manoeuvre("traffic action", 1, "it dodges other traffic by itself")
    if review["proximity sensor"] and int(review["avoidance"]) & _BY_PROXIMITY:
        for quantity in ("backing speed", "vertical backing speed"):
            if review[quantity] > 0:
                review.require_no_manoeuvre(quantity, 0, "it backs away from what it senses")
    if review["advanced failsafe"]:
        review.require_no_manoeuvre("advanced failsafe", 0, "a failure starts a stored mission")
    if review["scripts"]:
        review.require_no_manoeuvre("scripts", 0, "a script may fly it", refuse=False)
    if (options := int(review["guided options"])) & _UNSTABILISED:
        review.object("guided options", options & ~_UNSTABILISED, "it drifts in the guided mode")


def _lag_s(review: Review) -> float:
    speed_mps = review.mission.scenario.swarm.max_speed_mps
    level_s = braking_lag_s(speed_mps, review["acceleration"], review["jerk"])
    review.require_braking("acceleration", level_s, 2.5)
    review.require_braking("jerk", level_s, 5.0)
    sinking_mps = min(speed_mps, review["descent"])
    vertical_s = braking_lag_s(sinking_mps, review["vertical acceleration"], _VERTICAL_JERK_MPS3)
    review.require_braking("vertical acceleration", vertical_s, 1.0)
    return max(level_s, vertical_s)


REVIEWER = Reviewer(_TABLE, _judge)
