"""A whole mission in one process: the objects that the nodes wrap, called in turn."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.ground.ending import Ending, is_last
from tcu_ros.ground.scheduler import Observation, Scheduler
from tcu_ros.ground.summary import Summary, Tally
from tcu_ros.ground.supervisor import OUTSIDE
from tcu_ros.messages import Delivery, FusionStatus, Schedule, UavReport, UavState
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


class Flight:
    """Iterate to fly slot by slot. Every UAV is emulated, those with autopilots too."""

    def __init__(self, mission: Mission, planner: PlannerFactory | None = None) -> None:
        sensors = Sensors(mission)
        self.mission = mission
        self.scheduler = Scheduler(mission, planner)
        self.fusion = FusionCentre(mission, sensors)
        self.uavs = [EmulatedUav(mission, uav, sensors) for uav in range(mission.uavs)]
        self._gateways = Gateways.of(mission, sensors)
        self._tally = Tally(mission)
        self._tally.add_status(self.fusion.status)
        self._open: tuple[dict[int, UavReport], Observation] | None = None
        self._planner = self.scheduler.supervisor.name
        self.is_over = False

    def __iter__(self) -> Iterator[SlotRecord]:
        while not self.is_over:
            yield self.step()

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

    def _opened(self) -> tuple[dict[int, UavReport], Observation]:
        if self._open is None:
            status = self.fusion.status
            reports = {u.uav: report for u in self.uavs if (report := u.report(status.slot))}
            self._open = reports, self.scheduler.open_slot(status, reports)
        return self._open

    def finish(self) -> Summary:
        """Fly what is left, and return the summary."""
        while not self.is_over:
            self.step()
        return self.summary()

    def summary(self) -> Summary:
        """The figures so far."""
        return self._tally.summary() | {"planner": self._planner}
