"""Steps 4c to 4e: solve for an assignment, verify it, and repair it until it holds."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from tcu_ros.access._band_links import UPLINK
from tcu_ros.access._kinds import check_links
from tcu_ros.access._medium import LinkCheck
from tcu_ros.access.budgets import spare_energy_j
from tcu_ros.model.arrays import Array
from tcu_ros.planning.sca.assigned import ENOUGH_MARGIN, MARGIN_REWARD, balance, first_guess
from tcu_ros.planning.sca.matching import pair_by_channel
from tcu_ros.planning.sca.slot import Channel, Slot
from tcu_ros.safety.slot import SlotPlan

Improve = Callable[[Slot, SlotPlan], SlotPlan | None]
"""One iteration on the continuous variables; None if its solver fails."""

_PROMISING = 0.9  # The γ / γ* of a first guess from which a solve may still reach 1.
_REMATCH_CHOICES = 32
_NO_SOLUTION = "no solution holds with it"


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
    """Step 4d. With weights it may pair anew and bring in other clusters; without, it drops."""

    def __init__(
        self, slot: Slot, improve: Improve, iterations: int, weight: Array | None = None
    ) -> None:
        self._slot, self._improve, self._iterations = slot, improve, iterations
        self._weight = weight
        self._notes: list[str] = []

    def run(self, start: SlotPlan) -> SlotPlan:
        """A verified plan, or the hover bailout."""
        plan = self._drop_until_it_holds(start)
        if plan is None:
            idle = SlotPlan.idle(self._slot.mission, self._slot.hover)
            return replace(idle, bailout=True, notes=[*self._notes, "no motion could be verified"])
        if self._weight is not None and self._notes:
            plan = self._rematch(plan, self._weight.max(0))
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
            plan, faults = checked.plan, checked.links.faults
            late = slot.state.time_left_s() <= 0 and checked.motion_holds
            for row in faults if late else [self._most_violating(checked)]:
                name = (
                    f"uav{slot.state.uavs[row]} → {slot.mission.clusters.names[plan.cluster[row]]}"
                )
                self._notes.append(f"{name} dropped in repair: {faults.get(row, _NO_SOLUTION)}")
                plan.drop(row)
            if late:  # The rest hold, and only gain by it.
                return plan
            channel, cluster = slot.channel(plan.velocity), plan.cluster
            if self._weight is not None and set(faults.values()) == {UPLINK}:
                cluster = pair_by_channel(channel, _served(plan))
            plan = first_guess(channel, cluster)

    def _most_violating(self, checked: Checked) -> int:
        """The broken link with the least margin. A starved cluster yields only to an older one."""
        slot, cluster, faults = self._slot, checked.plan.cluster, checked.links.faults
        rows = (cluster >= 0).nonzero()[0].tolist()
        bonus, margin_db = (slot.urgency - slot.priority)[cluster], checked.links.margin_db
        worst = min(rows, key=lambda row: (row not in faults, margin_db[row]))
        if faults.get(worst) != UPLINK:  # Then the others' interference is not its trouble.
            return worst
        return min(rows, key=lambda row: (bonus[row], margin_db[row]))

    def _rematch(self, plan: SlotPlan, worth: Array) -> SlotPlan:
        """While a UAV is idle, try the best cluster that looks feasible beside those that hold."""
        slot = self._slot
        waiting = np.argsort(-worth, kind="stable")[: slot.count + _REMATCH_CHOICES].tolist()
        for _ in range(slot.count):
            if (plan.cluster >= 0).all() or slot.state.time_left_s() <= 0:
                break
            channel, served = slot.channel(plan.velocity), _served(plan)
            offers = _promising(channel, served, [k for k in waiting if k not in served])
            if not offers:
                break
            newcomer, *waiting = offers
            guess = first_guess(channel, offers[newcomer])
            checked = settle(slot, guess, self._improve, self._iterations)
            if checked is not None and checked.holds:
                plan = checked.plan
                self._notes.append(f"{slot.mission.clusters.names[newcomer]} matched in repair")
        return plan


def _served(plan: SlotPlan) -> list[int]:
    return plan.cluster[plan.cluster >= 0].tolist()


def _promising(channel: Channel, served: list[int], newcomers: list[int]) -> dict[int, Array]:
    """The assignment for each newcomer whose first guess comes near enough, in their order."""
    paired = {k: pair_by_channel(channel, [*served, k]) for k in newcomers}
    paired = {k: cluster for k, cluster in paired.items() if (cluster >= 0).sum() > len(served)}
    if not paired:
        return {}
    table = np.array(list(paired.values()))
    uavs = (table >= 0).nonzero()[1].reshape(len(table), -1)
    margin = balance(channel, uavs, np.take_along_axis(table, uavs, 1))[1]
    return {k: paired[k] for k, least in zip(paired, margin, strict=True) if least >= _PROMISING}
