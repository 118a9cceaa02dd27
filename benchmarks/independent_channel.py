"""A fading channel and a receiver that share no code with the emulator or the certificate.

The emulator sums 32 paths and judges a frame by its deepest fade. Here the gain is an exact
Gaussian process with Clarke's correlation, and each part of a frame has its own bit errors. Of the
radio it takes only what a data sheet gives: times on the air, and the loss at a steady power.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.special import j0

LIGHT_MPS = 2.998e8
_PARTS_A_CYCLE = 100
_FEWEST_PARTS, _MOST_PARTS = 4, 200  # Of one frame. No LoRa frame here has 200 symbols.


@lru_cache(maxsize=256)
def _colouring(doppler_hz: float, air_s: float, starts_s: tuple[float, ...]) -> np.ndarray:
    """A matrix that turns white noise into the gain at each part of each frame."""
    parts = min(max(math.ceil(_PARTS_A_CYCLE * doppler_hz * air_s), _FEWEST_PARTS), _MOST_PARTS)
    times_s = np.add.outer(starts_s, (np.arange(parts) + 0.5) * air_s / parts).ravel()
    correlation = j0(2 * math.pi * doppler_hz * np.subtract.outer(times_s, times_s))
    powers, shapes = np.linalg.eigh(correlation)
    return (shapes[:, powers > 1e-9] * np.sqrt(powers[powers > 1e-9])).T


def outage_chance(
    rng, radio, mean_w, speed_mps, bits, rate, tries, gap_s, drift_mps, draws=1
) -> float:
    """That some frame of an update is lost in every try, as the mean over so many channels.

    `gap_s` and `drift_mps` are the true ones, whatever the radio's settings say.
    """
    mode, payload = radio.rates[rate], math.ceil(bits / 8)
    frames = math.ceil(payload / mode.most_bytes)
    size = math.ceil(payload / frames)
    step_s = mode.air_s(size) + radio.reply_s
    every_s = max(gap_s, frames * step_s)
    starts_s = tuple(n * every_s + k * step_s for n in range(tries) for k in range(frames))
    doppler_hz = math.hypot(round(speed_mps, 1), drift_mps) * radio.carrier_hz / LIGHT_MPS
    colouring = _colouring(doppler_hz, mode.air_s(size), starts_s)
    gains = rng.standard_normal((2, draws, len(colouring))) @ colouring
    power_w = mean_w * (gains**2).mean(0).reshape(draws, tries, frames, -1)
    arrives = ((1 - mode.loss(power_w, size)) ** (1 / power_w.shape[-1])).prod(-1)
    return float(1 - (1 - (1 - arrives).prod(1)).prod(1).mean())
