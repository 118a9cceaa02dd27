"""A mission as the terminal shows it: progress with events, then the summary."""

from __future__ import annotations

import sys

import numpy as np
from tqdm import tqdm

from tcu_ros._changes import counted_ages
from tcu_ros.events import changes
from tcu_ros.ground.summary import Summary
from tcu_ros.messages import FusionStatus, Schedule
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
    """What went wrong comes first, then the whole mission, then the paper's window."""

    def show(key: str, spec: str = ".3f") -> str:
        return "n/a" if summary.get(key) is None else format(summary[key], spec)

    is_real = summary["mse"] is not None and summary["measured_mse"] is None

    def freshness(suffix: str) -> str:
        how = "predicted" if is_real else f"measured {show('measured_mse' + suffix, '.4g')}"
        return (
            f"MSE {show('mse' + suffix, '.4g')} ({how});"
            f" age: mean {show('mean_aoi' + suffix, '.2f')}, peak {show('peak_aoi' + suffix, 'd')}"
            " slots"
        )

    verdict = "holds" if summary["certificate_holds"] else "does NOT hold"
    planned = summary.get("slots_planned", 0)
    has_half = planned is not None and summary["slots"] > planned // 2
    rows = {
        "whole mission": freshness("_whole") if "mse_whole" in summary else None,
        "second half": freshness("") if has_half else None,
        "real readings": f"{summary['scored_readings']:,} scored: squared error"
        f" {show('prediction_mse', '.4g')}, where {show('predicted_mse', '.4g')} was predicted"
        if summary.get("scored_readings")
        else None,
        "frames": _frames(summary),
        "site": f"learned to lose {summary['site_loss_db']:+.1f} dB beyond the radio's settings"
        if summary.get("site_loss_db")
        else None,
        "lower bound": f"{show('mse_lower_bound', '.4g')} on any planner's long-run MSE",
        "success rate": f"{show('success_rate')} ({summary['attempts']} attempts,"
        f" {summary['outages']} outages; {show('expected_outages', '.3g')} expected)",
        "connectivity": f"mean λ2 {show('mean_lambda2', '.2f')}; the {summary['certificate']}"
        f" certificate {verdict} (probability ≥ {show('min_certified_probability')})",
        "least separation": f"{show('min_separation_m', '.1f')} m",
        "UAVs": f"least energy {show('min_energy_j', '.0f')} J; {show('sorties', 'd')} sorties,"
        f" {summary['uavs_landed']} landed, {summary['uavs_silent']} silent",
        "planning": f"median {show('plan_ms_median', '.1f')} ms, longest"
        f" {show('plan_ms_max', '.1f')} ms; {summary['deadline_misses']} deadlines missed",
        "slots": f"{summary['bailouts']} bailouts, {summary['fallbacks']} fallbacks,"
        f" {summary['recovery_slots']} in recovery",
        "gap to upper bound": None
        if summary["mean_gap"] is None
        else f"mean {show('mean_gap', '.2%')}",
    }
    if not summary["mse_lower_bound"]:
        del rows["lower bound"]
    if rows["frames"]:  # Nothing was attempted.
        del rows["success rate"]
    if not summary["uavs"]:
        kept = "whole mission", "second half", "real readings", "frames"
        rows = {key: rows[key] for key in kept}
    title = "{scenario}: {planner}, seed {seed}, {uavs} UAVs, {clusters} clusters, {slots} slots"
    title += " of {slot_s:g} s" * (summary.get("slot_s", 1) != 1)
    lines = [f"  ! {problem}" for problem in problems(summary)]
    lines += [f"  {name:<20}{text}" for name, text in rows.items() if text]
    return "\n".join([title.format(**summary), *lines])


def _frames(summary: Summary) -> str | None:
    if (heard := summary.get("frames_heard")) is None:
        return None
    sent = "" if summary["frames_sent"] is None else f" of {summary['frames_sent']:,} sent"
    late = f", {summary['backlog_heard']:,} from backlogs" * bool(summary["backlog_heard"])
    clocks = f"{summary['clocks_learned']:,} of {summary['clusters']:,} clocks learned"
    return f"{heard:,} heard{sent}{late}; {clocks}"
