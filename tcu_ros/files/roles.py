"""What each column of a log holds, judged by its values as well as its heading."""

from __future__ import annotations

import re

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files.cells import as_text, listed, name_key
from tcu_ros.files.grouping import _MANY_LEVELS, FEW_ROWS, Grouping
from tcu_ros.files.numbers import Numbers, is_missing, is_number, sample
from tcu_ros.files.options import column_option
from tcu_ros.files.site_columns import name_columns
from tcu_ros.files.table import Table
from tcu_ros.files.time_column import TIME_KEYS
from tcu_ros.model.arrays import Array

_VALUE_KEYS = ("value", "reading", "measurement", "val", "result", "state")
_QUANTITY = re.compile(
    "field|parameter(name)?|quantity|variable|metric|measurand|pollutant|element|property"
    "|(data|sensor|measurement|reading)?type|measure(ment)?(name)?"
)
_NO_READING = {  # What a heading says that its column holds.
    "times": "|".join((*TIME_KEYS[:-2], "year|month|day|hour|minute|weekday|doy|(day|time)of.*")),
    "counters": "|index|row|record|unnamed0|entryid|.*fcnt(up)?|seq(uence)?(no|num.*)?|uptime.*",
    "coordinates": "(gps)?(lat|lon|lng|alt)|.*(lat|long)itude|altitude|elevation|(east|north)ing",
    "flags": r"status|quality|source|table|.*(flags?|qc|attributes|code|type|fport)\d?|gateway.*",
}
_DEVICE = re.compile("sensor.|site|station|device|node|mote|location|name")
_LORAWAN_DEVICE = re.compile("(deviceinfo|enddeviceids)?(devicename|deveui|deviceid)")
_WEATHER = re.compile("dir|wind|weather|cond|sky|cloud")  # Words that change, and name no sensor.
_FEW_LEVELS = 12  # A number with a fraction tells rows apart only as a depth or a height does.


