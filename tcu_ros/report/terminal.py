"""A mission as the terminal shows it: progress with events, then the summary."""

from __future__ import annotations

import sys

import numpy as np
from tqdm import tqdm

from tcu_ros._changes import counted_ages
from tcu_ros.events import changes
from tcu_ros.ground.summary import Summary
from tcu_ros.messages import FusionStatus, Schedule
from tcu_ros.report._summary_rows import for_a_researcher, for_an_owner
from tcu_ros.report.problems import problems
from tcu_ros.scenario._operations import local_time
from tcu_ros.scenario.mission import Mission

_LINES_WITHOUT_A_TERMINAL = 10


class Progress:
    """Writes to standard error: a bar on a terminal, and a few plain lines anywhere else."""

    def __init__(self, mission: Mission) -> None:
        self._scenario = mission.scenario
        self._slots = slots = mission.scenario.mission.slots
        hourly = round(3600 / mission.slot_s)
        self._every = max(hourly if slots is None else slots // _LINES_WITHOUT_A_TERMINAL, 1)
        self._bar = tqdm(total=slots, unit="slot", leave=False, disable=None)
        self._before: Schedule | None = None

    def show(self, status: FusionStatus, schedule: Schedule) -> None:
        for event in events(self._before, schedule):
            self._say(f"slot {schedule.slot}{self._when(schedule)}: {event}")
        self._before = schedule
        ages = np.array(list(counted_ages(status).values())) if status.orders else status.age
        figures = (
            f"AoI {ages.mean():.2f}  MSE {status.mean_mse:.3g}  λ2 {schedule.lambda2:.2f}"
            f"  plan {schedule.plan_ms:.1f} ms"
        )
        done = schedule.slot + 1
        if not self._bar.disable:
            self._bar.set_postfix_str(figures, refresh=False)
            self._bar.update(done - self._bar.n)
        elif done % self._every == 0:
            self._say(f"slot {done}{f'/{self._slots}' if self._slots else ''}  {figures}")

    def close(self) -> None:
        self._bar.close()

    def _when(self, schedule: Schedule) -> str:
        """The local time, for a mission that is run by the calendar."""
        scenario = self._scenario
        is_dated = scenario.mission.start or scenario.operations.hours or self._slots is None
        if not (is_dated and schedule.time_s):
            return ""
        return f", {local_time(scenario, schedule.time_s):%Y-%m-%d %H:%M:%S}"

    def _say(self, line: str) -> None:
        tqdm.write(line, file=sys.stderr)


def events(before: Schedule | None, now: Schedule) -> list[str]:
    """What has changed between two schedules that someone who watches should hear of."""
    return [event.text for event in changes(before, now)]


def format_summary(summary: Summary) -> str:
    """What went wrong comes first, then what an owner asks, and last the researcher's figures."""
    rows = for_an_owner(summary) | for_a_researcher(summary)
    title = "{scenario}: {planner}, seed {seed}, {uavs} UAVs, {clusters} sensors, {slots} slots"
    title += " of {slot_s:g} s" * (summary.get("slot_s", 1) != 1)
    lines = [f"  ! {problem}" for problem in problems(summary)]
    lines += [f"  {name:<20}{text}" for name, text in rows.items() if text]
    return "\n".join([title.format(**summary), *lines])
