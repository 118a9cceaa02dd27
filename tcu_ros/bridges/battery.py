"""An autopilot's battery reports, as joules left and as the power that flight really draws."""

from __future__ import annotations

import math
from collections import deque

from tcu_ros.bridges._voltage import Voltmeter

REPORT_TIMEOUT_S = 3.0
_SMOOTHING_S = 10.0
_LEVEL_STEP = 0.02  # of the capacity: a percentage comes in whole numbers
_LEVEL_STEP_S = 10.0  # One that is read off the voltage sags for seconds at take-off.
_FIRST_PACK_WAIT_S = 5.0
_CHARGED = 0.9  # of the capacity. A dock launches nothing with less.


class Gauge:
    """The lowest of what the reports imply. Where they say nothing, it counts the power drawn."""

    def __init__(self, capacity_j: float) -> None:
        self.capacity_j = capacity_j
        self.energy_j = capacity_j
        self.source = "propulsion model"
        self.learns_from_level = True
        self.voltmeter = Voltmeter()
        self.counts_from_boot = False
        """Whether the autopilot takes any pack for full when it starts, as ArduCopter does."""
        self.is_resting = False
        """Whether the motors are off, so that the voltage tells the charge."""
        self.overcount_j = 0.0
        """How much more the autopilot counts than the resting voltage showed."""
        self._has_flown = False
        self._power_w: float | None = None
        self._level_age_s = self._power_age_s = math.inf
        self._pack, self._pack_age_s = math.inf, 0.0
        self._drawn_j = self._modelled_j = 0.0  # both fading
        self._worst_ratio, self._flown_s = 1.0, 0.0
        self._step_from_j: float | None = None
        self._step_modelled_j = self._step_s = 0.0
        self._step_ratios = deque([0.0, 0.0], maxlen=2)

    @property
    def power_ratio(self) -> float:
        """What flight draws over what the model says, by the current or by the falling level.

        It is the most so far, and never below 1: a real vehicle may save nothing in cruise, where
        the model does, so a hover understates the way home. A sudden fall of the level does not
        count.
        """
        by_current = self._drawn_j / self._modelled_j if self._modelled_j else 0.0
        return max(self._worst_ratio, by_current, min(self._step_ratios) * self.learns_from_level)

    @property
    def flown_s(self) -> float:
        """Since it was last seen on the ground."""
        return self._flown_s

    @property
    def is_measured(self) -> bool:
        """Whether the energy of a vehicle on the ground is read off its pack, and not assumed."""
        is_checked = not self.counts_from_boot or self.voltmeter.rested_share is not None
        return is_checked and self._level_age_s < REPORT_TIMEOUT_S

    @property
    def uncounted_charge(self) -> float | None:
        """The measured share of a pack that has been charged without the autopilot's knowledge."""
        share = self.voltmeter.rested_share
        if share is None or not (self.counts_from_boot and self.voltmeter.has_settled):
            return None
        return share if share >= _CHARGED > self.energy_j / self.capacity_j else None

    def current_a(self, power_w: float) -> float | None:
        """What the pack would supply at this power; None if the autopilot measures no current."""
        is_known = self._power_age_s < REPORT_TIMEOUT_S and self.voltmeter.smoothed_v
        return power_w / self.voltmeter.smoothed_v if is_known else None

    def report(
        self,
        fraction: float | None,
        consumed_j: float | None,
        power_w: float | None,
        pack: int = 0,
        voltage_v: float | None = None,
    ) -> None:
        """Take one report. None stands for what the vehicle does not know.

        The pack with the lowest number flies it. Any but 0 must first go unchallenged for a while.
        """
        if pack < self._pack:
            self._pack, self._pack_age_s = pack, 0.0
        if pack > self._pack or (pack > 0 and self._pack_age_s < _FIRST_PACK_WAIT_S):
            return
        levels_j = []
        if fraction is not None:
            levels_j.append(fraction * self.capacity_j)
        if consumed_j is not None:
            levels_j.append(self.capacity_j - consumed_j)
        self.voltmeter.read(voltage_v, is_resting=self.is_resting)
        if (level_j := self._checked_j(min(levels_j, default=None))) is not None:
            self.energy_j, self._level_age_s = max(0.0, level_j), 0.0
            self._note_level()
        if power_w is not None:
            self._power_w, self._power_age_s = power_w, 0.0

    def drain(self, elapsed_s: float, model_power_w: float) -> None:
        """Let time pass, at the measured power if that is recent and otherwise at the model's."""
        self._level_age_s += elapsed_s
        self._power_age_s += elapsed_s
        self._pack_age_s += elapsed_s
        self._step_s += elapsed_s
        self._step_modelled_j += model_power_w * elapsed_s
        power_w, self.source = model_power_w * self.power_ratio, "propulsion model"
        if self._power_w is not None and self._power_age_s < REPORT_TIMEOUT_S:
            power_w, self.source = self._power_w, "voltage and current"
            if model_power_w:
                kept = math.exp(-elapsed_s / _SMOOTHING_S)
                self._drawn_j = self._drawn_j * kept + power_w * elapsed_s
                self._modelled_j = self._modelled_j * kept + model_power_w * elapsed_s
        self._flown_s = self._flown_s + elapsed_s if model_power_w else 0.0
        if self._flown_s > _SMOOTHING_S:  # The burst at lift-off has been averaged out.
            self._worst_ratio, self._has_flown = self.power_ratio, True
        if not model_power_w:
            self._step_from_j = None  # On the ground, or unheard.
        if self._level_age_s < REPORT_TIMEOUT_S:
            self.source = "autopilot"
        self.energy_j = max(0.0, self.energy_j - power_w * elapsed_s)

    def _checked_j(self, counted_j: float | None) -> float | None:
        """The autopilot's level, less what the resting voltage has shown it to lack.

        A pack's voltage recovers slowly after a flight. So the count stands then, unless it is high
        enough to take off on.
        """
        share = self.voltmeter.rested_share if self.counts_from_boot else None
        if counted_j is None:
            return None if share is None else share * self.capacity_j
        if share is not None and (counted_j >= _CHARGED * self.capacity_j or not self._has_flown):
            self.overcount_j = max(counted_j - share * self.capacity_j, 0.0)
        return counted_j - self.overcount_j

    def _note_level(self) -> None:
        if self._step_from_j is not None:
            fall_j = self._step_from_j - self.energy_j
            if fall_j < _LEVEL_STEP * self.capacity_j * 0.999 or self._step_s < _LEVEL_STEP_S:
                return
            self._step_ratios.append(fall_j / self._step_modelled_j)
        self._step_from_j, self._step_modelled_j, self._step_s = self.energy_j, 0.0, 0.0
