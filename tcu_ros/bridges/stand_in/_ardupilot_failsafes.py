"""The failsafes of the stand-in's ArduCopter that have nothing to do with its links."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.bridges.stand_in.rules import Rules
from tcu_ros.model.arrays import LEVEL, Array, norm

STOCK = {
    "BATT_LOW_VOLT": 10.5,
    "BATT_CRT_VOLT": 0.0,
    "BATT_LOW_TIMER": 10,
    "MOT_BAT_VOLT_MAX": 0.0,
    "FENCE_ENABLE": 0,
    "FENCE_AUTOENABLE": 0,
    "FENCE_TYPE": 7,
    "FENCE_ACTION": 1,
    "FENCE_RADIUS": 300.0,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ALT_MIN": -10.0,
    "FENCE_MARGIN": 2.0,
    "FS_DR_ENABLE": 2,
    "EK3_DRAG_MCOEF": 0.0,
    "AVD_ENABLE": 0,
    "AVD_F_ACTION": 1,
    "FS_EKF_THRESH": 0.8,
    "AVOID_ENABLE": 3,
    "PRX1_TYPE": 0,
    "AVOID_BACKUP_SPD": 0.75,
}
_ACTIONS = {0: "", 1: "LAND", 5: "TERMINATE", 7: "BRAKE"}  # The rest return.
_AT_FENCE = {0: "", 2: "LAND", 4: "BRAKE"}
_ON_TRAFFIC = {0: "", 1: "", 5: "RTL", 6: "LOITER"}
_UP = np.array([0.0, 0.0, 1.0])


class BatteryFailsafe:
    """A level that is `reached` stays so, until a restart or a reset of the battery."""

    def __init__(self) -> None:
        self.reached: set[str] = set()
        self._low_since_s: dict[str, float] = {}

    def actions(self, copter: Rules) -> dict[str, str]:
        values, now_s, voltage_v = copter.parameters, copter.now_s, copter.body.voltage_v
        for level in ("LOW", "CRT"):
            if voltage_v >= values[f"BATT_{level}_VOLT"]:
                self._low_since_s.pop(level, None)
            elif 0 < values["BATT_LOW_TIMER"] < now_s - self._low_since_s.setdefault(level, now_s):
                self.reached.add(level)
            if copter.charge * values["BATT_CAPACITY"] < values[f"BATT_{level}_MAH"]:
                self.reached.add(level)
        return {
            level: _ACTIONS.get(int(values[f"BATT_FS_{level}_ACT"]), "RTL")
            for level in sorted(self.reached, reverse=True)
        }


def actions(copter: Rules) -> dict[str, str]:
    """The mode that each present cause calls for, if any."""
    values, found = copter.parameters, {}
    if any(room_m < 0 for _, room_m in _walls(copter)):
        found["fence"] = _AT_FENCE.get(int(values["FENCE_ACTION"]), "RTL")
    if values["EK3_DRAG_MCOEF"] > 0 and values["FS_DR_ENABLE"] and not copter.is_placed:
        found["dead reckoning"] = _ACTIONS.get(int(values["FS_DR_ENABLE"]), "RTL")
    if values["AVD_ENABLE"] and copter.has_traffic:
        found["traffic"] = _ON_TRAFFIC.get(int(values["AVD_F_ACTION"]), "AVOID_ADSB")
    return found


def fenced(copter: Rules, velocity_mps: Array) -> Array:
    """A set-point, slowed so that it stops the fence's margin short of each limit."""
    for outward, room_m in _walls(copter):
        gap_m = max(room_m - copter.parameters["FENCE_MARGIN"], 0.0)
        most_mps = min(gap_m / 3, math.sqrt(gap_m))
        velocity_mps = velocity_mps - max(velocity_mps @ outward - most_mps, 0.0) * outward
    return velocity_mps


def backing_mps(copter: Rules) -> Array:
    """Its retreat from traffic that a proximity sensor sees, which is taken to be to the north."""
    values = copter.parameters
    senses = copter.has_traffic and values["PRX1_TYPE"] and int(values["AVOID_ENABLE"]) & 0b10
    return np.array([0.0, -values["AVOID_BACKUP_SPD"] * bool(senses), 0.0])


def _walls(copter: Rules) -> list[tuple[Array, float]]:
    """The outward direction of each limit that is on, and the room before it."""
    values, body = copter.parameters, copter.body
    if not (values["FENCE_ENABLE"] or values["FENCE_AUTOENABLE"]):
        return []
    offset_m = (body.position_m - body.origin_m) * LEVEL
    away_m = float(norm(offset_m))
    walls = {
        1: (_UP, values["FENCE_ALT_MAX"] - body.height_m),
        2: (offset_m / max(away_m, 1e-9), values["FENCE_RADIUS"] - away_m),
        8: (-_UP, body.height_m - values["FENCE_ALT_MIN"]),
    }
    return [wall for bit, wall in walls.items() if int(values["FENCE_TYPE"]) & bit]
