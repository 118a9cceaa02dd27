"""What a lithium pack's voltage says of its charge."""

from __future__ import annotations

import math
from collections import deque

import numpy as np

_FULL_CELL_V, _HIGHEST_CELL_V = 4.2, 4.25
# A LiPo cell at rest. A Li-ion cell holds more at each voltage, so it is never overrated.
_CELL_V = (3.0, 3.6, 3.7, 3.77, 3.84, 3.95, 4.1, _FULL_CELL_V)
_SHARES = (0.0, 0.05, 0.12, 0.3, 0.5, 0.7, 0.9, 1.0)
_FALL_CELL_V = 1.0  # from full to empty; steeper than either chemistry falls before its knee
_READINGS = 10  # 5 s of them, which is also how long the voltage under load is smoothed over
_LEAST_V = 2.0  # A board on USB power reads less.


class Voltmeter:
    """The recent voltage of the pack that flies the vehicle."""

    def __init__(self) -> None:
        self.stated_full_v: float | None = None
        """The scenario's `full_v`."""
        self.rated_v = 0.0
        """Roughly a full pack's, by the autopilot's parameters; 0 if they do not say."""
        self.smoothed_v = 0.0
        """0 until there is a reading."""
        self._highest_v = 0.0
        self._resting_v: deque[float] = deque(maxlen=_READINGS)

    def read(self, voltage_v: float | None, *, is_resting: bool) -> None:
        if voltage_v is None or not _LEAST_V < voltage_v < math.inf:
            self._resting_v.clear()
            return
        self.smoothed_v += (voltage_v - self.smoothed_v) / (_READINGS if self.smoothed_v else 1)
        if is_resting:
            self._resting_v.append(voltage_v)
        else:
            self._resting_v.clear()
        self._highest_v = max(self._highest_v, min(self._resting_v, default=self.smoothed_v))

    @property
    def full_v(self) -> float:
        """Unless it is stated, that of the fewest cells that explain what has been seen."""
        cells = max(
            math.ceil(self._highest_v / _HIGHEST_CELL_V), round(self.rated_v / _FULL_CELL_V)
        )
        return self.stated_full_v or max(cells, 1) * _FULL_CELL_V

    @property
    def rested_share(self) -> float | None:
        """The charge by the lowest recent reading with the motors off; None without one."""
        if not self._resting_v:
            return None
        return float(np.interp(min(self._resting_v) / self.full_v * _FULL_CELL_V, _CELL_V, _SHARES))

    @property
    def has_settled(self) -> bool:
        return len(self._resting_v) == _READINGS

    def share_above(self, voltage_v: float) -> float:
        """The share of a full pack that can be drawn, at this load, before it reads so low."""
        if not self.smoothed_v:
            return math.inf
        return max(self.smoothed_v - voltage_v, 0.0) * _FULL_CELL_V / self.full_v / _FALL_CELL_V
