"""The single frames of sensors that sleep. Each keeps the rate that reaches furthest."""

from __future__ import annotations

import math

import numpy as np

from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.model.radio.outage import SNR_DB, STEP_DB, blurred


class FrameModel:
    """`bits` is each sensor's payload. SNRs are means over the fading and the shadows."""

    def __init__(self, radio: RadioModel, bits: Array) -> None:
        self._radio, self._link = radio, radio.packet_link
        sizes, self._kinds = np.unique(np.ceil(bits / 8).astype(int), return_inverse=True)
        self._bits = (8.0 * sizes).tolist()
        self._rates = [self._link.sturdiest_rate(each) for each in self._bits]
        curves, air_s = [], []
        for size, rate in zip(sizes.tolist(), self._rates, strict=True):
            frames, each = radio.rates[rate].split(size)
            air_s.append(frames * radio.rates[rate].air_s(each))
            curves.append(self._link.single_try_chance(8.0 * size, rate))
        self._curves = np.array([blurred(each, radio.shadowing_db) for each in curves])
        self.air_s = np.array(air_s)[self._kinds]
        # Under Rayleigh fading, a mean at the threshold gets a share of 1/e through.
        least_db = SNR_DB[(np.array(curves) >= 1 / math.e).argmax(1)]
        self.threshold_db = least_db[self._kinds]
        """Each sensor's least SNR, once faded."""
        self.threshold_w = radio.noise_w * 10 ** (self.threshold_db / 10)

    def chance(self, snr_db: Values, sensors: Array) -> Array:
        """That a frame is heard, with nobody else on the air. The two broadcast."""
        places = np.clip(np.rint((snr_db - SNR_DB[0]) / STEP_DB), 0, len(SNR_DB) - 1).astype(int)
        return self._curves[self._kinds[sensors], places]

    def draw(
        self, rng: np.random.Generator, mean_w: float, speed_mps: float, sensor: int
    ) -> tuple[bool, float]:
        """For the emulator: whether one arrives, and its faded power."""
        kind = self._kinds.item(sensor)
        return self._link.single_try(rng, mean_w, speed_mps, self._bits[kind], self._rates[kind])
