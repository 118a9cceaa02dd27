"""How much more a site loses than the radio's model says, from what was heard and what was not.

Each sensor's loss is the site's plus one of its own, or else the sensor is dead. The posterior is
kept on a grid of decibels. A signal that was too weak to hear counts as such, since the mean of
those that were heard would flatter the site.
"""

from __future__ import annotations

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tcu_ros.model.arrays import Array, Values

_GRID_DB = np.arange(-45.0, 46.0)
_STEP_DB, _WIDEST_DB = 0.25, 100.0
_SITE_SD_DB = 12.0
_OWN_SDS_DB = ((0.95, 3.0), (0.05, 6.0))  # Most sensors are near the site's loss, and a few not.
_STRAY = 0.01  # The share of observations that no model explains.
_DEAD, _PRIOR_SENSORS = 0.03, 10  # Before any is known, and the sensors that this guess counts as.
_DIED = 0.005  # That a sensor has failed since it was last heard.
_KEPT = 0.98  # Of the evidence, at each new signal: errors repeat, and a site changes.
_LEAST_LOG = -12.0  # Silence proves no more than this, so that a sensor can come back.
_RESTORED_SD_DB = 4.0


class Estimate(NamedTuple):
    site_db: float
    site_sd_db: float
    own_db: Array
    """By sensor: its loss beyond the site's."""
    alive: Array


class SiteLoss:
    """Powers are in decibels over the least that the receiver hears, by the model with no loss.

    `spread_db` is the deviation of shadows and of the receiver's error. A signal that `is_faded`
    has a Rayleigh fade on top.
    """

    def __init__(self, sensors: int, spread_db: float, is_faded: bool, prior_db: float = 0.0):
        self._grid_db = _GRID_DB + prior_db
        self._log_density, self._above = _noise(max(spread_db, 1.0), is_faded)
        self._before = np.zeros((sensors, len(_GRID_DB)))
        """The log-likelihood of each loss, from all up to a sensor's last signal."""
        self._silence = np.zeros_like(self._before)
        """And from all since."""
        self._was_heard = np.zeros(sensors, bool)
        self._dead_share = _DEAD
        self._settled: Estimate | None = None
        """The last estimate, for as long as working it out again would give the same."""

    def hear(
        self, sensors: Array, expected_db: Array, heard_db: Array, weight: Values = 1.0
    ) -> None:
        """Each of these sensors was heard once. A `weight` below 1 discounts a repeated shadow."""
        self._settled, weight = None, np.reshape(weight, (-1, 1))
        silence = np.log(np.exp(self._silence[sensors]) + _DIED)  # It may have been off.
        self._was_heard[sensors] = True
        signal = self._log_density[self._places(heard_db - expected_db)]
        before = self._before[sensors] * _KEPT**weight + silence + weight * signal
        self._before[sensors], self._silence[sensors] = before - before.max(1, keepdims=True), 0.0

    def miss(
        self, sensors: Array, expected_db: Array, sent: Values = 1.0, weight: Values = 1.0
    ) -> None:
        """Each was not heard, though with the chance `sent` it sent, if it works."""
        self._settled = None
        chance = np.reshape(sent, (-1, 1)) * self._above[self._places(-expected_db)]
        silence = self._silence[sensors] + np.reshape(weight, (-1, 1)) * np.log1p(-chance)
        self._silence[sensors] = np.maximum(silence, _LEAST_LOG)

    def estimate(self) -> Estimate:
        if self._settled is not None:
            return self._settled
        dead = np.where(self._was_heard, _DIED, self._dead_share)[:, None]
        works = (1 - dead) * np.exp(self._silence)
        before = np.exp(self._before)
        likelihood = before * (works + dead)
        log_site = np.log(likelihood @ _own_losses()).sum(0) - (_GRID_DB / _SITE_SD_DB) ** 2 / 2
        site = np.exp(log_site - log_site.max())
        site /= site.sum()
        site_db = float(site @ self._grid_db)
        prior = _own_losses() @ site
        working = before * works * prior
        alive = working.sum(1) / (likelihood @ prior)
        own_db = working @ self._grid_db / working.sum(1) - site_db
        never = _DEAD * _PRIOR_SENSORS + (1 - alive)[~self._was_heard].sum()
        dead_share = min(never / (_PRIOR_SENSORS + len(alive)), 0.5)
        site_sd_db = math.sqrt(site @ (self._grid_db - site_db) ** 2)
        estimate = Estimate(site_db, site_sd_db, own_db, alive.clip(0.0, 1.0))
        self._settled = estimate if dead_share == self._dead_share else None
        self._dead_share = dead_share
        return estimate

    def forget(self, is_new: Array) -> None:
        """Start afresh with these sensors. There may be more than there were."""
        self._settled, more = None, len(is_new) - len(self._was_heard)
        self._was_heard = np.pad(self._was_heard, (0, more)) & ~is_new
        self._before, self._silence = (
            np.pad(each, ((0, more), (0, 0))) * ~is_new[:, None]
            for each in (self._before, self._silence)
        )

    def restore(self, losses_db: Array, alive: Array) -> None:
        """Carry on from an estimate that was published, with about one signal's faith in each."""
        self._settled = None
        self._before = -(((self._grid_db - losses_db[:, None]) / _RESTORED_SD_DB) ** 2) / 2
        self._before = np.maximum(self._before, 2 * _LEAST_LOG)
        odds = np.maximum(alive, 1e-9) / np.maximum(1 - alive, 1e-9) * _DEAD / (1 - _DEAD)
        self._silence[:] = np.log(odds).clip(_LEAST_LOG, 0.0)[:, None]

    def _places(self, surplus_db: Array) -> Array:
        """In the tables: what the noise was, for each loss of the grid."""
        noise_db = (surplus_db[:, None] + self._grid_db).clip(-_WIDEST_DB, _WIDEST_DB)
        return ((noise_db + _WIDEST_DB) / _STEP_DB + 0.5).astype(int)


@lru_cache(maxsize=8)
def _noise(spread_db: float, is_faded: bool) -> tuple[Array, Array]:
    """The log of its density, and the chance that it is at least so much."""
    at_db = np.arange(-_WIDEST_DB, _WIDEST_DB + _STEP_DB / 2, _STEP_DB)
    density = np.exp(-((at_db / spread_db) ** 2) / 2)
    if is_faded:
        power = 10 ** (at_db / 10)
        density = np.convolve(density, power * np.exp(-power), "same")
    density /= density.sum()
    above = density[::-1].cumsum()[::-1].clip(0.0, 1.0) * (1 - _STRAY)
    return np.log((1 - _STRAY) * density + _STRAY / len(density)), above


@lru_cache(maxsize=1)
def _own_losses() -> Array:
    """The chance of each of a sensor's losses (rows), given each of the site's."""
    apart_db = _GRID_DB[:, None] - _GRID_DB
    chance = sum(share / sd * np.exp(-((apart_db / sd) ** 2) / 2) for share, sd in _OWN_SDS_DB)
    return chance / np.sum(chance, axis=0)
