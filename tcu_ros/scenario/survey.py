"""A scenario's clusters: the paper's, or the user's sites, fits and log, joined by name."""

from __future__ import annotations

import difflib
import logging
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed, name_key
from tcu_ros.files.options import SharedOptions
from tcu_ros.model.arrays import Array
from tcu_ros.model.sources import CYCLE_COLUMNS, cycle_from
from tcu_ros.scenario import layouts
from tcu_ros.scenario._operations import DAYLIGHT, given_start_s
from tcu_ros.scenario._sleep import CLOCK_COLUMNS, clock_table
from tcu_ros.scenario.replay import Replay, replayed, start_s, warn_if_sparse
from tcu_ros.scenario.schema import MAX_CLUSTERS, MAX_PAIRS, Scenario
from tcu_ros.scenario.vehicles import Datum

if TYPE_CHECKING:
    from tcu_ros.files.log import Series
    from tcu_ros.files.sites import Sites

Parameters = Mapping[str, Mapping[str, float]]  # By sensor name, then by a site file's column.

_MIN_SIDE_M = 100.0
_SAME_PLACE_DEG = 2e-5  # About 2 m.
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Survey:
    """What is on the ground, and the scenario with its count, area and datum set to match."""

    scenario: Scenario
    names: tuple[str, ...]
    positions: Array
    centre: complex  # Of the area: east + j·north [m].
    columns: dict[str, Array]  # The other fields of `Clusters`.
    replay: Replay | None
    devices: tuple[str, ...] = ()


def survey(scenario: Scenario) -> Survey:
    sites, fits, log = _read_files(scenario)
    named = sites.names if sites else log or fits
    names = tuple(named or (f"cluster{k}" for k in range(scenario.deployment.clusters)))
    _check_size(scenario, len(names))
    scenario = _with(scenario, "deployment", clusters=len(names))
    if sites:
        low, high = sites.east_north_m.min(0), sites.east_north_m.max(0)
        side_m = max(float((high - low).max()), _MIN_SIDE_M)
        scenario = _with(scenario, "area", side_m=side_m, datum=_datum(scenario, sites))
        positions = np.column_stack([sites.east_north_m, np.zeros(len(names))])
        centre = complex(*(low + high) / 2)
    else:
        positions = layouts.cluster_positions(scenario)
        centre = scenario.area.side_m * (0.5 + 0.5j)
    columns = _defaults(scenario, len(names))
    replay, clock_s = None, 0.0
    given = {key: np.full(len(names), np.nan) for key in (*columns, "period", *CLOCK_COLUMNS)}
    if named:
        given |= _as_cluster_fields(sites.parameters if sites else {})
        replay, clock_s = _join(scenario, names, given, fits, log)
        columns = {key: np.where(np.isnan(given[key]), columns[key], given[key]) for key in columns}
    if scenario.operations.hours == DAYLIGHT and scenario.area.datum is None:
        raise InputError(
            "operations.hours: daylight depends on the place; give area.datum, or sites in degrees"
        )
    if not (log or scenario.readings.inputs):  # Those have their own times of day.
        clock_s = given_start_s(scenario) or 0.0
    cycle = np.column_stack([columns.pop(key) for key in CYCLE_COLUMNS])
    columns["cycle"] = cycle_from(cycle, clock_s)
    columns["clocks"] = clock_table(scenario, names, given, log)
    return Survey(
        scenario, names, positions, centre, columns, replay, sites.devices if sites else ()
    )


def _check_size(scenario: Scenario, clusters: int) -> None:
    where = scenario.deployment.sites or scenario.sources.fit or scenario.mission.name
    if clusters > MAX_CLUSTERS:
        raise InputError(f"{where}: {clusters:,} sensors, over the limit of {MAX_CLUSTERS:,}")
    if clusters * scenario.swarm.uavs > MAX_PAIRS:
        raise InputError(
            f"{where}: {scenario.swarm.uavs:,} UAVs × {clusters:,} clusters is over the limit of "
            f"{MAX_PAIRS:,}; set swarm.uavs to {MAX_PAIRS // clusters:,} or fewer"
        )


def _read_files(scenario: Scenario) -> tuple[Sites | None, Parameters, Mapping[str, Series]]:
    """Each file that the scenario names. The problems of all three are reported together."""
    sources, datum = scenario.sources, scenario.area.datum
    paths = scenario.deployment.sites, sources.fit, sources.replay
    results: list[Any] = [None, {}, {}]
    if not any(paths):
        return None, {}, {}
    from tcu_ros.files.fits import read_fits
    from tcu_ros.files.log import read_log
    from tcu_ros.files.sites import read_sites
    from tcu_ros.files.times import TimeOptions

    files = SharedOptions(**vars(scenario.files)) if paths[0] and paths[2] else scenario.files
    readers = (
        lambda path: read_sites(path, (datum.lat_deg, datum.lon_deg) if datum else None, files),
        read_fits,
        lambda path: read_log(path, TimeOptions(sources.date_order, sources.timezone), files),
    )
    problems: list[str] = []
    for index, (path, read) in enumerate(zip(paths, readers, strict=True)):
        try:
            results[index] = read(path) if path else results[index]
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return results[0], results[1], results[2]


def _with(scenario: Scenario, section: str, **values: Any) -> Scenario:
    changed = getattr(scenario, section).model_copy(update=values)
    return scenario.model_copy(update={section: changed})


