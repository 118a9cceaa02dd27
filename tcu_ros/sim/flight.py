"""A whole mission in one process: the objects that the nodes wrap, called in turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

from tcu_ros._changes import before_any_order, check_form
from tcu_ros.errors import MissionError
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.ground._answers import Answers, confirmation
from tcu_ros.ground._operator import Operator
from tcu_ros.ground.ending import Ending, is_last
from tcu_ros.ground.scheduler import Observation, Scheduler
from tcu_ros.ground.summary import Summary, Tally
from tcu_ros.ground.supervisor import OUTSIDE
from tcu_ros.messages import Delivery, FusionStatus, Schedule, UavReport, UavState
from tcu_ros.orders import Order
from tcu_ros.planning.registry import PlannerFactory
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission
from tcu_ros.sim._gateways import Gateways
from tcu_ros.sim.sensors import Sensors
from tcu_ros.sim.uav import EmulatedUav


@dataclass(frozen=True, eq=False)
class SlotRecord:
    """One slot: the status that it began with, its schedule, and what came of that."""

    status: FusionStatus
    reports: dict[int, UavReport]
    schedule: Schedule
    deliveries: list[Delivery]


class Flight(Operator):
    """Iterate to fly slot by slot. Every UAV is emulated, those with autopilots too.

    It takes orders between two steps. They change `mission` itself, and a later flight of that
    mission starts from a copy without them.
    """

    def __init__(self, mission: Mission, planner: PlannerFactory | None = None) -> None:
        self.mission = mission = before_any_order(mission)
        sensors = Sensors(mission)
        self.scheduler = Scheduler(mission, planner)
        self.fusion = FusionCentre(mission, sensors)
        self.uavs = [EmulatedUav(mission, uav, sensors) for uav in range(mission.uavs)]
        self._gateways = Gateways.of(mission, sensors)
        self._tally = Tally(mission)
        self._tally.add_status(self.fusion.status)
        self._open: tuple[dict[int, UavReport], Observation] | None = None
        self._reports: dict[int, UavReport] | None = None
        self._answers = Answers()
        self._planner = self.scheduler.supervisor.name
        self.is_over = False

    def __iter__(self) -> Iterator[SlotRecord]:
        while not self.is_over:
            yield self.step()

    def give(self, order: Order) -> str:
        """It holds from the slot that the next `step` flies."""
        check_form(self.mission, order)
        status = self.fusion.status
        if (answer := self._answers.to(order)) is None:
            if self.is_over or self._open is not None:
                why = "the mission is over" if self.is_over else "give it before observe()"
                raise MissionError(f"{order.verb} comes too late: {why}")
            self.scheduler.hear(status, self._heard())
            self._answers.add(answer := self.scheduler.take(replace(order, number=0), status))
        if answer.refusal:
            raise MissionError(answer.text)
        records = [self.scheduler.fleet.records[u] for u in order.uavs or range(self.mission.uavs)]
        unheard = [each for each in records if each.silent_s and order.is_for_uavs]
        exceptions = [f"uav{each.uav} is {UavState(each.state).name.lower()}" for each in unheard]
        return confirmation(answer, exceptions, self.scheduler.grounded(status))

    def observe(self) -> SlotState | None:
        """What a planner sees of the next slot; None if no UAV is in the swarm."""
        return self._opened()[1].state

    def step(self, plan: SlotPlan | None = None) -> SlotRecord:
        """Fly one slot: on the planner's plan, or on yours for the state that `observe` gave."""
        status, (reports, observation) = self.fusion.status, self._opened()
        if plan is None:
            verdict = self.scheduler.plan(observation)
        else:
            verdict, self._planner = self.scheduler.certify(observation, plan), OUTSIDE
        schedule, self._open = self.scheduler.issue(observation, verdict), None
        deliveries = self._execute(schedule)
        if self._gateways is not None:
            self._gateways.poll(self.fusion)
        self._tally.add_schedule(schedule)
        self._tally.add_status(self.fusion.close_slot(schedule, deliveries))
        self.is_over = is_last(self.mission, schedule)
        return SlotRecord(status, reports, schedule, deliveries)

    def _execute(self, schedule: Schedule) -> list[Delivery]:
        """All fly before any serves, so that the radio can work out their channels together."""
        mission, legs = self.mission, [(uav, uav.fly(schedule)) for uav in self.uavs]
        frames = [uav.airframe for uav, leg in legs if leg is not None]
        if aloft := [each.position for each in frames if each.onboard.state != UavState.LANDED]:
            mission.true_radio.survey(mission.seed, aloft, mission.clusters.positions)
        return [delivery for uav, leg in legs if (delivery := uav.deliver(schedule, leg))]

    def cut_short(self, ending: Ending, cause: str = "") -> None:
        """End it here, as interrupted or failed, unless it is over already."""
        if not self.is_over:
            self._tally.cut_short(ending, cause)
        self.is_over = True

    def _heard(self) -> dict[int, UavReport]:
        if self._reports is None:
            slot = self.fusion.status.slot
            self._reports = {u.uav: report for u in self.uavs if (report := u.report(slot))}
        return self._reports

    def _opened(self) -> tuple[dict[int, UavReport], Observation]:
        if self._open is None:
            reports, self._reports = self._heard(), None
            self._open = reports, self.scheduler.open_slot(self.fusion.status, reports)
        return self._open

    def finish(self) -> Summary:
        """Fly what is left, and return the summary."""
        while not self.is_over:
            self.step()
        return self.summary()

    def summary(self) -> Summary:
        """The figures so far."""
        return self._tally.summary() | {"planner": self._planner}
