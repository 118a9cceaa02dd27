"""Real readings through a broker and a running graph, to the store and to InfluxDB."""

import json
import random
import signal
import time

import numpy as np
from tcu_ros.msg import Reading

from support.readings import EUIS, chirpstack, history, site_settings, uplink
from support.ros_graph import PATIENT, Domain, wait_until
from support.ros_outsider import first
from support.servers import InfluxDb, Mosquitto
from tcu_ros.report.recording.playback import Playback
from tcu_ros.ros import convert, topics
from tcu_ros.ros._reading_topics import READINGS

LONG = {"slots": 9999, "real_time_factor": 5, "swarm.battery_j": 1e8}


def arguments(settings):
    return {
        key: value if type(value) is str else json.dumps(value) for key, value in settings.items()
    }


def test_each_reading_is_stored_and_sent_once_though_nodes_are_killed(tmp_path):
    began_s, rng = round(time.time()) - 40_000, random.Random(0)
    sent = [(name, began_s + 60 * n, 20 + n % 7 / 10, n) for name in EUIS for n in range(600)]
    messages = [uplink(*each) for each in rng.sample(sent, len(sent))]
    with (
        Mosquitto(tmp_path / "mqtt") as broker,
        InfluxDb(tmp_path / "db") as influx,
        Domain() as domain,
    ):
        outputs = [{"kind": "influxdb", "url": influx.start().url}]
        settings = site_settings(tmp_path, [chirpstack(broker.start())], outputs=outputs)
        statuses = domain.outsider().listen(topics.STATUS)
        nodes = domain.graph(arguments(settings) | LONG)
        first(statuses, lambda status: status.slot >= 1)
        for part, victims in enumerate([["readings"], ["readings", "fusion", "scheduler"]]):
            known = len(history(tmp_path))
            broker.publish(messages[part::3])
            wait_until(lambda: len(history(tmp_path)) > known)  # noqa: B023
            nodes.kill(*victims)
            for name in victims:
                nodes.start(name)
        broker.publish(messages[2::3])
        wait_until(lambda: len(influx.rows("reading")) >= len(sent))
        newest_s = max(each[1] for each in sent)
        status = first(statuses, lambda s: 0 <= time.time() - newest_s - max(s.age) + 1 < 30)
        nodes.signal("monitor", signal.SIGINT)
        assert set(nodes.wait().values()) == {0}
        expected = sorted((round(time_s * 1e6), value) for _, time_s, value, _ in sent)
        assert sorted((row["time"], row["value"]) for row in influx.rows("reading")) == expected
    assert sorted((row.time_us, row.value) for row in history(tmp_path)) == expected
    assert np.isnan(status.truth).all()
    assert "ALERT (overdue) on 'north'" in nodes.output


def test_an_emulated_swarm_invents_nothing_for_real_sensors(tmp_path):
    with Mosquitto(tmp_path / "mqtt") as broker, Domain() as domain:
        inputs = [chirpstack(broker.start()) | {"uav": 1}]
        outputs = [{"kind": "mqtt", "broker": broker.url}]
        settings = site_settings(tmp_path, inputs, outputs=outputs, estimate_period_s=0.1)
        settings |= {"swarm.uavs": 2, "radio.model": "ieee802154", "planner.name": "patrol"}
        words = [f"{key}:={text}" for key, text in (arguments(settings) | LONG).items()]
        files = [f"record:={tmp_path / 'a.mcap'}", f"summary:={tmp_path / 'a.json'}"]
        with broker.listen("tcu/estimate/#") as estimates:
            launch = domain.launch("nominal", *words, *files, "page_port:=0")
            statuses = domain.outsider().listen(topics.STATUS)
            first(statuses, lambda status: status.slot >= 3)
            broker.publish([uplink("north", time.time() - n, 22.0 + n / 99, n) for n in (9, 0)])
            first(statuses, lambda status: status.scored_readings and status.deliveries)
            wait_until(lambda: estimates)
            launch.process.send_signal(signal.SIGINT)
            launch.wait()
    assert {content["name"] for _, content in estimates} == {"north"}
    assert [(row.name, row.receiver) for row in history(tmp_path)] == [("north", "uav1")] * 2
    summary = json.loads((tmp_path / "a.json").read_text())
    assert (summary["never_heard"], summary["outages"], summary["measured_mse"]) == (2, 0, None)
    assert summary["prediction_mse"] > 0 < summary["predicted_mse"]
    assert "died" not in launch.stderr
    assert len(list(playback := Playback(tmp_path / "a.mcap"))) > 3
    assert playback.summary()["never_heard"] == 2


def test_any_node_can_publish_a_reading_and_emulated_samples_are_marked(tmp_path):
    settings = site_settings(tmp_path, []) | {"swarm.uavs": 1, "planner.name": "nearest"}
    with Domain() as domain:
        outside = domain.outsider()
        statuses, readings = outside.listen(topics.STATUS), outside.publisher(READINGS)
        nodes = domain.graph(arguments(settings) | LONG | PATIENT)
        first(statuses, lambda status: status.deliveries >= 2)
        wait_until(readings.get_subscription_count)
        stamp = convert.time_stamp(time.time())
        readings.publish(Reading(sensor=EUIS["south"], time=stamp, value=21.5, rssi_dbm=-70.0))
        first(statuses, lambda status: abs(status.estimate[1] - 21.5) < 0.01)
        nodes.signal("monitor", signal.SIGINT)
        nodes.wait()
    (real,) = (row for row in history(tmp_path) if not row.simulated)
    assert (real.name, real.value, real.rssi_dbm) == ("south", 21.5, -70.0)
    assert {row.receiver for row in history(tmp_path) if row.simulated} == {"uav0"}
