"""Get a certified plan in time, whatever the planner does."""

from __future__ import annotations

import logging
import math
import threading
import time
from concurrent.futures import Future, wait
from dataclasses import dataclass, field, replace

import numpy as np

from tcu_ros.errors import MissionError
from tcu_ros.planning.planner import Planner
from tcu_ros.planning.registry import PlannerFactory, build_planner, check_settings
from tcu_ros.safety.certifier import Certified, certify
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

FALLBACK = "tcu-fast"
OUTSIDE = "outside"  # Stands for the planner where a caller supplies the plans.
_ASKED_SHARE = 0.7  # Of the time left: the planner is asked to stop here,
_AWAITED_SHARE = 0.85  # and is given up on here, which leaves the rest to the fallback.
_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False)
class Verdict:
    certified: Certified
    planner: str
    bailout: bool = False
    fallback: bool = False
    notes: list[str] = field(default_factory=list)


class Supervisor:
    """Under a deadline the planner runs in a thread, so that a hang costs only the thread."""

    def __init__(self, mission: Mission, factory: PlannerFactory | None = None) -> None:
        self._mission = mission
        settings = mission.scenario.planner
        self.name = settings.name if factory is None else getattr(factory, "__name__", "custom")
        check_settings(mission, self.name)
        self.planner = build_planner(mission, self.name, factory)
        self._fallback: Planner | None = None
        if settings.fallback:
            self._fallback = build_planner(mission, FALLBACK)
        self._factory, self._built_for = factory, dict.fromkeys(("own", FALLBACK), mission.clusters)
        self._running: Future[Certified] | None = None
        self._has_failed = False

    def decide(self, state: SlotState) -> Verdict:
        try:
            certified = self._in_time(state)
        except Exception as error:
            return self._step_in(state, self._failure(state, error), bailout=False)
        if certified is None:
            return self._step_in(state, f"{self.name} had no plan by the deadline", bailout=False)
        return self._unless_bailed_out(state, certified, self.name)

    def judge(self, state: SlotState, proposal: SlotPlan) -> Verdict:
        """The verdict on a plan that was made elsewhere."""
        return self._unless_bailed_out(state, certify(self._mission, state, proposal), OUTSIDE)

    def _unless_bailed_out(self, state: SlotState, certified: Certified, name: str) -> Verdict:
        if certified.plan.bailout:
            why = "; ".join([f"{name} bailed out", *certified.plan.notes])
            return self._step_in(state, why, bailout=True)
        return Verdict(certified, name)

    def _propose(self, state: SlotState) -> Certified:
        """A planner is built anew once the sensors have changed, within its own deadline."""
        if self._built_for["own"] is not (clusters := self._mission.clusters):
            self.planner = build_planner(self._mission, self.name, self._factory)
            self._built_for["own"] = clusters
        return certify(self._mission, state, self.planner.plan(state))

    def _fall_back(self, state: SlotState) -> Certified:
        if self._fallback is None or self._built_for[FALLBACK] is not self._mission.clusters:
            self._fallback = build_planner(self._mission, FALLBACK)
            self._built_for[FALLBACK] = self._mission.clusters
        return certify(self._mission, state, self._fallback.plan(state))

    def _in_time(self, state: SlotState) -> Certified | None:
        if math.isinf(state.deadline):
            return self._propose(state)
        if self._running is not None and not self._running.done():
            return None  # It is still busy with an earlier slot, whose plan will be thrown away.
        left_s = max(state.time_left_s(), 0.0)
        early = replace(state, deadline=time.monotonic() + left_s * _ASKED_SHARE)
        future = self._running = Future()

        def work() -> None:
            try:
                future.set_result(self._propose(early))
            except Exception as error:
                future.set_exception(error)

        threading.Thread(target=work, name="planner", daemon=True).start()
        wait([future], timeout=left_s * _AWAITED_SHARE)
        return future.result() if future.done() else None

    def _failure(self, state: SlotState, error: Exception) -> str:
        why = f"{self.name} failed in slot {state.slot}: {type(error).__name__}: {error}"
        if self._fallback is None and math.isinf(state.deadline):
            raise MissionError(why) from error
        if not self._has_failed:
            _log.warning("%s", why, exc_info=error)
        self._has_failed = True
        return why

    def _step_in(self, state: SlotState, why: str, bailout: bool) -> Verdict:
        if self._fallback is not None:
            try:
                return Verdict(self._fall_back(state), FALLBACK, bailout, True, [why])
            except Exception as error:
                why += f"; so did the fallback: {error!r}"
        imposed = state.imposed_velocity
        velocity = np.zeros_like(state.positions) if imposed is None else imposed
        hover = certify(self._mission, state, SlotPlan.idle(self._mission, velocity))
        return Verdict(hover, self.name, bailout=True, notes=[why])
