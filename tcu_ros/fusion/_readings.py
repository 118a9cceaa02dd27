"""A sensor's reading, and what the fusion centre may do with one."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple


class Reading(NamedTuple):
    """One value of one sensor. It counts from the start of the slot in which it was taken."""

    cluster: int
    time_s: float
    """When it was taken, from the start of slot 0."""
    value: float


class Fate(StrEnum):
    """Whether a reading entered the estimate, or else why not."""

    TAKEN = "taken"
    REPEATED = "in the same slot as the newest"
    SUPERSEDED = "older than the newest"
    OUT_OF_TIME = "from the future or from before the mission"
    UNKNOWN_SENSOR = "from an unknown sensor"
    NOT_FINITE = "not finite"
