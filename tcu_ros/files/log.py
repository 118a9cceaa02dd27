"""A log of timestamped readings, long or wide, as one series a sensor."""

from __future__ import annotations

import logging
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tcu_ros.files._store import is_store
from tcu_ros.files._stored_log import stored_readings
from tcu_ros.files.cells import Cell, as_name, listed, name_key, quoted
from tcu_ros.files.numbers import Numbers, is_number, without_unit
from tcu_ros.files.options import LOG_ROLES, NO_OPTIONS, FileOptions, column_option, flag
from tcu_ros.files.records import parse_records
from tcu_ros.files.roles import Roles
from tcu_ros.files.site_columns import name_problem
from tcu_ros.files.table import Kind, Table, parse_table
from tcu_ros.files.text import MEGABYTE, read_bytes
from tcu_ros.files.time_column import TIME_KEYS, time_column
from tcu_ros.files.times import TimeOptions, read_times
from tcu_ros.model.arrays import Array
from tcu_ros.model.sources import DAY_S

MAX_SENSORS = 10_000
LOG_FILE = Kind(
    is_header=lambda keys: not keys.isdisjoint(TIME_KEYS),
    expected="a `time` column, then `name` and `value` or a column for each sensor",
    max_bytes=100 * MEGABYTE,
    max_cells=10_000_000,
    roles=LOG_ROLES,
)
_NO_READING_CODES = (99, 99.9, 99.99, 888.88, 999, 999.9, 6999, 7999, 9999, 9999.9, 99999)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Series:
    """One sensor's readings, in order, with gaps left out."""

    times_s: Array  # From the log's first row in time.
    values: Array
    origin_s: float = 0.0  # That row's time of day: in UTC if the log's zone is known.
    first_row_s: float = 0.0  # That row's whole time: since 1970, if the log has dates.


class _Source(NamedTuple):
    device: str
    quantity: tuple[str, ...]
    column: int
    rows: Array


def read_log(
    path: str | Path, options: TimeOptions | None = None, files: FileOptions = NO_OPTIONS
) -> dict[str, Series]:
    """Each sensor's series by name, in the order of the file. A store of readings is a log too."""
    if is_store(path):
        stored = stored_readings(path)
        first_s = min(float(times_s[0]) for times_s, _ in stored.values())
        origin = first_s % DAY_S, first_s
        return {name: Series(t - first_s, v, *origin) for name, (t, v) in stored.items()}
    data, kind = read_bytes(path, LOG_FILE.max_bytes), replace(LOG_FILE, options=files)
    table = parse_records(data, str(path), kind) or parse_table(data, str(path), kind)
    time_columns, other_times = time_column(table)
    table.columns = list(map(without_unit, table.columns))
    columns = [i for i in range(len(table.columns)) if i not in time_columns + other_times]
    numbers = Numbers(table, [time_columns[-1], *columns])
    times_s = read_times(table, time_columns[-1], numbers, options or TimeOptions())
    bad_rows = table.problems.rows()
    times_s = times_s[~np.isin(table.row_numbers, list(bad_rows))]
    table.drop(bad_rows)
    roles = Roles(table, columns, numbers, times_s)
    sources = _named(table, _by_port(table, _chosen(table, _sources(table, roles), files.quantity)))
    origin_s, log = float(times_s.min()), {}
    gaps: dict[int, list[int]] = {}  # By column, the positions of missing or bad cells.
    for name, (_, _, column, rows) in sources.items():
        gaps.setdefault(column, []).extend(rows[np.isnan(roles.floats[column][rows])].tolist())
        values = _without_codes(roles.floats[column][rows], f"{table.where}: {quoted(name)}")
        own_s, values = _in_order(table, name, times_s, rows, values)
        log[name] = Series(own_s - origin_s, values, origin_s % DAY_S, origin_s)
    for column, positions in gaps.items():
        if any(table.columns[column][position] != "" for position in positions):
            numbers.column(column, checked=sorted(positions))
    table.problems.raise_any()
    _log.info("%s: %s", table.where, _understood(table, time_columns, roles, sources))
    return log


def _sources(table: Table, roles: Roles) -> list[_Source]:
    """A source for each device, quantity and column of readings."""
    labels, split = [table.columns[i] for i in roles.names + roles.quantities], len(roles.names)
    rows_of: dict[tuple[Cell, ...], list[int]] = {}
    for position, *cells in zip(range(len(table.row_numbers)), *labels, strict=True):
        rows_of.setdefault(tuple(cells), []).append(position)
    groups: dict[tuple[str, ...], tuple[list[str], list[int]]] = {}  # Under its first spelling.
    for label, rows in rows_of.items():
        words = list(map(as_name, label))
        groups.setdefault(tuple(map(name_key, words)), (words, []))[1].extend(rows)
    sources: list[_Source] = []
    silent, is_headed = [], len(roles.values) > 1 or not roles.quantities
    for words, rows in groups.values():
        device, positions = " ".join(filter(None, words[:split])), np.sort(rows)
        if split and (cause := name_problem(device)):
            for position in positions:
                table.problems.add(table.row_numbers[position], cause)
            continue
        columns = [i for i in roles.values if any(is_number(table.columns[i][p]) for p in rows)]
        silent += [] if columns else [" ".join(words)]
        for i in columns:
            quantity = (*words[split:], *[table.headings[i].text] * is_headed)
            sources.append(_Source(device, quantity, i, positions))
    if silent:
        _log.warning("%s: left out, as they read no numbers: %s", table.where, listed(silent))
    return sources


