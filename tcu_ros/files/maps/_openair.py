"""Airspace in OpenAir, the text format in which countries' airspace is given to glider pilots.

A block starts at `AC`. Its outline is points (`DP`), arcs (`DA`, `DB`), a circle (`DC`) or an
airway (`DY`). Distances are in nautical miles, and heights in feet unless they say otherwise.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np

from tcu_ros.files.cells import quoted
from tcu_ros.files.maps._zone import FOOT_M, GLOBE, ON_THE_GROUND, Floor, Zone, at_bearings, sides

START = re.compile(r"^[ \t]*AC\b.{0,80}$", re.MULTILINE | re.IGNORECASE)
_MILE_M = 1852.0
_LARGEST_MILES = 500.0
_CABLE_M = 20.0  # The width that is closed along a line.
_NUMBER = r"(\d+(?:\.\d*)?)"
_ANGLE = rf"{_NUMBER}(?:[:°] *{_NUMBER}(?:[:'] *{_NUMBER}\"?)?)?['°]? *"
_PLACE = re.compile(rf"{_ANGLE}([NS])[ ,]*{_ANGLE}([EW])")
_HEIGHT = re.compile(rf"{_NUMBER} *(FT|F|M(?!SL))? *(AGL|AGND|ASFC|GND|SFC|A?MSL|ALT|STD|)")
_LINE = re.compile(r"([A-Z]{1,2})\b\s*(.*)", re.IGNORECASE)
_FLIGHT_INFORMATION = {"FIS", "FIR", "UIR", "ACCSEC"}  # They say whom to call, and close nothing.

Place = tuple[float, float]
Record = tuple[int, str, str]  # The line's number, its command, and the rest.


def openair_zones(text: str) -> Iterator[Zone]:
    block: list[Record] = []
    for number, line in enumerate(text.split("\n"), 1):
        if not (content := line.partition("*")[0].strip()):
            continue
        match = _LINE.fullmatch(content)
        command, rest = (match[1].upper(), match[2]) if match else ("", content)
        # Some files leave out `AC` where it repeats, and start the next block with its name.
        is_drawn = command in ("AN", "AL") and any(each[1][:1] == "D" for each in block)
        if command == "AC" or (is_drawn and any(each[1] == command for each in block)):
            yield from _zones(block)
            block = []
        if block or command:  # A title may stand above the first block.
            block.append((number, command, rest))
    yield from _zones(block)


def _zones(block: list[Record]) -> Iterator[Zone]:
    said = {command: rest for _, command, rest in block}
    is_drawn = any(command[:1] == "D" for command in said)
    if not is_drawn and said.keys().isdisjoint({"AN", "AL", "AH", "V"}):
        return  # It only sets the colours of a class.
    name, line = said.get("AN", ""), f"line {block[0][0]}"
    is_notice = said.get("AY", said.get("AC", "")).upper() in _FLIGHT_INFORMATION
    zone = Zone(
        line + (f" ({quoted(name)})" if name else ""),
        (name, line),
        _floor(said.get("AL", "")),
        "notice" if is_notice else "closed",
    )
    outline = _Outline(zone)
    for number, command, rest in block:
        try:
            outline.add(command, rest.upper())
        except ValueError as error:
            near = [_place(m) for _, _, text in block for m in _PLACE.finditer(text.upper())]
            cause = f"line {number}, {quoted(f'{command} {rest}')}, {error}"
            yield zone.with_fault(cause, outline.points + near)
            return
    yield from outline.zones()


def _floor(text: str) -> Floor:
    """A lower limit that is not wholly understood is on the ground, which closes the most."""
    if level := re.fullmatch(r"FL *(\d+)", text := text.upper()):
        return Floor(100 * FOOT_M * int(level[1]), "pressure")
    if not (match := _HEIGHT.fullmatch(text)) or not float(match[1]):
        return ON_THE_GROUND
    above = "pressure" if match[3] == "STD" else "sea"
    above = "ground" if match[3].endswith(("AGL", "GND", "SFC")) else above
    return Floor(float(match[1]) * (1.0 if match[2] == "M" else FOOT_M), above)


@dataclass
class _Outline:
    zone: Zone
    points: list[Place] = field(default_factory=list)
    circles: list[Zone] = field(default_factory=list)
    airway: list[Place] = field(default_factory=list)
    centre: Place | None = None
    is_clockwise: bool = True
    width_m: float = 0.0

    def add(self, command: str, rest: str) -> None:
        """Raises ValueError with what is wrong with the line."""
        if command == "V":
            self._set(*(part.strip() for part in rest.partition("=")[::2]))
        elif command == "DP":
            self.points += _places(rest, 1)
        elif command == "DY":
            self.airway += _places(rest, 1)
            if not self.width_m:
                raise ValueError("has no width; give `V W=` before it")
        elif command in ("DA", "DB", "DC"):
            self._curve(command, rest)
        elif command[:1] not in ("A", "S", "T"):  # The rest describe it, or style it.
            raise ValueError("is not a command of OpenAir")

    def zones(self) -> Iterator[Zone]:
        yield from self.circles
        if len(set(self.points)) == 2:  # That is how a cable across a valley is given.
            self.airway, self.points, self.width_m = self.points, [], _CABLE_M
        if self.points or not (self.circles or self.airway):
            yield self.zone.with_rings([self.points])
        for place in self.airway:
            yield self.zone.with_circle(place, self.width_m / 2)
        for start, end in pairwise(self.airway):
            out, back, length_m = GLOBE.inv(*start, *end)
            across, half_m = np.array([-90.0, 90.0]), self.width_m / 2
            ends = at_bearings(start, out + across, half_m), at_bearings(end, back + across, half_m)
            if length_m:
                yield self.zone.with_rings([np.vstack(ends)])

    def _set(self, variable: str, value: str) -> None:
        if variable == "X":
            (self.centre,) = _places(value, 1)
        elif variable == "D" and value in ("+", "-"):
            self.is_clockwise = value == "+"
        elif variable == "W":
            self.width_m = _length_m(*_numbers(value, 1))
        elif variable != "Z":  # The zoom at which it is shown.
            raise ValueError("does not set X, D or W")

    def _curve(self, command: str, rest: str) -> None:
        if (centre := self.centre) is None:
            raise ValueError("has no centre; give `V X=` before it")
        if command == "DC":
            self.circles.append(self.zone.with_circle(centre, _length_m(*_numbers(rest, 1))))
            return
        if command == "DA":
            miles, first_deg, last_deg = _numbers(rest, 3)
            first_m = last_m = _length_m(miles)
        else:  # Its ends are seldom at quite the same distance from the centre.
            ends = (GLOBE.inv(*centre, *end) for end in _places(rest, 2))
            (first_deg, _, first_m), (last_deg, _, last_m) = ends
        sign = 1 if self.is_clockwise else -1
        turn_deg = sign * (last_deg - first_deg) % 360 or 360.0
        # With twice a circle's sides, no chord is more than a quarter of its error inside the arc.
        count = math.ceil(2 * sides(max(first_m, last_m)) * turn_deg / 360) + 1
        bearings_deg = first_deg + sign * np.linspace(0.0, turn_deg, count)
        arc = at_bearings(centre, bearings_deg, np.linspace(first_m, last_m, count))
        self.points += map(tuple, arc.tolist())


def _places(text: str, count: int) -> list[Place]:
    found = list(_PLACE.finditer(text))
    parts = [float(match[group] or 0) for match in found for group in (2, 3, 6, 7)]
    places = list(map(_place, found))
    is_possible = all(abs(lon) <= 180 and abs(lat) <= 90 for lon, lat in places)
    rest = _PLACE.sub("", text).partition(";")[0].strip(" ,\t")
    if len(found) != count or max(parts) > 60 or not is_possible or rest:
        wanted = "a position" if count == 1 else "two positions"
        raise ValueError(f"is not {wanted} such as 47:12:36 N 009:25:59 E")
    return places


def _place(match: re.Match[str]) -> Place:
    lat, lon = (
        sum(float(match[first + k] or 0) / 60**k for k in range(3))
        * (-1 if match[first + 3] in "SW" else 1)
        for first in (1, 5)
    )
    return lon, lat


def _numbers(text: str, count: int) -> list[float]:
    text = text.partition(";")[0].strip().removesuffix("NM")
    parts = [part.strip() for part in text.split(",")]
    if len(parts) != count or not all(re.fullmatch(r"-?(\d+\.?\d*|\.\d+)", p) for p in parts):
        raise ValueError("is not a number" if count == 1 else "is not a radius and two bearings")
    return list(map(float, parts))


def _length_m(miles: float) -> float:
    if not 0 < miles <= _LARGEST_MILES:
        raise ValueError(f"is not a length from 0 to {_LARGEST_MILES:g} nautical miles")
    return miles * _MILE_M
