"""A log as the truth: each sensor's value at each slot, kept as the readings alone."""

from __future__ import annotations

import logging
import math
from collections.abc import Mapping, Sequence
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from tcu_ros.errors import InputError
from tcu_ros.files.cells import listed
from tcu_ros.model.arrays import Array
from tcu_ros.model.energy import propulsion_power
from tcu_ros.scenario.schema import MAX_SLOTS, Scenario

if TYPE_CHECKING:
    from tcu_ros.files.log import Series

MAX_VALUES = 2_000_000
ENOUGH_READINGS = 10
_ROUNDING_S = 1e-4  # Timestamps are written, and held, to a finite precision.
_log = logging.getLogger(__name__)


class Replay(NDArrayOperatorsMixin):
    """Acts as an array with a row a slot and a column a sensor. Only `replay[slot]` is cheap."""

    def __init__(self, rows: int, slots: Sequence[Array], values: Sequence[Array]) -> None:
        """For each sensor, the rising slots from 0 in which a reading comes, and those readings."""
        if any(len(s) != len(v) or s[0] != 0 for s, v in zip(slots, values, strict=True)):
            raise ValueError("each replayed sensor needs a value a slot, from slot 0")
        self.shape = rows, len(slots)
        self._slots, self._values = slots, values
        self._firsts = rows * np.arange(len(slots))  # The sensors' slots are laid end to end.
        self._keys = np.concatenate(
            [s + first for s, first in zip(slots, self._firsts, strict=True)]
        )
        self._readings = np.concatenate(values)
        self.sent_s: list[Array] | None = None
        """Each sensor's logged times from slot 0, if it sends at those."""

    @classmethod
    def of(cls, content: Any) -> Replay:
        """From what `as_json` gives, or from a whole table."""
        if isinstance(content, Replay):
            return content
        if isinstance(content, dict):
            slots = [np.array(each, int) for each in content["slots"]]
            replay = cls(content["rows"], slots, [np.array(v, float) for v in content["values"]])
            if "sent_s" in content:
                replay.sent_s = [np.array(each, float) for each in content["sent_s"]]
            return replay
        columns = np.array(content, float).T
        slots = [np.flatnonzero(np.diff(column, prepend=np.nan)) for column in columns]
        return cls(len(content), slots, [c[s] for c, s in zip(columns, slots, strict=True)])

    def as_json(self) -> dict[str, Any]:
        slots, values = ([each.tolist() for each in part] for part in (self._slots, self._values))
        sent = {} if self.sent_s is None else {"sent_s": [each.tolist() for each in self.sent_s]}
        return {"rows": len(self), "slots": slots, "values": values, **sent}

    def new_readings(self, slots: int) -> Array:
        """How many readings of each sensor come after slot 0, in this many slots."""
        return np.array([np.searchsorted(each, slots, side="right") - 1 for each in self._slots])

    def __len__(self) -> int:
        return self.shape[0]

    def __getitem__(self, index: Any) -> Array:
        if isinstance(index, int | np.integer):
            return self._at(range(len(self))[index])
        return np.asarray(self)[index]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.asarray(self._at(np.arange(len(self))[:, None]), dtype)

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> Any:
        return getattr(ufunc, method)(*map(np.asarray, inputs), **options)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name == "shape":
            raise AttributeError(name)
        return getattr(np.asarray(self), name)

    def _at(self, slot: Any) -> Array:
        return self._readings[np.searchsorted(self._keys, self._firsts + slot, side="right") - 1]


def start_s(log: Mapping[str, Series]) -> float:
    """Slot 0: the first moment at which every sensor has a reading."""
    return float(max(series.times_s[0] for series in log.values()))


def replayed(
    log: Mapping[str, Series], slots: int, slot_s: float, where: str, with_times: bool = False
) -> Replay:
    """The latest reading of each sensor (columns) at slots 0 to T (rows).

    Readings are held, as the sensor holds them. A straight line between them would be smoother
    than the source, and would flatter the estimates. `with_times` keeps the times of the readings.
    """
    if empty := [name for name, series in log.items() if not len(series.values)]:
        raise InputError(f"{where}: no readings of {listed(empty)}; add some, or remove the site")
    if slots > (most := _slots_covered(log, slot_s)):
        raise InputError(
            f"{where}: the log covers {(most - 1) * slot_s:.0f} s from when every sensor has a "
            f"reading, less than the mission; set mission.slots to {most} or fewer"
        )
    first_s, changes, values = start_s(log) + _ROUNDING_S, [], []
    for series in log.values():
        due = np.clip(np.ceil((series.times_s - first_s) / slot_s), 0, slots + 1).astype(int)
        is_latest = np.diff(due, append=slots + 1) > 0
        changes.append(due[is_latest])
        values.append(series.values[is_latest])
    if (count := sum(map(len, values))) > MAX_VALUES:
        raise InputError(
            f"{where}: the mission spans {count:,} readings, over the replay limit of "
            f"{MAX_VALUES:,}; lower mission.slots"
        )
    replay = Replay(slots + 1, changes, values)
    if with_times:
        times_s = [series.times_s - start_s(log) for series in log.values()]
        replay.sent_s = [each[(each >= 0) & (each < slots * slot_s)] for each in times_s]
    return replay


def enough_readings(slots: int) -> float:
    """With fewer new readings of a sensor in this many slots, its measured error is chance."""
    return min(ENOUGH_READINGS, slots / 2)


def fewest_readings(replay: Replay | None, slots: int) -> int | None:
    return None if replay is None else int(Replay.of(replay).new_readings(slots).min())


def warn_if_sparse(replay: Replay, log: Mapping[str, Series], scenario: Scenario) -> None:
    """Say when the mission is too short for the log to test the model, and what would do."""
    slots, slot_s = len(replay) - 1, scenario.mission.slot_s
    sparse = list(compress(log, replay.new_readings(slots) < enough_readings(slots)))
    if not sparse:
        return
    advice = (
        "To fly the fitted model in place of the log, run `tcu fit LOG --out fit.csv` and give "
        "`--set sources.fit=fit.csv sources.replay=null`"
    )
    later_s = [log[name].times_s[log[name].times_s > start_s(log)] for name in sparse]
    if all(len(times_s) >= ENOUGH_READINGS for times_s in later_s):
        duration_s = max(times_s[ENOUGH_READINGS - 1] for times_s in later_s) - start_s(log)
        needed = min(math.ceil(duration_s / slot_s), _slots_covered(log, slot_s))
        speeds_mps = np.array([0.0, scenario.swarm.max_speed_mps])
        power_w = propulsion_power(scenario.propulsion, speeds_mps).max()
        battery_j = scenario.swarm.battery_j + 1.1 * power_w * duration_s
        if slots < needed <= MAX_SLOTS:
            longer = f"mission.slots={needed} swarm.battery_j={battery_j:.3g}"
            advice += f". To test it on the log, fly for longer: `--set {longer}`"
    _log.warning(
        "%s: the mission sees under %d new readings of %s, so its measured error says little. %s",
        *(scenario.sources.replay, ENOUGH_READINGS, listed(sparse), advice),
    )


def _slots_covered(log: Mapping[str, Series], slot_s: float) -> int:
    span_s = max(series.times_s[-1] for series in log.values()) - start_s(log) + _ROUNDING_S
    return int(span_s / slot_s) + 1
