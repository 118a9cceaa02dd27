"""The original, nonlinear constraints on each link in a shared band."""

from __future__ import annotations

import numpy as np

from tcu_ros.access._medium import LinkCheck
from tcu_ros.access.budgets import payload_bits, spare_energy_j
from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array, Values, norm
from tcu_ros.model.radio.shared_band import Coefficients, SharedBand
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_ROUNDING = 1e-9
_LEAST_MARGIN = 1e-30
UPLINK = "the uplink cannot carry the promised bits"


def paper_band(mission: Mission) -> SharedBand:
    """For planners that reason in the paper's terms, even when its channel moves."""
    if mission.radio.band is None and mission.scenario.radio.model != "paper":
        raise InputError(
            "radio.model: this planner needs the paper's radio; use the planner patrol"
        )
    return mission.radio.band or SharedBand(mission.scenario.radio, mission.slot_s)


def link_coefficients(
    mission: Mission, state: SlotState, velocity: Array, clusters: Array | slice = slice(None)
) -> Coefficients:
    """The pessimistic SINR's terms for every UAV and these clusters, at these velocities."""
    radio = mission.radio
    end = state.positions + velocity * mission.slot_s
    gain = radio.uplink_gain(end[:, None], mission.clusters.positions[clusters])
    estimate, variance = state.pilots[:, clusters], state.pilot_variance[:, clusters]
    return paper_band(mission).coefficients(estimate, variance, gain, norm(velocity))


def check_band(mission: Mission, state: SlotState, plan: SlotPlan) -> LinkCheck:
    """Check every link of a well-formed plan, with all of them on the air."""
    radio, band, slot_s = mission.radio, paper_band(mission), mission.slot_s
    rows = (plan.cluster >= 0).nonzero()[0]
    if not len(rows):
        return LinkCheck(np.zeros(len(plan.cluster)), {})
    clusters, power_w, bits = plan.cluster[rows], plan.sensor_power_w[rows], plan.bits[rows]
    sensing_s, forwarding_s = plan.sensing_window_s[rows], plan.forwarding_window_s[rows]

    terms = link_coefficients(mission, state, plan.velocity, clusters)
    sinr = terms.select(rows, np.arange(len(rows))).sinr(np.maximum(power_w, 0.0))
    end, shortest_s = (state.positions + plan.velocity * slot_s)[rows], band.shortest_s
    demands: dict[str, tuple[Values, Values]] = {  # The first must not exceed the second.
        "the sensor power is too low": (radio.min_sensor_power_w, power_w),
        "the sensor power is too high": (power_w, radio.max_sensor_power_w),
        "a window is too short": (shortest_s, np.minimum(sensing_s, forwarding_s)),
        "the windows overrun the slot": (sensing_s + forwarding_s, slot_s),
        "the payload is below its floor": (payload_bits(mission, state)[clusters], bits),
        "the cluster lacks the energy": (power_w * sensing_s, state.sensor_energy_j[clusters]),
        "the UAV lacks the energy": (
            plan.relay_power_w * forwarding_s,
            spare_energy_j(mission, state, plan.velocity)[rows],
        ),
        "the link to the fusion centre cannot carry the bits": (
            bits,
            radio.forward_rate(end, plan.relay_power_w) * forwarding_s,
        ),
        UPLINK: (bits, band.decodable_bits(sinr, sensing_s)),
    }
    table = np.empty((2, len(demands), len(rows)))
    for i, (asked, allowed) in enumerate(demands.values()):
        table[0, i], table[1, i] = asked, allowed
    faults: dict[int, str] = {}
    for i, link in np.argwhere(~(table[0] <= table[1] * (1 + _ROUNDING))).tolist():
        faults.setdefault(int(rows[link]), list(demands)[i])

    needed = band.required_sinr(np.maximum(bits, _ROUNDING), np.maximum(sensing_s, shortest_s))
    margin_db = np.zeros(len(plan.cluster))
    margin_db[rows] = 10 * np.log10(np.maximum(sinr / needed, _LEAST_MARGIN))
    return LinkCheck(margin_db, faults)
