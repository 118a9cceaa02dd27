"""The ways to send an update, each with its certified chance of an outage."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import TYPE_CHECKING

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.radio import outage
from tcu_ros.model.radio.outage import SNR_DB, STEP_DB

if TYPE_CHECKING:
    from tcu_ros.model.radio.interface import RadioModel

LIGHT_MPS = 299_792_458.0
MOST_FRAMES = 20_000  # Of one update.
_GUARD = 1.25  # On every chance: the shadows of one field are not the average of all fields.
_SPREAD_STEP_DB = 0.1
_HOVER = 0.01  # Of a step in speed: the rounding error of a velocity that should be zero.
_LEAST_DB = float(SNR_DB[0])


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


class FormatTable:
    """One radio's formats. It keeps those that it has worked out, by size, speed and spread."""

    def __init__(self, radio: RadioModel) -> None:
        self._radio, self._section = radio, radio.section
        self._wavelength_m = LIGHT_MPS / radio.carrier_hz
        new_fade_s = self._wavelength_m / (2 * radio.section.drift_mps)
        self.gap_s = radio.section.retry_gap_s or new_fade_s
        self.losses = lru_cache(maxsize=256)(self._loss_curve)
        self._is_brief = lru_cache(maxsize=1024)(self._is_one_steady_frame)
        self._bare = lru_cache(maxsize=256)(self._bare_formats)
        self._given = lru_cache(maxsize=1024)(self._given_format)
        self._worthwhile = lru_cache(maxsize=256)(self._worthwhile_formats)

    def worthwhile(self, bits: float, speed_mps: float, spread_db: float) -> list[Format]:
        return self._worthwhile(*self._kind(bits, speed_mps), round(spread_db / _SPREAD_STEP_DB))

    def given(
        self, bits: float, rate: int, tries: int, speed_mps: float, spread_db: float
    ) -> Format:
        steps = round(spread_db / _SPREAD_STEP_DB)
        return self._given(*self._kind(bits, speed_mps), steps, rate, tries)

    def doppler_hz(self, speed_mps: float) -> float:
        return math.hypot(speed_mps, self._section.drift_mps) / self._wavelength_m

    def fading_s(self, air_s: float, frames: int = 1) -> float:
        """For how long the fade changes within each frame: not at all in a short update."""
        return air_s if frames * air_s > self._section.steady_frame_s else 0.0

    def _loss_curve(self, rate: int, size: int) -> Array:
        """Of one frame, over `SNR_DB`."""
        return self._radio.rates[rate].loss(self._radio.noise_w * 10 ** (SNR_DB / 10), size)

    def _kind(self, bits: float, speed_mps: float) -> tuple[int, float]:
        """The bytes, and the speed rounded up where it matters."""
        size = math.ceil(bits / 8)
        if self._is_brief(size):
            return size, 0.0
        return size, math.ceil(4 * math.sqrt(speed_mps) - _HOVER) ** 2 / 16

    def _is_one_steady_frame(self, size: int) -> bool:
        rates = self._radio.rates
        return all(size <= r.most_bytes and not self.fading_s(r.air_s(size)) for r in rates)

    def _bare_formats(self, payload_bytes: int, speed_mps: float) -> list[Format]:
        """Every rate with every number of tries, at an SNR that is known exactly."""
        radio, found = self._radio, []
        for index, rate in enumerate(radio.rates):
            frames, size = rate.split(payload_bytes)
            if frames > MOST_FRAMES:
                continue
            loss = self.losses(index, size)
            air_s, step_s = rate.air_s(size), rate.air_s(size) + radio.reply_s
            try_s, chances = frames * step_s, [outage.held(loss, frames)]
            if radio.is_moving:
                chances = self._moving_chances(loss, frames, air_s, speed_mps)
            for tries, chance in enumerate(chances, 1):
                window_s = (tries - 1) * max(try_s, self.gap_s) + try_s
                found.append(Format(index, tries, tries * frames * air_s, try_s, window_s, chance))
        return sorted(found, key=lambda each: (each.window_s // radio.slot_s, each.air_s))

    def _moving_chances(
        self, loss: Array, frames: int, air_s: float, speed_mps: float
    ) -> list[Array]:
        """Speed counts against a frame, but only the drift of a hover counts for its retries."""
        section, step_s = self._section, air_s + self._radio.reply_s
        doppler_hz, hover_hz = self.doppler_hz(speed_mps), self.doppler_hz(0.0)
        within = doppler_hz * self.fading_s(air_s, frames)
        apart = hover_hz * max(frames * step_s, self.gap_s)
        cycles, pause = doppler_hz * step_s, apart - hover_hz * air_s
        return outage.moving(loss, frames, cycles, section.retries + 1, within, apart, pause)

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
