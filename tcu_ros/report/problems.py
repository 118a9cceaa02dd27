"""What went wrong in a mission, in the sentences with which the terminal and the page lead."""

from __future__ import annotations

from collections.abc import Callable

from tcu_ros.ground.ending import Ending
from tcu_ros.ground.summary import Summary
from tcu_ros.scenario.replay import enough_readings

_COUNTS = {  # A key whose count should be 0: what it counts, and what happened to them.
    "uavs_fallen": ("UAV", "FELL with an empty battery"),
    "uavs_stranded": ("UAV", "landed away from the dock"),
    "uavs_silent": ("UAV", "silent when last scheduled"),
    "unseen_slots": ("slot", "had a real vehicle unheard: the least separation is a bound"),
    "low_battery_returns": ("UAV", "left the swarm low on energy"),
    "restarts": ("node", "died and started again"),
    "unscheduled_slots": ("slot", "passed with no schedule"),
    "uncounted_slots": ("slot", "passed unheard, and so missing from these figures"),
    "lost_attempts": ("attempt", "LOST between a UAV and the fusion centre"),
    "silent_uav_slots": ("report", "of a UAV missing or not believed"),
    "deadline_misses": ("slot", "had a late plan, or none"),
    "fallbacks": ("slot", "planned by the fallback"),
}


def problems(summary: Summary, duration: Callable[[float], str] | None = None) -> list[str]:
    """The gravest first. A summary of the first release lacks some keys, and so says less.

    With `duration`, which words a number of seconds, times stand in place of counts of slots.
    """

    def amount(count: int, noun: str) -> str:
        if duration and noun.endswith("slot"):
            return duration(count * summary["slot_s"])
        return f"{count:,} {noun}{'s' * (count > 1)}"

    found = [*_breaches(summary, amount), *_early_end(summary, duration)]
    found += [*_unheard(summary), *_sparse_log(summary)]
    if summary.get("given_up"):
        found.append(f"given up for dead, since not heard: {summary['given_up_names']}")
    if summary.get("uavs_doubted"):
        found.append(f"not trusted for a time: {summary['uavs_doubted_names']}")
    for key, (noun, what) in _COUNTS.items():
        if count := summary.get(key):
            found.append(f"{amount(count, noun)} {what}")
    if not summary["certificate_holds"]:
        found.append(f"the {summary['certificate']} certificate of connectivity does NOT hold")
    return found


def _was_unsafe(summary: Summary) -> bool:
    """Whether a limit was broken, or a UAV that kept its link did not come home."""
    return any(map(summary.get, ("breach_slots", "separation_lost_slots", "uavs_unreturned")))


def _breaches(summary: Summary, amount: Callable[[int, str], str]) -> list[str]:
    found = []
    if slots := summary.get("separation_lost_slots"):
        least = f"{summary['min_separation_m']:.1f} m"
        how = (
            f"no more than {least} is known" if summary["silent_uav_slots"] else f"down to {least}"
        )
        found.append(f"SEPARATION LOST in {amount(slots, 'slot')}: {how}")
    if slots := summary.get("breach_slots"):
        limits = summary["breached_limits"]
        found.append(f"BREACH of {limits}, in {amount(slots, 'UAV-slot')}")
    return found


def _early_end(summary: Summary, duration: Callable[[float], str] | None) -> list[str]:
    if (ending := summary.get("ended")) in (None, Ending.COMPLETED):
        return []
    verb = {Ending.FAILED: "FAILED", Ending.INTERRUPTED: "was interrupted"}.get(
        ending, "ended early"
    )
    cause = f": {summary['ended_cause']}" if summary["ended_cause"] else ""
    planned = f" of {summary['slots_planned']:,}" if summary["slots_planned"] else ""
    share = f"{summary['slots']:,}{planned} slots"
    if duration:
        share = duration(summary["slots"] * summary["slot_s"])
    return [f"the mission {verb} after {share}{cause}"]


def _sparse_log(summary: Summary) -> list[str]:
    count = summary.get("log_readings")
    if not summary.get("ended") or count is None or count >= enough_readings(summary["slots"]):
        return []
    return [f"the measured error says little: the log gave some sensor {count} new readings"]


def _unheard(summary: Summary) -> list[str]:
    """In flight it is too early to say never."""
    if not summary.get("ended") or not (count := summary["never_heard"]):
        return []
    if count == summary["clusters"]:
        return ["nobody was heard: no sensor delivered a reading"]
    share = f"{count:,} of {summary['clusters']:,} sensors {'were' if count > 1 else 'was'}"
    return [f"{share} never heard: {summary['never_heard_names']}"]
