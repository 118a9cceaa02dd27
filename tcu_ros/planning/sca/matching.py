"""Steps 4a and 4b: from priorities to a one-to-one assignment."""

from __future__ import annotations

import numpy as np
from scipy.optimize import linear_sum_assignment

from tcu_ros.messages import NO_CLUSTER
from tcu_ros.model.arrays import Array, clip_length, distances, norm
from tcu_ros.model.radio.paper_air import a2a_slopes
from tcu_ros.planning.sca.slot import Channel

_TIE_PER_DB = 0.01  # Of μ, or of 1: it outweighs what one step can do to λ2, and little else.


def hungarian(weight: Array, allowed: Array) -> Array:
    """Each row's column, or −1: as many allowed pairs as there can be, of the greatest weight."""
    cluster = np.full(len(weight), NO_CLUSTER)
    if allowed.any():
        low, high = weight[allowed].min(), weight[allowed].max()
        scaled = (weight.clip(low, high) - low) / max(high - low, 1e-300)
        rows, columns = linear_sum_assignment(np.where(allowed, -scaled, len(weight)))
        kept = allowed[rows, columns]
        cluster[rows[kept]] = columns[kept]
    return cluster


def connectivity_change(channel: Channel, relay_power_w: float) -> Array:
    """Δλ2 of every pair: the first-order effect of the UAV stepping toward the cluster."""
    slot, start = channel.slot, channel.slot.state.positions
    if slot.count < 2:
        return np.zeros_like(channel.terms.signal)
    graph = slot.topology(channel.velocity, relay_power_w).graph
    fiedler, end = graph.fiedler_vector(), slot.end_m(channel.velocity)
    per_metre = np.zeros((slot.count, slot.count))
    slope = a2a_slopes(slot.radio, graph.length_m, relay_power_w)[0]
    per_metre[graph.first, graph.second] = (
        fiedler[graph.first] - fiedler[graph.second]
    ) ** 2 * slope
    per_metre += per_metre.T

    toward = slot.mission.clusters.positions - start[:, None]
    stepped = start[:, None] + clip_length(
        toward, slot.state.limits.max_speed_mps * slot.mission.slot_s
    )
    longer_m = norm(stepped[:, :, None] - end) - distances(end, end)[:, None]
    return np.einsum("nkm,nm->nk", longer_m, per_metre)


def assignment_weights(channel: Channel, relay_power_w: float) -> Array:
    """W = g + λ_Z·Z + μ·Δλ2, with the starvation bonus."""
    slot = channel.slot
    return slot.urgency + slot.mu * connectivity_change(channel, relay_power_w)


def force_starved(channel: Channel) -> Array:
    """Each starved cluster, the oldest first, takes the nearest feasible UAV that is free."""
    slot, state = channel.slot, channel.slot.state
    cluster = np.full(slot.count, NO_CLUSTER)
    starved = (state.ages >= slot.mission.scenario.planner.starvation_slots).nonzero()[0]
    for k in starved[np.lexsort((-slot.priority[starved], -state.ages[starved]))].tolist():
        free = (channel.usable[:, k] & (cluster < 0)).nonzero()[0]
        if len(free):
            distance_m = norm(state.positions[free] - slot.mission.clusters.positions[k])
            cluster[free[distance_m.argmin()]] = k
    return cluster


def gain_db(channel: Channel) -> Array:
    return 10 * np.log10(np.maximum(channel.terms.signal, 1e-30))


def pair_by_channel(channel: Channel, clusters: list[int]) -> Array:
    """Each UAV's cluster among these, or −1, for the greatest product of gains."""
    column = hungarian(gain_db(channel)[:, clusters], channel.usable[:, clusters])
    return np.array([*clusters, NO_CLUSTER])[column]


def recover_assignment(channel: Channel, weight: Array) -> Array:
    """Starved clusters first. The weights then choose the rest, and the channels break their ties.

    The pairing with the greatest product of gains keeps interference low all round.
    """
    forced = force_starved(channel)
    allowed = channel.usable & (forced < 0)[:, None]
    allowed[:, forced[forced >= 0]] = False
    chosen = hungarian(weight, allowed)
    allowed &= np.isin(np.arange(allowed.shape[1]), chosen)
    tie_break = _TIE_PER_DB * max(channel.slot.mu, 1.0) * gain_db(channel)
    return np.maximum(forced, hungarian(weight + tie_break, allowed))
