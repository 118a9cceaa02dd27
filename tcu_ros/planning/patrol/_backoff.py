"""The retry back-off of sensors that did not answer a UAV above them."""

from __future__ import annotations

from tcu_ros.planning.patrol.field import Field
from tcu_ros.safety.slot import SlotState

_MOST_LAPS = 8


class RetryBackoff:
    """An exponential back-off. From its second miss a sensor is passed over, until it is heard."""

    def __init__(self, field: Field) -> None:
        self._field = field
        self._misses: dict[int, tuple[int, int, float]] = {}
        """By sensor: the slot of the last, how many in a row, and when to try again."""

    def note(self, sensor: int, state: SlotState, lap: float) -> None:
        last, misses, _ = self._misses.get(sensor, (0, 0, 0.0))
        if state.ages[self._field.clusters[sensor]] <= state.slot - last:
            misses = 0
        laps = min(2 ** min(misses, _MOST_LAPS) - 1, _MOST_LAPS)
        self._misses[sensor] = state.slot, misses + 1, state.slot + laps * lap

    def misses(self, sensor: int) -> int:
        return self._misses.get(sensor, (0, 0, 0.0))[1]

    def clusters(self, state: SlotState) -> list[int]:
        """Those that have been missed, and are passed over for now."""
        off = (sensor for sensor in self._misses if self.is_backed_off(sensor, state))
        return [self._field.clusters.item(sensor) for sensor in off]

    def is_backed_off(self, sensor: int, state: SlotState) -> bool:
        """Whether it is passed over for now, or has no energy left."""
        cluster = self._field.clusters.item(sensor)
        last, _, until = self._misses.get(sensor, (0, 0, 0.0))
        silent = state.slot < until and state.ages[cluster] > state.slot - last
        return bool(silent or state.sensor_energy_j.item(cluster) <= 0)
