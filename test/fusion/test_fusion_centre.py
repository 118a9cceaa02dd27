"""The fusion centre, against values worked out by hand."""

import json
import math
from dataclasses import fields, replace

import numpy as np
import pytest

from tcu_ros.api import Flight, load_mission
from tcu_ros.fusion._readings import Fate, Reading
from tcu_ros.fusion.centre import FusionCentre
from tcu_ros.messages import Delivery, Outcome, Packet, Reception, Schedule
from tcu_ros.report.page.frames import to_json
from tcu_ros.ros import convert

MEAN, THETA, SIGMA, SLOT_S = 20.0, 0.5, 3.0, 0.1
SETTLED = SIGMA**2 / (2 * THETA)


def mission_of(noise_sd=0.0):
    settings = {"swarm.uavs": 2, "deployment.clusters": 3, "mission.slot_s": SLOT_S}
    mission = load_mission(planner="aoi-only", slots=20, settings=settings)
    columns = {"mean": MEAN, "theta": THETA, "sigma": SIGMA, "noise_sd": noise_sd}
    clusters = replace(mission.clusters, **{k: np.full(3, v) for k, v in columns.items()})
    return replace(mission, clusters=clusters)


def centre_at(slot, mission=None, sensors=None):
    centre = FusionCentre(mission or mission_of(), sensors)
    for _ in range(slot):
        centre.skip_slot(None)
    return centre


def schedule_of(slot, *packets):
    values = {field.name: np.zeros(2) for field in fields(Schedule)}
    cluster = np.full(2, -1)
    for packet in packets:
        cluster[packet.uav] = packet.cluster
    return Schedule(**values | {"slot": slot, "cluster": cluster, "packets": packets})


def assert_knows(status, cluster, value, age):
    kept = math.exp(-THETA * age * SLOT_S)
    assert status.age[cluster] == age
    assert status.estimate[cluster] == pytest.approx(MEAN + (value - MEAN) * kept)
    assert status.mse[cluster] == pytest.approx(SETTLED * (1 - kept**2))


@pytest.mark.parametrize("taken", range(8))
def test_a_reading_is_as_old_as_its_own_time(taken):
    centre = centre_at(7)
    assert centre.take(Reading(1, taken / 10, 26.0)) is Fate.TAKEN
    assert_knows(centre.skip_slot(None), 1, 26.0, 8 - taken)
    assert_knows(centre.skip_slot(None), 1, 26.0, 9 - taken)


def test_a_noisy_reading_is_weighed_as_by_a_kalman_filter():
    centre = centre_at(0, mission_of(noise_sd=2.0))
    assert centre.status.mse == pytest.approx([SETTLED + 4] * 3)
    centre.take(Reading(0, 0.0, 26.0))
    status, gain, kept = centre.skip_slot(None), SETTLED / (SETTLED + 4), math.exp(-THETA * SLOT_S)
    assert status.estimate[0] == pytest.approx(MEAN + gain * 6 * kept)
    predicted = (1 - gain) * SETTLED * kept**2 + SETTLED * (1 - kept**2)
    assert status.mse[0] == pytest.approx(predicted + 4)


def test_every_reading_is_taken_or_counted_with_its_cause():
    centre = centre_at(5)
    cases = [
        (Reading(0, 0.1, 1.0), Fate.TAKEN),
        (Reading(0, 0.3, 26.0), Fate.TAKEN),
        (Reading(0, 0.2, 2.0), Fate.SUPERSEDED),
        (Reading(0, 0.35, 3.0), Fate.REPEATED),
        (Reading(0, 0.6, 4.0), Fate.OUT_OF_TIME),
        (Reading(1, -0.1, 5.0), Fate.OUT_OF_TIME),
        (Reading(3, 0.4, 6.0), Fate.UNKNOWN_SENSOR),
        (Reading(-1, 0.4, 7.0), Fate.UNKNOWN_SENSOR),
        (Reading(0, 0.4, math.nan), Fate.NOT_FINITE),
        (Reading(0, math.inf, 8.0), Fate.NOT_FINITE),
    ]
    assert [centre.take(reading) for reading, _ in cases] == [fate for _, fate in cases]
    assert centre.fates.total() == len(cases)
    status = centre.skip_slot(None)
    assert_knows(status, 0, 26.0, 3)
    assert status.age.tolist() == [3, 7, 7]

    restarted = centre_at(0)
    restarted.status = status
    assert restarted.take(Reading(0, 0.3, 26.0)) is Fate.REPEATED