class Roles:
    """The columns that name a row's device or its quantity, those of readings, and the rest."""

    def __init__(self, table: Table, columns: list[int], numbers: Numbers, times_s: Array) -> None:
        self._table, chosen = table, table.chosen
        self._keys = [heading.key for heading in table.headings]
        self._whole = self._series = Grouping(times_s, np.zeros(len(times_s), int))
        self._samples = {i: sample(table.columns[i]) for i in columns}
        self.floats = {i: np.array(numbers.column(i, checked=())) for i in columns}
        free = [i for i in columns if not any(i in given for given in chosen.values())]
        self.unused = {i: kind for i in free if (kind := self._kind(i))}
        self.unused |= dict.fromkeys(self._of_the_network(free), "network")
        labels = [i for i in free if self.unused.get(i) not in ("empty", "times", "network")]
        ids = self._identifiers(labels)
        self.names = list(chosen.get("sensor") or chosen.get("name") or self._first_varying(ids))
        headed = [i for i in labels if _QUANTITY.fullmatch(self._keys[i]) and self._is_text(i)]
        self.quantities = list(chosen.get("quantity") or self._first_varying(headed))
        headed += [i for i in labels if self._keys[i] in ("unit", "units") and self._is_text(i)]
        self.values = chosen.get("value") or [i for i in free if i not in self.unused]
        for index in self.names + self.quantities:
            self._series = self._series.split(table.columns[index])
        labels.sort(key=lambda i: (self._keys[i] == "table", not self._is_text(i)))
        for index in dict.fromkeys([*headed, *ids, *labels]):
            is_id = index in ids or self._keys[index] == "table"  # InfluxDB's, one a series.
            self._try_label(index, index in headed, is_id)
        self.values = chosen.get("value") or self._readings()
        if len(self.values) > 1 and not chosen.get("quantity"):  # The headings say what they are.
            self.quantities = [i for i in self.quantities if self._varies(i)]
        used = {*self.names, *self.quantities, *self.values}
        self.unused = {i: self.unused.get(i, "others") for i in columns if i not in used}

    def _of_the_network(self, columns: list[int]) -> list[int]:
        """What a LoRaWAN server adds. A device gets a new address each time that it joins."""
        keys = [self._keys[i] for i in columns]
        is_device = [bool(_LORAWAN_DEVICE.fullmatch(key)) for key in keys]
        is_read = [self._table.headings[i].text.lower().startswith("object.") for i in columns]
        if not any(map(_LORAWAN_DEVICE.fullmatch, self._keys)) and not self._table.chosen.get(
            "name"
        ):
            return []
        return [
            index
            for index, key, *is_own in zip(columns, keys, is_device, is_read, strict=True)
            if key.endswith("devaddr") or (any(is_read) and not any(is_own))
        ]

    def _kind(self, index: int) -> str:
        """What keeps a column from being a reading; '' if nothing does."""
        key, cells = self._keys[index], self._samples[index]
        headed = [kind for kind, keys in _NO_READING.items() if re.fullmatch(keys, key)]
        if headed == ["flags"] and (self.floats[index] % 1 > 0).any():
            headed = []  # A sensor by the gateway, or at the source.
        least = 1 if key in _VALUE_KEYS else len(cells) / 2  # Other sensors may read on or off.
        is_text = sum(map(is_number, cells)) < least
        return "empty" if not cells else headed[0] if headed else "text" * is_text

    def _identifiers(self, columns: list[int]) -> list[int]:
        """The columns that are headed as names are, and hold names: not readings, nor row IDs."""
        found, rows = [], len(self._table.row_numbers)
        has_readings = sum(i not in self.unused for i in columns) > 1 or "value" in self._keys
        for index in (i for i in name_columns(self._table) if i in columns):
            key, is_text = self._keys[index], self._is_text(index)
            if (is_text and key != "unit") or (
                not is_text and has_readings and self._is_whole(index)
            ):
                self.unused[index] = "identifiers"
                is_unique = rows >= FEW_ROWS and len(set(self._table.columns[index])) > rows / 2
                if "gateway" not in key and (_DEVICE.search(key) or not is_unique):
                    found.append(index)
        return found

    def _first_varying(self, columns: list[int]) -> list[int]:
        return ([i for i in columns if len(set(self._table.columns[i])) > 1] or columns)[:1]

    def _try_label(self, index: int, is_quantity: bool, is_id: bool) -> None:
        """Split the series by a column that tells rows apart, or ask if that is in doubt."""
        cells, series = self._table.columns[index], self._series
        is_sparse = cells.count("") > len(cells) / 10 and not is_quantity
        is_discrete = self._is_whole(index) or len(set(cells)) <= _FEW_LEVELS
        is_place = self.unused.get(index) == "coordinates"
        if is_sparse or self.values == [index] or not (is_discrete or is_place):
            return
        finer = series.split(cells)
        if finer.count == series.count:
            return
        if index in self.values and not is_id and series.drifts(self.floats[index]):
            return
        is_word = self.unused.get(index) == "text" and not any(map(is_missing, set(cells)))
        is_word = is_word and not _WEATHER.search(self._keys[index])
        is_lone = is_word and len(self.values) == 1 and not self.names
        is_sure, is_likely = is_quantity, is_lone and len(cells) < FEW_ROWS
        if len(cells) >= FEW_ROWS and finer.count <= len(cells) / 3:
            interleaves = series.interleaves(finer)
            is_sure |= interleaves and (is_id or self._is_text(index))
            is_likely = (
                (interleaves or is_id or is_lone)
                or (is_word and (series.chains(finer) or series.switches(finer) > 0.3))
                or any(
                    series.jumbles(finer, self.floats[i]) and not self._follows(i, index)
                    for i in self.values[:20]
                    if i != index
                )
            )
        if is_sure:
            (self.quantities if is_quantity else self.names).append(index)
            self._series = finer
        elif is_likely:
            raise self._doubt(index, is_succession=bool(self.names) and series.chains(finer))

    def _follows(self, reading: int, index: int) -> bool:
        """Whether a reading rises or falls with a column's many values, as with another reading."""
        pairs = np.array([self.floats[reading], self.floats[index]])
        pairs = pairs[:, np.isfinite(pairs).all(0)]
        if index not in self.values or len(set(pairs[1])) < _MANY_LEVELS or not np.ptp(pairs[0]):
            return False
        return bool(abs(np.corrcoef(pairs)[0, 1]) > 0.9)

    def _doubt(self, index: int, is_succession: bool) -> InputError:
        """Values that follow each other within a named device most likely do not split it."""
        titles = [self._table.headings[i].text or str(i + 1) for i in (*self.names, index)]
        held = listed([as_text(cell) for cell in dict.fromkeys(self._table.columns[index])])
        as_names = " ".join(column_option("name", title) for title in titles)
        hints = [as_names, *(column_option(role, titles[-1]) for role in ("quantity", "ignore"))]
        cause = f"{titles[-1]!r} may tell sensors apart, as it holds {held}"
        return self._table.refusal(
            f"{cause}; give {' or '.join(hints[:: -1 if is_succession else 1])}"
        )

    def _readings(self) -> list[int]:
        by_key = {self._keys[i]: i for i in self.values}
        keys = _VALUE_KEYS if "entityid" in self._keys else _VALUE_KEYS[:-1]
        named = [by_key[key] for key in keys if key in by_key]
        if named and self.names + self.quantities:
            return named[:1]
        for index in filter(self._is_whole, self.values):
            if self._series.rises(self.floats[index]) or self._whole.rises(self.floats[index]):
                self.unused[index] = "counters"
        if {"x", "y"} < by_key.keys() and "z" not in by_key:
            self.unused |= dict.fromkeys((by_key["x"], by_key["y"]), "coordinates")
        if not (readings := [i for i in self.values if i not in self.unused]):
            cause = f"no column holds readings that are numbers, of {self._table.titles()}"
            raise self._table.refusal(f"{cause}; name any that does with {column_option('value')}")
        # Among several devices, a number that is fixed for each is a depth or the like.
        varying = [
            i for i in readings if np.nan_to_num(self._series.steps(self.floats[i]), nan=1).any()
        ]
        return varying if varying and self._series.count > 1 else readings

    def _varies(self, index: int) -> bool:
        return len({name_key(as_text(cell)) for cell in set(self._table.columns[index])}) > 1

    def _is_text(self, index: int) -> bool:
        return index in self.unused and not all(map(is_number, self._samples[index]))

    def _is_whole(self, index: int) -> bool:
        """Whether a column has no fractions, as with names and counts."""
        return self._is_text(index) or not (self.floats[index] % 1 > 0).any()
