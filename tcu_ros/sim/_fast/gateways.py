"""What receivers on masts hear, in the mean."""

from __future__ import annotations

import numpy as np

from tcu_ros.access._gateways import gateway_chances, masts
from tcu_ros.access._listening import _CAPTURE
from tcu_ros.model.arrays import Array
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim._gateways import _WORTH_ASKING

_AUDIBLE = 1e-3


def polled_ages_s(mission: Mission) -> Array:
    """The mean age of each sensor that a gateway asks in turn; NaN for the others."""
    if mission.sensors_sleep or not mission.scenario.gateways:
        return np.full(len(mission.clusters), np.nan)
    radio, bits = mission.radio, float(mission.clusters.min_payload_bits.max())
    chances = gateway_chances(mission, radio) * mission.clusters.enabled
    asks = chances >= _WORTH_ASKING
    first = asks.argmax(0)
    chance = np.maximum(chances[first, np.arange(len(first))], _WORTH_ASKING)
    turns = asks @ (1 / chance / np.maximum(asks.sum(0), 1)) / radio.updates_per_slot(bits)
    gaps = np.maximum(turns[first], radio.rest_slots(bits) + 1 / chance)
    mean = (gaps + 1 + (1 - chance) / chance**2 / gaps) / 2
    return np.where(asks.any(0), mean * mission.slot_s, np.nan)


def frame_chances(mission: Mission) -> Array:
    """That some gateway hears a sleeping sensor's frame, through its fade and the other frames."""
    radio, clusters, missed = mission.radio, mission.clusters, np.ones(len(mission.clusters))
    if not mission.scenario.gateways:
        return 1 - missed
    air_s = FrameModel(radio, clusters.min_payload_bits).air_s
    rates = 1 / clusters.clocks[:, 0] / (radio.channels if radio.hops else 1)
    for mast, chances in zip(masts(mission), gateway_chances(mission, radio), strict=True):
        near = np.flatnonzero(chances > _AUDIBLE)
        gains = radio.uplink_gain(mast, clusters.positions[near])
        drowns = _CAPTURE * gains / (_CAPTURE * gains + gains[:, None])  # Under Rayleigh fading.
        np.fill_diagonal(drowns, 0.0)
        clashes = (drowns * (air_s[near] + air_s[near, None])) @ rates[near]
        missed[near] *= 1 - chances[near] * np.exp(-clashes)
    return 1 - missed
