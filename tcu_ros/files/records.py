"""Files in which each record has its own headings: JSON, and InfluxDB's annotated CSV."""

from __future__ import annotations

import json
import math
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from tcu_ros.errors import InputError
from tcu_ros.files import delimited
from tcu_ros.files.cells import Cell, Heading, quoted
from tcu_ros.files.header import MAX_COLUMNS, Row
from tcu_ros.files.numbers import without_unit
from tcu_ros.files.problems import Problems, too_many_cells
from tcu_ros.files.table import Kind, Table
from tcu_ros.files.text import decode

Record = tuple[int, Mapping[str, Cell]]  # Its number in the file, and its cells by heading.

JSON_START = re.compile(rb"[\s\x00\xef\xbb\xbf\xfe\xff]*(\{|\[[\s\x00]*[\[{\]])")
_SPACE = re.compile(r"\s*")


def parse_records(data: bytes, where: str, kind: Kind) -> Table | None:
    """The table of a log's records; None if the file is not of this sort."""
    if JSON_START.match(data):
        documents = json_documents(decode(data, where), where, kind.max_cells // 3)
        records = (record for document in documents for record in _messages(document))
        return from_records(enumerate(records, 1), where, kind, "record")
    if re.match(rb"(\xef\xbb\xbf)?(#group|#datatype|,result,table),", data):
        rows = delimited.rows(decode(data, where), ",", where, after_line=0)
        return from_records(_annotated(rows), where, kind)
    return None


def from_records(records: Iterable[Record], where: str, kind: Kind, row_word: str = "row") -> Table:
    """A column for each heading that any record has."""
    table = Table(Problems(where, row_word, kind.options.skip_bad), 0, [], [], [])
    columns: dict[str, dict[int, Cell]] = {}
    for number, record in records:
        table.row_numbers.append(number)
        for title, cell in record.items():
            if title.casefold() not in columns:
                table.headings.append(Heading.of(title))
            columns.setdefault(title.casefold(), {})[number] = cell
        if len(table.row_numbers) * len(columns) > kind.max_cells or len(columns) > MAX_COLUMNS:
            raise too_many_cells(where, kind.max_cells)
    table.columns = [
        [cells.get(row, "") for row in table.row_numbers] for cells in columns.values()
    ]
    table.drop(())
    return table.give_roles(kind)


def _annotated(rows: Iterator[Row]) -> Iterator[Record]:
    """InfluxDB's CSV, in which each block has annotations and a header of its own."""
    titles: list[str] = []
    for number, cells in rows:
        if cells and str(cells[0]).startswith("#"):
            titles = []
        elif not titles or cells[:3] == ["", "result", "table"]:
            titles = list(map(str, cells))
        elif any(cells) and cells != titles:
            yield number, dict(zip(titles, cells, strict=False))


def json_documents(text: str, where: str, max_values: int, lower: bool = False) -> Iterator[Any]:
    """Each JSON document in a text, with every number a float, and if asked keys in lower case."""

    def without_duplicates(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        members: dict[str, Any] = {}
        for key, value in ((key.lower() if lower else key, value) for key, value in pairs):
            if key in members:
                both = f"{quoted(str(members[key]))} and {quoted(str(value))}"
                raise InputError(f"{where}: duplicate key {quoted(key)}, with {both}; keep one")
            members[key] = value
        return members

    if text.count(",") + text.count("[") + text.count("{") > max_values:
        raise too_many_cells(where, max_values)
    decoder = json.JSONDecoder(object_pairs_hook=without_duplicates, parse_int=float, strict=False)
    end = 0
    try:
        while (space := _SPACE.match(text, end)) and space.end() < len(text):
            document, end = decoder.raw_decode(text, space.end())
            yield document
    except json.JSONDecodeError as error:
        cause = f"not valid JSON ({error.msg}); check the commas, quotes and brackets there"
        raise InputError(f"{where}: line {error.lineno}: {cause}, and remove any comment") from None
    except RecursionError:
        raise InputError(f"{where}: nested too deeply to be data") from None


def _messages(value: Any, depth: int = 0) -> Iterator[dict[str, Cell]]:
    """The Things Stack's uplinks, however they are wrapped, or else the objects of any list."""
    if isinstance(value, dict) and "uplink_message" in value:
        cells = flattened(value)
        payload = "uplink_message.decoded_payload."
        yield {
            "device_id": cells.get("end_device_ids.device_id", ""),
            "received_at": cells.get("received_at", ""),
            **{
                key.removeprefix(payload): without_unit([cell])[0]
                for key, cell in cells.items()
                if key.startswith(payload)
            },
        }
    elif isinstance(value, list) and depth < 4:
        for item in value:
            yield from _messages(item, depth + 1)
    elif isinstance(value, dict) and depth < 4:
        wrappers = [key for key in ("result", "results", "data", "feeds") if key in value]
        if wrappers and isinstance(value[wrappers[0]], dict | list):
            yield from _messages(value[wrappers[0]], depth + 1)
        else:
            yield flattened(value)


def flattened(members: dict[str, Any], prefix: str = "") -> dict[str, Cell]:
    """An object's values as cells, with those of inner objects under dotted headings."""
    cells: dict[str, Cell] = {}
    for key, value in members.items():
        if isinstance(value, dict) and prefix.count(".") < 5:
            cells |= flattened(value, f"{prefix}{key}.")
        elif isinstance(value, float):
            cells[prefix + key] = "" if math.isnan(value) else value
        else:
            cells[prefix + key] = "" if value is None else str(value).strip()
    return cells
