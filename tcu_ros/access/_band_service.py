"""The best service that the certifier accepts in a shared band, at fixed velocities."""

from __future__ import annotations

import numpy as np

from tcu_ros.access._link_search import Search, match_top
from tcu_ros.access._power_control import PowerControl, Service
from tcu_ros.model.arrays import Array
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_SHORTLIST = 64  # The search looks at this many clusters, or at three for each UAV if that is more.


def share_the_band(mission: Mission, state: SlotState, plan: SlotPlan, priority: Array) -> None:
    order, plan.upper_bound = (-priority).argsort(kind="stable"), 0.0
    if not len(order := order[_audible(mission, state)[order]]):
        return
    clusters, control = _shortlist(mission, state, plan.velocity, order)
    worth, is_all = priority[clusters], len(clusters) == len(order)
    service, plan.upper_bound, plan.notes = _choose(mission, state, control, worth, is_all)
    if state.imposed_velocity is None and plan.velocity.any():
        control = control.guarded(mission.scenario.planner.flight_guard)
        guarded = control.least(service.rows, service.columns)
        if guarded is None:
            guarded = _choose(mission, state, control, worth, is_all)[0]
            plan.notes.append("the best set had too little margin for flight, and gave way")
        service = guarded
    service = control.widest(service)

    rows = service.rows
    plan.cluster[rows] = clusters[service.columns]
    plan.sensor_power_w[rows], plan.sensing_window_s[rows] = service.power_w, service.sensing_s
    plan.forwarding_window_s[rows] = control.forwarding_s[rows, service.columns]
    plan.bits[rows] = control.bits[service.columns]


def _audible(mission: Mission, state: SlotState) -> Array:
    """False for the clusters whose pilots are too weak for their least update, at every UAV."""
    radio = mission.radio
    snr = np.abs(state.pilots).max(0) ** 2 * (radio.max_sensor_power_w / radio.noise_w)
    return snr >= radio.least_snr(mission.clusters.min_payload_bits)


def _shortlist(
    mission: Mission, state: SlotState, velocity: Array, order: Array
) -> tuple[Array, PowerControl]:
    """The most urgent clusters. Those that nobody can serve make way for the next."""
    size = max(_SHORTLIST, 3 * len(state.uavs))
    control = PowerControl(mission, state, velocity, order[:size])
    if size < len(order) and not control.possible.any(0).all():
        servable = PowerControl(mission, state, velocity, order).possible.any(0)
        order = np.concatenate([order[servable], order[~servable]])
        control = PowerControl(mission, state, velocity, order[:size])
    return order[:size], control


def _choose(
    mission: Mission, state: SlotState, control: PowerControl, worth: Array, is_all: bool
) -> tuple[Service, float, list[str]]:
    """The best service among clusters of falling worth, a bound on its worth, and notes."""
    bound = float(worth[: len(state.uavs)].sum())
    if service := control.least(*match_top(control)):
        return service, bound, []
    search = Search(control, worth, mission.scenario.planner.search_nodes, state.deadline)
    service = search.run()
    outcome = "the best found within the search's budget"
    if search.proven and is_all:
        bound, outcome = float(worth[service.columns].sum()), "proven the best"
    note = f"the most urgent clusters cannot share the air as matched; this set is {outcome}"
    return service, bound, [note]
