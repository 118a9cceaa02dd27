"""A user's sensor sites, from CSV, xlsx or GeoJSON, in metres east and north of the FC."""

from __future__ import annotations

import logging
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pymap3d

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.files.cells import name_key, quoted
from tcu_ros.scenario.files.geojson import parse_geojson
from tcu_ros.scenario.files.site_columns import PARAMETERS, POSITIONS, read_columns, read_names
from tcu_ros.scenario.files.table import Kind, Table, parse_table
from tcu_ros.scenario.files.text import MEGABYTE, decode, read_bytes

MAX_RANGE_M = 200_000.0  # Beyond this a position is a slip, and the ground is far from flat.
_FC_KEYS = {"fc", "fusion centre", "fusion center"}
_POSITION_KEYS = {key for column in POSITIONS.values() for key in column.keys}
_JSON_START = re.compile(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*(\{|\[[\s\x00]*[\[{\]])")
SITE_FILE = Kind(
    is_header=lambda keys: len(keys & _POSITION_KEYS) >= 2,
    expected="the columns `name`, then `x` and `y` in metres, or `lat` and `lon`",
    max_bytes=20 * MEGABYTE,
    max_cells=1_000_000,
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


def read_sites(path: str | Path, fc_deg: LatLon | None = None) -> Sites:
    """Read a site file.

    With no `FC` row, the FC is at x = y = 0; among lat/lon sites it is at `fc_deg`, or amid them.
    """
    table = _table(path)
    names = read_names(table)
    columns = read_columns(table, POSITIONS | PARAMETERS)
    values = {name: np.array(column) for name, column in columns.items()}
    is_geodetic = _is_geodetic(table, values)
    is_fc = np.array([name_key(name) in _FC_KEYS for name in names])
    if is_geodetic:
        _check_angles(table, values)
    table.problems.raise_any()
    if is_fc.sum() > 1:
        second = table.row_numbers[np.flatnonzero(is_fc)[1]]
        raise table.problems.fatal(second, "a second fusion centre; keep one")
    if is_fc.all():
        raise InputError(f"{path}: there is an FC but no sensor; add a row for each")
    if is_geodetic:
        lat_deg, lon_deg = values["lat"], values["lon"]
        if is_fc.any():
            fc_deg = float(lat_deg[is_fc][0]), float(lon_deg[is_fc][0])
        datum_deg = fc_deg or _middle(table, lat_deg, lon_deg)
        east_north_m = _from_degrees(table, names, lat_deg, lon_deg, datum_deg)
    else:
        east_north_m, datum_deg = _from_metres(table, names, values["x"], values["y"], is_fc), None
    return Sites(
        names=tuple(name for name, skip in zip(names, is_fc, strict=True) if not skip),
        east_north_m=east_north_m[~is_fc],
        datum_deg=datum_deg,
        parameters={name: values[name][~is_fc] for name in PARAMETERS if name in values},
    )


def _table(path: str | Path) -> Table:
    data, where = read_bytes(path, SITE_FILE.max_bytes), str(path)
    if _JSON_START.match(data) or where.lower().endswith((".json", ".geojson")):
        return parse_geojson(decode(data, where), where, SITE_FILE.max_cells, _POSITION_KEYS)
    return parse_table(data, where, SITE_FILE)


def _is_geodetic(table: Table, values: Mapping[str, Array]) -> bool:
    given = [name for name in POSITIONS if name in values]
    if given not in (["x", "y"], ["lat", "lon"]):
        cause = f"positions are given as {', '.join(given)}; keep either x and y, or lat and lon"
        raise table.problems.fatal(table.header_row, cause)
    return "lat" in given


def _check_angles(table: Table, values: Mapping[str, Array]) -> None:
    for name, word, limit in (("lat", "latitude", 90), ("lon", "longitude", 180)):
        for index in np.flatnonzero(np.abs(values[name]) > limit):
            table.problems.add(
                table.row_numbers[index],
                f"{word} {values[name][index]:g} is impossible; it is in degrees, from -{limit} to "
                f"{limit} (are lat and lon swapped?)",
            )


def _from_metres(table: Table, names: list[str], x_m: Array, y_m: Array, is_fc: Array) -> Array:
    points_m = np.column_stack([x_m, y_m])
    if 0 < np.ptp(points_m, axis=0).max() < 1 and np.abs(points_m).max() <= 180:
        cause = "x and y are metres, but these look like degrees; head them `lon` and `lat`"
        raise table.problems.fatal(table.header_row, cause)
    if is_fc.any():
        points_m = points_m - points_m[is_fc]
    mend = "check its position" if is_fc.any() else "add a row named FC, which is now at 0, 0"
    _check_range(table, names, np.linalg.norm(points_m, axis=1), mend)
    return points_m


def _middle(table: Table, lat_deg: Array, lon_deg: Array) -> LatLon:
    """By medians, so that one wrong row does not drag the FC away from the rest."""
    unwrapped_deg = np.unwrap(lon_deg, period=360)
    middle = float(np.median(lat_deg)), math.remainder(float(np.median(unwrapped_deg)), 360)
    _log.warning("%s: no row is named FC, so the FC is put at %.6f, %.6f", table.where, *middle)
    return middle


def _from_degrees(
    table: Table, names: list[str], lat_deg: Array, lon_deg: Array, fc_deg: LatLon
) -> Array:
    """Positions on the plane that touches the WGS 84 ellipsoid at the FC."""
    enu_m = np.column_stack(pymap3d.geodetic2enu(lat_deg, lon_deg, 0 * lat_deg, *fc_deg, 0.0))
    mend = "check the signs and the order of lat and lon, here and for the FC"
    _check_range(table, names, np.linalg.norm(enu_m, axis=1), mend)
    return enu_m[:, :2]


def _check_range(table: Table, names: list[str], range_m: Array, mend: str) -> None:
    for index in np.flatnonzero(range_m > MAX_RANGE_M):
        table.problems.add(
            table.row_numbers[index],
            f"{quoted(names[index])} is out of reach, {range_m[index] / 1e3:,.0f} km from the FC "
            f"(the limit is {MAX_RANGE_M / 1e3:g} km); {mend}",
        )
    table.problems.raise_any()
