"""The columns of a site file: their aliases, units and ranges."""

from __future__ import annotations

import difflib
import logging
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from tcu_ros.scenario.files.cells import MAX_NAME_CHARACTERS, Cell, as_name, name_key, quoted
from tcu_ros.scenario.files.numbers import Numbers, is_missing
from tcu_ros.scenario.files.table import Table

# In order of preference: a file may well have both a `name` and an `id`.
NAME_KEYS = (
    *("name", "sensorname", "sitename", "stationname", "clustername", "devicename", "nodename"),
    *("sensor", "site", "station", "cluster", "device", "node", "label", "title"),
    *("sensorid", "siteid", "stationid", "clusterid", "deviceid", "nodeid", "id", "location"),
)
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_LENGTHS = _METRES | {"ft": 0.3048, "feet": 0.3048}
_DEGREES = dict.fromkeys(("°", "deg", "degree", "degrees", "decimaldegrees", "dd", "wgs84"), 1.0)
_RATES = {"1/s": 1.0, "hz": 1.0, "1/min": 1 / 60, "1/h": 1 / 3600, "1/d": 1 / 86400}
_BITS = {
    prefix + word + plural: scale * bits
    for prefix, scale in (("", 1.0), ("k", 1e3), ("m", 1e6))
    for word, bits in (("bit", 1), ("byte", 8))
    for plural in ("", "s")
}
_PART = r"(\d+(?:[.,]\d+)?)"
_ANGLE = re.compile(
    rf"([-−+NSEW]?) ?{_PART} ?(?:[°º] ?"
    rf"(?:{_PART} ?['′’] ?(?:{_PART} ?(?:[\"″”]|'') ?)?)?)?([NSEW]?)"
)
_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Column:
    """A numeric column. `units` gives each one's factor to SI; with none listed, any will do."""

    keys: tuple[str, ...]
    units: Mapping[str, float] = field(default_factory=dict)
    positive: bool = False


def _axis(letter: str, *words: str) -> Column:
    forms = ("{}", "pos{}", "{}pos", "position{}", "{}position", "{}coord", "{}coordinate")
    return Column((*(form.format(letter) for form in forms), *words), _LENGTHS)


POSITIONS = {
    "x": _axis("x", "east", "easting"),
    "y": _axis("y", "north", "northing"),
    "lat": Column(("lat", "latitude", "gpslat", "gpslatitude", "decimallatitude"), _DEGREES),
    "lon": Column(
        ("lon", "longitude", "lng", "long", "gpslon", "gpslongitude", "decimallongitude"), _DEGREES
    ),
}
PARAMETERS = {
    "mean": Column(("mean",)),
    "theta": Column(("theta", "θ", "reversionrate"), _RATES, positive=True),
    "sigma": Column(("sigma", "σ", "volatility"), positive=True),
    "max_distortion": Column(
        ("maxdistortion", "distortion", "distortionlimit", "distortionmax", "dmax"), positive=True
    ),
    "payload_bits": Column(("payload", "minpayload", "payloadsize", "bits"), _BITS, positive=True),
    "weight": Column(("weight", "importance"), positive=True),
}
# What `tcu fit --out` writes beside the parameters.
FIT_DETAILS = (
    *(f"{name}_{end}" for name in ("mean", "theta", "sigma") for end in ("low", "high")),
    *("readings", "warnings", "fit_version"),
)


def read_names(table: Table) -> list[str]:
    """Each row's name. One that is missing or given twice joins the table's problems."""
    index = table.find(NAME_KEYS)
    if index is None:
        raise table.problems.fatal(table.header_row, "there is no `name`; give each site one")
    names = [as_name(cell) for cell in table.columns[index]]
    first_rows: dict[str, int] = {}
    for row, name in zip(table.row_numbers, names, strict=True):
        first = first_rows.setdefault(name_key(name), row)
        if cause := name_problem(name):
            table.problems.add(row, cause)
        elif first != row:
            earlier = f"{table.problems.row_word} {first}"
            table.problems.add(row, f"duplicate name {quoted(name)}, as in {earlier}; rename one")
    return names


