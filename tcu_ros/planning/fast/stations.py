"""Where each UAV should be for the service to come.

Every UAV serves one cluster a slot, so each gets an equal share of the clusters. A cluster is easy
to serve when its own UAV hears it well and the others hardly do. The stations minimise the chance
that it is not, and then draw together for as long as the objective's μ·λ2 gains more than that.
"""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment, minimize

from tcu_ros.guidance.steering import allowed
from tcu_ros.model import sources
from tcu_ros.model.arrays import LEVEL, Array, clip_length, distances, norm
from tcu_ros.safety.topology import check_topology
from tcu_ros.scenario.mission import Mission

_ROUNDS = 3
_DESCENT_STEPS = 10
_BALANCING_STEPS = 20
_SHARPNESS = 4.0  # A cluster is shared among the UAVs in proportion to this power of their gains.
_SPREADS = np.linspace(1.0, 0.0, 11)


def stations(mission: Mission, positions: Array, slot: int) -> Array:
    """A station for each UAV of a swarm that is at these positions in this slot."""
    left_s = max(mission.slots - slot, 0) * mission.slot_s
    field = _Field(mission, positions, mission.scenario.swarm.max_speed_mps * left_s)
    places = positions
    for _ in range(_ROUNDS):
        places = field.centres(field.shares(places))
    # The least sum of squared distances gives straight paths that do not meet.
    places = places[linear_sum_assignment(distances(positions, places) ** 2)[1]]
    for _ in range(_ROUNDS):
        places = field.descend(places, field.shares(places))
    return allowed(mission, _drawn_together(mission, field, places))


def _drawn_together(mission: Mission, field: _Field, places: Array) -> Array:
    """The stations, scaled about their centre to the best spread that keeps the swarm connected."""
    clusters, shares = mission.clusters, field.shares(places)
    period = max(len(clusters) / len(places), 1.0)
    gain = sources.service_gain(clusters.theta, clusters.weighted_sigma, period, mission.slot_s)
    at_stake = float(gain.mean()) * min(len(places), len(clusters))
    offsets = (places - places.mean(0)) * LEVEL

    def worth(spread: float) -> tuple[bool, float]:
        trial = allowed(mission, places - offsets * (1 - spread))
        topology = check_topology(mission, trial, trial)
        reward = mission.scenario.planner.mu * topology.graph.lambda2
        return not topology.graph_faults, reward - at_stake * field.loss(trial, shares)[0]

    return places - offsets * (1 - max(_SPREADS.tolist(), key=worth))


class _Field:
    """The clusters as mean channels show them."""

    def __init__(self, mission: Mission, origins: Array, reach_m: float) -> None:
        radio, swarm = mission.radio, mission.scenario.swarm
        self._radio, self._sites = radio, mission.clusters.positions[mission.clusters.enabled]
        self._mission, self._origins, self._reach_m = mission, origins, reach_m
        bits = mission.clusters.min_payload_bits[mission.clusters.enabled]
        self._needed = np.minimum(radio.least_snr(bits), 1e6)
        self._noise = radio.noise_w / radio.max_sensor_power_w
        self.low = np.append(self._sites[:, :2].min(0), swarm.min_altitude_m)
        self.high = np.append(self._sites[:, :2].max(0), swarm.max_altitude_m)

    def shares(self, places: Array) -> Array:
        """(N, K) who serves whom how often, summing to 1. Sinkhorn's scaling evens the loads."""
        gain = self._radio.uplink_gain(places[:, None], self._sites)
        shares = (gain / gain.max(0)) ** _SHARPNESS
        for _ in range(_BALANCING_STEPS):
            shares /= shares.sum(1, keepdims=True)
            shares /= shares.sum(0) * len(self._sites)
        return shares

    def centres(self, shares: Array) -> Array:
        """The place above the middle of each UAV's share, as low as it may fly."""
        level = shares @ self._sites[:, :2] / shares.sum(1, keepdims=True)
        return np.column_stack([level, self._mission.ground_m(level) + self.low[2]])

    def loss(self, places: Array, shares: Array) -> tuple[float, Array]:
        """The mean chance of a blocked link, and its gradient in the places.

        Under Rayleigh fading that chance is about x / (1 + x), where x is γ* times what the noise
        and the other UAVs take of a cluster's signal, over what its own UAV gets.
        """
        distance_m = np.maximum(distances(places, self._sites), 1.0)
        gain = self._radio.uplink_gain(places[:, None], self._sites)
        total = gain.sum(0) + self._noise
        clear = gain / (gain + self._needed * (total - gain))
        slope = shares * clear**2 * self._needed / gain
        per_log_gain = slope.sum(0) * gain - slope * total
        pull = per_log_gain * -self._radio.path_exponent / distance_m**2
        return 1 - float((shares * clear).sum()), pull.sum(1)[:, None] * places - pull @ self._sites

    def descend(self, places: Array, shares: Array) -> Array:
        """Better places for these shares, within the clusters' box and the altitude corridor."""
        unit_m = float((self.high - self.low).max()) / len(places) ** 0.5 / 10 + 1

        def objective(scaled: Array) -> tuple[float, Array]:
            offsets = scaled.reshape(-1, 3) * unit_m - self._origins
            flown = clip_length(offsets, self._reach_m + 1)
            loss, gradient = self.loss(self._origins + flown, shares)
            # A place out of reach counts as the point at which the UAV stops on its way there.
            length_m = np.maximum(norm(offsets), 1.0)[:, None]
            along = offsets / length_m * (length_m > self._reach_m + 1)
            gradient -= along * (gradient * along).sum(1, keepdims=True)
            gradient *= np.minimum((self._reach_m + 1) / length_m, 1.0)
            return loss, gradient.ravel() * unit_m

        bounds = np.tile(np.column_stack([self.low, self.high]) / unit_m, (len(places), 1))
        bounds[2::3] += self._mission.ground_m(places)[:, None] / unit_m
        found = minimize(
            objective,
            places.ravel() / unit_m,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"maxiter": _DESCENT_STEPS, "gtol": 1e-9},
        )
        offsets = found.x.reshape(-1, 3) * unit_m - self._origins
        return allowed(self._mission, self._origins + clip_length(offsets, self._reach_m + 1))
