"""Give a recorded message the fields that its type has gained since."""

from __future__ import annotations

from dataclasses import fields
from typing import Any

import numpy as np

from tcu_ros.fleet._breaches import outside
from tcu_ros.messages import Breach, FusionStatus, Recall, Schedule, UavState
from tcu_ros.model.arrays import Array
from tcu_ros.model.sources import daily_terms
from tcu_ros.model.vectors import least_gap
from tcu_ros.scenario.mission import Mission

_RECOVERING = "recovering: "
_LEAST_KEPT = 1e-6  # Of a reading in its estimate. Below this, rounding hides what it was.


def upgraded(mission: Mission, kind: type, values: dict[str, Any]) -> dict[str, Any]:
    """The arguments of today's class. A field that cannot be worked out is left to its default."""
    if kind is Schedule and "recovery_reasons" not in values:
        values = _first_schedule(mission, values) | values
    if kind is Schedule and "breach" not in values:
        values = _second_schedule(mission, values) | values
    if kind is FusionStatus and "reading" not in values:
        values = {"reading": _readings(mission, values)} | values
    return {field.name: values[field.name] for field in fields(kind) if field.name in values}


def _first_schedule(mission: Mission, values: dict[str, Any]) -> dict[str, Any]:
    """Release 0.1 kept the reasons among the notes, and certified every link to one chance."""
    reasons = [note for note in values["notes"] if note.startswith(_RECOVERING)]
    links = int((values["cluster"] >= 0).sum())
    return {
        "recovery_reasons": [reason.removeprefix(_RECOVERING) for reason in reasons],
        "expected_outages": links * mission.scenario.radio.max_error_probability,
    }


def _second_schedule(mission: Mission, values: dict[str, Any]) -> dict[str, Any]:
    """Release 0.2 marked no breaches, and took every return with energy left for an order."""
    states, positions = values["state"], values["position_m"].reshape(-1, 3)
    breach = np.array(outside(mission, states, positions), np.uint8)
    at_start = outside(mission, np.zeros_like(states), mission.starts)
    entering = np.array(at_start, np.uint8) * np.uint8(values["recovering"])
    if values["min_separation_m"] < mission.scenario.safety.separation_m - 1e-6:
        breach |= np.uint8(Breach.SEPARATION)
        starts = mission.starts.tolist()
        if least_gap(zip(starts, starts, strict=True)) <= values["min_separation_m"] + 1e-6:
            entering |= np.uint8(Breach.SEPARATION)
    is_leaving = np.isin(states, (UavState.RETURNING, UavState.LANDING, UavState.LANDED))
    return {"breach": breach, "entering": entering, "recall": is_leaving * np.uint8(Recall.ORDER)}


def _readings(mission: Mission, values: dict[str, Any]) -> Array:
    """Up to release 0.2 a status had only the estimate, which decays from the reading."""
    clusters, slot, age = mission.clusters, values["slot"], values["age"].astype(int)
    kept = clusters.signal_share * np.exp(-clusters.theta * mission.slot_s * age)
    deviation = values["estimate"] - clusters.baseline(slot * mission.slot_s)
    then = clusters.mean + (clusters.cycle * daily_terms((slot - age) * mission.slot_s)).sum(1)
    is_known = (age <= slot) & (kept > _LEAST_KEPT) & ~np.isnan(values["truth"])
    return np.where(is_known, then + deviation / np.maximum(kept, _LEAST_KEPT), np.nan)
