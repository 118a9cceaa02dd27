"""What the receivers on masts can hear."""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.scenario.mission import Mission

_WELL = 0.9


def masts(mission: Mission) -> Array:
    """East, north and up of each gateway's antenna."""
    found = np.array([each.position_m for each in mission.scenario.gateways]).reshape(-1, 3)
    found[:, 2] += mission.ground_m(found)
    return found


def gateway_chances(mission: Mission, radio: RadioModel) -> Array:
    """(gateways, clusters) the chance of one frame at full power, with Rayleigh fading."""
    clusters = mission.clusters
    gains = [radio.uplink_gain(mast, clusters.positions) for mast in masts(mission)]
    snr = np.reshape(gains, (-1, len(clusters))) * radio.max_sensor_power_w / radio.noise_w
    if mission.sensors_sleep:
        frames = FrameModel(radio, clusters.min_payload_bits)
        return frames.chance(10 * np.log10(np.maximum(snr, 1e-30)), np.arange(len(clusters)))
    return np.exp(-radio.least_snr(clusters.min_payload_bits) / np.maximum(snr, 1e-30))


def left_to_gateways(mission: Mission) -> Array:
    """The clusters that a gateway hears so well that no UAV need go there."""
    if not mission.scenario.gateways:
        return np.zeros(len(mission.clusters), bool)
    return gateway_chances(mission, mission.radio).max(0) >= _WELL
