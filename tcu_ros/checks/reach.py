"""Which clusters can be heard, as far as that is known before the flight."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.checks import estimates
from tcu_ros.checks.findings import Finding
from tcu_ros.checks.land import cut_off_clusters, land_findings
from tcu_ros.files.cells import listed
from tcu_ros.fleet import ferry_routes
from tcu_ros.model.arrays import Array, distances, norm
from tcu_ros.model.parameters import Radio
from tcu_ros.planning.planner import Planner
from tcu_ros.scenario.mission import Mission

_HOPELESS, _POOR = 0.01, 0.5  # Shares of the slots in which a cluster could be served.
_RISK = 0.05  # The chance of never hearing a cluster that is worth a warning.
_LEAST_SLOTS = 30  # A shorter mission is a trial, and is judged as one of this length.
_MOST_NAMED = 20
_PLACES_AT_ONCE = 100
_PACKET_KEYS = ("outage_target", "retries", "retry_gap_s", "steady_frame_s", "drift_mps")


def reach_findings(mission: Mission, planner: Planner | None) -> Iterator[Finding]:
    """The clusters that no UAV can hear, and those that this planner's will not."""
    radio, clusters = mission.radio, mission.clusters
    key = "deployment.sites" if mission.scenario.deployment.sites else "deployment"
    distance_m = estimates.closest_visit_m(mission)
    chance = estimates.service_chance(mission, distance_m)
    range_m = radio.forward_range_m(radio.max_relay_power_w)
    ferried = ferry_routes.remote_clusters(mission)
    elsewhere = ferried | left_to_gateways(mission)
    hopeless = ~elsewhere & (chance < _HOPELESS)
    within = ~(elsewhere | hopeless)
    poor = within & (chance < _POOR)
    remote = within & (norm(clusters.positions) > range_m)
    named = partial(_named, mission)
    is_paper = mission.scenario.radio.model == "paper"
    power = "radio.max_sensor_power_w" if is_paper else "radio.settings.power_dbm"
    mend = f"lower the payload, raise {power}, or start a UAV nearer"
    yield from _unread_keys(mission.scenario.radio)
    if hopeless.any():
        at_last_m = estimates.closest_visit_m(mission, in_time=False)
        is_brief = (estimates.service_chance(mission, at_last_m)[hopeless] >= _HOPELESS).all()
        longer = "raise mission.slots, " * bool(is_brief)
        yield Finding(
            "error",
            key,
            f"out of reach: {named(hopeless)}. The nearest that a UAV can come is "
            f"{distance_m[hopeless].min():,.0f} m, where the uplink cannot carry an update; "
            f"{longer}{mend}",
        )
    if poor.any():
        yield Finding(
            "warning",
            key,
            f"barely in reach: {named(poor)}. At best, the uplink carries an update in "
            f"{chance[poor].max():.0%} of the slots; {mend}",
        )
    if remote.any():
        yield Finding(
            "warning",
            key,
            f"out of the FC's radio reach of {range_m:,.0f} m, so no UAV can fly over: "
            f"{named(remote)}; check the position, move the FC, or set connectivity.mode to ferry",
        )
    if ferried.any():
        yield from _uncollected(mission, ferried, key, power)
    cut_off = cut_off_clusters(mission) & within
    yield from land_findings(mission, cut_off)
    if planner is None:
        return
    places = planner.vantage_points()
    missed = _unheard(mission, mission.starts if places is None else places)
    missed &= within & ~cut_off
    if missed.any():
        name, share = (
            planner.mission.scenario.planner.name,
            f"{missed.sum():,} of {len(clusters):,}",
        )
        why = f"cannot be heard from where {name} flies"
        if places is None:
            why = f"cannot be heard from the starts, but only if {name} flies to them"
        help_ = f"Add UAVs, {mend}"
        if name != "patrol":
            help_ = f"This field needs flying: set planner.name to patrol. Or add UAVs, {mend}"
        yield Finding(
            "warning",
            "planner.name",
            f"{share} sensors {why}: {named(missed)}. {help_}",
        )


def _uncollected(mission: Mission, ferried: Array, key: str, power: str) -> Iterator[Finding]:
    lost = ferried & ~ferry_routes.collectable(mission, ferried)
    lowest_m = mission.scenario.swarm.min_altitude_m + mission.margin_m
    is_audible = ferry_routes.is_audible(mission, lowest_m)
    if (faint := lost & ~is_audible).any():
        why = f"the uplink carries no update within a slot; raise {power} or mission.slot_s"
        yield Finding("error", key, f"no ferry can collect {_named(mission, faint)}: {why}")
    if (far := lost & is_audible).any():
        why = "a battery does not last there and back; raise it, or name another swarm.aircraft"
        message = f"no ferry can collect {_named(mission, far)}: {why}"
        yield Finding("error", "swarm.battery_j", message)


def _named(mission: Mission, which: Array) -> str:
    return listed([mission.clusters.names[k] for k in np.flatnonzero(which)], _MOST_NAMED)


def _unread_keys(radio: Radio) -> Iterator[Finding]:
    """A key that was changed in vain leaves a different radio from the one that the user meant."""
    for key, field in Radio.model_fields.items():
        if key in ("model", "settings", "channel") or getattr(radio, key) == field.default:
            continue
        if radio.model != "paper" and key not in _PACKET_KEYS:
            why = f"only the paper's radio reads it; set {radio.model}'s under radio.settings"
        elif radio.model == "paper" and key in _PACKET_KEYS and radio.channel != "moving":
            why = "it needs radio.channel: moving"
        elif key == "max_error_probability" and radio.channel == "moving":
            why = "a moving channel's target is radio.outage_target"
        else:
            continue
        yield Finding("warning", f"radio.{key}", f"radio.{key} is ignored: {why}")


def _unheard(mission: Mission, places: Array) -> Array:
    """The clusters that the whole mission may well not hear once from these places."""
    nearest_m = np.full(len(mission.clusters), np.inf)
    for some in np.array_split(places, len(places) // _PLACES_AT_ONCE + 1):
        nearest_m = np.minimum(nearest_m, distances(some, mission.clusters.positions).min(0))
    chance = estimates.service_chance(mission, nearest_m)
    if mission.radio.is_moving:  # The chance is then that of a place's shadow, which stays.
        return chance < _POOR
    return (chance < _POOR) & ((1 - chance) ** max(mission.slots, _LEAST_SLOTS) > _RISK)
