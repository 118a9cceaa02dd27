"""The three continuous blocks. Each moves its own variables, and holds the others."""

from __future__ import annotations

from dataclasses import replace
from functools import partial

import cvxpy as cp
import numpy as np

from tcu_ros.access.budgets import spare_energy_j
from tcu_ros.model.arrays import Array
from tcu_ros.planning.sca import swarm
from tcu_ros.planning.sca.assigned import ENOUGH_MARGIN, Links, link_reward
from tcu_ros.planning.sca.fixed import SETTINGS
from tcu_ros.planning.sca.program import Compiled, Given, Model
from tcu_ros.planning.sca.slot import Slot
from tcu_ros.safety.slot import SlotPlan
from tcu_ros.scenario.mission import Mission

_ALLOWANCE = 1 - 1e-6  # Of an energy budget, for the solver's rounding.
_SHORTFALL_PRICE = 100.0


class Blocks:
    """Compiled once. A block whose solver fails leaves its variables as they were."""

    def __init__(self, mission: Mission) -> None:
        slot = Slot.example(mission)
        idle = Links(slot, SlotPlan.idle(mission, slot.hover))
        self._position, self._power, self._time = (
            Compiled(partial(model, mission), idle, SETTINGS)
            for model in (position_model, power_model, time_model)
        )

    def sweep(self, slot: Slot, plan: SlotPlan) -> SlotPlan:
        """Position, then power, then time."""
        at = Links(slot, plan)
        if slot.reach_mps and (solution := self._position.solve(at)):
            velocity = swarm.solved_motion(at.geometry, solution)[0]
            if not np.array_equal(velocity, plan.velocity):
                at = Links(slot, replace(plan, velocity=velocity))
        if solution := self._power.solve(at):
            relay_power_w = swarm.solved_relay_w(slot.radio, solution)
            plan = replace(at.plan, relay_power_w=relay_power_w)
            at = Links(slot, at.with_powers(plan, solution["power"]))
        if solution := self._time.solve(at):
            return at.with_windows(at.plan, solution["sensing"], solution["forwarding"])
        return at.plan


def position_model(mission: Mission, given: Given[Links]) -> Model:
    """The velocities that raise λ2 most, under the same constraints as TCU-SCA's."""
    x = swarm.Swarm(mission)
    groups = swarm.swarm_groups(x, given, given(lambda at: at.forwarded))
    groups["held"] = [
        x.relay == given(lambda at: at.geometry.relay),
        x.forwarding == given(lambda at: at.geometry.forwarding),
    ]
    reward = given(lambda at: at.slot.mu) * x.lambda2 + swarm.tie_breaks(x, given)
    return Model(reward, groups, x.outputs())


def power_model(mission: Mission, given: Given[Links]) -> Model:
    """A linear program: with the rest held, γ ≥ m·γ* is linear in the powers.

    m is the margin so far. Raising the least of the normalised surpluses raises it (Dinkelbach).
    Every constraint gains from relay power, except the UAVs' energy.
    """
    radio = mission.scenario.radio
    power, shortfall = cp.Variable(mission.uavs), cp.Variable(mission.uavs)
    margin, relay = cp.Variable(), cp.Variable()

    def surplus(at: Links) -> Array:
        """Of each link, as columns: per unit of each power, and a constant."""
        ratio = at.sinr / np.where(at.active, at.needed, 1.0)
        so_far = ratio[at.active].min(initial=ENOUGH_MARGIN).clip(min=1.0)
        per_power = np.diag(ratio) - so_far * at.coupling * at.power_w / at.denominator[:, None]
        constant = np.where(at.active, so_far - so_far / at.denominator, 2 * ENOUGH_MARGIN)
        return np.column_stack([per_power, constant, np.ones_like(ratio)]) / (1 + ratio)[:, None]

    terms, box = given(surplus), given(lambda at: at.power_box_w / at.power_w)
    reached = terms[:, :-2] @ power + terms[:, -2]
    least = radio.min_relay_power_w / radio.max_relay_power_w
    affordable = given(lambda at: np.clip(_relay_share(at), least, 1.0))
    groups = {
        "uplink": [cp.multiply(terms[:, -1], margin - shortfall) <= reached, shortfall >= 0],
        "margin": [margin >= 1, margin <= ENOUGH_MARGIN],
        "sensor power and energy": [power >= box[0], power <= box[1]],
        "relay power and UAV energy": [relay >= 0, relay <= affordable],
    }
    reward = link_reward(given, margin, shortfall, power) + relay
    return Model(reward, groups, {"power": power, "relay": relay})


def time_model(mission: Mission, given: Given[Links]) -> Model:
    """A linear program: the longest sensing windows that leave time to forward the payloads."""
    sensing, forwarding, late = (cp.Variable(mission.uavs) for _ in range(3))
    shortest = given(lambda at: at.shortest)
    groups = {
        "windows": [sensing >= shortest, forwarding >= shortest, sensing + forwarding <= 1],
        "sensor energy": [sensing <= given(lambda at: at.longest)],
        "A2G delivery": [forwarding + late >= given(lambda at: at.forwarded), late >= 0],
    }
    reward = cp.sum(sensing - forwarding - _SHORTFALL_PRICE * late)
    return Model(reward, groups, {"sensing": sensing, "forwarding": forwarding})


def _relay_share(at: Links) -> float:
    """The share of the greatest relay power that every UAV can afford."""
    slot, plan = at.slot, at.plan
    spare_j = spare_energy_j(slot.mission, slot.state, plan.velocity) * _ALLOWANCE
    busy = plan.cluster >= 0
    power_w = (spare_j[busy] / plan.forwarding_window_s[busy]).min(initial=np.inf)
    return float(power_w) / slot.radio.max_relay_power_w
