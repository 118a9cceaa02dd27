"""Steps 4c to 4e: solve for an assignment, verify it, and repair it until it holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tcu_ros.model.arrays import Array
from tcu_ros.planning.links import LinkCheck, check_links, spare_energy_j
from tcu_ros.planning.messages import NO_CLUSTER
from tcu_ros.planning.planner import SlotPlan
from tcu_ros.planning.sca.assigned import ENOUGH_MARGIN, MARGIN_REWARD, balance, first_guess
from tcu_ros.planning.sca.slot import Slot

Improve = Callable[[Slot, SlotPlan], SlotPlan | None]
"""One iteration on the continuous variables; None if its solver fails."""

_PROMISING = 0.9  # The γ / γ* of a first guess from which a solve may still reach 1.
_REMATCH_CHOICES = 32


@dataclass(frozen=True, eq=False)
class Checked:
    """A plan, against the original nonlinear constraints."""

    plan: SlotPlan
    links: LinkCheck
    motion_holds: bool
    lambda2: float

    @property
    def holds(self) -> bool:
        return self.motion_holds and not self.links.faults

    def objective(self, slot: Slot) -> float:
        """The paper's, over the links that hold."""
        rows = [n for n, k in enumerate(self.plan.cluster) if k >= 0 and n not in self.links.faults]
        return float(slot.urgency[self.plan.cluster[rows]].sum()) + slot.mu * self.lambda2

    def progress(self, slot: Slot) -> float:
        """What the solves maximise, near enough to tell when they have settled."""
        margin = 10 ** (self.links.margin_db[self.plan.cluster >= 0] / 10)
        lacking = float(np.maximum(1 - margin, 0.0).sum())
        least = float(margin.min(initial=ENOUGH_MARGIN))
        return slot.mu * self.lambda2 + MARGIN_REWARD * (least - lacking)


def verify(slot: Slot, plan: SlotPlan) -> Checked:
    """Step 4e. A relay power that is too low for the topology goes back to its maximum."""
    topology = slot.topology(plan.velocity, plan.relay_power_w)
    if topology.faults and plan.relay_power_w < slot.radio.max_relay_power_w:
        return verify(slot, replace(plan, relay_power_w=slot.radio.max_relay_power_w))
    flies = spare_energy_j(slot.mission, slot.state, plan.velocity).min() >= 0
    holds = slot.state.imposed_velocity is not None or (flies and not topology.faults)
    links = check_links(slot.mission, slot.state, plan)
    return Checked(plan, links, bool(holds), topology.graph.lambda2)


def settle(slot: Slot, plan: SlotPlan, improve: Improve, iterations: int) -> Checked | None:
    """Step 4c. Iterate until little changes; return the last plan that held, or else the last."""
    tolerance = slot.mission.scenario.planner.tolerance
    best, before = None, verify(slot, plan)
    for _ in range(iterations):
        if (improved := improve(slot, before.plan)) is None:
            break
        now = verify(slot, improved)
        if best is None or now.holds or not best.holds:
            best = now
        settled = abs(now.progress(slot) - before.progress(slot)) < tolerance
        if (settled and now.holds == before.holds) or slot.state.time_left_s() <= 0:
            break
        before = now
    return best


class Repair:
    """Step 4d. `weight` ranks the pairs for a rematch; without it a dropped UAV stays idle."""

    def __init__(self, slot: Slot, improve: Improve, iterations: int) -> None:
        self._slot, self._improve, self._iterations = slot, improve, iterations
        self._notes: list[str] = []

    def run(self, start: SlotPlan, weight: Array | None = None) -> SlotPlan:
        """A verified plan, or the hover bailout."""
        plan = self._drop_until_it_holds(start)
        if plan is None:
            idle = SlotPlan.idle(self._slot.mission, self._slot.hover)
            return replace(idle, bailout=True, notes=[*self._notes, "no motion could be verified"])
        if weight is not None and self._notes:
            plan = self._rematch(plan, weight)
        return replace(plan, notes=self._notes)

    def _drop_until_it_holds(self, plan: SlotPlan) -> SlotPlan | None:
        slot = self._slot
        while True:
            checked = settle(slot, plan, self._improve, self._iterations)
            if checked is not None and checked.holds:
                return checked.plan
            if (plan.cluster < 0).all():
                return None
            checked = checked or verify(slot, plan)
            plan, row = checked.plan, self._most_violating(checked)
            why = checked.links.faults.get(row, "no solution holds with it")
            self._notes.append(f"{self._name(row, plan.cluster[row])} dropped in repair: {why}")
            if slot.state.time_left_s() <= 0 and checked.motion_holds:
                plan.drop([row, *checked.links.faults])  # The rest hold, and only gain by it.
                return plan
            plan = self._changed(plan, row, NO_CLUSTER)

    def _most_violating(self, checked: Checked) -> int:
        """The broken link with the least margin. A starved cluster gives way only to an older one."""
        slot, cluster, faults = self._slot, checked.plan.cluster, checked.links.faults
        rows = (cluster >= 0).nonzero()[0].tolist()
        bonus, margin_db = (slot.urgency - slot.priority)[cluster], checked.links.margin_db
        worst = min(rows, key=lambda row: (row not in faults, margin_db[row]))
        if margin_db[worst] >= 0:  # Then the others' interference is not its trouble.
            return worst
        return min(rows, key=lambda row: (bonus[row], margin_db[row]))

    def _rematch(self, plan: SlotPlan, weight: Array) -> SlotPlan:
        """Offer the idle UAVs the best pairs that look feasible beside the links that hold."""
        slot = self._slot
        untried = slot.channel(plan.velocity).usable.copy()
        for _ in range(slot.count):
            untried[plan.cluster >= 0] = untried[:, plan.cluster[plan.cluster >= 0]] = False
            if slot.state.time_left_s() <= 0 or not (pair := self._offer(plan, weight, untried)):
                break
            untried[pair] = False
            checked = settle(slot, self._changed(plan, *pair), self._improve, self._iterations)
            if checked is not None and checked.holds:
                plan = checked.plan
                self._notes.append(f"{self._name(*pair)} matched in repair")
        return plan

    def _offer(self, plan: SlotPlan, weight: Array, untried: Array) -> tuple[int, int] | None:
        channel, busy = self._slot.channel(plan.velocity), (plan.cluster >= 0).nonzero()[0]
        offers = []
        for row in untried.any(1).nonzero()[0].tolist():
            free = untried[row].nonzero()[0]
            free = free[np.argsort(-weight[row, free], kind="stable")[:_REMATCH_CHOICES]]
            choices = np.column_stack([np.tile(plan.cluster[busy], (len(free), 1)), free])
            margin = balance(channel, np.append(busy, row), choices)[1]
            promising = (margin >= _PROMISING).nonzero()[0][:1].tolist()
            offers += [(weight[row, free[i]], margin[i], row, int(free[i])) for i in promising]
        return max(offers)[2:] if offers else None

    def _changed(self, plan: SlotPlan, row: int, new: int) -> SlotPlan:
        cluster = plan.cluster.copy()
        cluster[row] = new
        channel = self._slot.channel(plan.velocity)
        return first_guess(channel, cluster, self._slot.radio.max_relay_power_w)

    def _name(self, row: int, cluster: int) -> str:
        return f"uav{self._slot.state.uavs[row]} → {self._slot.mission.clusters.names[cluster]}"
