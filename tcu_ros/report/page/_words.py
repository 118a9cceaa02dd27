"""Durations and lists as the page words them."""

from __future__ import annotations

from collections.abc import Sequence

_UNITS = ((86_400, "d"), (3600, "h"), (60, "min"), (1, "s"))


def duration(seconds: float) -> str:
    """In at most two units, such as `45 s`, `6 min 24 s` or `3 h 5 min`."""
    if seconds < 10 and seconds != round(seconds):
        return f"{seconds:.2g} s"
    left, parts = round(seconds), list[str]()
    first = next((i for i, (size, _) in enumerate(_UNITS) if left >= size), len(_UNITS) - 1)
    for size, unit in _UNITS[first : first + 2]:
        count, left = divmod(left, size)
        if count or not parts:
            parts.append(f"{count} {unit}")
    return " ".join(parts)


def joined(names: Sequence[str], most: int = 3) -> str:
    """`a, b and c`, or `a, b, c and 4 more`."""
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else [*names]
    return " and ".join(filter(None, [", ".join(shown[:-1]), *shown[-1:]]))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
