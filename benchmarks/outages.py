"""Real and certified outages over N attempts: python benchmarks/outages.py [N [CASE…]]

Half of the UAVs hover and half fly circles at full speed, over fields that reach beyond the radio.
Each certified packet is judged twice: by the emulator, and by `independent_channel.py`. That one
has the case's true gap between tries and true drift, which the scenario may not have been told.
"""

from __future__ import annotations

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import math
import sys
from itertools import count

import numpy as np
from independent_channel import outage_chance

from tcu_ros.api import Flight, Planner, SlotPlan, SlotState, load_mission, safe_velocity, serve
from tcu_ros.model.radio.paper import PaperRadio

SWARM = {
    "deployment.clusters": 200,
    "swarm.uavs": 8,
    "swarm.start": "grid",
    "swarm.max_speed_mps": 12,
    "swarm.min_altitude_m": 30,
    "swarm.start_altitude_m": 40,
    "swarm.battery_j": 1e9,
    "connectivity.edge_floor": False,
    "planner.fallback": False,
    "radio.channel": "moving",
}
RADIOS = {
    "ieee802154": {"radio.model": "ieee802154", "area.side_m": 600},
    "lora": {
        "radio.model": "lora",
        "radio.settings": {"duty_cycle": 1, "clutter_loss_db": 20},
        "area.side_m": 2000,
        "mission.slot_s": 4,
    },
    "wifi": {"radio.model": "wifi", "area.side_m": 1000},
}
STOCK, STILL = {"radio.retry_gap_s": 0.003}, {"radio.drift_mps": 0.03}
EVERY_FRAME = {"radio.steady_frame_s": 0}
CONDITIONS = {
    "defaults": ({}, {}),
    "every frame fades": (EVERY_FRAME, {}),
    "no frame fades": ({"radio.steady_frame_s": 10}, {}),
    "stock retries, told": (STOCK, {}),
    "stock retries, not told": ({}, STOCK),
    "still hover, told": (STILL | {"radio.retry_gap_s": 0.2}, {}),
    "still hover, not told": ({}, STILL),
}
"""What the scenario says, and what is true although it does not."""
CASES = {
    f"{radio}, {condition}": (RADIOS[radio] | told, untold)
    for radio in RADIOS
    for condition, (told, untold) in CONDITIONS.items()
    if condition != "no frame fades" or radio == "lora"
} | {
    "paper": ({"radio.uplink_gain_db": -80}, {}),
    "paper, every frame fades": ({"radio.uplink_gain_db": -80} | EVERY_FRAME, {}),
    "ieee802154, 3 frames": (RADIOS["ieee802154"] | {"sources.min_payload_bits": 2400}, {}),
}
_ATTEMPTS_A_SEED = 4_000
_DRAWS = 4  # Of the independent channel, for each packet.


class Circling(Planner):
    def plan(self, state: SlotState) -> SlotPlan:
        heading = state.slot / 10 + state.uavs
        wanted = np.column_stack([np.cos(heading), np.sin(heading), np.zeros(len(heading))])
        wanted *= self.mission.scenario.swarm.max_speed_mps * (state.uavs % 2)[:, None]
        return serve(self.mission, state, safe_velocity(self.mission, state, wanted), state.ages)


def independent_outages(rng, mission, schedule, untold: dict[str, float]) -> float:
    """The summed chances of the packets that end in this slot, with the true shadows."""
    radio, total = mission.true_radio, 0.0
    gap_s = untold.get("radio.retry_gap_s", radio.packet_link.gap_s)
    drift_mps = untold.get("radio.drift_mps", radio.section.drift_mps)
    ends = schedule.position_m + schedule.velocity_mps * mission.slot_s
    gains = [radio.shadowed_gain(mission.seed, end, mission.clusters.positions) for end in ends]
    for packet in schedule.packets:
        if packet.last_slot == schedule.slot:
            mean_w = packet.power_w * gains[packet.uav][packet.cluster]
            speed_mps = math.hypot(*schedule.velocity_mps[packet.uav])
            sent = mean_w, speed_mps, packet.bits, packet.rate, packet.tries
            total += outage_chance(rng, radio, *sent, gap_s, drift_mps, _DRAWS)
    return total


def measure(told: dict, untold: dict, least_attempts: int) -> np.ndarray:
    """The attempts, and the expected, emulated and independent outages, over enough seeds."""
    sums, rng = np.zeros(4), np.random.default_rng(0)
    for seed in count():
        flight = Flight(load_mission(seed=seed, slots=10_000, settings=SWARM | told), Circling)
        for record in flight:
            sums[3] += independent_outages(rng, flight.mission, record.schedule, untold)
            if record.status.attempts >= min(_ATTEMPTS_A_SEED, least_attempts - sums[0]):
                break
        summary = flight.summary()
        sums[:3] += summary["attempts"], summary["expected_outages"], summary["outages"]
        if sums[0] >= least_attempts:
            break
    return sums


if __name__ == "__main__":
    PaperRadio.most_updates = math.inf  # The certificate is the same, and the count comes sooner.
    print("| Case | Attempts | Expected | Emulated, over that | Independent, over that |")
    print("|---|--:|--:|--:|--:|")
    for name in sys.argv[2:] or CASES:
        attempts, expected, *real = measure(*CASES[name], int([*sys.argv, "12000"][1]))
        ratios = " | ".join(f"{outages / expected:.2f}" for outages in real)
        print(f"| {name} | {attempts:,.0f} | {expected:.0f} | {ratios} |", flush=True)
