"""The fusion centre's ages and errors, from the times at which each sensor was heard."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from tcu_ros.model import sources
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.replay import Replay

_GAUSS = np.array([[0.5 - 3**0.5 / 6], [0.5 + 3**0.5 / 6]])
_LONGEST_S = 3600.0  # Of a piece over which the measured error is taken to be smooth.


class Scores(NamedTuple):
    """Means over the sensors, for each span of time. They are those of a flight's summary."""

    age_s: Array
    mse: Array
    measured_mse: Array | None
    """Against the replayed log, if there is one."""


def score(mission: Mission, heard_s: list[Array], steady_s: Array, edges_s: Array) -> Scores:
    """`heard_s` are each sensor's rising times. One with an age in `steady_s` always has that."""
    clusters, sums = mission.clusters, np.zeros((3, len(edges_s) - 1))
    replay = None if mission.replay is None else Replay.of(mission.replay)
    marks_s = np.union1d(edges_s, np.arange(edges_s[0], edges_s[-1], _LONGEST_S))
    for k in np.flatnonzero(clusters.enabled).tolist():
        starts_s, lengths_s, *means = _pieces(mission, replay, k, heard_s[k], steady_s[k], marks_s)
        spans = edges_s.searchsorted(starts_s, "right") - 1
        weights = 1.0, clusters.weight[k], clusters.weight[k]
        for row, (mean, weight) in enumerate(zip(means, weights, strict=True)):
            sums[row] += weight * np.bincount(spans, mean * lengths_s, len(edges_s) - 1)
    age_s, mse, measured = sums / np.diff(edges_s) / clusters.enabled.sum()
    return Scores(age_s, mse, None if replay is None else measured)


def _pieces(
    mission: Mission, replay: Replay | None, k: int, heard_s: Array, steady_s: float, marks_s: Array
) -> tuple[Array, ...]:
    """The pieces of time in which neither a sensor's true value nor its newest reading changes:
    their starts, their lengths, and their mean age, predicted error and measured error."""
    clusters, slot_s = mission.clusters, mission.slot_s
    slots, values = replay.readings_of(k) if replay is not None else (np.zeros(1), np.zeros(1))
    changes_s, is_steady = slots * slot_s, not np.isnan(steady_s)
    taken_s = np.append(-1.0, np.floor(heard_s / slot_s)) * slot_s
    news_s = changes_s + steady_s if is_steady else taken_s + slot_s  # A reading shows a slot on.
    cuts_s = np.unique(np.concatenate([marks_s, changes_s, news_s]).clip(*marks_s[[0, -1]]))
    starts_s, lengths_s = cuts_s[:-1], np.diff(cuts_s)
    times_s = starts_s + _GAUSS * lengths_s
    theta, sigma, share = clusters.theta[k], clusters.sigma[k], clusters.signal_share[k]
    if is_steady:
        then_s = read_s = times_s - steady_s
        ages_s = np.full(times_s.shape, steady_s)
        growth = sources.variance(theta, sigma, steady_s, 1.0)
    else:
        newest = news_s.searchsorted(starts_s, "right") - 1
        then_s = read_s = taken_s[newest]
        if mission.scenario.sources.send_times == "replay":  # The frame has the log's new value.
            read_s = np.append(0.0, np.ceil(heard_s / slot_s - 1e-6))[newest] * slot_s
        ages_s = times_s - then_s - slot_s / 2
        left = np.exp(-2 * theta * (starts_s - then_s - slot_s / 2))
        left *= np.expm1(-2 * theta * lengths_s) / (-2 * theta * lengths_s)
        growth = sigma**2 / (2 * theta) * (1 - left)
    measured = np.zeros(len(starts_s))
    if replay is not None:
        reading = values[np.maximum(changes_s.searchsorted(read_s, "right") - 1, 0)]
        now = then = clusters.mean[k]
        if clusters.cycle[k].any():
            now, then = (
                now + sources.daily_terms(t) @ clusters.cycle[k] for t in (times_s, then_s)
            )
        estimate = now + (reading - then) * share * np.exp(-theta * ages_s)
        truth = values[changes_s.searchsorted(starts_s, "right") - 1]
        measured = np.square(estimate - truth).mean(0)
    return starts_s, lengths_s, ages_s.mean(0), clusters.error_floor[k] + share * growth, measured
