"""The times of day of a fleet's rounds: as evenly spaced as the hours allow."""

from __future__ import annotations

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.fleet._grounding import least_sortie_s
from tcu_ros.fleet._rounds import plain_tour_s
from tcu_ros.model.sources import DAY_S
from tcu_ros.scenario._operations import Hours, local_time
from tcu_ros.scenario.mission import Mission

_NOON_S = DAY_S / 2
_ROUND_S = (1800, 300, 60)  # Times are whole half hours where there is room, or else finer.


class Timetable:
    """For a mission's fleet, within the hours that every one of its days has."""

    def __init__(self, mission: Mission) -> None:
        self._opens_s, self._length_s = _common_hours(mission)
        round_s = plain_tour_s(mission) / mission.uavs
        waits_s = mission.clusters.clocks[~left_to_gateways(mission), 0]
        self._round_s = round_s + least_sortie_s(mission) + 2 * float(waits_s.max(initial=0.0))
        self.most = max(int(self._length_s / self._round_s), 1)
        """With more, the fleet may as well fly all the time."""

    def of(self, count: int) -> tuple[str, ...]:
        room_s = DAY_S if self._length_s >= DAY_S else max(self._length_s - self._round_s, 0.0)
        taken_s = min(DAY_S * (count - 1) / count, room_s)
        first_s = self._opens_s + (room_s - taken_s) / 2
        gap_s = taken_s / (count - 1) if count > 1 else room_s
        unit_s = next((each for each in _ROUND_S if each <= gap_s / 20), _ROUND_S[-1])
        units = np.rint(np.linspace(first_s, first_s + taken_s, count) / unit_s)
        units = np.minimum(units, (self._opens_s + room_s) // unit_s)
        times_s = np.maximum(units, np.ceil(self._opens_s / unit_s)) * unit_s
        minutes = sorted(set((times_s % DAY_S // 60).astype(int).tolist()))
        return tuple(f"{each // 60:02}:{each % 60:02}" for each in minutes)


def _common_hours(mission: Mission) -> tuple[float, float]:
    """When they begin, from a local midnight, and how long they last."""
    hours, end_s = Hours(mission.scenario), mission.start_s + mission.slots * mission.slot_s
    spans, now_s = [], hours.span(mission.start_s)[1]  # The first may be cut short.
    while now_s < end_s:
        opens_s, now_s = hours.span(now_s)
        local = local_time(mission.scenario, opens_s)
        spans.append((3600 * local.hour + 60 * local.minute + local.second, now_s - opens_s))
    if not spans:
        return 0.0, DAY_S
    opens, lengths_s = np.array(spans).T
    opens = (opens - opens[0] + _NOON_S) % DAY_S - _NOON_S + opens[0]
    return float(opens.max()), float(np.clip((opens + lengths_s).min() - opens.max(), 0.0, DAY_S))
