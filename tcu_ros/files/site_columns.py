"""The columns of a site file: their aliases, units and ranges."""

from __future__ import annotations

import difflib
import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from tcu_ros.files.cells import MAX_NAME_CHARACTERS, Cell, as_name, name_key, quoted
from tcu_ros.files.numbers import Numbers, is_missing
from tcu_ros.files.options import column_option
from tcu_ros.files.table import Table
from tcu_ros.model.sources import CYCLE_COLUMNS

# In order of preference: a file may well have both a `name` and an `id`.
NAME_KEYS = (
    *("name", "sensorname", "sitename", "stationname", "clustername", "devicename", "nodename"),
    *("sensor", "site", "station", "cluster", "device", "node", "label", "title"),
    *("sensorid", "siteid", "stationid", "clusterid", "deviceid", "nodeid", "id", "location"),
)
_DEVICE_KEYS = ("device", "deveui", "deviceeui", "deviceid")
_NAME_LIKE = re.compile(
    r".*(sensor|site|station|cluster|device|node|mote|probe|logger|location|locality|entity|serial)"
    r"(id|name|no|nr|number|index|code|eui)?|(mac|ip)(address)?|dev(id|eui|addr)|channel|tags?|unit(id|no)?"
)
_ID_LIKE = re.compile(r"(?i:(^|[\W_])(id|eui|sn))$|[a-z]I[dD]$")
_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "km": 1e3, "cm": 1e-2, "mm": 1e-3}
_LENGTHS = _METRES | {"ft": 0.3048, "feet": 0.3048}
_DEGREES = dict.fromkeys(("°", "deg", "degree", "degrees", "decimaldegrees", "dd", "wgs84"), 1.0)
_DEGREES |= dict.fromkeys(("n", "e", "°n", "°e", "degreesnorth", "degreeseast"), 1.0)
_RATES = {"1/s": 1.0, "hz": 1.0, "1/min": 1 / 60, "1/h": 1 / 3600, "1/d": 1 / 86400}
_SECONDS = {
    word: seconds
    for words, seconds in (("s sec seconds", 1.0), ("min minutes", 60.0), ("h hr hours", 3600.0))
    for word in words.split()
}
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


def _axis(units: Mapping[str, float], *words: str) -> Column:
    affixes = ("", "pos", "position", "coord", "coordinate", "location", "utm", "gps", "decimal")
    keys = (
        key for word in words for a in (*affixes, "wgs84", "dd") for key in (word + a, a + word)
    )
    return Column(tuple(keys), units)


POSITIONS = {
    "x": _axis(_LENGTHS, "x", "east", "easting", "utme"),
    "y": _axis(_LENGTHS, "y", "north", "northing", "utmn"),
    "lat": _axis(_DEGREES, "lat", "latitude"),
    "lon": _axis(_DEGREES, "lon", "longitude", "lng", "long"),
}
PARAMETERS = {
    "mean": Column(("mean",)),
    "theta": Column(("theta", "θ", "reversionrate"), _RATES, positive=True),
    "sigma": Column(("sigma", "σ", "volatility"), positive=True),
    "noise_sd": Column(("noisesd",)),
    **{name: Column((name.replace("_", ""),)) for name in CYCLE_COLUMNS},
    "max_distortion": Column(
        ("maxdistortion", "distortion", "distortionlimit", "distortionmax", "dmax"), positive=True
    ),
    "payload_bits": Column(("payload", "minpayload", "payloadsize", "bits"), _BITS, positive=True),
    "weight": Column(("weight", "importance"), positive=True),
    "period": Column(("period", "sendinterval", "uplinkinterval"), _SECONDS, positive=True),
    "send_period": Column(("sendperiod",), _SECONDS, positive=True),
    "send_period_sd": Column(("sendperiodsd",), _SECONDS, positive=True),
    "send_jitter": Column(("sendjitter",), _SECONDS, positive=True),
    "last_sent_1970": Column(("lastsent1970",)),
}
# What `tcu fit --out` writes beside the parameters.
FIT_DETAILS = (
    *(f"{name}_{end}" for name in ("mean", "theta", "sigma") for end in ("low", "high")),
    *("readings", "warnings", "fit_version"),
)


def name_columns(table: Table) -> list[int]:
    """The columns whose headings could name a sensor, the likeliest first."""
    keys = [heading.key for heading in table.headings]
    alike = [i for i, key in enumerate(keys) if _NAME_LIKE.fullmatch(key)]
    ids = [i for i, heading in enumerate(table.headings) if _ID_LIKE.search(heading.text)]
    known = [keys.index(key) for key in NAME_KEYS if key in keys]
    return list(dict.fromkeys(known + alike + ids))


