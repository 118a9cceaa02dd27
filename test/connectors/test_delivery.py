"""Nothing is lost to a late broker, a full disk or an output that is down."""

import ssl
import subprocess
import time

import pytest

from support.readings import ODD, chirpstack, history, serving, site, uplink
from support.ros_graph import wait_until
from support.servers import InfluxDb, Mosquitto, program
from tcu_ros.api import InputError
from tcu_ros.connectors._output import Estimate

SECRET = "hunter2-of-the-broker"


@pytest.fixture
def broker(tmp_path):
    with Mosquitto(tmp_path / "broker") as server:
        yield server


def kinds(service):
    return {kind for kind, _ in service.alerts.standing}


def test_it_waits_for_a_late_broker_and_gets_what_came_while_it_was_away(tmp_path, broker):
    mission, said = site(tmp_path, [chirpstack(broker)]), []
    with serving(mission, said, wait=False) as service:
        wait_until(lambda: "receiver silent" in kinds(service))
        broker.start()
        wait_until(lambda: not kinds(service))
    assert "cannot be reached: Connection refused" in said[0]
    broker.publish([uplink("north", time.time() - ago_s, 20.0, ago_s) for ago_s in range(3)])
    broker.stop()
    broker.start()
    with serving(mission) as service:
        wait_until(lambda: service.stored == 3)


def test_a_full_disk_raises_an_alert_and_the_readings_count_and_are_stored_later(tmp_path, broker):
    with serving(site(tmp_path, [chirpstack(broker.start())])) as service:
        database = service._store._db
        database.execute("PRAGMA max_page_count = 1")  # SQLite then fails as on a full disk.
        broker.publish([uplink("north", time.time() - n, 20.0, n) for n in range(500)])
        wait_until(lambda: "store" in kinds(service))
        assert "disk is full" in service.alerts.standing["store", "readings.store"].text
        assert 0 < len(history(tmp_path)) + len(service.intake.unsaved) < 500
        database.execute("PRAGMA max_page_count = 100000")
        wait_until(lambda: service.stored == 500 and "store" not in kinds(service))
    assert len(history(tmp_path)) == 500


def test_tls_and_a_password_that_no_mission_or_message_holds(tmp_path, monkeypatch):
    key, cert, users = (tmp_path / name for name in ("key.pem", "cert.pem", "users"))
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -subj /CN=test"
    files = "-keyout", key, "-out", cert, "-addext", "subjectAltName=IP:127.0.0.1"
    subprocess.run([program("openssl"), *request.split(), *files], check=True, capture_output=True)
    subprocess.run([program("mosquitto_passwd"), "-c", "-b", users, "ann", SECRET], check=True)

    def log_in(client):
        client.tls_set_context(ssl.create_default_context(cafile=cert))
        client.username_pw_set("ann", SECRET)

    settings = f"certfile {cert}\nkeyfile {key}\npassword_file {users}"
    with Mosquitto(tmp_path / "broker", settings) as broker:
        login = {"broker": broker.start().url.replace("mqtt", "mqtts"), "ca_file": str(cert)}
        entry = chirpstack(broker) | login | {"username": "ann", "password_env": "THE_PASSWORD"}
        mission = site(tmp_path, [entry])
        with pytest.raises(InputError, match="is not set"), serving(mission):
            pass
        for wrong, secret, why in [({}, "x", "authorized"), ({"ca_file": None}, SECRET, "certif")]:
            monkeypatch.setenv("THE_PASSWORD", secret)
            with serving(site(tmp_path, [entry | wrong]), wait=False) as service:
                wait_until(lambda: why in service.receivers[0].broker.problem)  # noqa: B023
        with serving(mission) as service:
            broker.publish([uplink("north", time.time(), 20.0)], log_in)
            wait_until(lambda: service.stored)
    assert SECRET not in mission.to_json()


@pytest.mark.parametrize("given", [{"password": SECRET}, {"broker": f"mqtt://a:{SECRET}@host"}])
def test_a_password_in_a_scenario_is_refused_and_not_repeated(tmp_path, given):
    with pytest.raises(InputError, match="password_env") as refusal:
        site(tmp_path, [{"kind": "json", "broker": "mqtt://host"} | given])
    assert SECRET not in str(refusal.value)


def test_an_influxdb_that_was_down_catches_up_and_names_stay_text(tmp_path, broker):
    with InfluxDb(tmp_path / "influx") as influx:
        outputs = [{"kind": "influxdb", "url": influx.url}]
        mission, now_s = site(tmp_path, [chirpstack(broker.start())], outputs=outputs), time.time()
        with serving(mission) as service:
            heard_by = [{"gatewayId": 'g"\\\nreading value=1', "rssi": -90}]
            broker.publish([uplink(ODD, now_s - 9, 20.5, rxInfo=heard_by)])
            broker.publish([uplink("south", now_s - 5, -999)])
            wait_until(lambda: {"output down", "implausible"} <= kinds(service))
        influx.start()
        with serving(mission) as service:
            service.hand_out([Estimate("north", round(now_s * 1e6), 20.25, 0.5, 7.0, False)])
            wait_until(lambda: influx.rows("estimate"))
        odd, code = influx.rows("reading")
        assert (odd["name"], odd["value"]) == (ODD.replace("\\", "＼"), 20.5)
        assert (odd["receiver"], odd["believed"]) == ('g"\\ reading value=1', True)
        assert odd["time"] == pytest.approx((now_s - 9) * 1e6, abs=1)
        assert (code["value"], code["flag"], code["believed"]) == (-999, "code", False)
        assert influx.rows("estimate")[0]["sd"] == 0.5
        assert ("implausible", "south") in {(a["kind"], a["name"]) for a in influx.rows("alert")}


def test_mqtt_output_announces_a_sensor_and_is_not_heard_as_an_input(tmp_path, broker):
    inputs = [{"kind": "json", "broker": broker.start().url}]
    outputs = [{"kind": "mqtt", "broker": broker.url}]
    with broker.listen("#") as heard, serving(site(tmp_path, inputs, outputs=outputs)) as service:
        broker.publish([("in", {"name": ODD, "value": 21})])
        wait_until(lambda: len(heard) == 2)
        service.hand_out([Estimate(ODD, 10**15, 20.9, 0.5, 7.0, False)])
        wait_until(lambda: len(heard) == 4)
    (topic, reading), (config_topic, config), (state_topic, estimate) = heard[1:]
    assert (topic.count("/"), reading["name"], reading["value"]) == (2, ODD, 21)
    assert config_topic.startswith("homeassistant/sensor/tcu/")
    assert (config["state_topic"], config["name"]) == (state_topic, ODD)
    assert (estimate["value"], estimate["time"]) == (20.9, "2001-09-09T01:46:40.000000Z")
    assert (service.stored, service.receivers[0].drops.counts) == (1, {})