def test_scheduled_unscheduled_and_stored_samples_all_go_in_the_same_way():
    centre = centre_at(4)
    asked = Delivery(4, 0, 0, outcome=Outcome.DELIVERED, sample=21.0)
    unasked = Delivery(4, 1, 1, outcome=Outcome.DELIVERED, sample=22.0)
    unasked = replace(unasked, stored_cluster=(2, 0), stored_slot=(1, 2), stored_sample=(23.0, 0.0))
    packet = Packet(0, 0, 4, 4, power_w=0.5, air_s=0.04)
    energy_j = centre.status.sensor_energy_j
    status = centre.close_slot(schedule_of(4, packet), [asked, unasked])
    for cluster, (value, age) in enumerate([(21.0, 1), (22.0, 1), (23.0, 4)]):
        assert_knows(status, cluster, value, age)
    assert centre.fates == {Fate.TAKEN: 3, Fate.SUPERSEDED: 1}
    assert (status.attempts, status.deliveries, status.further_deliveries) == (3, 3, 2)
    polled_j = mission_of().radio.max_sensor_power_w * SLOT_S
    assert energy_j - status.sensor_energy_j == pytest.approx([0.02 + polled_j, 0, polled_j])


def test_a_long_packet_that_is_reported_late_dates_from_its_first_slot():
    centre, packet = centre_at(2), Packet(0, 1, 2, 3, air_s=0.15)
    assert centre.close_slot(schedule_of(2, packet), []).on_air == (packet,)
    assert centre.close_slot(schedule_of(3, packet), []).outcomes[0] == Outcome.LOST
    centre.receive(Delivery(3, 0, receptions=(Reception(1, Outcome.DELIVERED, 26.0),)))
    assert_knows(centre.skip_slot(None), 1, 26.0, 3)


def test_a_failed_update_gives_no_reading():
    centre, failed = centre_at(0), Delivery(0, 0, 0, outcome=Outcome.UPLINK_FAILED)
    status = centre.close_slot(schedule_of(0, Packet(0, 0, 0, 0)), [failed])
    assert (status.age[0], status.attempts, status.deliveries, centre.fates) == (2, 1, 0, {})


def test_the_truth_gives_a_first_sample_and_the_measured_error():
    class Ramp:
        def read(self, slot):
            return np.full(3, 26.0 + slot)

    status = centre_at(2, sensors=Ramp()).status
    assert_knows(status, 0, 25.0, 3)
    assert status.measured_mse == pytest.approx((MEAN + 5 * math.exp(-0.15) - 28) ** 2)


def test_with_no_emulated_sensors_nothing_looks_measured():
    flight = Flight(mission := mission_of())
    flight.fusion = FusionCentre(mission)
    first = flight.fusion.status
    assert np.isnan(first.estimate).all()
    assert first.mse == pytest.approx([SETTLED] * 3)

    summary = flight.finish()
    assert summary["measured_mse"] is summary["measured_mse_whole"] is None
    assert summary["mse"] < SETTLED / 2
    status = convert.read_status(convert.to_message(flight.fusion.status), mission)
    shown = to_json({"truth": status.truth.tolist(), "measured": status.measured_mse})
    assert json.loads(shown) == {"truth": [None] * 3, "measured": None}
