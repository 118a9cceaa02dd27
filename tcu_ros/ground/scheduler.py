"""One slot's decision, from the reports that came to the schedule that goes out."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.checks.preflight import _to_show
from tcu_ros.fleet._breaches import BreachWatch
from tcu_ros.fleet._due_sendings import DueSendings
from tcu_ros.fleet._returns import Returns
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._traffic import Traffic
from tcu_ros.fleet.dock import Dock
from tcu_ros.fleet.ferrying import Ferrying
from tcu_ros.fusion._clocks import due
from tcu_ros.fusion._site import SiteLearner
from tcu_ros.ground.standing_orders import StandingOrders
from tcu_ros.ground.supervisor import Supervisor, Verdict
from tcu_ros.messages import NO_CLUSTER, FusionStatus, Mode, Schedule, UavReport, UavState
from tcu_ros.planning.priority import paper_priority
from tcu_ros.planning.registry import PlannerFactory
from tcu_ros.safety.airspace import NOTHING
from tcu_ros.safety.held import HeldLimits
from tcu_ros.safety.recovery import recovery
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission


@dataclass(frozen=True, eq=False)
class Observation:
    """A slot whose reports are in, and whose plan is still to come."""

    state: SlotState | None
    """What a planner sees; None when no UAV is in the swarm, so that there is nothing to plan."""
    draft: Schedule
    """All of the schedule that no plan decides."""
    started: float
    budget_s: float


class Scheduler:
    """The scheduler, with no ROS in it. `planner` replaces the one that the scenario names.

    `decide` is `open_slot`, `plan` and `issue` in turn. A loop that makes its own plans calls
    `certify` in place of `plan`.
    """

    def __init__(self, mission: Mission, planner: PlannerFactory | None = None) -> None:
        self.mission = mission
        self.fleet = FleetState(mission)
        self.dock = Dock(mission, self.fleet) if mission.scenario.dock.pads else None
        self.ferrying = Ferrying(mission, self.fleet) if mission.ferries else None
        self._servable = ~left_to_gateways(mission)
        self._servable &= ~self.ferrying.remote if self.ferrying else True
        self._traffic, self._returns = Traffic(self.fleet), Returns(self.fleet)
        self._watch = BreachWatch(self.fleet)
        self._site = SiteLearner(mission)
        self.supervisor = Supervisor(mission, planner)
        self._due: DueSendings | None = None
        meets_sendings = getattr(self.supervisor.planner, "meets_sendings", False)
        if self.dock and mission.sensors_sleep and meets_sendings:
            self.dock.demand = self._due = DueSendings(mission)
        self.holding = False
        """While set, the swarm stays where it is and goes on serving."""
        self.held: set[int] = set()
        """The UAVs that do so while the others fly."""

    def return_home(self) -> None:
        """Send every UAV home to land. This cannot be undone."""
        for record in self.fleet.records:
            record.retire()

    def obey(self, orders: StandingOrders) -> None:
        self.holding, self.held = orders.holding, set(orders.held)
        for uav in range(self.mission.uavs) if orders.returning else orders.sent_home:
            self.fleet.records[uav].retire()

    def resume(self, schedule: Schedule) -> None:
        """Carry on from the last schedule of a scheduler that has died."""
        self.fleet.restore(schedule)
        self._watch.restore(schedule)
        self._site.restore(schedule)

    def advice(self, real_time_factor: float = 1.0) -> str | None:
        """What to tell the user before slot 0, if the planner cannot keep this pace."""
        return self.supervisor.planner.advice(self.budget_s(real_time_factor))

    def warnings(self, real_time_factor: float = 1.0) -> list[str]:
        """All that the user should hear before slot 0: every error of `tcu check`, who cannot be
        heard, and the advice."""
        advice = self.advice(real_time_factor)
        return _to_show(self.mission, self.supervisor.planner) + ([advice] if advice else [])

    def budget_s(self, real_time_factor: float) -> float:
        """The time that one plan may take at this pace; unlimited at a factor of 0."""
        share = self.mission.scenario.planner.deadline_fraction
        return share * self.mission.slot_s / real_time_factor if real_time_factor else math.inf

    def decide(
        self, status: FusionStatus, reports: Mapping[int, UavReport], budget_s: float = math.inf
    ) -> Schedule:
        """The schedule of `status.slot`. A UAV with no entry in `reports` is silent."""
        observation = self.open_slot(status, reports, budget_s)
        return self.issue(observation, self.plan(observation))

    def open_slot(
        self, status: FusionStatus, reports: Mapping[int, UavReport], budget_s: float = math.inf
    ) -> Observation:
        """Take in the reports of `status.slot`. Call it once a slot."""
        started = time.monotonic()
        notes = self.fleet.update(reports, status.slot, status.confirmed)
        held = range(self.mission.uavs) if self.holding else self.held
        self._site.update(status, reports)
        if self._due and (sendings := self._site.sendings):
            self._due.update(sendings, self._servable & ~self._site.knowledge.given_up)
        if self.dock:
            self.dock.advance(status, reports, held)
        self._returns.recall_the_hindered()
        if self.ferrying:
            self.ferrying.dispatch(status, reports, held)
        draft, state = self._without_the_swarm(status, notes), None
        if UavState.ACTIVE in draft.state.tolist():
            state, reasons = self.observe(status, reports, started + budget_s)
            draft.mode[state.uavs] = Mode.HOLD if self.holding and not reasons else Mode.FLY
            if isinstance(state.limits, HeldLimits):
                draft.mode[state.uavs[state.limits.held]] = Mode.HOLD
            if reasons:
                notes += [f"recovering: {reason}" for reason in reasons]
                draft = replace(
                    draft, recovering=True, recovery_reasons=tuple(reasons), notes=tuple(notes)
                )
        return Observation(state, draft, started, budget_s)

    def plan(self, observation: Observation) -> Verdict | None:
        """The certified plan of the mission's planner, or of its fallback."""
        return self.supervisor.decide(observation.state) if observation.state else None

    def certify(self, observation: Observation, proposal: SlotPlan) -> Verdict | None:
        """What holds of a plan from outside. One that is malformed raises, and changes nothing."""
        return self.supervisor.judge(observation.state, proposal) if observation.state else None

    def issue(self, observation: Observation, verdict: Verdict | None) -> Schedule:
        """The slot's schedule. The fleet now expects it to be flown."""
        draft, decided = observation.draft, {}
        if observation.state is not None and verdict is not None:
            decided = self._with_the_swarm(draft, observation.state, verdict)
        spent_s = time.monotonic() - observation.started
        decided |= self._watch.judge(draft)
        decided.update(plan_ms=spent_s * 1e3, deadline_missed=spent_s > observation.budget_s)
        schedule = Schedule(**vars(draft) | decided)
        self.fleet.expect(schedule)
        self._watch.remember(schedule)
        return schedule

    def observe(
        self, status: FusionStatus, reports: Mapping[int, UavReport], deadline: float = math.inf
    ) -> tuple[SlotState, list[str]]:
        """What a planner sees, and why the swarm is in recovery, if it is."""
        swarm = self.fleet.those(UavState.ACTIVE)
        uavs, positions = np.array([r.uav for r in swarm]), np.array([r.position for r in swarm])
        airspace = self._traffic.of_swarm(swarm)
        if self.held:  # One that is too close to a limit moves clear first.
            too_close = airspace.uav[airspace.breached(self.mission.margin_m)]
            rows = np.setdiff1d(np.flatnonzero(np.isin(uavs, list(self.held))), too_close)
            airspace = HeldLimits(**vars(airspace), held=rows)
        imposed, reasons = recovery(self.mission, positions, airspace)
        if self.holding and not len(airspace.breached(self.mission.margin_m)):
            imposed, reasons = np.zeros_like(positions), []
        pilots = [reports[uav].pilots for uav in uavs.tolist()]
        state = SlotState(
            slot=status.slot,
            uavs=uavs,
            positions=positions,
            energy_j=np.array([each.usable_j for each in swarm]),
            pilots=np.array([p.real for p in pilots]) + 1j * np.array([p.imag for p in pilots]),
            pilot_variance=np.array([p.error_variance for p in pilots]),
            ages=np.array(status.age, int),
            variance=np.array(status.mse),
            servable=self._servable.copy(),
            deficits=np.array(status.deficit),
            sensor_energy_j=np.array(status.sensor_energy_j),
            limits=airspace,
            imposed_velocity=imposed,
            deadline=deadline,
            on_air=status.on_air,
            rest_s=np.array(status.rest_s),
            spare_s=self.dock.spare_s[uavs] if self.dock else None,
            site=self._site.knowledge,
            sendings=self._site.sendings,
        )
        return state, reasons

    def _without_the_swarm(self, status: FusionStatus, notes: list[str]) -> Schedule:
        """The schedule in which only those who leave have anything to do."""
        mode, velocity = self._returns.guide()
        for uav, on_the_ground in self.dock.modes.items() if self.dock else ():
            mode[uav] = on_the_ground
        power_w, sensing_s, forwarding_s, bits, margin_db = map(np.zeros, [self.mission.uavs] * 5)
        return Schedule(
            slot=status.slot,
            planner=self.supervisor.name,
            mode=mode,
            velocity_mps=velocity,
            cluster=np.array([NO_CLUSTER] * self.mission.uavs),
            sensor_power_w=power_w,
            sensing_window_s=sensing_s,
            forwarding_window_s=forwarding_s,
            bits=bits,
            margin_db=margin_db,
            priority=np.zeros(len(self.mission.clusters)),
            relay_power_w=0.0,
            lambda2=0.0,
            certified_probability=1.0,
            min_separation_m=math.inf,
            objective=0.0,
            upper_bound=math.nan,
            plan_ms=0.0,
            recovering=False,
            bailout=False,
            fallback=False,
            deadline_missed=False,
            notes=tuple(notes),
            handing_over=due(self.mission, status),
            **self.fleet.saved(),
            **self._site.saved,
        )

    def _with_the_swarm(
        self, schedule: Schedule, state: SlotState, verdict: Verdict
    ) -> dict[str, Any]:
        """Fill in the swarm's rows, and return the other fields that its plan decides."""
        certified, uavs = verdict.certified, state.uavs
        plan, lambda2 = certified.plan, certified.topology.graph.lambda2
        schedule.velocity_mps[uavs] = plan.velocity
        schedule.margin_db[uavs] = certified.margin_db
        for name in (
            "cluster",
            "sensor_power_w",
            "sensing_window_s",
            "forwarding_window_s",
            "bits",
        ):
            getattr(schedule, name)[uavs] = getattr(plan, name)
        priority = paper_priority(self.mission, state) if plan.priority is None else plan.priority
        reward = self.mission.scenario.planner.mu * lambda2
        loop_uav = [uavs.item(row) for row in plan.loops]
        return {
            "planner": verdict.planner,
            "priority": priority,
            "loop_uav": np.array(loop_uav, int).repeat([len(each) for each in plan.loops.values()]),
            "loop_m": np.concatenate([NOTHING, *plan.loops.values()]).ravel(),
            "next_visit_s": np.zeros(0) if plan.next_visit_s is None else plan.next_visit_s,
            "relay_power_w": plan.relay_power_w,
            "lambda2": lambda2,
            "certified_probability": certified.topology.certified_probability,
            "objective": sum(map(priority.item, plan.served())) + reward,
            "upper_bound": plan.upper_bound + reward,
            "expected_outages": certified.expected_outages,
            "packets": certified.packets,
            "bailout": verdict.bailout,
            "fallback": verdict.fallback,
            "notes": (*schedule.notes, *verdict.notes, *plan.notes, *certified.refusals),
        }
