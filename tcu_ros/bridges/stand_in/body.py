"""The stand-in's airframe: where it truly is, and what is left in its battery."""

from __future__ import annotations

import numpy as np
import pymap3d

from tcu_ros.model.arrays import Array, norm
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.model.dynamics import advance
from tcu_ros.model.energy import propulsion_power
from tcu_ros.scenario.mission import Mission

SOMEWHERE = (47.0, 8.0, 450.0)  # The FC's latitude, longitude and altitude, where none is given.
FALL_MPS = 15.0
_CHARGES, _RESTING_V = (0.0, 0.05, 0.2, 0.5, 0.9, 1.0), (9.9, 10.8, 11.2, 11.5, 12.3, 12.6)  # 3S


class Body:
    """It boots on the ground below its start, and takes that for its local origin.

    Its lag, acceleration limit and wind are those of the scenario's `airframe`, but it is
    never quicker than its firmware.
    """

    def __init__(self, mission: Mission, uav: int) -> None:
        self._mission, self._uav = mission, uav
        self._datum = SOMEWHERE
        if (datum := mission.scenario.area.datum) is not None:
            altitude_m = SOMEWHERE[2] if datum.altitude_m is None else datum.altitude_m
            self._datum = datum.lat_deg, datum.lon_deg, altitude_m
        self.origin_m = np.append(mission.starts[uav, :2], mission.ground_m(mission.starts[uav]))
        self.position_m = self.origin_m.copy()
        self.velocity_mps = np.zeros(3)
        self.capacity_j = self.energy_j = mission.scenario.swarm.battery_j
        self.power_w = self.least_lag_s = 0.0
        self.power_ratio = 1.0
        """What it draws over what the scenario's `propulsion` says."""
        self.gains_in_cruise = True
        """False for one that draws its hover's power at any speed, as ArduCopter's SITL does."""
        self.measures_current = True
        self.is_smart = False
        """Whether its pack itself tells the autopilot how long it will last."""
        self.sag_v = 0.25
        """How far its pack's voltage falls under load."""
        self.uncounted_j = 0.0
        """What is in the pack beyond what an autopilot that counts the current believes."""
        self.spare_percent: int | None = None
        """The charge of a second pack, which does not fly it."""
        self.gnss_error_m = np.zeros(3)
        self.velocity_error_mps = np.zeros(3)
        """Of its estimator, which reports this much too much, and so flies this much too little."""
        self.touchdown_mps = 0.0
        self._flown_s = self._parked_s = 0.0
        self._gust = -1, np.zeros(3)

    @property
    def height_m(self) -> float:
        return float(self.position_m[2] - self.origin_m[2])

    @property
    def airborne(self) -> bool:
        return bool(self._mission.height_m(self.position_m) > 0)

    @property
    def voltage_v(self) -> float:
        resting_v = np.interp(self.energy_j / self.capacity_j, _CHARGES, _RESTING_V)
        return float(resting_v) - self.sag_v * (self.power_w > 0)

    @property
    def wind_mps(self) -> float:
        return float(norm(self._wind()))

    def recharge(self) -> None:
        """Fill the pack, and tell the autopilot nothing."""
        self.uncounted_j += self.capacity_j - self.energy_j
        self.energy_j = self.capacity_j

    def place(self) -> tuple[float, float, float]:
        """Latitude and longitude in degrees, and altitude above mean sea level."""
        return self._to_global(self.position_m)

    def sensed_place(self) -> tuple[float, float, float]:
        return self._to_global(self.position_m + self.gnss_error_m)

    def to_enu(self, place: tuple[float, float, float]) -> Array:
        return np.array(pymap3d.geodetic2enu(*place, *self._datum), dtype=float)

    def _to_global(self, position_m: Array) -> tuple[float, float, float]:
        lat_deg, lon_deg, altitude_m = pymap3d.enu2geodetic(*position_m, *self._datum)
        return float(lat_deg), float(lon_deg), float(altitude_m)

    def fly(self, demand_mps: Array | None, duration_s: float, *, drifting: bool) -> None:
        """Follow a velocity, or with None leave the motors off."""
        dock = self._mission.scenario.dock
        if demand_mps is None or self.energy_j <= 0:
            demand_mps = np.array([0.0, 0.0, -FALL_MPS])
        if not self.airborne and demand_mps[2] <= 0:
            self.power_w, self._parked_s = 0.0, self._parked_s + duration_s
            if dock.pads and self._flown_s and self._parked_s >= dock.turnaround_s:
                self.recharge()
            return
        scenario = self._mission.scenario
        self._flown_s, self._parked_s = self._flown_s + duration_s, 0.0
        wind_mps = self._wind()
        drift_mps = wind_mps if drifting and self.airborne else np.zeros(3)
        dynamics = scenario.airframe
        if dynamics.lag_s < self.least_lag_s:
            dynamics = dynamics.model_copy(update={"lag_s": self.least_lag_s})
        step_m, self.velocity_mps = advance(
            dynamics, self.velocity_mps, demand_mps, drift_mps, duration_s
        )
        self.position_m = self.position_m + step_m
        airspeed_mps = norm(self.velocity_mps - wind_mps) * self.gains_in_cruise
        self.power_w = float(propulsion_power(scenario.propulsion, airspeed_mps)) * self.power_ratio
        self.energy_j = max(self.energy_j - self.power_w * duration_s, 0.0)
        if not self.airborne:
            self.touchdown_mps = float(-self.velocity_mps[2])
            self.position_m[2] = self._mission.ground_m(self.position_m)
            self.velocity_mps = np.zeros(3)

    def _wind(self) -> Array:
        """The steady wind and a gust, which is drawn anew each slot."""
        dynamics, slot = self._mission.scenario.airframe, int(self._flown_s / self._mission.slot_s)
        if slot != self._gust[0]:
            rng = generator(self._mission.seed, Purpose.WIND, slot, self._uav)
            self._gust = slot, np.append(rng.normal(0.0, dynamics.gust_mps, 2), 0.0)
        return dynamics.wind_mps + self._gust[1]
