"""An uplink that takes one cluster at a time on each channel, in frames, with retries."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.radio import outage
from tcu_ros.model.radio._formats import LIGHT_MPS, MOST_FRAMES, Format, FormatTable, cheapest
from tcu_ros.model.radio.fading import Fading
from tcu_ros.model.radio.outage import SNR_DB, STEP_DB

if TYPE_CHECKING:
    from tcu_ros.model.radio.interface import RadioModel

__all__ = ["LIGHT_MPS", "MOST_FRAMES", "Format", "PacketLink", "cheapest"]

_LEAST_DB = float(SNR_DB[0])
_SHADOWS, _SHADOW_WEIGHTS = roots_hermitenorm(15)


class PacketLink:
    """SNRs here are means over the fading, at the cluster's greatest power."""

    def __init__(self, radio: RadioModel) -> None:
        self._radio, self._section = radio, radio.section
        self._table = FormatTable(radio)
        self.gap_s = self._table.gap_s
        """From the start of one try to that of the next, unless a try takes longer."""

    def snr_db(self, gain: Array) -> Array:
        snr = gain * (self._radio.max_sensor_power_w / self._radio.noise_w)
        return 10 * np.log10(np.maximum(snr, 1e-30))

    def formats(self, bits: float, speed_mps: float = 0.0, spread_db: float = 0.0) -> list[Format]:
        """The ways to send an update, cheapest first, each needing less SNR than the one before.

        `spread_db` is how well the SNR is foreseen.
        """
        return self._table.worthwhile(bits, speed_mps, spread_db)

    def format(
        self, bits: float, rate: int, tries: int, speed_mps: float, spread_db: float
    ) -> Format:
        """One given way, such as that of an update already on the air."""
        return self._table.given(bits, rate, tries, speed_mps, spread_db)

    def least_snr(self, bits: Values) -> Array:
        return 10 ** (self._need_db(bits, 0.0, self._radio.spread_db(0.0), math.inf) / 10)

    def chance(
        self,
        gain: Array,
        forward_rate: Array,
        bits: Values,
        speed_mps: float,
        energy_j: float = math.inf,
    ) -> Array:
        """That the foreseen SNR is enough, over the shadows, and that the update then arrives."""
        radio = self._radio
        spread_db = radio.spread_db(speed_mps * radio.slot_s)
        margin_db = self.snr_db(gain) - self._need_db(bits, speed_mps, spread_db, energy_j)
        if radio.is_moving:
            seen_db = math.sqrt(max(radio.shadowing_db**2 - spread_db**2, 1e-12))
            enough = ndtr(margin_db / seen_db)
        else:
            shadowed_db = np.maximum(margin_db[..., None] + radio.shadowing_db * _SHADOWS, -100)
            enough = np.exp(-(10 ** (shadowed_db / -10))) @ _SHADOW_WEIGHTS / _SHADOW_WEIGHTS.sum()
        return enough * (forward_rate > 0) * (1 - self._section.outage_target / 2)

    def updates_per_slot(self, bits: float) -> float:
        step_s = max(self._quickest_s(bits)[0], self._forward_s(bits))
        slots = step_s / self._radio.slot_s
        count = math.floor(1 / slots) if slots <= 1 else 1 / slots
        return float(min(count, self._radio.most_updates))

    def rest_slots(self, bits: float) -> float:
        try_s, air_s = self._quickest_s(bits)
        times_s = np.array([try_s + self._forward_s(bits), air_s / self._radio.duty_cycle - air_s])
        return float(np.ceil(times_s / self._radio.slot_s).sum())

    def _quickest_s(self, bits: float) -> tuple[float, float]:
        """One try at the fastest rate, with and without its acknowledgements."""
        times_s = []
        for rate in self._radio.rates:
            frames, size = rate.split(math.ceil(bits / 8))
            air_s = frames * rate.air_s(size)
            times_s.append((air_s + frames * self._radio.reply_s, air_s))
        return min(times_s)

    def _forward_s(self, bits: float) -> float:
        rate = self._radio.open_forward_rate(1.0, self._radio.max_relay_power_w)
        return bits / max(float(rate), 1e-9)

    def _need_db(self, bits: Values, speed_mps: float, spread_db: float, energy_j: float) -> Array:
        """The least foreseen SNR at which each update can be certified; inf if there is none."""
        most_s = energy_j / self._radio.min_sensor_power_w
        sizes, which = np.unique(np.ceil(np.divide(bits, 8)), return_inverse=True)
        found = [self.formats(8 * size, speed_mps, spread_db) for size in sizes.tolist()]
        needs = [
            min((f.need_db for f in fs if f.air_s <= most_s), default=math.inf) for fs in found
        ]
        return np.maximum(needs, self._radio.floor_db)[which].reshape(np.shape(bits))

    def receive(
        self,
        rng: np.random.Generator,
        received_w: float,
        speed_mps: float,
        bits: float,
        rate: int,
        tries: int,
    ) -> tuple[bool, float]:
        """For the emulator: whether every frame arrived, and how long the cluster sent for.

        Each frame meets the deepest fade of its own time. It knows nothing of the certificate.
        """
        mode = self._radio.rates[rate]
        frames, size = mode.split(math.ceil(bits / 8))
        fading = Fading(rng) if self._radio.is_moving else None
        luck = rng.random((tries, frames))
        air_s, doppler_hz = mode.air_s(size), self._table.doppler_hz(speed_mps)
        fading_s = self._table.fading_s(air_s, frames)
        first_w = received_w * (fading.first_least_power(doppler_hz, fading_s) if fading else 1.0)
        if frames == 1 and luck.item(0) >= self._most_loss(rate, size, first_w):
            return True, air_s  # Most do, and then the later fades do not matter.
        step_s, fades = air_s + self._radio.reply_s, np.ones((tries, frames))
        if fading:
            starts_s = np.arange(tries)[:, None] * max(frames * step_s, self.gap_s)
            fades = fading.least_power(doppler_hz, starts_s + np.arange(frames) * step_s, fading_s)
        missing = (luck < mode.loss(received_w * fades, size)).cumprod(0)
        return not missing[-1].any(), (frames + int(missing[:-1].sum())) * air_s

    def sturdiest_rate(self, bits: float) -> int:
        """The rate of a sensor that nobody tells how to send: the one that needs the least SNR."""
        rates = range(len(self._radio.rates))
        return min(rates, key=lambda rate: float(self._whole_loss(bits, rate).sum()))

    def single_try_chance(self, bits: float, rate: int) -> Array:
        """That one try arrives at a hovering receiver through Rayleigh fading, over `SNR_DB`."""
        cycles = self._table.doppler_hz(0.0) * self._try_fading_s(bits, rate)
        return 1 - outage.moving(self._whole_loss(bits, rate), 1, 0.0, 1, cycles)[0]

    def single_try(
        self, rng: np.random.Generator, received_w: float, speed_mps: float, bits: float, rate: int
    ) -> tuple[bool, float]:
        """For the emulator: whether one try gets through its deepest fade, and the faded power
        [W] at its start, where a receiver takes the RSSI."""
        mode, fading = self._radio.rates[rate], Fading(rng)
        frames, size = mode.split(math.ceil(bits / 8))
        least = fading.first_least_power(
            self._table.doppler_hz(speed_mps), self._try_fading_s(bits, rate)
        )
        loss = outage.held(mode.loss(np.array(received_w * least), size), frames)
        return bool(rng.random() >= loss), received_w * fading.first_power()

    def _try_fading_s(self, bits: float, rate: int) -> float:
        """For how long the fade changes within a try whose frames follow each other at once."""
        frames, size = self._radio.rates[rate].split(math.ceil(bits / 8))
        return self._table.fading_s(frames * self._radio.rates[rate].air_s(size))

    def _whole_loss(self, bits: float, rate: int) -> Array:
        """Of all of an update's frames at a steady SNR, over `SNR_DB`."""
        frames, size = self._radio.rates[rate].split(math.ceil(bits / 8))
        return outage.held(self._table.losses(rate, size), frames)

    def _most_loss(self, rate: int, size: int, received_w: float) -> float:
        """A bound on a frame's chance of loss: that at the SNR of the grid just below its own."""
        snr_db = 10 * math.log10(max(received_w / self._radio.noise_w, 1e-30))
        place = min((snr_db - _LEAST_DB) / STEP_DB, len(SNR_DB) - 1)
        return 1.0 if place < 0 else self._table.losses(rate, size).item(int(place))
