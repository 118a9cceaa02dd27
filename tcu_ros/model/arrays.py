"""Array types, and the vector helpers that every layer uses."""

from __future__ import annotations

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from tcu_ros.model.vectors import least_gap

Array: TypeAlias = NDArray[Any]
Values: TypeAlias = Array | float

LEVEL = np.array([1.0, 1.0, 0.0])
"""A vector times this is its horizontal part."""


def norm(vectors: Array) -> Array:
    """Lengths along the last axis."""
    return np.sqrt(np.add.reduce(vectors * vectors, -1))


def distances(first: Array, second: Array) -> Array:
    """The distance from each point of `first` (rows) to each of `second` (columns)."""
    offsets = first[:, None, :] - second[None, :, :]
    return np.sqrt(np.einsum("ijk,ijk->ij", offsets, offsets))


def clip_length(vectors: Array, limit: float) -> Array:
    """The vectors, with those longer than `limit` shortened to it."""
    if vectors.ndim == 1 and vectors @ vectors < limit * limit:
        return vectors * 1.0
    return vectors * (limit / np.maximum(norm(vectors), limit))[..., None]


def on_segments(starts: Array, steps: Array, points: Array) -> Array:
    """The nearest point to each point, on the segment from a start by a step. They broadcast."""
    shares = ((points - starts) * steps).sum(-1) / np.maximum((steps * steps).sum(-1), 1e-12)
    return starts + shares.clip(0.0, 1.0)[..., None] * steps


def closest_approach(start: Array, end: Array) -> float:
    """The least distance between any two points that move straight from `start` to `end`."""
    return least_gap(zip(np.asarray(start).tolist(), np.asarray(end).tolist(), strict=True))
