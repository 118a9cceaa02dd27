"""A sleeping sensor's clock, as learned from the times of its frames.

Each gap between two sendings is the period plus a jitter of its own, so the phase is a random walk.
A frame fixes the phase, and a Kalman filter takes the period from the gaps. A gap may span any
number of frames that were not heard.
"""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from tcu_ros.model.arrays import Array

# As shares of the period. Public logs of LoRaWAN sensors show errors and jitters of this order.
NOMINAL_ERROR, USUAL_JITTER = 0.02, 0.005
_LEAST_JITTER, _MOST_JITTER = 2e-4, 0.1
_DRIFT = 1e-4  # Of the period itself, from one sending to the next.
_GATE = 4.0  # Standard deviations, within which a gap fits.
_ROUNDING_S = 1.0  # Many receivers give their times in whole seconds.
_VAGUE = 1 / 6  # Of the period. With more doubt, a gap does not say how many periods it spans.
_PRIOR_GAPS, _REMEMBERED_GAPS = 3, 30
_MOST_PERIODS = 5  # In a gap from which a new period is taken.
_LEAST_GAPS, _LEAST_SHARE, _FITS = 4, 0.5, 0.04


class Clock(NamedTuple):
    """What is known of when one sensor sends."""

    last_s: float
    """When it last sent; NaN if it has not been heard."""
    period_s: float
    period_sd_s: float
    jitter_s: float
    gaps: int = 0
    """How many gaps have agreed with this period."""
    odd_gap_s: float = 0.0
    """The last gap, if it did not."""

    @classmethod
    def nominal(cls, period_s: float) -> Clock:
        """From the period that its owner set."""
        return cls(math.nan, period_s, NOMINAL_ERROR * period_s, USUAL_JITTER * period_s)

    def spread_s(self, periods: float) -> float:
        """The standard deviation of the sending that comes so many periods after the last."""
        return math.sqrt((periods * self.period_sd_s) ** 2 + periods * self.jitter_s**2)

    def next_sending(self, after_s: float) -> tuple[float, float]:
        """The first that is expected after this time, and its standard deviation."""
        if math.isnan(self.last_s):
            return math.nan, math.inf
        periods = max(math.floor((after_s - self.last_s) / self.period_s) + 1, 1)
        return self.last_s + periods * self.period_s, self.spread_s(periods)

    def heard(self, time_s: float) -> Clock:
        """The clock after one more frame. An old frame, or a copy, changes nothing.

        One gap that does not fit is a reboot, or a frame that an event set off. Two in a row that
        agree with each other are a new period.
        """
        if math.isnan(self.last_s):
            return self._replace(last_s=time_s)
        if (gap_s := time_s - self.last_s) <= self._slack_s():
            return self
        now = self._replace(last_s=time_s, odd_gap_s=0.0)
        if self.spread_s(gap_s / self.period_s) > _VAGUE * self.period_s:
            return now
        for whole_s in (gap_s, gap_s + self.odd_gap_s):
            if self._fits(whole_s):
                return now._refined(whole_s)
        if self.odd_gap_s and (period_s := self._common_period_s(gap_s, self.odd_gap_s)):
            return Clock.nominal(period_s)._replace(last_s=time_s)._refined(gap_s)
        periods = round(gap_s / self.period_s)
        if not self.gaps and 0 < periods <= 2:  # Nothing has confirmed the period that was given.
            now = now._replace(period_s=gap_s / periods)
        return now._replace(odd_gap_s=gap_s)

    def heard_all(self, times_s: Iterable[float]) -> Clock:
        clock = self
        for time_s in times_s:
            clock = clock.heard(time_s)
        return clock

    def _slack_s(self) -> float:
        return min(_ROUNDING_S, self.period_s / 20)

    def _fits(self, gap_s: float) -> bool:
        periods = round(gap_s / self.period_s)
        allowed_s = _GATE * self.spread_s(periods) + self._slack_s()
        return periods > 0 and abs(gap_s - periods * self.period_s) <= allowed_s

    def _refined(self, gap_s: float) -> Clock:
        periods = round(gap_s / self.period_s)
        error_s, variance = gap_s - periods * self.period_s, self.spread_s(periods) ** 2
        explained = (periods * self.period_sd_s) ** 2 / variance
        period_s = self.period_s + explained * error_s / periods
        doubt = self.period_sd_s**2 * (1 - explained) + periods * (_DRIFT * period_s) ** 2
        surprise = (1 - explained) * (error_s**2 / variance - 1)
        jitter_s = self.jitter_s * math.sqrt(
            1 + surprise / min(self.gaps + _PRIOR_GAPS, _REMEMBERED_GAPS)
        )
        jitter_s = min(max(jitter_s, _LEAST_JITTER * period_s), _MOST_JITTER * period_s)
        return Clock(self.last_s, period_s, math.sqrt(doubt), jitter_s, self.gaps + 1)

    def _common_period_s(self, first_s: float, second_s: float) -> float:
        """The period nearest to this one of which both gaps are multiples; 0 if there is none."""
        short_s, long_s = sorted((first_s, second_s))
        found = []
        for count in range(1, _MOST_PERIODS + 1):
            period_s = short_s / count
            periods = round(long_s / period_s)
            spread = USUAL_JITTER * math.sqrt(periods + periods**2 / count)
            if abs(long_s / period_s - periods) <= 3 * spread <= _VAGUE:
                found.append((short_s + long_s) / (count + periods))
        # After a long run of good gaps, a few stray frames must not set a far shorter period.
        found = [each for each in found if each > self.period_s / _MOST_PERIODS]
        return min(found, key=lambda each: abs(math.log(each / self.period_s)), default=0.0)


def fit_clock(times_s: Array) -> Clock | None:
    """The clock behind a log's rising times; None if they keep to none."""
    gaps_s = np.diff(times_s)
    if len(gaps_s := gaps_s[gaps_s > 0]) < _LEAST_GAPS:
        return None
    typical_s = np.quantile(gaps_s, (0.1, 0.3, 0.5, 0.7), method="nearest")
    tried_s = np.sort(np.outer(typical_s, 1 / np.arange(1, _MOST_PERIODS + 1)).ravel())[::-1]
    turns = gaps_s[-2000:] / tried_s[:, None]
    periods = np.maximum(np.rint(turns), 1)
    fits = (np.abs(turns - periods) < np.minimum(_FITS * np.sqrt(periods), 0.1)) & (periods <= 24)
    shares = fits.mean(1)
    if shares.max() < _LEAST_SHARE:
        return None
    best = int((shares >= 0.9 * shares.max()).argmax())  # Half of a period fits as well as it does.
    period_s = tried_s[best] * float(np.median((turns / periods)[best, fits[best]]))
    clock = Clock.nominal(period_s)._replace(gaps=1).heard_all(times_s.tolist())
    return clock._replace(gaps=max(clock.gaps - 1, 0))
