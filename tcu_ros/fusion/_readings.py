"""A sensor's reading, and what the fusion centre may do with one."""

from __future__ import annotations

from enum import StrEnum
from typing import NamedTuple

from tcu_ros.messages import NO_CLUSTER, Frame


class Reading(NamedTuple):
    """One value of one sensor. It counts from the start of the slot in which it was taken."""

    cluster: int
    time_s: float
    """When it was taken, from the start of slot 0."""
    value: float
    frame: Frame | None = None
    """What more is known of it, if a sleeping sensor sent it."""

    @classmethod
    def of(cls, frame: Frame) -> Reading:
        return cls(frame.cluster, frame.taken_s, frame.sample, frame)

    def as_frame(self) -> Frame:
        return self.frame or Frame(self.cluster, NO_CLUSTER, self.time_s, self.time_s, self.value)


class Fate(StrEnum):
    """Whether a reading entered the estimate, or else why not."""

    TAKEN = "taken"
    REPEATED = "in the same slot as the newest"
    SUPERSEDED = "older than the newest"
    OUT_OF_TIME = "from the future or from before the mission"
    UNKNOWN_SENSOR = "from an unknown sensor"
    NOT_FINITE = "not finite"
