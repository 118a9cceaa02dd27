"""The best service that the certifier accepts at fixed velocities, with any radio."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tcu_ros.access.air_time import NO_AIR, Bookings
from tcu_ros.model.arrays import Array
from tcu_ros.planning.fast.powers import PowerControl, Service
from tcu_ros.planning.fast.search import Search, match_top
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_SHORTLIST = 64  # The search looks at this many clusters, or at three for each UAV if that is more.
_MISSES = 4  # A UAV is full when this many updates have found no air time.


@dataclass(frozen=True, eq=False)
class _Choice:
    service: Service
    bound: float
    notes: list[str]


def serve(mission: Mission, state: SlotState, velocity: Array, priority: Array) -> SlotPlan:
    """Fly `velocity`, (N, 3), and serve for the greatest sum of `priority`, (K,).

    In a shared band it is a branch and bound with a budget. Where links take turns it is greedy.
    The velocities are taken as they are: pass them through `safe_velocity` first.
    """
    plan = SlotPlan.idle(mission, velocity)
    plan.priority = priority
    if mission.radio.band is None:
        _take_turns(mission, state, plan, priority)
    else:
        _share_the_band(mission, state, plan, priority)
    return plan


def _take_turns(mission: Mission, state: SlotState, plan: SlotPlan, priority: Array) -> None:
    """The most urgent cluster first, each with the UAV that hears it best and has the air time."""
    wanted = priority > 0 if state.rest_s is None else (priority > 0) & (state.rest_s <= 0)
    rows, clusters = np.logical_and(state.pilots, wanted).nonzero()
    if not len(rows) and not state.on_air:
        return
    bookings = Bookings(mission, state, plan)
    snr_db = bookings.foresee(rows, clusters)
    order = np.lexsort((-snr_db, clusters, -priority[clusters]))
    order = order[(snr_db >= bookings.least_db()[rows])[order]]
    misses = [0] * len(state.uavs)
    for row, cluster in zip(rows[order].tolist(), clusters[order].tolist(), strict=True):
        if misses[row] < _MISSES and bookings.book(row, cluster) == NO_AIR:
            misses[row] += 1
    bookings.write(plan)


def _share_the_band(mission: Mission, state: SlotState, plan: SlotPlan, priority: Array) -> None:
    order, plan.upper_bound = (-priority).argsort(kind="stable"), 0.0
    if not len(order := order[_audible(mission, state)[order]]):
        return
    clusters, control = _shortlist(mission, state, plan.velocity, order)
    worth, is_all = priority[clusters], len(clusters) == len(order)
    choice = _choose(mission, state, control, worth, is_all)
    service = choice.service
    if state.imposed_velocity is None and plan.velocity.any():
        control = control.guarded(mission.scenario.planner.flight_guard)
        guarded = control.least(service.rows, service.columns)
        if guarded is None:
            guarded = _choose(mission, state, control, worth, is_all).service
            choice.notes.append("the best set had too little margin for flight, and gave way")
        service = guarded
    service = control.widest(service)

    rows = service.rows
    plan.cluster[rows] = clusters[service.columns]
    plan.sensor_power_w[rows], plan.sensing_window_s[rows] = service.power_w, service.sensing_s
    plan.forwarding_window_s[rows] = control.forwarding_s[rows, service.columns]
    plan.bits[rows] = control.bits[service.columns]
    plan.upper_bound, plan.notes = choice.bound, choice.notes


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
) -> _Choice:
    """The best service among the clusters, which come in order of falling worth."""
    bound = float(worth[: len(state.uavs)].sum())
    if service := control.least(*match_top(control)):
        return _Choice(service, bound, [])
    search = Search(control, worth, mission.scenario.planner.search_nodes, state.deadline)
    service = search.run()
    outcome = "the best found within the search's budget"
    if search.proven and is_all:
        bound, outcome = float(worth[service.columns].sum()), "proven the best"
    note = f"the most urgent clusters cannot share the air as matched; this set is {outcome}"
    return _Choice(service, bound, [note])
