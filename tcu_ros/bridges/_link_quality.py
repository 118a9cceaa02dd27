"""The measured delay and position rate of the link to an autopilot."""

from __future__ import annotations

import math
from collections import deque
from statistics import median

_ALLOWED_S = 0.2  # Every vehicle's lag already covers this much of each.
_STEP_S = 0.25  # The margins change in steps, so that jitter does not move them.
_SLOW_TRIP_S, _LONGEST_TRIP_S = 0.4, 1.0  # The bridge's position hold swings with any more.
_SLOW_PERIOD_S, _LONGEST_PERIOD_S = 0.225, 0.525  # 5 Hz and 2 Hz, to within half of a tick
_LEAST_SAMPLES = 3
_MORE_BANDWIDTH = "raise the link's speed, and on PX4 its MAV_0_RATE or MAV_1_RATE"


class LinkQuality:
    """Medians of the last few seconds, so that one stall or outage does not count."""

    def __init__(self) -> None:
        self.answered_s = math.inf
        """When the vehicle last showed that it hears us; infinite if it never has."""
        self._trips_s: deque[float] = deque(maxlen=9)
        self._periods_s: deque[float] = deque(maxlen=21)
        self._position_s = math.inf

    def note_round_trip(self, sent_s: float, now_s: float) -> None:
        self._trips_s.append(now_s - sent_s)

    def note_position(self, now_s: float) -> None:
        if now_s > self._position_s:
            self._periods_s.append(now_s - self._position_s)
        self._position_s = now_s

    @property
    def round_trip_s(self) -> float:
        return _typical(self._trips_s)

    @property
    def period_s(self) -> float:
        """Between positions."""
        return _typical(self._periods_s)

    @property
    def added_lag_s(self) -> float:
        """How much later than on a good link the vehicle reacts to where it is."""
        late_s = sum(max(each - _ALLOWED_S, 0.0) for each in (self.round_trip_s, self.period_s))
        return math.ceil(round(late_s / _STEP_S, 3)) * _STEP_S

    def obstacle(self) -> str:
        """Why a vehicle should not be flown over this link, if it should not."""
        if self.round_trip_s > _LONGEST_TRIP_S:
            return (
                f"its link takes {self.round_trip_s:.0f} s there and back, and set-points need "
                f"under {_LONGEST_TRIP_S:g} s; use a faster link, or run the bridge on board"
            )
        if self.period_s > _LONGEST_PERIOD_S:
            return f"its positions come at under 2 Hz, and 5 Hz are needed; {_MORE_BANDWIDTH}"
        return ""

    def warnings(self) -> list[str]:
        found, effect = [], "so every UAV is slowed earlier"
        if self.round_trip_s > _SLOW_TRIP_S:
            found.append(f"its link takes over {_SLOW_TRIP_S:g} s there and back, {effect}")
        if self.period_s > _SLOW_PERIOD_S:
            found.append(f"its positions come at under 5 Hz, {effect}; {_MORE_BANDWIDTH}")
        return found


def _typical(samples: deque[float]) -> float:
    return median(samples) if len(samples) >= _LEAST_SAMPLES else 0.0
