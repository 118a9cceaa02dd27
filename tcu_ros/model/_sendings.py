"""When each sleeping sensor is expected to send, as a planner is told it."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tcu_ros.model.arrays import Array

PHASES = 64
WINDOW_SDS = 2.5  # A sending's window reaches so far to either side.
_WORTH_MEETING = 0.05


class Windows(NamedTuple):
    """Spells in which a sensor may send, in seconds from now. Each array has one entry a spell."""

    sensor: Array
    start_s: Array
    end_s: Array
    chance: Array
    """That it sends in the whole spell, if it works. One that has begun is scaled to that."""
    is_search: Array
    """Whether it is a piece of the period, and no sending that its clock predicts."""


@dataclass(frozen=True, eq=False)
class Sendings:
    """Each array has a row for each sensor. Times are seconds from the start of this slot."""

    last_s: Array
    """Its newest frame; NaN if it has not been heard."""
    period_s: Array
    period_sd_s: Array
    jitter_s: Array
    on_time: Array
    """The chance that it keeps to that clock. It is 0 before the first frame, and falls with each
    sending that is listened for in vain."""
    phases: Array
    """(K, 64) if it does not: the chance that it sends in each part of a period."""
    phase_now: Array
    """Where now is among those parts, from 0 to 64."""
    unspent: Array
    """The chance that a UAV has not heard the predicted sending whose window is open or next."""
    heard_anyway: Array
    """The chance that a receiver on the ground hears its next frame."""
    handing_over: Array
    """Whether it is sending its backlog."""

    def predicted(self, sensors: Array | slice, later: Array | int = 0) -> tuple[Array, Array]:
        """The mean and the standard deviation of the first sending whose window has not closed, or
        of one that many `later`. They broadcast. Both are NaN for a sensor that was never heard."""
        last_s, period_s = self.last_s[sensors], self.period_s[sensors]
        periods = np.maximum(np.floor(-last_s / period_s), 1.0)
        periods += last_s + periods * period_s + WINDOW_SDS * self._spread_s(sensors, periods) <= 0
        return last_s + (periods + later) * period_s, self._spread_s(sensors, periods + later)

    def windows(self, sensors: Array, first_s: Array, horizon_s: float, most: int) -> Windows:
        """Those of these sensors, each from its `first_s` to the horizon, in no order. A sensor has
        about `most` of each kind at the most. Where it would have more, the later ones thin out."""
        parts = (
            self._met(sensors, first_s, horizon_s, most),
            self._searched(sensors, horizon_s, most),
        )
        found = Windows(*map(np.concatenate, zip(*parts, strict=True)))
        first_of = np.zeros(len(self.last_s))
        first_of[sensors] = first_s
        wanted = (found.end_s > first_of[found.sensor]) & (found.start_s < horizon_s)
        return Windows(*(each[wanted] for each in found))

    def _spread_s(self, sensors: Array | slice, periods: Array) -> Array:
        return np.sqrt(
            (periods * self.period_sd_s[sensors]) ** 2 + periods * self.jitter_s[sensors] ** 2
        )

    def _met(self, sensors: Array, first_s: Array, horizon_s: float, most: int) -> Windows:
        is_timed = self.on_time[sensors] > _WORTH_MEETING
        rows, first_s = sensors[is_timed, None], first_s[is_timed, None]
        steps, period_s = np.arange(most), self.period_s[rows]
        skipped = np.floor(first_s / period_s)
        stride = np.maximum((horizon_s / period_s - skipped) / (most / 2) - 1, 1.0)
        later = skipped + steps + np.floor(np.maximum(steps - most // 2, 0) * (stride - 1))
        mean_s, sd_s = self.predicted(rows, later)
        half_s = np.minimum(WINDOW_SDS * sd_s, period_s / 2)
        chance = self.on_time[rows] / np.where(later == 0, self.unspent[rows], 1.0)
        columns = np.broadcast_arrays(rows, mean_s - half_s, mean_s + half_s, chance, False)
        return Windows(*(each.ravel() for each in columns))

    def _searched(self, sensors: Array, horizon_s: float, most: int) -> Windows:
        """A period is cut in a power of two pieces, which stay where they are as time passes."""
        rows = sensors[self.on_time[sensors] < 1 - _WORTH_MEETING * 4, None]
        period_s = self.period_s[rows]
        width = 2 ** np.ceil(np.log2(PHASES * horizon_s / period_s / (most - 1))).clip(1)
        edges = (self.phase_now[rows] // width + np.arange(most + 1)) * width
        total = np.pad(self.phases[rows[:, 0]].cumsum(1), ((0, 0), (1, 0)))
        turns, places = np.divmod(edges.astype(int), PHASES)
        chance = np.diff(turns + np.take_along_axis(total, places, 1)).clip(0.0, 1.0)
        times_s = (edges - self.phase_now[rows]) * period_s / PHASES
        spells = times_s[:, :-1], times_s[:, 1:], chance * (1 - self.on_time[rows])
        return Windows(*(each.ravel() for each in np.broadcast_arrays(rows, *spells, True)))
