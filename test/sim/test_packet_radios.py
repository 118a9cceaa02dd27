"""Whole missions with radios whose links take turns."""

import csv
from collections import Counter, defaultdict
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from support.situations import first_state, mission_with
from tcu_ros.api import Flight, InputError, SlotPlan, certify
from tcu_ros.checks.preflight import preflight
from tcu_ros.cli.main import main
from tcu_ros.messages import Outcome
from tcu_ros.report.recording.flight_recorder import FlightRecorder
from tcu_ros.report.recording.playback import Playback
from tcu_ros.safety.certifier import MalformedPlanError

LOW = {"swarm.min_altitude_m": 30, "swarm.start_altitude_m": 40, "planner.motion": "hover"}
GARDEN = {**LOW, "area.side_m": 300, "deployment.clusters": 60}
SLOW_LORA = {"radio.settings": {"min_spreading_factor": 12, "duty_cycle": 1}, "swarm.uavs": 2}
SLOW_LORA |= {"radio.drift_mps": 0.01}  # So still that one try of such a frame is enough.


def mission_of(model, settings=None, slots=30, planner="whittle", **named):
    settings = {"radio.model": model, "planner.motion": "hover", **(settings or {})}
    return mission_with(settings, planner=planner, slots=slots, **named)


@pytest.mark.parametrize(
    ("model", "settings"),
    [
        ("ieee802154", GARDEN),
        ("ieee802154", {**GARDEN, "sources.min_payload_bits": 2400}),
        ("wifi", {**GARDEN, "area.side_m": 600}),
        ("lora", {**GARDEN, "radio.settings": {"duty_cycle": 1, "clutter_loss_db": 60}}),
        ("paper", {"radio.channel": "moving", "radio.uplink_gain_db": -95, "swarm.uavs": 12}),
    ],
)
def test_real_outages_are_within_the_certificate_and_not_far_below(model, settings):
    """A lax target gives enough outages to count. benchmarks/outages.py takes the default."""
    lax = {"radio.outage_target": 0.2, "connectivity.edge_floor": False, "swarm.battery_j": 1e6}
    flight = Flight(mission_of(model, settings | lax, slots=400))
    for _ in flight:
        if flight.summary()["expected_outages"] > 80:
            break
    summary = flight.summary()
    expected = summary["expected_outages"]
    assert expected > 80
    assert expected / 3 < summary["outages"] < expected + 2 * expected**0.5


def test_a_uav_takes_many_updates_a_slot_and_no_two_frames_overlap():
    mission = mission_of("ieee802154", GARDEN | {"radio.settings.channels": 2}, slots=5)
    flight, link = Flight(mission), mission.radio.packet_link
    for record in flight:
        assert record.schedule.notes == ()
        assert max(Counter(packet.uav for packet in record.schedule.packets).values()) > 5
        on_channel = defaultdict(list)
        for packet in record.schedule.packets:
            assert packet.outage_chance <= 0.01
            assert packet.end_s <= mission.slot_s
            try_s = packet.air_s / packet.tries + mission.radio.reply_s
            starts_s = packet.start_s + link.gap_s * np.arange(packet.tries)
            on_channel[packet.uav % 2] += [(start, start + try_s) for start in starts_s]
        for tries in on_channel.values():
            assert all(end <= start + 1e-9 for (_, end), (start, _) in pairwise(sorted(tries)))
    summary = flight.summary()
    assert summary["attempts"] > 20 * 5
    assert summary["success_rate"] == 1
    assert summary["mse_whole"] >= summary["mse_lower_bound"]


def test_the_receiver_reports_whole_decibels_and_only_what_it_hears():
    state = first_state(mission_of("ieee802154", LOW | {"deployment.clusters": 200}))
    heard = state.pilots[state.pilots != 0]
    rssi_dbm = 20 * np.log10(heard.real)
    assert 0 < len(heard) < state.pilots.size / 2
    assert not heard.imag.any()
    assert rssi_dbm == pytest.approx(rssi_dbm.round())
    assert rssi_dbm.round().min() == -100


def test_a_long_packet_spans_slots_and_brings_the_sample_of_its_first():
    flight = Flight(mission_of("lora", SLOW_LORA | {"mission.slot_s": 0.5}, slots=3))
    records = list(flight)
    packet = records[0].schedule.packets[0]
    assert (packet.first_slot, packet.last_slot) == (0, 2)
    assert packet.air_s == pytest.approx(1.318912)
    outcomes = [record.deliveries[packet.uav].receptions[0].outcome for record in records]
    assert outcomes == [Outcome.ON_AIR, Outcome.ON_AIR, Outcome.DELIVERED]
    assert [record.status.attempts for record in records] == [0, 0, 0]
    assert [record.schedule.expected_outages > 0 for record in records] == [False, False, True]
    status, k, clusters = flight.fusion.status, packet.cluster, flight.mission.clusters
    assert (status.age[k], status.attempts, status.deliveries) == (3, 2, 2)
    sampled = records[0].status.truth[k] - clusters.mean[k]
    predicted = clusters.mean[k] + sampled * np.exp(-1.5 * clusters.theta[k])
    assert status.estimate[k] == pytest.approx(predicted)