def read_names(table: Table) -> list[str]:
    """Each row's name. One that is missing or given twice joins the table's problems."""
    if "name" not in table.chosen:
        table.find(NAME_KEYS)  # Refuses two of a kind.
    if not (columns := table.chosen.get("name") or name_columns(table)[:1]):
        cause = f"there is no `name` among {table.titles()}; give {column_option('name')}"
        raise table.refusal(cause)
    table.chosen["name"] = columns
    parts = zip(*(map(as_name, table.columns[i]) for i in columns), strict=True)
    names = [" ".join(filter(None, words)) for words in parts]
    others = [table.headings[i].text for i in name_columns(table) if i not in columns]
    mend = "rename one" + "".join(f", or give {column_option('name', t)}" for t in others[:1])
    first_rows: dict[str, int] = {}
    for row, name in zip(table.row_numbers, names, strict=True):
        first = first_rows.setdefault(name_key(name), row)
        if cause := name_problem(name):
            table.problems.add(row, cause)
        elif first != row:
            earlier = f"{table.problems.row_word} {first}"
            table.problems.add(row, f"duplicate name {quoted(name)}, as in {earlier}; {mend}")
    return names


def _read_devices(table: Table, names: list[str]) -> list[str]:
    """Each row's id at a receiver; none where there is no such column, or ids repeat."""
    keys = [heading.key for heading in table.headings]
    headed = [keys.index(key) for key in _DEVICE_KEYS if key in keys]
    found = table.chosen.get("device") or [i for i in headed if i not in table.chosen["name"]]
    if not found:
        return []
    devices = [
        as_name(cell) or name for cell, name in zip(table.columns[found[0]], names, strict=True)
    ]
    if len(set(map(name_key, devices))) < len(devices):  # Such a column may name a model.
        _log.warning("%s: two sites have one device, so that column is not used", table.where)
        return []
    table.chosen["device"] = found[:1]
    return devices


def name_problem(name: str) -> str:
    if len(name) > MAX_NAME_CHARACTERS:
        return f"the name {quoted(name)} is over {MAX_NAME_CHARACTERS} characters; shorten it"
    return "" if name else "the name is empty; give one, or remove the row"


def read_columns(table: Table, wanted: Mapping[str, Column]) -> dict[str, list[float]]:
    """Those of the wanted columns that the table has, in SI units, with NaN for an empty cell."""
    found = {name: i for name, c in wanted.items() if (i := locate(table, c)) is not None}
    for name in {"lat", "lon"} & found.keys():
        table.columns[found[name]] = [_angle(cell, name) for cell in table.columns[found[name]]]
    _tell_use(table, found, wanted)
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
            elif (wanted[name].positive and value <= 0) or (name == "noise_sd" and value < 0):
                table.problems.add(row, f"{heading} is {quoted(cell)}; it must be above 0")
    return values


def locate(table: Table, column: Column) -> int | None:
    headed = [i for i, heading in enumerate(table.headings) if heading.key in column.keys]
    if len(found := table.chosen.get(column.keys[0], headed)) > 1:
        raise table.duplicate_columns(*found[:2])
    return next(iter(found), None)


def _unit_factor(table: Table, index: int, column: Column) -> float:
    text, unit = table.headings[index].text, table.headings[index].unit
    if not column.units and re.search(r"(√|sqrt)(min|h|d)", unit):
        raise table.refusal(f"{text}: give sigma per √s")
    if unit and column.units and unit not in column.units:
        raise table.refusal(f"{text}: the unit {unit!r} is not one of {', '.join(column.units)}")
    return column.units.get(unit, 1.0)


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


def _tell_use(table: Table, found: Mapping[str, int], wanted: Mapping[str, Column]) -> None:
    """One line on how the columns were understood. It is a warning if some were not."""
    used = {"name": table.chosen.get("name", [])} | {name: [i] for name, i in found.items()}
    used |= {"device": table.chosen["device"]} if "device" in table.chosen else {}
    titles = {name: table.titles(columns) for name, columns in used.items()}
    told = "read " + ", ".join(n if t == quoted(n) else f"{n} from {t}" for n, t in titles.items())
    known = {key: name for name in wanted.keys() - found for key in wanted[name].keys}
    expected = {*(detail.replace("_", "") for detail in FIT_DETAILS), "", "ignore", "zone"}
    unused: list[str] = []
    for index, heading in enumerate(table.headings):
        if [index] not in used.values() and heading.key not in expected and len(unused) < 10:
            alike = [key for key in known if key[0] == heading.key[0]]  # No `weight` for `height`.
            near = difflib.get_close_matches(heading.key, alike, n=1, cutoff=0.8)
            unused.append(
                quoted(heading.text) + "".join(f" (did you mean `{known[n]}`?)" for n in near)
            )
    told += f"; columns not used: {', '.join(unused)}" if unused else ""
    _log.log(logging.WARNING if unused else logging.INFO, "%s: %s", table.where, told)
