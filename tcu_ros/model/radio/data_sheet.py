"""What the real radios share: a sensor link and a swarm link, each from a data sheet's numbers."""

from __future__ import annotations

import math
from typing import ClassVar, Literal

import numpy as np
from pydantic import Field
from scipy.special import chndtr, expit

from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.model.parameters import Radio, Section, from_db
from tcu_ros.model.radio.fading import shadows
from tcu_ros.model.radio.interface import Obstruction, RadioModel
from tcu_ros.model.radio.packet_link import LIGHT_MPS
from tcu_ros.model.radio.rates import from_dbm

SURROUNDINGS = {
    "open": (4.88, 0.43, 0.0, 0.0),
    "suburban": (4.88, 0.43, 0.1, 21.0),
    "urban": (9.61, 0.16, 1.0, 20.0),
    "dense": (12.08, 0.11, 1.6, 23.0),
}
"""Al-Hourani's a and b, and the loss [dB] beyond free space with and without a line of sight."""

_PEER_RICIAN_K = 10.0
_FORWARD_MARGIN_DB = 10.0
_ROUNDING_VARIANCE = 1 / 12  # A receiver reports whole decibels.
_WEAKER_DB = 0.3  # For each dB² of error. Weak links outnumber strong ones, so readings flatter.


class DataSheet(Section):
    """The settings of every real radio. Each model has its own defaults."""

    carrier_hz: float = Field(2.44e9, ge=1e6, le=1e11)
    power_dbm: float = Field(0.0, ge=-60, le=60)
    """What a sensor sends."""
    sensitivity_dbm: float = Field(-100.0, ge=-160, le=-20)
    """Of the UAV's receiver, at the slowest rate."""
    antenna_gain_db: float = Field(0.0, ge=-60, le=60)
    """Both ends together."""
    clutter_loss_db: float = Field(10.0, ge=0, le=150)
    """What leaves, wet ground and the enclosure take from a sensor."""
    surroundings: Literal["open", "suburban", "urban", "dense"] = "suburban"
    shadowing_db: float = Field(4.0, ge=0, le=20)
    shadowing_m: float = Field(37.0, gt=0)
    """The distance over which a shadow's correlation falls to 1/e."""
    rssi_error_db: float = Field(1.0, ge=0, le=10)
    channels: int = Field(1, ge=1, le=1000)
    """UAV n listens on channel n modulo this."""
    duty_cycle: float = Field(1.0, gt=0, le=1)
    """The share of the time that a sensor may send."""
    swarm_carrier_hz: float = Field(868e6, ge=1e6, le=1e11)
    swarm_power_dbm: float = Field(20.0, ge=-60, le=60)
    swarm_sensitivity_dbm: float = Field(-100.0, ge=-160, le=-20)
    swarm_rate_bps: float = Field(250e3, gt=0)


def free_space_gain(distance_m: Values, carrier_hz: float) -> Array:
    """Friis's (λ / 4πd)², held at its value inside 1 m."""
    return (LIGHT_MPS / (4 * math.pi * carrier_hz) / np.maximum(distance_m, 1.0)) ** 2


def line_of_sight_chance(elevation_deg: Values, surroundings: str) -> Array:
    """1 / (1 + a · exp(−b (θ − a)))"""
    a, b = SURROUNDINGS[surroundings][:2]
    return expit(b * (elevation_deg - a) - math.log(a))