def test_a_long_packet_whose_uav_falls_silent_is_an_outage():
    failure = {"swarm.failures": [{"uav": 0, "slot": 1}], "mission.slot_s": 0.5}
    summary = Flight(mission_of("lora", SLOW_LORA | failure, slots=3)).finish()
    assert (summary["attempts"], summary["outages"]) == (2, 1)


def test_no_sensor_breaks_its_duty_cycle():
    flight, sent = Flight(mission_of("lora", slots=40)), defaultdict(list)
    for record in flight:
        packets = zip(record.schedule.packets, flight.fusion.status.receptions, strict=True)
        for packet, reception in packets:
            sent[packet.cluster].append((packet.first_slot + packet.start_s, reception.air_s))
    shares = [air / (b - a) for each in sent.values() for (a, air), (b, _) in pairwise(each)]
    assert len(sent) == 15
    assert 0.007 < max(shares) <= 0.01
    spent_j = 1e4 - flight.fusion.status.sensor_energy_j[0]
    assert spent_j == pytest.approx(sum(air for _, air in sent[0]) * 10**1.4 / 1e3)


def test_the_gate_refuses_each_update_that_it_cannot_certify():
    mission = mission_of("ieee802154")
    state = first_state(mission)
    pilots, energy_j, rest_s = np.full((4, 15), 1e-3), np.ones(15), np.zeros(15)
    pilots[0, 1], pilots[0, 2], energy_j[3], rest_s[4] = 0.0, 1e-6, 1e-9, 2.0
    state = replace(state, pilots=pilots, sensor_energy_j=energy_j, rest_s=rest_s)
    plan = SlotPlan.idle(mission, np.zeros((4, 3)))
    plan.queue = [(0, 0), (0, 1), (0, 2), (0, 3), (0, 4), (1, 0), (1, 5)]
    certified = certify(mission, state, plan)
    assert certified.plan.queue == [(0, 0), (1, 5)]
    assert [refusal.partition("refused: ")[2] for refusal in certified.refusals] == [
        "the UAV does not hear it",
        "the uplink cannot meet the outage target",
        "the cluster lacks the energy",
        "its duty cycle keeps it silent",
        "it has a UAV already",
    ]
    for queue in ([(0, 15)], [(0.5, 1)], [3], None):
        with pytest.raises(MalformedPlanError, match="queue"):
            certify(mission, state, replace(plan, queue=queue))


def test_a_stricter_target_or_fewer_retries_shorten_the_reach():
    def reach_m(**radio):
        settings = {f"radio.{key}": value for key, value in radio.items()}
        return mission_of("wifi", settings).radio.reach_m(40, 0.5, 32)

    assert reach_m(retries=0) < reach_m(outage_target=1e-4) < reach_m() < reach_m(retries=7)


@pytest.mark.parametrize("planner", ["tcu-sca", "bcd", "aoi-sto"])
def test_the_paper_s_planners_fly_its_moving_channel_and_refuse_other_radios(planner):
    small = {"radio.channel": "moving", "swarm.uavs": 2, "deployment.clusters": 4}
    summary = Flight(mission_of("paper", small, slots=2, planner=planner)).finish()
    assert (summary["attempts"], summary["bailouts"]) == (4, 0)
    with pytest.raises(InputError, match=r"only for the paper's radio.*patrol"):
        Flight(mission_of("lora", planner=planner))


def test_the_check_names_keys_that_the_radio_does_not_read():
    mission = mission_of("lora", {"radio.max_sensor_power_w": 1})
    [finding] = [each for each in preflight(mission) if each.key.startswith("radio.")]
    assert finding.key == "radio.max_sensor_power_w"
    assert "radio.settings" in finding.message


def test_packets_reach_the_recording_and_the_csv(tmp_path):
    flight = Flight(mission_of("lora", {"radio.settings.min_spreading_factor": 9}, slots=6))
    path, table, flown = tmp_path / "flight.mcap", tmp_path / "updates.csv", []
    recorder = FlightRecorder(path, flight)
    for record in flight:
        recorder.add(record)
        flown.append(record.schedule.packets)
    recorder.close()
    playback = Playback(path)
    assert [slot.schedule.packets for slot in playback] == flown
    assert playback.summary()["attempts"] == flight.summary()["attempts"] == 15
    with path.open("rb") as file:
        reader = make_reader(file, decoder_factories=[DecoderFactory()])
        first = next(reader.iter_decoded_messages(["/schedule"])).decoded_message
    assert [packet.cluster for packet in first.packets] == [p.cluster for p in flown[0]]
    assert main(["report", str(path), "--csv", str(table), "--per", "update"]) == 0
    with table.open(encoding="utf-8-sig") as file:
        assert [row["outcome"] for row in csv.DictReader(file)] == ["delivered"] * 15
