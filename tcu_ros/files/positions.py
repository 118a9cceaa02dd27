"""How a site file gives its positions: in two columns or one, in degrees, metres or a map grid."""

from __future__ import annotations

import re
from collections.abc import Mapping

import numpy as np

from tcu_ros.files.cells import Heading, as_text
from tcu_ros.files.numbers import sample
from tcu_ros.files.options import column_option
from tcu_ros.files.site_columns import POSITIONS, locate
from tcu_ros.files.table import Table
from tcu_ros.model.arrays import Array

_ORDERS = {"^lat.*l(on|ng)": ("lat", "lon"), "^l(on|ng).*lat": ("lon", "lat"), "xy$": ("x", "y")}
_WORDS = {
    "lat": {"lat", "latitude"},
    "lon": {"lon", "lng", "long", "longitude"},
    "x": {"easting"},
    "y": {"northing"},
}
_ANGLE = r"([NSEW]? ?[-+−]?\d+(?:[.,]\d+|(?!\.?\d))(?:[°º][\d.′'’″\"” ]*?)?(?: ?[NSEW])?)"
_PAIR = re.compile(
    rf"(?:SRID=\d+;)?(POINT ?Z? ?)?([(\[])? ?{_ANGLE}(?: ?[,;/] ?| ){_ANGLE}"
    r"(?:[, ]+[-\d.]+)?[)\]]?",  # An altitude may follow.
    re.IGNORECASE,
)
_ZONE = re.compile(r"([1-9]|[1-5]\d|60) ?([C-HJ-NP-RT-X]|NORTH|SOUTH)")


def axes_of(table: Table) -> tuple[str, str]:
    """The pair of `POSITIONS` to read. A column with both coordinates is split into two."""
    pairs = sorted([("lat", "lon"), ("x", "y")], key=lambda pair: pair[0] not in table.chosen)
    chosen = [i for role in ("latlon", "lonlat", "xy") for i in table.chosen.get(role, ())]
    for pair in [] if chosen else pairs:
        if all(locate(table, POSITIONS[axis]) is not None for axis in pair):
            return pair
    for pair in [] if chosen else pairs:
        if _find_by_word(table, pair):
            return pair
    for index in chosen or range(len(table.columns)):
        cells = sample(table.columns[index])
        found = [match for cell in cells if (match := _PAIR.fullmatch(as_text(cell)))]
        if chosen or 2 * len(found) > len(cells):
            return _split(table, index, _order(table, index, found))
    raise table.refusal(
        f"no positions among the headings {table.titles()}; name them with {column_option('lat')} "
        f"and {column_option('lon')} (or x and y, in metres), and any {column_option('name')}"
    )


def _find_by_word(table: Table, pair: tuple[str, str]) -> bool:
    """Choose the columns whose headings have the axes among other words: `probe_latitude_deg`."""
    words = [re.findall(r"[A-Z]+(?![a-z])|[A-Za-z][a-z]*", each.text) for each in table.headings]
    found = [
        table.chosen.get(axis)
        or [
            index
            for index, own in enumerate(words)
            if _WORDS[axis] & set(map(str.lower, own)) and table.headings[index].key != "ignore"
        ]
        for axis in pair
    ]
    if not all(found) or found[0] == found[1]:
        return False
    if max(map(len, found)) > 1:
        first = (table.headings[columns[0]].text for columns in found)
        raise table.refusal(
            f"several columns may hold the positions: {table.titles(found[0] + found[1])}; choose "
            f"two, as with {' '.join(map(column_option, pair, first))}"
        )
    table.chosen |= dict(zip(pair, found, strict=True))
    return True


def _order(table: Table, index: int, found: list[re.Match[str]]) -> tuple[str, str]:
    """As the heading or the cells say. Else latitude is first, as maps show it."""
    heading = table.headings[index]
    for keys, order in _ORDERS.items():
        if re.search(keys, heading.key):
            return order
    if all(re.search(r"\d{4}", match[3].partition(".")[0]) for match in found):
        return "x", "y"
    if any(match[1] or re.search(r"(?i)[EW]|^\D*(9[1-9]|1\d\d)\b", match[3]) for match in found):
        return "lon", "lat"
    is_plain = any(all(re.search("[.,°º]", part) for part in m.group(3, 4)) for m in found)
    if not is_plain or found[0][2] == "[":
        options = (column_option(role, heading.text) for role in ("latlon", "lonlat", "xy"))
        raise table.refusal(
            f"the pairs in {heading.text!r} are ambiguous; give {' or '.join(options)}"
        )
    return "lat", "lon"


