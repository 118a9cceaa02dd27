"""Readings that follow each other at once, and differ by more than their source could have moved.

A sensor that restarts, or a logger that reads twice, leaves such a pair. A model without noise
explains it by a source that moves very fast, and so gets every other reading wrong.
"""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.fitting import fit_ou

_AT_ONCE = 1 / 30  # Of the gap that nine in ten are within.
_LEAST_SURPRISE = 25.0  # One step of five deviations.


def without_bursts(times_s: Array, values: Array) -> Array:
    """Which readings to fit: all of them, or one of each burst if the bursts would sway the fit."""
    everything, gaps_s = np.ones(len(values), bool), np.diff(times_s)
    if not len(gaps_s) or not (is_close := gaps_s < _AT_ONCE * np.quantile(gaps_s, 0.9)).any():
        return everything
    starts = np.flatnonzero(np.append(True, ~is_close))
    stops, firsts = np.append(starts[1:], len(values)), values[starts]
    kept = np.zeros(len(values), bool)
    kept[starts[stops - starts == 1]] = True
    for burst in np.flatnonzero(stops - starts > 1).tolist():
        # The first stays, unless they differ wildly: then the one nearest to its neighbours does.
        own = values[starts[burst] : stops[burst]]
        about = np.concatenate([firsts[max(burst - 2, 0) : burst], firsts[burst + 1 : burst + 3]])
        is_wild = len(about) and np.ptp(own) > np.ptp(about)
        kept[starts[burst] + (np.abs(own - np.median(about)).argmin() if is_wild else 0)] = True
    try:
        rest = fit_ou(times_s[kept], values[kept])
    except ValueError:
        return everything
    if rest.warnings:  # The others look independent, so only the bursts show how fast it moves.
        return everything
    expected = rest.sigma_interval[1] ** 2 * gaps_s[is_close]
    surprise = float((np.diff(values)[is_close] ** 2 / expected - 1).sum())
    return kept if surprise > max(_LEAST_SURPRISE, len(values) / 2) else everything
