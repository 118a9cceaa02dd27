"""A store of readings as a log: what is real and believed."""

from __future__ import annotations

from contextlib import closing
from pathlib import Path

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.files._store import Store
from tcu_ros.model.arrays import Array


def stored_readings(path: str | Path) -> dict[str, tuple[Array, Array]]:
    """By sensor: the times, in order and in seconds since 1970, and the values."""
    found: dict[str, dict[int, float]] = {}
    with closing(Store(path)) as store:
        for row in store.history():
            if not (row.flag or row.simulated):
                found.setdefault(row.name, {})[row.time_us] = row.value
    if not found:
        raise InputError(f"{path}: the store holds no reading that is real and believed")
    return {
        name: (np.array([*rows]) / 1e6, np.array([*rows.values()])) for name, rows in found.items()
    }
