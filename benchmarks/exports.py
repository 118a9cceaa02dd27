"""Exported routes for sensors that sleep: `python benchmarks/exports.py`.

The clocks of `vineyard` are learned from 30 periods, which end some hours before the export. Each
sortie is then followed at a pace that is off by up to 7%, against the emulator's true sendings. A
sensor is met if it sends while the drone hovers where its frames are mostly heard.
"""

from __future__ import annotations

import argparse

import numpy as np

from tcu_ros.api import Mission, load_mission
from tcu_ros.model._clock import Clock
from tcu_ros.model.radio._frames import FrameModel
from tcu_ros.report.export._handling import Handling
from tcu_ros.report.export._timed_sorties import timed_sorties
from tcu_ros.report.export.route import Route

PERIODS, PACE_ERROR = 30, 0.07
SINCE_H = 0.2, 3, 24, None  # None is for a field that was never heard.


def met(mission: Mission, route: Route, pace: float) -> set[int]:
    assert route._timetable is not None
    radio, handling, found = mission.radio, Handling(mission, route.speed_mps), set()
    frames, sites = FrameModel(radio, mission.clusters.min_payload_bits), mission.clusters.positions
    now_s = route._timetable.take_off_s + pace * handling.take_off(route.waypoints[0, 2])[0]
    for at, wait_s in enumerate(route.waits_s.tolist()):
        now_s += pace * handling.along(route.waypoints[max(at - 1, 0) : at + 1])[0]
        snr_db = radio.packet_link.snr_db(radio.uplink_gain(route.waypoints[at], sites))
        is_near = frames.chance(snr_db, np.arange(len(sites))) > 0.9
        sendings = mission.true_sendings.between(now_s, now_s := now_s + wait_s)
        found |= {each.cluster for each in sendings if is_near[each.cluster]}
    return found


def figures(seed: int, since_h: float | None) -> list[float]:
    """The sorties, the minutes in the air, and the share of the sensors that are met."""
    mission, rng = load_mission("vineyard", seed=seed), np.random.default_rng(seed)
    period_s = mission.scenario.sources.send_period_s or 0.0
    clocks = [Clock.nominal(period_s)] * len(mission.clusters)
    for each in mission.true_sendings.between(0, PERIODS * period_s) if since_h else ():
        clocks[each.cluster] = clocks[each.cluster].heard(each.time_s)
    ready_s = PERIODS * period_s + 3600 * (since_h or 0)
    routes = timed_sorties(mission, 0, mission.scenario.swarm.max_speed_mps, clocks, ready_s)[0][0]
    heard = [met(mission, each, 1 + rng.uniform(-PACE_ERROR, PACE_ERROR)) for each in routes]
    minutes = sum(each.duration_s for each in routes) / 60
    return [len(routes), minutes, len(set().union(*heard)) / len(clocks)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    print("| Last heard | Sorties | In the air | Sensors met |\n|---|--:|--:|--:|")
    for since_h in SINCE_H:
        seeds = range(args.first_seed, args.first_seed + args.seeds)
        sorties, minutes, share = np.mean([figures(seed, since_h) for seed in seeds], axis=0)
        since = f"{since_h:g} h before" if since_h else "Never"
        print(f"| {since} | {sorties:.1f} | {minutes:.0f} min | {share:.1%} |", flush=True)


if __name__ == "__main__":
    main()
