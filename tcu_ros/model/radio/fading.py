"""The true channel, which only the emulator draws: shadows by place, and fading through time."""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator

_PATHS = 32
_UNTURNED = np.ones(_PATHS, complex)
_SCALE = 2 * _PATHS
_STEPS_A_CYCLE = 12  # Of the Doppler shift.
_WAVES = 128
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))


class Fading:
    """One link's fade through time, with a mean of 1.

    Clarke's model: paths arrive from all around, each with its own amplitude and Doppler shift.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self._turns, self._parts = rng.random(_PATHS), rng.standard_normal(2 * _PATHS)

    def power(self, doppler_hz: float, times_s: Array) -> Array:
        return np.abs(self._turned(doppler_hz, times_s) @ self._parts.view(complex)) ** 2 / _SCALE

    def least_power(self, doppler_hz: float, starts_s: Array, length_s: float) -> Array:
        """The deepest fade of each frame that starts at one of these times.

        Deep fades are brief, so between two samples it takes the chord's nearest point to zero.
        """
        if not length_s:
            return self.power(doppler_hz, starts_s)
        steps = math.ceil(doppler_hz * length_s * _STEPS_A_CYCLE)
        turns = np.ones((steps + 1, _PATHS), complex)
        turns[1:] = self._turned(doppler_hz, length_s / steps)
        gains = (self._turned(doppler_hz, starts_s) * self._parts.view(complex)) @ turns.cumprod(
            0
        ).T
        before, chords = gains[..., :-1], gains[..., 1:] - gains[..., :-1]
        along = np.minimum(np.maximum(-(before / chords).real, 0.0), 1.0)
        return np.abs(before + along * chords).min(-1) ** 2 / _SCALE

    def first_least_power(self, doppler_hz: float, length_s: float) -> float:
        """That of a frame which starts at time 0."""
        if not length_s:
            return self.first_power()
        return self.least_power(doppler_hz, np.zeros(1), length_s).item()

    def _turned(self, doppler_hz: float, times_s: Array | float) -> Array:
        """Each path's phase at each time, as a unit vector."""
        angles = (np.arange(_PATHS) + self._turns) * (math.pi / _PATHS)
        return np.exp(np.multiply.outer(times_s, (2j * math.pi * doppler_hz) * np.cos(angles)))

    def first_power(self) -> float:
        """At time 0, when no path has turned yet."""
        return abs(complex(_UNTURNED.dot(self._parts.view(complex)))) ** 2 / _SCALE


def shadows(seed: int, sites: int, place: Array) -> Array:
    """Each site's shadow on UAVs above `place`, (..., 2) east and north in decorrelation distances.

    Each is a standard normal field of its own, with Gudmundson's correlation exp(−distance).
    """
    wave_vectors, amplitudes = _waves(seed, sites)
    phases = wave_vectors @ place[..., None]  # A column each rounds alike, alone or among others.
    return (amplitudes @ np.concatenate([np.cos(phases), np.sin(phases)], axis=-2))[..., 0]


@lru_cache(maxsize=4)
def _waves(seed: int, sites: int) -> tuple[Array, Array]:
    """The wave numbers are evenly spaced quantiles of that correlation's spectrum."""
    rng, index = generator(seed, Purpose.SHADOWING), np.arange(_WAVES)
    numbers = np.sqrt((1 - (index + 0.5) / _WAVES) ** -2 - 1)
    angles = index * _GOLDEN_ANGLE + rng.uniform(0, 2 * math.pi)
    wave_vectors = numbers[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    return wave_vectors, rng.standard_normal((sites, 2 * _WAVES)) / math.sqrt(_WAVES)
