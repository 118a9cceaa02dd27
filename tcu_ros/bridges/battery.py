"""An autopilot's battery reports, as joules left."""

from __future__ import annotations

REPORT_TIMEOUT_S = 3.0


class Gauge:
    """The lowest of what the reports imply. Where they say nothing, it counts the power drawn."""

    def __init__(self, capacity_j: float) -> None:
        self.capacity_j = capacity_j
        self.energy_j = capacity_j
        self.source = "propulsion model"
        self._power_w: float | None = None
        self._level_age_s = self._power_age_s = float("inf")

    def report(
        self, fraction: float | None, consumed_j: float | None, power_w: float | None
    ) -> None:
        """Take one report. None stands for what the vehicle does not know."""
        levels_j = []
        if fraction is not None:
            levels_j.append(fraction * self.capacity_j)
        if consumed_j is not None:
            levels_j.append(self.capacity_j - consumed_j)
        if levels_j:
            self.energy_j, self._level_age_s = max(0.0, min(levels_j)), 0.0
        if power_w is not None:
            self._power_w, self._power_age_s = power_w, 0.0

    def drain(self, elapsed_s: float, model_power_w: float) -> None:
        """Let time pass, at the measured power if that is recent and otherwise at the model's."""
        self._level_age_s += elapsed_s
        self._power_age_s += elapsed_s
        power_w, self.source = model_power_w, "propulsion model"
        if self._power_w is not None and self._power_age_s < REPORT_TIMEOUT_S:
            power_w, self.source = self._power_w, "voltage and current"
        if self._level_age_s < REPORT_TIMEOUT_S:
            self.source = "autopilot"
        self.energy_j = max(0.0, self.energy_j - power_w * elapsed_s)
