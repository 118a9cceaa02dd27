"""How the UAVs on one loop are spaced, and how they keep their distance."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.model.arrays import Array
from tcu_ros.planning.patrol.ways import Ways

_SHIFTS = 32
_CLOSE = 0.97  # Of the even spacing. A UAV nearer than this to the one ahead slows down.
_SLOWEST = 0.2


def even_spacing(
    ways: Ways, points: Array, point_at: Callable[[Array], Array], length: float, crew: int
) -> tuple[Array, Array]:
    """Of the even spacings along a loop, the nearest: who at `points` takes which place."""
    options = []
    for shift in np.linspace(0.0, 1.0, _SHIFTS, endpoint=False):
        along = (np.arange(crew) + shift) * length / crew
        apart_m = ways.lengths_m(points[:, None], point_at(along))
        rows, columns = linear_sum_assignment(apart_m**2)
        options.append((float(apart_m[rows, columns].max()), rows, along[columns]))
    return min(options, key=lambda option: option[0])[1:]


def paces(phases: Array, lap: float) -> Array:
    """The share of full speed for each of a team, so that they do not bunch."""
    order = phases.argsort()
    headways = np.empty(len(phases))
    headways[order] = np.diff(phases[order], append=phases[order[0]] + lap)
    return np.clip((headways * len(phases) / (_CLOSE * lap)) ** 2, _SLOWEST, 1.0)
