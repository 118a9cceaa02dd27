"""What a real sensor's last reading says of its value at another time."""

from __future__ import annotations

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array, Values
from tcu_ros.scenario.mission import Clusters


def predicted(
    clusters: Clusters, which: int | slice, taken_s: Values, value: Values, at_s: float
) -> tuple[Array, Array]:
    """The estimate and its variance. Times are seconds since 1970, in UTC.

    A mean of 0 is one that nobody gave, so there the estimate stays at the reading.
    """
    theta, mean, cycle = clusters.theta[which], clusters.mean[which], clusters.cycle[which]
    apart_s, share = np.abs(at_s - taken_s), clusters.signal_share[which]
    then = now = mean
    if cycle.any():
        then = mean + (cycle * sources.daily_terms(taken_s % sources.DAY_S)).sum(-1)
        now = mean + cycle @ sources.daily_terms(at_s % sources.DAY_S)
    kept = share * np.exp(-theta * apart_s)
    estimate = np.where(mean == 0, value, now + (value - then) * kept)
    growth = sources.variance(theta, clusters.sigma[which], apart_s, 1.0)
    return estimate, clusters.error_floor[which] + share * growth
