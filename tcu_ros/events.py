"""What happens in a mission, as typed events, and the one wording of each.

They are read off the messages' fields, so every observer finds the same ones, live or recorded.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from tcu_ros.messages import Breach, Doubt, Mode, Outcome, Schedule, UavState
from tcu_ros.orders import OrderKind
from tcu_ros.scenario.mission import Mission


class Kind(StrEnum):
    BREACH = "breach"
    """A UAV is outside the geofence or the band, inside a zone, or too near another."""
    UAV_BACK = "UAV back"
    UAV_LOST = "UAV lost"
    DOUBT = "doubt"
    DEPARTURE = "departure"
    RECOVERY = "recovery"
    NO_PLAN = "no plan"
    FALLBACK = "fallback"
    BAILOUT = "bailout"
    LATE_PLAN = "late plan"
    OUTAGE = "outage"
    SORTIE = "sortie"
    """The ordinary round of a dock, or of ferrying."""
    SITE = "site"
    """The planners take up a loss that was learned in flight."""
    SENSOR_GIVEN_UP = "sensor given up"
    ORDER = "order"
    """One was carried out, or refused."""
    GROUNDED = "grounded"
    """The hours or the wind keep the swarm down."""


@dataclass(frozen=True)
class Event:
    """Decide by its fields. `text` is for people, and its wording may change."""

    slot: int
    kind: Kind
    text: str
    uavs: tuple[int, ...] = ()
    """Those that it concerns; none if it is the swarm as a whole."""
    is_over: bool = False
    """Whether it marks the end of a breach, a recovery, a fallback or a doubt."""


_STATES = {
    UavState.ACTIVE: (Kind.UAV_BACK, "is active"),
    UavState.SILENT: (Kind.UAV_LOST, "is silent"),
    UavState.RETURNING: (Kind.DEPARTURE, "is returning"),
    UavState.LANDING: (Kind.DEPARTURE, "is landing"),
    UavState.LANDED: (Kind.DEPARTURE, "has landed"),
    UavState.UNAVAILABLE: (Kind.UAV_LOST, "is unavailable"),
    UavState.TAKING_OFF: (Kind.SORTIE, "is taking off"),
    UavState.FERRYING: (Kind.SORTIE, "is ferrying"),
}
_FAILURES = {
    Outcome.UPLINK_FAILED: "the uplink was not decoded",
    Outcome.FORWARD_FAILED: "the link to the FC was too weak",
    Outcome.LOST: "no word came",
}
_BREACHES = {
    Breach.GEOFENCE: "outside the geofence",
    Breach.NO_FLY_ZONE: "inside a no-fly zone",
    Breach.FLOOR: "below the least altitude",
    Breach.CEILING: "above the greatest altitude",
}
_NAMED_OUTAGES = 3


def changes(before: Schedule | None, now: Schedule, mission: Mission | None = None) -> list[Event]:
    """What is new in a schedule. With none before it, that is all that is amiss in it.

    With the mission, the words give batteries in per cent, and seconds in place of slots.
    """
    return [
        *_breaches(before, now),
        *_operations(before, now),
        *_doubts(before, now),
        *_swarm(before, now, mission),
        *_waits(before, now),
        *_recovery(before, now),
        *_planning(before, now, mission),
        *_site(before, now),
    ]


def outages(
    schedule: Schedule, outcomes: Iterable[int | None], names: Sequence[str]
) -> list[Event]:
    """One event for all of a schedule's `updates` that failed, if any did."""
    pairs = zip(schedule.updates(), outcomes, strict=True)
    failed = [
        (each, _FAILURES[Outcome(o)]) for each, o in pairs if o is not None and o in _FAILURES
    ]
    if not failed:
        return []
    links = [f"uav{each.uav} → {names[each.cluster]}: {why}" for each, why in failed]
    more = len(links) - _NAMED_OUTAGES
    text = "; ".join(links[:_NAMED_OUTAGES]) + (f"; and {more} more" * (more > 0))
    return [
        Event(schedule.slot, Kind.OUTAGE, text, tuple(sorted({each.uav for each, _ in failed})))
    ]


def _breaches(before: Schedule | None, now: Schedule) -> Iterator[Event]:
    """A limit that a UAV started outside is the recovery's to announce."""
    flags = now.breach & ~now.entering
    earlier = 0 * flags if before is None else before.breach & ~before.entering
    if not (flags.any() or earlier.any()):
        return
    is_near, was_near = ((each & Breach.SEPARATION).nonzero()[0] for each in (flags, earlier))
    if len(np.setdiff1d(is_near, was_near)):
        names = " and ".join(f"uav{uav}" for uav in is_near.tolist())
        come = "may come" if now.silent_s[is_near].any() else "came"
        text = f"SEPARATION LOST: {names} {come} within {now.min_separation_m:.1f} m"
        yield Event(now.slot, Kind.BREACH, text, tuple(is_near.tolist()))
    elif len(was_near) and not len(is_near):
        yield Event(now.slot, Kind.BREACH, "separation is restored", is_over=True)
    for uav, (new, old) in enumerate(zip(flags.tolist(), earlier.tolist(), strict=True)):
        for flag, words in _BREACHES.items():
            if new & flag and not old & flag:
                yield Event(now.slot, Kind.BREACH, f"BREACH: uav{uav} is {words}", (uav,))
            elif old & flag and not new & flag and now.state[uav] != UavState.SILENT:
                yield Event(now.slot, Kind.BREACH, f"uav{uav} is no longer {words}", (uav,), True)


