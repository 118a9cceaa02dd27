"""The Euclidean projection of a velocity onto half-spaces and a speed limit."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from scipy.optimize import brentq, nnls

from tcu_ros.model.vectors import ZERO, Vector, dot, plus, scaled

ROUNDING = 1e-9
HalfSpace = tuple[Vector, float]
"""A unit normal n and a bound b that is not negative, which demand n·v ≤ b."""


def projected(wanted: Vector, rows: Sequence[HalfSpace], speed_mps: float) -> Vector:
    """The nearest velocity to `wanted` that keeps every row and the speed limit.

    Where the speed limit binds, its multiplier only shortens the point that is projected.
    """
    nearest = _onto_rows(wanted, rows)
    if math.hypot(*nearest) <= speed_mps + ROUNDING:
        return nearest

    def at(share: float) -> Vector:
        return _onto_rows(scaled(wanted, share), rows)

    least = speed_mps / math.hypot(*wanted)
    if math.hypot(*(nearest := at(least))) < speed_mps - ROUNDING:
        nearest = at(brentq(lambda share: math.hypot(*at(share)) - speed_mps, least, 1.0))
    return scaled(nearest, min(speed_mps / math.hypot(*nearest), 1.0))


def _onto_rows(point: Vector, rows: Sequence[HalfSpace]) -> Vector:
    excess = [dot(normal, point) - bound for normal, bound in rows]
    if (most := max(excess, default=0.0)) <= ROUNDING:
        return point
    nearest = plus(point, rows[excess.index(most)][0], -most)
    if _keeps(nearest, rows):
        return nearest
    # Lawson and Hanson's least-distance program, as non-negative least squares.
    size = math.hypot(*point)
    matrix = np.column_stack([-np.array([normal for normal, _ in rows]), np.divide(excess, size)])
    target = np.array([0.0, 0.0, 0.0, 1.0])
    *shift, last = (nnls(matrix.T, target, maxiter=30 * len(rows))[0] @ matrix - target).tolist()
    nearest = plus(point, shift, -size / last)
    return nearest if _keeps(nearest, rows) else ZERO


def _keeps(point: Vector, rows: Sequence[HalfSpace]) -> bool:
    return all(dot(normal, point) - bound <= ROUNDING for normal, bound in rows)
