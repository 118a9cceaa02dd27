"""The page's data: what is fixed for a mission, and one frame a slot. Both are JSON."""

from __future__ import annotations

import json
import math
from typing import Any

import numpy as np

from tcu_ros._changes import counted_ages
from tcu_ros.ground.summary import Summary
from tcu_ros.model.arrays import Array
from tcu_ros.report.coverage import drawn_routes
from tcu_ros.report.landscape import for_the_page
from tcu_ros.report.links import ALL_LINKS_UP_TO, BEST_LINKS, drawn_links
from tcu_ros.report.page._backdrop import backdrop
from tcu_ros.report.page._history import decimal_places
from tcu_ros.report.page._layouts import layout
from tcu_ros.report.page._sensors import WAIT_WORDS
from tcu_ros.report.page._watch import Watch
from tcu_ros.report.page._words import duration
from tcu_ros.report.problems import problems
from tcu_ros.report.slots import Slot
from tcu_ros.scenario._display import Display
from tcu_ros.scenario.mission import Mission


def to_json(content: Any) -> str:
    """Compact JSON that is safe inside a script element. NaN and infinity become null."""
    try:
        text = json.dumps(content, separators=(",", ":"), allow_nan=False)
    except ValueError:
        text = json.dumps(_finite(content), separators=(",", ":"))
    return text.replace("<", "\\u003c")


def site(
    mission: Mission, real_time_factor: float, display: Display | None = None
) -> dict[str, Any]:
    """An unpaced mission has no deadline, so it is shown beside that of real time."""
    scenario = mission.scenario
    display = display or scenario.display
    deadline_s = scenario.planner.deadline_fraction * mission.slot_s / (real_time_factor or 1.0)
    return {
        "slots": mission.slots,
        "slot_s": mission.slot_s,
        "uavs": mission.uavs,
        "starts_m": mission.starts.round(1).tolist(),
        "gateways_m": [each.position_m[:2] for each in scenario.gateways],
        "fence_m": mission.fence.corners.round(1).tolist(),
        "lambda_min": scenario.connectivity.lambda_min,
        "reliable": 1 - scenario.connectivity.eta,
        "best_links": BEST_LINKS if mission.uavs > ALL_LINKS_UP_TO else None,
        "deadline_ms": deadline_s * 1e3,
        "has_sorties": scenario.dock.pads > 0 or mission.ferries,
        "paced": real_time_factor > 0,
        "stands_m": mission.pads[:, :2].round(1).tolist(),
        "real_uavs": sorted(scenario.swarm.autopilots),
        "has_dock": scenario.dock.pads > 0,
        "unit": display.unit or "",
        "units": [[name, each.unit] for each in display.units for name in each.sensors],
        "timezone": _timezone(mission),
        "max_wind_mps": scenario.operations.max_wind_mps,
        "waits": WAIT_WORDS,
        **for_the_page(mission),
        **layout(mission),
        **backdrop(mission, display),
    }


def _timezone(mission: Mission) -> str | float | None:
    """Its name, or its offset from UTC in seconds, or None for the browser's own."""
    start = mission.scenario.mission.start
    offset = start.utcoffset() if start else None
    return mission.scenario.operations.timezone or (
        None if offset is None else offset.total_seconds()
    )


def outcome(summary: Summary) -> dict[str, Any]:
    return {"summary": summary, "problems": problems(summary, duration)}


def figures(slot: Slot) -> dict[str, Any]:
    """The slot's numbers for the swarm as a whole, unrounded."""
    status, schedule = slot.status, slot.schedule
    ages = np.array([*counted_ages(status).values()]) if status.orders else status.age
    energy_j = schedule.energy_j if len(schedule.energy_j) else np.array([math.nan])
    return {
        "slot": schedule.slot,
        "planner": schedule.planner,
        "mse": status.mean_mse,
        "measured_mse": status.measured_mse,
        "mean_aoi": float(ages.mean()),
        "peak_aoi": int(ages.max()),
        "lambda2": schedule.lambda2,
        "certified_probability": schedule.certified_probability,
        "min_energy_j": float(energy_j.min()),
        "mean_energy_j": float(energy_j.mean()),
        "plan_ms": schedule.plan_ms,
    }


def frame(mission: Mission, slot: Slot, watch: Watch | None = None) -> str:
    """`watch` has followed the mission up to this slot. With none, the slot is taken alone."""
    status, schedule = slot.status, slot.schedule
    if watch is None:
        (watch := Watch(mission, 0)).add(slot)
    # A signal is rounded against its own uncertainty: it may be a small ripple on a large mean.
    spread = np.sqrt(status.mse)
    clusters = {
        "age": status.age.tolist(),
        "mse": _rounded(status.mse, status.mse),
        "estimate": _rounded(status.estimate, spread),
        "truth": _rounded(status.truth, spread),
        "priority": _rounded(schedule.priority, schedule.priority),
    }
    if len(status.reading_time_s):
        clusters["reading"] = status.reading.tolist()
        clusters["reading_s"] = status.reading_time_s.round(1).tolist()
    else:
        scale = 10.0 ** decimal_places(mission)
        clusters["reading"] = (np.round(status.reading * scale) / scale).tolist()
    uavs = {
        "routes_m": [route[:, :2].round().astype(int).tolist() for route in drawn_routes(schedule)],
        "state": schedule.state.tolist(),
        "position_m": schedule.position_m.round(1).tolist(),
        "velocity_mps": schedule.velocity_mps[:, :2].round(1).tolist(),
        "energy_j": schedule.energy_j.round().tolist(),
    }
    if mission.terrain is not None:
        uavs["height_m"] = mission.height_m(schedule.position_m).round().tolist()
    updates = [
        (p.uav, p.cluster, outcome, round(p.margin_db, 2), _brief(p.power_w), _brief(p.air_s))
        for p, outcome in slot.updates()
    ]
    links = [(first, second, round(p, 4)) for first, second, p in drawn_links(mission, schedule)]
    details = {"clusters": clusters, "uavs": uavs, "links": links, "notes": schedule.notes}
    if heard := [(each.uav, each.cluster) for each in status.frames if each.uav >= 0]:
        details["heard"] = heard
    return to_json(figures(slot) | details | {"updates": updates} | watch.parts(slot))


def _rounded(values: Array, against: Array) -> list[float]:
    """Each value, to the decimal place of the third significant digit of its `against`."""
    with np.errstate(all="ignore"):
        places = 2 - np.floor(np.log10(np.abs(against)))
        scale = 10.0 ** np.where(np.isfinite(places), places, 6)
        return (np.round(values * scale) / scale).tolist()


def _brief(value: float) -> float:
    return float(f"{value:.3g}")


def _finite(content: Any) -> Any:
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    if isinstance(content, dict):
        return {key: _finite(value) for key, value in content.items()}
    if isinstance(content, (list, tuple)):
        return [_finite(item) for item in content]
    return content


def with_frames(content: dict[str, Any], frames: list[str]) -> str:
    """The JSON of a non-empty `content`, with frames that are JSON already under `frames`."""
    return f'{to_json(content)[:-1]},"frames":[{",".join(frames)}]}}'
