"""The paper's uplink: one cluster a UAV, all at once in one band, on a held channel."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.draws import complex_normal
from tcu_ros.model.parameters import Radio
from tcu_ros.model.radio import paper_uplink as uplink
from tcu_ros.model.radio.paper_uplink import Coefficients

__all__ = ["Coefficients", "SharedBand"]


class SharedBand:
    def __init__(self, radio: Radio, slot_s: float) -> None:
        self._radio, self._slot_s = radio, slot_s
        self._noise_w = radio.noise_w(radio.uplink_bandwidth_hz)
        self.shortest_s = radio.min_window_fraction * slot_s
        """The shortest sensing or forwarding window."""

    def coefficients(
        self, estimate: Array, error_variance: Array, gain: Array, speed_mps: Array
    ) -> Coefficients:
        return uplink.coefficients(self._radio, estimate, error_variance, gain, speed_mps)

    def required_sinr(self, bits: Values, window_s: Values) -> Array:
        return uplink.required_sinr(self._radio, bits, window_s, self._slot_s)

    def least_snr(self, bits: Values) -> Array:
        return self.required_sinr(bits, self._slot_s - self.shortest_s)

    def updates_per_slot(self, bits: float) -> float:
        return 1.0

    def rest_slots(self, bits: float) -> float:
        return 1.0

    def decodable_bits(self, sinr: Values, window_s: Values) -> Array:
        return uplink.decodable_bits(self._radio, sinr, window_s, self._slot_s)

    def window_error(self, sinr: float, bits: float, window_s: float) -> float:
        return uplink.window_error(self._radio, sinr, bits, window_s)

    def chance(
        self,
        gain: Array,
        forward_rate: Array,
        bits: Values,
        speed_mps: float,
        energy_j: float = math.inf,
    ) -> Array:
        """That a lone link's pilot is strong enough to certify: Rayleigh's tail."""
        radio, shortest_s = self._radio, self.shortest_s
        sensing_s = self._slot_s - np.maximum(bits / np.maximum(forward_rate, 1e-9), shortest_s)
        fits = sensing_s >= shortest_s * (1 - 1e-9)
        sensing_s = np.maximum(sensing_s, shortest_s)
        snr = np.minimum(radio.max_sensor_power_w, energy_j / sensing_s) * gain / self._noise_w
        rho2 = float(uplink.jakes_correlation(radio, speed_mps)) ** 2
        with np.errstate(over="ignore", divide="ignore"):
            fade = np.sqrt(self.required_sinr(bits, sensing_s) * (1 / snr + 1 - rho2) / rho2)
            amplitude = fade + radio.z_own * math.sqrt(radio.pilot_nmse / 2)
            return fits * np.exp(-(amplitude**2) / (1 + radio.pilot_nmse))

    def realised_sinr(
        self,
        channel: Array,
        gain: Array,
        speed_mps: float,
        own: int,
        power_w: Array,
        rng: np.random.Generator,
    ) -> float:
        """The aged pilot channel, over noise, its own innovation and the true interference.

        Each array is by cluster: the true channel at the pilot, the mean gain at the slot's end,
        and the power sent.
        """
        rho = float(uplink.jakes_correlation(self._radio, speed_mps))
        aged, innovation = rho * channel, (1 - rho**2) * gain
        heard = np.abs(aged + complex_normal(rng, len(aged)) * np.sqrt(innovation)) ** 2
        heard[own] = innovation[own]
        return float(abs(aged[own]) ** 2 * power_w[own] / (self._noise_w + heard @ power_w))
