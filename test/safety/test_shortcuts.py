"""What the checks skip changes none of their answers."""

from dataclasses import replace

import numpy as np
import pytest

from support.situations import first_state, mission_with
from tcu_ros.access.budgets import payload_bits
from tcu_ros.model import sources
from tcu_ros.safety.topology import check_topology, is_close_knit

NEAR_FC = {"radio.model": "ieee802154", "radio.settings.swarm_power_dbm": -5}


@pytest.mark.parametrize(
    "settings",
    [
        {},
        {"connectivity.edge_floor": False, "connectivity.lambda_min": 1.5},
        {"connectivity.edge_floor": False, "connectivity.certificate": "exact"},
        {"connectivity.edge_floor": False, "connectivity.certificate": "chernoff"},
        {"connectivity.candidate_radius_m": 100},
        NEAR_FC,
        NEAR_FC | {"connectivity.mode": "ferry", "safety.tracking_margin_m": 20},
    ],
)
def test_a_close_knit_swarm_has_no_fault(settings):
    mission, rng, seen = mission_with(settings), np.random.default_rng(0), set()
    for _ in range(400):
        # Two camps, so that many links are as long as the swarm is wide.
        camps = rng.normal(size=(2, 3)) * 10 ** rng.uniform(1.0, 3.3)
        end = camps[rng.integers(2, size=rng.integers(1, 6))]
        is_sound, is_sure = (
            not check_topology(mission, end, end).faults,
            is_close_knit(mission, end),
        )
        assert is_sound or not is_sure
        seen.add((is_sound, is_sure))
    assert (False, False) in seen
    assert ((True, True) in seen) == ("connectivity.candidate_radius_m" not in settings)


@pytest.mark.parametrize("bits", [1, 1000])
def test_a_payload_is_fixed_only_if_no_age_calls_for_more(bits):
    mission = mission_with({"sources.min_payload_bits": bits})
    clusters = replace(mission.clusters, max_distortion=np.geomspace(1e-9, 1e9, 15))
    mission, state = replace(mission, clusters=clusters), first_state(mission)
    assert clusters.has_fixed_payloads == (bits == 1000)
    error = sources.variance(clusters.theta, clusters.sigma, 10**6, mission.slot_s)
    floor = sources.distortion_bits(error, clusters.max_distortion)
    old = replace(state, ages=np.full(len(clusters), 10**6))
    assert payload_bits(mission, old) == pytest.approx(np.maximum(floor, bits))
