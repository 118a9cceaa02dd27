"""The readings that emulated sensors keep because no receiver acknowledged them."""

from __future__ import annotations

from typing import Any

import numpy as np

from tcu_ros.messages import NO_CLUSTER, Frame, FusionStatus
from tcu_ros.scenario.mission import Mission

_ONWARD = 0  # As a run's count: all that the sensor takes from there on.


class Backlogs:
    """A frame is acknowledged when it reaches the fusion centre, whose status therefore holds them.

    After each acknowledgement a sensor sends its oldest kept reading, `sources.backlog_gap_s`
    later. It stops at the first that is not acknowledged.
    """

    def __init__(self, mission: Mission, status: FusionStatus) -> None:
        sources = mission.scenario.sources
        self._most, self._gap_s = sources.buffer_readings, sources.backlog_gap_s
        self._runs: dict[int, list[tuple[int, int]]] = {}
        """By sensor: the first counter and the count of each run. The last run has no end."""
        columns = status.backlog_cluster, status.backlog_first, status.backlog_count
        for cluster, first, count in zip(*map(np.ndarray.tolist, columns), strict=True):
            self._runs.setdefault(cluster, []).append((first, count))
        self._now_s = (status.slot + 1) * mission.slot_s
        self._due = {f.cluster: f for f in status.handing_over if f.sent_s >= self._now_s}

    def acknowledge(self, frame: Frame) -> bool:
        """Return whether that reading was still kept."""
        runs, counter = self._runs.get(frame.cluster, [(0, _ONWARD)]), frame.counter
        oldest = max(runs[-1][0] - 1, counter) - self._most
        left, was_kept = [], False
        for first, count in runs:
            end = first + count if count else max(first, counter + 1)
            was_kept |= first <= counter < end
            pieces = (first, min(end, counter)), (max(first, counter + 1), end)
            left += [(max(a, oldest), b - max(a, oldest)) for a, b in pieces if b > max(a, oldest)]
        self._runs[frame.cluster] = [*left, (max(runs[-1][0], counter + 1), _ONWARD)]
        self._due.pop(frame.cluster, None)
        if left:
            sent_s = max(frame.sent_s + self._gap_s, self._now_s)
            self._due[frame.cluster] = Frame(frame.cluster, NO_CLUSTER, sent_s, counter=left[0][0])
        return was_kept

    def fields(self) -> dict[str, Any]:
        rows = [(cluster, *run) for cluster, runs in self._runs.items() for run in runs]
        cluster, first, count = np.array(rows, int).reshape(-1, 3).T
        return {
            "backlog_cluster": cluster,
            "backlog_first": first,
            "backlog_count": count,
            "handing_over": tuple(self._due.values()),
        }
