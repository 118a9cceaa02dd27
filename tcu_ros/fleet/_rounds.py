"""Rounds at set times of day: the fleet flies until it has heard each sensor once, then rests."""

from __future__ import annotations

import math
from datetime import datetime, time, timedelta
from typing import NamedTuple

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.fleet.plain_tours import nearest_first
from tcu_ros.guidance.steering import on_map
from tcu_ros.messages import FusionStatus
from tcu_ros.model.arrays import Array
from tcu_ros.scenario._operations import Hours, local_time, zone_of
from tcu_ros.scenario.mission import Mission

_PATIENCE = 3.0  # In plain tours. A round then ends, whoever is still unheard.
_SERVICE_SLOTS = 2


class Round(NamedTuple):
    """Times are seconds since 1970."""

    begins_s: float
    ends_s: float
    """When it is given up."""
    next_s: float
    """When the next one begins."""


def plain_tour_s(mission: Mission) -> float:
    """About how long one UAV takes to fly from the FC over the sensors that no gateway hears, and
    back."""
    clusters = mission.clusters
    sites = on_map(clusters.positions[clusters.enabled & ~left_to_gateways(mission)])
    tour_m = float(np.abs(np.diff(sites[nearest_first(0j, sites)], prepend=0, append=0)).sum())
    return tour_m / mission.rotation.ground_mps + len(sites) * _SERVICE_SLOTS * mission.slot_s


class Rounds:
    """The dock's demand under `dock.rounds`. The ages and the calendar are all of its state."""

    def __init__(self, mission: Mission) -> None:
        self._mission, rotation = mission, mission.rotation
        self._times = [time.fromisoformat(each) for each in mission.scenario.dock.rounds]
        self._hours, self._round = Hours(mission.scenario), Round(math.inf, 0.0, 0.0)
        self.wanted = mission.clusters.enabled & ~left_to_gateways(mission)
        """The sensors that a round is for."""
        flight_s = _PATIENCE * (plain_tour_s(mission) + rotation.transit_s)
        flight_s += float(mission.clusters.clocks[self.wanted, 0].sum())
        self._longest_s = flight_s + flight_s // rotation.sortie_s * rotation.turnaround_s

    def at(self, time_s: float, start_s: float) -> Round:
        """The latest round that has begun. The mission's start is the first."""
        if not self._round.begins_s <= time_s < self._round.next_s:
            scenario = self._mission.scenario
            today, zone = local_time(scenario, time_s).date(), zone_of(scenario)
            near_s = [
                datetime.combine(today + timedelta(days), each, zone).timestamp()
                for days in (-1, 0, 1)
                for each in self._times
            ]
            begins_s = max(start_s, *(each for each in near_s if each <= time_s))
            next_s = min(each for each in near_s if each > time_s)
            ends_s = max(self._hours.span(begins_s)[0], begins_s) + self._longest_s
            self._round = Round(begins_s, ends_s, next_s)
        return self._round

    def pending(self, status: FusionStatus) -> Array:
        """The sensors that the present round has yet to hear."""
        slot_s = self._mission.slot_s
        now = self.at(status.time_s, status.time_s - status.slot * slot_s)
        is_old = status.age * slot_s > status.time_s - now.begins_s
        return self.wanted & is_old & (status.time_s < now.ends_s)

    def wants_more(self, status: FusionStatus, aloft: int) -> bool:
        return int(np.count_nonzero(self.pending(status))) > aloft

    def wants_fewer(self, status: FusionStatus, aloft: int) -> bool:
        return not self.pending(status).any()
