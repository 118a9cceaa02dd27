"""The certificate: a cautious chance that an update fails, at each mean SNR of a grid.

A frame is lost when the SNR is below a threshold, which is itself random, since a curve of frame
losses is not a step. The functions take that curve, over `SNR_DB`.
"""

from __future__ import annotations

import math
from functools import lru_cache

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import j0

from tcu_ros.model.arrays import Array

STEP_DB = 0.2
SNR_DB = np.arange(-300, 701) * STEP_DB
_NEGLIGIBLE = 1e-9
_DEVIATIONS = 7
_NEW_FADE = 0.5  # Cycles of the Doppler shift, after which a fade is mostly a new one.
_JITTER, _LEAST_NEW = 1e-12, 1e-5
_DEPTHS = 10 ** ((np.arange(len(SNR_DB) - 1, -len(SNR_DB), -1) - 0.5) * (STEP_DB / 10))
"""Each ratio of a threshold, halfway between two SNRs of the grid, to a mean SNR. They fall."""


def held(loss: Array, frames: int) -> Array:
    """One try, at an SNR that stays as it is."""
    return 1 - (1 - loss) ** frames


def moving(
    loss: Array,
    frames: int,
    cycles: float,
    most_tries: int,
    within: float = 0.0,
    apart: float = _NEW_FADE,
    pause: float = _NEW_FADE,
) -> list[Array]:
    """After 1, 2, … tries under Rayleigh fading. The times are in cycles of the Doppler shift:
    `cycles` from one frame to the next, `within` for a frame itself, and at least `apart` from the
    start of a try to that of the next, of which at least `pause` is silent.

    A frame is lost in its deepest fade: it starts in one, or one begins while it lasts. Fades are
    taken to begin at random, at Rice's rate of level crossings.

    Given the earlier tries, a try's channel is Gaussian about a prediction, and is likeliest to be
    in a fade when that is 0 (Anderson's inequality). So the tries fail together at most as often
    as independent ones would, each with only the power that is new in it. To that is added the
    chance that a fade which began within one try lasts through the pause.

    A further frame adds to that by its own bit errors, and by the chance that a fade begins at it.
    """
    faded, lost = _faded(_DEPTHS, 0.0), _faded(_DEPTHS, within)
    further = np.zeros(len(loss))
    if frames > 1:
        entering = _mean(np.sqrt(2 * math.pi * _DEPTHS) * np.exp(-_DEPTHS), loss)
        any_frame = _mean(faded, held(loss, frames)) + ((frames - 1) * cycles + within) * entering
        further = any_frame / _mean(lost, loss) - 1
    at_an_end = faded / lost
    lasting = at_an_end * (1 - at_an_end) * (_faded(_DEPTHS / _new_power(2, pause)[1], 0.0) - faded)
    chances, one_frame = [], np.ones(len(loss))
    for tries, new in enumerate(_new_power(most_tries, apart), 1):
        again = _faded(_DEPTHS / new, within) + lasting * (tries > 1)
        one_frame = one_frame * _mean(np.minimum(again, 1.0), loss)
        chances.append(np.minimum(one_frame * np.clip(1 + tries * further, 1, frames), 1.0))
    return chances


def blurred(chance: Array, spread_db: float) -> Array:
    """The mean chance, when the SNR is only known to a normal error of this deviation."""
    if not (reach := int(_DEVIATIONS * spread_db / STEP_DB)):
        return chance
    kernel = np.exp(-0.5 * (np.arange(-reach, reach + 1) * (STEP_DB / spread_db)) ** 2)
    return np.convolve(np.pad(chance, reach, "edge"), kernel / kernel.sum(), "valid")


def _faded(depth: Array, cycles: float) -> Array:
    """The chance that the power falls below this share of its mean, at some time in so long."""
    return -np.expm1(-depth - cycles * np.sqrt(2 * math.pi * depth))


def _mean(values: Array, loss: Array) -> Array:
    """At each mean SNR, the mean over a frame's threshold of a function of `_DEPTHS`."""
    weight = -np.diff(loss, prepend=1.0)
    mean = np.full(len(loss), values[0] * loss[-1] * (loss[-1] > _NEGLIGIBLE))
    if len(likely := np.flatnonzero(weight > _NEGLIGIBLE)):
        low, high, count = likely[0], likely[-1], len(loss)
        reached = values[count - 1 - high : 2 * count - 1 - low]
        mean += np.convolve(reached, weight[low : high + 1], "valid")
    return mean


@lru_cache(maxsize=256)
def _new_power(tries: int, apart: float) -> list[float]:
    """The share of each try's fade that the earlier ones do not predict, at the worst speed.

    Tries are so many cycles of the Doppler shift apart, or more.
    """
    if apart < _NEW_FADE * (1 - 1e-9):
        return np.minimum(_innovations(tries, apart), _new_power(tries, _NEW_FADE)).tolist()
    if apart != _NEW_FADE:
        return _new_power(tries, _NEW_FADE)
    shares = [_innovations(tries, cycles) for cycles in np.linspace(_NEW_FADE, 3.0, 126)]
    return list(np.min(shares, axis=0).tolist())


def _innovations(tries: int, cycles: float) -> Array:
    """Close tries have a singular covariance. What its regularising adds is not counted as new."""
    covariance = toeplitz(j0(2 * math.pi * cycles * np.arange(tries))) + _JITTER * np.eye(tries)
    shares = np.linalg.cholesky(covariance).diagonal() ** 2
    return np.where(shares > _LEAST_NEW, shares, _JITTER**2)