def name_problem(name: str) -> str:
    if len(name) > MAX_NAME_CHARACTERS:
        return f"the name {quoted(name)} is over {MAX_NAME_CHARACTERS} characters; shorten it"
    return "" if name else "the name is empty; give one, or remove the row"


def read_columns(table: Table, wanted: Mapping[str, Column]) -> dict[str, list[float]]:
    """Those of the wanted columns that the table has, in SI units, with NaN for an empty cell."""
    found = _locate(table, wanted)
    for name in {"lat", "lon"} & found.keys():
        table.columns[found[name]] = [_angle(cell, name) for cell in table.columns[found[name]]]
    _warn_of_unused(table, found.values(), wanted)
    numbers = Numbers(table, found.values())
    values = {}
    for name, index in found.items():
        factor = _unit_factor(table, index, wanted[name])
        values[name] = [value * factor for value in numbers.column(index)]
        heading = table.headings[index].text
        for row, cell, value in zip(
            table.row_numbers, table.columns[index], values[name], strict=True
        ):
            if name in POSITIONS and is_missing(cell):
                table.problems.add(row, f"{heading} is missing; every site needs a position")
            elif wanted[name].positive and value <= 0:
                table.problems.add(row, f"{heading} is {quoted(cell)}; it must be above 0")
    return values


def _locate(table: Table, wanted: Mapping[str, Column]) -> dict[str, int]:
    found = {}
    for name, column in wanted.items():
        indices = [i for i, heading in enumerate(table.headings) if heading.key in column.keys]
        if len(indices) > 1:
            raise table.duplicate_columns(*indices[:2])
        if indices:
            found[name] = indices[0]
    return found


def _unit_factor(table: Table, index: int, column: Column) -> float:
    heading = table.headings[index]
    if not column.units and re.search(r"(√|sqrt)(min|h|d)", heading.unit):
        table.problems.add(table.header_row, f"{heading.text}: give sigma per √s")
    if not heading.unit or not column.units:
        return 1.0
    if heading.unit not in column.units:
        cause = f"{heading.text}: the unit {heading.unit!r} is not one of {', '.join(column.units)}"
        table.problems.add(table.header_row, cause)
    return column.units.get(heading.unit, math.nan)


def _angle(cell: Cell, name: str) -> Cell:
    """`48°06'30" N` or `11.5 W` in signed degrees. Any other cell is returned as it is."""
    match = _ANGLE.fullmatch(cell.upper()) if isinstance(cell, str) else None
    if not match:
        return cell
    degrees, minutes, seconds = (float(part.replace(",", ".")) for part in match.groups("0")[1:4])
    signs = {"": 1, "+": 1, "-": -1, "−": -1}
    signs |= {"N": 1, "S": -1} if name == "lat" else {"E": 1, "W": -1}
    sign = signs.get(match[1] + match[5])
    if sign is None or max(minutes, seconds) >= 60:
        return cell
    return sign * (degrees + minutes / 60 + seconds / 3600)


def _warn_of_unused(table: Table, used: Iterable[int], wanted: Mapping[str, Column]) -> None:
    known = {key: name for name, column in wanted.items() for key in column.keys}
    expected = {*NAME_KEYS, *(detail.replace("_", "") for detail in FIT_DETAILS), ""}
    taken = set(used)
    unused: list[str] = []
    for index, heading in enumerate(table.headings):
        if index not in taken and heading.key not in expected and len(unused) < 10:
            near = difflib.get_close_matches(heading.key, known, n=1, cutoff=0.75)
            hint = f" (did you mean `{known[near[0]]}`?)" if near else ""
            unused.append(quoted(heading.text) + hint)
    if unused:
        _log.warning("%s: columns not used: %s", table.where, ", ".join(unused))
