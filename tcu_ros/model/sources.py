"""Ornstein–Uhlenbeck sources: what age costs, and what an update is worth.

`theta` is the mean-reversion rate [1/s] and `sigma` the diffusion, one per cluster. Ages count
slots of `slot_s` seconds.
"""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array, Values

_LONGEST_PERIOD_BITS = 40
_FORGETS_AT_ONCE = 700.0  # A greater decay a slot changes nothing, and would overflow.


def variance(theta: Values, sigma: Values, age: Values, slot_s: float) -> Array:
    """The MMSE at an age: c(Δ) = σ²/2θ · (1 − exp(−2θΔδ))."""
    return np.expm1(-2 * slot_s * theta * age) * (sigma * sigma / (-2 * theta))


def service_gain(theta: Values, sigma: Values, age: Values, slot_s: float) -> Array:
    """What one update takes off the next slot's error: g = c(Δ + 1) − c(1)."""
    return np.exp(-2 * slot_s * theta) * variance(theta, sigma, age, slot_s)


def total_variance(theta: Values, sigma: Values, age: Values, slot_s: float) -> Array:
    """The error summed over one update cycle: c(1) + … + c(Δ)."""
    rate = np.minimum(2 * slot_s * theta, _FORGETS_AT_ONCE)
    return sigma * sigma / (2 * theta) * (age + np.expm1(-rate * age) / np.expm1(rate))


def whittle_index(theta: Values, sigma: Values, age: Values, slot_s: float) -> Array:
    """W(Δ) = Δ·c(Δ + 1) − Σ_{j≤Δ} c(j): the price at which an update at age Δ breaks even.

    Tripathi and Modiano, "A Whittle Index Approach to Minimizing Functions of Age of Information".
    """
    rate = np.minimum(2 * slot_s * theta, _FORGETS_AT_ONCE)
    decayed = -np.expm1(-rate * age) / np.expm1(rate)
    return sigma * sigma / (2 * theta) * (decayed - age * np.exp(-rate * (age + 1)))


def distortion_bits(error_variance: Values, max_distortion: Values) -> Array:
    """The rate–distortion floor: B^min = [½ log₂(c(Δ) / D^max)]₊."""
    return 0.5 * np.log2(np.maximum(error_variance / max_distortion, 1.0))


def next_deficit(deficit: Array, target_rate: Values, served: Array) -> Array:
    """The deficit queue: Z ← [Z + ω − S̃]₊."""
    return np.maximum(deficit + target_rate - served, 0.0)


def mse_lower_bound(theta: Array, sigma: Array, uavs: int, slot_s: float) -> float:
    """No scheduler's long-run MSE is below this. Fold any weight w into σ as σ·√w.

    It relaxes "N updates a slot" to "N on average". At a price per update each source then picks
    its own period, and every price gives a valid bound; bisection finds the best one.
    """
    low, high = 0.0, float(whittle_index(theta, sigma, 2.0**_LONGEST_PERIOD_BITS, slot_s).max())
    best = 0.0
    for _ in range(60):
        price = low if best == 0.0 else (low + high) / 2
        period = _best_period(theta, sigma, price, slot_s)
        cost = (total_variance(theta, sigma, period, slot_s) + price) / period
        best = max(best, float(cost.sum() - price * uavs) / len(theta))
        low, high = (price, high) if (1 / period).sum() > uavs else (low, price)
    return best


def _best_period(theta: Array, sigma: Array, price: float, slot_s: float) -> Array:
    """The first age whose index reaches the price, found bit by bit."""
    below = np.zeros(len(theta))
    for bit in reversed(range(_LONGEST_PERIOD_BITS)):
        trial = below + 2.0**bit
        below = np.where(whittle_index(theta, sigma, trial, slot_s) < price, trial, below)
    return below + 1
