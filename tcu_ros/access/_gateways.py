"""What the receivers on masts can hear."""

from __future__ import annotations

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.model.radio.interface import RadioModel
from tcu_ros.scenario.mission import Mission

IN_RANGE, WELL = 0.7, 0.9  # The chances of a frame with which a sensor is in range, and well so.
LOW_MAST_M = 2.0


def masts(mission: Mission) -> Array:
    """East, north and up of each gateway's antenna."""
    found = np.array([each.position_m for each in mission.scenario.gateways]).reshape(-1, 3)
    found[:, 2] += mission.ground_m(found)
    return found


def gateway_chances(mission: Mission, radio: RadioModel, antennas: Array | None = None) -> Array:
    """(gateways, clusters) the chance of one frame at full power, with Rayleigh fading. `antennas`
    take the place of the mission's own."""
    clusters, antennas = mission.clusters, masts(mission) if antennas is None else antennas
    gains = [radio.uplink_gain(mast, clusters.positions) for mast in antennas]
    snr = np.reshape(gains, (-1, len(clusters))) * radio.max_sensor_power_w / radio.noise_w
    if mission.sensors_sleep:
        frames = FrameModel(radio, clusters.min_payload_bits)
        return frames.chance(10 * np.log10(np.maximum(snr, 1e-30)), np.arange(len(clusters)))
    return np.exp(-radio.least_snr(clusters.min_payload_bits) / np.maximum(snr, 1e-30))


def left_to_gateways(mission: Mission) -> Array:
    """The clusters that a gateway hears so well that no UAV need go there."""
    if not mission.scenario.gateways:
        return np.zeros(len(mission.clusters), bool)
    return gateway_chances(mission, mission.radio).max(0) >= WELL


def weakest_at_the_fc(mission: Mission) -> float:
    """The least chance of a frame that any sensor would have, to a low mast at the FC."""
    chances = gateway_chances(mission, mission.radio, np.array([[0.0, 0.0, LOW_MAST_M]]))
    return float(chances[0, mission.clusters.enabled].min())
