"""A log as the truth: each sensor's value at each slot."""

from __future__ import annotations

import logging
from collections.abc import Mapping

import numpy as np

from tcu_ros.errors import InputError
from tcu_ros.model.arrays import Array
from tcu_ros.scenario.files.cells import listed
from tcu_ros.scenario.files.log import Series

MAX_VALUES = 2_000_000
_ROUNDING_S = 1e-4  # Timestamps are written, and held, to a finite precision.
_log = logging.getLogger(__name__)


def replayed(log: Mapping[str, Series], slots: int, slot_s: float, where: str) -> Array:
    """The latest reading of each sensor (columns) at slots 0 to T (rows).

    Slot 0 is the first moment at which every sensor has a reading. Readings are held, not
    interpolated: a straight line is smoother than the source, and would flatter the estimates.
    """
    if empty := [name for name, series in log.items() if not len(series.values)]:
        raise InputError(f"{where}: no readings of {listed(empty)}; add some, or remove the site")
    if slots * len(log) > MAX_VALUES:
        raise InputError(
            f"{where}: {slots:,} slots of {len(log):,} sensors are over the replay limit of "
            f"{MAX_VALUES:,} values; lower mission.slots"
        )
    start_s = max(series.times_s[0] for series in log.values()) + _ROUNDING_S
    span_s = max(series.times_s[-1] for series in log.values()) - start_s + 2 * _ROUNDING_S
    if (slots - 1) * slot_s > span_s:
        raise InputError(
            f"{where}: the log covers {span_s:.0f} s from when every sensor has a reading, less "
            f"than the mission; set mission.slots to {int(span_s / slot_s) + 1} or fewer"
        )
    times_s = start_s + slot_s * np.arange(slots + 1)
    latest = {name: np.searchsorted(log[name].times_s, times_s, side="right") - 1 for name in log}
    if sparse := [name for name, rows in latest.items() if len(np.unique(rows)) < slots / 2]:
        _log.warning(
            "%s: most slots bring no new reading of %s, so the measured error says little about "
            "the model; replay a faster log, or lengthen mission.slot_s",
            *(where, listed(sparse)),
        )
    return np.column_stack([log[name].values[rows] for name, rows in latest.items()])
