"""Close retries, a still hover and long frames: in the emulator, and in the certificate."""

import math

import numpy as np
import pytest
from scipy.special import j0

from tcu_ros.model.parameters import Radio
from tcu_ros.model.radio.fading import Fading
from tcu_ros.model.radio.outage import SNR_DB
from tcu_ros.model.radio.registry import build_radio

LAX = 0.1  # A target with enough outages to count.
CONDITIONS = {
    "stock retries": ("ieee802154", {"retry_gap_s": 0.003}, 0.0),
    "a still hover": ("wifi", {"retry_gap_s": 0.2, "drift_mps": 0.03}, 0.0),
    "long frames": ("lora", {}, 0.0),
    "long frames at speed": ("lora", {}, 8.0),
    "long frames back to back": ("lora", {"retry_gap_s": 0.003}, 0.0),
    "short frames at speed": ("ieee802154", {"steady_frame_s": 0}, 20.0),
}


def radio_of(model, **keys):
    return build_radio(Radio(model=model, outage_target=LAX, **keys))


def lost_share(radio, form, speed_mps):
    rng, power_w = np.random.default_rng(0), radio.noise_w * 10 ** (form.need_db / 10)
    sent = power_w, speed_mps, 256, form.rate, form.tries
    return 1 - np.mean([radio.packet_link.receive(rng, *sent)[0] for _ in range(1000)])


@pytest.mark.parametrize("condition", CONDITIONS)
def test_the_certificate_holds_where_it_is_told_and_fails_where_it_is_not(condition):
    model, keys, speed_mps = CONDITIONS[condition]
    true, naive = radio_of(model, **keys), radio_of(model, steady_frame_s=10)
    told, untold = (each.packet_link.formats(256, speed_mps)[-1] for each in (true, naive))
    assert LAX / 10 < lost_share(true, told, speed_mps) < LAX
    assert lost_share(true, untold, speed_mps) > 2 * LAX


def test_the_deepest_fade_is_that_of_a_gaussian_process_with_clarke_s_correlation():
    rng, cycles = np.random.default_rng(0), np.linspace(0.0, 1.5, 300)
    powers, shapes = np.linalg.eigh(j0(2 * math.pi * (cycles[:, None] - cycles)))
    gains = rng.standard_normal((2, 3000, 300)) @ (shapes * np.sqrt(powers.clip(0))).T
    exact = (gains**2).mean(0).min(1)
    drawn = np.array([Fading(rng).first_least_power(30.0, 0.05) for _ in range(3000)])
    for depth in 0.003, 0.03, 0.3:
        assert (drawn < depth).mean() == pytest.approx((exact < depth).mean(), abs=0.03)


@pytest.mark.parametrize(("model", "rate"), [("ieee802154", 0), ("lora", 0), ("lora", 5)])
def test_a_single_try_arrives_as_often_as_its_chance_says(model, rate):
    radio, rng = radio_of(model), np.random.default_rng(0)
    link, chance = radio.packet_link, radio.packet_link.single_try_chance(256, rate)
    place = (chance > 0.7).argmax()
    power_w = radio.noise_w * 10 ** (SNR_DB[place] / 10)
    arrived, faded_w = np.transpose(
        [link.single_try(rng, power_w, 0.0, 256, rate) for _ in range(1500)]
    )
    assert arrived.mean() == pytest.approx(chance[place], abs=0.05)
    assert faded_w.mean() == pytest.approx(power_w, rel=0.1, abs=0)


def test_a_receiver_at_speed_loses_more_long_single_tries():
    radio, rng = radio_of("lora"), np.random.default_rng(0)
    hovering, flying = (
        sum(
            radio.packet_link.single_try(rng, radio.noise_w * 1e3, v, 256, 0)[0] for _ in range(200)
        )
        for v in (0.0, 12.0)
    )
    assert flying < hovering / 2