def _split(table: Table, index: int, order: tuple[str, str]) -> tuple[str, str]:
    heading, cells = table.headings[index], table.columns[index]
    matches = [_PAIR.fullmatch(as_text(cell)) for cell in cells]
    table.headings[index] = Heading(heading.text, "ignore", "")
    for place, axis in enumerate(order, 1):
        table.chosen[axis] = [len(table.columns)]
        table.headings.append(Heading(f"{heading.text}, part {place}", axis, ""))
        table.columns.append([m[place + 2].strip() if m else "" for m in matches])
    return order


def check_not_degrees(table: Table, values: Mapping[str, Array]) -> None:
    """Refuse x and y that span a few units, or have the decimals of degrees, and name no unit."""
    x, y = (table.headings[locate(table, POSITIONS[axis]) or 0] for axis in "xy")
    points = np.column_stack([values["x"], values["y"]])
    points = points[np.isfinite(points).all(1)]
    if len(points) > 2:  # A row at 0, 0 or at -999 stands for no position, and must not hide it.
        is_near = np.abs(points - np.median(points, axis=0)).max(1) < 1
        rest = points[points.any(1)]
        if 2 * is_near.sum() > len(points) and (points[is_near] % 1).any():
            points = points[is_near]
        elif len(rest) > 1 and np.ptp(rest, axis=0).max() < 1:
            points = rest
    if x.unit or not len(points) or np.abs(points).max() > 180 or np.abs(points).max(0).min() > 90:
        return
    is_fine = (np.abs(points - points.round(3)) > 1e-9).any()
    is_sketch = not (points % 1).any() and np.abs(points).max() <= 10
    span = np.ptp(points, axis=0).max()
    if (is_fine and span < 30) or (0 < span <= 10 and not is_sketch):
        raise table.refusal(
            f"x and y are metres, but these look like degrees; give {column_option('lon', x.text)} "
            f"{column_option('lat', y.text)}, or if they are metres {column_option('x_m', x.text)}"
        )


def from_grid(table: Table, values: Mapping[str, Array], crs: str | None) -> dict[str, Array]:
    """`lat` and `lon` from x and y, where `crs` or a column of UTM zones names their grid."""
    index = table.find(["zone", "utmzone"])
    zones = [as_text(cell).upper() for cell in table.columns[index]] if index is not None else []
    matches = [_ZONE.fullmatch(zone) for zone in zones]
    if not crs and not (any(matches) and np.all(np.nan_to_num(values["x"], nan=1e6) > 1e5)):
        return {}
    from pyproj import Transformer, exceptions

    # A band from N on is in the north. S may be that band or the south, so it is not read.
    codes = [
        m and f"EPSG:{(327 if m[2] < 'N' or m[2] == 'SOUTH' else 326) * 100 + int(m[1])}"
        for m in matches
    ]
    grids = np.array([crs] * len(values["x"]) if crs else [code or "" for code in codes])
    lon_deg, lat_deg = np.full((2, len(grids)), np.nan)
    for row in np.array(table.row_numbers)[grids == ""]:
        table.problems.add(row, "the UTM zone is not one such as 32N, 32T or 56 south")
    for grid in set(grids.tolist()) - {""}:
        try:
            transform = Transformer.from_crs(grid, "EPSG:4326", always_xy=True).transform
        except exceptions.ProjError:
            raise table.refusal(
                f"files.crs: {crs!r} is not known; write it as EPSG:32632"
            ) from None
        rows = grids == grid
        lon_deg[rows], lat_deg[rows] = transform(values["x"][rows], values["y"][rows])
    return {"lat": lat_deg, "lon": lon_deg}
