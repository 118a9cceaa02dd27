"""What silence says of a sleeping sensor's phase.

The fusion centre learns a clock from its frames. The scheduler also knows where the UAVs listened
in vain. That narrows down an unknown phase, and shows that a known one has been lost.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from scipy.special import ndtr

from tcu_ros.messages import FusionStatus
from tcu_ros.model._clock import NOMINAL_ERROR
from tcu_ros.model._sendings import PHASES, Sendings
from tcu_ros.model.arrays import Array

# The chance that a sensor sends when its clock says: after a good gap, none yet, and an odd one.
_CONFIRMED, _UNCONFIRMED, _ODD = 0.98, 0.9, 0.7
_VAGUE = 0.3  # Of the period. A prediction with a greater deviation says nothing.
_FORGETTING = 0.05  # Each period, of what silence said: a sensor may have started again.
_BLUR_SLOTS = 8
_PARTS = np.arange(PHASES)
_GROUND_MEMORY = 0.7


class Phases:
    """`sendings` is the belief at the start of the last status's slot."""

    def __init__(self, status: FusionStatus) -> None:
        count = len(status.period_s)
        self._turn_s = status.period_s.copy()
        """The period by which each sensor's phases are counted. It changes only with a frame."""
        self._clock_s = self._blurred_s = status.clock_s
        self._sent_s = np.full(count, np.nan)
        self._on_time, self._unspent = np.zeros(count), np.ones(count)
        self._phases = np.full((count, PHASES), 1 / PHASES)
        self._by_ground = np.zeros(count)
        self._updates = 0
        self.sendings = self._told(status)
        self.open(status)

    def forget(self, is_new: Array, status: FusionStatus) -> None:
        """Start afresh with these sensors. There may be more than there were."""
        fresh, kept = Phases(status), np.flatnonzero(~is_new)
        for name in ("_turn_s", "_sent_s", "_on_time", "_unspent", "_phases", "_by_ground"):
            getattr(fresh, name)[kept] = getattr(self, name)[kept]
            setattr(self, name, getattr(fresh, name))
        self.sendings = self._told(replace(status, clock_s=self._clock_s))

    def listen(self, sensors: Array, chance: Array, until_s: float) -> Array:
        """These were not heard from the last status until that time, though a frame had `chance`.

        Returns the chance that each sent one meanwhile, if it works.
        """
        told, spell_s = self.sendings, max(until_s - self._clock_s, 0.0)
        mean_s, sd_s = told.predicted(sensors)
        inside = np.nan_to_num(ndtr((spell_s - mean_s) / sd_s) - ndtr(-mean_s / sd_s))
        hazard = np.minimum(inside / self._unspent[sensors], 1.0)
        self._unspent[sensors] = np.maximum(self._unspent[sensors] - inside * chance, 0.02)
        ahead = (_PARTS - told.phase_now[sensors, None]) % PHASES
        span = (spell_s * PHASES / self._turn_s[sensors])[:, None]
        covered = (span - ahead).clip(0.0, 1.0) + np.minimum(ahead + 1 - PHASES, span).clip(0.0)
        phases = self._phases[sensors] * (1 - chance[:, None]) ** covered
        lost = phases.sum(1)
        self._phases[sensors] = phases / lost[:, None]
        on_time = self._on_time[sensors] * (1 - hazard * chance)
        silent = on_time + (1 - self._on_time[sensors]) * lost
        self._on_time[sensors] = on_time / silent
        return ((1 - silent) / chance).clip(0.0, 1.0)

    def open(self, status: FusionStatus) -> None:
        """Move on to this status, and start afresh for each sensor that has been heard."""
        was_due_s = self.sendings.predicted(slice(None))[0] + self._clock_s
        self._clock_s, self._updates = status.clock_s, self._updates + 1
        for frame in status.frames:
            self._note_receiver(status, frame.cluster, frame.sent_s, frame.uav < 0)
        if len(
            heard := np.flatnonzero(
                ~(np.isnan(status.last_sent_s) | (status.last_sent_s == self._sent_s))
            )
        ):
            trust = np.where(status.gaps_learned[heard] > 0, _CONFIRMED, _UNCONFIRMED)
            self._on_time[heard] = np.where(status.odd_gap_s[heard] > 0, _ODD, trust)
            self._phases[heard], self._turn_s[heard] = 1 / PHASES, status.period_s[heard]
            self._sent_s = status.last_sent_s
        if not self._updates % _BLUR_SLOTS:
            self._blur()
        told = self._told(status)
        due_s, sd_s = told.predicted(slice(None))
        self._unspent[~(np.abs(due_s + self._clock_s - was_due_s) < status.period_s / 2)] = 1.0
        self._on_time[sd_s > _VAGUE * status.period_s] = 0.0
        is_current = told.last_s > -1.5 * status.period_s
        self.sendings = replace(
            told,
            on_time=self._on_time.copy(),
            unspent=self._unspent.copy(),
            heard_anyway=self._by_ground * is_current,
        )

    def _note_receiver(self, status: FusionStatus, k: int, sent_s: float, is_ground: bool) -> None:
        """The share of its sendings that the ground heard, with the older ones counting less."""
        periods = np.nan_to_num((sent_s - self._sent_s[k]) / status.period_s[k], nan=1.0)
        if (count := round(periods)) > 0:
            kept = self._by_ground[k] * _GROUND_MEMORY**count
            self._by_ground[k] = kept + is_ground * (1 - _GROUND_MEMORY)

    def _blur(self) -> None:
        """A period that is only roughly known lets the phase wander from turn to turn."""
        turns = (np.abs(self._clock_s - self._blurred_s) / self._turn_s)[:, None]
        self._blurred_s, phases = self._clock_s, self._phases
        beside = np.roll(phases, 1, 1) + np.roll(phases, -1, 1) - 2 * phases
        phases = phases + np.minimum(turns * (PHASES * NOMINAL_ERROR) ** 2 / 2, 0.25) * beside
        self._phases = phases - np.expm1(-_FORGETTING * turns) * (1 / PHASES - phases)

    def _told(self, status: FusionStatus) -> Sendings:
        handing_over = np.zeros(len(self._turn_s), bool)
        handing_over[[frame.cluster for frame in status.handing_over]] = True
        return Sendings(
            last_s=np.minimum(status.last_sent_s - status.clock_s, 0.0),
            period_s=status.period_s,
            period_sd_s=status.period_sd_s,
            jitter_s=status.jitter_s,
            on_time=self._on_time,
            phases=self._phases,
            phase_now=status.clock_s / self._turn_s % 1.0 * PHASES,
            unspent=self._unspent,
            heard_anyway=self._by_ground,
            handing_over=handing_over,
        )
