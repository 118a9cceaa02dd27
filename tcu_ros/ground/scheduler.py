"""One slot's decision, from the reports that came to the schedule that goes out."""

from __future__ import annotations

import math
import time
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from tcu_ros._changes import padded_schedule, padded_status
from tcu_ros.access._gateways import left_to_gateways
from tcu_ros.checks.preflight import _to_show
from tcu_ros.fleet._breaches import BreachWatch
from tcu_ros.fleet._due_sendings import DueSendings
from tcu_ros.fleet._grounding import Grounding
from tcu_ros.fleet._returns import Returns
from tcu_ros.fleet._stands import Stands
from tcu_ros.fleet._state import FleetState
from tcu_ros.fleet._traffic import Traffic
from tcu_ros.fleet.dock import Dock
from tcu_ros.fleet.ferrying import Ferrying
from tcu_ros.fusion._clocks import due
from tcu_ros.fusion._site import SiteLearner
from tcu_ros.ground._drafts import fill_in, idle_schedule, pilots_of
from tcu_ros.ground._order_book import OrderBook
from tcu_ros.ground.standing_orders import StandingOrders
from tcu_ros.ground.supervisor import Supervisor, Verdict
from tcu_ros.messages import FusionStatus, Mode, Schedule, UavReport, UavState
from tcu_ros.orders import Order
from tcu_ros.planning.registry import PlannerFactory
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
        self._stands, self._grounding = Stands(self.fleet), Grounding(self.fleet)
        self.book = OrderBook(self.fleet)
        self._notes: list[str] | None = None
        """What the reports changed, from `hear` until the slot is opened."""
        self._traffic, self._returns = Traffic(self.fleet), Returns(self.fleet)
        self._watch = BreachWatch(self.fleet)
        self._site = SiteLearner(mission)
        self.supervisor = Supervisor(mission, planner)
        self._lay_out()
        self.holding = False
        """While set, the swarm stays where it is and goes on serving."""
        self.held: set[int] = set()
        """The UAVs that do so while the others fly."""

    def _lay_out(self) -> None:
        """Work out what depends on the sensors and the map, as they are now."""
        mission = self.mission
        self._laid_out = mission.clusters, mission.world.version
        self.dock = Dock(mission, self.fleet) if mission.scenario.dock.pads else None
        self._due: DueSendings | None = None
        meets_sendings = getattr(self.supervisor.planner, "meets_sendings", False)
        if self.dock and mission.sensors_sleep and meets_sendings:
            self.dock.demand = self._due = DueSendings(mission)
        self.ferrying = Ferrying(mission, self.fleet) if mission.ferries else None
        self._servable = ~left_to_gateways(mission) & mission.clusters.enabled
        self._flown_for = self._servable.copy()
        """Those that the swarm serves, or that a ferry fetches."""
        if self.ferrying:
            self._servable &= ~self.ferrying.remote
            self._flown_for &= ~self.ferrying.remote | self.ferrying.wanted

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
        self.book.restore(schedule)
        if schedule.last_order:
            self.obey(self.book.standing)
        self.fleet.restore(schedule)
        self._stands.restore(schedule)
        self._watch.restore(schedule)
        self._site = SiteLearner(self.mission)  # With the sensors that those orders have added.
        self._site.restore(padded_schedule(self.mission, schedule))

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
        self,
        status: FusionStatus,
        reports: Mapping[int, UavReport],
        budget_s: float = math.inf,
        pending: Sequence[Order] = (),
    ) -> Schedule:
        """The schedule of `status.slot`. A UAV with no entry in `reports` is silent."""
        observation = self.open_slot(status, reports, budget_s, pending)
        return self.issue(observation, self.plan(observation))

    def hear(self, status: FusionStatus, reports: Mapping[int, UavReport]) -> None:
        """The first half of `open_slot`, after which orders can be judged."""
        if self._notes is None:
            self._notes = self.fleet.update(reports, status.slot, status.confirmed)

    def take(self, order: Order, status: FusionStatus) -> Order:
        """Carry out an order in the slot that has just been heard, or refuse it."""
        answer = self.book.take(order, status)
        if answer.is_for_uavs and not answer.refusal:
            self.obey(self.book.standing)
        return answer

    def grounded(self, status: FusionStatus) -> str:
        """Why the hours or the wind keep the swarm down in this slot, if they do."""
        self._grounding.assess(status, self.book.in_force)
        return self._grounding.reason

    def open_slot(
        self,
        status: FusionStatus,
        reports: Mapping[int, UavReport],
        budget_s: float = math.inf,
        pending: Sequence[Order] = (),
    ) -> Observation:
        """Take in the reports of `status.slot`, and those numbered orders that are new to it.

        Call it once a slot.
        """
        started = time.monotonic()
        self.hear(status, reports)
        notes, self._notes = self._notes or [], None
        self.book.open(status, {each.number for each in pending})
        for order in pending:
            if order.number > self.book.last_order:
                self.take(order, status)
        if self._laid_out != (self.mission.clusters, self.mission.world.version):
            self._lay_out()
        status = padded_status(self.mission, status)
        self._site.update(status, reports)
        self._update_demand(status)
        draft, state = self._without_the_swarm(status, reports, notes), None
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

    def _update_demand(self, status: FusionStatus) -> None:
        """Tell the dock which sensors it flies for."""
        rounds = self.dock.rounds if self.dock else None
        if not (rounds or self._due):
            return
        wanted = self._flown_for & ~self._site.knowledge.given_up
        if rounds:
            rounds.wanted = wanted
        if self._due and (sendings := self._site.sendings):
            self._due.update(sendings, rounds.pending(status) if rounds else wanted)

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
            decided = fill_in(self.mission, draft, observation.state, verdict)
        spent_s = time.monotonic() - observation.started
        decided |= self._watch.judge(draft)
        decided.update(plan_ms=spent_s * 1e3, deadline_missed=spent_s > observation.budget_s)
        schedule = copy(draft)  # To build all of its fields again takes several times as long.
        vars(schedule).update(decided)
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
        pilots, variance = pilots_of(self.mission, [reports[uav] for uav in uavs.tolist()])
        is_on = self.mission.clusters.enabled
        state = SlotState(
            slot=status.slot,
            uavs=uavs,
            positions=positions,
            energy_j=np.array([each.usable_j for each in swarm]),
            pilots=pilots,
            pilot_variance=variance,
            ages=np.array(status.age, int),
            variance=np.array(status.mse),
            servable=self._servable.copy(),
            deficits=status.deficit * is_on,
            sensor_energy_j=status.sensor_energy_j * is_on,  # So no plan may serve one that is off.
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

    def _without_the_swarm(
        self, status: FusionStatus, reports: Mapping[int, UavReport], notes: list[str]
    ) -> Schedule:
        """The schedule in which only those who come and go have anything to do."""
        everyone = range(self.mission.uavs)
        standing, grounding = self.book.standing, self._grounding
        landed = everyone if standing.landing else standing.landed
        kept = grounding.advance(status, self.book.in_force, landed)
        kept.update(everyone if self.holding else self.held)
        stands = self.dock or self._stands
        stands.advance(status, reports, kept)
        self._returns.recall_the_hindered()
        if self.ferrying:
            self.ferrying.most_j = grounding.most_j
            self.ferrying.dispatch(status, reports, kept)
        mode, velocity = self._returns.guide()
        for uav, on_the_ground in stands.modes.items():
            mode[uav] = on_the_ground
        return idle_schedule(
            self.mission,
            slot=status.slot,
            planner=self.supervisor.name,
            mode=mode,
            velocity_mps=velocity,
            notes=tuple(notes),
            time_s=status.time_s,
            grounded=grounding.reason,
            resumes_s=grounding.resumes_s,
            closes_s=grounding.closes_s,
            handing_over=due(self.mission, status),
            **self.fleet.saved(),
            **self._site.saved,
            **self.book.saved(),
        )
