"""The kinds of medium access, and the one place that chooses among them."""

from __future__ import annotations

from tcu_ros.access._listening import ListeningAccess
from tcu_ros.access._medium import LinkCheck, MediumAccess
from tcu_ros.access._shared_band import SharedBandAccess
from tcu_ros.access._time_division import TimeDivisionAccess
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

KINDS: list[type[MediumAccess]] = [ListeningAccess, SharedBandAccess, TimeDivisionAccess]


def medium_access(mission: Mission) -> MediumAccess:
    """The first kind that suits the mission."""
    return next(access for kind in KINDS if (access := kind(mission)).suits())


def check_links(mission: Mission, state: SlotState, plan: SlotPlan) -> LinkCheck:
    """Check every link of a well-formed plan, with all of them on the air."""
    return medium_access(mission).check(state, plan)
