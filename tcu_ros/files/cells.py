"""One cell of a table, as a name or as a column heading."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, time, timedelta

Cell = str | float | date | time | timedelta  # Only workbooks and GeoJSON hold more than text.

MAX_NAME_CHARACTERS = 200
_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\x7f-\x84\x86-\x9f\x00-\x08\x0e-\x1b]")
_FORMULA_STARTS = ("=", "+", "-", "@")
_BRACKETED_UNIT = re.compile(r"(.+?)\s*[(\[]([^()\[\]]*)[)\]]")
_SUFFIX_UNIT = re.compile(
    r"(.+?)(?:[\s_]+in)?[\s_/,]+((?:per[\s_]|1/)(?:s|min|h|d)|[kcm]?m|ft|feet|met(?:er|re)s"
    r"|deg(?:rees)?|rad|[mnu]?s|sec(?:onds)?|min(?:utes)?|h|hours|days|[km]?bits?|[km]?bytes?)"
)


def as_text(cell: Cell) -> str:
    """A cell as it reads on screen: single spaces, composed accents, `7` and not `7.0`."""
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else repr(cell)
    visible = _INVISIBLE.sub("", str(cell)).encode(errors="replace").decode()
    return " ".join(unicodedata.normalize("NFC", visible).split())


def as_name(cell: Cell) -> str:
    """A cell as a sensor's name. This undoes `guarded`."""
    text = as_text(cell)
    return text[1:] if text[:1] == "'" and text[1:].startswith(_FORMULA_STARTS) else text


def guarded(name: str) -> str:
    """A name for a CSV cell, which a spreadsheet will not run as a formula."""
    return f"'{name}" if name.startswith(_FORMULA_STARTS) else name


def name_key(name: str) -> str:
    """What two spellings of one name share. Files are joined on this."""
    return re.sub(r"^(\d+)\.0$", r"\1", unicodedata.normalize("NFKC", name).casefold())


def quoted(cell: Cell) -> str:
    """A cell for a message, cut short if need be."""
    text = as_text(cell[:200] if isinstance(cell, str) else cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[str], most: int = 5) -> str:
    """The first few of some names, for a message."""
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(map(quoted, names[:most])) + more


@dataclass(frozen=True)
class Heading:
    """A column heading. `Pos X (km)` has the key `posx` and the unit `km`."""

    text: str
    key: str
    unit: str

    @classmethod
    def of(cls, cell: Cell) -> Heading:
        text = as_name(cell)
        folded = name_key(text[:MAX_NAME_CHARACTERS])
        match = _BRACKETED_UNIT.fullmatch(folded) or _SUFFIX_UNIT.fullmatch(folded)
        stem, unit = match.groups() if match else (folded, "")
        return cls(text, re.sub(r"[\W_]", "", stem), unit_key(unit))


def unit_key(unit: str) -> str:
    """A unit's spelling, made plain: `per_s`, `s^-1` and `[1/s]` are all `1/s`."""
    plain = re.sub(r"[\s_()\[\]]", "", name_key(unit)).replace("−", "-")
    return re.sub(r"^(?:per|/)(\w+)$|^([a-z]+)\^?-1$", r"1/\1\2", plain)
