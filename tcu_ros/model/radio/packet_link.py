"""An uplink that takes one cluster at a time on each channel, in frames, with retries."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np
from scipy.special import ndtr, roots_hermitenorm

from tcu_ros.model.arrays import Array, Values
from tcu_ros.model.radio import outage
from tcu_ros.model.radio.fading import Fading
from tcu_ros.model.radio.outage import SNR_DB, STEP_DB

if TYPE_CHECKING:
    from tcu_ros.model.radio.interface import RadioModel

LIGHT_MPS = 299_792_458.0
MOST_FRAMES = 20_000  # Of one update.
_GUARD = 1.25  # On every chance: the shadows of one field are not the average of all fields.
_SPREAD_STEP_DB = 0.1
_LEAST_DB = float(SNR_DB[0])
_SHADOWS, _SHADOW_WEIGHTS = roots_hermitenorm(15)


@dataclass(frozen=True, eq=False)
class Format:
    """How one update is sent. Each try has room for all of its frames."""

    rate: int
    """An index into the model's `rates`."""
    tries: int
    air_s: float
    """What the cluster sends for, if it needs every try of every frame."""
    try_s: float
    """One try, with its acknowledgements."""
    window_s: float
    """From the start of the first try to the end of the last."""
    chances: Array
    """Of an outage, over `SNR_DB`."""
    need_db: float = math.inf
    """The least foreseen SNR at which that meets the target."""

    def chance(self, snr_db: float) -> float:
        place = (snr_db - _LEAST_DB) / STEP_DB
        return float(self.chances[int(min(max(place, 0), len(SNR_DB) - 1))])


def cheapest(formats: list[Format], snr_db: float) -> Format | None:
    """The first that meets the target at this SNR."""
    for form in formats:
        if form.need_db <= snr_db:
            return form
    return None