def _operations(before: Schedule | None, now: Schedule) -> Iterator[Event]:
    """A report of the wind is no event, unless it grounds the swarm."""
    for order in now.answers:
        is_new = before is None or order.number > before.last_order
        if is_new and (order.refusal or order.kind != OrderKind.REPORT_WIND):
            text = order.text if order.refusal else f"ordered: {order.text}"
            yield Event(now.slot, Kind.ORDER, text, order.uavs)
    if now.grounded and not (before and before.grounded):
        yield Event(now.slot, Kind.GROUNDED, f"the swarm is kept down: {now.grounded}")
    elif before and before.grounded and not now.grounded:
        yield Event(now.slot, Kind.GROUNDED, "the swarm may fly again", is_over=True)


def _waits(before: Schedule | None, now: Schedule) -> Iterator[Event]:
    for uav, what in enumerate(now.waiting_for):
        if what and (before is None or what != before.waiting_for[uav]):
            kind = Kind.DEPARTURE if now.state[uav] == UavState.RETURNING else Kind.SORTIE
            yield Event(now.slot, kind, f"uav{uav} is waiting for {what}", (uav,))


def _doubts(before: Schedule | None, now: Schedule) -> Iterator[Event]:
    for uav in (now.doubt != (before.doubt if before else Doubt.NONE)).nonzero()[0].tolist():
        doubt = Doubt(now.doubt[uav])
        text = f"is not trusted ({doubt.words}); the others keep clear" if doubt else "is trusted"
        yield Event(now.slot, Kind.DOUBT, f"uav{uav} {text}", (uav,), is_over=not doubt)


def _swarm(before: Schedule | None, now: Schedule, mission: Mission | None) -> Iterator[Event]:
    for uav in (now.state != (before.state if before else UavState.ACTIVE)).nonzero()[0].tolist():
        kind, does = _STATES[UavState(now.state[uav])]
        if _is_routine(before, now, uav):
            kind = Kind.SORTIE
        left = f"{now.energy_j[uav] / 1e3:.1f} kJ"
        if mission is not None:
            left = f"{now.energy_j[uav] / mission.scenario.swarm.battery_j:.0%} of its battery"
        yield Event(now.slot, kind, f"uav{uav} {does}, with {left}", (uav,))


def _is_routine(before: Schedule | None, now: Schedule, uav: int) -> bool:
    """Whether it joins or leaves the swarm by plan. A landing away from the dock is not."""
    if before is not None and before.state[uav] == UavState.FERRYING:
        return bool(now.state[uav] == UavState.ACTIVE)
    if not len(now.turnaround_s):
        return False
    if now.state[uav] == UavState.ACTIVE:
        return before is not None and before.state[uav] != UavState.SILENT
    if now.state[uav] == UavState.LANDED:
        return bool(now.mode[uav] != Mode.HOLD)
    return now.state[uav] in (UavState.RETURNING, UavState.LANDING)


def _recovery(before: Schedule | None, now: Schedule) -> Iterator[Event]:
    if now.recovering and not (before and before.recovering):
        yield Event(now.slot, Kind.RECOVERY, f"recovering: {'; '.join(now.recovery_reasons)}")
    if before and before.recovering and not now.recovering:
        yield Event(now.slot, Kind.RECOVERY, "the recovery is over", is_over=True)


def _planning(before: Schedule | None, now: Schedule, mission: Mission | None) -> Iterator[Event]:
    if before and (missed := now.slot - before.slot - 1) > 0:
        gap = f"{missed * mission.slot_s:g} s" if mission else f"{missed} slot{'s' * (missed > 1)}"
        yield Event(now.slot, Kind.NO_PLAN, f"no schedule was heard in the {gap} before")
    if now.fallback and not (before and before.fallback):
        yield Event(now.slot, Kind.FALLBACK, f"{now.planner} steps in as the fallback")
    if before and before.fallback and not now.fallback:
        yield Event(now.slot, Kind.FALLBACK, f"{now.planner} plans again", is_over=True)
    if now.bailout and not now.fallback:
        yield Event(now.slot, Kind.BAILOUT, "no usable plan, so nobody is served")
    if now.deadline_missed:
        yield Event(now.slot, Kind.LATE_PLAN, f"the plan was late, at {now.plan_ms:.0f} ms")


def _site(before: Schedule | None, now: Schedule) -> Iterator[Event]:
    if before and (change_db := now.site_loss_db - before.site_loss_db):
        how = f"{abs(change_db):.0f} dB {'more' if change_db > 0 else 'less'}"
        text = f"the site loses {how} than was thought; the loss is now {now.site_loss_db:+.0f} dB"
        yield Event(now.slot, Kind.SITE, text)
    earlier = before.given_up if before else ()
    if now.given_up != earlier:
        for name in (each for each in now.given_up if each not in earlier):
            text = f"{name} is not heard where it should be: it is given up, and tried only rarely"
            yield Event(now.slot, Kind.SENSOR_GIVEN_UP, text)
        for name in (each for each in earlier if each not in now.given_up):
            yield Event(now.slot, Kind.SENSOR_GIVEN_UP, f"{name} is back", is_over=True)
