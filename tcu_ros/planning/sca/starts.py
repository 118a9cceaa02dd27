"""Step 2: the four starts. Each comes from the slot's state alone."""

from __future__ import annotations

import numpy as np

from tcu_ros.guidance.steering import level_toward
from tcu_ros.model.arrays import Array
from tcu_ros.model.draws import Purpose, generator
from tcu_ros.planning.sca.matching import gain_db, hungarian
from tcu_ros.planning.sca.relaxed import Iterate
from tcu_ros.planning.sca.slot import Slot
from tcu_ros.safety.motion import safe_velocity

NAMES = ("hover", "previous", "AoI-greedy", "random")


def starts(slot: Slot) -> list[Iterate]:
    """In the order of NAMES. The previous slot's clusters are those whose age is 1."""
    channel, ages = slot.channel(slot.hover), slot.state.ages
    usable, quality = channel.usable, gain_db(channel)
    drawn = generator(slot.mission.seed, Purpose.PLANNER, slot.state.slot).random(usable.shape)
    assignments = [
        hungarian(quality, usable & (ages == 1)),
        hungarian(ages + 1e-4 * quality, usable),
        hungarian(drawn, usable),
    ]
    every = [hover(slot), *(toward(slot, cluster) for cluster in assignments)]
    return every[: slot.mission.scenario.planner.starts]


def hover(slot: Slot) -> Iterate:
    """Stay, with an equal share for every pair."""
    shape = slot.count, len(slot.bits)
    return _start(slot, slot.hover, np.full(shape, 1 / max(shape)))


def toward(slot: Slot, cluster: Array) -> Iterate:
    """Serve these clusters, in level flight toward them."""
    mission, state = slot.mission, slot.state
    velocity = safe_velocity(mission, state, level_toward(mission, state.positions, cluster))
    return _start(slot, velocity, (cluster[:, None] == np.arange(len(slot.bits))) * 1.0)


def _start(slot: Slot, velocity: Array, share: Array) -> Iterate:
    radio = slot.radio
    affordable_w = slot.state.sensor_energy_j / slot.mission.slot_s
    power_w = np.minimum(radio.max_sensor_power_w / 2, affordable_w).clip(radio.min_sensor_power_w)
    forwarding = np.full(slot.count, radio.min_window_fraction)
    return Iterate(velocity, radio.max_relay_power_w, share, power_w, forwarding)
