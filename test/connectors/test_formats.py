"""Each kind of receiver, through a real broker to the store."""

import json
import random
import time

import pytest

from support.readings import EUIS, chirpstack, history, serving, site, uplink
from support.ros_graph import wait_until
from support.servers import Mosquitto

WHEN, WHEN_US = "2026-03-01T10:00:00.250000123Z", 1772359200_250000
NORTH = EUIS["north"]
V3 = "application/7/device/x/event/up"
CASES = {
    "chirpstack 4": (
        {"kind": "chirpstack", "value": "object.soil.0"},
        f"application/a/device/{NORTH}/event/up",
        {
            "time": WHEN,
            "deviceInfo": {"devEui": NORTH, "deviceName": "south"},
            "object": {"soil": [0, 7]},
            "rxInfo": [{"gatewayId": "far", "rssi": -110}, {"gatewayId": "g1", "rssi": -80}],
        },
        [(WHEN_US, 0.0, -80.0, "g1")],
    ),
    "chirpstack 3": (
        {"kind": "chirpstack", "value": "object.t"},
        V3,
        {
            "devEUI": "0dHoAAAAADI=",
            "objectJSON": '{"t": "21.5"}',
            "rxInfo": [{"gatewayID": "g1", "rssi": -99, "time": WHEN}],
            "fCnt": 3,
        },
        [(WHEN_US, 21.5, -99.0, "g1")],
    ),
    "things stack": (
        {"kind": "things-stack", "value": "uplink_message.decoded_payload.t"},
        "v3/app@ttn/devices/eui-1/up",
        {
            "end_device_ids": {"device_id": "eui-1", "dev_eui": NORTH.upper()},
            "received_at": WHEN,
            "uplink_message": {
                "decoded_payload": {"t": 19},
                "rx_metadata": [{"gateway_ids": {"gateway_id": "roof"}, "rssi": -70}],
            },
        },
        [(WHEN_US, 19.0, -70.0, "roof")],
    ),
    "zigbee2mqtt": (
        {"kind": "zigbee2mqtt", "value": "temperature"},
        "zigbee2mqtt/garden/North",
        {"temperature": 18.2, "linkquality": 90, "last_seen": "2026-03-01T11:00:00.25+01:00"},
        [(WHEN_US, 18.2, None, "")],
    ),
    "senml": (
        {"kind": "senml", "value": "temp"},
        "packs",
        [
            {"bn": f"urn:dev:mac:{NORTH}:", "bt": 1772359200.25, "bv": 20, "n": "temp", "v": 1},
            {"n": "volts", "v": 3.1},
            {"n": "temp", "t": 600, "v": -0.5},
        ],
        [(WHEN_US, 21.0, None, ""), (WHEN_US + 600 * 10**6, 19.5, None, "")],
    ),
    "json": (
        {"kind": "json", "value": "data.level", "device": "who"},
        "any/thing",
        [{"who": "north", "timestamp": WHEN_US // 1000, "data": {"level": 20.5}, "rssi": -60}],
        [(WHEN_US, 20.5, -60.0, "")],
    ),
}


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as server:
        yield server.start()


@pytest.mark.parametrize("case", CASES)
def test_a_message_becomes_its_readings_and_a_copy_none(tmp_path, broker, case):
    settings, topic, content, expected = CASES[case]
    with serving(site(tmp_path, [settings | {"broker": broker.url}])) as service:
        broker.publish([(topic, content)] * 2)
        wait_until(lambda: service.copies == service.stored == len(expected))
    rows = history(tmp_path)
    assert [(r.time_us, r.value, r.rssi_dbm, r.receiver) for r in rows] == expected
    assert {(r.name, r.flag, r.simulated) for r in rows} == {("north", "", False)}


@pytest.mark.parametrize("case", CASES)
def test_no_mutation_of_a_message_stops_the_service(tmp_path, broker, case):
    settings, topic, content, _ = CASES[case]
    rng, odd = (
        random.Random(0),
        [None, [], {}, "", "\ud800\0", -1e308, 10**400, True, [[1]], "1e999"],
    )

    def mutated(value):
        if rng.random() < 0.12:
            return rng.choice(odd)
        if isinstance(value, dict):
            return {key: mutated(each) for key, each in value.items()}
        return [mutated(each) for each in value] if isinstance(value, list) else value

    with serving(site(tmp_path, [settings | {"broker": broker.url}])) as service:
        broker.publish([(topic, json.dumps(mutated(content))) for _ in range(400)])
        broker.publish([(topic, "no JSON")] * 500)
        wait_until(lambda: service.receivers[0].drops.counts["malformed"] >= 500, 20)
    assert history(tmp_path)


def test_what_holds_no_reading_is_counted_and_named_once(tmp_path, broker):
    topic, said = uplink("north", 0, 0)[0], []
    bad = [(topic, b"\xff{"), (topic, "[" * 100_000), (topic, " " * 300_000)]
    bad += [uplink("north", 1e9, None), uplink("north", 1e9, [1]), uplink("stranger", 1e9, 1)]
    bad += [uplink("north", 1e9, 1, time="yesterday")]
    with serving(site(tmp_path, [chirpstack(broker)]), said) as service:
        broker.publish([*bad, *bad, uplink("south", time.time(), 20.0)])
        wait_until(lambda: service.stored)
    counts = {"malformed": 4, "oversized": 2, "no value": 4, "unknown device": 2, "bad time": 2}
    assert service.receivers[0].drops.counts == counts
    assert len(said) == len(counts)
    assert any("'stranger' matches no site" in line for line in said)


def test_a_late_copy_of_a_frame_is_dropped_and_a_counter_that_restarts_is_not(tmp_path, broker):
    frames = [uplink("north", 1e9 + later_s, 20.0, count=1) for later_s in (0, 2, 900)]
    with serving(site(tmp_path, [chirpstack(broker)])) as service:
        broker.publish(frames)
        wait_until(lambda: (service.stored, service.copies) == (2, 1))
    assert [row.time_us / 1e6 - 1e9 for row in history(tmp_path)] == [0, 900]


def test_with_no_time_equal_values_are_new_readings_and_a_retained_one_is_not(tmp_path, broker):
    broker.publish([("zigbee2mqtt/south", {"t": 5})], retain=True)
    others = [("zigbee2mqtt/bridge/state", "online"), ("zigbee2mqtt/north/set", {"t": 1})]
    mission = site(tmp_path, [{"kind": "zigbee2mqtt", "broker": broker.url, "value": "t"}])
    with serving(mission) as service:
        broker.publish([*others, *[("zigbee2mqtt/north", {"t": 20})] * 3])
        wait_until(lambda: service.stored == 3)
    assert service.receivers[0].drops.counts == {"retained, with no time": 1}
    assert all(abs(row.time_us / 1e6 - time.time()) < 100 for row in history(tmp_path))