def _chosen(table: Table, sources: list[_Source], quantity: str | None) -> list[_Source]:
    """Those whose quantity is spelt so, or else whose quantity or name has that in it."""
    found = list(dict.fromkeys(" ".join(source.quantity) for source in sources))
    if quantity:
        key = name_key(as_name(quantity))
        matches = (
            [s for s in sources if key in map(name_key, (*s.quantity, " ".join(s.quantity)))]
            or [s for s in sources if key in name_key(" ".join(s.quantity))]
            or [s for s in sources if key in name_key(s.device)]
        )
        if matches:
            return _chosen(table, matches, None)
        raise table.refusal(f"no quantity {quantity!r}; it has {listed(found, 30)}")
    counts = Counter(name_key(source.device) for source in sources)
    if len(counts) > 1 and max(counts.values()) > 1:
        cause = f"its {len(counts):,} sensors read several quantities: {listed(found, 30)}"
        raise table.refusal(f"{cause}; pick one, as with {flag('quantity', found[0])}")
    if not sources or len(sources) > MAX_SENSORS:
        cause = f"more sensors than the limit of {MAX_SENSORS:,}; split it"
        raise table.problems.fatal(0, cause if sources else "no readings that are numbers")
    return sources


def _by_port(table: Table, sources: list[_Source]) -> list[_Source]:
    """Columns that read one quantity, under upper headings that differ, are named by those."""
    if len(sources) < 2 or not table.groups or any(source.device for source in sources):
        return sources
    ports = [table.groups[source.column] for source in sources]
    titles = [table.headings[source.column].text for source in sources]
    if not all(ports) or len(set(map(str.removeprefix, titles, ports))) > 1:
        return sources
    return [source._replace(device=port) for source, port in zip(sources, ports, strict=True)]


def _named(table: Table, sources: list[_Source]) -> dict[str, _Source]:
    """By device, or for a lone device with several quantities by those."""
    by_device = len({name_key(source.device) for source in sources} - {""}) == len(sources)
    named: dict[str, _Source] = {}
    firsts: dict[str, _Source] = {}
    for source in sources:
        name = source.device if by_device else " ".join(source.quantity)
        if (first := firsts.setdefault(name_key(name), source)) is not source:
            raise table.duplicate_columns(first.column, source.column)
        if cause := name_problem(name):
            raise table.refusal(cause)
        named[name] = source
    return named


def _without_codes(values: Array, place: str) -> Array:
    """NaN for each code for no reading, such as −999, that lies far from the other readings."""
    is_code = np.isin(np.abs(values), _NO_READING_CODES)
    if len(rest := values[~is_code & ~np.isnan(values)]) < 5:
        return values
    away = np.maximum(rest.min() - values, values - rest.max())
    is_code &= away > np.maximum(np.ptp(rest), np.abs(values) / 2)
    for code, count in Counter(values[is_code]).items():
        _log.warning(
            "%s: %g is taken as a code for no reading, and %d left out", place, code, count
        )
    return np.where(is_code, np.nan, values)


def _in_order(table: Table, name: str, times_s: Array, rows: Array, values: Array) -> Array:
    """Times and values, sorted. A row that repeats another is dropped; one that clashes is bad."""
    present = np.flatnonzero(~np.isnan(values))
    order = present[np.argsort(times_s[rows[present]], kind="stable")]
    rows, values = rows[order], values[order]
    is_new = np.diff(times_s[rows], prepend=-np.inf) > 0
    firsts = np.flatnonzero(is_new)[np.cumsum(is_new) - 1]
    clashes = np.flatnonzero(values != values[firsts])
    for later in clashes:
        table.problems.add(
            table.row_numbers[rows[later]],
            f"duplicate time: {quoted(name)} reads {values[later]:g} here and "
            f"{values[firsts[later]]:g} in row {table.row_numbers[rows[firsts[later]]]}; keep one, "
            "or give the time zone if clocks went back",
        )
    if len(clashes) > max(len(rows) / 4, 5):
        cause = f"too many rows of {quoted(name)} clash to be strays; if a column tells them apart"
        raise table.refusal(f"{cause}, give {column_option('name')}")
    return np.array([times_s[rows], values])[:, is_new]


def _understood(table: Table, times: list[int], roles: Roles, sources: dict[str, _Source]) -> str:
    values = list(dict.fromkeys(source.column for source in sources.values()))
    parts = {"time": times, "names": roles.names, "quantity": roles.quantities, "readings": values}
    for index, kind in roles.unused.items():
        parts.setdefault(f"unused {kind}", []).append(index)
    told = [f"{role} {table.titles(columns, 6)}" for role, columns in parts.items() if columns]
    return "; ".join([f"{len(sources):,} series in {len(table.row_numbers):,} rows", *told])