class PacketLink:
    """SNRs here are means over the fading, at the cluster's greatest power."""

    def __init__(self, radio: RadioModel) -> None:
        self._radio, self._section = radio, radio.section
        self._wavelength_m = LIGHT_MPS / radio.carrier_hz
        self.gap_s = self._wavelength_m / (2 * radio.section.drift_mps)
        """From one try to the next, so that the channel has changed even in a hover."""
        self._one_frame_bytes = min(rate.most_bytes for rate in radio.rates)
        self._losses = lru_cache(maxsize=256)(self._loss_curve)
        self._bare = lru_cache(maxsize=256)(self._bare_formats)
        self._given = lru_cache(maxsize=1024)(self._given_format)
        self._worthwhile = lru_cache(maxsize=256)(self._worthwhile_formats)

    def snr_db(self, gain: Array) -> Array:
        snr = gain * (self._radio.max_sensor_power_w / self._radio.noise_w)
        return 10 * np.log10(np.maximum(snr, 1e-30))

    def formats(self, bits: float, speed_mps: float = 0.0, spread_db: float = 0.0) -> list[Format]:
        """The ways to send an update, cheapest first, each needing less SNR than the one before.

        `spread_db` is how well the SNR is foreseen.
        """
        steps = round(spread_db / _SPREAD_STEP_DB)
        return self._worthwhile(*self._kind(bits, speed_mps), steps)

    def format(
        self, bits: float, rate: int, tries: int, speed_mps: float, spread_db: float
    ) -> Format:
        """One given way, such as that of an update already on the air."""
        steps = round(spread_db / _SPREAD_STEP_DB)
        return self._given(*self._kind(bits, speed_mps), steps, rate, tries)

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

        It draws the fade of each frame at its own time, and knows nothing of the certificate.
        """
        mode = self._radio.rates[rate]
        frames, size = mode.split(math.ceil(bits / 8))
        fading = Fading(rng) if self._radio.is_moving else None
        luck = rng.random((tries, frames))
        first_w = received_w * fading.first_power() if fading else received_w
        if frames == 1 and luck.item(0) >= self._most_loss(rate, size, first_w):
            return True, mode.air_s(size)  # Most do, and then the later fades do not matter.
        step_s, fades = mode.air_s(size) + self._radio.reply_s, np.ones((tries, frames))
        if fading:
            starts_s = np.arange(tries)[:, None] * max(frames * step_s, self.gap_s)
            times_s = starts_s + np.arange(frames) * step_s
            fades = fading.power(self._doppler_hz(speed_mps), times_s)
        missing = (luck < mode.loss(received_w * fades, size)).cumprod(0)
        return not missing[-1].any(), (frames + int(missing[:-1].sum())) * mode.air_s(size)

    def sturdiest_rate(self, bits: float) -> int:
        """The rate of a sensor that nobody tells how to send: the one that needs the least SNR."""
        rates = range(len(self._radio.rates))
        return min(rates, key=lambda rate: float(self._whole_loss(bits, rate).sum()))

    def single_try_chance(self, bits: float, rate: int) -> Array:
        """That one try arrives at a hovering receiver through Rayleigh fading, over `SNR_DB`."""
        return 1 - outage.moving(self._whole_loss(bits, rate), 1, 0.0, 1)[0]

    def single_try(
        self, rng: np.random.Generator, received_w: float, speed_mps: float, bits: float, rate: int
    ) -> tuple[bool, float]:
        """For the emulator: whether one try arrives, and its faded power [W]."""
        mode = self._radio.rates[rate]
        frames, size = mode.split(math.ceil(bits / 8))
        faded_w = received_w * rng.standard_exponential()
        loss = outage.held(mode.loss(np.array(faded_w), size), frames)
        return bool(rng.random() >= loss), faded_w

    def _whole_loss(self, bits: float, rate: int) -> Array:
        """Of all of an update's frames at a steady SNR, over `SNR_DB`."""
        frames, size = self._radio.rates[rate].split(math.ceil(bits / 8))
        return outage.held(self._losses(rate, size), frames)

    def _most_loss(self, rate: int, size: int, received_w: float) -> float:
        """A bound on a frame's chance of loss: that at the SNR of the grid just below its own."""
        snr_db = 10 * math.log10(max(received_w / self._radio.noise_w, 1e-30))
        place = min((snr_db - _LEAST_DB) / STEP_DB, len(SNR_DB) - 1)
        return 1.0 if place < 0 else self._losses(rate, size).item(int(place))

    def _loss_curve(self, rate: int, size: int) -> Array:
        """Of one frame, over `SNR_DB`."""
        return self._radio.rates[rate].loss(self._radio.noise_w * 10 ** (SNR_DB / 10), size)

    def _doppler_hz(self, speed_mps: float) -> float:
        return math.hypot(speed_mps, self._section.drift_mps) / self._wavelength_m

    def _kind(self, bits: float, speed_mps: float) -> tuple[int, float]:
        """The bytes, and the speed rounded up. Speed matters only between an update's frames."""
        size = math.ceil(bits / 8)
        if size <= self._one_frame_bytes:
            return size, 0.0
        return size, math.ceil(4 * math.sqrt(speed_mps)) ** 2 / 16

    def _bare_formats(self, payload_bytes: int, speed_mps: float) -> list[Format]:
        """Every rate with every number of tries, at an SNR that is known exactly."""
        radio, found = self._radio, []
        for index, rate in enumerate(radio.rates):
            frames, size = rate.split(payload_bytes)
            if frames > MOST_FRAMES:
                continue
            loss = self._losses(index, size)
            air_s, step_s = rate.air_s(size), rate.air_s(size) + radio.reply_s
            cycles, try_s = self._doppler_hz(speed_mps) * step_s, frames * step_s
            chances = [outage.held(loss, frames)]
            if radio.is_moving:
                chances = outage.moving(loss, frames, cycles, self._section.retries + 1)
            for tries, chance in enumerate(chances, 1):
                window_s = (tries - 1) * max(try_s, self.gap_s) + try_s
                found.append(Format(index, tries, tries * frames * air_s, try_s, window_s, chance))
        return sorted(found, key=lambda each: (each.window_s // radio.slot_s, each.air_s))

    def _worthwhile_formats(self, payload_bytes: int, speed_mps: float, steps: int) -> list[Format]:
        kept, least_db = [], math.inf
        for bare in self._bare(payload_bytes, speed_mps):
            certified = self._certified(bare, steps * _SPREAD_STEP_DB)
            if certified.need_db < least_db:
                kept.append(certified)
                least_db = certified.need_db
        return kept

    def _given_format(
        self, payload_bytes: int, speed_mps: float, steps: int, rate: int, tries: int
    ) -> Format:
        formats = self._bare(payload_bytes, speed_mps)
        bare = next(each for each in formats if (each.rate, each.tries) == (rate, tries))
        return self._certified(bare, steps * _SPREAD_STEP_DB)

    def _certified(self, bare: Format, spread_db: float) -> Format:
        chances = np.minimum(_GUARD * outage.blurred(bare.chances, spread_db), 1.0)
        chances = np.maximum.accumulate(chances[::-1])[::-1]
        meets = chances <= self._section.outage_target
        need_db = float(SNR_DB[meets.argmax()]) + 1e-9 if meets.any() else math.inf
        return replace(bare, chances=chances, need_db=need_db)
