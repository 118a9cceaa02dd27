"""A user's sensor sites, from a table or a map, in metres east and north of the FC."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from itertools import compress
from pathlib import Path

import numpy as np
import pymap3d

from tcu_ros.files.cells import name_key, quoted
from tcu_ros.files.geodata import MAX_BYTES, MAX_VALUES, parse_features, points_table
from tcu_ros.files.options import NO_OPTIONS, SITE_ROLES, FileOptions
from tcu_ros.files.positions import axes_of, check_not_degrees, from_grid
from tcu_ros.files.site_columns import (
    PARAMETERS,
    POSITIONS,
    _read_devices,
    read_columns,
    read_names,
)
from tcu_ros.files.table import Kind, Table, parse_table
from tcu_ros.files.text import read_bytes
from tcu_ros.model.arrays import Array

MAX_RANGE_M = 200_000.0  # Beyond this a position is a slip, and the ground is far from flat.
_FC_KEYS = {"fc", "fusion centre", "fusion center"}
_POSITION_KEYS = {key for column in POSITIONS.values() for key in column.keys}
SITE_FILE = Kind(
    is_header=lambda keys: len(keys & _POSITION_KEYS) >= 2,
    expected="the columns `name`, then `x` and `y` in metres, or `lat` and `lon`",
    max_bytes=MAX_BYTES,
    max_cells=MAX_VALUES,
    roles=SITE_ROLES,
)
_log = logging.getLogger(__name__)

LatLon = tuple[float, float]


@dataclass(frozen=True)
class Sites:
    """The sensor clusters of a site file, in its order, without the FC."""

    names: tuple[str, ...]
    east_north_m: Array  # (K, 2), from the FC.
    datum_deg: LatLon | None  # The FC's latitude and longitude, if the file has them.
    parameters: Mapping[str, Array]  # Those of `PARAMETERS` that are given: (K,), NaN if empty.
    devices: tuple[str, ...] = ()  # Each one's id at a receiver, if there is such a column.


def read_sites(
    path: str | Path, fc_deg: LatLon | None = None, files: FileOptions = NO_OPTIONS
) -> Sites:
    """Read a site file.

    With no `FC` row, the FC is at x = y = 0; on a map it is at `fc_deg`, or amid the sites.
    """
    table = _table(path, replace(SITE_FILE, options=files))
    axes = axes_of(table)
    names = read_names(table)
    devices = _read_devices(table, names)
    columns = read_columns(table, {axis: POSITIONS[axis] for axis in axes} | PARAMETERS)
    values = {name: np.array(column) for name, column in columns.items()}
    if "x" in values:
        check_not_degrees(table, values)
        values |= from_grid(table, values, files.crs)
    if "lat" in values:
        _check_angles(table, values)
    is_good = ~np.isin(table.row_numbers, list(table.problems.rows()))
    is_fc = _fc_row(table, names, is_good)
    if "lat" in values:
        points_deg = np.column_stack([values["lat"], values["lon"]])
        fc_deg = tuple(points_deg[is_fc][0].tolist()) if is_fc.any() else fc_deg
        fc_deg = fc_deg or _middle(table, *points_deg[is_good].T)
        # On the plane that touches the WGS 84 ellipsoid at the FC.
        points_m = np.column_stack(pymap3d.geodetic2enu(*points_deg.T, 0 * is_fc, *fc_deg, 0.0))
        mend = "check the signs and the order of lat and lon, here and for the FC"
    else:
        points_m, fc_deg = np.column_stack([values["x"], values["y"]]), None
        points_m -= points_m[is_fc] if is_fc.any() else _origin(table, points_m[is_good])
        mend = "check its position, or add a row named FC"
    range_m = np.where(is_good & ~is_fc, np.linalg.norm(points_m, axis=1), np.nan)
    kept = _within_reach(table, names, range_m, mend)
    parameters = {name: values[name][kept] for name in PARAMETERS if name in values}
    ids = tuple(compress(devices, kept))
    return Sites(tuple(compress(names, kept)), points_m[kept, :2], fc_deg, parameters, ids)


def _fc_row(table: Table, names: list[str], is_good: Array) -> Array:
    is_fc = np.array([name_key(name) in _FC_KEYS for name in names])
    if is_fc.sum() > 1 or not is_good[is_fc].all():
        row = table.row_numbers[np.flatnonzero(is_fc)[-1]]
        raise table.problems.fatal(row, "there must be one fusion centre, with a position")
    if is_fc.all():
        raise table.problems.fatal(0, "there is an FC but no sensor; add a row for each")
    if not (is_good & ~is_fc).any():
        table.problems.raise_any()
        raise table.problems.fatal(0, "that leaves no sensor")
    return is_fc


def _within_reach(table: Table, names: list[str], range_m: Array, mend: str) -> Array:
    for index in np.flatnonzero(range_m > MAX_RANGE_M):
        table.problems.add(
            table.row_numbers[index],
            f"{quoted(names[index])} is out of reach, {range_m[index] / 1e3:,.0f} km from the FC "
            f"(the limit is {MAX_RANGE_M / 1e3:g} km); {mend}",
        )
    table.problems.raise_any()
    if not (range_m <= MAX_RANGE_M).any():
        raise table.problems.fatal(0, "that leaves no sensor")
    return range_m <= MAX_RANGE_M


def _table(path: str | Path, kind: Kind) -> Table:
    data, where = read_bytes(path, kind.max_bytes), str(path)
    if (features := parse_features(data, where)) is None:
        return parse_table(data, where, kind)
    return points_table(features, where, kind, _POSITION_KEYS)


def _check_angles(table: Table, values: Mapping[str, Array]) -> None:
    for name, word, limit in (("lat", "latitude", 90), ("lon", "longitude", 180)):
        for index in np.flatnonzero(np.abs(values[name]) > limit):
            table.problems.add(
                table.row_numbers[index],
                f"{word} {values[name][index]:g} is impossible; it is in degrees, from -{limit} to "
                f"{limit} (are lat and lon swapped?)",
            )


def _origin(table: Table, points_m: Array) -> Array:
    """Where an unmarked FC is: at 0, 0, unless that is the far corner of a map's grid."""
    middle_m = np.median(points_m, axis=0)
    if np.linalg.norm(middle_m) <= MAX_RANGE_M:
        return np.zeros(2)
    hint = "`files.crs` would put them on the globe, with true north"
    _log.warning(
        "%s: no row is named FC, so it is put at %.0f, %.0f; %s", table.where, *middle_m, hint
    )
    return middle_m


def _middle(table: Table, lat_deg: Array, lon_deg: Array) -> LatLon:
    """By medians, so that one wrong row does not drag the FC away from the rest."""
    unwrapped_deg = np.unwrap(lon_deg, period=360)
    middle = float(np.median(lat_deg)), math.remainder(float(np.median(unwrapped_deg)), 360)
    _log.warning("%s: no row is named FC, so the FC is put at %.6f, %.6f", table.where, *middle)
    return middle