def _datum(scenario: Scenario, sites: Sites) -> Datum | None:
    datum = scenario.area.datum
    if sites.datum_deg is None:
        return datum
    lat_deg, lon_deg = sites.datum_deg
    if datum and math.dist((datum.lat_deg, datum.lon_deg), sites.datum_deg) > _SAME_PLACE_DEG:
        raise InputError(
            f"{scenario.deployment.sites}: the FC is at {lat_deg:.6f}, {lon_deg:.6f}, but "
            f"area.datum is at {datum.lat_deg:.6f}, {datum.lon_deg:.6f}; make them agree"
        )
    return Datum(**(datum.model_dump() if datum else {}) | {"lat_deg": lat_deg, "lon_deg": lon_deg})


def _defaults(scenario: Scenario, count: int) -> dict[str, Array]:
    theta, sigma, max_distortion = layouts.source_table(count).T.copy()
    given = scenario.sources
    if len(given.weights) > count:
        raise InputError(f"sources.weights: {len(given.weights)} weights for {count} clusters")
    return {
        "mean": np.zeros(count),
        "theta": theta if given.theta is None else np.full(count, given.theta),
        "sigma": sigma if given.sigma is None else np.full(count, given.sigma),
        "max_distortion": max_distortion,
        "min_payload_bits": np.full(count, scenario.sources.min_payload_bits),
        "weight": np.append(given.weights, np.ones(count - len(given.weights))),
        **{key: np.zeros(count) for key in ("noise_sd", *CYCLE_COLUMNS)},
    }


def _as_cluster_fields(columns: Mapping[str, Any]) -> dict[str, Any]:
    return {key.replace("payload", "min_payload"): value for key, value in columns.items()}


def _join(
    scenario: Scenario,
    names: Sequence[str],
    given: dict[str, Array],
    fits: Parameters,
    log: Mapping[str, Series],
) -> tuple[Replay | None, float]:
    """Fill the gaps in `given` from the fits, then from the log.

    Returns the log by slot, and the time of day at slot 0.
    """
    _fill(given, names, fits)
    replay, clock_s = None, 0.0
    if log:
        from tcu_ros.files.fits import fit_columns
        from tcu_ros.scenario.fitting import fit_log

        where = str(scenario.sources.replay)
        _require(names, log, where, "add its readings, or remove the site")
        by_key = {name_key(name): series for name, series in log.items()}
        used = {name: by_key[name_key(name)] for name in names}
        with_times = scenario.sources.send_times == "replay"
        slots = scenario.mission.slots or 1
        replay = replayed(used, slots, scenario.mission.slot_s, where, with_times)
        clock_s = used[names[0]].origin_s + start_s(used)
        warn_if_sparse(replay, used, scenario)
        if unknown := {name: used[name] for name in _lacking(names, given)}:
            fitted = fit_log(unknown, where, scenario.sources.model)
            _fill(given, names, {name: fit_columns(fit) for name, fit in fitted.items()})
        _fill(given, names, {name: {"mean": series.values.mean()} for name, series in used.items()})
    lacking = _lacking(names, given)
    if lacking and (fits or log):
        where = str(scenario.sources.replay or scenario.sources.fit)
        _require(lacking, log or fits, where, "fit it too, or give theta and sigma with the site")
        raise InputError(f"{where}: no theta and sigma for {listed(lacking)}; give them both")
    _warn_of_stand_ins(scenario, names, given)
    return replay, clock_s


def _warn_of_stand_ins(
    scenario: Scenario, names: Sequence[str], given: Mapping[str, Array]
) -> None:
    """Name the sensors whose theta or sigma neither a file nor the scenario gives."""
    unset = [key for key in ("theta", "sigma") if getattr(scenario.sources, key) is None]
    if gaps := {key: lacks for key in unset if (lacks := np.isnan(given[key])).any()}:
        lacking = list(compress(names, np.any(list(gaps.values()), axis=0)))
        _log.warning(
            "%s: no %s for %s, so the paper's values stand in; `tcu fit` finds yours",
            *(scenario.deployment.sites, " or ".join(gaps), listed(lacking)),
        )


def _fill(given: dict[str, Array], names: Sequence[str], source: Parameters) -> None:
    by_key = {name_key(name): _as_cluster_fields(values) for name, values in source.items()}
    for row, name in enumerate(names):
        for key, value in by_key.get(name_key(name), {}).items():
            if key in given and np.isnan(given[key][row]):
                given[key][row] = value


def _lacking(names: Sequence[str], given: Mapping[str, Array]) -> list[str]:
    return list(compress(names, np.isnan(given["theta"] + given["sigma"])))


def _require(names: Sequence[str], present: Iterable[str], where: str, mend: str) -> None:
    """Refuse the names that a file does not have, each with the likeliest misspelling."""
    spare = {name_key(name): name for name in present}
    missing = [name for name in names if spare.pop(name_key(name), None) is None]
    problems = []
    for name in missing[:20]:
        near = difflib.get_close_matches(name_key(name), spare, n=1)
        hint = f" (is it {spare[near[0]]!r}?)" if near else ""
        problems.append(f"{where}: nothing for the site {name!r}{hint}; {mend}")
    if problems:
        raise InputError(*problems)
