"""What the clocks of sleeping sensors allow, as far as that is known before the flight."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import compress

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.checks.dock import in_words
from tcu_ros.checks.findings import Finding
from tcu_ros.files.cells import listed
from tcu_ros.model.arrays import Array
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.planning.patrol._earshot import Earshot
from tcu_ros.planning.planner import Planner
from tcu_ros.scenario.mission import Mission
from tcu_ros.scenario.replay import Replay


def least_ages_s(mission: Mission) -> tuple[float, float]:
    """The mean and the peak age if every frame were heard. A log's gaps count as they are."""
    period_s = mission.clusters.clocks[:, 0]
    mean_s, peak_s = period_s / 2, period_s.copy()
    logged_s = None if mission.replay is None else Replay.of(mission.replay).sent_s
    for k, times_s in enumerate(logged_s or ()):
        if (gaps_s := np.diff(times_s)).any():
            mean_s[k], peak_s[k] = gaps_s @ gaps_s / (2 * gaps_s.sum()), gaps_s.max()
    return float(mean_s.mean()), float(peak_s.max())


def outline(mission: Mission) -> str:
    period_s, (mean_s, peak_s) = mission.clusters.clocks[:, 0], least_ages_s(mission)
    periods = dict.fromkeys(in_words(each) for each in (period_s.min(), period_s.max()))
    return (
        f"the sensors send every {' to '.join(periods)}; with every frame heard, the mean age is "
        f"{mean_s:,.0f} s and the peak {peak_s:,.0f} s"
    )


def sleeper_findings(mission: Mission, planner: Planner | None) -> Iterator[Finding]:
    scenario = mission.scenario
    if not mission.sensors_sleep:
        if any(each.uav is not None for each in scenario.readings.inputs):
            yield Finding(
                "warning",
                "sources.send_period_s",
                "the UAVs will fly as if each sensor answered when asked, but a real receiver only "
                "listens; set how often the sensors send",
            )
        return
    yield from _of_the_periods(mission)
    if planner is not None and not planner.meets_sendings and _needs_meeting(mission):
        yield Finding(
            "warning",
            "planner.name",
            f"{scenario.planner.name} does not know when the sensors send, and will miss most of "
            "their frames; set it to patrol",
        )


def _needs_meeting(mission: Mission) -> bool:
    if not mission.uavs or left_to_gateways(mission).all():
        return False
    return Earshot(mission).needs_flying()


def _of_the_periods(mission: Mission) -> Iterator[Finding]:
    scenario, period_s = mission.scenario, mission.clusters.clocks[:, 0]
    longest = f"{in_words(float(period_s.max()))}, the longest period"

    def named(which: Array) -> str:
        return listed(list(compress(mission.clusters.names, which)))

    if (rare := period_s > mission.slots * mission.slot_s).any():
        message = f"{named(rare)} may not send at all before the mission ends"
        yield Finding("warning", "mission.slots", f"{message}; fly for longer than {longest}")
    if (most_s := scenario.dock.max_age_s) is not None and (rare := period_s > most_s).any():
        message = f"no planner can hear {named(rare)} every {in_words(most_s)}"
        yield Finding("warning", "dock.max_age_s", f"{message}; raise it above {longest}")
    air_s = FrameModel(mission.radio, mission.clusters.min_payload_bits).air_s
    if (busy := air_s > mission.radio.duty_cycle * period_s).any():
        least_s = float(air_s[busy].max()) / mission.radio.duty_cycle
        yield Finding(
            "warning",
            "sources.send_period_s",
            f"at the radio's slowest rate, {named(busy)} would be on the air for more than its "
            f"duty cycle of {mission.radio.duty_cycle:.1%} allows; raise it to {least_s:.3g} s",
        )
