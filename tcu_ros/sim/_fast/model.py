"""A whole mission in the fast model."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol._earshot import Earshot
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim._fast.gateways import frame_chances, polled_ages_s
from tcu_ros.sim._fast.laps import Laps
from tcu_ros.sim._fast.meetings import Meetings
from tcu_ros.sim._fast.score import Scores, score
from tcu_ros.sim._fast.sorties import Sorties
from tcu_ros.sim._fast.tours import Tours


@dataclass(frozen=True, eq=False)
class Prediction:
    """Of the time from the first edge to the last."""

    scores: Scores
    unheard: Array
    """Whether each sensor delivered nothing."""
    sorties: int
    flight_s: float
    route: Array
    """The corners of one UAV's loop, as east + j·north; empty where there is none."""


def with_radio_of(mission: Mission, **changes: Any) -> Mission:
    """A changed mission with the same radio object, whose tables are slow to work out."""
    changed = replace(mission, **changes)
    vars(changed)["radio"] = mission.radio
    return changed


class FastModel:
    """It keeps the routes that it has found, so give it missions of one site, radio and aircraft.

    They may differ in their gateways, fleets, docks, hours and lengths. It takes the believed radio
    for the true one, and knows no ferries, failures, orders or `dock.max_age_s`.
    """

    def __init__(self) -> None:
        self._fields: dict[tuple[bytes, float, int], Laps | Earshot] = {}

    def predict(self, mission: Mission, edges_s: Array | None = None) -> Prediction:
        """`edges_s` cut the mission into the spans that are scored. By default there is one."""
        end_s, count = mission.slots * mission.slot_s, len(mission.clusters)
        edges_s = np.array([0.0, end_s]) if edges_s is None else edges_s
        rng, steady_s = np.random.default_rng(mission.seed), polled_ages_s(mission)
        sendings_s, heard_s = [], [np.empty(0)] * count
        if mission.sensors_sleep:
            sendings_s = mission.true_sendings.like_these(end_s, rng)
            pairs = zip(sendings_s, frame_chances(mission), strict=True)
            heard_s = [each[rng.random(len(each)) < chance] for each, chance in pairs]
        flown, route = np.empty((0, 2)), np.empty(0, complex)
        if mission.uavs and (field := self._field(mission, steady_s)) is not None:
            sorties = Sorties(mission)
            if isinstance(field, Earshot):
                clusters, times_s = Meetings(mission, field, sorties, sendings_s, rng).fly()
            else:
                clusters, times_s = Tours(mission, field, sorties).fly()
                route = field.of(1)[0][0].corners
            order = clusters.argsort(kind="stable")
            own_s = np.split(times_s[order], clusters[order].searchsorted(np.arange(1, count)))
            heard_s = [np.sort(np.append(*pair)) for pair in zip(heard_s, own_s, strict=True)]
            flown = np.array(sorties.flown).reshape(-1, 2)
        is_silent = np.array([not len(each) or each[-1] < edges_s[0] for each in heard_s])
        return Prediction(
            score(mission, heard_s, steady_s, edges_s),
            is_silent & np.isnan(steady_s) & mission.clusters.enabled,
            int(np.count_nonzero((edges_s[0] <= flown[:, 0]) & (flown[:, 0] < edges_s[-1]))),
            float(np.diff(flown.clip(edges_s[0], edges_s[-1])).sum()),
            route,
        )

    def _field(self, mission: Mission, steady_s: Array) -> Laps | Earshot | None:
        """The sensors that are the swarm's to hear, as the planner sees them; None if none is."""
        scenario = mission.scenario
        off = left_to_gateways(mission) | ~np.isnan(steady_s) | ~mission.clusters.enabled
        if off.all():
            return None
        key = off.tobytes(), scenario.swarm.max_speed_mps, scenario.planner.starvation_slots
        if key not in self._fields:
            clusters = replace(mission.clusters, switched_off=tuple(np.flatnonzero(off).tolist()))
            kind = Earshot if mission.sensors_sleep else Laps
            self._fields[key] = kind(with_radio_of(mission, clusters=clusters))
        found = self._fields[key]
        return found if len(found if isinstance(found, Earshot) else found.field) else None