class DataSheetRadio(RadioModel):
    """A subclass gives `rates`, and `Settings` with its own defaults.

    The receiver reports only the strength of each site that it hears, in whole decibels (RSSI).
    SNRs count from the sensitivity, since a data sheet gives no noise.
    """

    Settings: ClassVar[type[DataSheet]] = DataSheet

    def __init__(self, radio: Radio, slot_s: float, obstruction: Obstruction | None = None) -> None:
        super().__init__(radio, slot_s, obstruction)
        sheet: DataSheet = self.settings
        self.carrier_hz, self.swarm_carrier_hz = sheet.carrier_hz, sheet.swarm_carrier_hz
        self.noise_w, self.floor_db = from_dbm(sheet.sensitivity_dbm), 0.0
        self.min_sensor_power_w = self.max_sensor_power_w = from_dbm(sheet.power_dbm)
        self.min_relay_power_w = self.max_relay_power_w = from_dbm(sheet.swarm_power_dbm)
        self.channels, self.duty_cycle = sheet.channels, sheet.duty_cycle
        self.shadowing_db, self.rssi_error_db = sheet.shadowing_db, sheet.rssi_error_db
        self._reading_variance = sheet.rssi_error_db**2 + _ROUNDING_VARIANCE
        self._trust = self.shadowing_db**2 / (self.shadowing_db**2 + self._reading_variance)
        sensitivity_w = from_dbm(sheet.swarm_sensitivity_dbm)
        self._swarm_snr = float(free_space_gain(1.0, sheet.swarm_carrier_hz)) / sensitivity_w
        """Per watt, at 1 m."""
        self._surveyed: dict[tuple[int, bytes], tuple[Array, Array]] = {}
        """By seed and position: the sites, and their shadowed gains."""

    def open_uplink_gain(self, uav: Array, site: Array) -> Array:
        sheet, offset = self.settings, uav - site
        along_m, up_m = np.hypot(offset[..., 0], offset[..., 1]), offset[..., 2]
        seen = line_of_sight_chance(np.degrees(np.arctan2(up_m, along_m)), sheet.surroundings)
        in_sight_db, hidden_db = SURROUNDINGS[sheet.surroundings][2:]
        hidden_gain_db = sheet.antenna_gain_db - sheet.clutter_loss_db - hidden_db
        gain_db = hidden_gain_db + seen * (hidden_db - in_sight_db)
        return free_space_gain(np.hypot(along_m, up_m), self.carrier_hz) * 10 ** (gain_db / 10)

    def open_forward_rate(self, distance_m: Values, power_w: Values) -> Array:
        range_m = (power_w * (self._swarm_snr / from_db(_FORWARD_MARGIN_DB))) ** 0.5
        return self.settings.swarm_rate_bps * (np.maximum(distance_m, 1.0) <= range_m)

    def forward_range_m(self, power_w: float) -> float:
        return math.sqrt(power_w * self._swarm_snr / from_db(_FORWARD_MARGIN_DB))

    def open_peer_probability(self, distance_m: Values, power_w: Values) -> Array:
        """That a Rician fade leaves the signal above the sensitivity."""
        snr = power_w * self._swarm_snr / np.maximum(distance_m, 1.0) ** 2
        return 1 - chndtr(2 * (_PEER_RICIAN_K + 1) / snr, 2, 2 * _PEER_RICIAN_K)

    def survey(self, seed: int, positions: list[Array], sites: Array) -> None:
        gains = self._shadowed(seed, np.array(positions), sites)
        self._surveyed = {(seed, at.tobytes()): (sites, gains[n]) for n, at in enumerate(positions)}

    def shadowed_gain(self, seed: int, position: Array, sites: Array) -> Array:
        if (known := self._surveyed.get((seed, position.tobytes()))) and known[0] is sites:
            return known[1].copy()
        return self._shadowed(seed, position[None], sites)[0]

    def _shadowed(self, seed: int, positions: Array, sites: Array) -> Array:
        shadow = shadows(seed, len(sites), positions[:, :2] / self.settings.shadowing_m)
        gain = self.uplink_gain(positions[:, None], sites)
        return gain * 10 ** (shadow * (self.shadowing_db / 10))

    def sound(
        self, seed: int, slot: int, uav: int, position: Array, sites: Array
    ) -> tuple[Array, Array]:
        """The amplitude gain that each RSSI stands for, and 0 for a site that is not heard."""
        sheet = self.settings
        gain = np.maximum(self.true_gain(seed, slot, uav, position, sites), 1e-40)
        rng = generator(seed, Purpose.PILOT_ERROR, slot, uav)
        sent_dbm = rng.normal(sheet.power_dbm, sheet.rssi_error_db, len(sites))
        rssi_dbm = np.rint(sent_dbm + 10 * np.log10(gain))
        amplitude = 10 ** ((rssi_dbm - sheet.power_dbm) / 20)
        amplitude[rssi_dbm < sheet.sensitivity_dbm] = 0.0
        return amplitude, np.zeros(len(sites))

    def foreseen_gain(
        self, pilots: Array, start: Array, end: Array, sites: Array, moved_m: Values
    ) -> Array:
        """The mean gain at `end`, with as much of the measured shadow as will be left there."""
        unheard, measured = pilots == 0, np.square(np.abs(pilots))
        faint = self.noise_w / self.max_sensor_power_w / 2
        if not self.is_moving:
            return np.where(unheard, faint, measured) / from_db(_WEAKER_DB * self._reading_variance)
        gains = self.uplink_gain(np.array([start, end]), sites)
        measured = np.where(unheard, np.minimum(faint, gains[0]), measured)
        kept = self._trust * np.exp(moved_m / -self.settings.shadowing_m)
        return gains[1] * (measured / gains[0]) ** kept

    def spread_db(self, moved_m: float) -> float:
        if not self.is_moving:
            return math.sqrt(self._reading_variance)
        known = self._trust * math.exp(-2 * moved_m / self.settings.shadowing_m)
        return self.shadowing_db * math.sqrt(1 - known)
