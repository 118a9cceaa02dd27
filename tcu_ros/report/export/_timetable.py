"""When a fixed route must be at a sleeping sensor, and for which take-offs it then is.

Nothing steers an exported route by the clock. So each wait covers the doubt in the sensor's clock,
and the doubt in the drone's own time of arrival, which grows with the time that it has flown.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from datetime import UTC, datetime, tzinfo
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from tcu_ros.model._clock import Clock
from tcu_ros.model.arrays import Array
from tcu_ros.report.export.visits import MISSED

_SDS = 2.6  # A window reaches so far to either side, and holds 99% of the sendings.
_ROUNDING_S = 1.0
_TAKE_OFF_DOUBT_S, _PACE_DOUBT = 10.0, 0.08  # The second is a share of the time under way.
_PUNCTUAL_S = 10.0  # How early or late a pilot may take off at no cost.
_VALID = 0.9  # A take-off is valid if each sending is still met with this chance.
_REPEATS_S = 30.0  # It stays for a second frame, should the first be lost, if that takes no longer.
_LONGEST_S = 86_400


class Timetable(NamedTuple):
    """Times are seconds since 1970."""

    take_off_s: float
    valid_s: tuple[float, float] | None
    """The first and the last take-off that meet the sendings. None if any will."""
    expected: float
    """How many of its sensors it should hear, as frames are also lost."""
    zone: tzinfo | None = None
    """In which its times are told. None for this machine's."""

    def in_words(self) -> str:
        expected = f"Expect to hear {self.expected:.1f} of its sensors."
        if self.valid_s is None:
            return (
                "It waits a whole period by each sensor, so it may take off at any time, and stays "
                f"valid until a period is changed. {expected}"
            )
        first, last = map(self._stamp, self.valid_s)
        return (
            f"Take off at {self._stamp(self.take_off_s)}. It is valid from {first} until "
            f"{last}; for a later take-off, export it again. {expected}"
        )

    def to_plain(self) -> dict[str, str | None]:
        times = map(self._stamp, (self.take_off_s, *self.valid_s)) if self.valid_s else [None] * 3
        return dict(zip(("takeOff", "validFrom", "validUntil"), times, strict=True))

    def _stamp(self, time_s: float) -> str:
        return datetime.fromtimestamp(round(time_s), UTC).astimezone(self.zone).isoformat()


def _lateness_s(under_way_s: Array) -> Array:
    return _TAKE_OFF_DOUBT_S + _PACE_DOUBT * under_way_s


class Windows:
    """The sendings of all the sensors. Arguments broadcast, with the sensors on the last axis."""

    def __init__(self, clocks: Sequence[Clock], chance: Array) -> None:
        """`chance` is that of hearing one frame of each, from its stop."""
        self._last_s, self._period_s, self._sd_s, self._jitter_s = np.array(clocks).T[:4]
        wanted = np.ceil(math.log(MISSED) / np.log1p(-chance.clip(1e-9, 1 - MISSED)) - 1e-9)
        frames = np.minimum(wanted, 1 + _REPEATS_S // self._period_s)
        self.chance = 1 - (1 - chance) ** frames
        """Of hearing each sensor, for a drone that is there when it sends."""
        self._repeats_s = (frames - 1) * self._period_s
        self.whole_s = frames * self._period_s + _SDS * self._spread_s(frames) + _ROUNDING_S
        """The wait that needs no phase."""

    def next(self, arrival_s: Array, under_way_s: Array) -> tuple[Array, Array]:
        """From when to when a drone must plan to stay, for the first sending that it can be sure
        to be in time for. NaN where the phase is not known."""
        doubt_s = _lateness_s(under_way_s) + _PUNCTUAL_S + _ROUNDING_S
        turns = (arrival_s + doubt_s - self._last_s) / self._period_s
        turns = np.ceil(turns + _SDS * self._spread_s(np.abs(turns) + 2) / self._period_s)
        mean_s = self._last_s + turns * self._period_s
        half_s = _SDS * self._spread_s(np.abs(turns) + 1) + doubt_s
        return mean_s - half_s, mean_s + half_s + self._repeats_s

    def wait_s(self, arrival_s: Array, under_way_s: Array) -> Array:
        """In whole seconds, as a mission holds them."""
        return np.ceil(np.fmin(self.next(arrival_s, under_way_s)[1] - arrival_s, self.whole_s))

    def is_known(self, time_s: float) -> Array:
        """Whether each one's window is shorter than its period, at about this time."""
        start_s, end_s = self.next(np.array(time_s), np.array(0.0))
        return end_s - start_s < self.whole_s

    def timetable(
        self, take_off_s: float, sensors: Array, arrivals_s: Array, waits_s: Array, moved_s: Array
    ) -> Timetable:
        """For a sortie with these arrivals and waits at its sensors' stops."""
        is_timed, heard = waits_s < self.whole_s[sensors], self.chance[sensors]
        if not is_timed.any():
            return Timetable(take_off_s, None, float(heard.sum()))
        k, start_s, wait_s = sensors[is_timed], arrivals_s[is_timed], waits_s[is_timed]
        period_s, wait_s = self._period_s[k], wait_s - self._repeats_s[k]
        reach_s = min(int(period_s.min()), _LONGEST_S)
        start_s = start_s + np.arange(-reach_s, reach_s + 1)[:, None]
        turns = np.rint((start_s + wait_s / 2 - self._last_s[k]) / period_s)
        sd_s = np.hypot(self._spread_s(np.abs(turns), k), _lateness_s(moved_s[is_timed]) / _SDS)
        ahead_s = self._last_s[k] + turns * period_s - start_s
        ahead_s = ahead_s + period_s * np.arange(-1, 2)[:, None, None]
        met = (ndtr((wait_s - ahead_s) / sd_s) - ndtr(-ahead_s / sd_s)).sum(0).clip(max=1.0)
        is_valid = met.min(1) >= _VALID
        early_s, late_s = (
            int(np.logical_and.accumulate(side).sum())
            for side in (is_valid[reach_s - 1 :: -1], is_valid[reach_s + 1 :])
        )
        expected = float(heard[~is_timed].sum() + heard[is_timed] @ met[reach_s])
        return Timetable(take_off_s, (take_off_s - early_s, take_off_s + late_s), expected)

    def _spread_s(self, periods: Array, sensors: Array | slice = slice(None)) -> Array:
        return np.hypot(periods * self._sd_s[sensors], np.sqrt(periods) * self._jitter_s[sensors])
