"""The scenario's section on the dock."""

from __future__ import annotations

import re
from typing import Literal

from pydantic import Field, field_validator

from tcu_ros.model.parameters import Section

_TIME_OF_DAY = re.compile(r"([01]?[0-9]|2[0-3]):[0-5][0-9]")


class Dock(Section):
    """Where UAVs are turned round, at the FC. Without one, a mission ends with its batteries."""

    pads: int = Field(0, ge=0, le=1000)
    """How many UAVs it charges or swaps at once; 0 for no dock."""
    turnaround_s: float = Field(120.0, ge=0, le=1e6)
    """On a pad, to a full battery: about 120 for a swap, and 1800 for a charge."""
    reserve: float = Field(0.1, ge=0, le=0.8)
    """The share of its battery that a UAV still has when it lands."""
    max_age_s: float | None = Field(None, gt=0, le=1e8)
    """UAVs rest while no cluster would get older; null to fly all that they can."""
    relaunch: Literal["operator", "auto"] = "operator"
    """Whether an autopilot takes off again only on the operator's word."""
    rounds: tuple[str, ...] = Field((), max_length=1440)
    """Local times, such as ["07:00", "19:00"]: UAVs then hear each sensor once, and rest."""

    @field_validator("rounds")
    @classmethod
    def _times_of_day(cls, rounds: tuple[str, ...]) -> tuple[str, ...]:
        if not all(_TIME_OF_DAY.fullmatch(each) for each in rounds):
            raise ValueError('must be times of day, such as ["07:00", "19:00"]')
        return tuple(sorted({each.zfill(5) for each in rounds}))
