"""The air time of one radio channel."""

from __future__ import annotations

from dataclasses import dataclass

from tcu_ros.model.radio.packet_link import Format


@dataclass
class Channel:
    """Tries are a gap apart, so the first tries of several updates fill one gap: a round."""

    gap_s: float
    round_s: float = 0.0
    """When the open round began."""
    next_s: float = 0.0
    """Its first free moment."""
    free_s: float = 0.0
    """When all that is booked has ended."""

    def start_s(self, way: Format) -> float:
        return self.next_s if self._joins(way) else self.free_s

    def take(self, way: Format) -> None:
        start_s = self.start_s(way)
        if not self._joins(way):
            self.round_s = start_s
        self.next_s, self.free_s = start_s + way.try_s, max(self.free_s, start_s + way.window_s)

    def _joins(self, way: Format) -> bool:
        return self.next_s + way.try_s <= self.round_s + self.gap_s
