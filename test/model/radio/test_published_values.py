"""Each real radio against the figures of its standard or data sheet."""

import numpy as np
import pytest
from scipy.special import j0

from tcu_ros.model.parameters import Radio
from tcu_ros.model.radio import ieee802154, lora, wifi
from tcu_ros.model.radio.data_sheet import free_space_gain, line_of_sight_chance
from tcu_ros.model.radio.fading import Fading, shadows
from tcu_ros.model.radio.rates import from_dbm
from tcu_ros.model.radio.registry import build_radio

GROUND = np.zeros(3)


def radio(model, **settings):
    return build_radio(Radio(model=model, settings=settings))


def loss(rate, power_dbm, payload_bytes):
    return float(rate.loss(np.array(from_dbm(power_dbm)), payload_bytes))


def test_802154_bit_errors_frames_and_sensitivity():
    curve = ieee802154.bit_error(np.array([0.0, 10**-0.2, 1.0]))
    assert curve == pytest.approx([0.5, 5.197e-3, 1.615e-4], rel=1e-3)
    [rate] = radio("ieee802154").rates
    assert rate.air_s(rate.most_bytes) == pytest.approx(4.256e-3)
    assert rate.split(117) == (2, 59)
    assert loss(rate, -100, 20 - 11) == pytest.approx(0.01)


@pytest.mark.parametrize(
    ("frame_bytes", "factor", "air_ms"),
    [(10, 7, 41.216), (10, 8, 72.192), (13, 9, 164.864), (50, 12, 2301.952)],
)
def test_lora_time_on_air(frame_bytes, factor, air_ms):
    assert lora.time_on_air_s(frame_bytes, factor) * 1e3 == pytest.approx(air_ms)


def test_lora_sensitivities_are_the_sx1276_s():
    pairs = zip(radio("lora").rates, (-123, -126, -129, -132, -133, -136), strict=True)
    assert [loss(rate, dbm, 64 - 13) for rate, dbm in pairs] == pytest.approx([0.01] * 6)


@pytest.mark.parametrize(("factor", "least_db"), [(7, -7.5), (9, -12.5), (12, -20.0)])
def test_lora_s_curve_falls_at_the_published_least_snr(factor, least_db):
    below, above = lora.bit_error(10 ** (np.array([least_db - 2, least_db + 1]) / 10), factor)
    assert below > 1e-4 > above


def test_wifi_rates_and_sensitivities():
    rates_mbps = [8e-6 * 58_500 / (wifi.frame_s(58_500, m) - wifi.frame_s(0, m)) for m in range(8)]
    assert rates_mbps == pytest.approx([6.5, 13, 19.5, 26, 39, 52, 58.5, 65], rel=1e-3)
    rates = radio("wifi").rates
    assert [loss(rates[0], -92.5, 4030), loss(rates[7], -74, 4030)] == pytest.approx([0.1, 0.1])


def test_path_loss_by_distance_and_elevation():
    assert -10 * np.log10(free_space_gain(1000.0, 2.4e9)) == pytest.approx(100.05, abs=0.01)
    # Al-Hourani's best elevation for a suburb is 20.34°.
    angles = np.radians(np.arange(5.0, 60.0, 0.02))
    uavs = 100 * np.column_stack([np.cos(angles), 0 * angles, np.sin(angles)])
    radii = np.cos(angles) * np.sqrt(radio("wifi").uplink_gain(uavs, GROUND))
    assert np.degrees(angles[radii.argmax()]) == pytest.approx(20.34, abs=0.05)
    assert line_of_sight_chance(9.61, "urban") == pytest.approx(1 / 10.61)


def test_the_defaults_reach_a_hundred_metres_and_hold_a_swarm_over_kilometres():
    short = radio("ieee802154")
    assert 80 < short.reach_m(40, 0.9, 32, 12.0) < short.reach_m(40, 0.5, 32) < 200
    assert radio("lora").reach_m(40, 0.9, 32) > 3000
    far = np.array([3000.0, 3000.0, 40.0])
    for each in map(radio, ("ieee802154", "lora", "wifi")):
        assert each.reaches_fc(far, each.max_relay_power_w)
        assert each.peer_probability(far, GROUND, each.max_relay_power_w) > 0.99


@pytest.mark.parametrize("apart", [0.1, 0.3, 1.0, 3.0])
def test_shadows_are_normal_and_decorrelate_exponentially(apart):
    here, there = (shadows(1, 4000, np.array([5.0, 2.0 + north])) for north in (0.0, apart))
    assert here.std() == pytest.approx(1, abs=0.04)
    assert 1 - np.corrcoef(here, there)[0, 1] == pytest.approx(1 - np.exp(-apart), rel=0.15)


def test_the_fading_is_rayleigh_and_follows_jakes():
    rng, times_s = np.random.default_rng(0), np.array([0.0, 0.01, 0.02, 0.04])
    power = np.array([Fading(rng).power(10.0, times_s) for _ in range(4000)])
    assert (power < 0.1).mean() == pytest.approx(1 - np.exp(-0.1), abs=0.012)
    assert np.corrcoef(power.T)[0] == pytest.approx(j0(20 * np.pi * times_s) ** 2, abs=0.06)
