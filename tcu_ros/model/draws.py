"""Random draws keyed by what they are for, never by the order of calls.

So every planner meets the same channels, and separate processes agree without talking.
"""

from __future__ import annotations

import math
from enum import IntEnum
from functools import lru_cache

import numpy as np
from numpy.random import PCG64, Generator

from tcu_ros.model.arrays import Array
from tcu_ros.model.seeding import SlotSeeds

_seeds = lru_cache(maxsize=4)(SlotSeeds)


class Purpose(IntEnum):
    """The numbers are part of every stored result's meaning: add to them, never renumber."""

    LAYOUT = 0
    SOURCE_TABLE = 1
    SOURCE_START = 2
    SOURCE_STEP = 3
    FADING = 4
    PILOT_ERROR = 5
    DECODING = 6
    WIND = 7
    PLANNER = 8
    SHADOWING = 9
    RELAY = 10
    GATEWAY = 11
    SENDING = 12


def generator(seed: int, purpose: Purpose, slot: int = 0, index: int = 0) -> Generator:
    """The stream of one purpose in one slot, for one UAV or cluster."""
    if 0 < slot < 2**32 and 0 <= seed < 2**32 and 0 <= index < 2**32:
        return Generator(PCG64(_seeds(seed).at(purpose, slot, index)))
    return Generator(PCG64((seed, int(purpose), slot, index)))


def complex_normal(rng: Generator, size: int) -> Array:
    """Proper complex Gaussians of unit variance."""
    return rng.standard_normal(2 * size).view(np.complex128) * math.sqrt(0.5)
