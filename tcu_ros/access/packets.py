"""The gate for a radio whose links take turns: a plan says who sends, and the gate says how."""

from __future__ import annotations

import math
from collections.abc import Iterable

import numpy as np

from tcu_ros.access._air_time import AirTimeAllocation
from tcu_ros.messages import Frame, Outcome, Packet, Reception
from tcu_ros.model.radio.packet_link import MOST_FRAMES
from tcu_ros.safety.slot import SlotPlan, SlotState
from tcu_ros.scenario.mission import Mission

_LARGEST = 1e100


def book_plan(
    mission: Mission, state: SlotState, plan: SlotPlan
) -> tuple[AirTimeAllocation, list[tuple[int, int, str]]]:
    """Book a well-formed plan's updates. Each that is refused comes with its row and the reason."""
    queued = set(plan.queue)
    firsts = [link for link in enumerate(plan.cluster.tolist()) if link[1] >= 0]
    asked = [link for link in firsts if link not in queued] + plan.queue
    if going_on := {(packet.uav, packet.cluster) for packet in state.on_air}:
        asked = [(row, k) for row, k in asked if (state.uavs[row], k) not in going_on]
    allocation = AirTimeAllocation(mission, state, plan)
    if asked:
        allocation.foresee(*np.array(asked).T)
    return allocation, [(row, k, why) for row, k in asked if (why := allocation.book(row, k))]


def fit_mission(mission: Mission, parts: Iterable[Packet | Reception | Frame]) -> bool:
    """Whether the packets, receptions and frames that came in a message can be acted on."""
    return all(0 <= part.cluster < len(mission.clusters) and _fits(mission, part) for part in parts)


def _fits(mission: Mission, part: Packet | Reception | Frame) -> bool:
    if isinstance(part, Frame):
        numbers = part.sent_s, part.taken_s, part.sample, part.rssi_dbm
        return -1 <= part.uav < mission.uavs and all(abs(each) < _LARGEST for each in numbers)
    if not 0 <= part.air_s < _LARGEST:
        return False
    return _packet_fits(mission, part) if isinstance(part, Packet) else _reception_fits(part)


def _reception_fits(reception: Reception) -> bool:
    return reception.outcome <= max(Outcome) and abs(reception.sample) < _LARGEST


def _packet_fits(mission: Mission, packet: Packet) -> bool:
    radio = mission.radio
    most_tries = radio.section.retries + 1 if radio.is_moving else 1
    return (
        packet.uav < mission.uavs
        and packet.first_slot <= packet.last_slot
        and 0 <= packet.start_s <= packet.end_s < _LARGEST
        and packet.rate < len(radio.rates)
        and 1 <= packet.tries <= most_tries
        and 0 < packet.bits <= 8 * MOST_FRAMES * radio.rates[packet.rate].most_bytes
        and 0 < packet.power_w < _LARGEST
        and math.isfinite(packet.margin_db)
        and 0 <= packet.outage_chance <= 1
    )
