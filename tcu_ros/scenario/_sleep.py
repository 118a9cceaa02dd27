"""The settings of sensors that sleep, and of what only the emulator knows."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Annotated

import numpy as np
from pydantic import Field

from tcu_ros.errors import InputError, did_you_mean
from tcu_ros.files.cells import listed, name_key
from tcu_ros.model._clock import fit_clock
from tcu_ros.model.arrays import Array
from tcu_ros.model.parameters import Section

if TYPE_CHECKING:
    from tcu_ros.files.log import Series
    from tcu_ros.scenario.schema import Scenario

CLOCK_COLUMNS = ("send_period", "send_period_sd", "send_jitter", "last_sent_1970")
"""Of `Clusters.clocks`, in seconds. All but the first are 0 unless they were fitted to a log."""
SHORTEST_PERIOD_S = 0.1
_Decibels = Annotated[float, Field(ge=-100, le=100)]


class Truth(Section):
    """How the emulated world differs from what the planners are told."""

    extra_loss_db: _Decibels = 0.0
    """More loss on every uplink than the radio's settings say; below 0 for a kinder site."""
    sensor_loss_db: tuple[tuple[int | str, _Decibels], ...] = ()
    """More still for single sensors, by name or index, such as [[cluster3, 10]]."""
    dead_sensors: tuple[int | str, ...] = ()
    """Those that never send, by name or index."""
    clock_error: float = Field(0.015, ge=0, le=0.5)
    """A sleeping sensor's period is off by up to this share."""
    clock_jitter: float = Field(0.005, ge=0, le=0.2)
    """Standard deviation of each gap between its sendings, as a share of the period."""
    reboots_per_day: float = Field(0.0, ge=0, le=1000)
    """How often each starts again, with a new phase."""


def sleep_conflicts(scenario: Scenario) -> Iterator[tuple[str, str]]:
    sources = scenario.sources
    if sources.send_times == "replay" and not sources.replay:
        yield "sources.send_times", "replay needs a log; name one in sources.replay"


def sensor_indices(given: Sequence[int | str], names: Sequence[str], key: str) -> list[int]:
    """A number is a sensor's name if one has it, and otherwise an index from 0."""
    rows, found = {name_key(name): row for row, name in enumerate(names)}, []
    for each in given:
        if (row := rows.get(name_key(str(each)))) is None:
            if not (isinstance(each, int) and 0 <= each < len(names)):
                hint = did_you_mean(str(each), names)
                raise InputError(
                    f"{key}: there is no sensor {each!r}; {hint}give a name, or an index from 0 to "
                    f"{len(names) - 1}"
                )
            row = each
        found.append(row)
    return found


def true_losses_db(truth: Truth, names: Sequence[str]) -> Array:
    """Each sensor's own loss. That of a dead one is infinite."""
    losses_db = np.zeros(len(names))
    rows = sensor_indices([each for each, _ in truth.sensor_loss_db], names, "truth.sensor_loss_db")
    losses_db[rows] = [loss_db for _, loss_db in truth.sensor_loss_db]
    losses_db[sensor_indices(truth.dead_sensors, names, "truth.dead_sensors")] = np.inf
    return losses_db


def clock_table(
    scenario: Scenario, names: Sequence[str], given: Mapping[str, Array], log: Mapping[str, Series]
) -> Array:
    """`Clusters.clocks`, from the columns of the site file and the fit. Zeros if none sleeps.

    A fitted period comes first, then the site's, the scenario's, and last that of the log.
    """
    sources, clocks = scenario.sources, np.zeros((len(names), len(CLOCK_COLUMNS)))
    set_s = np.nan_to_num(given["period"], nan=sources.send_period_s or 0.0)
    if not (set_s.any() or sources.send_times):
        if sources.buffer_readings:
            raise InputError(
                "sources.buffer_readings: only sensors that sleep keep a backlog; set "
                "sources.send_period_s"
            )
        return clocks
    clocks[:, 0] = set_s
    fitted = np.nan_to_num(np.column_stack([given[column] for column in CLOCK_COLUMNS]))
    clocks = np.where(fitted[:, :1] > 0, fitted, clocks)
    series = {name_key(name): each for name, each in log.items()}
    for row in np.flatnonzero(clocks[:, 0] == 0).tolist() if log else ():
        times_s = series[name_key(names[row])].times_s
        if clock := fit_clock(times_s):
            clocks[row, :3] = clock.period_s, clock.period_sd_s, clock.jitter_s
        elif len(times_s) > 1:
            clocks[row, 0] = np.median(np.diff(times_s))
    if lacking := [n for n, s in zip(names, clocks[:, 0], strict=True) if s < SHORTEST_PERIOD_S]:
        raise InputError(
            f"sources.send_period_s: the sensors sleep, but {listed(lacking)} would have no period "
            f"of {SHORTEST_PERIOD_S:g} s or more; set it, or give each a `period` in the site file"
        )
    return clocks
